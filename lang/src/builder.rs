//! Emits the code of one thread: registers, jumps, constant folding and the limits on size.

use crate::layout::{Gap, Layout};
use crate::{
    Address, BinaryOp, Condition, Error, Instruction, Op, Operand, Order, Pc, Register, Role, Span, Test, Thread,
    Variable, limits,
};

/// A position to jump to, which need not be known yet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label(Pc);

#[derive(Default)]
pub(crate) struct Builder {
    /// Until `finish`, a jump's target is the number of its label.
    code: Vec<Instruction>,
    labels: Vec<Pc>,
    /// Registers are a stack: those below `top` are in use.
    top: u32,
    registers: u32,
    depth: u32,
    /// The size of everything lowered so far, earlier threads included.
    size: usize,
    pub(crate) variables: Vec<Variable>,
    pub(crate) critical: bool,
    /// The gaps between statements, if they are wanted.
    gaps: Option<Vec<Gap>>,
}

/// An `&&` or `||` whose right operand is being lowered.
pub(crate) struct ShortCircuit {
    end: Label,
    /// Where the result goes. It is missing if a constant on the left leaves it to the right.
    result: Option<Operand>,
}

/// A compare-exchange that says whether it succeeded.
#[derive(Clone, Copy)]
pub(crate) struct Exchange {
    pub(crate) address: Address,
    pub(crate) expected: Operand,
    pub(crate) new: Operand,
    pub(crate) order: Order,
    pub(crate) failure: Order,
    /// Whether it may fail although it reads what it expects.
    pub(crate) weak: bool,
}

impl Builder {
    /// Makes [`Self::gap`] count, if the options ask for places.
    pub(crate) fn record_gaps(&mut self, options: &crate::Options) {
        self.gaps = options.places.then(Vec::new);
    }

    /// Notes a gap between statements, where a fence could be written.
    pub(crate) fn gap(&mut self, after: Span, before: Span, layout: Layout) {
        if let Some(gaps) = &mut self.gaps {
            gaps.push(((after, before, layout), Pc::new(self.code.len())));
            self.emit(Op::Nop, after);
        }
    }

    pub(crate) fn here(&self) -> Pc {
        Pc::new(self.code.len())
    }

    pub(crate) fn emit(&mut self, op: Op, span: Span) {
        self.emit_as(Role::Ordinary, op, span);
    }

    pub(crate) fn emit_as(&mut self, role: Role, op: Op, span: Span) {
        self.size += 1;
        self.code.push(Instruction { op, span, critical: self.critical, role });
    }

    pub(crate) fn label(&mut self) -> Label {
        self.labels.push(Pc::default());
        Label(Pc::new(self.labels.len() - 1))
    }

    /// Makes `label` stand for the next instruction.
    pub(crate) fn bind(&mut self, label: Label) {
        self.labels[label.0.index()] = self.here();
    }

    pub(crate) fn jump(&mut self, when: Test, to: Label, span: Span) {
        let when = match when {
            Test::Zero(Operand::Constant(_)) | Test::NonZero(Operand::Constant(_)) => {
                if !when.holds(&[]) {
                    return;
                }
                Test::Always
            }
            _ => when,
        };
        self.emit(Op::Jump { to: to.0, when }, span);
    }

    pub(crate) fn register(&mut self, span: Span) -> Result<Register, Error> {
        if self.top >= limits::REGISTERS {
            return Err(Error::limit(span, "too many variables at once", limits::REGISTERS));
        }
        Ok(self.reserve(1))
    }

    /// Takes `count` registers, whatever the limit, and gives the first.
    pub(crate) fn reserve(&mut self, count: u32) -> Register {
        self.top += count;
        self.registers = self.registers.max(self.top);
        Register(self.top - count)
    }

    /// The first free register.
    pub(crate) fn mark(&self) -> Register {
        Register(self.top)
    }

    /// Frees every register from `mark` on.
    pub(crate) fn release(&mut self, mark: Register) {
        self.top = mark.0;
    }

    pub(crate) fn copy(&mut self, target: Register, value: Operand, span: Span) {
        if value != target.into() {
            self.emit(Op::Copy { target, value }, span);
        }
    }

    /// Frees the registers from `mark` on, and then moves `value` to the first of them.
    pub(crate) fn keep(&mut self, mark: Register, value: Operand, span: Span) -> Result<Register, Error> {
        self.release(mark);
        let target = self.register(span)?;
        self.copy(target, value, span);
        Ok(target)
    }

    /// Frees what went into `value` since `mark`, so that a long chain of operators needs few registers.
    pub(crate) fn compact(&mut self, mark: Register, value: Operand, span: Span) -> Result<Operand, Error> {
        match value {
            Operand::Register(_) if self.top > mark.0 + 1 => Ok(self.keep(mark, value, span)?.into()),
            _ => Ok(value),
        }
    }

    pub(crate) fn compute(
        &mut self,
        op: BinaryOp,
        left: impl Into<Operand>,
        right: impl Into<Operand>,
        span: Span,
    ) -> Result<Operand, Error> {
        let (left, right) = (left.into(), right.into());
        if let (Operand::Constant(left), Operand::Constant(right)) = (left, right)
            && let Some(value) = op.apply(left, right)
        {
            return Ok(value.into());
        }
        let target = self.register(span)?;
        self.emit(Op::Compute { target, op, left, right }, span);
        Ok(target.into())
    }

