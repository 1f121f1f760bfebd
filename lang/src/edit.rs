//! Writes fences into a program's text and takes them out, leaving comments and layout alone.

use std::cmp::Reverse;
use std::ops::Range;

use crate::layout::{Around, Head, Layout};
use crate::{Architecture, Place, Program, Source, Span};

/// The order of edits at one offset.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    /// At the end of what starts at this offset. What started last ends first, and a fence comes
    /// before the text that closes it in.
    Ending {
        start: Reverse<u32>,
        closes: bool,
    },
    Between,
    Opening,
    Leading,
    Replacing,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Edit {
    start: usize,
    turn: Turn,
    end: usize,
    new: String,
}

impl Edit {
    fn insert(at: u32, turn: Turn, new: impl Into<String>) -> Self {
        Self { start: at as usize, turn, end: at as usize, new: new.into() }
    }

    fn replace(range: Range<usize>, new: impl Into<String>) -> Self {
        Self { start: range.start, turn: Turn::Replacing, end: range.end, new: new.into() }
    }

    fn append(to: Span, closes: bool, new: impl Into<String>) -> Self {
        Self::insert(to.end, Turn::Ending { start: Reverse(to.start), closes }, new)
    }
}

/// The program's text with a full fence at each of the places.
pub fn insert_fences<'a>(program: &Program, places: impl IntoIterator<Item = &'a Place>) -> Source {
    let text = program.source.text();
    let fence = match program.litmus.as_ref().map(|litmus| litmus.architecture) {
        None => "fence()",
        Some(Architecture::C) => "atomic_thread_fence(memory_order_seq_cst)",
        Some(Architecture::X86) => "MFENCE",
        Some(Architecture::X86_64) => "mfence",
    };
    let mut edits = Vec::new();
    for place in places {
        let (after, before) = (place.after, place.before);
        let space = if text[..before.start as usize].ends_with(char::is_whitespace) { "" } else { " " };
        let (edit, around) = match place.layout {
            Layout::Statement => {
                let (at, new) = statement(text, place, &format!("{fence};"));
                (Edit::insert(at as u32, Turn::Between, new), Around::Block)
            }
            Layout::BeforeBody => {
                (Edit::insert(before.start, Turn::Leading, format!("{fence}; ")), Around::Body(before))
            }
            Layout::AfterBody => (Edit::append(after, false, format!(" {fence};")), Around::Body(after)),
            Layout::Empty => (Edit::insert(before.start, Turn::Leading, format!("{space}{fence}")), Around::Block),
            Layout::BeforeClause => (Edit::insert(before.start, Turn::Leading, format!("{fence}, ")), Around::Block),
            Layout::AfterClause => (Edit::append(after, false, format!(", {fence}")), Around::Block),
            Layout::AfterDeclaration(head) => (Edit::append(after, false, format!(" {fence};")), Around::For(head)),
            Layout::Split { specifier, around } => {
                (Edit::replace(after.range(), format!("; {fence}; {}{space}", &text[specifier.range()])), around)
            }
            Layout::Row(end) => (Edit::insert(end, Turn::Leading, row(program, place, end, fence)), Around::Block),
            Layout::Cell => (Edit::insert(after.end, Turn::Between, cell(program, place, fence)), Around::Block),
        };
        edits.push(edit);
        match around {
            Around::Block => {}
            Around::Body(body) => {
                edits.extend([Edit::insert(body.start, Turn::Opening, "{ "), Edit::append(body, true, " }")]);
            }
            // `for (int i = e; ..) ..` becomes `{ int i = e; for (; ..) .. }`.
            Around::For(Head { whole, declaration }) => edits.extend([
                Edit::replace(whole.start as usize..declaration.start as usize, "{ "),
                Edit::append(declaration, true, " for (;"),
                Edit::append(declaration.to(whole), true, " }"),
            ]),
        }
    }
    splice(&program.source, edits)
}

/// The program's text without the fences whose instructions have these spans.
pub fn remove_fences(program: &Program, fences: impl IntoIterator<Item = Span>) -> Source {
    splice(&program.source, fences.into_iter().map(|fence| removal(program, fence)).collect())
}

