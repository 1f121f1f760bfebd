//! Writes other orders into a call, leaving comments and layout alone.

use std::cmp::Reverse;
use std::ops::Range;

use acquit_lang::Order;

use super::calls::Form;
use super::names::Style;
use super::{Call, File, Language};
use crate::orders::OrderUse;

/// New text for some bytes.
pub(crate) struct Edit {
    bytes: Range<usize>,
    new: String,
    /// The first token of its call. In `x = y` both calls grow at one offset, the inner one first.
    call: usize,
}

/// A text with edits, which must not overlap.
pub(crate) fn splice(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|edit| (edit.bytes.start, edit.bytes.end, Reverse(edit.call)));
    let (mut edited, mut copied) = (String::new(), 0);
    for Edit { bytes, new, .. } in edits {
        // Two fences that go from one line can both ask for the space between them.
        edited += &text[copied..bytes.start.max(copied)];
        edited += &new;
        copied = bytes.end.max(copied);
    }
    edited + &text[copied..]
}

impl File<'_> {
    /// The edits that give a call new orders in place of the old. A compare-exchange has two.
    pub(crate) fn rewrite(&self, call: &Call, old: &[Order], new: &[Order]) -> Vec<Edit> {
        let edit = |bytes, new| Edit { bytes, new, call: call.tokens.start };
        let after = |position: usize, new| {
            let end = self.bytes(position..position + 1).end;
            edit(end..end, new)
        };
        let (name, last) = (call.tokens.start, call.tokens.end - 1);
        if old == new {
            return Vec::new();
        } else if (call.kind, new[0]) == (OrderUse::Fence, Order::Relaxed) {
            let (bytes, new) = self.removal(call);
            return vec![edit(bytes, new.to_owned())];
        }
        let added = |orders: &[Order]| {
            let spelled: Vec<_> = orders.iter().map(|&order| self.spell(call, order)).collect();
            let comma = if matches!(self.before(last, 1), "(" | ",") { "" } else { ", " };
            after(last - 1, format!("{comma}{}", spelled.join(", ")))
        };
        match &call.form {
            Form::Mention => vec![after(last, format!(".load({})", new[0]))],
            &Form::Assignment(sign) => {
                let around = self.bytes(sign - 1..sign).end..self.bytes(sign + 1..sign + 2).start;
                let comments = self.text[around.clone()].trim() != "=";
                let replaced = if comments { self.bytes(sign..sign + 1) } else { around };
                vec![edit(replaced, ".store(".to_owned()), after(last, format!(", {})", new[0]))]
            }
            Form::Implicit => vec![after(name, "_explicit".to_owned()), added(new)],
            Form::Arguments(given) => {
                let mut edits = Vec::new();
                for (argument, (&old, &new)) in given.iter().zip(old.iter().zip(new)) {
                    if old != new {
                        let (tokens, text) = self.respell(call, argument, new);
                        edits.push(edit(self.bytes(tokens), text));
                    }
                }
                // A failure order that is left out is the load part of the other.
                let needed = if new.get(1) == Some(&new[0].load_part()) { 1 } else { new.len() };
                if given.len() < needed {
                    edits.push(added(&new[given.len()..needed]));
                }
                edits
            }
        }
    }

    /// The tokens of an argument that must change for it to be another order, and their new text.
    fn respell(&self, call: &Call, argument: &Range<usize>, order: Order) -> (Range<usize>, String) {
        match self.order(argument) {
            Some((style, _)) if self.language != Language::Rust || argument.len() > 1 || self.imports(order) => {
                (argument.end - 1..argument.end, style.spell(order))
            }
            _ => (argument.clone(), self.spell(call, order)),
        }
    }

    /// Whether a Rust file seems to have an order's bare name in scope.
    fn imports(&self, order: Order) -> bool {
        let name = Style::Rust.spell(order);
        (0..self.len()).any(|position| match (self.before(position, 2), self.before(position, 1)) {
            ("Ordering", "::") => self.word(position) == "*",
            (_, previous) => self.word(position) == name && matches!(previous, "{" | "(" | ","),
        })
    }

    /// An order, for a call that has no name of one to go by.
    fn spell(&self, call: &Call, order: Order) -> String {
        match self.language {
            Language::Acq => order.to_string(),
            Language::Rust => {
                let uses_short_path = (0..self.len()).any(|position| {
                    (self.word(position), self.word(position + 1)) == ("Ordering", "::")
                        && self.before(position, 1) != "::"
                        && Style::read(self.word(position + 2)).is_some()
                });
                let module = if uses_short_path { "" } else { "core::sync::atomic::" };
                format!("{module}Ordering::{}", Style::Rust.spell(order))
            }
            _ if self.word(call.tokens.start).starts_with("__") => Style::Builtin.spell(order),
            Language::Cpp => format!("std::{}", Style::C11.spell(order)),
            _ => Style::C11.spell(order),
        }
    }

    /// The bytes that go with a fence, and what is left in their place.
    fn removal(&self, fence: &Call) -> (Range<usize>, &'static str) {
        let Range { mut start, end } = fence.tokens;
        while self.before(start, 1) == "::" {
            start -= if start >= 2 && self.is_name(start - 2) && self.before(start, 2) != "else" { 2 } else { 1 };
        }
        let starts_statement = match self.before(start, 1) {
            ";" | "{" | "}" => true,
            ":" => self.language == Language::Acq,
            _ => false,
        };
        if !starts_statement || self.word(end) != ";" {
            let nothing = match self.language {
                Language::Rust => "()",
                Language::C | Language::Cpp => "(void)0",
                _ => "0",
            };
            return (self.bytes(start..end), nothing);
        }
        let statement = self.bytes(start..end + 1);
        let before = self.text[..statement.start].trim_end_matches([' ', '\t']);
        let rest = self.text[statement.end..].trim_start_matches([' ', '\t']);
        let next = self.text.len() - rest.len();
        match (before.ends_with('\n'), rest.starts_with('\n')) {
            (true, true) => (before.len()..next + 1, ""),
            (false, true) => (before.len()..next, ""),
            (_, false) => (statement.start..next, ""),
        }
    }
}
