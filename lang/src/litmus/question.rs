//! Turns the end of a litmus test into observables and conditions, and completes the program.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::cells::{self, Shape};
use super::frame::{Cell, Constant, Ending, Proposition};
use super::header::Header;
use super::memory::Memory;
use super::types::Type;
use super::{Architecture, Litmus, Lowered, Quantifier, x86};
use crate::builder::Builder;
use crate::syntax::Name;
use crate::{
    BinaryOp, Condition, Error, LocationId, Observable, Operand, Program, Register, Source, Span, Subject, ThreadId,
    Value,
};

/// Sorts as herd7's states do: registers by thread, then locations.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Register { thread: usize, rank: usize, name: String },
    Location { name: String, cell: u32 },
}

struct Question<'s, 'a> {
    memory: Memory<'a>,
    shapes: &'s [Shape],
    threads: Vec<Lowered<'a>>,
    observables: BTreeMap<Key, (Observable, Type)>,
    /// The keys of `observables`, once they are all known.
    order: Vec<Key>,
}

pub(super) fn attach<'a>(
    source: &Source,
    header: &Header<'a>,
    ending: &Ending<'a>,
    memory: Memory<'a>,
    shapes: &[Shape],
    threads: Vec<Lowered<'a>>,
) -> Result<Program, Error> {
    let mut question = Question { memory, shapes, threads, observables: BTreeMap::new(), order: Vec::new() };
    for &cell in &ending.locations {
        question.list(cell)?;
    }
    let mut claim = String::from(match ending.quantifier {
        Quantifier::Exists => "exists (",
        Quantifier::NotExists => "~exists (",
        Quantifier::Forall => "forall (",
    });
    question.print(&ending.proposition, Level::Top, true, &mut claim)?;
    claim.push(')');
    if let Some(filter) = &ending.filter {
        question.print(filter, Level::Top, false, &mut String::new())?;
    }
    question.order = question.observables.keys().cloned().collect();

    let (proposition, filter, span) = (&ending.proposition, ending.filter.as_ref(), ending.span);
    let bad_when = ending.quantifier != Quantifier::Forall;
    let forbidden: Vec<_> = filter.map(|filter| (filter, true)).into_iter().chain([(proposition, bad_when)]).collect();
    let forbidden = question.condition(&forbidden, span)?;
    let litmus = Litmus {
        name: header.name.to_owned(),
        architecture: header.architecture,
        quantifier: ending.quantifier,
        proposition: question.condition(&[(proposition, true)], span)?,
        claim,
        filter: filter.map(|filter| question.condition(&[(filter, true)], span)).transpose()?,
        addresses: cells::addresses(&question.memory, shapes),
        types: question.observables.values().map(|&(_, ty)| ty).collect(),
    };
    let mut program = Program::new(source, cells::locations(&question.memory, shapes)?);
    program.threads = question.threads.into_iter().map(|lowered| lowered.thread).collect();
    program.observables = question.observables.into_values().map(|(observable, _)| observable).collect();
    program.forbidden = vec![forbidden];
    program.explicit_orders = header.architecture == Architecture::C;
    program.litmus = Some(litmus);
    Ok(program)
}

/// The connective around a part of a proposition, which decides whether it needs brackets.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Top,
    Any,
    All,
    Implies,
}

