//! One pass over a text, which notes where everything starts and parses nothing more.

use std::ops::Range;

use ahash::AHashMap;

use crate::error::{Fault, Parsed};
use crate::tokens::{Token, Tokens};
use crate::{Symbol, limits};

/// How strongly a text claims a name. Of several texts, the strongest claim wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Claim {
    WeakReference,
    Reference,
    /// A definition of which there may be several, such as that of an inline function.
    Weak,
    Strong,
    /// A definition that other texts cannot see.
    Internal,
}

/// A function or a global, as one text has it.
pub(crate) struct Entry {
    pub(crate) name: Box<str>,
    pub(crate) claim: Claim,
    pub(crate) is_function: bool,
    /// Its line, and a function's body too.
    pub(crate) range: Range<usize>,
}

/// One text.
#[derive(Default)]
pub(crate) struct Unit {
    pub(crate) name: String,
    pub(crate) text: String,
    pub(crate) triple: Option<String>,
    /// Whether its data layout aligns `i128` to 16 bytes, as it does since LLVM 18.
    pub(crate) aligns_wide_integers: bool,
    /// Where the body of each named type starts.
    pub(crate) types: AHashMap<Box<str>, usize>,
    /// Where each numbered node of metadata starts, sorted by number.
    pub(crate) metadata: Vec<(u32, u32)>,
    /// What each `@name` means here, once the texts are linked.
    pub(crate) symbols: AHashMap<Box<str>, Symbol>,
}

impl Unit {
    /// Fills the index, and lists the text's functions and globals.
    pub(crate) fn scan(&mut self) -> Parsed<Vec<Entry>> {
        let text = self.text.as_str();
        if text.len() > limits::TEXT_BYTES {
            return Err(Fault::new(0, format!("the text is too long: the limit is {} bytes", limits::TEXT_BYTES)));
        }
        let (body_end, mut entries) = (memchr::memmem::Finder::new("\n}"), Vec::new());
        let mut start = if text.starts_with('\u{feff}') { 3 } else { 0 };
        while start < text.len() {
            let mut end = memchr::memchr(b'\n', &text.as_bytes()[start..]).map_or(text.len(), |length| start + length);
            // Nearly all lines outside functions are these, so they go past the tokeniser.
            if let Some(number) = node_number(&text.as_bytes()[start..end]) {
                self.metadata.push((number, start as u32));
                start = end + 1;
                continue;
            }
            let mut tokens = Tokens::new(text, start..end);
            match tokens.next() {
                Token::Bang(name) => self.metadata.extend(name.parse().ok().map(|number| (number, start as u32))),
                Token::Local(name) => {
                    tokens.expect_mark(b'=')?;
                    tokens.expect_word("type")?;
                    self.types.insert(name.into(), tokens.offset());
                }
                Token::Global(name) => {
                    tokens.expect_mark(b'=')?;
                    let claim = claim(tokens.peek(), true);
                    entries.push(Entry { name: name.into(), claim, is_function: false, range: start..end });
                }
                Token::Word(word @ ("define" | "declare")) => {
                    while matches!(tokens.peek(), Token::Bang(_)) {
                        tokens.next();
                    }
                    let claim = claim(tokens.peek(), word == "define");
                    if word == "define" {
                        let length = body_end.find(&text.as_bytes()[end..]);
                        end += length.ok_or_else(|| Fault::new(start, "this function's body is not closed"))? + 2;
                    }
                    let name = function_name(&mut tokens)?.into();
                    entries.push(Entry { name, claim, is_function: true, range: start..end });
                }
                Token::Word("target") => match (tokens.next(), tokens.next(), tokens.next()) {
                    (Token::Word("triple"), _, Token::Quoted(triple)) => self.triple = Some(triple.to_owned()),
                    (Token::Word("datalayout"), _, Token::Quoted(layout)) => {
                        if layout
                            .split('-')
                            .any(|part| part == "E" || part.starts_with("p:") && !part.starts_with("p:64"))
                        {
                            return Err(Fault::new(
                                start,
                                "only little-endian targets with 64-bit pointers are modelled",
                            ));
                        }
                        self.aligns_wide_integers = layout.contains("i128:128");
                    }
                    _ => return Err(Fault::new(start, "expected `triple` or `datalayout`")),
                },
                Token::End | Token::Word("source_filename" | "attributes" | "module" | "uselistorder") => {}
                // Comdats and summaries.
                Token::Word(word) if word.starts_with('$') => {}
                Token::Mark(b'^') => {}
                _ => return Err(Fault::new(start, "expected a function, a global, a type or metadata")),
            }
            start = end + usize::from(text.as_bytes().get(end) == Some(&b'\n'));
        }
        self.metadata.sort_unstable();
        Ok(entries)
    }

    /// The tokens of a node of metadata, after its `=`.
    pub(crate) fn node(&self, number: u32) -> Option<Tokens<'_>> {
        let position = self.metadata.binary_search_by_key(&number, |&(number, _)| number).ok()?;
        let mut tokens = Tokens::of_line(&self.text, self.metadata[position].1 as usize);
        tokens.next();
        tokens.skip_mark(b'=').then_some(tokens)
    }
}

/// The number of the node that a line defines, if it is written as LLVM prints it: `!12 = ...`.
fn node_number(line: &[u8]) -> Option<u32> {
    let digits = line.strip_prefix(b"!")?;
    let length = digits.iter().position(|byte| !byte.is_ascii_digit())?;
    let number = || digits[..length].iter().fold(0, |number, digit| number * 10 + u32::from(digit - b'0'));
    ((1..=9).contains(&length) && digits[length] == b' ').then(number)
}

fn claim(linkage: Token, is_definition: bool) -> Claim {
    match linkage {
        Token::Word("extern_weak") => Claim::WeakReference,
        Token::Word("external") => Claim::Reference,
        _ if !is_definition => Claim::Reference,
        Token::Word("private" | "internal" | "appending") => Claim::Internal,
        Token::Word("weak" | "weak_odr" | "linkonce" | "linkonce_odr" | "common" | "available_externally") => {
            Claim::Weak
        }
        _ => Claim::Strong,
    }
}

/// Moves past the name in a function's first line.
pub(crate) fn function_name<'t>(tokens: &mut Tokens<'t>) -> Parsed<&'t str> {
    loop {
        match tokens.next() {
            Token::Global(name) => return Ok(name),
            Token::End => return Err(tokens.expected("the function's name")),
            _ => {}
        }
    }
}
