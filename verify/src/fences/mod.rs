//! The fewest fences that mend a program, and the fences that it could do without.

mod hitting;
mod mend;
mod oracle;
mod prune;
mod repair;
mod survival;

pub use mend::{mend, mend_program};
pub use prune::{prune, prune_program};
pub use repair::{Change, FenceGoal, Mending, Repair};
