//! Splits a file into words and punctuation, leaving out comments.

use std::ops::Range;

/// The language of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Acq,
    Litmus,
    C,
    Cpp,
    Rust,
    /// One in which no order can be written, such as LLVM's IR or x86's assembly.
    Other,
}

/// A text and its tokens. A position is an index of a token.
pub(crate) struct File<'a> {
    pub(super) text: &'a str,
    pub(super) language: Language,
    tokens: Vec<Range<usize>>,
}

impl<'a> File<'a> {
    pub(crate) fn new(text: &'a str, language: Language) -> Self {
        let (mut tokens, mut at) = (Vec::new(), 0);
        while let Some(first) = text[at..].chars().next() {
            let rest = &text[at..];
            if first.is_whitespace() {
                at += first.len_utf8();
            } else if let Some(length) = comment(rest, language) {
                at += length;
            } else {
                let length = literal(rest, language).unwrap_or_else(|| word_or_sign(rest, first));
                tokens.push(at..at + length);
                at += length;
            }
        }
        Self { text, language, tokens }
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    /// The text of a token. Outside the file it is empty.
    pub(super) fn word(&self, position: usize) -> &'a str {
        self.tokens.get(position).map_or("", |token| &self.text[token.clone()])
    }

    /// The text of the token that stands `distance` ahead of another.
    pub(super) fn before(&self, position: usize, distance: usize) -> &'a str {
        position.checked_sub(distance).map_or("", |earlier| self.word(earlier))
    }

    pub(super) fn is_name(&self, position: usize) -> bool {
        self.word(position).starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    /// The bytes of some tokens, of which there must be one at least.
    pub(super) fn bytes(&self, tokens: Range<usize>) -> Range<usize> {
        self.tokens[tokens.start].start..self.tokens[tokens.end - 1].end
    }

    /// The first token that ends after an offset.
    pub(super) fn token_at(&self, offset: usize) -> usize {
        self.tokens.partition_point(|token| token.end <= offset)
    }

    /// The bracket that closes the one at `open`.
    pub(super) fn closing(&self, open: usize) -> Option<usize> {
        let mut depth = 0_usize;
        for position in open..self.len() {
            match self.word(position) {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" if depth == 1 => return Some(position),
                ")" | "]" | "}" => depth = depth.checked_sub(1)?,
                _ => {}
            }
        }
        None
    }

    /// Those of some tokens that are in no brackets. An opening bracket stands for its pair.
    pub(super) fn outermost(&self, tokens: Range<usize>) -> Vec<usize> {
        let (mut found, mut position) = (Vec::new(), tokens.start);
        while position < tokens.end {
            found.push(position);
            if matches!(self.word(position), "(" | "[" | "{") {
                position = self.closing(position).unwrap_or(tokens.end);
            }
            position += 1;
        }
        found
    }

    /// The arguments between two parentheses.
    pub(super) fn arguments(&self, open: usize, close: usize) -> Vec<Range<usize>> {
        let (mut arguments, mut start) = (Vec::new(), open + 1);
        let commas = self.outermost(open + 1..close).into_iter().filter(|&position| self.word(position) == ",");
        for end in commas.chain([close]) {
            if start < end {
                arguments.push(start..end);
            }
            start = end + 1;
        }
        arguments
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn word_or_sign(rest: &str, first: char) -> usize {
    if is_in_word(first) {
        rest.find(|c| !is_in_word(c)).unwrap_or(rest.len())
    } else if ["::", "->", "==", "!=", "<=", ">="].iter().any(|sign| rest.starts_with(sign)) {
        2
    } else {
        first.len_utf8()
    }
}

/// The length of the comment that a text starts with. Rust's can be nested.
fn comment(rest: &str, language: Language) -> Option<usize> {
    if rest.starts_with("//") {
        return Some(rest.find('\n').unwrap_or(rest.len()));
    } else if !rest.starts_with("/*") {
        return None;
    }
    let (bytes, mut depth, mut at) = (rest.as_bytes(), 1, 2);
    while depth > 0 && at < bytes.len() {
        if bytes[at..].starts_with(b"*/") {
            (depth, at) = (depth - 1, at + 2);
        } else if language == Language::Rust && bytes[at..].starts_with(b"/*") {
            (depth, at) = (depth + 1, at + 2);
        } else {
            at += 1;
        }
    }
    Some(at)
}

/// The length of the string or character that a text starts with.
fn literal(rest: &str, language: Language) -> Option<usize> {
    if let Some(length) = raw_string(rest, language) {
        return Some(length);
    }
    let mut characters = rest.char_indices();
    let quote = characters.next().map(|(_, first)| first).filter(|first| matches!(first, '"' | '\''))?;
    // A lifetime, a label and C++'s digit separator have a `'` with no partner.
    if quote == '\'' && !rest[1..].starts_with('\\') && rest.chars().nth(2) != Some('\'') {
        return None;
    }
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' => _ = characters.next(),
            '\n' if language != Language::Rust => return None,
            _ if character == quote => return Some(at + 1),
            _ => {}
        }
    }
    None
}

fn raw_string(rest: &str, language: Language) -> Option<usize> {
    let (body, end) = match language {
        Language::Rust => {
            let marked = rest.strip_prefix(['b', 'c']).unwrap_or(rest).strip_prefix('r')?;
            let quoted = marked.trim_start_matches('#');
            (quoted.strip_prefix('"')?, format!("\"{}", &marked[..marked.len() - quoted.len()]))
        }
        Language::Cpp => {
            let (delimiter, body) = rest.strip_prefix("R\"")?.split_once('(')?;
            (body, format!("){delimiter}\""))
        }
        _ => return None,
    };
    Some(rest.len() - body.len() + body.find(&end)? + end.len())
}
