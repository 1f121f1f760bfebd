//! Functions with a variable number of arguments.
//!
//! The arguments beyond the named ones are put in a stack slot of the caller's, a word each. A
//! `va_list` says that the registers are used up, so that the compiler's own `va_arg` reads that
//! slot (System V ABI for x86-64, section 3.5.7; AAPCS64, appendix on variable argument lists).

use acquit_lang::Role;
use acquit_llvm::{Call, Operation, Shape};

use super::core::{Evaluator, Run, unsupported};
use crate::ids::{ObjectId, Point};
use crate::value::Value;

impl Evaluator<'_> {
    fn is_x86(&self) -> bool {
        self.world.code.module.triple().is_none_or(|triple| triple.starts_with("x86_64"))
    }

    pub(crate) fn argument_list_size(&self) -> u32 {
        if self.is_x86() { 24 } else { 32 }
    }

    /// The slot for the arguments of a call beyond the `named` ones.
    fn extra_slot(&mut self, point: Point, call: &Call, named: usize) -> Run<ObjectId> {
        let extra = call.arguments.get(named..).unwrap_or_default();
        let is_word = |(shape, _): &(Shape, _)| matches!(shape, Shape::Int(..=64));
        if !extra.iter().all(is_word) || call.copied.iter().any(|&position| position >= named) {
            return Err(unsupported("a variable argument of more than a word"));
        }
        self.argument_slot(point, named, extra.len() as u64 * 8)
    }

    /// Puts in their slot the arguments of the present call beyond the `named` ones.
    pub(crate) fn pass_extra(&mut self, call: &Call, named: usize, arguments: &[Value]) -> Run {
        let slot = self.extra_slot(self.point(), call, named)?;
        self.open_argument_slot(slot)?;
        let extra = call.arguments.iter().zip(arguments).skip(named).zip((0..).step_by(8));
        let pieces = extra.flat_map(|(((shape, _), value), start)| value.placed(start..start + shape.size() as u32));
        let size = arguments.len().saturating_sub(named) as u64 * 8;
        self.store(&slot.address().into(), size, &Value::Bytes(pieces.collect()), Role::Ordinary)
    }

    /// `va_start`.
    pub(crate) fn start_arguments(&mut self, list: &Value) -> Run {
        let (code, frame) = (&self.world.code, self.state.frame());
        let caller = code.context(frame.context).caller.map(|point| (point, code.instruction(point).operation.clone()));
        let Some((point, Operation::Call(call))) = caller else { return Err(unsupported("this use of `va_start`")) };
        let slot = self.extra_slot(point, &call, frame.routine.function.parameters.len())?.address();
        let words = if self.is_x86() { [176 << 32 | 48, slot, 0, 0] } else { [slot, 0, 0, 0] };
        let size = self.argument_list_size();
        let words = words.into_iter().zip((0..size).step_by(8));
        let pieces = words.flat_map(|(word, start)| Value::from(word).placed(start..start + 8));
        self.store(list, size.into(), &Value::Bytes(pieces.collect()), Role::Ordinary)
    }
}
