//! What goes into the lowering of threads, and what comes out, whatever the architecture.

use super::frame::{Cell, Initial};
use super::types::Type;
use crate::{Options, Thread};

/// What the threads of any architecture are lowered with.
pub(super) struct Setting<'t, 'a> {
    pub(super) initials: &'t [Initial<'a>],
    /// The cells that the end of the test names.
    pub(super) observed: &'t [Cell<'a>],
    pub(super) unroll: Option<u32>,
    pub(super) options: &'t Options,
}

/// A lowered thread, whose variables are its registers.
pub(super) struct Lowered<'a> {
    pub(super) thread: Thread,
    /// The type of each variable's final value.
    pub(super) types: Vec<Type>,
    /// The register that each `%name` stands for.
    pub(super) symbolic: Vec<(&'a str, &'static str)>,
}
