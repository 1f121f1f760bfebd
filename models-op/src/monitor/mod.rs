//! Decides robustness by a search under sc, after Lahav and Margalit (PLDI 2019).
//!
//! A smallest graph that a weak model allows and sc does not is an sc graph plus one access. That
//! access skips the latest write of its location, although the write comes before its thread in
//! `po ∪ rf ∪ mo ∪ fr`. So it is enough to follow sc runs, and keep two matrices with a column for
//! each location:
//!
//! - `bound`: whether its latest write comes before a point in that relation. The rule is SC.
//! - `stale`: which of its other writes the weak model still allows at that point. The rules are
//!   AGE, and one of RA, COHERENCE and TSO.
//!
//! Both pass along the edges of the graph, so the points are not only the threads: see [`Row`](matrix::Row).
//!
//! The paper treats ra, and keeps sets of values. This keeps the four levels of `Stale`, which is
//! all that a load, a store and a `cas` can tell apart, and adds rules for three more models.

mod columns;
mod matrix;
mod rules;
mod watched;

pub use columns::Watch;
pub use rules::{Against, Monitor};
