//! Types, and their layout in memory.

use std::cell::RefCell;
use std::rc::Rc;

use ahash::AHashMap;

use crate::error::{Fault, Parsed};
use crate::index::Unit;
use crate::tokens::{Token, Tokens};
use crate::{Shape, limits};

#[derive(Clone, Debug)]
pub(crate) struct Type {
    /// The distance between two elements of an array of it.
    pub(crate) size: u64,
    align: u64,
    /// The levels of types within it.
    depth: u32,
    pub(crate) kind: Kind,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// An integer or a pointer.
    Int(u32),
    Float(u32),
    /// An array or a vector, with the number of its elements.
    Sequence(Rc<Type>, u64),
    Struct(Rc<[(u64, Type)]>),
    /// `void`, `metadata` and the others that have no bytes.
    Empty,
}

impl Type {
    const EMPTY: Self = Self { size: 0, align: 1, depth: 0, kind: Kind::Empty };
    pub(crate) const POINTER: Self = Self { size: 8, align: 8, depth: 0, kind: Kind::Int(64) };

    /// What the first index of a `getelementptr` steps through.
    pub(crate) fn array_of(element: Self) -> Self {
        Self { kind: Kind::Sequence(Rc::new(element), 0), ..Self::EMPTY }
    }

    pub(crate) fn shape(&self) -> Shape {
        match self.kind {
            Kind::Int(bits) | Kind::Float(bits) => Shape::Int(bits),
            _ => Shape::Bytes(self.size),
        }
    }

    /// The offset and the type of a member or an element.
    pub(crate) fn member(&self, index: i64) -> Option<(i64, Self)> {
        match &self.kind {
            Kind::Sequence(element, _) => Some((index.wrapping_mul(element.size as i64), (**element).clone())),
            Kind::Struct(members) => {
                let (offset, member) = members.get(usize::try_from(index).ok()?)?;
                Some((*offset as i64, member.clone()))
            }
            _ => None,
        }
    }
}

/// Parses the parts of one text. Each file adds the methods for its kind of part.
pub(crate) struct Parser<'u> {
    pub(crate) unit: &'u Unit,
    /// The named types that have been laid out.
    named: RefCell<AHashMap<usize, Type>>,
}

/// Whether a type starts with this token.
pub(crate) fn starts_type(token: Token) -> bool {
    match token {
        Token::Word(word) => {
            float_bits(word).is_some() || integer_bits(word).is_some() || word == "ptr" || is_empty(word)
        }
        Token::Local(_) | Token::Mark(b'[' | b'{' | b'<') => true,
        _ => false,
    }
}

fn is_empty(word: &str) -> bool {
    matches!(word, "void" | "metadata" | "label" | "token" | "opaque")
}

fn integer_bits(word: &str) -> Option<u32> {
    word.strip_prefix('i')?.parse().ok().filter(|bits| (1..1 << 23).contains(bits))
}

fn float_bits(word: &str) -> Option<u32> {
    Some(match word {
        "half" | "bfloat" => 16,
        "float" => 32,
        "double" => 64,
        "x86_fp80" => 80,
        "fp128" => 128,
        _ => return None,
    })
}

/// Whether what follows a type makes it the target of a typed pointer, or the result of a function.
fn continues_type(tokens: &Tokens) -> bool {
    matches!(tokens.peek(), Token::Mark(b'*' | b'(') | Token::Word("addrspace"))
}

impl<'u> Parser<'u> {
    pub(crate) fn new(unit: &'u Unit) -> Self {
        Self { unit, named: RefCell::default() }
    }

    /// A type. That of a function counts as its result.
    pub(crate) fn parse_type(&self, tokens: &mut Tokens) -> Parsed<Type> {
        let mut parsed = tokens.nested(|tokens| self.plain_type(tokens))?;
        if parsed.depth >= limits::NESTING {
            return Err(tokens.too_deep());
        }
        while continues_type(tokens) {
            if tokens.skip_mark(b'*') {
                parsed = Type::POINTER;
            } else {
                tokens.skip_word("addrspace");
                tokens.skip_group();
            }
        }
        Ok(parsed)
    }

