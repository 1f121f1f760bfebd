//! A file's text, however it was saved, and positions in it.

use std::sync::Arc;

use crate::{Error, Span, limits};

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
    Latin1,
}

/// How a file was saved.
#[derive(Clone, Copy, Debug)]
struct Format {
    encoding: Encoding,
    byte_order_mark: bool,
    newline: &'static str,
}

/// A named text whose lines end in `\n`, or [several](Source::joined) end to end. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
    line_starts: Arc<[u32]>,
    format: Format,
    /// If it was joined, its files, each with the offset at which it starts.
    parts: Arc<[(u32, Source)]>,
}

impl Source {
    /// A source from text with any kind of line ends.
    pub fn new(name: &str, text: &str) -> Self {
        let newline = match text.find(['\r', '\n']).map(|at| &text[at..]) {
            Some(rest) if rest.starts_with("\r\n") => "\r\n",
            Some(rest) if rest.starts_with('\r') => "\r",
            _ => "\n",
        };
        let body = text.trim_start_matches('\u{feff}');
        let byte_order_mark = body.len() < text.len();
        let text: Arc<str> = body.replace("\r\n", "\n").replace('\r', "\n").into();
        let later_lines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        Self {
            name: name.into(),
            line_starts: std::iter::once(0).chain(later_lines).collect(),
            text,
            format: Format { encoding: Encoding::Utf8, byte_order_mark, newline },
            parts: Arc::new([]),
        }
    }

    /// Several files under one name, so that a span can lie in any of them. Each file's text
    /// follows that of the one before, and one `\n`.
    pub fn joined(name: &str, files: impl IntoIterator<Item = Self>) -> Self {
        let (mut text, mut parts) = (String::new(), Vec::new());
        for file in files {
            let start = text.len() as u32;
            text += file.text();
            text.push('\n');
            parts.push((start, file));
        }
        Self { name: name.into(), text: text.into(), parts: parts.into(), ..Self::new("", "") }
    }

    /// Each file, with the offset at which it starts.
    pub fn files(&self) -> impl Iterator<Item = (u32, &Self)> {
        let alone = self.parts.is_empty().then_some((0, self));
        self.parts.iter().map(|(start, file)| (*start, file)).chain(alone)
    }

    /// The file in which a span starts, and the span within that file.
    pub fn locate(&self, span: Span) -> (&Self, Span) {
        let earlier = self.parts.partition_point(|&(start, _)| start <= span.start);
        match self.parts[..earlier].last() {
            Some((start, file)) => (file, Span { start: span.start - start, end: span.end.saturating_sub(*start) }),
            None => (self, span),
        }
    }

    /// The span of a line of one file, without its end, if the file has that line.
    pub fn line_span(&self, line: usize) -> Option<Span> {
        let start = *self.line_starts.get(line.checked_sub(1)?)?;
        Some(Span { start, end: self.line_starts.get(line).map_or(self.text.len() as u32, |next| next - 1) })
    }

    /// Such as `line 7`, or `line 7 of lock.h` in a file that does not give the source its name.
    pub fn mention(&self, span: Span) -> String {
        let (file, line) = (self.locate(span).0.name(), self.line(span));
        if file == self.name() { format!("line {line}") } else { format!("line {line} of {file}") }
    }

    /// A source from a file's bytes: UTF-8 or UTF-16, with or without a byte-order mark, and else
    /// Latin-1. Names and numbers are ASCII in all of them, so a wrong guess only garbles comments.
    ///
    /// # Errors
    ///
    /// If there are more than [`limits::FILE_BYTES`].
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > limits::FILE_BYTES {
            return Err(Error::too_large());
        }
        let utf16 = |big_endian| {
            let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
            let units: Vec<_> = bytes.chunks_exact(2).map(|two| unit([two[0], two[1]])).collect();
            (String::from_utf16_lossy(&units), Encoding::Utf16 { big_endian })
        };
        let (text, encoding) = match (bytes, str::from_utf8(bytes)) {
            ([0xff, 0xfe, ..] | [1..=0x7f, 0, ..], _) => utf16(false),
            ([0xfe, 0xff, ..] | [0, 1..=0x7f, ..], _) => utf16(true),
            (_, Ok(text)) => (text.to_owned(), Encoding::Utf8),
            _ => {
                let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
                (bytes.iter().copied().map(char::from).collect(), Encoding::Latin1)
            }
        };
        let mut source = Self::new(name, &text);
        source.format.encoding = encoding;
        Ok(source)
    }

    /// The same file with another text.
    #[must_use]
    pub fn edited(&self, text: &str) -> Self {
        Self { format: self.format, ..Self::new(&self.name, text) }
    }

    /// The bytes to save, with the encoding and line ends that the file came with.
    pub fn encode(&self) -> Vec<u8> {
        let mark = if self.format.byte_order_mark { "\u{feff}" } else { "" };
        let text = format!("{mark}{}", self.text.replace('\n', self.format.newline));
        match self.format.encoding {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Latin1 => text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect(),
            Encoding::Utf16 { big_endian } => {
                let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                text.encode_utf16().flat_map(bytes).collect()
            }
        }
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text of a span.
    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    /// The line of its file on which a span starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        let (file, span) = self.locate(span);
        file.line_starts.partition_point(|&start| start <= span.start)
    }

    /// Where in its file a span starts.
    pub fn position(&self, span: Span) -> Position {
        let (file, span) = self.locate(span);
        let line = file.line(span);
        let before = file.slice(Span { start: file.line_starts[line - 1], end: span.start });
        Position { line, column: before.chars().count() + 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_of_a_joined_source_knows_its_file() {
        let source = Source::joined("a.c", [Source::new("a.c", "one\ntwo"), Source::new("b.h", "three\r\n four")]);
        let start = source.text().find("four").unwrap();
        let span = Span::new(start, start + 4);
        assert_eq!(source.position(span), Position { line: 2, column: 2 });
        assert_eq!(source.mention(span), "line 2 of b.h");
        assert_eq!(source.mention(Span::new(4, 7)), "line 2");
        let (file, within) = source.locate(span);
        assert_eq!((file.slice(within), source.slice(span)), ("four", "four"));
    }
}
