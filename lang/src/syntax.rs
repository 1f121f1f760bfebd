//! The tokens and the expression grammar that the front ends share.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while1};
use nom::character::complete::satisfy;
use nom::combinator::{cut, not, opt, recognize};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::{Input as _, Parser};

use crate::error::abridged;
use crate::{BinaryOp, Error, Span, Value, limits};

/// What the parser carries along besides its position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    depth: u32,
    /// Whether `(* *)` is a comment here. In C code, `(*x` is not.
    pub(crate) ml_comments: bool,
}

pub(crate) type Input<'a> = nom_locate::LocatedSpan<&'a str, Context>;
pub(crate) type Parsed<'a, T> = nom::IResult<Input<'a>, T, Fault>;

/// Why a parser did not match.
#[derive(Debug)]
pub(crate) enum Fault {
    /// Something else stands at `found`. `after` is the end of the token before it.
    Expected {
        what: &'static str,
        quoted: bool,
        after: usize,
        found: usize,
    },
    Other(Box<Error>),
}

impl ParseError<Input<'_>> for Fault {
    fn from_error_kind(input: Input<'_>, _: ErrorKind) -> Self {
        let at = input.location_offset();
        Self::Expected { what: "something else", quoted: false, after: at, found: at }
    }

    fn append(_: Input<'_>, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl Fault {
    fn into_error(self, text: &str) -> Error {
        let (what, quoted, after, found) = match self {
            Self::Expected { what, quoted, after, found } => (what, quoted, after, found),
            Self::Other(error) => return *error,
        };
        let rest = &text[found..];
        let word = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
        let token = &rest[..word.max(rest.chars().next().map_or(0, char::len_utf8))];
        let seen = match token {
            "" => "the end of the file".to_owned(),
            _ => format!("`{}`", abridged(token).escape_debug()),
        };
        // What is missing at the end of a line belongs there, not to the next line.
        let on_earlier_line = token.is_empty() || what == ";" && text[after..found].contains('\n');
        let span = if on_earlier_line { Span::new(after, after) } else { Span::new(found, found + token.len()) };
        let quote = if quoted { "`" } else { "" };
        Error::new(span, format!("expected {quote}{what}{quote}, found {seen}"))
    }
}

/// Runs a parser from the start of `text`.
pub(crate) fn run<'a, T>(
    text: &'a str,
    ml_comments: bool,
    parser: impl FnOnce(Input<'a>) -> Parsed<'a, T>,
) -> Result<T, Error> {
    match parser(Input::new_extra(text, Context { depth: 0, ml_comments })) {
        Ok((_, value)) => Ok(value),
        Err(nom::Err::Error(fault) | nom::Err::Failure(fault)) => Err(fault.into_error(text)),
        Err(nom::Err::Incomplete(_)) => unreachable!("every parser here takes complete input"),
    }
}

pub(crate) fn fail<T>(error: Error) -> Result<T, nom::Err<Fault>> {
    Err(nom::Err::Failure(Fault::Other(Box::new(error))))
}

