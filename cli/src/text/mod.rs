//! Results as people read them.

pub(crate) mod orders;
pub(crate) mod outcomes;
pub(crate) mod places;
pub(crate) mod result;
mod style;
pub(crate) mod witness;

pub(crate) use style::{BOLD, DIM, GREEN, RED, YELLOW, count, list, paint, plain, table};
