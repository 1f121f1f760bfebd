//! The memory models that can be abstracted, and how finely.

use acquit_lang::{LocationId, Order};
use acquit_lts::Access;

/// A memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Sequential consistency.
    Sc,
    /// Strong release/acquire, with a full fence as an update of a hidden location.
    Sra,
    /// The same, where two writes that race raise an alarm. A proof holds under ra, lra and wra too.
    SraWithoutWriteRaces,
    /// Release/acquire, with fences likewise.
    Ra,
    /// Strong coherence: every access is relaxed, and fences do nothing.
    StrongCoh,
    /// Repaired C11.
    Rc11,
    /// Repaired C11 with the release sequences of C++20.
    Cpp20,
}

impl Model {
    /// Whether a write can go anywhere but last in modification order.
    pub(crate) fn has_late_writes(self) -> bool {
        !matches!(self, Self::Sc | Self::Sra | Self::SraWithoutWriteRaces)
    }

    /// The order that an access or a fence has in effect.
    pub(crate) fn order(self, order: Order, is_fence: bool) -> Order {
        match self {
            Self::Rc11 | Self::Cpp20 => order,
            _ if order == Order::NonAtomic => order,
            _ if is_fence || self == Self::StrongCoh => Order::Relaxed,
            _ => Order::AcqRel,
        }
    }

    pub(crate) fn fences_are_updates(self) -> bool {
        matches!(self, Self::Sra | Self::SraWithoutWriteRaces | Self::Ra)
    }

    /// The access as the model sees it.
    pub(crate) fn access(self, access: Access, hidden: LocationId) -> Access {
        if self.fences_are_updates() { access.fence_as_update(hidden) } else { access }
    }
}

/// How much an invariant keeps apart. Each tends to cost more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Precision {
    /// One summary for each control state, in which a stale read teaches a thread nothing.
    Sets,
    /// The same, with what each stale read teaches.
    Rows,
    /// As `Sets`, but what reaches a thread is kept apart for each view that has not passed it.
    Pairs,
    /// As `Sets`, but summaries are joined only if one lets each thread read all that the other does.
    Readers,
    /// The same, with what each stale read teaches.
    ReadersWithRows,
    /// As that, but no summaries are joined.
    Paths,
}

impl Precision {
    /// All of them, the cheapest first.
    pub const ALL: &[Self] = &[Self::Sets, Self::Rows, Self::Pairs, Self::Readers, Self::ReadersWithRows, Self::Paths];

    pub(crate) fn has_rows(self) -> bool {
        !matches!(self, Self::Sets | Self::Pairs | Self::Readers)
    }
}

/// Which order of steps stands for each execution graph. Either is enough by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// A read runs early enough to take the latest write, if any order lets it (the rule NEEDLESS).
    /// Few reads are then stale, so coarse summaries do, but there are as many control states as under sc.
    EarlyReads,
    /// A read waits until its thread is about to write (the rule DELAY). There are then far fewer
    /// control states, but the summaries must carry the argument.
    LateReads,
}

impl Schedule {
    /// Both of them.
    pub const ALL: &[Self] = &[Self::EarlyReads, Self::LateReads];
}
