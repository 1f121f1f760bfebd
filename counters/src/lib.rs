//! Finds the counters of a concurrent program, and keeps their values finite.
//!
//! Tickets, sequence numbers and ring indexes never stop growing, but a program only moves them by
//! constants, compares them with each other, and takes their residues. [`Counters`] finds the
//! *families* of locations and registers that are used in no other way. A [`Scale`] then maps each
//! state of a family to one of finitely many, which no such program can tell from it.
//!
//! That holds only while no counter comes near the end of its range, so a proof that uses it must
//! say so. The rules, and why they are sound, are in `docs/engines/counters.md`.
//!
//! ```
//! use acquit_counters::Counters;
//! use acquit_lang::{Options, Source, parse};
//! use acquit_lts::{Focus, Interpreter};
//!
//! let text = "
//!     shared next, serving;
//!     thread P[me in 0..2] { loop { let mine = next.fetch_add(1); await serving == mine; serving = mine + 1; } }";
//! let program = parse(&Source::new("ticket.acq", text), &Options::default())?;
//! let interpreter = Interpreter::new(&program, Focus::Violations);
//! assert_eq!(Counters::of(&interpreter).running(&interpreter).names(), ["next", "serving"]);
//! # Ok::<(), acquit_lang::Error>(())
//! ```

mod discipline;
mod family;
mod line;
mod ranges;
mod scale;
mod wander;
mod webs;

pub use family::{Counters, Family};
pub use line::Points;
pub use scale::{Overflow, Remap, Scale};
