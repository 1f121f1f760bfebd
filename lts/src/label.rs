//! What a thread asks of memory, and what then happened.

use acquit_lang::{LocationId, Order, UpdateOp, Value, Wrap};

/// The step that a thread stands at, with its operands worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the fields are those of the instruction")]
pub enum Access {
    Load {
        location: LocationId,
        order: Order,
    },
    Store {
        location: LocationId,
        value: Value,
        order: Order,
    },
    Update {
        location: LocationId,
        op: UpdateOp,
        operand: Value,
        wrap: Wrap,
        order: Order,
    },
    Cas {
        location: LocationId,
        expected: Value,
        new: Value,
        order: Order,
        failure: Order,
    },
    Fence(Order),
    /// A choice of a value in `low..high`, which is not empty. Memory has no say in it.
    Choose {
        low: Value,
        high: Value,
    },
}

impl Access {
    /// The location, unless it is a fence or a choice.
    #[inline]
    pub fn location(self) -> Option<LocationId> {
        self.label(0).location()
    }

    /// Whether it reads its location.
    #[inline]
    pub fn reads(self) -> bool {
        matches!(self, Self::Load { .. } | Self::Update { .. } | Self::Cas { .. })
    }

    /// What happens if it reads or chooses `value`.
    #[inline(always)]
    pub fn label(self, value: Value) -> Label {
        match self {
            Self::Load { location, order } => Label::Read { location, value, order },
            Self::Store { location, value, order } => Label::Write { location, value, order },
            Self::Update { location, op, operand, wrap, order } => {
                let written = match op {
                    UpdateOp::Swap => operand,
                    UpdateOp::Fetch(op) => op.apply(value, operand).unwrap_or(value),
                };
                Label::Update { location, read: value, written: wrap.apply(written), order }
            }
            Self::Cas { location, expected, new, order, .. } if value == expected => {
                Label::Update { location, read: value, written: new, order }
            }
            Self::Cas { location, failure, .. } => Label::Read { location, value, order: failure },
            Self::Fence(order) => Label::Fence(order),
            Self::Choose { .. } => Label::Choice(value),
        }
    }

    /// The access as release/acquire models see it: a full fence is an update of `hidden`.
    #[inline]
    #[must_use]
    pub fn fence_as_update(self, hidden: LocationId) -> Self {
        match self {
            Self::Fence(Order::SeqCst) => Self::Update {
                location: hidden,
                op: UpdateOp::Swap,
                operand: 0,
                wrap: Wrap::None,
                order: Order::AcqRel,
            },
            other => other,
        }
    }
}

/// A step that a thread has taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Label {
    Read { location: LocationId, value: Value, order: Order },
    Write { location: LocationId, value: Value, order: Order },
    Update { location: LocationId, read: Value, written: Value, order: Order },
    Fence(Order),
    Choice(Value),
}

impl Label {
    /// The location, unless it is a fence or a choice.
    #[inline]
    pub fn location(self) -> Option<LocationId> {
        match self {
            Self::Read { location, .. } | Self::Write { location, .. } | Self::Update { location, .. } => {
                Some(location)
            }
            Self::Fence(_) | Self::Choice(_) => None,
        }
    }

    /// The value that it read.
    #[inline]
    pub fn read(self) -> Option<Value> {
        match self {
            Self::Read { value, .. } | Self::Update { read: value, .. } => Some(value),
            _ => None,
        }
    }

    /// The value that it wrote.
    #[inline]
    pub fn written(self) -> Option<Value> {
        match self {
            Self::Write { value, .. } | Self::Update { written: value, .. } => Some(value),
            _ => None,
        }
    }

    /// What the thread learns from it: the value read or chosen, and else 0.
    #[inline]
    pub fn result(self) -> Value {
        match self {
            Self::Choice(value) => value,
            _ => self.read().unwrap_or(0),
        }
    }

    /// Its memory order.
    #[inline]
    pub fn order(self) -> Order {
        match self {
            Self::Read { order, .. } | Self::Write { order, .. } | Self::Update { order, .. } | Self::Fence(order) => {
                order
            }
            Self::Choice(_) => Order::Relaxed,
        }
    }

    /// Whether the two touch one location, one of them writing and one of them not atomic.
    pub fn conflicts_with(self, other: Self) -> bool {
        self.location() == other.location()
            && (self.written().is_some() || other.written().is_some())
            && (self.order() == Order::NonAtomic || other.order() == Order::NonAtomic)
    }

    /// The label as release/acquire models see it: see [`Access::fence_as_update`].
    #[must_use]
    pub fn fence_as_update(self, hidden: LocationId) -> Self {
        match self {
            Self::Fence(order) => Access::Fence(order).fence_as_update(hidden).label(0),
            other => other,
        }
    }
}
