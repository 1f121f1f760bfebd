//! Lowers C's statements, and notes each place between them where a fence could be written.

use super::arithmetic::Term;
use super::ast::{Clauses, Declarator, Expr, ExprKind, Loop, Statement, StatementKind};
use super::body::Body;
use super::expressions::{Effect, effect};
use crate::layout::{Around, Head, Layout};
use crate::{BinaryOp, Error, Order, Span, Test};

impl<'a> Body<'a, '_> {
    pub(super) fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Error> {
        self.statement_in(Around::Block, statement)
    }

    fn statement_in(&mut self, around: Around, statement: &Statement<'a>) -> Result<(), Error> {
        let (span, mark) = (statement.span, self.builder.mark());
        match &statement.kind {
            StatementKind::Empty => {}
            StatementKind::Declare(specifier, declarators) => self.declaration(*specifier, declarators, around)?,
            StatementKind::Assign(place, op, value) => self.assign(place, *op, value)?,
            StatementKind::Evaluate(expr) => drop(self.term(expr)?),
            StatementKind::If(test, then, otherwise) => {
                let (skip, end) = (self.builder.label(), self.builder.label());
                self.jump_unless(test, skip)?;
                self.body(test.span, then)?;
                self.builder.jump(Test::Always, end, test.span);
                self.builder.bind(skip);
                otherwise.as_ref().map_or(Ok(()), |otherwise| self.body(then.span, otherwise))?;
                self.builder.bind(end);
            }
            StatementKind::Loop(repeat) => self.scoped(|this| this.repeat(repeat, span))?,
            StatementKind::Block(statements) => self.scoped(|this| this.block(statements, span))?,
            StatementKind::Break | StatementKind::Continue => {
                let &(next, end) = self.loops.last().ok_or_else(|| Error::new(span, "this is outside any loop"))?;
                let to = if matches!(statement.kind, StatementKind::Break) { end } else { next };
                self.builder.jump(Test::Always, to, span);
            }
            StatementKind::Return => self.builder.jump(Test::Always, self.exit, span),
        }
        self.builder.release(mark);
        Ok(())
    }

    fn block(&mut self, statements: &[Statement<'a>], span: Span) -> Result<(), Error> {
        let mut previous = Span { end: span.start + 1, ..span };
        for statement in statements {
            self.builder.gap(previous, statement.span, Layout::Statement);
            self.statement(statement)?;
            previous = statement.span;
        }
        self.builder.gap(previous, Span { start: span.end - 1, ..span }, Layout::Statement);
        Ok(())
    }

    /// The body of an `if`, an `else` or a loop, which comes after `lead`.
    fn body(&mut self, lead: Span, body: &Statement<'a>) -> Result<(), Error> {
        match body.kind {
            StatementKind::Block(_) => self.statement(body)?,
            StatementKind::Empty => self.builder.gap(lead, body.span, Layout::Empty),
            _ => {
                self.builder.gap(lead, body.span, Layout::BeforeBody);
                self.scoped(|this| this.statement_in(Around::Body(body.span), body))?;
                self.builder.gap(body.span, end_of(body.span), Layout::AfterBody);
            }
        }
        Ok(())
    }

    fn declaration(&mut self, specifier: Span, declarators: &[Declarator<'a>], around: Around) -> Result<(), Error> {
        for declarator in declarators {
            if let Some(comma) = declarator.comma {
                self.builder.gap(comma, declarator.span, Layout::Split { specifier, around });
            }
            self.declare(declarator)?;
        }
        Ok(())
    }

    fn assign(&mut self, place: &Expr<'a>, op: Option<BinaryOp>, value: &Expr<'a>) -> Result<(), Error> {
        let span = Span { start: place.span.start.min(value.span.start), end: place.span.end.max(value.span.end) };
        let mut term = self.term(value)?;
        if let ExprKind::Name(name) = place.kind {
            if let Some(op) = op {
                let old = self.name(name)?;
                term = self.binary(op, old, term, span)?;
            }
            let value = self.settle(term, value.span)?;
            return self.set(name, value, span);
        }
        let reference = self.place(place)?;
        if let Some(op) = op {
            let old = self.load(reference, Order::NonAtomic, place.span)?;
            term = self.binary(op, Term::Plain(old), term, span)?;
        }
        let value = self.settle(term, value.span)?;
        self.store(reference, value, Order::NonAtomic, span)
    }

    fn repeat(&mut self, repeat: &Loop<'a>, whole: Span) -> Result<(), Error> {
        let span = repeat.keyword;
        repeat.clauses.as_ref().map_or(Ok(()), |clauses| self.loop_start(clauses, whole))?;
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
        self.body(span, &repeat.body)?;
        self.loops.pop();
        self.builder.bind(next);
        repeat.clauses.as_ref().map_or(Ok(()), |clauses| self.loop_step(clauses))?;
        self.builder.jump(Test::Always, top, span);
        self.builder.bind(end);
        Ok(())
    }

    fn loop_start(&mut self, clauses: &Clauses<'a>, whole: Span) -> Result<(), Error> {
        let [declaration @ Statement { kind: StatementKind::Declare(..), span }] = &clauses.start[..] else {
            return self.clauses(&clauses.start);
        };
        let head = Head { whole, declaration: span.to(clauses.marks[0]) };
        self.statement_in(Around::For(head), declaration)?;
        self.builder.gap(head.declaration, end_of(head.declaration), Layout::AfterDeclaration(head));
        Ok(())
    }

    /// `continue` skips the end of the body, so the start of the step is a place of its own.
    fn loop_step(&mut self, Clauses { step, marks: [_, semicolon, close], .. }: &Clauses<'a>) -> Result<(), Error> {
        match step.first() {
            Some(first) => self.builder.gap(*semicolon, first.span, Layout::BeforeClause),
            None => self.builder.gap(*semicolon, *close, Layout::Empty),
        }
        self.clauses(step)
    }

    fn clauses(&mut self, clauses: &[Statement<'a>]) -> Result<(), Error> {
        for clause in clauses {
            self.statement(clause)?;
            self.builder.gap(clause.span, end_of(clause.span), Layout::AfterClause);
        }
        Ok(())
    }
}

fn end_of(span: Span) -> Span {
    Span { start: span.end, ..span }
}

/// Whether a loop has the form `for (..; i < 5; i++)`: its test reads no memory, and compares a
/// variable that its step changes without reading any.
fn counts(repeat: &Loop<'_>) -> bool {
    let (Some(test), Some(clauses)) = (&repeat.test, &repeat.clauses) else { return false };
    let ExprKind::Chain(first, _) = &test.kind else { return false };
    let ExprKind::Name(tested) = first.kind else { return false };
    let steps_it = |clause: &Statement<'_>| match &clause.kind {
        StatementKind::Assign(Expr { kind: ExprKind::Name(stepped), .. }, _, value) => {
            stepped.text == tested.text && effect(value) == Effect::None
        }
        _ => false,
    };
    effect(test) == Effect::None && clauses.step.iter().any(steps_it)
}
