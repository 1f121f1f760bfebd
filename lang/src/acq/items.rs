//! Lowers the items of an `.acq` file: constants, memory, threads and `forbid` clauses.

use ahash::AHashMap;

use super::ast::{Declaration, Expr, ExprKind, File, Function, ThreadItem};
use super::operators::Lowering;
use super::statements::{Body, Calls};
use crate::builder::Builder;
use crate::syntax::Name;
use crate::{
    Address, Error, Location, LocationId, Observable, Operand, Options, Program, Source, Span, Subject, ThreadId,
    Value, Wrap, limits,
};

#[derive(Clone, Copy)]
pub(super) struct Memory {
    base: LocationId,
    /// `None` for a single location.
    length: Option<u32>,
    pub(super) atomic: bool,
}

impl Memory {
    /// The address of `name[index]`, or of `name` alone.
    pub(super) fn address(self, name: Name<'_>, index: Option<Operand>) -> Result<Address, Error> {
        match (self.length, index) {
            (None, None) => Ok(Address::of(self.base)),
            (Some(length), Some(index)) => Ok(Address { base: self.base, length, index }),
            (None, Some(_)) => Err(Error::new(name.span, format!("`{}` is not an array", name.text))),
            (Some(_), None) => Err(Error::new(name.span, format!("`{}` is an array", name.text))
                .help(format!("name one cell, as in `{}[0]`", name.text))),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Global {
    Constant(Value),
    Memory(Memory),
}

/// The names that all of a file can use. Functions are apart, so `lock` can be one of each.
#[derive(Default)]
pub(super) struct Globals<'a> {
    pub(super) values: AHashMap<&'a str, Global>,
    pub(super) functions: AHashMap<&'a str, &'a Function<'a>>,
}

pub(super) fn declared_twice(name: Name<'_>) -> Error {
    Error::new(name.span, format!("`{}` is already declared", name.text))
}

pub(super) fn lower<'a>(file: &'a File<'a>, source: &Source, options: &Options) -> Result<Program, Error> {
    let mut globals = Globals::default();
    for (name, value) in &file.constants {
        let own = globals.constant(value)?;
        let defined = options.defines.iter().rfind(|(defined, _)| defined == name.text);
        globals.declare(*name, Global::Constant(defined.map_or(own, |&(_, value)| value)))?;
    }
    let mut locations = Vec::new();
    for declaration in &file.memory {
        globals.allocate(declaration, &mut locations)?;
    }
    for function in &file.functions {
        if globals.functions.insert(function.name.text, function).is_some() {
            return Err(declared_twice(function.name));
        }
    }
    check_functions(file, &globals)?;

    let mut program = Program::new(source, locations);
    program.constants = file.constants.iter().map(|(name, _)| name.text.to_owned()).collect();
    lower_threads(&file.threads, &globals, options, &mut program)?;
    if program.threads.is_empty() {
        let help = "write one, as in `thread Main { }`";
        return Err(Error::new(Span::default(), "the program has no threads").help(help));
    }
    let known = program.observables.iter().enumerate().map(|(at, o)| (o.name.clone(), at)).collect();
    let mut finals = Finals { program: &mut program, known, inputs: AHashMap::new() };
    for forbid in &file.forbids {
        let mut pure = Pure { globals: &globals, builder: Builder::default(), finals: Some(&mut finals) };
        let result = pure.value(forbid)?;
        let mut builder = pure.builder;
        let mut inputs: Vec<_> = finals.inputs.drain().collect();
        inputs.sort_unstable_by_key(|&(_, k)| k);
        let inputs = inputs.into_iter().map(|(observable, _)| observable).collect();
        finals.program.forbidden.push(builder.finish_condition(forbid.span, inputs, result));
    }
    Ok(program)
}

impl<'a> Globals<'a> {
    fn declare(&mut self, name: Name<'a>, global: Global) -> Result<(), Error> {
        self.values.insert(name.text, global).map_or(Ok(()), |_| Err(declared_twice(name)))
    }

    fn constant(&self, expr: &Expr<'a>) -> Result<Value, Error> {
        match (Pure { globals: self, builder: Builder::default(), finals: None }).value(expr)? {
            Operand::Constant(value) => Ok(value),
            Operand::Register(_) => Err(Error::new(expr.span, "this constant divides by zero")),
        }
    }

