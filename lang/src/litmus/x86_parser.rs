//! The grammar of the code table of an X86 or X86_64 litmus test.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};

use super::Architecture;
use super::frame::{at_ending, thread_number};
use crate::syntax::{Input, Name, Parsed, cut_errors, expect, fail, name, signed, symbol, token};
use crate::{Error, Span, Value, limits};

/// The registers, in the order and with the spelling of herd7's output.
pub(super) fn register_names(architecture: Architecture) -> &'static [&'static str] {
    match architecture {
        Architecture::X86 => &["EAX", "EBX", "ECX", "EDX", "ESI", "EDI", "EBP", "ESP", "EIP"],
        _ => &[
            "rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "rsp", "r8", "r9", "r10", "r11", "r12", "r13", "r14",
            "r15", "rip", "cs",
        ],
    }
}

/// A register's position in [`register_names`], and the width in bits that the word gives it.
pub(super) fn register(word: &str, architecture: Architecture) -> Option<(usize, u32)> {
    let find = |word: &str| register_names(architecture).iter().position(|name| name.eq_ignore_ascii_case(word));
    if let Some(rank) = find(word) {
        return Some((rank, if architecture == Architecture::X86 { 32 } else { 64 }));
    }
    let word = word.to_ascii_lowercase();
    let full = word.strip_prefix('e').map(|rest| format!("r{rest}")).or(word.strip_suffix('d').map(str::to_owned));
    Some((find(&full?)?, 32))
}

#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    Immediate(Value),
    /// A position in [`register_names`], and a width in bits.
    Register(usize, u32),
    /// `%r1`, which stands for a register that the thread leaves free.
    Symbolic(Name<'a>),
    /// A label, or the address of a location.
    Name(Name<'a>),
}

/// `offset(base, index, scale)`.
#[derive(Clone, Copy)]
pub(super) struct Indirect<'a> {
    pub(super) offset: Value,
    pub(super) base: Argument<'a>,
    pub(super) index: Option<(Argument<'a>, Value)>,
}

#[derive(Clone, Copy)]
pub(super) enum Operand<'a> {
    Direct(Argument<'a>),
    Memory(Indirect<'a>),
}

pub(super) enum Line<'a> {
    Label(Name<'a>),
    /// The operands are in Intel's order, with the destination first.
    Instruction {
        locked: bool,
        mnemonic: Name<'a>,
        operands: Vec<Operand<'a>>,
        span: Span,
    },
}

/// The lines of each thread.
pub(super) fn table(input: Input<'_>, architecture: Architecture) -> Parsed<'_, Vec<Vec<Line<'_>>>> {
    let heading = separated_list1(symbol("|"), |input| thread_number(input, false));
    let (mut input, heading) = cut(terminated(heading, symbol(";"))).parse(input)?;
    for (column, &(index, span)) in heading.iter().enumerate() {
        if index != column {
            return fail(Error::new(span, format!("expected thread P{column}")));
        }
        if index == limits::THREADS {
            return fail(Error::limit(span, "too many threads", limits::THREADS));
        }
    }
    let mut threads: Vec<_> = heading.iter().map(|_| Vec::new()).collect();
    while !at_ending(input) {
        for (column, lines) in threads.iter_mut().enumerate() {
            (input, ()) = cut_errors(cell(input, architecture, lines))?;
            (input, _) = expect(if column + 1 < heading.len() { "|" } else { ";" }, input)?;
        }
    }
    Ok((input, threads))
}

fn cell<'a>(mut input: Input<'a>, architecture: Architecture, lines: &mut Vec<Line<'a>>) -> Parsed<'a, ()> {
    while let Ok((rest, label)) = terminated(name, symbol(":")).parse(input) {
        lines.push(Line::Label(label));
        input = rest;
    }
    let Ok((rest, first)) = name(input) else { return Ok((input, ())) };
    let locked = first.text.eq_ignore_ascii_case("lock");
    let (rest, mnemonic) = if locked { preceded(opt(symbol(";")), name).parse(rest)? } else { (rest, first) };
    let (rest, mut operands) = if alt((symbol("|"), symbol(";"))).parse(rest).is_ok() {
        (rest, Vec::new())
    } else {
        separated_list1(symbol(","), cut(|input| operand(input, architecture))).parse(rest)?
    };
    if architecture == Architecture::X86_64 {
        operands.reverse();
    }
    let span = Span::new(first.span.start as usize, rest.location_offset());
    lines.push(Line::Instruction { locked, mnemonic, operands, span });
    Ok((rest, ()))
}

fn operand(input: Input<'_>, architecture: Architecture) -> Parsed<'_, Operand<'_>> {
    let argument = |input| argument(input, architecture);
    let intel = delimited(symbol("["), argument, symbol("]")).map(|base| Indirect { offset: 0, base, index: None });
    let segment = opt((symbol("%"), name, symbol(":")));
    let index =
        opt((preceded(symbol(","), argument), opt(preceded(symbol(","), signed)).map(|scale| scale.unwrap_or(1))));
    let att = (segment, opt(signed), symbol("("), argument, index, symbol(")"))
        .map(|(_, offset, _, base, index, _)| Indirect { offset: offset.unwrap_or(0), base, index });
    // `x(%rip)` is how compilers write the location `x`.
    let relative = terminated(name, (symbol("("), argument, symbol(")"))).map(|name| Indirect {
        offset: 0,
        base: Argument::Name(name),
        index: None,
    });
    token("an operand", alt((alt((intel, att, relative)).map(Operand::Memory), argument.map(Operand::Direct))))(input)
}

fn argument(input: Input<'_>, architecture: Architecture) -> Parsed<'_, Argument<'_>> {
    if let (rest, Some(value)) = opt(preceded(opt(symbol("$")), signed)).parse(input)? {
        return Ok((rest, Argument::Immediate(value)));
    }
    let (rest, (_, percent, word)) = (opt(symbol("$")), opt(symbol("%")), name).parse(input)?;
    let known = register(word.text, architecture).filter(|_| percent.is_some() || architecture == Architecture::X86);
    let narrow = ["ax", "bx", "cx", "dx", "al", "bl", "cl", "dl", "ah", "bh", "ch", "dh", "si", "di"];
    match (known, percent) {
        (Some((rank, bits)), _) => Ok((rest, Argument::Register(rank, bits))),
        (None, Some(_)) if narrow.iter().any(|name| name.eq_ignore_ascii_case(word.text)) => fail(Error::new(
            word.span,
            format!("the register `%{}` is not modelled: only those of 32 and 64 bits are", word.text),
        )),
        (None, Some(_)) => Ok((rest, Argument::Symbolic(word))),
        (None, None) => Ok((rest, Argument::Name(word))),
    }
}
