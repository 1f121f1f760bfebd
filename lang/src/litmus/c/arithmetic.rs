//! C's conversions, and its operators on integers and pointers.

use super::body::Body;
use crate::litmus::memory::{Reference, Root};
use crate::litmus::types::Type;
use crate::{BinaryOp, Error, Op, Operand, Span, Value};

/// A value in the form that its type gives it.
#[derive(Clone, Copy)]
pub(super) struct Typed {
    pub(super) value: Operand,
    pub(super) ty: Type,
}

/// The result of an expression.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Plain(Typed),
    /// A pointer whose root and index are still apart, as an access needs them.
    Pointer(Reference),
}

impl Term {
    pub(super) fn plain(value: impl Into<Operand>, ty: Type) -> Self {
        Self::Plain(Typed { value: value.into(), ty })
    }

    /// A pointer to the `ty` at `root`.
    pub(super) fn pointer(root: Root, ty: Type) -> Self {
        Self::Pointer(start_of(root, ty))
    }

    pub(super) fn ty(self) -> Type {
        match self {
            Self::Plain(typed) => typed.ty,
            Self::Pointer(reference) => reference.ty.pointer(),
        }
    }
}

fn start_of(root: Root, ty: Type) -> Reference {
    Reference { root, index: 0.into(), scale: ty.bytes(), ty }
}

pub(super) fn too_wide(span: Span) -> Error {
    Error::new(span, "128-bit arithmetic is not modelled")
        .help("a 128-bit value must fit `long`, and can be copied, compared and combined bit by bit")
}

impl Body<'_, '_> {
    /// A term as one value.
    pub(super) fn settle(&mut self, term: Term, span: Span) -> Result<Typed, Error> {
        let Reference { root, index, scale, ty } = match term {
            Term::Plain(Typed { ty: Type::VOID, .. }) => return Err(Error::new(span, "this has no value")),
            Term::Plain(typed) => return Ok(typed),
            Term::Pointer(reference) => reference,
        };
        let mut value = match root {
            Root::Object(object) => self.memory.address_of(object, self.builder, span)?,
            Root::Pointer(pointer) => pointer,
        };
        if index != Operand::Constant(0) {
            let bytes = self.builder.compute(BinaryOp::Mul, index, scale, span)?;
            value = self.builder.compute(BinaryOp::Add, value, bytes, span)?;
        }
        Ok(Typed { value, ty: ty.pointer() })
    }

    /// What a term points to.
    pub(super) fn pointee(&mut self, term: Term, span: Span) -> Result<Reference, Error> {
        let reference = match term {
            Term::Pointer(reference) => reference,
            Term::Plain(Typed { value: Operand::Constant(number), ty }) if number != 0 && !ty.is_pointer() => {
                return Err(Error::new(span, "expected a pointer, found a number"));
            }
            // herd7's tests keep addresses in integers. Such an integer is taken to point to its like.
            Term::Plain(Typed { value, ty }) => start_of(Root::Pointer(value), ty.pointee().unwrap_or(ty)),
        };
        if reference.ty == Type::VOID {
            return Err(Error::new(span, "this points to `void`").help("cast it to a pointer to an integer"));
        }
        Ok(reference)
    }

    pub(super) fn convert(&mut self, from: Typed, to: Type, span: Span) -> Result<Operand, Error> {
        let may_pass_long = from.ty == Type::integer(64, false) && !matches!(from.value, Operand::Constant(0..));
        if to.bits() == 128 && may_pass_long {
            Err(too_wide(span))
        } else if to.covers(from.ty) {
            Ok(from.value)
        } else {
            to.narrow(from.value, self.builder, span)
        }
    }

