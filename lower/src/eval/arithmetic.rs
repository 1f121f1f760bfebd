//! Arithmetic, comparisons and conversions.
//!
//! An undefined operand gives an undefined result, and only a use that steers the thread is a
//! fault. There are two exceptions, in which undefined bits are taken for zeros: setting a bit field
//! or an element of `vector<bool>`, and Rust's `and` and `or`, with which its library packs enums.

use acquit_lang::{BinaryOp, Defect, Language};
use acquit_llvm::{Arithmetic, Cast, Predicate, Shape};

use super::core::{Evaluator, Pause, Run, defect, unsupported};
use crate::ids::ObjectId;
use crate::integers::{compute, converted};
use crate::residual::Ending;
use crate::term::Term;
use crate::value::{self, Value};

const FIXED_ADDRESSES: &str =
    "the program orders or hashes addresses, and does so for one placing of its objects in memory, which is acquit's";

fn undefined() -> Pause {
    defect(Defect::Uninitialised, "divides by a value that is not initialised")
}

fn object_of(term: &Term) -> Option<ObjectId> {
    Some(ObjectId::at(term.known()?)?.0)
}

impl Evaluator<'_> {
    /// An operand as a number, unless it is undefined. In C that is so if any byte is that `mask` has bits of.
    fn input(&mut self, value: &Value, bits: u32, mask: i64) -> Run<Option<Term>> {
        if let (Value::Bytes(pieces), false) = (value, self.world.options.language == Language::Rust) {
            for piece in value::covering(pieces, 0..bits.div_ceil(8)) {
                let width = piece.range().len() as u32 * 8;
                let matters = (mask >> (piece.start * 8)) << (64 - width) != 0;
                if matters && self.number(&piece.value, width)?.is_none() {
                    return Ok(None);
                }
            }
        }
        self.number(value, bits)
    }

    /// Which way a selection goes, unless its condition is undefined.
    pub(crate) fn select(&mut self, condition: &Value) -> Run<Option<bool>> {
        self.number(condition, 1)?.map(|term| Ok(!self.decide(&term, BinaryOp::Eq, 0)?)).transpose()
    }

    pub(crate) fn binary(&mut self, op: Arithmetic, bits: u32, left: &Value, right: &Value) -> Run<Value> {
        use Arithmetic::{AShr, And, LShr, Mul, Or, SDiv, SRem, Shl, UDiv, URem};
        if bits > 64 {
            return self.wide_binary(op, bits, left, right);
        }
        let (is_rust, frame) = (self.world.options.language == Language::Rust, self.state.frame());
        let is_partial = matches!(left, Value::Undefined | Value::Doubtful(_) | Value::Bytes(_));
        let sets_bits = matches!(op, And | Or) && is_partial && frame.routine.sets_bits(frame.at);
        let mask = match (op, right.known()) {
            _ if sets_bits => 0,
            (And, Some(mask)) => mask,
            (Shl | LShr | AShr, _) => 0,
            _ => -1,
        };
        let (left, right) = match (self.input(left, bits, mask)?, self.input(right, bits, -1)?) {
            (Some(left), Some(right)) => (left, right),
            (Some(one), None) | (None, Some(one)) if sets_bits || is_rust && matches!(op, And | Or) => {
                (one, Term::Known(0))
            }
            (_, None) if matches!(op, SDiv | SRem | UDiv | URem) => return Err(undefined()),
            _ => return Ok(Value::Undefined),
        };
        if matches!(op, SDiv | SRem | UDiv | URem) && self.decide(&right, BinaryOp::Eq, 0)? {
            return Err(Pause::End(Ending::DivisionByZero));
        }
        if matches!(op, SDiv | SRem)
            && self.decide(&right, BinaryOp::Eq, -1)?
            && self.decide(&left, BinaryOp::Eq, -1 << (bits - 1))?
        {
            return Err(Pause::End(Ending::Assertion(Some("a division overflows".to_owned()))));
        }
        // A count that is too large has no meaning in C. Both processors take it modulo the width.
        let right = if matches!(op, Shl | LShr | AShr) && bits == 32 && !is_rust {
            right.apply(BinaryOp::And, 31)
        } else {
            right
        };
        let tests_alignment = op == URem && right.known().is_some_and(|divisor| divisor.count_ones() == 1);
        if matches!(op, Mul | SRem | URem) && object_of(&left).is_some() && !tests_alignment {
            self.world.residual.assumptions.insert(FIXED_ADDRESSES);
        }
        self.result(compute(op, bits, left, right))
    }

    pub(crate) fn compare(&mut self, predicate: Predicate, bits: u32, left: &Value, right: &Value) -> Run<Value> {
        if bits > 64 {
            return self.wide_compare(predicate, bits, left, right);
        }
        let (Some(mut left), Some(mut right)) = (self.input(left, bits, -1)?, self.input(right, bits, -1)?) else {
            return Ok(Value::Undefined);
        };
        if bits == 1 && matches!(predicate, Predicate::Slt | Predicate::Sle | Predicate::Sgt | Predicate::Sge) {
            std::mem::swap(&mut left, &mut right);
        }
        Ok(i64::from(self.holds(predicate, left, right)?).into())
    }

    /// Sign-extending keeps the order of numbers without a sign too, so no width is needed.
    pub(crate) fn holds(&mut self, predicate: Predicate, left: Term, right: Term) -> Run<bool> {
        use BinaryOp::{Eq, Lt, UnsignedLt};
        Ok(match predicate {
            Predicate::Eq => self.decide(&left, Eq, right)?,
            Predicate::Ne => !self.decide(&left, Eq, right)?,
            Predicate::Slt => self.decide(&left, Lt, right)?,
            Predicate::Sge => !self.decide(&left, Lt, right)?,
            Predicate::Sgt => self.decide(&right, Lt, left)?,
            Predicate::Sle => !self.decide(&right, Lt, left)?,
            Predicate::Ugt => self.holds(Predicate::Ult, right, left)?,
            Predicate::Uge => !self.holds(Predicate::Ult, left, right)?,
            Predicate::Ule => !self.holds(Predicate::Ult, right, left)?,
            Predicate::Ult => {
                // Rust's checks that two ranges do not overlap hold wherever the objects lie.
                let is_own_code = self.world.options.language != Language::Rust;
                if is_own_code && object_of(&left).zip(object_of(&right)).is_some_and(|(one, two)| one != two) {
                    self.world.residual.assumptions.insert(FIXED_ADDRESSES);
                }
                self.decide(&left, UnsignedLt, right)?
            }
        })
    }

    pub(crate) fn cast(&mut self, cast: Cast, from: Shape, to: Shape, value: Value) -> Run<Value> {
        let (Cast::Signed | Cast::Unsigned, Shape::Int(from), Shape::Int(to)) = (cast, from, to) else {
            return Ok(match (cast, &value) {
                (Cast::Freeze, Value::Undefined) if to.size() <= 8 => 0.into(),
                _ if from == to => value,
                _ => Value::gathered(value.placed(0..to.size() as u32), 0, to),
            });
        };
        if from == to {
            return Ok(value);
        } else if from > 64 && to < from && to % 8 == 0 {
            return Ok(value.member(0, Shape::Int(to)));
        } else if from > 64 && to > 64 {
            return Err(unsupported("this conversion between wide integers"));
        }
        let Some(term) = self.number(&value, from.min(64))? else { return Ok(Value::Undefined) };
        if to == 1 {
            return Ok(i64::from(!self.decide(&term.narrowed(1), BinaryOp::Eq, 0)?).into());
        }
        let term = converted(cast, from, to, term);
        if to > 64 {
            let high = if cast == Cast::Signed { term.clone().apply(BinaryOp::Shr, 63) } else { Term::Known(0) };
            return Ok(Self::from_words([term, high], to));
        }
        self.result(term)
    }

    fn from_words([low, high]: [Term; 2], bits: u32) -> Value {
        let rest = bits.min(128) - 64;
        Self::pair(&Value::Number(low), 8, &Value::Number(high.narrowed(rest.next_multiple_of(8))), Shape::Int(rest))
    }

    fn words(&mut self, value: &Value, bits: u32) -> Run<Option<[Term; 2]>> {
        if bits > 128 || !bits.is_multiple_of(8) {
            return Err(unsupported(&format!("arithmetic on integers of {bits} bits")));
        }
        let low = self.number(&value.member(0, Shape::Int(64)), 64)?;
        let high = self.number(&value.member(8, Shape::Int(bits - 64)), bits - 64)?;
        if self.world.options.language == Language::Rust {
            return Ok(Some([low, high].map(|word| word.unwrap_or(Term::Known(0)))));
        }
        Ok(low.zip(high).map(Into::into))
    }

    fn wide_binary(&mut self, op: Arithmetic, bits: u32, left: &Value, right: &Value) -> Run<Value> {
        let operands = [left, right];
        let (Some(left), Some(right)) = (self.words(left, bits)?, self.words(right, bits)?) else {
            return Ok(Value::Undefined);
        };
        let words = match (op, whole(&right)) {
            (Arithmetic::And | Arithmetic::Or | Arithmetic::Xor, _) => {
                [0, 1].map(|word| compute(op, 64, left[word].clone(), right[word].clone()))
            }
            (Arithmetic::LShr, Some(64)) => [left[1].clone().unsigned(bits - 64), Term::Known(0)],
            (Arithmetic::Shl, Some(64)) => [Term::Known(0), left[0].clone()],
            _ => {
                let operands = self.known_wide(operands[0], bits)?.zip(self.known_wide(operands[1], bits)?);
                let value = operands.and_then(|(left, right)| compute_wide(op, bits, left, right));
                return Ok(Value::wide(value.ok_or(Pause::End(Ending::DivisionByZero))?, bits));
            }
        };
        Ok(Self::from_words(words, bits))
    }

    /// A wide integer that must be known. There is a case for each value that a word has.
    pub(crate) fn known_wide(&mut self, value: &Value, bits: u32) -> Run<Option<i128>> {
        let Some([low, high]) = self.words(value, bits)?.map(|words| words.map(Value::Number)) else { return Ok(None) };
        Ok(Some(i128::from(self.known(&low)? as u64) | i128::from(self.known(&high)?) << 64))
    }

    fn wide_compare(&mut self, predicate: Predicate, bits: u32, left: &Value, right: &Value) -> Run<Value> {
        let (Some([left_low, left_high]), Some([right_low, right_high])) =
            (self.words(left, bits)?, self.words(right, bits)?)
        else {
            return Ok(Value::Undefined);
        };
        let holds = if self.decide(&left_high, BinaryOp::Eq, right_high.clone())? {
            let unsigned = match predicate {
                Predicate::Slt => Predicate::Ult,
                Predicate::Sle => Predicate::Ule,
                Predicate::Sgt => Predicate::Ugt,
                Predicate::Sge => Predicate::Uge,
                other => other,
            };
            self.holds(unsigned, left_low, right_low)?
        } else {
            self.holds(predicate, left_high, right_high)?
        };
        Ok(i64::from(holds).into())
    }
}

