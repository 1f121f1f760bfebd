//! Lowers the expressions that no thread runs: constants and `forbid` clauses.

use ahash::AHashMap;

use super::ast::{Expr, ExprKind};
use super::names::{Global, Globals};
use super::operators::{Lowering, truth};
use super::orders;
use crate::builder::Builder;
use crate::syntax::Name;
use crate::{Error, LocationId, Observable, Operand, Program, Span, Subject, Value};

impl<'a> Globals<'a> {
    pub(super) fn constant(&self, expr: &Expr<'a>) -> Result<Value, Error> {
        match (Pure { globals: self, builder: Builder::default(), finals: None }).value(expr)? {
            Operand::Constant(value) => Ok(value),
            Operand::Register(_) => Err(Error::new(expr.span, "this constant divides by zero")),
        }
    }
}

/// Adds `forbid` clauses to a program that has all its threads.
pub(super) fn forbid<'a>(clauses: &[Expr<'a>], globals: &Globals<'a>, program: &mut Program) -> Result<(), Error> {
    let known = program.observables.iter().enumerate().map(|(at, o)| (o.name.clone(), at)).collect();
    let mut finals = Finals { program, known, inputs: AHashMap::new() };
    for clause in clauses {
        let mut pure = Pure { globals, builder: Builder::default(), finals: Some(&mut finals) };
        let result = pure.value(clause)?;
        let mut builder = pure.builder;
        let mut inputs: Vec<_> = finals.inputs.drain().collect();
        inputs.sort_unstable_by_key(|&(_, k)| k);
        let inputs = inputs.into_iter().map(|(observable, _)| observable).collect();
        finals.program.forbidden.push(builder.finish_condition(clause.span, inputs, result));
    }
    Ok(())
}

/// The parts of the final state that `forbid` clauses can name.
struct Finals<'p> {
    program: &'p mut Program,
    known: AHashMap<String, usize>,
    /// For each observable that the current clause reads, its number as an input.
    inputs: AHashMap<usize, usize>,
}

impl Finals<'_> {
    fn input(&mut self, observable: usize) -> Operand {
        let next = self.inputs.len();
        Builder::input(*self.inputs.entry(observable).or_insert(next))
    }

    fn location(&mut self, location: LocationId, span: Span) -> Operand {
        let name = self.program.locations[location.index()].name.clone();
        let observables = &mut self.program.observables;
        let observable = *self.known.entry(name.clone()).or_insert_with(|| {
            observables.push(Observable { name, subject: Subject::Location(location), span, listed: true });
            observables.len() - 1
        });
        self.input(observable)
    }

    fn variable(&mut self, name: &str, span: Span) -> Result<Operand, Error> {
        if let Some(&observable) = self.known.get(name) {
            return Ok(self.input(observable));
        }
        let mut error = Error::unknown(span, "variable", name, self.known.keys().map(String::as_str));
        error.help.get_or_insert_with(|| "`forbid` sees the `let` variables of a thread's outermost block".to_owned());
        Err(error)
    }
}

/// Lowers an expression that no thread runs: a constant, or with `finals` a `forbid` clause.
struct Pure<'a, 'g, 'f, 'p> {
    globals: &'g Globals<'a>,
    builder: Builder,
    finals: Option<&'f mut Finals<'p>>,
}

impl<'a> Pure<'a, '_, '_, '_> {
    fn global(&mut self, name: Name<'a>, index: Option<&Expr<'a>>, span: Span) -> Result<Operand, Error> {
        let index = index.map(|index| self.globals.constant(index)).transpose()?;
        match (self.globals.values.get(name.text), &mut self.finals) {
            (Some(&Global::Constant(value)), _) if index.is_none() => Ok(value.into()),
            (Some(Global::Memory(memory)), Some(finals)) => {
                let location = memory.address(name, index.map(Operand::from))?.fixed();
                let location = location.ok_or_else(|| Error::new(span, "this index is out of range"))?;
                Ok(finals.location(location, span))
            }
            (Some(Global::Order(_)), _) => Err(orders::misplaced(span)),
            (Some(_), _) => Err(Error::new(span, "this is not a constant")),
            (None, _) => match truth(name).filter(|_| index.is_none()) {
                Some(value) => Ok(value.into()),
                None => Err(Error::unknown(name.span, "name", name.text, self.globals.values.keys().copied())),
            },
        }
    }
}

impl<'a> Lowering<'a> for Pure<'a, '_, '_, '_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.builder
    }

    fn node(&mut self, expr: &Expr<'a>) -> Result<Operand, Error> {
        match (&expr.kind, &mut self.finals) {
            (&ExprKind::Number(value), _) => Ok(value.into()),
            (ExprKind::Name(name), _) => self.global(*name, None, expr.span),
            (ExprKind::Index(name, index), _) => self.global(*name, Some(index), expr.span),
            (ExprKind::Prefix(op, inner), _) => self.prefix(*op, inner, expr.span),
            (ExprKind::Chain(first, rest), _) => self.chain(first, rest),
            (ExprKind::Field(thread, variable), Some(finals)) => {
                let thread = match &thread.kind {
                    ExprKind::Name(name) => name.text.to_owned(),
                    ExprKind::Index(name, index) => format!("{}[{}]", name.text, self.globals.constant(index)?),
                    _ => return Err(Error::new(thread.span, "expected the name of a thread")),
                };
                finals.variable(&format!("{thread}.{}", variable.text), expr.span)
            }
            (_, Some(_)) => Err(Error::new(expr.span, "`forbid` can only read variables and locations")),
            (_, None) => Err(Error::new(expr.span, "this is not a constant")),
        }
    }
}
