//! Lowers C, C++ and Rust from LLVM IR to the core [`Program`](acquit_lang::Program), so that every
//! model, engine and question works on them.
//!
//! It is a partial evaluator (Jones, Gomard and Sestoft, 1993). What is private to a thread is run
//! while lowering: calls, pointers, and memory that no other thread touches. What is read from a
//! shared cell is not known, and goes into a register. A test of it becomes a branch, a use of it as
//! an address becomes a dispatch over the values that it takes, and equal states are merged, so that
//! loops stay loops. `docs/engines/lowering.md` says why the result is exact.
//!
//! | Part | Job |
//! |---|---|
//! | `eval` | runs a thread from one loose end to the next |
//! | `sharing`, `guesses` | what is taken to be private or dead, until some code shows otherwise |
//! | `explore` | chooses the loose ends to lower |
//! | `finish` | simplifies the graphs, lays them out, and names things |
//! | `runtime/*.ll` | pthreads and libc, in terms of atomics |
//!
//! ```
//! use acquit_lower::{Lowering, Options};
//!
//! let text = "define i32 @main() {\n  ret i32 0\n}\n";
//! let mut lowering = Lowering::new(vec![("main.ll".to_owned(), text.to_owned())], Options::default())?;
//! assert_eq!(lowering.program(&acquit_lts::Budget::unlimited())?.threads.len(), 1);
//! # Ok::<(), acquit_lower::Error>(())
//! ```

mod code;
mod demangle;
mod error;
mod eval;
mod explore;
mod family;
mod finish;
mod guesses;
mod ids;
mod integers;
mod key;
pub mod limits;
mod lowering;
mod objects;
mod options;
mod residual;
mod routine;
mod sharing;
mod state;
mod std_locks;
mod term;
mod value;
mod world;

pub use error::Error;
pub use lowering::{Effort, Lowering};
pub use options::Options;
