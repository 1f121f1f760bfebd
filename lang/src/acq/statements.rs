//! Lowers the statements of threads and functions: scopes, control flow and inlining.

use std::collections::BTreeMap;

use ahash::AHashMap;

use super::ast::{Arm, Block, Counter, Expr, ExprKind, Function, Prefix, Statement, StatementKind};
use super::names::{Binding, Globals, declared_twice};
use super::operators::Lowering;
use crate::builder::{Builder, Label};
use crate::layout::Layout;
use crate::syntax::Name;
use crate::{BinaryOp, Error, Op, Operand, Pc, Register, Span, Test, Value, Variable};

#[derive(Clone, Copy)]
pub(super) struct Local<'a> {
    pub(super) name: Name<'a>,
    pub(super) binding: Binding,
    /// Its position in the builder's variables, if it is in a register.
    variable: Option<usize>,
}

/// A label of the source, which may be used before it is seen.
struct Target {
    label: Label,
    seen: bool,
    /// The last variable that is in scope at the label.
    innermost: Option<usize>,
}

/// What belongs to one thread body or one inlined call.
#[derive(Default)]
struct Frame<'a> {
    locals: Vec<Local<'a>>,
    /// Where `continue` and `break` go.
    loops: Vec<(Label, Label)>,
    targets: AHashMap<&'a str, Target>,
    gotos: Vec<(Name<'a>, Pc)>,
    /// Where `return` puts its value, and where it goes.
    exit: Option<(Register, Label)>,
}

/// What the check of one function has found.
pub(super) struct Survey<'a> {
    pub(super) takes_location: Vec<bool>,
    pub(super) calls: Vec<Name<'a>>,
    /// Each parameter that is handed on as it is, with the callee and its position there.
    pub(super) handed_on: Vec<(usize, &'a str, usize)>,
}

pub(super) struct Body<'a, 'g> {
    pub(super) globals: &'g Globals<'a>,
    pub(super) builder: Builder,
    /// Set while a function is checked on its own. Its calls are then only noted.
    pub(super) survey: Option<Survey<'a>>,
    pub(super) explicit_orders: bool,
    /// One for each piece of text, however many threads and calls run it.
    pub(super) warnings: BTreeMap<Span, String>,
    frame: Frame<'a>,
}

impl<'a, 'g> Body<'a, 'g> {
    pub(super) fn new(globals: &'g Globals<'a>) -> Self {
        let (builder, frame) = (Builder::default(), Frame::default());
        Self { globals, builder, survey: None, explicit_orders: false, warnings: BTreeMap::new(), frame }
    }

    pub(super) fn locals(&self) -> &[Local<'a>] {
        &self.frame.locals
    }

