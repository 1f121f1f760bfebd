//! Numbers, as far as they are known while lowering.

use std::sync::Arc;

use acquit_lang::{BinaryOp, Register};

/// A number. One of fewer than 64 bits is kept sign-extended, except that a truth value is 0 or 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Known(i64),
    /// What a register of the residual program holds.
    Register(Register),
    /// A computation that has not been emitted yet, and never divides by zero.
    Apply(Arc<Application>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Application {
    pub(crate) op: BinaryOp,
    pub(crate) left: Term,
    pub(crate) right: Term,
    size: u32,
}

impl From<i64> for Term {
    fn from(value: i64) -> Self {
        Self::Known(value)
    }
}

impl Term {
    pub(crate) fn known(&self) -> Option<i64> {
        if let &Self::Known(value) = self { Some(value) } else { None }
    }

    /// The number of operations in it.
    pub(crate) fn size(&self) -> u32 {
        if let Self::Apply(application) = self { application.size } else { 0 }
    }

    /// The operation and its left operand, if its right one is known.
    pub(crate) fn with_constant(&self) -> Option<(BinaryOp, &Self, i64)> {
        let Self::Apply(application) = self else { return None };
        Some((application.op, &application.left, application.right.known()?))
    }

    /// `self op right`, simplified by laws that hold for all 64-bit values.
    pub(crate) fn apply(self, op: BinaryOp, right: impl Into<Self>) -> Self {
        use BinaryOp::{Add, And, Eq, Mul, Ne, Or, Shl, Shr, SignExtend, Sub, UnsignedRem, UnsignedShr, Xor, ZeroExtend};
        let right = right.into();
        match (op, self.known(), right.known()) {
            (_, Some(left), Some(right)) => return Self::Known(op.apply(left, right).unwrap_or(0)),
            (Add | Mul | And | Or | Xor | Eq | Ne, Some(_), None) => return right.apply(op, self),
            (Add | Or | Xor | Shl | Shr | UnsignedShr, _, Some(0)) | (Mul, _, Some(1)) | (And, _, Some(-1)) => {
                return self;
            }
            (SignExtend | ZeroExtend, _, Some(64)) => return self,
            (Mul | And, _, Some(0)) => return right,
            (UnsignedRem, _, Some(modulus)) if modulus.count_ones() == 1 && modulus > 0 => return self.apply(And, modulus - 1),
            (Sub, _, Some(amount)) => return self.apply(Add, amount.wrapping_neg()),
            (Sub | Xor | Ne, ..) if self == right => return Self::Known(0),
            (Eq, ..) if self == right => return Self::Known(1),
            _ => {}
        }
        if let (Some((inner, operand, first)), Some(second)) = (self.with_constant(), right.known()) {
            match (inner, op) {
                (Add, Add) => return operand.clone().apply(Add, first.wrapping_add(second)),
                (SignExtend | ZeroExtend, SignExtend | ZeroExtend) if second <= first => {
                    return operand.clone().apply(op, second);
                }
                // A counter whose low bits are an index must not look as if it were cut short.
                (SignExtend | ZeroExtend, And) if (1..64).contains(&first) && second >> first == 0 => {
                    return operand.clone().apply(And, second);
                }
                (And, SignExtend | ZeroExtend) if (2..64).contains(&second) && first >> (second - 1) == 0 => return self,
                (SignExtend | ZeroExtend, SignExtend) | (ZeroExtend, ZeroExtend) => return self,
                _ => {}
            }
        }
        let size = self.size().saturating_add(right.size()).saturating_add(1);
        Self::Apply(Arc::new(Application { op, left: self, right, size }))
    }

    /// Its low `bits`, in the form that a number of that width is kept in.
    pub(crate) fn narrowed(self, bits: u32) -> Self {
        if bits == 1 { self.apply(BinaryOp::And, 1) } else { self.apply(BinaryOp::SignExtend, i64::from(bits)) }
    }

    /// A number of `bits`, read without a sign.
    pub(crate) fn unsigned(self, bits: u32) -> Self {
        self.apply(BinaryOp::ZeroExtend, i64::from(bits))
    }

    /// The same number once `part` is known to be `value`, if that changes it.
    pub(crate) fn given(&self, part: &Self, value: i64) -> Option<Self> {
        if self == part {
            return Some(Self::Known(value));
        }
        let Self::Apply(application) = self else { return None };
        match (application.left.given(part, value), application.right.given(part, value)) {
            (None, None) => None,
            (left, right) => {
                let left = left.unwrap_or_else(|| application.left.clone());
                Some(left.apply(application.op, right.unwrap_or_else(|| application.right.clone())))
            }
        }
    }

    /// Visits the constants and the registers in it.
    pub(crate) fn for_each_leaf(&self, visit: &mut impl FnMut(&Self)) {
        match self {
            Self::Apply(application) => {
                application.left.for_each_leaf(visit);
                application.right.for_each_leaf(visit);
            }
            leaf => visit(leaf),
        }
    }

    /// The part to tell cases by, so that this becomes known: for the address of a member the
    /// pointer, and for that of an element the index. Then the next member needs no cases.
    pub(crate) fn root(&self) -> &Self {
        use BinaryOp::{Add, Mul, Shl, ZeroExtend};
        let Self::Apply(application) = self else { return self };
        match (application.op, application.right.known()) {
            (Add, None) | (Add | Mul | Shl | ZeroExtend, Some(_)) => application.left.root(),
            _ => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn step() -> impl Strategy<Value = (BinaryOp, i64)> {
        use BinaryOp::*;
        let arithmetic = prop::sample::select(vec![Add, Sub, Mul, And, Or, Xor, Shl, Shr, UnsignedShr, Eq, Ne]);
        let extension = (prop::sample::select(vec![SignExtend, ZeroExtend]), prop::sample::select(vec![8, 16, 32, 64]));
        let masks = (prop::sample::select(vec![And, UnsignedRem]), prop::sample::select(vec![3, 4, 127, 128, 255, 256]));
        prop_oneof![(arithmetic, -1..3i64), extension, masks]
    }

    proptest! {
        #[test]
        fn simplifying_keeps_the_value(steps in prop::collection::vec(step(), 0..6), start: i64) {
            let unknown = Term::Register(Register(0));
            let term = steps.iter().fold(unknown.clone(), |term, &(op, right)| term.apply(op, right));
            let plain = steps.iter().fold(start, |left, &(op, right)| op.apply(left, right).unwrap());
            prop_assert_eq!(term.given(&unknown, start).unwrap_or(term), Term::Known(plain));
        }
    }
}