pub(crate) fn span_of(token: Input<'_>) -> Span {
    Span::new(token.location_offset(), token.location_offset() + token.len())
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Skips white space and comments.
pub(crate) fn blank(mut input: Input<'_>) -> Parsed<'_, ()> {
    loop {
        // A byte-order mark can stand anywhere in files that were joined; DOS ends files in Ctrl-Z.
        (input, _) = take_while(|c: char| c.is_whitespace() || "\u{feff}\u{200b}\u{1a}".contains(c))(input)?;
        if input.starts_with("//") {
            (input, _) = take_till(|c| c == '\n')(input)?;
        } else if input.starts_with("/*") {
            match (tag("/*"), take_until::<_, _, Fault>("*/"), tag("*/")).parse(input) {
                Ok((rest, _)) => input = rest,
                Err(_) => return unclosed_comment(input),
            }
        } else if input.extra.ml_comments && input.starts_with("(*") {
            (input, ()) = nested_comment(input)?;
        } else {
            return Ok((input, ()));
        }
    }
}

fn nested_comment(input: Input<'_>) -> Parsed<'_, ()> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        match input.as_bytes().get(at..at + 2) {
            Some(b"(*") => (depth, at) = (depth + 1, at + 2),
            Some(b"*)") => (depth, at) = (depth - 1, at + 2),
            Some(_) => at += 1,
            None => return unclosed_comment(input),
        }
    }
    Ok((input.take_from(at), ()))
}

fn unclosed_comment(input: Input<'_>) -> Parsed<'_, ()> {
    fail(Error::new(span_of(input.take(2)), "this comment is never closed"))
}

/// Runs `parser` on the next token, and says that `what` was expected if it does not match.
pub(crate) fn token<'a, T>(
    what: &'static str,
    mut parser: impl Parser<Input<'a>, Output = T, Error = Fault>,
) -> impl FnMut(Input<'a>) -> Parsed<'a, T> {
    move |input| {
        let (start, ()) = blank(input)?;
        parser.parse(start).map_err(|error| match error {
            nom::Err::Error(_) => {
                let (after, found) = (input.location_offset(), start.location_offset());
                let quoted = !what.contains(' ');
                nom::Err::Error(Fault::Expected { what, quoted, after, found })
            }
            failure => failure,
        })
    }
}

/// Matches nothing, saying that `what` was expected.
pub(crate) fn expected<'a, T>(what: &'static str, input: Input<'a>) -> Parsed<'a, T> {
    cut(token(what, nom::combinator::fail())).parse(input)
}

/// A piece of punctuation.
pub(crate) fn symbol<'a>(text: &'static str) -> impl FnMut(Input<'a>) -> Parsed<'a, Span> {
    token(text, tag(text).map(span_of))
}

/// A piece of punctuation without which the text is wrong.
pub(crate) fn expect<'a>(text: &'static str, input: Input<'a>) -> Parsed<'a, Span> {
    cut(symbol(text)).parse(input)
}

/// A whole word.
pub(crate) fn keyword<'a>(text: &'static str) -> impl FnMut(Input<'a>) -> Parsed<'a, Span> {
    token(text, (tag(text), not(satisfy(is_word))).map(|(word, ())| span_of(word)))
}

/// A word of the text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

pub(crate) fn name(input: Input<'_>) -> Parsed<'_, Name<'_>> {
    let word = recognize((satisfy(|c| is_word(c) && !c.is_ascii_digit()), take_while(is_word)));
    let (rest, word) = token("a name", word)(input)?;
    Ok((rest, Name { text: word.fragment(), span: span_of(word) }))
}

/// A number without a sign: decimal, `0x` or `0b`. Those past the largest value wrap, up to 64 bits.
pub(crate) fn number(input: Input<'_>) -> Parsed<'_, (Value, Span)> {
    let (rest, word) = token("a number", recognize((satisfy(|c| c.is_ascii_digit()), take_while(is_word))))(input)?;
    let digits = word.replace('_', "").to_ascii_lowercase();
    let (digits, radix) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (digits.as_str(), 10),
    };
    match u64::from_str_radix(digits, radix) {
        Ok(value) => Ok((rest, (value as Value, span_of(word)))),
        Err(_) => fail(Error::new(span_of(word), format!("`{}` is not a 64-bit number", abridged(&word)))),
    }
}

/// A number with an optional minus sign.
pub(crate) fn signed(input: Input<'_>) -> Parsed<'_, Value> {
    let (rest, (minus, (value, _))) = (opt(symbol("-")), number).parse(input)?;
    Ok((rest, if minus.is_some() { value.wrapping_neg() } else { value }))
}

/// Everything up to the next white space.
pub(crate) fn unspaced(input: Input<'_>) -> Parsed<'_, Input<'_>> {
    take_while1(|c: char| !c.is_whitespace())(input)
}

/// Runs `parser` one level deeper, within [`limits::NESTING`].
pub(crate) fn nested<'a, T>(mut input: Input<'a>, parser: impl FnOnce(Input<'a>) -> Parsed<'a, T>) -> Parsed<'a, T> {
    if input.extra.depth >= limits::NESTING {
        return fail(Error::limit(span_of(input.take(0)), "nested too deeply", limits::NESTING));
    }
    input.extra.depth += 1;
    let (mut rest, value) = cut_errors(parser(input))?;
    rest.extra.depth -= 1;
    Ok((rest, value))
}

/// Makes a mismatch final.
pub(crate) fn cut_errors<T>(result: Parsed<'_, T>) -> Parsed<'_, T> {
    result.map_err(|error| match error {
        nom::Err::Error(fault) => nom::Err::Failure(fault),
        other => other,
    })
}

/// Items with commas between, up to and including `close`, whose span is returned too.
pub(crate) fn list_until<'a, T>(
    mut input: Input<'a>,
    close: &'static str,
    mut item: impl FnMut(Input<'a>) -> Parsed<'a, T>,
) -> Parsed<'a, (Vec<T>, Span)> {
    let mut items = Vec::new();
    loop {
        if let (rest, Some(end)) = opt(symbol(close)).parse(input)? {
            return Ok((rest, (items, end)));
        }
        let (rest, next) = nested(input, &mut item)?;
        items.push(next);
        match opt(symbol(",")).parse(rest)? {
            (rest, Some(_)) => input = rest,
            (rest, None) => return expect(close, rest).map(|(rest, end)| (rest, (items, end))),
        }
    }
}

/// Skips any number of `;`.
pub(crate) fn semicolons(input: Input<'_>) -> Parsed<'_, usize> {
    many0_count(symbol(";")).parse(input)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Infix {
    Strict(BinaryOp),
    AndThen,
    OrElse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prefix {
    Not,
    Negate,
    Complement,
    Dereference,
    AddressOf,
}

#[derive(Debug)]
pub(crate) struct Expr<'a> {
    pub(crate) kind: ExprKind<'a>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind<'a> {
    Number(Value),
    Name(Name<'a>),
    Index(Name<'a>, Box<Expr<'a>>),
    Field(Box<Expr<'a>>, Name<'a>),
    Call(Name<'a>, Vec<Expr<'a>>),
    Method(Box<Expr<'a>>, Name<'a>, Vec<Expr<'a>>),
    Choose(Box<[Expr<'a>; 2]>),
    Prefix(Prefix, Box<Expr<'a>>),
    /// Operators of one precedence, applied from the left. Flat, so that length costs no depth.
    Chain(Box<Expr<'a>>, Vec<(Infix, Expr<'a>)>),
}

/// Operators with their text and precedence. Of two that start alike, the longer comes first.
pub(crate) type Operators = [(&'static str, u8, Infix)];

/// Operands joined by `operators`. Only operators with a precedence of at least `floor` are taken.
pub(crate) fn infix<'a>(
    input: Input<'a>,
    operators: &Operators,
    floor: u8,
    operand: fn(Input<'a>) -> Parsed<'a, Expr<'a>>,
) -> Parsed<'a, Expr<'a>> {
    let peek = |input| {
        let (start, ()) = blank(input)?;
        let found = operators.iter().find(|(text, ..)| start.starts_with(text));
        // `+=` and its kin are assignments.
        let found = found.filter(|(text, ..)| !start[text.len()..].starts_with('='));
        Ok(found.map(|&(text, level, op)| (start.take_from(text.len()), level, op)))
    };
    let (mut input, mut left) = operand(input)?;
    while let Some((_, level, _)) = peek(input)?.filter(|&(_, level, _)| level >= floor) {
        let mut span = left.span;
        let mut chain = Vec::new();
        while let Some((rest, _, op)) = peek(input)?.filter(|&(_, own, _)| own == level) {
            let right;
            (input, right) = cut_errors(infix(rest, operators, level + 1, operand))?;
            span = span.to(right.span);
            chain.push((op, right));
        }
        left = Expr { kind: ExprKind::Chain(Box::new(left), chain), span };
    }
    Ok((input, left))
}

/// `op` applied to the operand that follows.
pub(crate) fn prefixed<'a>(
    input: Input<'a>,
    (op, start): (Prefix, Span),
    operand: fn(Input<'a>) -> Parsed<'a, Expr<'a>>,
) -> Parsed<'a, Expr<'a>> {
    let (rest, inner) = nested(input, operand)?;
    Ok((rest, Expr { span: start.to(inner.span), kind: ExprKind::Prefix(op, Box::new(inner)) }))
}

/// A number, a bracketed expression, a name, a call or an indexed name.
pub(crate) fn primary<'a>(input: Input<'a>, expr: fn(Input<'a>) -> Parsed<'a, Expr<'a>>) -> Parsed<'a, Expr<'a>> {
    let literal = number.map(|(value, span)| Expr { kind: ExprKind::Number(value), span });
    let bracketed = |input| {
        let (rest, open) = symbol("(")(input)?;
        let (rest, inner) = nested(rest, expr)?;
        let (rest, close) = expect(")", rest)?;
        Ok((rest, Expr { span: open.to(close), ..inner }))
    };
    let named = |input| {
        let (rest, name) = name(input)?;
        let (rest, kind, end) = if let (rest, Some(_)) = opt(symbol("(")).parse(rest)? {
            let (rest, (arguments, end)) = list_until(rest, ")", expr)?;
            (rest, ExprKind::Call(name, arguments), end)
        } else if let (rest, Some(_)) = opt(symbol("[")).parse(rest)? {
            let (rest, index) = nested(rest, expr)?;
            let (rest, end) = expect("]", rest)?;
            (rest, ExprKind::Index(name, Box::new(index)), end)
        } else {
            (rest, ExprKind::Name(name), name.span)
        };
        Ok((rest, Expr { kind, span: name.span.to(end) }))
    };
    token("an expression", alt((named, literal, bracketed)))(input)
}
