//! The names of memory orders and of atomic operations, in each language.

use acquit_lang::Order;

use crate::orders::OrderUse;

const ORDERS: [Order; 6] =
    [Order::Relaxed, Order::Consume, Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst];

/// A family of names for the orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    /// `acq_rel`, alone or after `memory_order::`.
    Plain,
    /// `memory_order_acq_rel`.
    C11,
    /// `__ATOMIC_ACQ_REL`.
    Builtin,
    /// `AcqRel`.
    Rust,
}

impl Style {
    pub(super) fn spell(self, order: Order) -> String {
        match self {
            Self::Plain => order.to_string(),
            Self::C11 => format!("memory_order_{order}"),
            Self::Builtin => format!("__ATOMIC_{}", order.to_string().to_uppercase()),
            Self::Rust => {
                let capitalised = |part: &str| part[..1].to_uppercase() + &part[1..];
                order.to_string().split('_').map(capitalised).collect()
            }
        }
    }

    /// The order that a word names, and how.
    pub(super) fn read(word: &str) -> Option<(Self, Order)> {
        let styles = [Self::Plain, Self::C11, Self::Builtin, Self::Rust].into_iter();
        styles.flat_map(|style| ORDERS.map(|order| (style, order))).find(|&(style, order)| style.spell(order) == word)
    }
}

/// Where a function takes its orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Orders {
    /// As its last arguments.
    Last,
    /// As its first, like Rust's `fetch_update`.
    First,
    /// After this many operands, if at all.
    After(usize),
    /// Nowhere, but it has a twin with `_explicit` that does.
    InTwin,
}

/// What the atomic function or method of a name does, and where it takes its orders.
pub(super) fn operation(name: &str) -> Option<(OrderUse, Orders)> {
    let builtin = name.strip_prefix("__atomic_").or_else(|| name.strip_prefix("__c11_atomic_"));
    let standard = name.strip_prefix("atomic_");
    let explicit = standard.and_then(|rest| rest.strip_suffix("_explicit"));
    let stem = builtin.map(|rest| rest.trim_end_matches("_n")).or(explicit).or(standard).unwrap_or(name);
    let (kind, operands) = match stem.trim_start_matches("flag_") {
        "load" | "test" => (OrderUse::Load, 0),
        "store" => (OrderUse::Store, 1),
        "clear" => (OrderUse::Store, 0),
        "test_and_set" | "fetch_not" => (OrderUse::Update, 0),
        "fetch_update" | "try_update" => return Some((OrderUse::Success, Orders::First)),
        "cas" | "compare_exchange" | "compare_exchange_weak" | "compare_exchange_strong" => (OrderUse::Success, 2),
        "fence" => (OrderUse::Fence, 0),
        "thread_fence" => return Some((OrderUse::Fence, Orders::Last)),
        "swap" | "exchange" => (OrderUse::Update, 1),
        other if other.starts_with("fetch_") || builtin.is_some() && other.ends_with("_fetch") => (OrderUse::Update, 1),
        _ => return None,
    };
    let orders = match (builtin.or(explicit), standard) {
        (Some(_), _) => Orders::Last,
        (None, Some(_)) => Orders::InTwin,
        (None, None) => Orders::After(operands),
    };
    Some((kind, orders))
}
