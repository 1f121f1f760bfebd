//! Constants, and the expressions that compute addresses.

use crate::error::{Fault, Parsed};
use crate::tokens::{Token, Tokens, unescape};
use crate::types::{Kind, Parser, Type, starts_type};
use crate::words::{arithmetic, predicate};
use crate::{Arithmetic, Cast, Constant, Operand, Operation, Shape};

/// The words that start a constant, beside numbers. Any other word before a value is an attribute.
const STARTS: &str = "true false null none undef poison zeroinitializer c splat getelementptr bitcast inttoptr ptrtoint \
    ptrtoaddr addrspacecast trunc zext sext add sub mul shl lshr ashr and or xor icmp select blockaddress \
    dso_local_equivalent no_cfi asm";

/// Moves past the attributes of a parameter or an argument, and gives each with the tokens after its
/// bracket, if it has one.
pub(crate) fn skip_attributes<'t>(tokens: &mut Tokens<'t>) -> Vec<(&'t str, Tokens<'t>)> {
    let mut attributes = Vec::new();
    while let Token::Word(word) = tokens.peek() {
        let is_number = !word.starts_with(|first: char| first.is_ascii_alphabetic());
        if is_number || starts_type(tokens.peek()) || STARTS.split(' ').any(|start| start == word) {
            break;
        }
        tokens.next();
        let mut inside = tokens.clone();
        inside.skip_mark(b'(');
        attributes.push((word, inside));
        if tokens.peek() == Token::Mark(b'(') {
            tokens.skip_group();
        } else if matches!(word, "align" | "cc") {
            tokens.next();
        }
    }
    attributes
}

