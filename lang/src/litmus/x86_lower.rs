//! Lowers the threads of an X86 or X86_64 litmus test.

use ahash::AHashMap;

use super::Architecture;
use super::frame::{Cell, Constant, Initial};
use super::memory::Memory;
use super::question::Lowered;
use super::x86_parser::{self, Argument, Indirect, Line, register_names};
use crate::builder::{Builder, Label};
use crate::syntax::Name;
use crate::{Address, BinaryOp, Error, Op, Operand, Options, Order, Pc, Register, Span, Test, UpdateOp, Variable};

#[derive(Clone, Copy)]
enum Meaning {
    Nothing,
    Fence,
    Move,
    Exchange,
    ExchangeAdd,
    Compare,
    Arithmetic(BinaryOp),
    /// `inc` and `dec`.
    Step(BinaryOp),
    /// A jump, if the last result compares so with zero.
    Jump(Option<BinaryOp>),
    Return,
}

fn meaning(mnemonic: &str) -> Option<Meaning> {
    Some(match mnemonic {
        // The two weaker fences order nothing that total store order leaves open.
        "nop" | "nopw" | "endbr64" | "pause" | "lfence" | "sfence" => Meaning::Nothing,
        "mfence" => Meaning::Fence,
        "mov" => Meaning::Move,
        "xchg" => Meaning::Exchange,
        "xadd" => Meaning::ExchangeAdd,
        "cmp" => Meaning::Compare,
        "add" => Meaning::Arithmetic(BinaryOp::Add),
        "sub" => Meaning::Arithmetic(BinaryOp::Sub),
        "and" => Meaning::Arithmetic(BinaryOp::And),
        "or" => Meaning::Arithmetic(BinaryOp::Or),
        "xor" => Meaning::Arithmetic(BinaryOp::Xor),
        "shl" => Meaning::Arithmetic(BinaryOp::Shl),
        "inc" => Meaning::Step(BinaryOp::Add),
        "dec" => Meaning::Step(BinaryOp::Sub),
        "jmp" => Meaning::Jump(None),
        "je" | "jz" => Meaning::Jump(Some(BinaryOp::Eq)),
        "jne" | "jnz" => Meaning::Jump(Some(BinaryOp::Ne)),
        "jl" | "jlt" | "js" => Meaning::Jump(Some(BinaryOp::Lt)),
        "jle" => Meaning::Jump(Some(BinaryOp::Le)),
        "jg" | "jgt" => Meaning::Jump(Some(BinaryOp::Gt)),
        "jge" | "jns" => Meaning::Jump(Some(BinaryOp::Ge)),
        "ret" => Meaning::Return,
        _ => return None,
    })
}

/// What a mnemonic does, and the width that its suffix gives.
fn decode(mnemonic: Name<'_>) -> Result<(Meaning, Option<u32>), Error> {
    let word = mnemonic.text.to_ascii_lowercase();
    let sized = |suffix, bits| Some((meaning(word.strip_suffix(suffix)?)?, Some(bits)));
    let decoded = meaning(&word).map(|meaning| (meaning, None)).or_else(|| sized('l', 32)).or_else(|| sized('q', 64));
    decoded.ok_or_else(|| Error::new(mnemonic.span, format!("the instruction `{}` is not modelled", mnemonic.text)))
}

