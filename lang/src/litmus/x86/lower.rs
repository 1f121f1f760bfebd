//! Lowers the threads of an X86 or X86_64 litmus test: their registers, labels and jumps.

use std::collections::BTreeMap;

use ahash::AHashMap;

use super::decode::{Action, Condition, Decoder};
use super::flow::Flow;
use super::operate::Machine;
use super::parser::Column;
use super::registers::{self, Part};
use crate::builder::{Builder, Label};
use crate::layout::Layout;
use crate::litmus::frame::Cell;
use crate::litmus::memory::Memory;
use crate::litmus::types::Type;
use crate::litmus::{Lowered, Setting};
use crate::syntax::Name;
use crate::{BinaryOp, Error, Op, Operand, Order, Pc, Register, Span, Test, Value, Variable};

pub(in crate::litmus) fn lower<'a>(
    columns: &[Column<'a>],
    setting: &Setting<'_, 'a>,
    memory: &mut Memory<'a>,
) -> Result<Vec<Lowered<'a>>, Error> {
    let (architecture, mut lowered) = (memory.architecture, Vec::new());
    let names = registers::names(architecture);
    for (index, column) in columns.iter().enumerate() {
        let cells = setting.initials.iter().map(|initial| initial.cell).chain(setting.observed.iter().copied());
        let symbolic = registers::allocate(index, column, cells, architecture)?;
        let mut decoder = Decoder { memory, symbolic: &symbolic };
        let actions: Vec<_> = column.lines.iter().map(|line| decoder.action(line)).collect::<Result<_, _>>()?;

        let mut builder = Builder::default();
        builder.record_gaps(setting.options);
        for name in names {
            let register = builder.reserve(1);
            builder.variables.push(Variable { name: (*name).to_owned(), register, scope: Pc(0)..Pc(u32::MAX) });
        }
        let machine = Machine::new(&mut builder, memory);
        let mut body = Body { machine, index, symbolic: &symbolic, setting, targets: AHashMap::new() };
        let flow = Flow::new(&actions);
        let starts = body.initialise()?;
        body.code(column, &actions, &flow)?;
        let types = body.observe(&starts, &flow)?;
        let symbolic = symbolic.iter().map(|(&symbol, &rank)| (symbol, names[rank])).collect();
        lowered.push(Lowered { thread: builder.finish(format!("P{index}")), types, symbolic });
    }
    Ok(lowered)
}

struct Target {
    label: Label,
    /// Counts the jumps back to it.
    rounds: Register,
    passed: bool,
}

/// What the initial state says of a register.
#[derive(Clone, Copy, Default)]
struct Start {
    value: Value,
    ty: Option<Type>,
}

struct Body<'a, 'm> {
    machine: Machine<'a, 'm>,
    index: usize,
    symbolic: &'m BTreeMap<&'a str, usize>,
    setting: &'m Setting<'m, 'a>,
    targets: AHashMap<&'a str, Target>,
}

