//! Lowers the threads of a C litmus test, with the meaning that herd7 gives them.

use ahash::AHashMap;

use super::c_parser::{Loop, Statement, Thread};
use super::frame::{Cell, Constant, Initial};
use super::memory::{Memory, wrap_of};
use super::question::Lowered;
use crate::builder::{Builder, Label, Lowering};
use crate::syntax::{Expr, ExprKind, Infix, Name, Prefix};
use crate::{
    Address, BinaryOp, Error, Op, Operand, Options, Order, Pc, Register, Role, Span, Test, UpdateOp, Variable, Wrap,
};

const ORDERS: [(&str, Order); 6] = [
    ("memory_order_relaxed", Order::Relaxed),
    ("memory_order_consume", Order::Consume),
    ("memory_order_acquire", Order::Acquire),
    ("memory_order_release", Order::Release),
    ("memory_order_acq_rel", Order::AcqRel),
    ("memory_order_seq_cst", Order::SeqCst),
];

#[derive(Clone, Copy)]
enum Atomic {
    Load,
    Store,
    Update(UpdateOp),
    Cas { weak: bool },
}

/// Each also has a form with `_explicit`, which takes its orders as last arguments.
const ATOMICS: [(&str, Atomic); 10] = [
    ("atomic_load", Atomic::Load),
    ("atomic_store", Atomic::Store),
    ("atomic_exchange", Atomic::Update(UpdateOp::Swap)),
    ("atomic_fetch_add", Atomic::Update(UpdateOp::Fetch(BinaryOp::Add))),
    ("atomic_fetch_sub", Atomic::Update(UpdateOp::Fetch(BinaryOp::Sub))),
    ("atomic_fetch_and", Atomic::Update(UpdateOp::Fetch(BinaryOp::And))),
    ("atomic_fetch_or", Atomic::Update(UpdateOp::Fetch(BinaryOp::Or))),
    ("atomic_fetch_xor", Atomic::Update(UpdateOp::Fetch(BinaryOp::Xor))),
    ("atomic_compare_exchange_strong", Atomic::Cas { weak: false }),
    ("atomic_compare_exchange_weak", Atomic::Cas { weak: true }),
];

