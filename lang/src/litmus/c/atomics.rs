//! Lowers the calls of a C litmus test: `<stdatomic.h>` and `assert`.

use super::arithmetic::{Term, Typed, too_wide};
use super::ast::{Expr, ExprKind, Prefix};
use super::body::Body;
use crate::builder::Exchange;
use crate::litmus::kernel;
use crate::litmus::memory::Reference;
use crate::litmus::types::Type;
use crate::syntax::Name;
use crate::{BinaryOp, Error, Op, Order, Span, Test, UpdateOp};

const ORDERS: [(&str, Order); 6] = [
    ("memory_order_relaxed", Order::Relaxed),
    ("memory_order_consume", Order::Consume),
    ("memory_order_acquire", Order::Acquire),
    ("memory_order_release", Order::Release),
    ("memory_order_acq_rel", Order::AcqRel),
    ("memory_order_seq_cst", Order::SeqCst),
];

#[derive(Clone, Copy)]
enum Atomic {
    Load,
    Store,
    Update(UpdateOp),
    Cas { weak: bool },
}

/// Each also has a form with `_explicit`, which takes its orders as last arguments.
const ATOMICS: [(&str, Atomic); 10] = [
    ("atomic_load", Atomic::Load),
    ("atomic_store", Atomic::Store),
    ("atomic_exchange", Atomic::Update(UpdateOp::Swap)),
    ("atomic_fetch_add", Atomic::Update(UpdateOp::Fetch(BinaryOp::Add))),
    ("atomic_fetch_sub", Atomic::Update(UpdateOp::Fetch(BinaryOp::Sub))),
    ("atomic_fetch_and", Atomic::Update(UpdateOp::Fetch(BinaryOp::And))),
    ("atomic_fetch_or", Atomic::Update(UpdateOp::Fetch(BinaryOp::Or))),
    ("atomic_fetch_xor", Atomic::Update(UpdateOp::Fetch(BinaryOp::Xor))),
    ("atomic_compare_exchange_strong", Atomic::Cas { weak: false }),
    ("atomic_compare_exchange_weak", Atomic::Cas { weak: true }),
];

/// Where a compare-exchange finds the value that it expects.
#[derive(Clone, Copy)]
enum Holder<'a> {
    Variable(Name<'a>),
    Location(Reference),
}

pub(super) fn memory_order(expr: &Expr<'_>) -> Result<Order, Error> {
    let ExprKind::Name(name) = expr.kind else { return Err(Error::new(expr.span, "expected a memory order")) };
    let known = ORDERS.iter().find(|(text, _)| *text == name.text).map(|&(_, order)| order);
    known.ok_or_else(|| Error::unknown(name.span, "memory order", name.text, ORDERS.map(|(text, _)| text)))
}