impl<'a> Body<'a, '_> {
    /// The register of this thread that a cell names, if it names one.
    fn own(&self, cell: Cell<'a>) -> Result<Option<(Part, Span)>, Error> {
        let architecture = self.machine.memory.architecture;
        Ok(match cell {
            Cell::Register(owner, name) if owner == self.index => {
                Some((registers::named(name, architecture)?, name.span))
            }
            Cell::Symbolic(name) => {
                let bits = registers::width(architecture);
                self.symbolic.get(name.text).map(|&rank| (Part { rank, bits }, name.span))
            }
            _ => None,
        })
    }

    fn initialise(&mut self) -> Result<Vec<Start>, Error> {
        let mut starts = vec![Start::default(); self.machine.builder.variables.len()];
        for initial in self.setting.initials {
            let Some((Part { rank, bits }, span)) = self.own(initial.cell)? else { continue };
            starts[rank].ty = initial.ty.filter(|&ty| ty != Type::VOID).or(starts[rank].ty);
            if let Some(&constant) = initial.values.first() {
                starts[rank].value = self.machine.memory.value(constant)? as Value;
                let value = self.machine.narrow(starts[rank].value.into(), bits, span)?;
                self.machine.set_register(rank, value, bits, span)?;
            }
        }
        Ok(starts)
    }

    fn code(&mut self, column: &Column<'a>, actions: &[Action<'a>], flow: &Flow<'_, 'a>) -> Result<(), Error> {
        let builder = &mut *self.machine.builder;
        for action in actions {
            if let Action::Label(name) = action {
                let target = Target { label: builder.label(), rounds: builder.register(name.span)?, passed: false };
                if self.targets.insert(name.text, target).is_some() {
                    return Err(Error::new(name.span, format!("the label `{}` is already declared", name.text)));
                }
            }
        }
        let (needed, exit) = (flow.needed_flags(&column.lines)?, builder.label());
        let (mut previous, mut row_end) = (column.heading, column.heading_end);
        for ((line, &action), flags) in column.lines.iter().zip(actions).zip(&needed) {
            let layout = if line.row_end == row_end { Layout::Cell } else { Layout::Row(row_end) };
            self.machine.builder.gap(previous, line.span, layout);
            (previous, row_end) = (line.span, line.row_end);
            let mark = self.machine.builder.mark();
            match action {
                Action::Label(name) => {
                    let target = self.targets.get_mut(name.text).expect("every label has a target");
                    target.passed = true;
                    self.machine.builder.bind(target.label);
                }
                Action::Nothing => {}
                Action::Fence => self.machine.builder.emit(Op::Fence(Order::SeqCst), line.span),
                Action::Return => self.machine.builder.jump(Test::Always, exit, line.span),
                Action::Jump(condition, to) => self.jump(condition, to, line.span)?,
                Action::Operate(operate) => self.machine.operate(operate, flags, line.span)?,
            }
            self.machine.builder.release(mark);
        }
        self.machine.builder.gap(previous, Span { start: previous.end, ..previous }, Layout::Row(row_end));
        self.machine.builder.bind(exit);
        Ok(())
    }

    fn jump(&mut self, condition: Option<Condition>, to: Name<'a>, span: Span) -> Result<(), Error> {
        let unknown = || Error::unknown(to.span, "label", to.text, self.targets.keys().copied());
        let &Target { label, rounds, passed } = self.targets.get(to.text).ok_or_else(unknown)?;
        let not_taken = self.machine.builder.label();
        if let Some(Condition { any_of, negated }) = condition {
            let mut any = Operand::Constant(0);
            for &flag in any_of {
                any = self.machine.builder.compute(BinaryOp::Or, any, self.machine.flag(flag), span)?;
            }
            self.machine.builder.jump(if negated { Test::NonZero(any) } else { Test::Zero(any) }, not_taken, span);
        }
        let builder = &mut *self.machine.builder;
        if let Some(limit) = self.setting.unroll.filter(|_| passed) {
            builder.count_round(rounds, limit, span)?;
        }
        builder.jump(Test::Always, label, span);
        builder.bind(not_taken);
        Ok(())
    }

    /// Converts each observed register to the type in which it is shown, and gives all those types.
    ///
    /// herd7 takes a register that has no type for an `int`, so that `0:rax=-1` holds after
    /// `movl $-1,%eax`. So it is here, wherever that hides none of its bits.
    fn observe(&mut self, starts: &[Start], flow: &Flow<'_, 'a>) -> Result<Vec<Type>, Error> {
        let full = registers::width(self.machine.memory.architecture);
        let mut types = vec![None; starts.len()];
        for &cell in self.setting.observed {
            let Some((Part { rank, bits }, span)) = self.own(cell)? else { continue };
            let (widths, untouched) = flow.last_writes(rank);
            let is_int = !widths.contains(&64) && (!untouched || i32::try_from(starts[rank].value).is_ok());
            let ty = match starts[rank].ty {
                Some(ty) if ty.bits() <= bits => ty,
                Some(ty) => Type::integer(bits, ty.is_signed()),
                None if is_int && !widths.is_empty() => Type::INT,
                None => Type::integer(bits, true),
            };
            match types[rank].replace(ty) {
                Some(known) if known == ty => {}
                Some(_) => return Err(Error::new(span, "this register is asked for at two widths")),
                None if ty == Type::integer(full, true) => {}
                None => {
                    let (builder, register) = (&mut *self.machine.builder, Register::new(rank));
                    let value = ty.narrow(register.into(), builder, span)?;
                    builder.copy(register, value, span);
                }
            }
        }
        Ok(types.into_iter().map(|ty| ty.unwrap_or(Type::INT)).collect())
    }
}
