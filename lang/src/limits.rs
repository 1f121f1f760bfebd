//! The largest inputs that are read. Past one of these, the error names it.

/// Bytes in a file.
pub const FILE_BYTES: usize = 16 << 20;
/// Levels of nested blocks, brackets, prefix operators and calls.
pub const NESTING: u32 = 200;
/// Instructions and operands of all threads together, once every call is inlined.
pub const INLINED_SIZE: usize = 2_000_000;
/// Threads in a program.
pub const THREADS: usize = 1024;
/// Locations in a program, counting each cell of an array.
pub const LOCATIONS: usize = 65_536;
/// Variables and intermediate values that one thread holds at a time.
pub const REGISTERS: u32 = 1024;
