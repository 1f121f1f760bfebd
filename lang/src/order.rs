//! Memory orders, and which is stronger than which.

use std::fmt;

/// The memory order of an access or a fence.
///
/// `Ord` is only there for sorting. By strength the orders form a lattice: see [`Order::is_at_least`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Order {
    /// A plain access, on which a race is a violation.
    NonAtomic,
    /// C's `memory_order_consume`, which under RC11 never synchronises.
    Consume,
    /// `relaxed`.
    Relaxed,
    /// `acquire`.
    Acquire,
    /// `release`.
    Release,
    /// `acq_rel`.
    AcqRel,
    /// `seq_cst`.
    SeqCst,
}

impl Order {
    /// Whether it is at least `acquire`.
    pub fn acquires(self) -> bool {
        matches!(self, Self::Acquire | Self::AcqRel | Self::SeqCst)
    }

    /// Whether it is at least `release`.
    pub fn releases(self) -> bool {
        matches!(self, Self::Release | Self::AcqRel | Self::SeqCst)
    }

    /// Whether it gives every guarantee that `other` does.
    pub fn is_at_least(self, other: Self) -> bool {
        match other {
            Self::NonAtomic => true,
            Self::Consume => self != Self::NonAtomic,
            Self::Relaxed => !matches!(self, Self::NonAtomic | Self::Consume),
            Self::Acquire => self.acquires(),
            Self::Release => self.releases(),
            Self::AcqRel => self.acquires() && self.releases(),
            Self::SeqCst => self == Self::SeqCst,
        }
    }

    /// What remains of the order when nothing is stored.
    #[must_use]
    pub fn load_part(self) -> Self {
        match self {
            Self::Release => Self::Relaxed,
            Self::AcqRel => Self::Acquire,
            other => other,
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NonAtomic => "non-atomic",
            Self::Consume => "consume",
            Self::Relaxed => "relaxed",
            Self::Acquire => "acquire",
            Self::Release => "release",
            Self::AcqRel => "acq_rel",
            Self::SeqCst => "seq_cst",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Order::*;

    #[test]
    fn acquire_and_release_are_not_comparable() {
        assert!(!Acquire.is_at_least(Release) && !Release.is_at_least(Acquire));
        assert!(AcqRel.is_at_least(Acquire) && AcqRel.is_at_least(Release) && !AcqRel.is_at_least(SeqCst));
        assert!(Relaxed.is_at_least(NonAtomic) && !NonAtomic.is_at_least(Relaxed));
    }
}
