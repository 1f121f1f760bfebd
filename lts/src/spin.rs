//! What a spin loop is, for every engine.

use acquit_lang::Value;

use crate::{Label, Pause};

impl Label {
    /// Whether it can be part of a spin loop: it stores nothing, or only the value that it read.
    #[inline]
    pub fn is_idle(self) -> bool {
        self.written().is_none() || self.written() == self.read()
    }
}

impl Pause {
    /// Whether a thread that rests here with `registers` is back where it was at `start`.
    ///
    /// A *failed round* of a spin loop is a path of [idle](Label::is_idle) steps from a local state
    /// back to it. It is found by what the thread does, never by syntax. Nothing that the thread does
    /// later depends on such a round, so an engine may leave it out, with two exceptions that each
    /// engine must see to:
    ///
    /// 1. An access of the round can be one side of a data race.
    /// 2. Without a modification order, a reader of an idle update may have no other source.
    ///
    /// Two local states are the same here even if they differ in which instruction of a critical
    /// block the thread has met, and in whether it has just entered.
    #[inline]
    pub fn closes_round(&self, registers: &[Value], start: &Self, start_registers: &[Value]) -> bool {
        self.pc == start.pc
            && self.critical.is_some() == start.critical.is_some()
            && self.halt().is_none()
            && registers == start_registers
    }
}
