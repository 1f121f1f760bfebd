//! Questions about final states.

use crate::{Op, Span, Value};

/// A question about a final state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Condition {
    /// Its text.
    pub span: Span,
    /// The positions in [`Program::observables`](crate::Program::observables) of the values that it reads.
    pub inputs: Vec<usize>,
    /// Runs with the inputs in the first registers. It uses no memory and jumps only forward.
    pub(crate) code: Vec<Op>,
    pub(crate) registers: u32,
    pub(crate) result: crate::Operand,
}

impl Condition {
    /// Whether it holds, given a value for each of [`Program::observables`](crate::Program::observables). `None` means that it
    /// divides by zero.
    pub fn holds(&self, state: &[Value]) -> Option<bool> {
        let mut registers = Vec::with_capacity(self.registers as usize);
        registers.extend(self.inputs.iter().map(|&input| state[input]));
        registers.resize(self.registers as usize, 0);
        let mut pc = 0;
        while let Some(&op) = self.code.get(pc) {
            pc += 1;
            match op {
                Op::Copy { target, value } => registers[target.index()] = value.get(&registers),
                Op::Compute { target, op, left, right } => {
                    registers[target.index()] = op.apply(left.get(&registers), right.get(&registers))?;
                }
                Op::Jump { to, when } if when.holds(&registers) => pc = to.index(),
                _ => {}
            }
        }
        Some(self.result.get(&registers) != 0)
    }
}
