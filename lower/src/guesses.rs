//! What lowering takes to be so until some code shows otherwise. Then it starts again.
//!
//! Each guess only ever grows, so lowering comes to an end.

use acquit_llvm::Local;
use ahash::{AHashMap, AHashSet};

use crate::ids::{ContextId, ObjectId, Point, ThreadNumber};
use crate::sharing::Sharing;
use crate::value::Lapse;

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

#[derive(Default)]
pub(crate) struct Guesses {
    pub(crate) sharing: Sharing,
    pub(crate) findings: AHashSet<Finding>,
    lapses: AHashMap<(Point, ObjectId), Lapse>,
}

impl Guesses {
    pub(crate) fn has(&self, finding: Finding) -> bool {
        self.findings.contains(&finding)
    }

    /// The guess that an object's contents are dead at a point, unless that has turned out wrong.
    pub(crate) fn lapse(&mut self, point: Point, object: ObjectId) -> Option<Lapse> {
        let next = Lapse(self.lapses.len() as u32);
        let lapse = *self.lapses.entry((point, object)).or_insert(next);
        (!self.has(Finding::Needed(lapse))).then_some(lapse)
    }
}
