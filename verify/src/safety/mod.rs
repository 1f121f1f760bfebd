//! Can an assertion, a critical block, a `forbid` clause or a race go wrong?

mod attempts;
mod checker;
mod facts;
mod races;
mod search;
mod vacuity;

pub use checker::Checker;
pub(crate) use races::race_warning;
pub(crate) use search::Search;
