//! The code of one thread.

use std::ops::Range;

use crate::{Instruction, Op, Pc, Register, Test};

/// A named variable, for messages.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// The register that holds it.
    pub register: Register,
    /// The instructions during which the register holds it.
    pub scope: Range<Pc>,
}

/// A sequential program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Thread {
    /// Such as `Writer` or `P[1]`.
    pub name: String,
    /// Its instructions.
    pub code: Vec<Instruction>,
    /// How many registers it uses. Each starts at 0.
    pub registers: u32,
    /// The names that its registers have in the source.
    pub variables: Vec<Variable>,
    pub(crate) gaps: Vec<crate::layout::Gap>,
}

impl Thread {
    /// The name of the variable that a register holds at `pc`.
    pub fn variable(&self, register: Register, pc: Pc) -> Option<&str> {
        let holds = |v: &&Variable| v.register == register && v.scope.contains(&pc);
        self.variables.iter().find(holds).map(|variable| variable.name.as_str())
    }

    /// For each instruction, and for the end, whether any path through the code leads there.
    pub fn reachable(&self) -> Vec<bool> {
        let mut reached = vec![false; self.code.len() + 1];
        let mut waiting = vec![Pc(0)];
        while let Some(pc) = waiting.pop() {
            if !std::mem::replace(&mut reached[pc.index()], true) {
                waiting.extend(self.code.get(pc.index()).into_iter().flat_map(|at| at.op.successors(pc)));
            }
        }
        reached
    }

    /// For each instruction, whether it lies in a loop that does not count to a fixed end.
    pub fn in_open_loop(&self) -> Vec<bool> {
        let mut inside = vec![false; self.code.len()];
        let mut loop_start = usize::MAX;
        for (pc, instruction) in self.code.iter().enumerate().rev() {
            if let Op::Jump { to, when: Test::Always | Test::Zero(_) | Test::NonZero(_) } = instruction.op {
                loop_start = loop_start.min(to.index());
            }
            inside[pc] = loop_start <= pc;
        }
        inside
    }
}
