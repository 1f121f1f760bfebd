//! Turns the end of a litmus test into observables and conditions, and completes the program.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::frame::{Cell, Constant, Ending, Header, Proposition};
use super::memory::Memory;
use super::{Architecture, Litmus, Quantifier, x86_parser};
use crate::builder::Builder;
use crate::{
    BinaryOp, Condition, Error, Observable, Operand, Program, Register, Source, Span, Subject, Thread, ThreadId,
};

/// A lowered thread, whose variables are its registers, and the registers that `%name` stands for.
pub(super) struct Lowered<'a> {
    pub(super) thread: Thread,
    pub(super) symbolic: Vec<(&'a str, &'static str)>,
}

/// Sorts as herd7's states do: registers by thread, then locations.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Register { thread: usize, rank: usize, name: String },
    Location { name: String, cell: i64 },
}

struct Question<'a> {
    memory: Memory<'a>,
    threads: Vec<Lowered<'a>>,
    observables: BTreeMap<Key, Observable>,
    /// The keys of `observables`, once they are all known.
    order: Vec<Key>,
}

pub(super) fn attach<'a>(
    source: &Source,
    header: &Header<'a>,
    ending: &Ending<'a>,
    memory: Memory<'a>,
    threads: Vec<Lowered<'a>>,
) -> Result<Program, Error> {
    let mut question = Question { memory, threads, observables: BTreeMap::new(), order: Vec::new() };
    ending.locations.iter().try_for_each(|&cell| question.observe(cell, true).map(drop))?;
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
        pointers: question.memory.pointers(),
    };
    let mut program = Program::new(source, question.memory.locations);
    program.threads = question.threads.into_iter().map(|lowered| lowered.thread).collect();
    program.observables = question.observables.into_values().collect();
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

impl<'a> Question<'a> {
    /// Makes a cell an observable, and gives its key.
    fn observe(&mut self, cell: Cell<'a>, listed: bool) -> Result<Key, Error> {
        let (thread, written, span) = match cell {
            Cell::Location(name, index) => {
                let location = self.memory.cell(name, index)?;
                let full = &self.memory.locations[location.index()].name;
                let shown = if full == name.text { format!("[{full}]") } else { full.clone() };
                let key = Key::Location { name: name.text.to_owned(), cell: index.unwrap_or(0) };
                return Ok(self.record(key, shown, Subject::Location(location), name.span, listed));
            }
            Cell::Register(thread, name) => (thread, name.text, name.span),
            Cell::Symbolic(name) => {
                let owner = self.threads.iter().enumerate().find_map(|(thread, lowered)| {
                    let (_, register) = lowered.symbolic.iter().find(|(symbol, _)| *symbol == name.text)?;
                    Some((thread, *register, name.span))
                });
                owner.ok_or_else(|| Error::new(name.span, format!("no thread uses `%{}`", name.text)))?
            }
        };
        let (rank, name) = match self.memory.architecture {
            Architecture::C => (0, written),
            x86 => x86_parser::register(written, x86)
                .map(|(rank, _)| (rank, x86_parser::register_names(x86)[rank]))
                .ok_or_else(|| {
                    Error::unknown(span, "register", written, x86_parser::register_names(x86).iter().copied())
                })?,
        };
        let Some(Lowered { thread: body, .. }) = self.threads.get_mut(thread) else {
            return Err(Error::new(span, format!("there is no thread P{thread}")));
        };
        let key = Key::Register { thread, rank, name: name.to_owned() };
        let subject = self.observables.get(&key).map(|known| known.subject).unwrap_or_else(|| {
            // A register that the thread never mentions stays 0.
            let register =
                body.variables.iter().find(|variable| variable.name == name).map(|variable| variable.register);
            let register = register.unwrap_or_else(|| {
                body.registers += 1;
                Register(body.registers - 1)
            });
            Subject::Register(ThreadId::new(thread), register)
        });
        Ok(self.record(key, format!("{thread}:{name}"), subject, span, listed))
    }

    fn record(&mut self, key: Key, name: String, subject: Subject, span: Span, listed: bool) -> Key {
        self.observables.entry(key.clone()).or_insert(Observable { name, subject, span, listed }).listed |= listed;
        key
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
                self.memory.value(value)?;
                let name = &self.observables[&key].name;
                _ = match value {
                    Constant::Number(value) => write!(out, "{name}={value}"),
                    Constant::AddressOf(location) => write!(out, "{name}={}", location.text),
                };
                return Ok(());
            }
            &Proposition::Same(left, right) => {
                let (left, right) = (self.observe(left, listed)?, self.observe(right, listed)?);
                _ = write!(out, "{}={}", self.observables[&left].name, self.observables[&right].name);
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
            Ok(Builder::input(*inputs.entry(this.order.partition_point(|other| *other < key)).or_insert(next)))
        };
        let (parts, op, mut result): (&[_], _, Operand) = match proposition {
            &Proposition::Equals(cell, value) => {
                return builder.compute(BinaryOp::Eq, input(self, cell)?, self.memory.value(value)?, span);
            }
            &Proposition::Same(left, right) => {
                return builder.compute(BinaryOp::Eq, input(self, left)?, input(self, right)?, span);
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
