//! Litmus tests in herd7's format, for C, X86 and X86_64.

mod c_lower;
mod c_parser;
mod frame;
mod memory;
mod question;
mod x86_lower;
mod x86_parser;

use crate::syntax::{self, Input, Parsed};
use crate::{Condition, LocationId, Options, Program, Source, Value};
use frame::{Ending, Header, Initial};
use memory::Memory;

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
    /// Set if the test uses the address of any location as a value.
    pointers: Option<memory::Pointers>,
}

impl Litmus {
    /// The location whose address a value is.
    pub fn pointee(&self, value: Value) -> Option<LocationId> {
        self.pointers?.pointee(value)
    }
}

/// Whether a text starts as a litmus test does.
pub(crate) fn has_header(text: &str) -> bool {
    let first = syntax::run(text, true, syntax::name);
    first.is_ok_and(|word| {
        word.text.starts_with(|c: char| c.is_ascii_uppercase()) || frame::architecture(word.text).is_some()
    })
}

enum Code<'a> {
    C(Vec<c_parser::Thread<'a>>),
    X86(Vec<Vec<x86_parser::Line<'a>>>),
}

fn file(input: Input<'_>) -> Parsed<'_, (Header<'_>, Vec<Initial<'_>>, Code<'_>, Ending<'_>)> {
    let (rest, header) = frame::header(input)?;
    let (rest, initials) = frame::initial_state(rest)?;
    let (rest, code) = match header.architecture {
        Architecture::C => c_parser::threads(rest).map(|(rest, threads)| (rest, Code::C(threads)))?,
        x86 => x86_parser::table(rest, x86).map(|(rest, threads)| (rest, Code::X86(threads)))?,
    };
    let (rest, ending) = frame::ending(rest)?;
    Ok((rest, (header, initials, code, ending)))
}

pub(crate) fn parse(source: &Source, options: &Options) -> Result<Program, crate::Error> {
    let (header, initials, code, ending) = syntax::run(source.text(), true, file)?;
    let mut memory = Memory::new(header.architecture, &initials)?;
    let mut warnings = Vec::new();
    let threads = match &code {
        Code::C(threads) => c_lower::lower(threads, &initials, &mut memory, options, &mut warnings)?,
        Code::X86(threads) => x86_lower::lower(threads, &initials, &mut memory, options)?,
    };
    let mut program = question::attach(source, &header, &ending, memory, threads)?;
    program.warnings.append(&mut warnings);
    Ok(program)
}
