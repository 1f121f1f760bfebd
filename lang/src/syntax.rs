//! The tokens and the grammar of operators that the front ends share.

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

/// From where `start` is to where `end` is.
pub(crate) fn between(start: Input<'_>, end: Input<'_>) -> Span {
    Span::new(start.location_offset(), end.location_offset())
}

pub(crate) fn is_word(c: char) -> bool {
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

/// A word that starts with a digit.
pub(crate) fn numeral(input: Input<'_>) -> Parsed<'_, Name<'_>> {
    let (rest, word) = token("a number", recognize((satisfy(|c| c.is_ascii_digit()), take_while(is_word))))(input)?;
    Ok((rest, Name { text: word.fragment(), span: span_of(word) }))
}

/// The value and the radix of digits that are decimal, or follow `0x` or `0b`.
pub(crate) fn digits(text: &str) -> Option<(u64, u32)> {
    let text = text.replace('_', "").to_ascii_lowercase();
    let (digits, radix) = match text.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (text.as_str(), 10),
    };
    Some((u64::from_str_radix(digits, radix).ok()?, radix))
}

pub(crate) fn not_a_number(word: Name<'_>) -> Error {
    Error::new(word.span, format!("`{}` is not a 64-bit number", abridged(word.text)))
}

/// A number without a sign. Those past the largest value wrap, up to 64 bits.
pub(crate) fn number(input: Input<'_>) -> Parsed<'_, (Value, Span)> {
    let (rest, word) = numeral(input)?;
    match digits(word.text) {
        Some((value, _)) => Ok((rest, (value as Value, word.span))),
        None => fail(not_a_number(word)),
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

/// A compound assignment's sign, such as `+=`, for one of `operators`.
pub(crate) fn compound<'a>(input: Input<'a>, operators: &Operators) -> Option<(Input<'a>, BinaryOp, Span)> {
    let (start, ()) = blank(input).ok()?;
    for &(text, _, infix) in operators {
        let Infix::Strict(op) = infix else { continue };
        let compares = matches!(text, "<" | ">") || text.ends_with('=');
        if !compares && start.starts_with(text) && start[text.len()..].starts_with('=') {
            let rest = start.take_from(text.len() + 1);
            return Some((rest, op, between(start, rest)));
        }
    }
    None
}

/// A front end's tree of expressions.
pub(crate) trait Tree: Sized {
    fn span(&self) -> Span;

    /// Operators of one precedence, applied from the left. Flat, so that length costs no depth.
    fn chain(first: Self, rest: Vec<(Infix, Self)>, span: Span) -> Self;
}

/// Operators with their text and precedence. Of two that start alike, the longer comes first.
pub(crate) type Operators = [(&'static str, u8, Infix)];

/// Operands joined by `operators`. Only operators with a precedence of at least `floor` are taken.
pub(crate) fn infix<'a, T: Tree>(
    input: Input<'a>,
    operators: &Operators,
    floor: u8,
    operand: fn(Input<'a>) -> Parsed<'a, T>,
) -> Parsed<'a, T> {
    let peek = |input| {
        let (start, ()) = blank(input)?;
        let found = operators.iter().find(|(text, ..)| start.starts_with(text));
        // `+=` and its kin are assignments.
        let found = found.filter(|(text, ..)| !start[text.len()..].starts_with('='));
        Ok(found.map(|&(text, level, op)| (start.take_from(text.len()), level, op)))
    };
    let (mut input, mut left) = operand(input)?;
    while let Some((_, level, _)) = peek(input)?.filter(|&(_, level, _)| level >= floor) {
        let mut span = left.span();
        let mut chain = Vec::new();
        while let Some((rest, _, op)) = peek(input)?.filter(|&(_, own, _)| own == level) {
            let right;
            (input, right) = cut_errors(infix(rest, operators, level + 1, operand))?;
            span = span.to(right.span());
            chain.push((op, right));
        }
        left = T::chain(left, chain, span);
    }
    Ok((input, left))
}