    /// Lowers a thread, and gives the variables of its outermost block.
    pub(super) fn thread(
        &mut self,
        body: &Block<'a>,
        index: Option<(Name<'a>, Value)>,
    ) -> Result<Vec<(Name<'a>, Register)>, Error> {
        if let Some((name, value)) = index {
            self.declare(name, Binding::Fixed(value.into()))?;
        }
        self.statements(body)?;
        let outermost = self.frame.locals.iter().filter_map(|local| match local.binding {
            Binding::Variable { register, .. } => Some((local.name, register)),
            _ => None,
        });
        let outermost = outermost.collect();
        self.leave_frame(Frame::default())?;
        Ok(outermost)
    }

    /// Lowers a call, and gives the register that holds its result.
    pub(super) fn inline(
        &mut self,
        function: &Function<'a>,
        arguments: &[Binding],
        span: Span,
    ) -> Result<Register, Error> {
        let (result, end) = (self.builder.register(span)?, self.builder.label());
        let mark = self.builder.mark();
        let caller = std::mem::replace(&mut self.frame, Frame { exit: Some((result, end)), ..Frame::default() });
        for (&parameter, &argument) in function.parameters.iter().zip(arguments) {
            self.declare(parameter, argument)?;
        }
        self.statements(&function.body)?;
        self.builder.copy(result, 0.into(), function.body.close);
        self.builder.bind(end);
        self.builder.release(mark);
        self.leave_frame(caller)?;
        Ok(result)
    }

    fn leave_frame(&mut self, outer: Frame<'a>) -> Result<(), Error> {
        self.close_scope(0);
        let Frame { targets, gotos, .. } = std::mem::replace(&mut self.frame, outer);
        for (name, pc) in gotos {
            let target = &targets[name.text];
            if !target.seen {
                let labels = targets.iter().filter(|(_, target)| target.seen).map(|(&name, _)| name);
                return Err(Error::unknown(name.span, "label", name.text, labels));
            }
            let skipped = target.innermost.map(|variable| &self.builder.variables[variable]);
            if let Some(variable) = skipped.filter(|variable| !variable.scope.contains(&pc)) {
                let message = format!("this `goto` jumps into the scope of `{}`", variable.name);
                return Err(
                    Error::new(name.span, message).help("declare it before the `goto`, or in a block of its own")
                );
            }
        }
        Ok(())
    }

    fn declare(&mut self, name: Name<'a>, mut binding: Binding) -> Result<(), Error> {
        if self.globals.values.contains_key(name.text) || self.locals().iter().any(|local| local.name.text == name.text)
        {
            if name.text != "_" {
                return Err(declared_twice(name).help("names cannot shadow each other"));
            }
            // One `_` is a name like any other, but it can be declared again to drop a value.
            binding = Binding::Dropped;
        }
        let mut variable = None;
        if let Binding::Variable { register, .. } | Binding::Fixed(Operand::Register(register)) = binding {
            let scope = self.builder.here()..self.builder.here();
            variable = Some(self.builder.variables.len());
            self.builder.variables.push(Variable { name: name.text.to_owned(), register, scope });
        }
        self.frame.locals.push(Local { name, binding, variable });
        Ok(())
    }

    /// Ends the scope of all but the first `keep` locals.
    fn close_scope(&mut self, keep: usize) {
        for variable in self.frame.locals.drain(keep..).filter_map(|local| local.variable) {
            self.builder.variables[variable].scope.end = self.builder.here();
        }
    }

    fn block(&mut self, block: &Block<'a>) -> Result<(), Error> {
        let (locals, mark) = (self.frame.locals.len(), self.builder.mark());
        self.statements(block)?;
        self.close_scope(locals);
        self.builder.release(mark);
        Ok(())
    }

    fn statements(&mut self, block: &Block<'a>) -> Result<(), Error> {
        let mut previous = block.open;
        for statement in &block.statements {
            self.builder.gap(previous, statement.span, Layout::Statement);
            self.builder.enter(statement.span)?;
            self.statement(statement)?;
            self.builder.leave();
            previous = statement.span;
        }
        self.builder.gap(previous, block.close, Layout::Statement);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Error> {
        let (span, mark) = (statement.span, self.builder.mark());
        match &statement.kind {
            StatementKind::Let(name, value) => {
                let value = self.value(value)?;
                let register = self.builder.keep(mark, value, span)?;
                return self.declare(*name, Binding::Variable { register, copies_location: false });
            }
            StatementKind::Assign(place, op, value) => self.assign(place, *op, value)?,
            StatementKind::Evaluate(expr) => {
                if let ExprKind::Prefix(Prefix::Negate, inner) = &expr.kind
                    && matches!(inner.kind, ExprKind::Prefix(Prefix::Negate, _))
                {
                    self.warnings.insert(span, "`--` negates twice and changes nothing; write `-= 1`".to_owned());
                }
                self.value(expr)?;
            }
            StatementKind::If(arms, otherwise) => self.conditional(arms, otherwise.as_ref(), span)?,
            StatementKind::Loop(test, body) => self.repeat(test.as_ref(), body)?,
            StatementKind::For(counter, body) => self.count(counter, body)?,
            StatementKind::Await(test) => {
                self.check_retry(test, false);
                let again = self.builder.label();
                self.builder.bind(again);
                self.jump_unless(test, again)?;
            }
            StatementKind::Assume(test) => {
                let value = self.value(test)?;
                self.builder.emit(Op::Assume(value), span);
            }
            StatementKind::Assert(test) | StatementKind::AssertNegated(test) => {
                if matches!(statement.kind, StatementKind::AssertNegated(_)) {
                    let warning = "the `!` after `assert` is a negation here, since more follows its brackets";
                    self.warnings.insert(span, warning.to_owned());
                }
                let value = self.value(test)?;
                self.builder.emit(Op::Assert(value), span);
            }
            StatementKind::Critical(body) => {
                // One step outside and one inside, so that even an empty block is entered.
                self.builder.emit(Op::Nop, span);
                let outer = std::mem::replace(&mut self.builder.critical, true);
                self.builder.emit(Op::Nop, span);
                self.block(body)?;
                self.builder.critical = outer;
            }
            StatementKind::Block(body) => self.block(body)?,
            StatementKind::Break | StatementKind::Continue => {
                let &(next, end) =
                    self.frame.loops.last().ok_or_else(|| Error::new(span, "this is outside any loop"))?;
                let to = if matches!(statement.kind, StatementKind::Break) { end } else { next };
                self.builder.jump(Test::Always, to, span);
            }
            StatementKind::Return(value) => {
                let (result, end) =
                    self.frame.exit.ok_or_else(|| Error::new(span, "`return` is outside any function"))?;
                let value = value.as_ref().map_or(Ok(0.into()), |value| self.value(value))?;
                self.builder.copy(result, value, span);
                self.builder.jump(Test::Always, end, span);
            }
            StatementKind::Label(name) => {
                let innermost = self.locals().iter().rev().find_map(|local| local.variable);
                let target = self.target(*name);
                if std::mem::replace(&mut target.seen, true) {
                    return Err(declared_twice(*name));
                }
                target.innermost = innermost;
                let label = target.label;
                self.builder.bind(label);
                self.builder.emit(Op::Nop, span);
            }
            StatementKind::Goto(name) => {
                let label = self.target(*name).label;
                self.frame.gotos.push((*name, self.builder.here()));
                self.builder.jump(Test::Always, label, span);
            }
        }
        self.builder.release(mark);
        Ok(())
    }

    fn target(&mut self, name: Name<'a>) -> &mut Target {
        let unseen = || Target { label: self.builder.label(), seen: false, innermost: None };
        self.frame.targets.entry(name.text).or_insert_with(unseen)
    }

    fn conditional(&mut self, arms: &[Arm<'a>], otherwise: Option<&Block<'a>>, span: Span) -> Result<(), Error> {
        let end = self.builder.label();
        for (index, Arm { words, test, body }) in arms.iter().enumerate() {
            if let &Some([otherwise, again]) = words {
                self.builder.gap(otherwise, again.to(span), Layout::BeforeBody);
            }
            if matches!(body.statements[..], [Statement { kind: StatementKind::Break, .. }]) {
                self.check_retry(test, false);
            }
            let next = self.builder.label();
            self.jump_unless(test, next)?;
            self.block(body)?;
            if index + 1 < arms.len() || otherwise.is_some() {
                self.builder.jump(Test::Always, end, body.close);
            }
            self.builder.bind(next);
        }
        otherwise.map_or(Ok(()), |body| self.block(body))?;
        self.builder.bind(end);
        Ok(())
    }

    fn repeat(&mut self, test: Option<&Expr<'a>>, body: &Block<'a>) -> Result<(), Error> {
        let (top, end) = (self.builder.label(), self.builder.label());
        self.builder.bind(top);
        if let Some(test) = test {
            self.check_retry(test, true);
            self.jump_unless(test, end)?;
        }
        self.loop_body(body, top, end)?;
        self.builder.jump(Test::Always, top, body.open);
        self.builder.bind(end);
        Ok(())
    }

    fn count(&mut self, counter: &Counter<'a>, body: &Block<'a>) -> Result<(), Error> {
        let (span, locals) = (counter.name.span, self.frame.locals.len());
        let mut bound = |expr| {
            let mark = self.builder.mark();
            let value = self.value(expr)?;
            self.builder.keep(mark, value, span)
        };
        let (index, high) = (bound(&counter.range.low)?, bound(&counter.range.high)?);
        let [top, next, end] = [(); 3].map(|()| self.builder.label());
        let within = if counter.range.inclusive { BinaryOp::Le } else { BinaryOp::Lt };
        let more = self.builder.compute(within, index, high, span)?;
        self.builder.jump(Test::Zero(more), end, span);
        self.declare(counter.name, Binding::Fixed(index.into()))?;
        self.builder.bind(top);
        self.loop_body(body, next, end)?;
        self.builder.bind(next);
        self.close_scope(locals);
        // An inclusive range is tested before the step, which wraps if it ends at the largest value.
        let tested = counter.range.inclusive.then(|| self.builder.compute(BinaryOp::Lt, index, high, span));
        self.builder.emit(Op::Compute { target: index, op: BinaryOp::Add, left: index.into(), right: 1.into() }, span);
        let more = tested.unwrap_or_else(|| self.builder.compute(BinaryOp::Lt, index, high, span))?;
        self.builder.jump(Test::Counting(more), top, span);
        self.builder.bind(end);
        Ok(())
    }

    fn loop_body(&mut self, body: &Block<'a>, next: Label, end: Label) -> Result<(), Error> {
        self.frame.loops.push((next, end));
        self.block(body)?;
        self.frame.loops.pop();
        Ok(())
    }
}