pub(super) fn lower<'a>(
    threads: &[Thread<'a>],
    initials: &[Initial<'a>],
    memory: &mut Memory<'a>,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Vec<Lowered<'a>>, Error> {
    let typed: ahash::AHashSet<_> = initials
        .iter()
        .filter_map(|initial| match initial.cell {
            Cell::Location(name, _) if !initial.type_words.is_empty() => Some(name.text),
            _ => None,
        })
        .collect();
    for (type_words, name) in threads.iter().flat_map(|thread| &thread.parameters) {
        let location = memory.declare(*name, None, None)?;
        if let Some(wrap) = wrap_of(type_words).filter(|_| !typed.contains(name.text)) {
            memory.locations[location.index()].wrap = wrap;
        }
    }
    let narrow = memory.locations.iter().all(|location| matches!(location.wrap, Wrap::Signed(_)));
    let mut lowered = Vec::new();
    let mut builder = Builder::default();
    builder.record_gaps(options);
    for (index, thread) in threads.iter().enumerate() {
        let exit = builder.label();
        let mut body = Body {
            builder,
            memory,
            locals: AHashMap::new(),
            loops: Vec::new(),
            exit,
            narrow,
            unroll: options.unroll,
            unordered: false,
        };
        for initial in initials {
            if let (Cell::Register(owner, name), Some(&value)) = (initial.cell, initial.values.first())
                && owner == index
            {
                let (register, value) = (body.declare(name, None)?, body.memory.value(value)?);
                body.builder.copy(register, value.into(), name.span);
            }
        }
        body.declare_all(&thread.body)?;
        body.statement(&thread.body)?;
        body.builder.bind(exit);
        if body.unordered {
            warnings.push(format!(
                "P{index} has accesses in both operands of one operator, which herd7 leaves unordered; here plain and \
                 relaxed loads go first, and otherwise the left operand"
            ));
        }
        builder = body.builder;
        lowered.push(Lowered { thread: builder.finish(format!("P{index}")), symbolic: Vec::new() });
    }
    Ok(lowered)
}

struct Body<'a, 'm> {
    builder: Builder,
    memory: &'m mut Memory<'a>,
    /// As in herd7, a variable lives as long as its thread, whatever block declares it.
    locals: AHashMap<&'a str, (Register, Option<Wrap>)>,
    /// Where `continue` and `break` go.
    loops: Vec<(Label, Label)>,
    exit: Label,
    /// Whether arithmetic is on `int`, because nothing in the test is wider.
    narrow: bool,
    unroll: Option<u32>,
    unordered: bool,
}

/// How strongly an expression touches memory.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    None,
    WeakLoads,
    Other,
}

fn effect(expr: &Expr<'_>) -> Effect {
    match &expr.kind {
        ExprKind::Prefix(Prefix::Dereference, inner) | ExprKind::Index(_, inner) => {
            effect(inner).max(Effect::WeakLoads)
        }
        ExprKind::Prefix(_, inner) => effect(inner),
        ExprKind::Chain(first, rest) => rest.iter().map(|(_, part)| effect(part)).fold(effect(first), Effect::max),
        ExprKind::Call(name, arguments) => match (name.text, &arguments[..]) {
            ("atomic_load_explicit", [pointer, order]) if memory_order(order).is_ok_and(|order| !order.acquires()) => {
                effect(pointer).max(Effect::WeakLoads)
            }
            _ => Effect::Other,
        },
        _ => Effect::None,
    }
}

fn memory_order(expr: &Expr<'_>) -> Result<Order, Error> {
    let ExprKind::Name(name) = expr.kind else { return Err(Error::new(expr.span, "expected a memory order")) };
    let known = ORDERS.iter().find(|(text, _)| *text == name.text).map(|&(_, order)| order);
    known.ok_or_else(|| Error::unknown(name.span, "memory order", name.text, ORDERS.map(|(text, _)| text)))
}

impl<'a> Lowering<'a> for Body<'a, '_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.builder
    }

    fn binary(&mut self, op: BinaryOp, left: Operand, right: Operand, span: Span) -> Result<Operand, Error> {
        let result = self.builder.compute(op, left, right, span)?;
        if self.narrow && op.grows() {
            self.builder.compute(BinaryOp::SignExtend, result, 32, span)
        } else {
            Ok(result)
        }
    }

    fn node(&mut self, expr: &Expr<'a>) -> Result<Operand, Error> {
        let span = expr.span;
        match &expr.kind {
            &ExprKind::Number(value) => Ok(value.into()),
            ExprKind::Name(name) => self.name(*name),
            ExprKind::Prefix(Prefix::Dereference, _) | ExprKind::Index(..) => {
                let address = self.place(expr)?;
                self.load(address, Order::NonAtomic, span)
            }
            ExprKind::Prefix(Prefix::AddressOf, inner) => match &inner.kind {
                ExprKind::Prefix(Prefix::Dereference, pointer) => self.value(pointer),
                ExprKind::Index(name, index) => {
                    let (base, index) = (self.name(*name)?, self.value(index)?);
                    self.builder.compute(BinaryOp::Add, base, index, span)
                }
                _ => Err(Error::new(span, "a variable's address can only be the `expected` of a compare-exchange")),
            },
            ExprKind::Prefix(op, inner) => self.prefix(*op, inner, span),
            ExprKind::Chain(first, rest) => {
                let strict = matches!(rest[0].0, Infix::Strict(_));
                let touching =
                    rest.iter().map(|(_, part)| part).chain([&**first]).filter(|part| effect(part) > Effect::None);
                self.unordered |= strict && touching.count() > 1;
                match &rest[..] {
                    // Taken first, a load that does not synchronise is as free as if it were unordered.
                    [(Infix::Strict(op), second)]
                        if (effect(first), effect(second)) == (Effect::Other, Effect::WeakLoads) =>
                    {
                        let (right, left) = (self.value(second)?, self.value(first)?);
                        self.binary(*op, left, right, span)
                    }
                    _ => self.chain(first, rest),
                }
            }
            ExprKind::Call(name, arguments) => self.call(*name, arguments, span),
            _ => Err(Error::new(span, "this is not a C expression")),
        }
    }
}

