//! What lowering takes to be so until some code shows otherwise. Then it starts again.
//!
//! Each guess only ever grows, so lowering comes to an end.

use acquit_llvm::{Local, Symbol};
use ahash::{AHashMap, AHashSet};

use crate::ids::{ContextId, ObjectId, ThreadNumber};
use crate::sharing::Sharing;
use crate::value::Lapse;

impl Lapse {
    /// The guess that `errno` is dead wherever states are compared.
    pub(crate) const ERRNO: Self = Self(u32::MAX);
}

/// Where a thread keeps a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Slot {
    Local(ContextId, Local),
    Memory(ObjectId, u32),
}

/// One thing that lowering has found out, beside which bytes are shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Finding {
    /// The cell at this offset can be read before it is initialised.
    Doubtful(ObjectId, u32),
    /// A thread frees this block that did not allocate it.
    FreedElsewhere(ObjectId),
    /// Pointers to this block can lie where its thread does not see them, so its address is not used again.
    Escapes(ObjectId),
    /// This memory was not dead after all.
    Needed(Lapse),
    /// The number here keeps changing in a loop, so it is kept in a register.
    Varies(ThreadNumber, Slot),
}

/// A function, the head of one of its loops, and one of its stack slots.
pub(crate) type SlotAtHead = (Symbol, u32, Local);

#[derive(Default)]
pub(crate) struct Guesses {
    pub(crate) sharing: Sharing,
    pub(crate) findings: AHashSet<Finding>,
    lapses: AHashMap<SlotAtHead, Lapse>,
}

impl Guesses {
    pub(crate) fn has(&self, finding: Finding) -> bool {
        self.findings.contains(&finding)
    }

    /// The guess that a stack slot is dead at the head of a loop, unless that has turned out wrong. It is
    /// first made once it `is_worth_it`, and then for every call of the slot's function.
    pub(crate) fn lapse(&mut self, slot: SlotAtHead, is_worth_it: bool) -> Option<Lapse> {
        let next = Lapse(self.lapses.len() as u32);
        let lapse = if is_worth_it { *self.lapses.entry(slot).or_insert(next) } else { *self.lapses.get(&slot)? };
        (!self.has(Finding::Needed(lapse))).then_some(lapse)
    }
}
