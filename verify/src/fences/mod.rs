//! The fewest fences that mend a program, and the fences that it could do without.

mod hitting;
mod mend;
mod oracle;
mod prune;
mod repair;
mod survival;

pub use mend::mend;
pub use prune::prune;
pub use repair::{Change, FenceGoal, Mending, Repair};
