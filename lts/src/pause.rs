//! Where a thread rests between two steps.

use acquit_lang::Pc;

use crate::Access;

/// A violation that one thread commits alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// An `assert` is false.
    Assertion,
    /// An index is out of range.
    Index,
    /// A divisor is zero.
    Division,
}

/// Why a thread will take no further step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Halt {
    /// It ran to its end.
    Finished,
    /// An `assume` is false.
    Blocked,
    /// A loop ran past the rounds that it was unrolled to.
    Cutoff,
    /// It went wrong.
    Faulted(Fault),
    /// It loops for ever without touching memory.
    Idle,
    /// It has computed for very long without touching memory or repeating itself. What it would
    /// do is not known, so a search that meets this must give up.
    Runaway,
}

/// What a thread does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// A step that memory, or a choice, has a say in.
    Access(Access),
    /// Nothing.
    Halt(Halt),
}

/// Where a thread rests. With its registers, this is a local state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pause {
    /// The instruction that it stands at.
    pub pc: Pc,
    /// What that does.
    pub next: Next,
    /// An instruction of a critical block that it has met since its last access began. Nobody can
    /// tell that it has moved on since, so it counts as still being there.
    pub critical: Option<Pc>,
    /// Whether it has entered a critical block since its last access.
    pub entered: bool,
}

impl Pause {
    /// The access that the thread stands at.
    #[inline]
    pub fn access(&self) -> Option<Access> {
        match self.next {
            Next::Access(access) => Some(access),
            Next::Halt(_) => None,
        }
    }

    /// Why the thread has stopped.
    #[inline]
    pub fn halt(&self) -> Option<Halt> {
        match self.next {
            Next::Access(_) => None,
            Next::Halt(halt) => Some(halt),
        }
    }
}