fn whole([low, high]: &[Term; 2]) -> Option<i128> {
    Some(i128::from(high.known()?) << 64 | i128::from(low.known()? as u64))
}

/// `None` is a division by zero.
fn compute_wide(op: Arithmetic, bits: u32, left: i128, right: i128) -> Option<i128> {
    let unsigned = |value: i128| value as u128 & u128::MAX >> (128 - bits);
    Some(match op {
        Arithmetic::Add => left.wrapping_add(right),
        Arithmetic::Sub => left.wrapping_sub(right),
        Arithmetic::Mul => left.wrapping_mul(right),
        Arithmetic::UDiv => unsigned(left).checked_div(unsigned(right))? as i128,
        Arithmetic::URem => unsigned(left).checked_rem(unsigned(right))? as i128,
        Arithmetic::SDiv | Arithmetic::SRem if right == 0 => return None,
        Arithmetic::SDiv => left.wrapping_div(right),
        Arithmetic::SRem => left.wrapping_rem(right),
        Arithmetic::Shl => left.wrapping_shl(right as u32),
        Arithmetic::LShr => unsigned(left).wrapping_shr(right as u32) as i128,
        Arithmetic::AShr => left.wrapping_shr(right as u32),
        Arithmetic::And => left & right,
        Arithmetic::Or => left | right,
        Arithmetic::Xor => left ^ right,
    })
}
