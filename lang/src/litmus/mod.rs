//! Litmus tests in herd7's format, for C, X86 and X86_64.
//!
//! The threads are lowered to a draft first ([`memory`]). Then [`provenance`] finds the objects that
//! each access can reach, [`cells`] settles their types, and [`resolve`] completes the accesses.

mod c;
mod cells;
mod frame;
mod header;
mod kernel;
mod memory;
mod provenance;
mod question;
mod resolve;
mod types;
mod x86;

use crate::syntax::{self, Input, Parsed};
use crate::{Condition, Error, LocationId, Options, Program, Source, Thread, Value};
use frame::{Cell, Ending, Initial};
use header::Header;
use memory::Memory;
use resolve::Resolver;
use types::Type;

/// The language of a litmus test's threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Architecture {
    /// C11 atomics.
    C,
    /// 32-bit x86, with Intel's order of operands.
    X86,
    /// 64-bit x86, with AT&T's order of operands.
    X86_64,
}

/// What a litmus test claims about its proposition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    /// Some execution satisfies it.
    Exists,
    /// No execution satisfies it.
    NotExists,
    /// Every execution satisfies it.
    Forall,
}

/// What a litmus test says besides its program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Litmus {
    /// The name on its first line.
    pub name: String,
    /// The language of its threads.
    pub architecture: Architecture,
    /// What it claims.
    pub quantifier: Quantifier,
    /// What the claim is about.
    pub proposition: Condition,
    /// The claim, as herd7 prints it.
    pub claim: String,
    /// Which executions count.
    pub filter: Option<Condition>,
    /// The cells whose addresses can be values, by ascending address.
    addresses: Vec<(Value, LocationId)>,
    /// The type of each observable.
    types: Vec<Type>,
}

impl Litmus {
    /// The location whose address a value is.
    pub fn pointee(&self, value: Value) -> Option<LocationId> {
        let found = self.addresses.binary_search_by_key(&value, |&(address, _)| address);
        Some(self.addresses[found.ok()?].1)
    }

    /// A value of the observable at this position of [`Program::observables`], as a number of its
    /// type. That matters where it has 64 bits and no sign, and in hexadecimal.
    pub fn numeral(&self, observable: usize, value: Value, hexadecimal: bool) -> String {
        self.types.get(observable).unwrap_or(&Type::LONG).numeral(value, hexadecimal)
    }
}

/// Whether a text starts as a litmus test does.
pub(crate) fn has_header(text: &str) -> bool {
    let first = syntax::run(text, true, syntax::name);
    first.is_ok_and(|word| {
        word.text.starts_with(|c: char| c.is_ascii_uppercase()) || header::architecture(word.text).is_some()
    })
}

enum Code<'a> {
    C(Vec<c::Function<'a>>),
    X86(Vec<x86::Column<'a>>),
}

/// A test as it is written.
struct Test<'a> {
    header: Header<'a>,
    initials: Vec<Initial<'a>>,
    code: Code<'a>,
    ending: Ending<'a>,
}

/// What the threads of any architecture are lowered with.
struct Setting<'t, 'a> {
    initials: &'t [Initial<'a>],
    /// The cells that the end of the test names.
    observed: &'t [Cell<'a>],
    unroll: Option<u32>,
    options: &'t Options,
}

/// A lowered thread, whose variables are its registers.
struct Lowered<'a> {
    thread: Thread,
    /// The type of each variable's final value.
    types: Vec<Type>,
    /// The register that each `%name` stands for.
    symbolic: Vec<(&'a str, &'static str)>,
}

fn test(input: Input<'_>) -> Parsed<'_, Test<'_>> {
    let (rest, header) = header::header(input)?;
    let (rest, initials) = frame::initial_state(rest, header.architecture)?;
    let (rest, code) = match header.architecture {
        Architecture::C => c::functions(rest).map(|(rest, threads)| (rest, Code::C(threads)))?,
        _ => x86::table(rest).map(|(rest, threads)| (rest, Code::X86(threads)))?,
    };
    let (rest, ending) = frame::ending(rest)?;
    Ok((rest, Test { header, initials, code, ending }))
}

pub(crate) fn parse(source: &Source, options: &Options) -> Result<Program, Error> {
    let text = source.text();
    syntax::run(text, true, test).and_then(|test| lower(&test, source, options)).map_err(|error| {
        // Whichever of the kernel's names trips the reader first, the cause is the same.
        let header = syntax::run(text, true, header::header).ok();
        let header = header.filter(|header| header.architecture == Architecture::C);
        header.and_then(|header| kernel::find(text, header.end)).unwrap_or(error)
    })
}

fn lower(test: &Test<'_>, source: &Source, options: &Options) -> Result<Program, Error> {
    let mut memory = Memory::new(test.header.architecture, &test.initials)?;
    let mentions = test.ending.mentions();
    let observed: Vec<_> = mentions.iter().map(|&(cell, _)| cell).collect();
    // As in herd7, the test's own bound beats the command line's.
    let unroll = options.unroll.map(|rounds| test.header.unroll.unwrap_or(rounds));
    let setting = Setting { initials: &test.initials, observed: &observed, unroll, options };
    let mut warnings = Vec::new();
    let mut threads = match &test.code {
        Code::C(functions) => c::lower(functions, &setting, &mut memory, &mut warnings)?,
        Code::X86(columns) => x86::lower(columns, &setting, &mut memory)?,
    };
    for (cell, value) in mentions {
        if let Cell::Location(name, _) = cell {
            memory.declare(name, None)?;
        }
        value.map(|value| memory.value(value)).transpose()?;
    }

    let drafts = || threads.iter().map(|lowered| &lowered.thread);
    let targets = provenance::targets(&memory, drafts())?;
    let shapes = cells::shapes(&memory, &targets, drafts())?;
    let mut resolver = Resolver::new(&memory, &targets, &shapes);
    for lowered in &mut threads {
        resolver.resolve(&mut lowered.thread)?;
    }
    let program = question::attach(source, test, memory, &shapes, threads)?;
    Ok(Program { warnings, ..program })
}