impl<'a> Body<'a, '_> {
    pub(super) fn call(&mut self, name: Name<'a>, arguments: &[Expr<'a>], span: Span) -> Result<Term, Error> {
        match (name.text, arguments) {
            ("atomic_thread_fence", [order]) => self.builder.emit(Op::Fence(memory_order(order)?), span),
            ("assert", [test]) => {
                let Typed { value, .. } = self.value(test)?;
                self.builder.emit(Op::Assert(value), span);
            }
            _ => return self.atomic(name, arguments, span),
        }
        Ok(Term::plain(0, Type::INT))
    }

    fn atomic(&mut self, name: Name<'a>, arguments: &[Expr<'a>], span: Span) -> Result<Term, Error> {
        let short = name.text.strip_suffix("_explicit");
        let Some(&(_, atomic)) = ATOMICS.iter().find(|(text, _)| *text == short.unwrap_or(name.text)) else {
            return Err(Error::new(name.span, format!("the function `{}` is not modelled", name.text))
                .help("C litmus tests can use C11's atomic loads, stores, read-modify-writes and fences"));
        };
        let (operands, order_count) = match atomic {
            Atomic::Load => (1, 1),
            Atomic::Store | Atomic::Update(_) => (2, 1),
            Atomic::Cas { .. } => (3, 2),
        };
        let wanted = operands + short.map_or(0, |_| order_count);
        if arguments.len() != wanted {
            return Err(Error::new(
                name.span,
                format!("`{}` takes {wanted} arguments, but is given {}", name.text, arguments.len()),
            ));
        }
        let nth_order = |n| arguments.get(operands + n).map_or(Ok(Order::SeqCst), memory_order);
        let order = nth_order(0)?;
        match atomic {
            Atomic::Load => {
                let object = self.target(&arguments[0])?;
                self.load(object, order, span).map(Term::Plain)
            }
            Atomic::Store => {
                let (object, value) = (self.target(&arguments[0])?, self.value(&arguments[1])?);
                self.store(object, value, order, span)?;
                Ok(Term::plain(0, Type::INT))
            }
            Atomic::Update(op) => self.update(name, op, order, arguments, span),
            Atomic::Cas { weak } => self.compare_exchange([order, nth_order(1)?], weak, arguments, span),
        }
    }

    fn update(
        &mut self,
        name: Name<'a>,
        op: UpdateOp,
        order: Order,
        arguments: &[Expr<'a>],
        span: Span,
    ) -> Result<Term, Error> {
        let (pointer, operand) = (self.term(&arguments[0])?, self.value(&arguments[1])?);
        let computes = op != UpdateOp::Swap;
        if computes && operand.ty.is_pointer() && !pointer.ty().is_pointer() {
            return Err(kernel::refusal(span, &format!("`{}` with the pointer last", name.text)));
        }
        let object = self.pointee(pointer, arguments[0].span)?;
        // GCC and Clang differ on whether what is added to a pointer counts bytes or elements.
        if computes && (object.ty.is_pointer() || object.ty == Type::BOOL) {
            return Err(Error::new(span, format!("`{}` is modelled only for integers", name.text)));
        } else if object.ty.bits() == 128 && matches!(op, UpdateOp::Fetch(op) if op.grows()) {
            return Err(too_wide(span));
        }
        let (operand, target) = (self.convert(operand, object.ty, span)?, self.builder.register(span)?);
        self.builder.emit(Op::Update { target, address: self.memory.refer(object), op, operand, order }, span);
        Ok(Term::plain(target, object.ty))
    }

    /// Reads `*expected` with a plain load, and on failure writes what it saw there.
    fn compare_exchange(
        &mut self,
        [order, failure]: [Order; 2],
        weak: bool,
        arguments: &[Expr<'a>],
        span: Span,
    ) -> Result<Term, Error> {
        let (object, holder) = (self.target(&arguments[0])?, self.holder(&arguments[1])?);
        let expected = match holder {
            Holder::Variable(name) => self.name(name).and_then(|term| self.settle(term, span))?,
            Holder::Location(reference) => self.load(reference, Order::NonAtomic, arguments[1].span)?,
        };
        if expected.ty.bits() != object.ty.bits() && !expected.ty.is_pointer() && !object.ty.is_pointer() {
            let message = format!("this has {} bits, but is compared with {}", expected.ty.bits(), object.ty.bits());
            return Err(Error::new(arguments[1].span, message).help("mixed-size accesses are not modelled"));
        }
        let new = self.value(&arguments[2])?;
        let (expected, new) = (self.convert(expected, object.ty, span)?, self.convert(new, object.ty, span)?);
        let exchange = Exchange { address: self.memory.refer(object), expected, new, order, failure, weak };
        let [seen, succeeded] = self.builder.compare_exchange(exchange, span)?;
        let (seen, end) = (Typed { value: seen.into(), ty: object.ty }, self.builder.label());
        self.builder.jump(Test::NonZero(succeeded.into()), end, span);
        match holder {
            Holder::Variable(name) => self.set(name, seen, span)?,
            Holder::Location(reference) => self.store(reference, seen, Order::NonAtomic, span)?,
        }
        self.builder.bind(end);
        Ok(Term::plain(succeeded, Type::BOOL))
    }

    fn holder(&mut self, pointer: &Expr<'a>) -> Result<Holder<'a>, Error> {
        if let ExprKind::Prefix(Prefix::AddressOf, inner) = &pointer.kind
            && let ExprKind::Name(name) = inner.kind
            && self.locals.contains_key(name.text)
        {
            return Ok(Holder::Variable(name));
        }
        self.target(pointer).map(Holder::Location)
    }
}
