//! LLVM's intrinsics.

use acquit_lang::BinaryOp;
use acquit_llvm::{Arithmetic, Predicate, Shape};

use super::core::{Evaluator, Pause, Run, unsupported};
use crate::integers::compute;
use crate::objects::Origin;
use crate::residual::Ending;
use crate::term::Term;
use crate::value::Value;

/// Those that are hints, by the start of their names.
const HINTS: [&str; 11] = [
    "assume",
    "dbg.",
    "experimental.noalias",
    "invariant.",
    "prefetch",
    "sideeffect",
    "donothing",
    "va_end",
    "x86.sse2.pause",
    "aarch64.hint",
    "aarch64.isb",
];

impl Evaluator<'_> {
    /// Runs the intrinsic whose name follows `llvm.`.
    pub(crate) fn intrinsic(
        &mut self,
        name: &str,
        arguments: &[Value],
        shapes: &[Shape],
        returns: Shape,
    ) -> Run<Value> {
        let (stem, rest) = name.split_once('.').unwrap_or((name, ""));
        match (stem, arguments) {
            _ if HINTS.iter().any(|hint| name.starts_with(hint)) => {}
            ("memcpy" | "memmove", [to, from, size, _]) => self.copy(to, from, size)?,
            ("memset", [to, byte, size, _]) => self.fill(to, byte, size)?,
            ("lifetime", [.., address]) => {
                let slot = address.known().and_then(|address| self.world.objects.at(address)).map(|(object, _)| object);
                match slot.filter(|&slot| matches!(self.world.objects.origin(slot), Origin::Stack { .. })) {
                    Some(slot) if rest.starts_with("start") => self.start_life(slot)?,
                    Some(slot) => self.end_lives(&[slot])?,
                    None => {}
                }
            }
            // These bracket the life of an array of variable length.
            ("stacksave", []) => return Ok((self.state.frame().objects.len() as i64).into()),
            ("stackrestore", [saved]) => {
                let (kept, objects) = (self.known(saved)? as usize, self.state.frame().objects.clone());
                self.end_lives(objects.get(kept..).unwrap_or_default())?;
                self.state.frame_mut().objects.truncate(kept);
            }
            ("va_start", [list]) => self.start_arguments(list)?,
            ("va_copy", [to, from]) => self.copy(to, from, &i64::from(self.argument_list_size()).into())?,
            ("threadlocal" | "expect" | "launder" | "strip", [value, ..]) => return Ok(value.clone()),
            ("is", _) if rest.starts_with("constant") => return Ok(0.into()),
            ("objectsize", [_, least, ..]) => return Ok(if least.known() == Some(0) { -1 } else { 0 }.into()),
            ("trap" | "debugtrap" | "ubsantrap", _) => {
                return Err(Pause::End(Ending::Assertion(Some("a trap".to_owned()))));
            }
            ("ptrmask", [pointer, mask]) => return self.binary(Arithmetic::And, 64, pointer, mask),
            ("vector", [vector]) => return self.reduce(rest, vector),
            _ if shapes.first() == Some(&Shape::Int(128)) && rest.ends_with("i128") => {
                return self.on_wide(name, arguments);
            }
            _ if rest.split('.').any(|part| part == "f32" || part == "f64") => {
                return self.float_intrinsic(name, arguments, shapes, returns);
            }
            _ => {
                let (Some(&Shape::Int(bits @ 2..=64)), true) =
                    (shapes.first(), rest.rsplit('.').next().is_some_and(|last| last.starts_with('i')))
                else {
                    return Err(unsupported(&format!("the intrinsic `llvm.{name}`")));
                };
                let mut terms = Vec::new();
                for argument in arguments {
                    let Some(term) = self.number(argument, bits)? else { return Ok(Value::Undefined) };
                    terms.push(term);
                }
                let value = self.on_integers(stem, rest, bits, &terms, returns)?;
                return value.ok_or_else(|| unsupported(&format!("the intrinsic `llvm.{name}`")));
            }
        }
        Ok(Value::Undefined)
    }

    /// Runs an intrinsic on integers of 128 bits.
    fn on_wide(&mut self, name: &str, arguments: &[Value]) -> Run<Value> {
        let (stem, rest) = name.split_once('.').unwrap_or((name, ""));
        // The second argument of these is a flag.
        let count = if matches!(stem, "ctlz" | "cttz" | "abs") { 1 } else { 2 };
        let mut numbers = Vec::new();
        for argument in arguments.iter().take(count) {
            let Some(number) = self.known_wide(argument, 128)? else { return Ok(Value::Undefined) };
            numbers.push(number);
        }
        let (left, right) = (numbers[0], numbers[numbers.len() - 1]);
        let (one, two, signed) =
            (left as u128, right as u128, |(number, overflows): (u128, bool)| (number as i128, overflows));
        let (number, overflows) = match (stem, rest == "sat.i128") {
            ("uadd", true) => (one.saturating_add(two) as i128, false),
            ("usub", true) => (one.saturating_sub(two) as i128, false),
            ("sadd", true) => (left.saturating_add(right), false),
            ("ssub", true) => (left.saturating_sub(right), false),
            ("uadd", _) => signed(one.overflowing_add(two)),
            ("usub", _) => signed(one.overflowing_sub(two)),
            ("umul", _) => signed(one.overflowing_mul(two)),
            ("sadd", _) => left.overflowing_add(right),
            ("ssub", _) => left.overflowing_sub(right),
            ("smul", _) => left.overflowing_mul(right),
            ("ctlz", _) => (one.leading_zeros().into(), false),
            ("cttz", _) => (one.trailing_zeros().into(), false),
            ("ctpop", _) => (one.count_ones().into(), false),
            ("abs", _) => (left.wrapping_abs(), false),
            ("ucmp", _) if rest.starts_with("i8") => return Ok((one.cmp(&two) as i64).into()),
            ("scmp", _) if rest.starts_with("i8") => return Ok((left.cmp(&right) as i64).into()),
            _ => return Err(unsupported(&format!("the intrinsic `llvm.{name}`"))),
        };
        let number = Value::wide(number, 128);
        let is_pair = rest.starts_with("with.overflow");
        Ok(if is_pair { Self::pair(&number, 16, &i64::from(overflows).into(), Shape::Int(8)) } else { number })
    }

    fn on_integers(&mut self, stem: &str, rest: &str, bits: u32, terms: &[Term], returns: Shape) -> Run<Option<Value>> {
        let is_signed = stem.starts_with('s');
        let term = match (stem, terms) {
            ("umin", [left, right]) => left.clone().apply(BinaryOp::UnsignedMin, right.clone()),
            ("umax", [left, right]) => left.clone().apply(BinaryOp::UnsignedMax, right.clone()),
            ("smin", [left, right]) => left.clone().apply(BinaryOp::Min, right.clone()),
            ("smax", [left, right]) => left.clone().apply(BinaryOp::Max, right.clone()),
            ("abs", [value, _]) => {
                value.clone().apply(BinaryOp::Max, compute(Arithmetic::Sub, bits, 0.into(), value.clone()))
            }
            ("ucmp" | "scmp", [left, right]) if returns != Shape::Int(1) => {
                let less = if is_signed { Predicate::Slt } else { Predicate::Ult };
                if self.holds(Predicate::Eq, left.clone(), right.clone())? {
                    Term::Known(0)
                } else {
                    Term::Known(if self.holds(less, left.clone(), right.clone())? { -1 } else { 1 })
                }
            }
            ("uadd" | "sadd" | "usub" | "ssub" | "umul" | "smul", [left, right]) => {
                let (wrapped, overflow) = self.overflowing(&stem[1..], is_signed, bits, left, right)?;
                let (least, most) = if is_signed { (-1 << (bits - 1), !(-1 << (bits - 1))) } else { (0, -1) };
                match overflow {
                    _ if rest.starts_with("with.overflow") => {
                        let flag = Value::from(i64::from(overflow.is_some()));
                        let (size, wrapped) = (bits.div_ceil(8), self.result(wrapped)?);
                        let number = Value::Bytes(wrapped.placed(0..size).into());
                        return Ok(Some(Self::pair(&number, size.next_power_of_two(), &flag, Shape::Int(8))));
                    }
                    _ if !rest.starts_with("sat") => return Ok(None),
                    Some(upwards) => Term::Known(if upwards { most } else { least }),
                    None => wrapped,
                }
            }
            ("fshl" | "fshr", [high, low, count]) if bits.is_power_of_two() => {
                let count = self.known(&Value::Number(count.clone().apply(BinaryOp::And, i64::from(bits) - 1)))?;
                if count == 0 {
                    return Ok(Some(Value::Number(if stem == "fshl" { high.clone() } else { low.clone() })));
                }
                let left = if stem == "fshl" { count } else { i64::from(bits) - count };
                let lower = compute(Arithmetic::LShr, bits, low.clone(), (i64::from(bits) - left).into());
                compute(Arithmetic::Shl, bits, high.clone(), left.into()).apply(BinaryOp::Or, lower)
            }
            ("ctpop" | "ctlz" | "cttz" | "bswap" | "bitreverse", [value, ..]) => {
                let unused = 64 - bits;
                let value = (self.known(&Value::Number(value.clone()))? as u64) << unused;
                let result = match stem {
                    "ctpop" => value.count_ones().into(),
                    "ctlz" => value.leading_zeros().min(bits).into(),
                    "cttz" => (value.trailing_zeros() - unused).into(),
                    "bswap" => value.swap_bytes(),
                    _ => value.reverse_bits(),
                };
                Term::Known(result as i64).narrowed(bits)
            }
            _ => return Ok(None),
        };
        self.result(term).map(Some)
    }

    /// The wrapped result of `add`, `sub` or `mul`, and if it overflows, whether upwards.
    fn overflowing(
        &mut self,
        op: &str,
        is_signed: bool,
        bits: u32,
        left: &Term,
        right: &Term,
    ) -> Run<(Term, Option<bool>)> {
        use BinaryOp::{Add, Eq, Lt, Sub, UnsignedLt};
        let arithmetic = match op {
            "add" => Arithmetic::Add,
            "sub" => Arithmetic::Sub,
            _ => Arithmetic::Mul,
        };
        let wrapped = compute(arithmetic, bits, left.clone(), right.clone());
        let (least, most) = (Term::Known(-1 << (bits - 1)), Term::Known(!(-1 << (bits - 1))));
        let overflow = match (arithmetic, is_signed) {
            (Arithmetic::Add, false) => self.decide(&wrapped, UnsignedLt, left.clone())?.then_some(true),
            (Arithmetic::Sub, false) => self.decide(left, UnsignedLt, right.clone())?.then_some(false),
            (Arithmetic::Add | Arithmetic::Sub, true) => {
                let upwards = self.decide(right, Lt, 0)? == (arithmetic == Arithmetic::Sub);
                let back = if arithmetic == Arithmetic::Add { Sub } else { Add };
                let passes = match upwards {
                    true => self.decide(&most.apply(back, right.clone()), Lt, left.clone())?,
                    false => self.decide(left, Lt, least.apply(back, right.clone()))?,
                };
                passes.then_some(upwards)
            }
            _ if self.decide(right, Eq, 0)? => None,
            (_, true) if self.decide(right, Eq, -1)? => self.decide(left, Eq, least)?.then_some(true),
            _ => {
                let division = if is_signed { Arithmetic::SDiv } else { Arithmetic::UDiv };
                let back = compute(division, bits, wrapped.clone(), right.clone());
                (!self.decide(&back, Eq, left.clone())?).then_some(true)
            }
        };
        Ok((wrapped, overflow))
    }
}