fn removal(program: &Program, fence: Span) -> Edit {
    let (text, Range { start, end }) = (program.source.text(), fence.range());
    let architecture = program.litmus.as_ref().map(|litmus| litmus.architecture);
    if architecture.is_some_and(|architecture| architecture != Architecture::C) {
        return Edit::replace(start..end, " ".repeat(end - start));
    }
    let previous = without_trailing_comments(&text[..start]);
    let Some(rest) = text[end..].trim_start().strip_prefix(';') else { return Edit::replace(start..end, "0") };
    if !previous.ends_with([';', '{', '}', ':']) {
        // As the whole body of an `if` in C it leaves its `;`. As an operand it leaves its value.
        let is_body = architecture.is_some() && (previous.ends_with(')') || previous.ends_with("else"));
        return Edit::replace(start..end, if is_body { "" } else { "0" });
    }
    let (before, rest) = (text[..start].trim_end_matches([' ', '\t']), rest.trim_start_matches([' ', '\t']));
    let next = text.len() - rest.len();
    match (before.ends_with('\n'), rest.starts_with('\n')) {
        (true, true) => Edit::replace(before.len()..next + 1, ""),
        (false, true) => Edit::replace(before.len()..next, ""),
        (_, false) => Edit::replace(start..next, ""),
    }
}

fn without_trailing_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_end();
        let line = text.rfind('\n').map_or(0, |newline| newline + 1);
        let block = text.strip_suffix("*/").and_then(|inside| inside.rfind("/*"));
        match block.or_else(|| Some(line + text[line..].find("//")?)) {
            Some(comment) => text = &text[..comment],
            None => return text,
        }
    }
}

fn splice(source: &Source, mut edits: Vec<Edit>) -> Source {
    edits.sort();
    // Several fences can ask for the same pair of braces.
    edits.dedup();
    let (mut text, mut copied) = (String::new(), 0);
    for edit in edits {
        text += &source.text()[copied..edit.start.max(copied)];
        text += &edit.new;
        copied = edit.end;
    }
    source.edited(&(text + &source.text()[copied..]))
}

/// The white space at the start of the line that holds a position.
fn indentation(text: &str, at: u32) -> &str {
    let line = &text[text[..at as usize].rfind('\n').map_or(0, |newline| newline + 1)..];
    &line[..line.len() - line.trim_start_matches(|c: char| c != '\n' && c.is_whitespace()).len()]
}

/// The first line end in a gap that is not inside a block comment.
fn line_end(gap: &str) -> Option<usize> {
    let newline = gap.find('\n')?;
    match gap[..newline].find('/').map(|slash| (slash, &gap[slash..])) {
        Some((slash, comment)) if comment.starts_with("/*") => {
            let end = slash + comment[2..].find("*/")? + 4;
            Some(end + line_end(&gap[end..])?)
        }
        _ => Some(newline),
    }
}

/// Where a statement goes, and its text: on a line of its own if its neighbours have theirs.
fn statement(text: &str, place: &Place, statement: &str) -> (usize, String) {
    let gap = place.after.end as usize..place.before.start as usize;
    let Some(line_end) = line_end(&text[gap.clone()]) else { return (gap.start, format!(" {statement}")) };
    let (after, before) = (&text[place.after.range()], &text[place.before.range()]);
    let indent = match (after, before) {
        ("{", "}") => format!("{}    ", indentation(text, place.before.start)),
        _ if before == "}" || before.ends_with(':') => indentation(text, place.after.start).to_owned(),
        _ => indentation(text, place.before.start).to_owned(),
    };
    (gap.start + line_end, format!("\n{indent}{statement}"))
}

/// The text that goes ahead of the `;` at `end`, to make a new row of an x86 table.
fn row(program: &Program, place: &Place, end: u32, instruction: &str) -> String {
    let old_row = program.source.text()[..end as usize].rsplit('\n').next().unwrap_or_default();
    let mut widths = old_row.split('|').map(|cell| cell.chars().count().saturating_sub(1));
    let cells = program.thread_ids().map(|thread| {
        let cell = if place.sites.iter().any(|site| site.thread == thread) { instruction } else { "" };
        format!(" {cell:width$}", width = widths.next().unwrap_or(0))
    });
    format!(";\n{}", cells.collect::<Vec<_>>().join("|"))
}

/// The text that ends a row with `instruction`, and leads the next row up to the same column.
fn cell(program: &Program, place: &Place, instruction: &str) -> String {
    let left = place.sites.first().map_or(0, |site| site.thread.index());
    let right = program.threads.len() - 1 - left;
    format!(" {instruction} {};\n{}", "| ".repeat(right), " |".repeat(left))
}
