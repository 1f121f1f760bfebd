//! A cursor over the tokens of one stretch of text.

use crate::error::{Fault, Parsed};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'t> {
    /// A keyword or a number.
    Word(&'t str),
    /// `%name`, without the sigil and any quotes.
    Local(&'t str),
    /// `@name`, likewise.
    Global(&'t str),
    /// `!name` or `!7`, or an empty name before `{` or a string.
    Bang(&'t str),
    /// What is between two quotes.
    Quoted(&'t str),
    Mark(u8),
    End,
}

#[derive(Clone)]
pub(crate) struct Tokens<'t> {
    text: &'t str,
    /// Where the current token starts and ends, and where the stretch ends.
    start: usize,
    after: usize,
    end: usize,
    current: Token<'t>,
    depth: u32,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$' | b'-' | b'+' | b'#')
}

impl<'t> Tokens<'t> {
    pub(crate) fn new(text: &'t str, range: std::ops::Range<usize>) -> Self {
        let mut tokens = Self { text, start: 0, after: range.start, end: range.end, current: Token::End, depth: 0 };
        tokens.next();
        tokens
    }

    /// The tokens from `start` to the end of its line.
    pub(crate) fn of_line(text: &'t str, start: usize) -> Self {
        let length = memchr::memchr(b'\n', &text.as_bytes()[start..]);
        Self::new(text, start..length.map_or(text.len(), |length| start + length))
    }

    pub(crate) fn peek(&self) -> Token<'t> {
        self.current
    }

    pub(crate) fn offset(&self) -> usize {
        self.start
    }

    /// Gives the current token, and moves on.
    pub(crate) fn next(&mut self) -> Token<'t> {
        let bytes = &self.text.as_bytes()[..self.end];
        while bytes.get(self.after).is_some_and(u8::is_ascii_whitespace) {
            self.after += 1;
        }
        self.start = self.after;
        let following = match bytes.get(self.start) {
            None | Some(b';') => Token::End,
            Some(b'%') => Token::Local(self.name(self.start + 1)),
            Some(b'@') => Token::Global(self.name(self.start + 1)),
            Some(b'!') => Token::Bang(self.word(self.start + 1)),
            Some(b'"') => Token::Quoted(self.name(self.start)),
            Some(&byte) if is_in_word(byte) => Token::Word(self.word(self.start)),
            Some(&byte) => {
                self.after += 1;
                Token::Mark(byte)
            }
        };
        std::mem::replace(&mut self.current, following)
    }

    fn word(&mut self, start: usize) -> &'t str {
        self.after = start + self.text.as_bytes()[start..self.end].iter().take_while(|&&byte| is_in_word(byte)).count();
        &self.text[start..self.after]
    }

    fn name(&mut self, start: usize) -> &'t str {
        let Some(rest) = self.text[start..self.end].strip_prefix('"') else { return self.word(start) };
        let name = rest.split('"').next().unwrap_or_default();
        self.after = self.end.min(start + name.len() + 2);
        name
    }

    /// Moves on if the current token is this one.
    pub(crate) fn skip(&mut self, token: Token) -> bool {
        let found = self.current == token;
        if found {
            self.next();
        }
        found
    }

    pub(crate) fn skip_word(&mut self, word: &str) -> bool {
        self.skip(Token::Word(word))
    }

    pub(crate) fn skip_mark(&mut self, mark: u8) -> bool {
        self.skip(Token::Mark(mark))
    }

    pub(crate) fn expect_mark(&mut self, mark: u8) -> Parsed<()> {
        if self.skip_mark(mark) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(mark)))) }
    }

    pub(crate) fn expect_word(&mut self, word: &str) -> Parsed<()> {
        if self.skip_word(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub(crate) fn number<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        let Token::Word(word) = self.current else { return Err(self.expected("a number")) };
        let number = word.parse().map_err(|_| self.expected("a number"))?;
        self.next();
        Ok(number)
    }

    pub(crate) fn expected(&self, what: &str) -> Fault {
        Fault::new(self.start, format!("expected {what}"))
    }

    pub(crate) fn too_deep(&self) -> Fault {
        Fault::new(self.start, format!("this is nested too deeply: the limit is {}", limits::NESTING))
    }

    /// Moves past one token, or past everything up to the bracket that closes it.
    pub(crate) fn skip_group(&mut self) {
        let mut open = 0usize;
        loop {
            match self.next() {
                Token::Mark(b'(' | b'[' | b'{' | b'<') => open += 1,
                Token::Mark(b')' | b']' | b'}' | b'>') => open = open.saturating_sub(1),
                Token::End => return,
                _ => {}
            }
            if open == 0 {
                return;
            }
        }
    }

    /// The number in `!dbg !7`, if the rest of the stretch has that.
    pub(crate) fn debug_number(&mut self) -> Option<u32> {
        while self.current != Token::End {
            if let (Token::Bang("dbg"), Token::Bang(number)) = (self.next(), self.current) {
                return number.parse().ok();
            }
        }
        None
    }

    /// Parses something that can hold more of its kind.
    pub(crate) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= limits::NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// The rest of another line, as part of what is being parsed here.
    pub(crate) fn detour(&self, start: usize) -> Self {
        Self { depth: self.depth, ..Self::of_line(self.text, start) }
    }
}

/// The bytes of a quoted string, in which `\5C` stands for a byte and `\\` for a backslash.
pub(crate) fn unescape(quoted: &str) -> Vec<u8> {
    let (mut rest, mut bytes) = (quoted.as_bytes(), Vec::with_capacity(quoted.len()));
    while let Some((&first, after)) = rest.split_first() {
        let digits = after.get(..2).and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
        let (byte, length) = match (first, digits) {
            (b'\\', Some(byte)) => (byte, 3),
            (b'\\', None) if after.first() == Some(&b'\\') => (b'\\', 2),
            _ => (first, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    bytes
}

pub(crate) fn unescape_text(quoted: &str) -> String {
    String::from_utf8_lossy(&unescape(quoted)).into_owned()
}
