//! Floating point, which is worked out while lowering. There is a case for each value of an
//! operand that is not known.
//!
//! A `float` is computed as a `double` and then rounded. That is exact for the basic operations,
//! since a `double` has more than twice its digits (Figueroa, 1995).

use std::cmp::Ordering;

use acquit_llvm::{FloatOp, Shape};

use super::core::{Evaluator, Run, unsupported};
use crate::term::Term;
use crate::value::Value;

fn decode(word: i64, bits: u32) -> f64 {
    if bits == 32 { f32::from_bits(word as u32).into() } else { f64::from_bits(word as u64) }
}

fn encode(number: f64, bits: u32) -> Value {
    if bits == 32 { i64::from((number as f32).to_bits() as i32) } else { number.to_bits() as i64 }.into()
}

/// The integers of a width.
fn range(bits: u32, signed: bool) -> std::ops::RangeInclusive<i128> {
    if signed { -1 << (bits - 1)..=(1 << (bits - 1)) - 1 } else { 0..=(1 << bits) - 1 }
}

fn integer(number: i128, bits: u32) -> Value {
    Value::Number(Term::Known(number as i64).narrowed(bits))
}

/// The bit that `llvm.is.fpclass` has for a number. Every NaN counts as a quiet one.
fn class(word: i64, bits: u32) -> i64 {
    use std::num::FpCategory::{Infinite, Nan, Normal, Subnormal, Zero};
    let category = if bits == 32 { f32::from_bits(word as u32).classify() } else { decode(word, bits).classify() };
    let distance = match category {
        Nan => return 0b10,
        Zero => 0,
        Subnormal => 1,
        Normal => 2,
        Infinite => 3,
    };
    1 << if word < 0 { 5 - distance } else { 6 + distance }
}

impl Evaluator<'_> {
    /// The bits of some operands, unless one is undefined.
    fn known_operands(&mut self, operands: &[Value], bits: u32) -> Run<Option<Vec<i64>>> {
        let mut words = Vec::new();
        for operand in operands {
            let Some(term) = self.number(operand, bits)? else { return Ok(None) };
            words.push(self.known(&Value::Number(term))?);
        }
        Ok(Some(words))
    }

    pub(crate) fn float(&mut self, op: FloatOp, from: u32, to: u32, operands: &[Value]) -> Run<Value> {
        let Some(words) = self.known_operands(operands, from)? else { return Ok(Value::Undefined) };
        let (left, right) = (decode(words[0], from), decode(words[words.len() - 1], from));
        let number = match op {
            FloatOp::Add => left + right,
            FloatOp::Sub => left - right,
            FloatOp::Mul => left * right,
            FloatOp::Div => left / right,
            FloatOp::Rem => left % right,
            FloatOp::Neg => -left,
            FloatOp::Resize => left,
            FloatOp::Compare([less, equal, greater, unordered]) => {
                let holds = match left.partial_cmp(&right) {
                    Some(Ordering::Less) => less,
                    Some(Ordering::Equal) => equal,
                    Some(Ordering::Greater) => greater,
                    None => unordered,
                };
                return Ok(i64::from(holds).into());
            }
            FloatOp::FromInteger { signed } => {
                let top = i128::from(words[0]) << (128 - from);
                let whole = if signed { top >> (128 - from) } else { (top as u128 >> (128 - from)) as i128 };
                if to == 32 { (whole as f32).into() } else { whole as f64 }
            }
            FloatOp::ToInteger { signed } => {
                let fits = !left.is_nan() && range(to, signed).contains(&(left as i128));
                return Ok(if fits { integer(left as i128, to) } else { Value::Undefined });
            }
        };
        Ok(encode(number, to))
    }

    /// Runs the intrinsic on floats whose name follows `llvm.`.
    pub(crate) fn float_intrinsic(
        &mut self,
        name: &str,
        arguments: &[Value],
        shapes: &[Shape],
        returns: Shape,
    ) -> Run<Value> {
        let refusal = || unsupported(&format!("the intrinsic `llvm.{name}`"));
        let (Some(&Shape::Int(bits @ (32 | 64))), Shape::Int(to @ ..=64)) = (shapes.first(), returns) else {
            return Err(refusal());
        };
        let Some(words) = self.known_operands(arguments, bits)? else { return Ok(Value::Undefined) };
        let numbers: Vec<_> = words.iter().map(|&word| decode(word, bits)).collect();
        let number = match (name.split('.').next().unwrap_or(name), &numbers[..]) {
            ("fabs", [number]) => number.abs(),
            ("floor", [number]) => number.floor(),
            ("ceil", [number]) => number.ceil(),
            ("trunc", [number]) => number.trunc(),
            ("round", [number]) => number.round(),
            ("sqrt", [number]) => number.sqrt(),
            ("powi", &[base, _]) if bits == 64 => base.powi(words[1] as i32),
            ("minnum", &[one, two]) => one.min(two),
            ("maxnum", &[one, two]) => one.max(two),
            ("copysign", &[number, sign]) => number.copysign(sign),
            // This may be fused or not. On x86-64 it is not, unless the compiler is told of a newer processor.
            ("fmuladd", &[one, two, more]) if bits == 32 => f64::from((one * two) as f32) + more,
            ("fmuladd", &[one, two, more]) => one * two + more,
            ("is", [_, _]) => return Ok(i64::from(class(words[0], bits) & words[1] != 0).into()),
            (stem @ ("fptosi" | "fptoui"), &[number]) => {
                let range = range(to, stem == "fptosi");
                return Ok(integer((number as i128).clamp(*range.start(), *range.end()), to));
            }
            _ => return Err(refusal()),
        };
        Ok(encode(number, bits))
    }
}