impl<'a> Question<'_, 'a> {
    /// Observes an entry of `locations`, where an array stands for all of its cells.
    fn list(&mut self, cell: Cell<'a>) -> Result<(), Error> {
        let Cell::Location(name, None) = cell else { return self.observe(cell, true).map(drop) };
        let object = self.memory.declare(name, None)?;
        for index in 0..self.memory.objects[object].cells() {
            self.observe(Cell::Location(name, Some(index.into())), true)?;
        }
        Ok(())
    }

    /// Makes a cell an observable, and gives its key.
    fn observe(&mut self, cell: Cell<'a>, listed: bool) -> Result<Key, Error> {
        let (thread, written) = match cell {
            Cell::Location(name, index) => return self.observe_location(name, index, listed),
            Cell::Register(thread, name) => (thread, name),
            Cell::Symbolic(name) => self.owner(name)?,
        };
        let (rank, name) = match self.memory.architecture {
            Architecture::C => (0, written.text),
            architecture => x86::full_register(written, architecture)?,
        };
        let Some(Lowered { thread: body, types, .. }) = self.threads.get_mut(thread) else {
            return Err(Error::new(written.span, format!("there is no thread P{thread}")));
        };
        let key = Key::Register { thread, rank, name: name.to_owned() };
        let entry = self.observables.entry(key.clone()).or_insert_with(|| {
            let (register, ty) = match body.variables.iter().position(|variable| variable.name == name) {
                Some(variable) => (body.variables[variable].register, types[variable]),
                // A register that the thread never mentions stays 0.
                None => {
                    body.registers += 1;
                    (Register(body.registers - 1), Type::INT)
                }
            };
            let subject = Subject::Register(ThreadId::new(thread), register);
            (Observable { name: format!("{thread}:{name}"), subject, span: written.span, listed }, ty)
        });
        entry.0.listed |= listed;
        Ok(key)
    }

    fn observe_location(&mut self, name: Name<'a>, index: Option<Value>, listed: bool) -> Result<Key, Error> {
        let (id, cell) = self.memory.cell(name, index)?;
        let (object, text) = (&self.memory.objects[id], name.text);
        let shown = if object.length.is_some() { format!("{text}[{cell}]") } else { format!("[{text}]") };
        let subject = Subject::Location(LocationId(object.base.0 + cell));
        let observable = Observable { name: shown, subject, span: name.span, listed };
        let key = Key::Location { name: text.to_owned(), cell };
        self.observables.entry(key.clone()).or_insert((observable, self.shapes[id].ty)).0.listed |= listed;
        Ok(key)
    }

    /// The thread that uses `%name`, and the register that it has there.
    fn owner(&self, name: Name<'a>) -> Result<(usize, Name<'a>), Error> {
        let mut owners = Vec::new();
        for (thread, lowered) in self.threads.iter().enumerate() {
            if let Some(&(_, register)) = lowered.symbolic.iter().find(|(symbol, _)| *symbol == name.text) {
                owners.push((thread, Name { text: register, ..name }));
            }
        }
        match owners[..] {
            [owner] => Ok(owner),
            [] => Err(Error::new(name.span, format!("no thread uses `%{}`", name.text))),
            _ => Err(Error::new(name.span, format!("several threads use `%{}`", name.text))
                .help("give each thread's register a name of its own")),
        }
    }

    /// The value of type `ty` that equals a constant, if there is one.
    fn value_of(&mut self, constant: Constant<'a>, ty: Type) -> Result<Option<Value>, Error> {
        let number = self.memory.value(constant)?;
        let half = 1_i128 << (ty.bits().min(64) - 1);
        let own = if ty.is_signed() { -half..half } else { 0..2 * half };
        // To an x86 test, -1 and 4294967295 are two names for the same 32 bits. In C that holds where
        // `==` converts to an unsigned type.
        let is_signed_in_c = ty.is_signed() && matches!(constant, Constant::Number { decimal: true, .. });
        let by_bits = self.memory.architecture != Architecture::C || ty.bits() >= 32 && !is_signed_in_c;
        let equals_one = if ty == Type::BOOL {
            0..2
        } else if by_bits {
            -half..2 * half
        } else {
            own
        };
        Ok(ty.converted(number).filter(|_| equals_one.contains(&number)))
    }

    /// Prints a proposition as herd7 does, and observes what it mentions.
    fn print(
        &mut self,
        proposition: &Proposition<'a>,
        around: Level,
        listed: bool,
        out: &mut String,
    ) -> Result<(), Error> {
        let (parts, level, sign): (&[_], _, _) = match proposition {
            &Proposition::Equals(cell, value) => {
                let key = self.observe(cell, listed)?;
                let name = &self.observables[&key].0.name;
                _ = match value {
                    Constant::Number { value, .. } => write!(out, "{name}={value}"),
                    Constant::AddressOf(location) => write!(out, "{name}={}", location.text),
                };
                return Ok(());
            }
            &Proposition::Same(left, right) => {
                let (left, right) = (self.observe(left, listed)?, self.observe(right, listed)?);
                _ = write!(out, "{}={}", self.observables[&left].0.name, self.observables[&right].0.name);
                return Ok(());
            }
            Proposition::Not(inner) => {
                out.push_str("not (");
                self.print(inner, Level::Top, listed, out)?;
                out.push(')');
                return Ok(());
            }
            Proposition::All(parts) => (parts, Level::All, " /\\ "),
            Proposition::Any(parts) => (parts, Level::Any, " \\/ "),
            Proposition::Implies(parts) => (&parts[..], Level::Implies, " => "),
        };
        if parts.is_empty() {
            out.push_str(if level == Level::All { "true" } else { "false" });
            return Ok(());
        }
        let bare = around == Level::Top || around == level || (around, level) == (Level::Any, Level::All);
        out.push_str(if bare { "" } else { "(" });
        for (index, part) in parts.iter().enumerate() {
            out.push_str(if index > 0 { sign } else { "" });
            self.print(part, level, listed, out)?;
        }
        out.push_str(if bare { "" } else { ")" });
        Ok(())
    }

    /// The condition that each proposition has the given truth value.
    fn condition(&mut self, parts: &[(&Proposition<'a>, bool)], span: Span) -> Result<Condition, Error> {
        let mut builder = Builder::default();
        let mut inputs = BTreeMap::new();
        let mut result = Operand::Constant(1);
        for &(part, truth) in parts {
            let value = self.lower(part, &mut builder, &mut inputs, span)?;
            let value = builder.compute(BinaryOp::Eq, value, i64::from(truth), span)?;
            result = builder.compute(BinaryOp::And, result, value, span)?;
        }
        let mut inputs: Vec<_> = inputs.into_iter().collect();
        inputs.sort_unstable_by_key(|&(_, k)| k);
        Ok(builder.finish_condition(span, inputs.into_iter().map(|(observable, _)| observable).collect(), result))
    }

    fn lower(
        &mut self,
        proposition: &Proposition<'a>,
        builder: &mut Builder,
        inputs: &mut BTreeMap<usize, usize>,
        span: Span,
    ) -> Result<Operand, Error> {
        let mut input = |this: &mut Self, cell| {
            let key = this.observe(cell, false)?;
            let next = inputs.len();
            let input = *inputs.entry(this.order.partition_point(|other| *other < key)).or_insert(next);
            Ok::<_, Error>((Builder::input(input), this.observables[&key].1))
        };
        let (parts, op, mut result): (&[_], _, Operand) = match proposition {
            &Proposition::Equals(cell, value) => {
                let (input, ty) = input(self, cell)?;
                let Some(value) = self.value_of(value, ty)? else { return Ok(0.into()) };
                return builder.compute(BinaryOp::Eq, input, value, span);
            }
            &Proposition::Same(left, right) => {
                return builder.compute(BinaryOp::Eq, input(self, left)?.0, input(self, right)?.0, span);
            }
            Proposition::Not(inner) => (std::slice::from_ref(&**inner), BinaryOp::Xor, 1.into()),
            Proposition::All(parts) => (parts, BinaryOp::And, 1.into()),
            Proposition::Any(parts) => (parts, BinaryOp::Or, 0.into()),
            Proposition::Implies(parts) => (&parts[1..], BinaryOp::Le, self.lower(&parts[0], builder, inputs, span)?),
        };
        let mark = builder.mark();
        for part in parts {
            let value = self.lower(part, builder, inputs, span)?;
            let combined = builder.compute(op, result, value, span)?;
            result = builder.keep(mark, combined, span)?.into();
        }
        Ok(result)
    }
}
