//! LLVM's operations on integers of up to 64 bits, as terms.

use acquit_lang::BinaryOp;
use acquit_llvm::{Arithmetic, Cast, Operation, Predicate, Shape};

use crate::term::Term;

/// `left op right` on numbers of `bits`, given that no divisor is zero.
pub(crate) fn compute(op: Arithmetic, bits: u32, left: Term, right: Term) -> Term {
    let unsigned = |op| left.clone().unsigned(bits).apply(op, right.clone().unsigned(bits));
    let signed = |op| left.clone().apply(op, right.clone());
    match op {
        // These keep the form of a narrow number.
        Arithmetic::And => return signed(BinaryOp::And),
        Arithmetic::Or => return signed(BinaryOp::Or),
        Arithmetic::Xor => return signed(BinaryOp::Xor),
        Arithmetic::AShr => return signed(BinaryOp::Shr),
        Arithmetic::SRem => return signed(BinaryOp::TruncatingRem),
        Arithmetic::Add => signed(BinaryOp::Add),
        Arithmetic::Sub => signed(BinaryOp::Sub),
        Arithmetic::Mul => signed(BinaryOp::Mul),
        Arithmetic::Shl => signed(BinaryOp::Shl),
        Arithmetic::SDiv => signed(BinaryOp::TruncatingDiv),
        Arithmetic::UDiv => unsigned(BinaryOp::UnsignedDiv),
        Arithmetic::URem => unsigned(BinaryOp::UnsignedRem),
        Arithmetic::LShr => unsigned(BinaryOp::UnsignedShr),
    }
    .narrowed(bits)
}

/// The value of a constant expression, given those of its operands.
pub(crate) fn fold(operation: &Operation, inputs: &[i64]) -> Option<i64> {
    use Arithmetic::{SDiv, SRem, UDiv, URem};
    match (operation, inputs) {
        (Operation::Binary { op: SDiv | SRem | UDiv | URem, .. }, [_, 0]) => None,
        (&Operation::Binary { op, bits: bits @ ..=64, .. }, &[left, right]) => {
            compute(op, bits, left.into(), right.into()).known()
        }
        (&Operation::Compare { predicate, bits: 2..=64, .. }, &[left, right]) => Some(i64::from(match predicate {
            Predicate::Eq => left == right,
            Predicate::Ne => left != right,
            Predicate::Slt => left < right,
            Predicate::Sle => left <= right,
            Predicate::Sgt => left > right,
            Predicate::Sge => left >= right,
            Predicate::Ult => (left as u64) < right as u64,
            Predicate::Ule => left as u64 <= right as u64,
            Predicate::Ugt => left as u64 > right as u64,
            Predicate::Uge => left as u64 >= right as u64,
        })),
        (&Operation::Cast { cast, from: Shape::Int(from @ ..=64), to: Shape::Int(to @ ..=64), .. }, &[value]) => {
            converted(cast, from, to, value.into()).known()
        }
        (Operation::Select { .. }, &[condition, yes, no]) => Some(if condition != 0 { yes } else { no }),
        _ => None,
    }
}

/// A number of `from` bits, cut or extended to `to` bits or to 64.
pub(crate) fn converted(cast: Cast, from: u32, to: u32, term: Term) -> Term {
    match cast {
        _ if to < from => term.narrowed(to),
        Cast::Signed if from == 1 => Term::Known(0).apply(BinaryOp::Sub, term),
        Cast::Signed => term,
        _ => term.unsigned(from),
    }
}
