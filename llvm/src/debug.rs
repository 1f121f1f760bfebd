//! Debug information: where instructions stand in the source, and what variables and members are called.
//!
//! None of it changes what a program does, so whatever cannot be read is left out in silence.

use std::path::PathBuf;

use crate::tokens::{Token, Tokens, unescape_text};
use crate::{Metadata, Module, limits};

/// A place in a source file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Position {
    /// The file, as the compiler named it.
    pub file: PathBuf,
    /// The folder that the compiler ran in.
    pub directory: PathBuf,
    /// The line, counted from 1. Code that stands for no line has 0.
    pub line: u32,
    /// The column in bytes, counted from 1, or 0.
    pub column: u32,
}

/// A node such as `!DILocation(line: 3, scope: !7)`.
#[derive(Clone)]
struct Node<'m> {
    module: &'m Module,
    unit: u32,
    tokens: Tokens<'m>,
}

impl<'m> Node<'m> {
    fn field(&self, name: &str) -> Option<Token<'m>> {
        let mut tokens = self.tokens.clone();
        while tokens.peek() != Token::End {
            if tokens.next() == Token::Word(name) && tokens.skip_mark(b':') {
                return Some(tokens.peek());
            }
        }
        None
    }

    fn follow(&self, token: Token) -> Option<Self> {
        let Token::Bang(number) = token else { return None };
        self.module.node(Metadata { unit: self.unit, number: number.parse().ok()? })
    }

    fn child(&self, name: &str) -> Option<Self> {
        self.follow(self.field(name)?)
    }

    fn text(&self, name: &str) -> Option<String> {
        if let Token::Quoted(text) = self.field(name)? { Some(unescape_text(text)) } else { None }
    }

    fn number(&self, name: &str) -> Option<u64> {
        if let Token::Word(word) = self.field(name)? { word.parse().ok() } else { None }
    }

    fn has_tag(&self, tag: &str) -> bool {
        self.field("tag") == Some(Token::Word(tag))
    }

    fn elements(&self) -> Vec<Self> {
        let Some(Self { mut tokens, .. }) = self.child("elements") else { return Vec::new() };
        let items = std::iter::from_fn(|| Some(tokens.next()).filter(|&token| token != Token::End));
        items.filter_map(|item| self.follow(item)).collect()
    }

    fn position(&self, scope: &Self) -> Option<Position> {
        let file = scope.child("file")?;
        Some(Position {
            file: file.text("filename")?.into(),
            directory: file.text("directory").unwrap_or_default().into(),
            line: self.number("line").unwrap_or(0) as u32,
            column: self.number("column").unwrap_or(0) as u32,
        })
    }

    /// The type behind any typedefs and qualifiers, which have no size of their own.
    fn underlying(self) -> Option<Self> {
        let chain = std::iter::successors(Some(self), |node| node.child("baseType"));
        chain.take(limits::NESTING as usize).find(|node| node.number("size").is_some())
    }

    /// Appends the members and indexes that lead to a bit of a type, and gives the bits left over.
    fn path(self, mut bit: u64, path: &mut String) -> u64 {
        let mut current = self.underlying();
        for _ in 0..limits::NESTING {
            let Some(node) = current.take() else { break };
            // What is inside `std::atomic` or `pthread_mutex_t` is the library's own affair.
            if node.text("name").is_some_and(|name| name.starts_with("atomic<") || name.starts_with("__pthread")) {
                break;
            }
            if node.has_tag("DW_TAG_array_type") {
                current = node.child("baseType").and_then(Self::underlying);
                let mut stride = node.number("size").unwrap_or(0);
                for dimension in node.elements() {
                    stride /= dimension.number("count").unwrap_or(1).max(1);
                    *path += &format!("[{}]", bit / stride.max(1));
                    bit %= stride.max(1);
                }
                continue;
            }
            for member in node.elements() {
                let is_member = member.has_tag("DW_TAG_member") || member.has_tag("DW_TAG_inheritance");
                let Some(inner) = member.child("baseType").and_then(Self::underlying).filter(|_| is_member) else {
                    continue;
                };
                let start = member.number("offset").unwrap_or(0);
                let size = member.number("size").filter(|_| member.has_tag("DW_TAG_member"));
                let size =
                    size.or_else(|| inner.number("size").filter(|&size| size > 8 && member.text("name").is_none()));
                if bit >= start && bit - start < size.unwrap_or(0) {
                    let name = member.text("name").filter(|name| !name.starts_with("_M_") && !name.starts_with("__"));
                    path.extend(name.map(|name| format!(".{name}")));
                    (current, bit) = (Some(inner), bit - start);
                    break;
                }
            }
        }
        bit
    }

    fn path_to(self, offset: u64) -> String {
        let mut path = String::new();
        match self.path(offset.saturating_mul(8), &mut path) / 8 {
            0 => path,
            rest => format!("{path}+{rest}"),
        }
    }
}

impl Module {
    fn node(&self, Metadata { unit, number }: Metadata) -> Option<Node<'_>> {
        Some(Node { module: self, unit, tokens: self.units.get(unit as usize)?.node(number)? })
    }

    /// Where an instruction stands, and then each call through which it was inlined.
    pub fn positions(&self, location: Metadata) -> Vec<Position> {
        let chain = std::iter::successors(self.node(location), |node| node.child("inlinedAt"));
        chain.take(limits::NESTING as usize).filter_map(|node| node.position(&node.child("scope")?)).collect()
    }

    /// Where a function or a variable is declared.
    pub fn declaration(&self, declared: Metadata) -> Option<Position> {
        let node = self.declared(declared)?;
        node.position(&node)
    }

    fn declared(&self, declared: Metadata) -> Option<Node<'_>> {
        self.node(declared).map(|node| node.child("var").unwrap_or(node))
    }

    /// What the source calls a function or a variable.
    pub fn source_name(&self, declared: Metadata) -> Option<String> {
        self.declared(declared)?.text("name")
    }

    /// How the source gets from a variable to one of its bytes, such as `[1].next`.
    pub fn path_in_variable(&self, variable: Metadata, offset: u64) -> Option<String> {
        Some(self.declared(variable)?.child("type")?.path_to(offset))
    }

    /// The same from the struct or class of this name, or from an array of such, with the index.
    pub fn path_in_record(&self, name: &str, offset: u64) -> Option<(u64, String)> {
        let needle = format!("name: \"{name}\"");
        for (unit, text) in (0..).zip(self.units.iter().map(|unit| unit.text.as_str())) {
            for found in memchr::memmem::find_iter(text.as_bytes(), &needle) {
                let start = memchr::memrchr(b'\n', &text.as_bytes()[..found]).map_or(0, |end| end + 1);
                let node = Node { module: self, unit, tokens: Tokens::of_line(text, start) };
                let is_type =
                    ["DW_TAG_structure_type", "DW_TAG_class_type", "DW_TAG_typedef"].map(|tag| node.has_tag(tag));
                if let Some(record) = node.underlying().filter(|_| is_type.contains(&true)) {
                    let size = (record.number("size")? / 8).max(1);
                    return Some((offset / size, record.path_to(offset % size)));
                }
            }
        }
        None
    }
}
