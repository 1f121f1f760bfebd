//! The spellings of memory orders: this language's, Rust's, C's and C++'s.

use super::ast::{Expr, ExprKind};
use crate::{Error, Order, Span};

pub(super) const FOR_LOADS: &[Order] = &[Order::Relaxed, Order::Acquire, Order::SeqCst];
pub(super) const FOR_STORES: &[Order] = &[Order::Relaxed, Order::Release, Order::SeqCst];
pub(super) const ALL: &[Order] = &[Order::Relaxed, Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst];

/// The order that a word such as `acq_rel` names.
pub(super) fn own(word: &str) -> Option<Order> {
    ALL.iter().copied().find(|order| order.to_string() == word)
}

/// The order that a name or a path spells, if it spells one.
pub(super) fn spelt(expr: &Expr<'_>) -> Result<Option<Order>, Error> {
    let path = match &expr.kind {
        ExprKind::Name(name) => std::slice::from_ref(name),
        ExprKind::Path(path) => path,
        _ => &[],
    };
    let Some((last, modules)) = path.split_last() else { return Ok(None) };
    let known = ["std", "core", "sync", "atomic", "Ordering", "memory_order"];
    if !modules.iter().all(|module| known.contains(&module.text)) {
        return Ok(None);
    }
    let word = last.text.strip_prefix("memory_order_").unwrap_or(last.text);
    if word == "consume" {
        return Err(Error::new(expr.span, "the order `consume` is not modelled").help("compilers make it `acquire`"));
    }
    let rusts = ["Relaxed", "Acquire", "Release", "AcqRel", "SeqCst"].iter().position(|&name| name == last.text);
    Ok(rusts.map(|position| ALL[position]).or_else(|| own(word)))
}

pub(super) fn misplaced(span: Span) -> Error {
    Error::new(span, "a memory order is not a number").help("it can be a `const`, or an argument")
}