    fn allocate(&mut self, declaration: &Declaration<'a>, locations: &mut Vec<Location>) -> Result<(), Error> {
        let &Declaration { name, atomic, .. } = declaration;
        let at_least = |expr: &Option<Expr<'a>>, least, what| {
            let Some(expr) = expr else { return Ok(None) };
            match self.constant(expr)? {
                value if value >= least => Ok(Some(value)),
                value => Err(Error::new(expr.span, format!("{what} must be at least {least}, but is {value}"))),
            }
        };
        let length = at_least(&declaration.length, 0, "an array's length")?;
        let wrap = at_least(&declaration.modulus, 1, "a modulus")?.map_or(Wrap::None, Wrap::Modulo);
        let initial = wrap.apply(declaration.initial.as_ref().map_or(Ok(0), |expr| self.constant(expr))?);
        if length.unwrap_or(1) > (limits::LOCATIONS - locations.len()) as Value {
            return Err(Error::limit(name.span, "too many locations and array cells", limits::LOCATIONS));
        }
        let base = LocationId::new(locations.len());
        let location = |name| Location { name, initial, wrap };
        match length {
            None => locations.push(location(name.text.to_owned())),
            Some(length) => locations.extend((0..length).map(|cell| location(format!("{}[{cell}]", name.text)))),
        }
        self.declare(name, Global::Memory(Memory { base, length: length.map(|n| n as u32), atomic }))
    }
}

/// Checks every function, called or not, and refuses recursion.
fn check_functions<'a>(file: &'a File<'a>, globals: &Globals<'a>) -> Result<(), Error> {
    let mut callees = AHashMap::new();
    for function in &file.functions {
        let mut body = Body::new(globals, Calls::Listed(Vec::new()));
        body.inline(function, &vec![0.into(); function.parameters.len()], function.name.span)?;
        if let Calls::Listed(calls) = body.calls {
            callees.insert(function.name.text, calls);
        }
    }
    // A depth-first walk that takes each call once. A name maps to whether it is on the path.
    let mut visited = AHashMap::new();
    for function in &file.functions {
        let mut path = vec![function.name.text];
        while let Some(&caller) = path.last() {
            let call = callees.get_mut(caller).and_then(Vec::pop);
            visited.insert(caller, call.is_some());
            match call {
                None => drop(path.pop()),
                Some(call) if visited.get(call.text) == Some(&true) => {
                    let cycle: Vec<_> = path.into_iter().skip_while(|&name| name != call.text).collect();
                    let message = format!("recursive function: {} calls {}", cycle.join(" calls "), call.text);
                    return Err(Error::new(call.span, message).help("calls are inlined, so use a loop instead"));
                }
                Some(call) => path.push(call.text),
            }
        }
    }
    Ok(())
}

fn lower_threads<'a>(
    items: &'a [ThreadItem<'a>],
    globals: &Globals<'a>,
    options: &Options,
    program: &mut Program,
) -> Result<(), Error> {
    let mut body = Body::new(globals, Calls::Inlined);
    body.builder.record_gaps(options);
    let mut names = ahash::AHashSet::new();
    for item in items {
        if !names.insert(item.name.text) {
            return Err(declared_twice(item.name));
        }
        let copies = match &item.copies {
            Some(counter) => globals.constant(&counter.range[0])?..globals.constant(&counter.range[1])?,
            None => 0..1,
        };
        for copy in copies {
            if program.threads.len() == limits::THREADS {
                return Err(Error::limit(item.name.span, "too many threads", limits::THREADS));
            }
            let thread = ThreadId::new(program.threads.len());
            let index = item.copies.as_ref().map(|counter| (counter.name, copy));
            let name = index.map_or_else(|| item.name.text.to_owned(), |_| format!("{}[{copy}]", item.name.text));
            for (variable, register) in body.thread(&item.body, index)? {
                program.observables.push(Observable {
                    name: format!("{name}.{}", variable.text),
                    subject: Subject::Register(thread, register),
                    span: variable.span,
                    listed: true,
                });
            }
            program.threads.push(body.builder.finish(name));
        }
    }
    program.explicit_orders = body.explicit_orders;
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
            (Some(_), _) => Err(Error::new(span, "this is not a constant")),
            (None, _) => Err(Error::unknown(name.span, "name", name.text, self.globals.values.keys().copied())),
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
