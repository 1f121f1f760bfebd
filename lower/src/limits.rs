//! How far lowering goes. A run that passes one of these is cut off, and the verdict is unknown.

/// Threads, with the main one. Those that start with different arguments count apart.
pub const THREADS: usize = 64;
/// Calls within calls.
pub const CALL_DEPTH: usize = 256;
/// Blocks from one call of the allocator, in one thread, that other threads can reach.
pub const SHARED_BLOCKS: usize = 24;
/// Blocks from one call of the allocator, in one thread.
pub const BLOCKS: u32 = 4096;
/// Instructions that a thread runs with no access to shared memory between them.
pub const PRIVATE_STEPS: u64 = 20_000_000;
