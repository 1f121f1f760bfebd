//! The partial evaluator. It runs a thread for as long as what it knows decides the way, and emits
//! a node for each step that other threads can see.

mod arithmetic;
mod atomics;
mod cells;
mod core;
mod floats;
mod instructions;
mod intrinsics;
mod libatomic;
mod lifetimes;
mod loops;
mod panics;
mod plain;
mod primitives;
mod printing;
mod private;
mod segment;
mod spawning;
mod sprintf;
mod variadic;
mod vectors;

pub(crate) use self::core::Mode;
pub(crate) use segment::{Expansion, expand, start};
