//! Emits the code of one thread: registers, jumps, constant folding and the limits on size.

use crate::syntax::{Expr, Infix, Prefix};
use crate::{
    BinaryOp, Condition, Error, Instruction, Op, Operand, Pc, Register, Role, Span, Test, Thread, Variable, limits,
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

/// The text before and after a gap between statements, and the instruction that stands for it.
pub(crate) type Gap = ((Span, Span), Pc);

impl Builder {
    /// Makes [`Self::gap`] count, if the options ask for places.
    pub(crate) fn record_gaps(&mut self, options: &crate::Options) {
        self.gaps = options.places.then(Vec::new);
    }

    /// Notes a gap between statements, where a fence could be written.
    pub(crate) fn gap(&mut self, after: Span, before: Span) {
        if let Some(gaps) = &mut self.gaps {
            gaps.push(((after, before), Pc::new(self.code.len())));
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

/// A front end that lowers expressions. The operators are common to all.
pub(crate) trait Lowering<'a>: Sized {
    fn builder(&mut self) -> &mut Builder;

    /// Lowers one node, calling [`Self::value`] for its children.
    fn node(&mut self, expr: &Expr<'a>) -> Result<Operand, Error>;

    /// Applies a strict operator.
    fn binary(&mut self, op: BinaryOp, left: Operand, right: Operand, span: Span) -> Result<Operand, Error> {
        self.builder().compute(op, left, right, span)
    }

    /// Runs `lower` one level deeper, within the limits on depth and size.
    fn deeper<T>(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        let builder = self.builder();
        builder.size += 1;
        if builder.size > limits::INLINED_SIZE {
            return Err(Error::limit(span, "the program is too large once calls are inlined", limits::INLINED_SIZE));
        }
        // One level of the text is up to two here: an expression and the chain around it.
        if builder.depth > 2 * limits::NESTING {
            return Err(Error::limit(span, "nested too deeply once calls are inlined", limits::NESTING));
        }
        builder.depth += 1;
        let result = lower(self)?;
        self.builder().depth -= 1;
        Ok(result)
    }

    /// Emits code for an expression, and says where its value is.
    fn value(&mut self, expr: &Expr<'a>) -> Result<Operand, Error> {
        self.deeper(expr.span, |this| this.node(expr))
    }

    /// Jumps to `to` if the expression is false.
    fn jump_unless(&mut self, test: &Expr<'a>, to: Label) -> Result<(), Error> {
        let mark = self.builder().mark();
        let value = self.value(test)?;
        self.builder().jump(Test::Zero(value), to, test.span);
        self.builder().release(mark);
        Ok(())
    }

    /// Lowers `!`, `-` or `~`.
    fn prefix(&mut self, op: Prefix, inner: &Expr<'a>, span: Span) -> Result<Operand, Error> {
        let value = self.value(inner)?;
        match op {
            Prefix::Negate => self.binary(BinaryOp::Sub, 0.into(), value, span),
            Prefix::Complement => self.binary(BinaryOp::Xor, value, (-1).into(), span),
            _ => self.binary(BinaryOp::Eq, value, 0.into(), span),
        }
    }

    /// Lowers operators of one precedence from the left.
    fn chain(&mut self, first: &Expr<'a>, rest: &[(Infix, Expr<'a>)]) -> Result<Operand, Error> {
        let mark = self.builder().mark();
        let mut left = self.value(first)?;
        for (op, right) in rest {
            let span = first.span.to(right.span);
            if self.builder().mark().0 > mark.0 + 1 {
                left = match left {
                    Operand::Constant(_) => left,
                    Operand::Register(_) => self.builder().keep(mark, left, span)?.into(),
                };
            }
            left = match *op {
                Infix::Strict(op) => {
                    let right = self.value(right)?;
                    self.binary(op, left, right, span)?
                }
                Infix::AndThen => self.short_circuit(left, false, right, span)?,
                Infix::OrElse => self.short_circuit(left, true, right, span)?,
            };
        }
        Ok(left)
    }

    /// `left && right`, or `left || right` if a true operand is `decisive`.
    fn short_circuit(&mut self, left: Operand, decisive: bool, right: &Expr<'a>, span: Span) -> Result<Operand, Error> {
        let end = self.builder().label();
        if let Operand::Constant(left) = left {
            let decided = (left != 0) == decisive;
            if decided {
                self.builder().jump(Test::Always, end, span);
            }
            let right = self.value(right)?;
            self.builder().bind(end);
            return if decided {
                Ok(i64::from(decisive).into())
            } else {
                self.builder().compute(BinaryOp::Ne, right, 0, span)
            };
        }
        let target = self.builder().register(span)?;
        let truth = |value| Op::Compute { target, op: BinaryOp::Ne, left: value, right: 0.into() };
        self.builder().emit(truth(left), span);
        let test = if decisive { Test::NonZero } else { Test::Zero };
        self.builder().jump(test(target.into()), end, span);
        let right = self.value(right)?;
        self.builder().emit(truth(right), span);
        self.builder().bind(end);
        Ok(target.into())
    }
}
