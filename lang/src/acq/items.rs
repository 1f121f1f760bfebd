//! Lowers the items of an `.acq` file: constants, memory and threads.

use super::ast::{Declaration, Expr, File, Initial, ThreadItem};
use super::names::{Global, Globals, Memory, declared_twice};
use super::statements::Body;
use super::{calls, finals, orders};
use crate::syntax::Name;
use crate::{
    Error, Location, LocationId, Observable, Options, Order, Program, Source, Span, Subject, ThreadId, Value, Wrap,
    limits,
};

pub(super) fn lower<'a>(file: &'a File<'a>, source: &Source, options: &Options) -> Result<Program, Error> {
    let mut globals = Globals::default();
    for (name, value) in &file.constants {
        let defined = options.defines.iter().rfind(|(defined, _)| defined == name.text);
        let global = match (globals.order_constant(value)?, defined) {
            (Some(order), None) => Global::Order(order),
            (Some(_), Some(_)) => {
                return Err(Error::new(name.span, format!("`{}` is a memory order, but is given a number", name.text)));
            }
            (None, _) => {
                let own = globals.constant(value)?;
                Global::Constant(defined.map_or(own, |&(_, value)| value))
            }
        };
        globals.declare(*name, global)?;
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
    globals.takes_location = calls::check_functions(file, &globals)?;

    let mut program = Program::new(source, locations);
    program.constants = file.constants.iter().map(|(name, _)| name.text.to_owned()).collect();
    lower_threads(&file.threads, &globals, options, &mut program)?;
    if program.threads.is_empty() {
        let help = "write one, as in `thread Main { }`";
        return Err(Error::new(Span::default(), "the program has no threads").help(help));
    }
    finals::forbid(&file.forbids, &globals, &mut program)?;
    Ok(program)
}

impl<'a> Globals<'a> {
    fn declare(&mut self, name: Name<'a>, global: Global) -> Result<(), Error> {
        self.values.insert(name.text, global).map_or(Ok(()), |_| Err(declared_twice(name)))
    }

    /// The order that the value of a `const` names, if it names one.
    fn order_constant(&self, expr: &Expr<'a>) -> Result<Option<Order>, Error> {
        match expr.name().and_then(|name| self.values.get(name.text)) {
            Some(&Global::Order(order)) => Ok(Some(order)),
            Some(_) => Ok(None),
            None => orders::spelt(expr),
        }
    }

    /// The initial value of each of `cells` cells.
    fn initial_values(&self, declaration: &Declaration<'a>, cells: usize) -> Result<Vec<Value>, Error> {
        let name = declaration.name.text;
        match &declaration.initial {
            None => Ok(vec![0; cells]),
            Some(Initial::Fill(value)) => Ok(vec![self.constant(value)?; cells]),
            Some(Initial::Cells(values, span)) if declaration.length.is_none() => {
                let help = format!("declare it as `{name}[{}]`", values.len());
                Err(Error::new(*span, format!("`{name}` is not an array")).help(help))
            }
            Some(Initial::Cells(values, span)) if values.len() != cells => {
                let message = format!("the length of `{name}` is {cells}, but that of this list is {}", values.len());
                Err(Error::new(*span, message).help("one value without brackets, as in `= 0`, fills every cell"))
            }
            Some(Initial::Cells(values, _)) => values.iter().map(|value| self.constant(value)).collect(),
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
        if length.unwrap_or(1) > (limits::LOCATIONS - locations.len()) as Value {
            return Err(Error::limit(name.span, "too many locations and array cells", limits::LOCATIONS));
        }
        let base = LocationId::new(locations.len());
        for (cell, initial) in self.initial_values(declaration, length.unwrap_or(1) as usize)?.into_iter().enumerate() {
            let name = length.map_or_else(|| name.text.to_owned(), |_| format!("{}[{cell}]", name.text));
            locations.push(Location { name, initial: wrap.apply(initial), wrap });
        }
        self.declare(name, Global::Memory(Memory { base, length: length.map(|n| n as u32), atomic }))
    }
}

fn lower_threads<'a>(
    items: &'a [ThreadItem<'a>],
    globals: &Globals<'a>,
    options: &Options,
    program: &mut Program,
) -> Result<(), Error> {
    let mut body = Body::new(globals);
    body.builder.record_gaps(options);
    let mut names = ahash::AHashSet::new();
    for item in items {
        if !names.insert(item.name.text) {
            return Err(declared_twice(item.name));
        }
        let (low, high, inclusive) = match item.copies.as_ref().map(|counter| &counter.range) {
            Some(range) => (globals.constant(&range.low)?, globals.constant(&range.high)?, range.inclusive),
            None => (0, 1, false),
        };
        for copy in (low..=high).filter(|&copy| inclusive || copy != high) {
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
    for (span, warning) in body.warnings {
        program.warnings.push(format!("{}: {warning}", program.source.mention(span)));
    }
    Ok(())
}
