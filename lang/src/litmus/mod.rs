//! Litmus tests in herd7's format, for C, X86 and X86_64.
//!
//! The threads are lowered to a draft first ([`memory`]). Then [`provenance`] finds the objects that
//! each access can reach, [`cells`] settles their types, and [`resolve`] completes the accesses.

mod c;
mod cells;
mod claim;
mod frame;
mod header;
mod kernel;
mod lowered;
mod memory;
mod provenance;
mod question;
mod resolve;
mod types;
mod x86;

use crate::syntax::{self, Input, Parsed};
use crate::{Error, Options, Program, Source};
pub use claim::{Architecture, Litmus, Quantifier};
use frame::{Cell, Ending, Initial};
use header::Header;
use lowered::{Lowered, Setting};
use memory::Memory;
use resolve::Resolver;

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
    let program = question::attach(source, &test.header, &test.ending, memory, &shapes, threads)?;
    Ok(Program { warnings, ..program })
}
