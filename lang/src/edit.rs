//! Writes fences into a program's text and takes them out, leaving comments and layout alone.

use std::ops::Range;

use crate::{Architecture, Place, Program, Source, Span};

/// The program's text with a full fence at each of the places.
pub fn insert_fences<'a>(program: &Program, places: impl IntoIterator<Item = &'a Place>) -> Source {
    let text = program.source.text();
    let insertions = places.into_iter().map(|place| match program.litmus.as_ref().map(|litmus| litmus.architecture) {
        None => statement(text, place, "fence();"),
        Some(Architecture::C) => statement(text, place, "atomic_thread_fence(memory_order_seq_cst);"),
        Some(Architecture::X86) => row(program, place, "MFENCE"),
        Some(Architecture::X86_64) => row(program, place, "mfence"),
    });
    splice(&program.source, insertions.map(|(at, new)| (at..at, new)).collect())
}

/// The program's text without the fences whose instructions have these spans.
pub fn remove_fences(program: &Program, fences: impl IntoIterator<Item = Span>) -> Source {
    let text = program.source.text();
    let is_table = program.litmus.as_ref().is_some_and(|litmus| litmus.architecture != Architecture::C);
    let removals = fences.into_iter().map(|fence| {
        let Range { start, end } = fence.range();
        let (before, after) = (text[..start].trim_end_matches([' ', '\t']), text[end..].trim_start());
        match after.strip_prefix(';').map(|rest| rest.trim_start_matches([' ', '\t'])) {
            _ if is_table => (start..end, " ".repeat(end - start)),
            // In C it could be the whole body of an `if`, so its `;` stays unless a statement precedes it.
            _ if program.litmus.is_some() && !before.trim_end().ends_with([';', '{', '}']) => {
                (start..end, String::new())
            }
            Some(rest) if rest.starts_with('\n') && before.ends_with('\n') => {
                (before.len()..text.len() - rest.len() + 1, String::new())
            }
            Some(rest) if rest.starts_with('\n') => (before.len()..text.len() - rest.len(), String::new()),
            Some(rest) => (start..text.len() - rest.len(), String::new()),
            None => (start..end, "0".to_owned()),
        }
    });
    splice(&program.source, removals.collect())
}

fn splice(source: &Source, mut edits: Vec<(Range<usize>, String)>) -> Source {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut text, mut copied) = (String::new(), 0);
    for (range, new) in edits {
        text += &source.text()[copied..range.start.max(copied)];
        text += &new;
        copied = range.end;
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

/// Where a new row of an x86 table goes, and its text.
fn row(program: &Program, place: &Place, instruction: &str) -> (usize, String) {
    let (text, from) = (program.source.text(), place.after.end as usize);
    let ends_row = |&at: &usize| !text[from..at].trim_end().to_ascii_lowercase().ends_with("lock");
    let end = text[from..].match_indices(';').map(|(at, _)| from + at).find(ends_row).unwrap_or(from);
    let old_row = text[..end].rsplit('\n').next().unwrap_or_default();
    let mut widths = old_row.split('|').map(|cell| cell.chars().count().saturating_sub(1));
    let cells = program.thread_ids().map(|thread| {
        let cell = if place.sites.iter().any(|site| site.thread == thread) { instruction } else { "" };
        format!(" {cell:width$}", width = widths.next().unwrap_or(0))
    });
    (end, format!(";\n{}", cells.collect::<Vec<_>>().join("|")))
}
