//! Lowers C's expressions, and decides in which order their accesses happen.

use super::arithmetic::{Term, Typed};
use super::ast::{Expr, ExprKind, Prefix};
use super::atomics::memory_order;
use super::body::Body;
use crate::builder::Label;
use crate::litmus::memory::Reference;
use crate::litmus::types::Type;
use crate::syntax::Infix;
use crate::{BinaryOp, Error, Op, Operand, Order, Span, Test};

/// How strongly an expression touches memory.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Effect {
    None,
    WeakLoads,
    Other,
}

pub(super) fn effect(expr: &Expr<'_>) -> Effect {
    match &expr.kind {
        ExprKind::Literal(..) | ExprKind::Name(_) => Effect::None,
        ExprKind::Prefix(Prefix::Dereference, inner) => effect(inner).max(Effect::WeakLoads),
        ExprKind::Index(parts) => parts.iter().map(effect).fold(Effect::WeakLoads, Effect::max),
        ExprKind::Prefix(_, inner) | ExprKind::Step(_, inner) => effect(inner),
        ExprKind::Chain(first, rest) => rest.iter().map(|(_, part)| effect(part)).fold(effect(first), Effect::max),
        ExprKind::Call(name, arguments) => match (name.text, &arguments[..]) {
            ("atomic_load_explicit", [pointer, order]) if memory_order(order).is_ok_and(|order| !order.acquires()) => {
                effect(pointer).max(Effect::WeakLoads)
            }
            _ => Effect::Other,
        },
    }
}

impl<'a> Body<'a, '_> {
    pub(super) fn term(&mut self, expr: &Expr<'a>) -> Result<Term, Error> {
        let span = expr.span;
        self.builder.enter(span)?;
        let term = match &expr.kind {
            &ExprKind::Literal(value, ty) => Term::plain(value, ty),
            ExprKind::Name(name) => self.name(*name)?,
            ExprKind::Index(_) => self.read(expr)?,
            ExprKind::Prefix(op, inner) => self.prefix(*op, inner, expr)?,
            ExprKind::Step(..) => return Err(Error::new(span, "`++` and `--` are supported only as whole statements")),
            ExprKind::Chain(first, rest) => self.chain(first, rest, span)?,
            ExprKind::Call(name, arguments) => self.call(*name, arguments, span)?,
        };
        self.builder.leave();
        Ok(term)
    }

    pub(super) fn value(&mut self, expr: &Expr<'a>) -> Result<Typed, Error> {
        let term = self.term(expr)?;
        self.settle(term, expr.span)
    }

    /// Jumps to `to` if the expression is false.
    pub(super) fn jump_unless(&mut self, test: &Expr<'a>, to: Label) -> Result<(), Error> {
        let mark = self.builder.mark();
        let Typed { value, .. } = self.value(test)?;
        self.builder.jump(Test::Zero(value), to, test.span);
        self.builder.release(mark);
        Ok(())
    }

    /// What an expression points to.
    pub(super) fn target(&mut self, pointer: &Expr<'a>) -> Result<Reference, Error> {
        let term = self.term(pointer)?;
        self.pointee(term, pointer.span)
    }

    /// The memory that `*pointer` or `array[index]` stands for.
    pub(super) fn place(&mut self, expr: &Expr<'a>) -> Result<Reference, Error> {
        match &expr.kind {
            ExprKind::Prefix(Prefix::Dereference, pointer) => self.target(pointer),
            ExprKind::Index(parts) => {
                let (array, index) = (self.term(&parts[0])?, self.term(&parts[1])?);
                let element = self.advance(BinaryOp::Add, array, index, expr.span)?;
                self.pointee(element, expr.span)
            }
            _ => Err(Error::new(expr.span, "expected a variable or a location")),
        }
    }

    pub(super) fn load(&mut self, reference: Reference, order: Order, span: Span) -> Result<Typed, Error> {
        let target = self.builder.register(span)?;
        self.builder.emit(Op::Load { target, address: self.memory.refer(reference), order }, span);
        Ok(Typed { value: target.into(), ty: reference.ty })
    }

    pub(super) fn store(&mut self, reference: Reference, value: Typed, order: Order, span: Span) -> Result<(), Error> {
        let value = self.convert(value, reference.ty, span)?;
        self.builder.emit(Op::Store { address: self.memory.refer(reference), value, order }, span);
        Ok(())
    }

    fn read(&mut self, place: &Expr<'a>) -> Result<Term, Error> {
        let reference = self.place(place)?;
        self.load(reference, Order::NonAtomic, place.span).map(Term::Plain)
    }

    fn prefix(&mut self, op: Prefix, inner: &Expr<'a>, whole: &Expr<'a>) -> Result<Term, Error> {
        let (op, left) = match op {
            Prefix::Dereference => return self.read(whole),
            Prefix::AddressOf if matches!(inner.kind, ExprKind::Name(_)) => {
                let message = "a variable's address can only be the `expected` of a compare-exchange";
                return Err(Error::new(whole.span, message));
            }
            Prefix::AddressOf => return self.place(inner).map(Term::Pointer),
            Prefix::Cast(ty) => {
                let term = self.term(inner)?;
                return self.cast(term, ty, whole.span);
            }
            Prefix::Not => (BinaryOp::Eq, 0),
            Prefix::Negate => (BinaryOp::Sub, 0),
            Prefix::Complement => (BinaryOp::Xor, -1),
        };
        let right = self.term(inner)?;
        self.binary(op, Term::plain(left, Type::INT), right, whole.span)
    }

    /// Lowers operators of one precedence from the left.
    fn chain(&mut self, first: &Expr<'a>, rest: &[(Infix, Expr<'a>)], span: Span) -> Result<Term, Error> {
        let touching = rest.iter().map(|(_, part)| part).chain([first]).filter(|part| effect(part) > Effect::None);
        if matches!(rest[0].0, Infix::Strict(_)) && touching.count() > 1 {
            self.warn(
                "has accesses in both operands of one operator, which herd7 leaves unordered; here plain and relaxed \
                 loads go first, and otherwise the left operand",
            );
        }
        // Taken first, a load that does not synchronise is as free as if it were unordered.
        if let [(Infix::Strict(op), second)] = rest
            && (effect(first), effect(second)) == (Effect::Other, Effect::WeakLoads)
        {
            let (right, left) = (self.term(second)?, self.term(first)?);
            return self.binary(*op, left, right, span);
        }
        let mark = self.builder.mark();
        let mut left = self.term(first)?;
        for (op, right) in rest {
            let span = first.span.to(right.span);
            if let Term::Plain(Typed { value, .. }) = &mut left {
                *value = self.builder.compact(mark, *value, span)?;
            }
            left = if let Infix::Strict(op) = *op {
                let right = self.term(right)?;
                self.binary(op, left, right, span)?
            } else {
                let left = self.settle(left, span)?.value;
                Term::plain(self.short_circuit(left, *op == Infix::OrElse, right, span)?, Type::INT)
            };
        }
        Ok(left)
    }

    fn short_circuit(&mut self, left: Operand, decisive: bool, right: &Expr<'a>, span: Span) -> Result<Operand, Error> {
        let open = self.builder.open_short_circuit(left, decisive, span)?;
        let right = self.value(right)?.value;
        self.builder.close_short_circuit(open, right, span)
    }
}
