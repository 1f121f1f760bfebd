//! Decides which loose ends to lower.
//!
//! Nothing here bears on soundness. A loose end that is left becomes a cut-off, and no proof can come
//! of a program whose cut-offs a search comes to. The aim is to need few such searches, without
//! lowering much code that never runs, since that makes more memory shared.

mod explorer;
mod record;
mod runs;
mod simulation;
mod speculation;

pub(crate) use explorer::Explorer;
