//! Turns C, C++ and Rust into textual LLVM IR, by running the compilers that the user has.
//!
//! Nothing is ever optimised: an optimiser may assume that there is no data race, and so both
//! deletes racy accesses and invents new ones. This crate does not read the IR, and prints nothing.

mod cargo;
mod clang;
mod compiled;
mod error;
mod ir;
mod process;

pub use cargo::{Cargo, Entry, Suite, Wanted};
pub use clang::Clang;
pub use compiled::{Compiled, Language};
pub use error::Error;
pub use process::Watcher;
