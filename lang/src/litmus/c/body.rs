//! The state of the lowering of one C thread.

use ahash::AHashMap;

use crate::Register;
use crate::builder::{Builder, Label};
use crate::litmus::memory::Memory;
use crate::litmus::types::Type;

#[derive(Clone, Copy)]
pub(super) struct Local {
    pub(super) register: Register,
    /// One that nothing declares has none until it is first used.
    pub(super) ty: Option<Type>,
    pub(super) declared: bool,
    /// Whether it has had several types.
    pub(super) retyped: bool,
}

/// The lowering of one thread.
pub(super) struct Body<'a, 'm> {
    pub(super) builder: &'m mut Builder,
    pub(super) memory: &'m mut Memory<'a>,
    pub(super) warnings: &'m mut Vec<String>,
    /// Such as `P0`.
    pub(super) name: String,
    /// The type that the thread gives each location.
    pub(super) parameters: AHashMap<&'a str, Type>,
    pub(super) locals: AHashMap<&'a str, Local>,
    /// The variables that the open blocks have declared, each with the depth of its block.
    pub(super) in_scope: Vec<(&'a str, usize)>,
    pub(super) depth: usize,
    /// Where `continue` and `break` go.
    pub(super) loops: Vec<(Label, Label)>,
    pub(super) exit: Label,
    pub(super) unroll: Option<u32>,
}

impl Body<'_, '_> {
    /// Warns of something that the thread does, unless that has been said.
    pub(super) fn warn(&mut self, what: &str) {
        let warning = format!("{} {what}", self.name);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
