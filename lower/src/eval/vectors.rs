//! Vectors, which are worked on lane by lane.

use acquit_lang::BinaryOp;
use acquit_llvm::{Arithmetic, Operand, Operation, Shape};

use super::core::{Evaluator, Run, unsupported};
use crate::term::Term;
use crate::value::Value;

fn lane(vector: &Value, position: u32, shape: Shape) -> Value {
    vector.member(position * shape.size() as u32, shape)
}

fn vector(lanes: &[Value], shape: Shape) -> Value {
    let size = shape.size() as u32;
    Value::Bytes((0..).zip(lanes).flat_map(|(at, lane)| lane.placed(at * size..(at + 1) * size)).collect())
}

impl Evaluator<'_> {
    pub(crate) fn on_lanes(&mut self, count: u32, operation: &Operation) -> Run<Value> {
        let inputs = operation.operands().into_iter().map(|operand| self.value(operand)).collect::<Run<Vec<_>>>()?;
        let (mut lanes, mut result) = (Vec::new(), Shape::Int(1));
        for position in 0..count {
            let input = |number: usize, shape| lane(&inputs[number], position, shape);
            lanes.push(match *operation {
                Operation::Binary { op, bits, .. } => {
                    result = Shape::Int(bits);
                    self.binary(op, bits, &input(0, result), &input(1, result))?
                }
                Operation::Compare { predicate, bits, .. } => {
                    self.compare(predicate, bits, &input(0, Shape::Int(bits)), &input(1, Shape::Int(bits)))?
                }
                Operation::Cast { cast, from, to, .. } => {
                    result = to;
                    self.cast(cast, from, to, input(0, from))?
                }
                Operation::Select { shape, .. } => {
                    result = shape;
                    let way = self.select(&input(0, Shape::Int(1)))?;
                    way.map_or(Value::Undefined, |holds| input(if holds { 1 } else { 2 }, shape))
                }
                _ => return Err(unsupported("this operation on vectors")),
            });
        }
        Ok(vector(&lanes, result))
    }

    /// Runs the intrinsic whose name follows `llvm.vector.`, such as `reduce.or.v16i8`.
    pub(crate) fn reduce(&mut self, name: &str, vector: &Value) -> Run<Value> {
        let parsed = || {
            let (op, of) = name.strip_prefix("reduce.")?.split_once(".v")?;
            let ops =
                [("add", Arithmetic::Add), ("and", Arithmetic::And), ("or", Arithmetic::Or), ("xor", Arithmetic::Xor)];
            let (count, bits) = of.split_once('i')?;
            let bits = bits.parse().ok().filter(|bits| [1, 8, 16, 32, 64].contains(bits))?;
            Some((ops.iter().find(|(known, _)| *known == op)?.1, count.parse::<u8>().ok()?, bits))
        };
        let (op, count, bits) = parsed().ok_or_else(|| unsupported(&format!("the intrinsic `llvm.vector.{name}`")))?;
        let mut whole = lane(vector, 0, Shape::Int(bits));
        for position in 1..count.into() {
            whole = self.binary(op, bits, &whole, &lane(vector, position, Shape::Int(bits)))?;
        }
        Ok(whole)
    }

    pub(crate) fn mask(&mut self, count: u32, vector: &Operand) -> Run<Value> {
        let (vector, mut mask) = (self.value(vector)?, Term::Known(0));
        for position in 0..count {
            let Some(bit) = self.number(&lane(&vector, position, Shape::Int(1)), 1)? else {
                return Ok(Value::Undefined);
            };
            mask = mask.apply(BinaryOp::Or, bit.apply(BinaryOp::Shl, i64::from(position)));
        }
        self.result(mask.narrowed(count))
    }

    pub(crate) fn shuffle(
        &mut self,
        count: u32,
        shape: Shape,
        inputs: [&Operand; 2],
        picks: &[Option<u32>],
    ) -> Run<Value> {
        let inputs = [self.value(inputs[0])?, self.value(inputs[1])?];
        let picked = |pick: u32| lane(&inputs[(pick / count) as usize], pick % count, shape);
        Ok(vector(&picks.iter().map(|pick| pick.map_or(Value::Undefined, picked)).collect::<Vec<_>>(), shape))
    }
}