fn arguments<'l, 'a>(lines: &'l [Line<'a>]) -> impl Iterator<Item = (Argument<'a>, bool)> + 'l {
    let operands = lines.iter().flat_map(|line| match line {
        Line::Instruction { operands, .. } => &operands[..],
        Line::Label(_) => &[],
    });
    let parts = operands.flat_map(|operand| match *operand {
        x86_parser::Operand::Direct(argument) => [Some((argument, false)), None],
        x86_parser::Operand::Memory(Indirect { base, index, .. }) => {
            [Some((base, true)), index.map(|(index, _)| (index, false))]
        }
    });
    parts.flatten()
}

pub(super) fn lower<'a>(
    threads: &[Vec<Line<'a>>],
    initials: &[Initial<'a>],
    memory: &mut Memory<'a>,
    options: &Options,
) -> Result<Vec<Lowered<'a>>, Error> {
    for lines in threads {
        for (argument, dereferenced) in arguments(lines) {
            if let (Argument::Name(name), true) = (argument, dereferenced) {
                memory.declare(name, None, None)?;
            }
        }
    }
    let mut lowered = Vec::new();
    for (index, lines) in threads.iter().enumerate() {
        let mut body = Body::new(lines, memory, options.unroll)?;
        for initial in initials {
            body.initialise(index, initial)?;
        }
        body.builder.record_gaps(options);
        for (index, line) in lines.iter().enumerate() {
            body.line(line)?;
            if let (Line::Instruction { span, .. }, Some(next)) = (line, lines.get(index + 1)) {
                let (Line::Instruction { span: next, .. } | Line::Label(Name { span: next, .. })) = next;
                body.builder.gap(*span, *next);
            }
        }
        body.builder.bind(body.exit);
        let names = register_names(body.memory.architecture);
        let symbolic = body.symbolic.iter().map(|&(symbol, rank)| (symbol, names[rank])).collect();
        lowered.push(Lowered { thread: body.builder.finish(format!("P{index}")), symbolic });
    }
    Ok(lowered)
}

struct Target {
    label: Label,
    /// Counts the jumps back to it.
    rounds: Register,
    passed: bool,
}

struct Body<'a, 'm> {
    builder: Builder,
    memory: &'m mut Memory<'a>,
    symbolic: Vec<(&'a str, usize)>,
    /// Stands for the flags: a value with the sign of the last result or comparison.
    sign: Register,
    targets: AHashMap<&'a str, Target>,
    exit: Label,
    unroll: Option<u32>,
}

/// An operand with its address worked out.
#[derive(Clone, Copy)]
enum Resolved {
    Value(Operand),
    Memory(Address),
}

impl<'a, 'm> Body<'a, 'm> {
    fn new(lines: &[Line<'a>], memory: &'m mut Memory<'a>, unroll: Option<u32>) -> Result<Self, Error> {
        let mut builder = Builder::default();
        let names = register_names(memory.architecture);
        for name in names {
            let register = builder.reserve(1);
            builder.variables.push(Variable { name: (*name).to_owned(), register, scope: Pc(0)..Pc(u32::MAX) });
        }
        let mut free = vec![true; names.len()];
        for (argument, _) in arguments(lines) {
            if let Argument::Register(rank, _) = argument {
                free[rank] = false;
            }
        }
        let mut free = (0..names.len()).filter(|&rank| free[rank]);
        let mut symbolic = Vec::new();
        for (argument, _) in arguments(lines) {
            if let Argument::Symbolic(name) = argument
                && symbolic.iter().all(|&(known, _)| known != name.text)
            {
                symbolic.push((
                    name.text,
                    free.next().ok_or_else(|| Error::new(name.span, "no register is left for this one"))?,
                ));
            }
        }
        let mut targets = AHashMap::new();
        for line in lines {
            if let Line::Label(name) = line {
                let target = Target { label: builder.label(), rounds: builder.register(name.span)?, passed: false };
                if targets.insert(name.text, target).is_some() {
                    return Err(Error::new(name.span, format!("the label `{}` is already declared", name.text)));
                }
            }
        }
        Ok(Self { sign: builder.reserve(1), exit: builder.label(), builder, memory, symbolic, targets, unroll })
    }

    fn symbolic(&self, name: Name<'_>) -> Option<usize> {
        self.symbolic.iter().find(|&&(known, _)| known == name.text).map(|&(_, rank)| rank)
    }

    fn initialise(&mut self, thread: usize, initial: &Initial<'a>) -> Result<(), Error> {
        let architecture = self.memory.architecture;
        let (rank, span) = match initial.cell {
            Cell::Register(owner, name) if owner == thread => {
                let unknown =
                    || Error::unknown(name.span, "register", name.text, register_names(architecture).iter().copied());
                (Some(x86_parser::register(name.text, architecture).ok_or_else(unknown)?.0), name.span)
            }
            Cell::Symbolic(name) => (self.symbolic(name), name.span),
            _ => return Ok(()),
        };
        if let (Some(rank), Some(&value)) = (rank, initial.values.first()) {
            self.builder.copy(Register::new(rank), self.memory.value(value)?.into(), span);
        }
        Ok(())
    }

    fn argument(&mut self, argument: Argument<'a>) -> Result<Operand, Error> {
        Ok(match argument {
            Argument::Immediate(value) => value.into(),
            Argument::Register(rank, _) => Register::new(rank).into(),
            Argument::Symbolic(name) => Register::new(self.symbolic(name).unwrap_or_default()).into(),
            Argument::Name(name) => self.memory.value(Constant::AddressOf(name))?.into(),
        })
    }

    fn resolve(&mut self, operand: x86_parser::Operand<'a>, span: Span) -> Result<Resolved, Error> {
        let Indirect { offset, base, index } = match operand {
            x86_parser::Operand::Direct(argument) => return self.argument(argument).map(Resolved::Value),
            x86_parser::Operand::Memory(indirect) => indirect,
        };
        if let (0, Argument::Name(name), None) = (offset, base, index) {
            return Ok(Resolved::Memory(Address::of(self.memory.cell(name, None)?)));
        }
        let base = self.argument(base)?;
        let mut pointer = self.builder.compute(BinaryOp::Add, base, offset, span)?;
        if let Some((index, scale)) = index {
            let index = self.argument(index)?;
            let scaled = self.builder.compute(BinaryOp::Mul, index, scale, span)?;
            pointer = self.builder.compute(BinaryOp::Add, pointer, scaled, span)?;
        }
        self.memory.dereference(pointer, &mut self.builder, span).map(Resolved::Memory)
    }

    fn read(&mut self, operand: Resolved, bits: u32, span: Span) -> Result<Operand, Error> {
        let value = match operand {
            Resolved::Value(value) => value,
            Resolved::Memory(address) => {
                let target = self.builder.register(span)?;
                self.builder.emit(Op::Load { target, address, order: Order::Acquire }, span);
                target.into()
            }
        };
        self.narrow(value, bits, span)
    }

    fn narrow(&mut self, value: Operand, bits: u32, span: Span) -> Result<Operand, Error> {
        self.builder.compute(BinaryOp::SignExtend, value, i64::from(bits), span)
    }

    fn write(&mut self, operand: Resolved, value: Operand, span: Span) -> Result<(), Error> {
        match operand {
            Resolved::Value(Operand::Register(target)) => self.builder.copy(target, value, span),
            Resolved::Value(Operand::Constant(_)) => return Err(Error::new(span, "a constant cannot be written to")),
            Resolved::Memory(address) => self.builder.emit(Op::Store { address, value, order: Order::Release }, span),
        }
        Ok(())
    }

    /// Applies `op` to an operand, in one step if it is `locked`, and gives the old value.
    fn modify(
        &mut self,
        place: Resolved,
        op: UpdateOp,
        operand: Operand,
        locked: bool,
        bits: u32,
        span: Span,
    ) -> Result<Operand, Error> {
        let atomic = match place {
            Resolved::Memory(address) if locked => Some(address),
            _ => None,
        };
        let old = match atomic {
            Some(address) => {
                let target = self.builder.register(span)?;
                self.builder.emit(Op::Update { target, address, op, operand, order: Order::AcqRel }, span);
                self.narrow(target.into(), bits, span)?
            }
            None => self.read(place, bits, span)?,
        };
        let mut new = operand;
        if let UpdateOp::Fetch(op) = op {
            let result = self.builder.compute(op, old, operand, span)?;
            new = self.narrow(result, bits, span)?;
            self.builder.copy(self.sign, new, span);
        }
        if atomic.is_none() {
            self.write(place, new, span)?;
        }
        Ok(old)
    }

    fn jump(&mut self, test: Option<BinaryOp>, to: Name<'a>, span: Span) -> Result<(), Error> {
        let unknown = || Error::unknown(to.span, "label", to.text, self.targets.keys().copied());
        let &Target { label, rounds, passed } = self.targets.get(to.text).ok_or_else(unknown)?;
        let not_taken = self.builder.label();
        if let Some(op) = test {
            let holds = self.builder.compute(op, self.sign, 0, span)?;
            self.builder.jump(Test::Zero(holds), not_taken, span);
        }
        if let Some(limit) = self.unroll.filter(|_| passed) {
            self.builder.count_round(rounds, limit, span)?;
        }
        self.builder.jump(Test::Always, label, span);
        self.builder.bind(not_taken);
        Ok(())
    }

    fn line(&mut self, line: &Line<'a>) -> Result<(), Error> {
        let &Line::Instruction { locked, mnemonic, ref operands, span } = line else {
            if let Line::Label(name) = line
                && let Some(target) = self.targets.get_mut(name.text)
            {
                target.passed = true;
                self.builder.bind(target.label);
            }
            return Ok(());
        };
        let (meaning, suffix) = decode(mnemonic)?;
        let mark = self.builder.mark();
        match (meaning, &operands[..]) {
            (Meaning::Nothing, _) => {}
            (Meaning::Fence, []) => self.builder.emit(Op::Fence(Order::SeqCst), span),
            (Meaning::Return, []) => self.builder.jump(Test::Always, self.exit, span),
            (Meaning::Jump(test), &[x86_parser::Operand::Direct(Argument::Name(to))]) => self.jump(test, to, span)?,
            _ => {
                let named_width = operands.iter().find_map(|operand| match operand {
                    x86_parser::Operand::Direct(Argument::Register(_, bits)) => Some(*bits),
                    _ => None,
                });
                let default = if self.memory.architecture == Architecture::X86 { 32 } else { 64 };
                let bits = suffix.or(named_width).unwrap_or(default);
                let operands: Vec<_> =
                    operands.iter().map(|&operand| self.resolve(operand, span)).collect::<Result<_, _>>()?;
                self.operate(meaning, &operands, locked, bits, span)?;
            }
        }
        self.builder.release(mark);
        Ok(())
    }

    fn operate(
        &mut self,
        meaning: Meaning,
        operands: &[Resolved],
        locked: bool,
        bits: u32,
        span: Span,
    ) -> Result<(), Error> {
        match (meaning, operands) {
            (Meaning::Move, &[to, from]) => {
                let value = self.read(from, bits, span)?;
                self.write(to, value, span)
            }
            (Meaning::Exchange, &[register @ Resolved::Value(_), place] | &[place, register @ Resolved::Value(_)]) => {
                let value = self.read(register, bits, span)?;
                let old = self.modify(place, UpdateOp::Swap, value, true, bits, span)?;
                self.write(register, old, span)
            }
            (Meaning::ExchangeAdd, &[place, register @ Resolved::Value(_)]) => {
                let value = self.read(register, bits, span)?;
                let old = self.modify(place, UpdateOp::Fetch(BinaryOp::Add), value, locked, bits, span)?;
                self.write(register, old, span)
            }
            (Meaning::Compare, &[left, right]) => {
                let (left, right) = (self.read(left, bits, span)?, self.read(right, bits, span)?);
                let above = self.builder.compute(BinaryOp::Gt, left, right, span)?;
                let below = self.builder.compute(BinaryOp::Lt, left, right, span)?;
                self.builder
                    .emit(Op::Compute { target: self.sign, op: BinaryOp::Sub, left: above, right: below }, span);
                Ok(())
            }
            (Meaning::Arithmetic(op), &[place, operand]) => {
                let value = self.read(operand, bits, span)?;
                self.modify(place, UpdateOp::Fetch(op), value, locked, bits, span).map(drop)
            }
            (Meaning::Step(op), &[place]) => {
                self.modify(place, UpdateOp::Fetch(op), 1.into(), locked, bits, span).map(drop)
            }
            _ => Err(Error::new(span, "these operands do not fit the instruction")),
        }
    }
}