    pub(super) fn cast(&mut self, term: Term, to: Type, span: Span) -> Result<Term, Error> {
        match (term, to.pointee()) {
            _ if to == Type::VOID => Ok(Term::plain(0, to)),
            (Term::Pointer(reference), Some(ty)) if ty.bytes() == reference.scale || reference.index == 0.into() => {
                Ok(Term::Pointer(Reference { ty, scale: ty.bytes(), ..reference }))
            }
            _ => {
                let from = self.settle(term, span)?;
                Ok(Term::plain(self.convert(from, to, span)?, to))
            }
        }
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Term, right: Term, span: Span) -> Result<Term, Error> {
        match (op, left.ty().pointee(), right.ty().pointee()) {
            (BinaryOp::Add | BinaryOp::Sub, Some(_), None) => self.advance(op, left, right, span),
            (BinaryOp::Add, None, Some(_)) => self.advance(op, right, left, span),
            (BinaryOp::Sub, Some(element), Some(_)) => {
                let (left, right) = (self.settle(left, span)?, self.settle(right, span)?);
                let bytes = self.builder.compute(op, left.value, right.value, span)?;
                let elements = self.builder.compute(BinaryOp::TruncatingDiv, bytes, element.bytes(), span)?;
                Ok(Term::plain(elements, Type::LONG))
            }
            _ => {
                let (left, right) = (self.settle(left, span)?, self.settle(right, span)?);
                match op {
                    BinaryOp::Shl | BinaryOp::Shr => self.shift(op, left, right, span),
                    _ => self.operate(op, left, right, span),
                }
            }
        }
    }

    /// A pointer, moved by a number of elements.
    pub(super) fn advance(&mut self, op: BinaryOp, pointer: Term, steps: Term, span: Span) -> Result<Term, Error> {
        let (reference, steps) = (self.pointee(pointer, span)?, self.settle(steps, span)?);
        let index = match (op, reference.index) {
            (BinaryOp::Add, Operand::Constant(0)) => steps.value,
            _ => self.builder.compute(op, reference.index, steps.value, span)?,
        };
        Ok(Term::Pointer(Reference { index, ..reference }))
    }

    /// An operator whose operands take the usual arithmetic conversions.
    fn operate(&mut self, op: BinaryOp, left: Typed, right: Typed, span: Span) -> Result<Term, Error> {
        use BinaryOp::{And, Eq, Ge, Gt, Le, Lt, Ne, Or, TruncatingDiv, TruncatingRem, Xor};
        let ty = left.ty.common(right.ty);
        let is_same = left.value == right.value && left.ty == right.ty;
        let left = self.convert(left, ty, span)?;
        let right = if is_same { left } else { self.convert(right, ty, span)? };
        // Narrower values without a sign are held as positive numbers, which the signed operators suit.
        let (applied, left, right) = match op {
            _ if ty.is_signed() || ty.bits() < 64 => (op, left, right),
            Lt => (BinaryOp::UnsignedLt, left, right),
            Le => (BinaryOp::UnsignedLe, left, right),
            Gt => (BinaryOp::UnsignedLt, right, left),
            Ge => (BinaryOp::UnsignedLe, right, left),
            TruncatingDiv => (BinaryOp::UnsignedDiv, left, right),
            TruncatingRem => (BinaryOp::UnsignedRem, left, right),
            _ => (op, left, right),
        };
        let result = self.builder.compute(applied, left, right, span)?;
        match op {
            Eq | Ne | Lt | Le | Gt | Ge => Ok(Term::plain(result, Type::INT)),
            And | Or | Xor => Ok(Term::plain(result, ty)),
            _ if ty.bits() == 128 => Err(too_wide(span)),
            _ => Ok(Term::plain(ty.narrow(result, self.builder, span)?, ty)),
        }
    }

    /// A shift has the promoted type of its left operand alone, and is undefined unless the count is
    /// less than the width of that (C11 6.5.7).
    fn shift(&mut self, op: BinaryOp, left: Typed, count: Typed, span: Span) -> Result<Term, Error> {
        let ty = left.ty.promoted();
        if ty.bits() == 128 {
            return Err(too_wide(span));
        }
        match self.builder.compute(BinaryOp::UnsignedLt, count.value, Value::from(ty.bits()), span)? {
            Operand::Constant(0) => {
                let message = format!("this shift is undefined: its count must be from 0 to {}", ty.bits() - 1);
                return Err(Error::new(span, message));
            }
            Operand::Constant(_) => {}
            in_range => self.builder.emit(Op::Assert(in_range), span),
        }
        let op = if op == BinaryOp::Shr && !ty.is_signed() { BinaryOp::UnsignedShr } else { op };
        let result = self.builder.compute(op, left.value, count.value, span)?;
        Ok(Term::plain(ty.narrow(result, self.builder, span)?, ty))
    }
}
