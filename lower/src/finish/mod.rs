//! From the residual graphs to a program of about the size that a person would write.

mod assemble;
mod choices;
mod graph;
mod layout;
mod minimise;
mod names;
mod registers;
mod simplify;
mod spans;

pub(crate) use assemble::{Frontier, assemble};
pub(crate) use spans::Spans;
