//! Lossy machines that decide reachability under weak memory with no bound on loops.
//!
//! A memory's state is described by what each thread *could still read*. Losing such an option
//! never adds a behaviour, so the states are well-quasi-ordered and backward search ends.
//!
//! ```
//! use acquit_lang::{Options, Source, parse};
//! use acquit_lossy::{Decision, Goal, Machine, Query, Strategy};
//! use acquit_lts::{Budget, Focus, Threads};
//!
//! let text = "
//!     shared flag[2], turn;
//!     thread P[me in 0..2] {
//!         loop {
//!             flag[me] = 1;
//!             turn.swap(1 - me);
//!             await flag[1 - me] == 0 || turn == me;
//!             critical {}
//!             flag[me] = 0;
//!         }
//!     }";
//! let program = parse(&Source::new("peterson.acq", text), &Options::default())?;
//! let query = Query::new(Machine::Lra, Goal::Violation, Strategy::Guided);
//! let decision = query.decide(&mut Threads::new(&program, Focus::Violations), &Budget::unlimited())?;
//! assert!(matches!(decision, Decision::Unreachable(_)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backward;
mod bad;
mod coherence;
mod explain;
pub mod forward;
mod load_buffers;
mod options;
mod pair;
mod potentials;
mod query;
mod samples;
mod space;

pub use pair::PairInvariant;
pub use query::{Decision, Goal, Machine, Method, Proof, Query, Strategy};
