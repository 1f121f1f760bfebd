//! A program's source files, as one list of lines.

use std::fmt::Write;

use acquit_lang::{Source, Span};

use crate::picture::escape;
use crate::text::places::short_name;

/// The files that have any text, with the offsets at which they start.
fn files(source: &Source) -> impl Iterator<Item = (u32, &Source)> {
    source.files().filter(|(_, file)| !file.text().is_empty())
}

fn has_heading(source: &Source, file: &Source) -> bool {
    file.name() != source.name() || files(source).nth(1).is_some()
}

/// The items of the list.
pub(super) fn render(source: &Source) -> String {
    let mut html = String::new();
    for (_, file) in files(source) {
        if has_heading(source, file) {
            _ = writeln!(html, r#"<li class="file" value="0">{}</li>"#, escape(short_name(file.name())));
        }
        for line in file.text().lines() {
            _ = writeln!(html, "<li><code>{}</code></li>", escape(line));
        }
    }
    html
}

/// The item in which a span starts, counted from 0, if it is in any.
pub(super) fn item(source: &Source, span: Span) -> Option<usize> {
    let mut before = 0;
    for (start, file) in files(source) {
        before += usize::from(has_heading(source, file));
        if (start..=start + file.text().len() as u32).contains(&span.start) {
            return Some(before + source.line(span) - 1);
        }
        before += file.text().lines().count();
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_finds_its_line_among_several_files() {
        let files = [("a.c", ""), ("a.c", "one\ntwo\n"), ("b.h", "three\nfour")];
        let source = Source::joined("a.c", files.map(|(name, text)| Source::new(name, text)));
        let html = render(&source);
        for word in ["one", "two", "three", "four"] {
            let start = source.text().find(word).unwrap() as u32;
            let item = item(&source, Span { start, end: start + 1 }).unwrap();
            assert_eq!(html.lines().nth(item).unwrap(), format!("<li><code>{word}</code></li>"));
        }
        assert_eq!(item(&source, Span::default()), None);
    }
}
