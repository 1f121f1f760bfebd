//! Every final state of a program, and the questions about those.

mod listing;
mod refines;
mod why_not;

pub use listing::{Listing, Outcome, Outcomes, outcomes};
pub use refines::refines;
pub use why_not::why_not;
