//! Colours, lists and tables.

use std::borrow::Cow;
use std::fmt::{Display, Write};

use anstyle::{AnsiColor, Style};

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GREEN: Style = AnsiColor::Green.on_default();
pub(crate) const RED: Style = AnsiColor::Red.on_default();
pub(crate) const YELLOW: Style = AnsiColor::Yellow.on_default();

pub(crate) fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// A user's text with nothing in it that a terminal, or XML, would take for an instruction.
pub(crate) fn plain(text: &str) -> Cow<'_, str> {
    let is_hidden = |c: char| {
        c.is_control() && c != '\t'
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if text.contains(is_hidden) { text.replace(is_hidden, "\u{fffd}").into() } else { text.into() }
}

/// Such as "1 fence" or "2 fences".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Such as "a, b and c".
pub(crate) fn list(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// Rows under a heading, in columns. Those of numbers are set to the right.
pub(crate) fn table(heading: &[String], rows: &[Vec<String>]) -> String {
    let width = |cell: &String| {
        if cell.contains('\x1b') {
            anstream::adapter::strip_str(cell).map(|part| part.chars().count()).sum()
        } else {
            cell.chars().count()
        }
    };
    let columns: Vec<_> = (0..heading.len())
        .map(|column| {
            let cells = || rows.iter().filter_map(move |row| row.get(column));
            (
                cells().chain([&heading[column]]).map(width).max().unwrap_or(0),
                cells().all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-')),
            )
        })
        .collect();
    let mut text = String::new();
    for (index, row) in [heading].into_iter().chain(rows.iter().map(Vec::as_slice)).enumerate() {
        let mut line = String::new();
        for (cell, &(most, right)) in row.iter().zip(&columns) {
            let padding = most - width(cell);
            _ = if right { write!(line, "  {:padding$}{cell}", "") } else { write!(line, "  {cell}{:padding$}", "") };
        }
        _ = if index == 0 {
            writeln!(text, "{}", paint(DIM, line.trim_end()))
        } else {
            writeln!(text, "{}", line.trim_end())
        };
    }
    text
}
