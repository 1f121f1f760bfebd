//! The weakest memory orders that keep a program right.
//!
//! `text` finds where orders are spelled, and writes others there. `slots` ties those places to
//! instructions. `search` knows no language: it moves through assignments of orders to slots, and
//! `judge` says which of them are right. `weaken` puts these together.

mod judge;
mod lattice;
mod reader;
mod refutation;
mod report;
mod search;
mod slots;
mod text;
mod weaken;

pub use lattice::OrderUse;
pub use reader::{Reader, Reading};
pub use report::{Evidence, Fixed, Kept, Need, Reordering, Tuned, Tuning, Weakening};
pub use weaken::weaken;
