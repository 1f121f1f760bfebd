//! Finds the call that an instruction came from, and the arguments that are its orders.

use std::ops::Range;

use acquit_lang::Order;

use super::names::{self, Orders, Style};
use super::{File, Language};
use crate::orders::OrderUse;

const NOT_SPELLED: &str = "it is not spelled at this place";
const COMPUTED: &str = "it is passed in or computed";
const AMBIGUOUS: &str = "several accesses share this place";

/// The text of one access or fence. Its numbers are positions of tokens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Call {
    /// What its first order is for.
    pub(crate) kind: OrderUse,
    /// From its name, or from the location in a form without one, to its end.
    pub(super) tokens: Range<usize>,
    pub(super) form: Form,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// A call, with the arguments that are orders. Those that are missing can be added at its end.
    Arguments(Vec<Range<usize>>),
    /// A C11 call without `_explicit`.
    Implicit,
    /// `x`, in `.acq`.
    Mention,
    /// `x = e`, in `.acq`, with the position of the `=`.
    Assignment(usize),
}

impl File<'_> {
    /// The call that gives an instruction its order.
    ///
    /// The span of an instruction of `.acq` or of a litmus test is its whole expression. A compiler
    /// only says where a call starts, and gives all that a macro expands to the place of that macro.
    /// So the calls among the arguments count too, but for those at which `is_taken` says that other
    /// instructions start.
    pub(crate) fn call(
        &self,
        span: Range<usize>,
        (kind, order): (OrderUse, Order),
        is_taken: impl Fn(usize) -> bool,
    ) -> Result<Call, &'static str> {
        let first = self.token_at(span.start);
        let names = match self.language {
            Language::Other => return Err(NOT_SPELLED),
            Language::Acq => return self.expression(first..self.token_at(span.end), kind),
            Language::Litmus => (first..self.token_at(span.end)).find(|&at| self.is_name(at)).into_iter().collect(),
            Language::C | Language::Cpp | Language::Rust => {
                let (name, close) = self.callee(first).ok_or(NOT_SPELLED)?;
                let is_free = |&inner: &usize| {
                    names::operation(self.word(inner)).is_some() && !is_taken(self.bytes(inner..inner + 1).start)
                };
                [name].into_iter().chain((name + 1..close).filter(is_free)).collect::<Vec<_>>()
            }
        };
        let (mut fitting, mut reason) = (Vec::new(), NOT_SPELLED);
        for name in names {
            match self.named(name, kind) {
                Ok(call) if self.agrees(&call, kind, order) => fitting.push(call),
                Err(COMPUTED) => reason = COMPUTED,
                _ => {}
            }
        }
        match fitting.pop() {
            Some(call) if fitting.is_empty() => Ok(call),
            Some(_) => Err(AMBIGUOUS),
            None => Err(reason),
        }
    }

    /// The offset at which a call starts, which tells it from all others of its kind.
    pub(crate) fn start(&self, call: &Call) -> usize {
        self.bytes(call.tokens.clone()).start
    }

    /// The last name of the path or the chain of fields that starts at a token, and the `)` of its call.
    fn callee(&self, mut name: usize) -> Option<(usize, usize)> {
        name += usize::from(self.word(name) == "::");
        loop {
            let mut next = name + 1;
            while self.word(next) == "[" {
                next = self.closing(next)? + 1;
            }
            if !matches!(self.word(next), "::" | "." | "->") || !self.is_name(next + 1) {
                break;
            }
            name = next + 1;
        }
        let open = name + 1 + usize::from(self.word(name + 1) == "!");
        if !self.is_name(name) || self.word(open) != "(" {
            return None;
        }
        Some((name, self.closing(open)?))
    }

    /// An access of `.acq`.
    fn expression(&self, mut tokens: Range<usize>, kind: OrderUse) -> Result<Call, &'static str> {
        tokens.end -= usize::from(self.before(tokens.end, 1) == ";");
        while self.word(tokens.start) == "(" && self.closing(tokens.start) == Some(tokens.end - 1) {
            tokens = tokens.start + 1..tokens.end - 1;
        }
        let outermost = self.outermost(tokens.clone());
        let words: Vec<_> = outermost.iter().map(|&position| self.word(position)).collect();
        let form = match (&words[..], kind) {
            ([_, "=", _, ..], OrderUse::Store) => Form::Assignment(outermost[1]),
            ([_, "[", "=", _, ..], OrderUse::Store) => Form::Assignment(outermost[2]),
            ([_] | [_, "["], OrderUse::Load) => Form::Mention,
            ([.., _, "("], _) => return self.named(outermost[words.len() - 2], kind),
            _ => return Err(NOT_SPELLED),
        };
        Ok(Call { kind, tokens, form })
    }

    /// The call of the function whose name is at a position, if it can give an instruction of this kind.
    fn named(&self, name: usize, wanted: OrderUse) -> Result<Call, &'static str> {
        let close = (self.word(name + 1) == "(").then(|| self.closing(name + 1)).flatten().ok_or(NOT_SPELLED)?;
        let arguments = self.arguments(name + 1, close);
        let spelled: Vec<_> = arguments.iter().filter(|&argument| self.order(argument).is_some()).cloned().collect();
        let call = |kind, form| Ok(Call { kind, tokens: name..close + 1, form });
        let Some((kind, place)) = names::operation(self.word(name)) else {
            // A macro, or a library's wrapper, that is given the orders. Only a fence of known name can be taken out.
            return match (spelled.len(), wanted) {
                (2, OrderUse::Success | OrderUse::Load) => call(OrderUse::Success, Form::Arguments(spelled)),
                (1, OrderUse::Load | OrderUse::Store | OrderUse::Update) => call(wanted, Form::Arguments(spelled)),
                _ => Err(NOT_SPELLED),
            };
        };
        // A weak compare-exchange is a load where it fails spuriously, and `fetch_update` starts with one.
        if kind != wanted && (kind, wanted) != (OrderUse::Success, OrderUse::Load) {
            return Err(NOT_SPELLED);
        }
        let count = if kind == OrderUse::Success { 2 } else { 1 };
        let orders = match place {
            _ if spelled.len() == count => Some(&spelled[..]),
            Orders::InTwin => return call(kind, Form::Implicit),
            Orders::First => arguments.get(..count),
            Orders::Last => arguments.len().checked_sub(count).map(|first| &arguments[first..]),
            Orders::After(operands) => arguments.get(operands..).filter(|given| match self.language {
                Language::Acq | Language::Cpp => given.len() <= count,
                _ => given.len() == count,
            }),
        };
        let orders = orders.ok_or(NOT_SPELLED)?;
        if !orders.iter().all(|argument| self.order(argument).is_some() || self.is_constant(argument)) {
            return Err(COMPUTED);
        }
        call(kind, Form::Arguments(orders.to_vec()))
    }

    /// Whether a call may be what gives an instruction the order that it has.
    fn agrees(&self, call: &Call, kind: OrderUse, order: Order) -> bool {
        let Form::Arguments(given) = &call.form else { return order == Order::SeqCst };
        match given.get(usize::from(call.kind != kind)).and_then(|argument| self.order(argument)) {
            // Compilers make `consume` into `acquire`.
            Some((_, spelled)) => spelled == order || (spelled, order) == (Order::Consume, Order::Acquire),
            None => true,
        }
    }

    fn is_path(&self, argument: &Range<usize>) -> bool {
        argument.clone().all(|position| self.is_name(position) || self.word(position) == "::")
    }

    /// The order that an argument spells out.
    pub(super) fn order(&self, argument: &Range<usize>) -> Option<(Style, Order)> {
        let last = argument.end - 1;
        let (style, order) = Style::read(self.word(last)).filter(|_| self.is_path(argument))?;
        let is_order = match (style, self.language) {
            (_, Language::Acq) | (Style::Rust, Language::Rust) => true,
            (_, Language::Rust) | (Style::Rust, _) => false,
            (Style::Plain, _) => argument.len() > 2 && self.before(last, 2) == "memory_order",
            (Style::C11 | Style::Builtin, _) => true,
        };
        is_order.then_some((style, order))
    }

    /// Whether an argument names a constant or a macro. Each use of one gets an order of its own.
    fn is_constant(&self, argument: &Range<usize>) -> bool {
        let name = self.word(argument.end - 1);
        let is_declared = |position: usize| {
            self.word(position) == name
                && (matches!(self.before(position, 1), "const" | "define")
                    || self.word(position + 1) == "=" && (2..=4).any(|back| self.before(position, back) == "constexpr"))
        };
        self.is_path(argument) && (!name.contains(char::is_lowercase) || (0..self.len()).any(is_declared))
    }
}
