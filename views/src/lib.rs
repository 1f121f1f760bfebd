//! Proves looping programs safe, and live, under C11's memory orders.
//!
//! Safety under release/acquire and RC11 is undecidable, but real locks and queues have simple
//! reasons for being right. This crate finds an invariant of the view machine among finitely many:
//! it keeps each thread's local state and each location's latest value exactly, and of every older
//! write only its *kind*. It can prove a property or raise an [`Alarm`], which may be false.
//!
//! It needs only one order of steps for each execution graph. A [`Schedule`] says which, and each of
//! the two is far quicker than the other on some programs.
//!
//! The rules have names, such as `READ` and `LATE-WRITE`. `docs/engines/views.md` states each with
//! why it is sound, and the code names the rule that it follows.
//!
//! ```
//! use acquit_lang::{Options, Source, parse};
//! use acquit_lts::Budget;
//! use acquit_views::{Model, Outcome, Prover};
//!
//! let text = "
//!     shared lock; data owner;
//!     thread P[me in 0..2] { loop { await lock.swap(1, acquire) == 0; owner = me; lock.store(0, release); } }";
//! let program = parse(&Source::new("lock.acq", text), &Options::default())?;
//! let outcome = Prover::new(&program, Model::Cpp20).prove_safe(&Budget::unlimited(), |_| None::<()>)?;
//! assert!(matches!(outcome, Outcome::Proved(_)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod agenda;
mod ahead;
mod alarm;
mod control;
mod counting;
mod dead;
mod elements;
mod fair;
mod fixpoint;
mod futures;
mod hop;
mod invariant;
mod layout;
mod model;
mod prover;
mod races;
mod reach;
mod rules;
mod seq_cst;
mod successors;
mod summary;
mod system;
mod table;

pub use alarm::{Alarm, Trouble};
pub use invariant::Snapshot;
pub use model::{Model, Precision, Schedule};
pub use prover::{Outcome, Proof, Prover};
