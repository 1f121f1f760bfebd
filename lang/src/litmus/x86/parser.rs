//! The grammar of the code table of an X86 or X86_64 litmus test.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};

use crate::litmus::frame::{at_ending, thread_number};
use crate::syntax::{Input, Name, Parsed, cut_errors, expect, fail, name, signed, symbol, token};
use crate::{Error, Span, Value, limits};

#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    Number(Value),
    /// `%name`: a register, which may be symbolic.
    Percent(Name<'a>),
    /// `$name`: the address of a location.
    Dollar(Name<'a>),
    /// A label, a location, or in Intel's syntax a register.
    Word(Name<'a>),
}

/// `%segment:displacement(base, index, scale)`, or `[base]`.
#[derive(Clone, Copy)]
pub(super) struct Indirect<'a> {
    pub(super) segment: Option<Name<'a>>,
    pub(super) displacement: Option<Argument<'a>>,
    pub(super) base: Option<Argument<'a>>,
    pub(super) index: Option<(Argument<'a>, Value)>,
}

#[derive(Clone, Copy)]
pub(super) enum Operand<'a> {
    Direct(Argument<'a>),
    Memory(Indirect<'a>),
}

pub(super) enum LineKind<'a> {
    Label(Name<'a>),
    Instruction { locked: bool, mnemonic: Name<'a>, operands: Vec<Operand<'a>> },
}

/// A label or an instruction. One cell can hold labels and then an instruction.
pub(super) struct Line<'a> {
    pub(super) kind: LineKind<'a>,
    pub(super) span: Span,
    /// The offset of the `;` that ends its row.
    pub(super) row_end: u32,
}

/// The code of one thread.
pub(in crate::litmus) struct Column<'a> {
    pub(super) heading: Span,
    /// The offset of the `;` that ends the row of headings.
    pub(super) heading_end: u32,
    pub(super) lines: Vec<Line<'a>>,
}

impl<'a> Column<'a> {
    /// Each part of each operand, with the mnemonic of its instruction.
    pub(super) fn arguments(&self) -> Vec<(Name<'a>, Argument<'a>)> {
        let mut arguments = Vec::new();
        for line in &self.lines {
            let LineKind::Instruction { mnemonic, operands, .. } = &line.kind else { continue };
            for operand in operands {
                let parts = match *operand {
                    Operand::Direct(argument) => [Some(argument), None],
                    Operand::Memory(Indirect { base, index, .. }) => [base, index.map(|(index, _)| index)],
                };
                arguments.extend(parts.into_iter().flatten().map(|part| (*mnemonic, part)));
            }
        }
        arguments
    }
}

pub(in crate::litmus) fn table(input: Input<'_>) -> Parsed<'_, Vec<Column<'_>>> {
    let headings = separated_list1(symbol("|"), |input| thread_number(input, false));
    let (mut input, (headings, end)) = cut((headings, symbol(";"))).parse(input)?;
    let mut columns = Vec::new();
    for (index, heading) in headings {
        if index != columns.len() {
            return fail(Error::new(heading, format!("expected thread P{}", columns.len())));
        }
        if index == limits::THREADS {
            return fail(Error::limit(heading, "too many threads", limits::THREADS));
        }
        columns.push(Column { heading, heading_end: end.start, lines: Vec::new() });
    }
    while !at_ending(input) {
        let (mut row, mut end) = (Vec::new(), end);
        for column in 0..columns.len() {
            let (rest, lines) = cut_errors(cell(input))?;
            (input, end) = expect(if column + 1 < columns.len() { "|" } else { ";" }, rest)?;
            row.push(lines);
        }
        for (column, lines) in columns.iter_mut().zip(row) {
            column.lines.extend(lines.into_iter().map(|(kind, span)| Line { kind, span, row_end: end.start }));
        }
    }
    Ok((input, columns))
}

fn cell(mut input: Input<'_>) -> Parsed<'_, Vec<(LineKind<'_>, Span)>> {
    let mut lines = Vec::new();
    while let Ok((rest, (label, colon))) = (name, symbol(":")).parse(input) {
        lines.push((LineKind::Label(label), label.span.to(colon)));
        input = rest;
    }
    let Ok((rest, first)) = name(input) else { return Ok((input, lines)) };
    let locked = first.text.eq_ignore_ascii_case("lock");
    let (rest, mnemonic) = if locked { preceded(opt(symbol(";")), name).parse(rest)? } else { (rest, first) };
    let (rest, operands) = if alt((symbol("|"), symbol(";"))).parse(rest).is_ok() {
        (rest, Vec::new())
    } else {
        separated_list1(symbol(","), cut(operand)).parse(rest)?
    };
    let span = Span::new(first.span.start as usize, rest.location_offset());
    lines.push((LineKind::Instruction { locked, mnemonic, operands }, span));
    Ok((rest, lines))
}

fn operand(input: Input<'_>) -> Parsed<'_, Operand<'_>> {
    let bare = Indirect { segment: None, displacement: None, base: None, index: None };
    let intel = delimited(symbol("["), argument, symbol("]")).map(|base| Indirect { base: Some(base), ..bare });
    let segment = opt(delimited(symbol("%"), name, symbol(":")));
    let displacement = opt(alt((signed.map(Argument::Number), name.map(Argument::Word))));
    let scale = opt(preceded(symbol(","), signed)).map(|scale| scale.unwrap_or(1));
    let inside = (opt(argument), opt((preceded(symbol(","), argument), scale)));
    let att = (segment, terminated(displacement, symbol("(")), terminated(inside, symbol(")")))
        .map(|(segment, displacement, (base, index))| Indirect { segment, displacement, base, index });
    token("an operand", alt((alt((intel, att)).map(Operand::Memory), argument.map(Operand::Direct))))(input)
}

fn argument(input: Input<'_>) -> Parsed<'_, Argument<'_>> {
    alt((
        preceded(opt(symbol("$")), signed).map(Argument::Number),
        preceded(symbol("$"), name).map(Argument::Dollar),
        preceded(symbol("%"), name).map(Argument::Percent),
        name.map(Argument::Word),
    ))
    .parse(input)
}