    /// Starts `left && ..`, or `left || ..` if a true operand is `decisive`. The code of the right
    /// operand must follow, and then [`Self::close_short_circuit`].
    pub(crate) fn open_short_circuit(
        &mut self,
        left: Operand,
        decisive: bool,
        span: Span,
    ) -> Result<ShortCircuit, Error> {
        let end = self.label();
        let truth = self.compute(BinaryOp::Ne, left, 0, span)?;
        self.jump(if decisive { Test::NonZero(truth) } else { Test::Zero(truth) }, end, span);
        let left_to_the_right = truth == Operand::Constant((!decisive).into());
        Ok(ShortCircuit { end, result: (!left_to_the_right).then_some(truth) })
    }

    pub(crate) fn close_short_circuit(
        &mut self,
        ShortCircuit { end, result }: ShortCircuit,
        right: Operand,
        span: Span,
    ) -> Result<Operand, Error> {
        if let Some(Operand::Register(target)) = result {
            self.emit(Op::Compute { target, op: BinaryOp::Ne, left: right, right: 0.into() }, span);
        }
        self.bind(end);
        result.map_or_else(|| self.compute(BinaryOp::Ne, right, 0, span), Ok)
    }

    /// Gives the registers that hold the value that was read, and whether it was replaced.
    pub(crate) fn compare_exchange(&mut self, exchange: Exchange, span: Span) -> Result<[Register; 2], Error> {
        let Exchange { address, expected, new, order, failure, weak } = exchange;
        let (seen, succeeded) = (self.register(span)?, self.register(span)?);
        let [strong, end] = [(); 2].map(|()| self.label());
        let matches = Op::Compute { target: succeeded, op: BinaryOp::Eq, left: seen.into(), right: expected };
        if weak {
            // Only a spurious failure takes this branch, so that no execution is counted twice.
            self.emit_as(Role::SpuriousFailure, Op::Choose { target: succeeded, low: 0.into(), high: 2.into() }, span);
            self.jump(Test::Zero(succeeded.into()), strong, span);
            self.emit(Op::Load { target: seen, address, order: failure }, span);
            self.emit(matches, span);
            self.emit(Op::Assume(succeeded.into()), span);
            self.copy(succeeded, 0.into(), span);
            self.jump(Test::Always, end, span);
        }
        self.bind(strong);
        self.emit(Op::Cas { target: seen, address, expected, new, order, failure }, span);
        self.emit(matches, span);
        self.bind(end);
        Ok([seen, succeeded])
    }

    /// Goes one level deeper, within the limits on depth and size. [`Self::leave`] comes back.
    pub(crate) fn enter(&mut self, span: Span) -> Result<(), Error> {
        self.size += 1;
        if self.size > limits::INLINED_SIZE {
            return Err(Error::limit(span, "the program is too large once calls are inlined", limits::INLINED_SIZE));
        }
        // One level of the text is up to two here: an expression and the chain around it.
        if self.depth > 2 * limits::NESTING {
            return Err(Error::limit(span, "nested too deeply once calls are inlined", limits::NESTING));
        }
        self.depth += 1;
        Ok(())
    }

    pub(crate) fn leave(&mut self) {
        self.depth -= 1;
    }

    /// Counts a round of a loop in `rounds`, and stops the thread after `limit` of them.
    pub(crate) fn count_round(&mut self, rounds: Register, limit: u32, span: Span) -> Result<(), Error> {
        let mark = self.mark();
        let go_on = self.label();
        let within = self.compute(BinaryOp::Lt, rounds, i64::from(limit), span)?;
        self.jump(Test::NonZero(within), go_on, span);
        self.emit(Op::Cutoff, span);
        self.bind(go_on);
        self.emit(Op::Compute { target: rounds, op: BinaryOp::Add, left: rounds.into(), right: 1.into() }, span);
        self.release(mark);
        Ok(())
    }

    /// Takes the code as a thread, and leaves the builder ready for the next one.
    pub(crate) fn finish(&mut self, name: String) -> Thread {
        let next = Self { size: self.size, gaps: self.gaps.as_ref().map(|_| Vec::new()), ..Self::default() };
        let Self { mut code, labels, registers, variables, gaps, .. } = std::mem::replace(self, next);
        for instruction in &mut code {
            if let Op::Jump { to, .. } = &mut instruction.op {
                *to = labels[to.index()];
            }
        }
        Thread { name, code, registers, variables, gaps: gaps.unwrap_or_default() }
    }

    /// Takes the code as a condition, in which input `k` was written as [`Self::input`] gives it.
    pub(crate) fn finish_condition(&mut self, span: Span, inputs: Vec<usize>, result: Operand) -> Condition {
        let thread = self.finish(String::new());
        let moved = |register: Register| match register.0.checked_sub(limits::REGISTERS) {
            Some(input) => Register(input),
            None => Register(register.0 + inputs.len() as u32),
        };
        let code = thread.code.iter().map(|instruction| instruction.op.map_registers(moved)).collect();
        let result = match result {
            Operand::Register(register) => moved(register).into(),
            constant => constant,
        };
        Condition { span, registers: thread.registers + inputs.len() as u32, inputs, code, result }
    }

    /// Stands for input `k` of a condition, whose inputs are not all known yet.
    pub(crate) fn input(k: usize) -> Operand {
        Register(limits::REGISTERS + k as u32).into()
    }
}
