//! A small program for each rule, which is proved only with it, and for each side condition, whose bug
//! is missed without it. The graph search has the last word on which is which.

mod accesses;
mod liveness;
mod reductions;
mod seq_cst;
mod support;
