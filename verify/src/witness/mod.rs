//! Runs that show something, in the form in which users see them.
//!
//! Whatever engine found a run, it becomes a [`Witness`] only after the threads have replayed it
//! and its graph has passed the model's axioms.

mod fold;
mod replay;
mod shown;
mod shrink;
mod standing;
mod violation;

pub(crate) use replay::{Replay, extensions_by, is_consistent, transfer};
pub use shown::{Edge, Node, Problem, Step, Stuck, Wait, Witness};
pub(crate) use shrink::{leading_to, schedule, shrink};
pub use standing::Standing;
