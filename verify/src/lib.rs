//! Answers questions about a concurrent program on weak memory, each with its evidence.
//!
//! There is one entry for each question: [`Checker`] for safety, [`outcomes`], [`terminates`],
//! [`progresses`], [`robust`], [`mend`], [`weaken`] and [`refines`]. Each picks its engines. A property either
//! holds with a [`Proof`], fails with a [`Witness`] that has been replayed and checked against the
//! model's axioms, or is unknown with a [`Doubt`] that says why.
//!
//! ```
//! use acquit_lang::{Options, Source, parse};
//! use acquit_verify::{Budget, Checker, Model, Settings, Verdict};
//!
//! let text = "
//!     shared flag[2];
//!     thread P[me in 0..2] {
//!         loop { flag[me] = 1; if flag[1 - me] == 0 { critical {} } flag[me] = 0; }
//!     }";
//! let program = parse(&Source::new("flags.acq", text), &Options::default())?;
//! let checker = Checker::new(&program, Settings::default());
//! let budget = Budget::unlimited();
//! assert!(matches!(checker.check(Model::Sc, &budget)?.verdict, Verdict::Holds(_)));
//! assert!(matches!(checker.check(Model::Tso, &budget)?.verdict, Verdict::Fails(_)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod choose;
mod cores;
mod deviation;
mod discipline;
mod doubt;
mod engine;
mod fence_order;
mod fences;
mod fit;
mod liveness;
mod machine;
mod method;
mod orders;
mod outcomes;
mod portfolio;
mod proof;
mod robust;
mod safety;
mod settings;
mod spins;
mod support;
mod table;
mod views;
mod witness;
mod words;

pub use acquit_lts::{Budget, Fault, Growing, Growth, Label, Limits, Progress, Stop};
pub use acquit_models_decl::Model;
pub use answer::{Answer, Verdict};
pub use choose::Question;
pub use discipline::Discipline;
pub use doubt::{Advice, Doubt, Refusal};
pub use engine::Engine;
pub use fences::{Change, FenceGoal, Mending, Repair, mend, mend_program, prune, prune_program};
pub use fit::{admit, admit_alias, default_model};
pub use liveness::{progresses, terminates};
pub use orders::{
    Evidence, Fixed, Kept, Need, OrderUse, Reader, Reading, Reordering, Tuned, Tuning, Weakening, weaken,
};
pub use outcomes::{Listing, Outcome, Outcomes, outcomes, refines, why_not};
pub use portfolio::Trial;
pub use proof::{Assumption, Proof, Reason};
pub use robust::{robust, robust_without_spins};
pub use safety::Checker;
pub use settings::Settings;
pub use support::Reach;
pub use witness::{Edge, Node, Problem, Standing, Step, Stuck, Wait, Witness};
