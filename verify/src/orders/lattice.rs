//! Which orders each kind of access can have, and the steps between them.

use std::fmt;

use acquit_lang::{Op, Order};

/// What a memory order is the order of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum OrderUse {
    /// A load.
    Load,
    /// A store.
    Store,
    /// A read-modify-write that always writes.
    Update,
    /// A compare-exchange that succeeds.
    Success,
    /// A compare-exchange that fails.
    Failure,
    /// A fence. One that is `relaxed` is no fence at all.
    Fence,
}

impl OrderUse {
    /// What an instruction's first order is for, and that order, unless it has none.
    pub(super) fn of(op: Op) -> Option<(Self, Order)> {
        let (kind, order) = match op {
            Op::Load { order, .. } => (Self::Load, order),
            Op::Store { order, .. } => (Self::Store, order),
            Op::Update { order, .. } => (Self::Update, order),
            Op::Cas { order, .. } => (Self::Success, order),
            Op::Fence(order) => (Self::Fence, order),
            _ => return None,
        };
        (order != Order::NonAtomic).then_some((kind, order))
    }

    fn orders(self) -> &'static [Order] {
        use Order::{AcqRel, Acquire, Relaxed, Release, SeqCst};
        match self {
            Self::Load | Self::Failure => &[Relaxed, Acquire, SeqCst],
            Self::Store => &[Relaxed, Release, SeqCst],
            Self::Update | Self::Success | Self::Fence => &[Relaxed, Acquire, Release, AcqRel, SeqCst],
        }
    }

    /// Its order in plain release/acquire code, which has no fences.
    pub(super) fn usual(self) -> Order {
        match self {
            Self::Load | Self::Failure => Order::Acquire,
            Self::Store => Order::Release,
            Self::Update | Self::Success => Order::AcqRel,
            Self::Fence => Order::Relaxed,
        }
    }

    /// The orders that are one step weaker. `acq_rel` has two, and `relaxed` none.
    pub(super) fn just_below(self, order: Order) -> Vec<Order> {
        let is_below = |low: Order, high: Order| low != high && high.is_at_least(low);
        let below = || self.orders().iter().copied().filter(|&other| is_below(other, order));
        below().filter(|&low| !below().any(|between| is_below(low, between))).collect()
    }

    /// An order's name, which for a fence that orders nothing is `none`.
    pub fn name_of(self, order: Order) -> String {
        if (self, order) == (Self::Fence, Order::Relaxed) { "none".to_owned() } else { order.to_string() }
    }
}

impl fmt::Display for OrderUse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Load => "load",
            Self::Store => "store",
            Self::Update => "read-modify-write",
            Self::Success => "successful compare-exchange",
            Self::Failure => "failed compare-exchange",
            Self::Fence => "fence",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Order::*;
    use super::OrderUse;

    #[test]
    fn a_step_down_skips_no_order_that_the_access_can_have() {
        assert_eq!(OrderUse::Load.just_below(SeqCst), [Acquire]);
        assert_eq!(OrderUse::Store.just_below(SeqCst), [Release]);
        assert_eq!(OrderUse::Update.just_below(SeqCst), [AcqRel]);
        assert_eq!(OrderUse::Fence.just_below(AcqRel), [Acquire, Release]);
        assert_eq!(OrderUse::Success.just_below(Release), [Relaxed]);
        assert_eq!(OrderUse::Failure.just_below(Relaxed), []);
        assert_eq!(OrderUse::Load.just_below(Consume), []);
    }
}