impl<'a> Body<'a, '_> {
    fn declare(&mut self, name: Name<'a>, wrap: Option<Wrap>) -> Result<Register, Error> {
        if let Some(&(register, _)) = self.locals.get(name.text) {
            return Ok(register);
        }
        let register = self.builder.register(name.span)?;
        self.locals.insert(name.text, (register, wrap));
        self.builder.variables.push(Variable { name: name.text.to_owned(), register, scope: Pc(0)..Pc(u32::MAX) });
        Ok(register)
    }

    fn declare_all(&mut self, statement: &Statement<'a>) -> Result<(), Error> {
        match statement {
            Statement::Declare(type_words, variables) => {
                let wrap = wrap_of(type_words);
                self.narrow &= wrap != Some(Wrap::None);
                variables.iter().try_for_each(|(name, _)| self.declare(*name, wrap).map(drop))
            }
            Statement::Assign(Expr { kind: ExprKind::Name(name), .. }, ..) => self.declare(*name, None).map(drop),
            Statement::If(_, arms) => arms.iter().try_for_each(|arm| self.declare_all(arm)),
            Statement::Loop(repeat) => {
                repeat.step.iter().chain([&repeat.body]).try_for_each(|part| self.declare_all(part))
            }
            Statement::Block(statements) => statements.iter().try_for_each(|statement| self.declare_all(statement)),
            _ => Ok(()),
        }
    }

    fn name(&mut self, name: Name<'a>) -> Result<Operand, Error> {
        match (self.locals.get(name.text), name.text) {
            (Some(&(register, _)), _) => Ok(register.into()),
            _ if self.memory.address(name.text, 0.into()).is_some() => {
                Ok(self.memory.value(Constant::AddressOf(name))?.into())
            }
            (None, "true") => Ok(1.into()),
            (None, "false" | "NULL") => Ok(0.into()),
            (None, _) => {
                let locations = self.memory.locations.iter().map(|location| location.name.as_str());
                Err(Error::unknown(name.span, "name", name.text, self.locals.keys().copied().chain(locations)))
            }
        }
    }

    /// The address of `*pointer` or `name[index]`.
    fn place(&mut self, expr: &Expr<'a>) -> Result<Address, Error> {
        match &expr.kind {
            ExprKind::Prefix(Prefix::Dereference, pointer) => self.pointee(pointer),
            ExprKind::Index(name, index) => {
                let index = self.value(index)?;
                self.indexed(*name, index)
            }
            _ => Err(Error::new(expr.span, "expected a variable or a location")),
        }
    }

    fn indexed(&mut self, name: Name<'a>, index: Operand) -> Result<Address, Error> {
        if let Some(address) = self.memory.address(name.text, index).filter(|_| !self.locals.contains_key(name.text)) {
            return Ok(address);
        }
        let base = self.name(name)?;
        let pointer = self.builder.compute(BinaryOp::Add, base, index, name.span)?;
        self.memory.dereference(pointer, &mut self.builder, name.span)
    }

    fn pointee(&mut self, pointer: &Expr<'a>) -> Result<Address, Error> {
        match &pointer.kind {
            ExprKind::Name(name) => self.indexed(*name, 0.into()),
            ExprKind::Prefix(Prefix::AddressOf, place) => self.place(place),
            _ => {
                let value = self.value(pointer)?;
                self.memory.dereference(value, &mut self.builder, pointer.span)
            }
        }
    }

    fn load(&mut self, address: Address, order: Order, span: Span) -> Result<Operand, Error> {
        let target = self.builder.register(span)?;
        self.builder.emit(Op::Load { target, address, order }, span);
        Ok(target.into())
    }

    fn call(&mut self, name: Name<'a>, arguments: &[Expr<'a>], span: Span) -> Result<Operand, Error> {
        match (name.text, arguments) {
            ("atomic_thread_fence", [order]) => self.builder.emit(Op::Fence(memory_order(order)?), span),
            ("assert", [test]) => {
                let value = self.value(test)?;
                self.builder.emit(Op::Assert(value), span);
            }
            _ => return self.atomic(name, arguments, span),
        }
        Ok(0.into())
    }

    fn atomic(&mut self, name: Name<'a>, arguments: &[Expr<'a>], span: Span) -> Result<Operand, Error> {
        let short = name.text.strip_suffix("_explicit");
        let Some(&(_, atomic)) = ATOMICS.iter().find(|(text, _)| *text == short.unwrap_or(name.text)) else {
            return Err(Error::new(name.span, format!("the function `{}` is not modelled", name.text))
                .help("C litmus tests can use C11's atomic loads, stores, read-modify-writes and fences"));
        };
        let (operands, order_count) = match atomic {
            Atomic::Load => (1, 1),
            Atomic::Store | Atomic::Update(_) => (2, 1),
            Atomic::Cas { .. } => (3, 2),
        };
        let wanted = operands + short.map_or(0, |_| order_count);
        if arguments.len() != wanted {
            return Err(Error::new(
                name.span,
                format!("`{}` takes {wanted} arguments, but is given {}", name.text, arguments.len()),
            ));
        }
        let nth_order = |n| arguments.get(operands + n).map_or(Ok(Order::SeqCst), memory_order);
        let (address, order) = (self.pointee(&arguments[0])?, nth_order(0)?);
        match atomic {
            Atomic::Load => self.load(address, order, span),
            Atomic::Store => {
                let value = self.value(&arguments[1])?;
                self.builder.emit(Op::Store { address, value, order }, span);
                Ok(0.into())
            }
            Atomic::Update(op) => {
                let (operand, target) = (self.value(&arguments[1])?, self.builder.register(span)?);
                self.builder.emit(Op::Update { target, address, op, operand, order }, span);
                Ok(target.into())
            }
            Atomic::Cas { weak } => self.compare_exchange(address, [order, nth_order(1)?], weak, arguments, span),
        }
    }

    /// Reads `*expected` with a plain load, and on failure writes what it saw there.
    fn compare_exchange(
        &mut self,
        address: Address,
        [order, failure]: [Order; 2],
        weak: bool,
        arguments: &[Expr<'a>],
        span: Span,
    ) -> Result<Operand, Error> {
        let local = match &arguments[1].kind {
            ExprKind::Prefix(Prefix::AddressOf, inner) => match inner.kind {
                ExprKind::Name(name) => self.locals.get(name.text).map(|&(register, _)| register),
                _ => None,
            },
            _ => None,
        };
        let holder = match local {
            Some(register) => Ok(register),
            None => Err(self.pointee(&arguments[1])?),
        };
        let expected = match holder {
            Ok(register) => register.into(),
            Err(address) => self.load(address, Order::NonAtomic, arguments[1].span)?,
        };
        let new = self.value(&arguments[2])?;
        let (seen, succeeded) = (self.builder.register(span)?, self.builder.register(span)?);
        let [strong, failed, end] = [(); 3].map(|()| self.builder.label());
        let matches = Op::Compute { target: succeeded, op: BinaryOp::Eq, left: seen.into(), right: expected };
        if weak {
            // Only a spurious failure takes this branch, so that no execution is counted twice.
            self.builder.emit_as(
                Role::SpuriousFailure,
                Op::Choose { target: succeeded, low: 0.into(), high: 2.into() },
                span,
            );
            self.builder.jump(Test::Zero(succeeded.into()), strong, span);
            self.builder.emit(Op::Load { target: seen, address, order: failure }, span);
            self.builder.emit(matches, span);
            self.builder.emit(Op::Assume(succeeded.into()), span);
            self.builder.copy(succeeded, 0.into(), span);
            self.builder.jump(Test::Always, failed, span);
        }
        self.builder.bind(strong);
        self.builder.emit(Op::Cas { target: seen, address, expected, new, order, failure }, span);
        self.builder.emit(matches, span);
        self.builder.jump(Test::NonZero(succeeded.into()), end, span);
        self.builder.bind(failed);
        match holder {
            Ok(register) => self.builder.copy(register, seen.into(), span),
            Err(address) => self.builder.emit(Op::Store { address, value: seen.into(), order: Order::NonAtomic }, span),
        }
        self.builder.bind(end);
        Ok(succeeded.into())
    }

    fn set(&mut self, name: Name<'a>, value: Operand, span: Span) -> Result<(), Error> {
        let (register, wrap) = self.locals[name.text];
        let value = match wrap {
            Some(Wrap::Signed(32)) if self.narrow => value,
            Some(Wrap::Signed(bits)) => self.builder.compute(BinaryOp::SignExtend, value, i64::from(bits), span)?,
            Some(Wrap::Modulo(modulus)) => self.builder.compute(BinaryOp::Rem, value, modulus, span)?,
            _ => value,
        };
        self.builder.copy(register, value, span);
        Ok(())
    }

    fn assign(&mut self, place: &Expr<'a>, op: Option<BinaryOp>, value: &Expr<'a>) -> Result<(), Error> {
        let span = Span { start: place.span.start.min(value.span.start), end: place.span.end.max(value.span.end) };
        let mut value = self.value(value)?;
        if let ExprKind::Name(name) = place.kind {
            if let Some(op) = op {
                let old = self.name(name)?;
                value = self.binary(op, old, value, span)?;
            }
            return self.set(name, value, span);
        }
        let address = self.place(place)?;
        if let Some(op) = op {
            let old = self.load(address, Order::NonAtomic, place.span)?;
            value = self.binary(op, old, value, span)?;
        }
        self.builder.emit(Op::Store { address, value, order: Order::NonAtomic }, span);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Error> {
        let mark = self.builder.mark();
        match statement {
            Statement::Declare(_, variables) => {
                for (name, value) in variables {
                    if let Some(value) = value {
                        let value = self.value(value)?;
                        self.set(*name, value, name.span)?;
                    }
                }
            }
            Statement::Assign(place, op, value) => self.assign(place, *op, value)?,
            Statement::Evaluate(expr) => drop(self.value(expr)?),
            Statement::If(test, arms) => {
                let (otherwise, end) = (self.builder.label(), self.builder.label());
                self.jump_unless(test, otherwise)?;
                self.statement(&arms[0])?;
                self.builder.jump(Test::Always, end, test.span);
                self.builder.bind(otherwise);
                self.statement(&arms[1])?;
                self.builder.bind(end);
            }
            Statement::Loop(repeat) => self.repeat(repeat)?,
            Statement::Block(statements) => statements.iter().try_for_each(|statement| self.statement(statement))?,
            &Statement::Break(span) | &Statement::Continue(span) => {
                let &(next, end) = self.loops.last().ok_or_else(|| Error::new(span, "this is outside any loop"))?;
                self.builder.jump(
                    Test::Always,
                    if matches!(statement, Statement::Break(_)) { end } else { next },
                    span,
                );
            }
            &Statement::Gap(after, before) => self.builder.gap(after, before),
            &Statement::Return(span) => self.builder.jump(Test::Always, self.exit, span),
        }
        self.builder.release(mark);
        Ok(())
    }

    fn repeat(&mut self, repeat: &Loop<'a>) -> Result<(), Error> {
        let span = repeat.span;
        let [top, body, next, end] = [(); 4].map(|()| self.builder.label());
        // herd7 has no `for`, so one that counts is run to its end rather than cut off.
        let limit = self.unroll.filter(|_| !counts(repeat));
        let rounds = self.builder.keep(self.builder.mark(), 0.into(), span)?;
        if !repeat.tests_first {
            self.builder.jump(Test::Always, body, span);
        }
        self.builder.bind(top);
        repeat.test.as_ref().map_or(Ok(()), |test| self.jump_unless(test, end))?;
        self.builder.bind(body);
        limit.map_or(Ok(()), |limit| self.builder.count_round(rounds, limit, span))?;
        self.loops.push((next, end));
        self.statement(&repeat.body)?;
        self.loops.pop();
        self.builder.bind(next);
        repeat.step.as_ref().map_or(Ok(()), |step| self.statement(step))?;
        self.builder.jump(Test::Always, top, span);
        self.builder.bind(end);
        Ok(())
    }
}

/// Whether a loop has the form `for (..; i < 5; i++)`: its test reads no memory, and compares the
/// variable that its step changes.
fn counts(repeat: &Loop<'_>) -> bool {
    let (Some(test), Some(Statement::Assign(place, ..))) = (&repeat.test, &repeat.step) else { return false };
    let (ExprKind::Chain(first, _), ExprKind::Name(stepped)) = (&test.kind, &place.kind) else { return false };
    effect(test) == Effect::None && matches!(first.kind, ExprKind::Name(tested) if tested.text == stepped.text)
}