impl Parser<'_> {
    pub(crate) fn typed_constant(&self, tokens: &mut Tokens) -> Parsed<(Type, Constant)> {
        let of = self.parse_type(tokens)?;
        let constant = self.constant(tokens, &of)?;
        Ok((of, constant))
    }

    pub(crate) fn constant(&self, tokens: &mut Tokens, of: &Type) -> Parsed<Constant> {
        let start = tokens.offset();
        tokens.nested(|tokens| match tokens.next() {
            Token::Global(name) => {
                let symbol =
                    self.unit.symbols.get(name).ok_or_else(|| Fault::new(start, "this name is not declared"))?;
                Ok(Constant::Address(*symbol, 0))
            }
            Token::Mark(b'[') => self.members(tokens, of, b']'),
            Token::Mark(b'{') => self.members(tokens, of, b'}'),
            Token::Mark(b'<') if tokens.skip_mark(b'{') => {
                let members = self.members(tokens, of, b'}')?;
                tokens.expect_mark(b'>').map(|()| members)
            }
            Token::Mark(b'<') => self.members(tokens, of, b'>'),
            Token::Word("true") => Ok(Constant::Int(1)),
            Token::Word("false" | "null" | "none" | "zeroinitializer") => Ok(Constant::Zero),
            Token::Word("undef" | "poison") => Ok(Constant::Undefined),
            Token::Word("c") => match tokens.next() {
                Token::Quoted(text) => Ok(Constant::Text(unescape(text))),
                _ => Err(Fault::new(start, "expected a string")),
            },
            Token::Word("splat") => self.splat(tokens, of),
            Token::Word("getelementptr") => self.constant_address(tokens),
            Token::Word(cast @ ("bitcast" | "inttoptr" | "ptrtoint" | "ptrtoaddr" | "trunc" | "zext" | "sext")) => {
                self.conversion(cast, tokens)
            }
            Token::Word(word) if arithmetic(word).is_some() || matches!(word, "icmp" | "select") => {
                self.expression(word, tokens)
            }
            Token::Word(word) if word.starts_with(|first: char| first.is_ascii_alphabetic()) => {
                while matches!(tokens.peek(), Token::Word(_)) {
                    tokens.next();
                }
                tokens.skip_group();
                Ok(Constant::Other(word.to_owned()))
            }
            Token::Word(word) => Ok(number(word, of).map_or_else(|| Constant::Other(word.to_owned()), Constant::Int)),
            _ => Err(Fault::new(start, "expected a value")),
        })
    }

    fn conversion(&self, word: &str, tokens: &mut Tokens) -> Parsed<Constant> {
        skip_attributes_before_bracket(tokens);
        tokens.expect_mark(b'(')?;
        let (from, value) = self.typed_constant(tokens)?;
        tokens.expect_word("to")?;
        let (from, to) = (from.shape(), self.parse_type(tokens)?.shape());
        tokens.expect_mark(b')')?;
        let cast = if word == "sext" { Cast::Signed } else { Cast::Unsigned };
        Ok(match (from, to) {
            _ if from == to => value,
            (Shape::Int(_), Shape::Int(_)) => {
                computed(Operation::Cast { cast, from, to, value: Operand::Constant(from, value) })
            }
            _ => Constant::Other(word.to_owned()),
        })
    }

    /// An expression such as `or (i64 ptrtoint (ptr @node to i64), i64 1)`. Old compilers make many.
    fn expression(&self, word: &str, tokens: &mut Tokens) -> Parsed<Constant> {
        let predicate = (word == "icmp").then(|| predicate(tokens)).transpose()?;
        skip_attributes_before_bracket(tokens);
        tokens.expect_mark(b'(')?;
        let (mut operands, mut shape) = (Vec::new(), Shape::Bytes(0));
        while !tokens.skip_mark(b')') {
            let (of, value) = self.typed_constant(tokens)?;
            shape = of.shape();
            operands.push(Operand::Constant(shape, value));
            tokens.skip_mark(b',');
        }
        let mut last = || operands.pop();
        Ok(match (shape, last(), last(), last(), arithmetic(word), predicate) {
            (Shape::Int(bits), Some(right), Some(left), None, Some(op), _) => {
                computed(Operation::Binary { op, bits, left, right })
            }
            (Shape::Int(bits), Some(right), Some(left), None, _, Some(predicate)) => {
                computed(Operation::Compare { predicate, bits, left, right })
            }
            (Shape::Int(_), Some(no), Some(yes), Some(condition), None, None) => {
                computed(Operation::Select { shape, condition, yes, no })
            }
            _ => Constant::Other(word.to_owned()),
        })
    }

    fn members(&self, tokens: &mut Tokens, of: &Type, close: u8) -> Parsed<Constant> {
        let mut members = Vec::new();
        while !tokens.skip_mark(close) {
            let start = tokens.offset();
            let (own, member) = self.typed_constant(tokens)?;
            match of.member(members.len() as i64) {
                Some((offset, _)) if offset as u64 + own.size <= of.size => {
                    members.push((offset as u64, own.shape(), member))
                }
                _ => return Err(Fault::new(start, "the type has no such member")),
            }
            tokens.skip_mark(b',');
        }
        Ok(Constant::Members(members))
    }

    fn splat(&self, tokens: &mut Tokens, of: &Type) -> Parsed<Constant> {
        tokens.expect_mark(b'(')?;
        let (element, value) = self.typed_constant(tokens)?;
        tokens.expect_mark(b')')?;
        if of.size > 256 || !matches!(element.kind, Kind::Int(_) | Kind::Float(_)) {
            return Ok(Constant::Other("splat".to_owned()));
        }
        let lanes = (0..of.size / element.size).map(|lane| (lane * element.size, element.shape(), value.clone()));
        Ok(Constant::Members(lanes.collect()))
    }

    fn constant_address(&self, tokens: &mut Tokens) -> Parsed<Constant> {
        skip_attributes_before_bracket(tokens);
        tokens.expect_mark(b'(')?;
        let mut pointee = Type::array_of(self.parse_type(tokens)?);
        tokens.expect_mark(b',')?;
        let (mut base, mut offset) = (self.typed_constant(tokens)?.1, 0i64);
        let word = |constant| Operand::Constant(Shape::Int(64), constant);
        let apply = |op, left, right| computed(Operation::Binary { op, bits: 64, left, right });
        // Each index that is computed makes the constant deeper.
        let mut computed_indexes = 0..4;
        while tokens.skip_mark(b',') {
            tokens.skip_word("inrange");
            let fault = tokens.expected("an index that the type has");
            let step = match self.typed_constant(tokens)? {
                (_, Constant::Int(index)) => pointee.member(index as i64),
                _ if computed_indexes.next().is_none() => None,
                (of, index) if matches!(pointee.kind, Kind::Sequence(..)) => {
                    pointee.member(1).map(|(scale, element)| {
                        let distance = apply(
                            Arithmetic::Mul,
                            Operand::Constant(of.shape(), index),
                            word(Constant::Int(scale.into())),
                        );
                        base =
                            apply(Arithmetic::Add, word(std::mem::replace(&mut base, Constant::Zero)), word(distance));
                        (0, element)
                    })
                }
                _ => None,
            };
            let (more, member) = step.ok_or(fault)?;
            (offset, pointee) = (offset.wrapping_add(more), member);
        }
        tokens.expect_mark(b')')?;
        Ok(match base {
            Constant::Address(symbol, start) => Constant::Address(symbol, start.wrapping_add(offset)),
            Constant::Int(start) => Constant::Int(start.wrapping_add(offset.into())),
            Constant::Zero => Constant::Int(offset.into()),
            base => apply(Arithmetic::Add, word(base), word(Constant::Int(offset.into()))),
        })
    }
}

fn computed(operation: Operation) -> Constant {
    Constant::Computed(Box::new(operation))
}

/// Moves past `inbounds`, `nuw` and `inrange(a, b)`.
fn skip_attributes_before_bracket(tokens: &mut Tokens) {
    while let Token::Word(word) = tokens.peek() {
        tokens.next();
        if word == "inrange" {
            tokens.skip_group();
        }
    }
}

/// An integer, or the bits of a `float` or a `double`. Both of those are written as a `double`.
fn number(word: &str, of: &Type) -> Option<i128> {
    let Kind::Float(bits) = of.kind else { return word.parse().ok() };
    let double = match word.strip_prefix("0x") {
        Some(digits) => f64::from_bits(u64::from_str_radix(digits, 16).ok()?),
        None => word.parse().ok()?,
    };
    match bits {
        32 => Some((double as f32).to_bits().into()),
        64 => Some(double.to_bits().into()),
        _ => None,
    }
}