    fn plain_type(&self, tokens: &mut Tokens) -> Parsed<Type> {
        let start = tokens.offset();
        // What a typed pointer points to is not laid out, since it may be the type that holds the pointer.
        let mut ahead = tokens.clone();
        ahead.skip_group();
        while ahead.peek() == Token::Mark(b'(') {
            ahead.skip_group();
        }
        if ahead.peek() == Token::Mark(b'*') && starts_type(tokens.peek()) {
            *tokens = ahead;
            return Ok(Type::EMPTY);
        }
        let scalar = |bits: u32, most: u64, kind| {
            let bytes = u64::from(bits.div_ceil(8));
            let align = bytes.next_power_of_two().min(most);
            Type { size: bytes.next_multiple_of(align), align, depth: 0, kind }
        };
        match tokens.next() {
            Token::Word("ptr") => Ok(Type::POINTER),
            Token::Word(word) if is_empty(word) => Ok(Type::EMPTY),
            Token::Word(word) => match (integer_bits(word), float_bits(word)) {
                (Some(bits), _) => {
                    Ok(scalar(bits, if self.unit.aligns_wide_integers { 16 } else { 8 }, Kind::Int(bits)))
                }
                (_, Some(bits)) => Ok(scalar(bits, 16, Kind::Float(bits))),
                _ => Err(Fault::new(start, "expected a type")),
            },
            Token::Local(name) => {
                let body = *self.unit.types.get(name).ok_or_else(|| Fault::new(start, "this type is not defined"))?;
                if let Some(known) = self.named.borrow().get(&body) {
                    return Ok(known.clone());
                }
                let named = self.parse_type(&mut tokens.detour(body))?;
                self.named.borrow_mut().insert(body, named.clone());
                Ok(named)
            }
            Token::Mark(b'[') => self.sequence(tokens, b']'),
            Token::Mark(b'{') => self.record(tokens, false),
            Token::Mark(b'<') if tokens.skip_mark(b'{') => {
                let packed = self.record(tokens, true)?;
                tokens.expect_mark(b'>').map(|()| packed)
            }
            Token::Mark(b'<') => {
                let vector = self.sequence(tokens, b'>')?;
                let align = vector.size.next_power_of_two();
                Ok(Type { size: align, align, ..vector })
            }
            _ => Err(Fault::new(start, "expected a type")),
        }
    }

    fn sequence(&self, tokens: &mut Tokens, close: u8) -> Parsed<Type> {
        let (start, count) = (tokens.offset(), tokens.number::<u64>()?);
        tokens.expect_word("x")?;
        let element = self.parse_type(tokens)?;
        tokens.expect_mark(close)?;
        let size = within_limit(count.saturating_mul(element.size), start)?;
        Ok(Type { size, align: element.align, depth: element.depth + 1, kind: Kind::Sequence(Rc::new(element), count) })
    }

    fn record(&self, tokens: &mut Tokens, packed: bool) -> Parsed<Type> {
        let (mut members, mut size, mut align) = (Vec::new(), 0u64, 1);
        while !tokens.skip_mark(b'}') {
            let member = self.parse_type(tokens)?;
            if !packed {
                (size, align) = (size.next_multiple_of(member.align), align.max(member.align));
            }
            let offset = size;
            size = within_limit(size + member.size, tokens.offset())?;
            members.push((offset, member));
            tokens.skip_mark(b',');
        }
        let depth = members.iter().map(|(_, member)| member.depth + 1).max().unwrap_or(0);
        Ok(Type { size: size.next_multiple_of(align), align, depth, kind: Kind::Struct(members.into()) })
    }
}

fn within_limit(size: u64, offset: usize) -> Parsed<u64> {
    if size > limits::TYPE_BYTES {
        return Err(Fault::new(offset, format!("this type is too large: the limit is {} bytes", limits::TYPE_BYTES)));
    }
    Ok(size)
}
