//! Finds where a source text spells the orders of an access, and spells others there.
//!
//! This reads tokens and brackets, and no grammar. So it can be misled, as by a macro. That costs no
//! soundness, since whatever it writes is read anew by the real front end, and proved.

mod calls;
mod names;
mod rewrite;
#[cfg(test)]
mod tests;
mod tokens;

pub(super) use calls::Call;
pub(super) use rewrite::splice;
pub(super) use tokens::{File, Language};
