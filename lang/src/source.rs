//! A file's text, however it was saved, and positions in it.

use std::sync::Arc;

use crate::{Error, limits};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

impl Span {
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub(crate) fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    /// The span as a range of indexes.
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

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

/// A named text whose lines end in `\n`. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
    line_starts: Arc<[u32]>,
    format: Format,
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
        }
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

    /// The line on which a span starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        self.line_starts.partition_point(|&start| start <= span.start)
    }

    /// Where a span starts.
    pub fn position(&self, span: Span) -> Position {
        let line = self.line(span);
        let before = self.slice(Span { start: self.line_starts[line - 1], end: span.start });
        Position { line, column: before.chars().count() + 1 }
    }
}
