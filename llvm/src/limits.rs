//! The largest inputs that are read. Past one of these, the error names it.

/// Bytes in one text.
pub const TEXT_BYTES: usize = 1 << 30;
/// Levels of nested types and constants.
pub const NESTING: u32 = 100;
/// Bytes in a value of one type.
pub const TYPE_BYTES: u64 = 1 << 40;
