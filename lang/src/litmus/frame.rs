//! The grammar around a litmus test's code: its initial state and its final condition.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till};
use nom::character::complete::{digit1, one_of};
use nom::combinator::{cut, opt};
use nom::multi::{many0, many0_count, separated_list1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{Input as _, Parser};

use super::types::{self, Type};
use super::{Architecture, Quantifier};
use crate::syntax::{
    Input, Name, Parsed, blank, cut_errors, expect, expected, fail, keyword, list_until, name, nested, number, numeral,
    semicolons, symbol, token,
};
use crate::{Error, Span, Value};

/// A register or a location, as the initial state and the condition write it.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Register(usize, Name<'a>),
    /// `%r1`, which belongs to whichever thread uses it.
    Symbolic(Name<'a>),
    Location(Name<'a>, Option<Value>),
}

#[derive(Clone, Copy)]
pub(super) enum Constant<'a> {
    /// A number that is not `decimal` spells out bits, and so may stand for a negative value.
    Number {
        value: i128,
        decimal: bool,
    },
    AddressOf(Name<'a>),
}

pub(super) struct Initial<'a> {
    pub(super) ty: Option<Type>,
    /// For a location, an index here is an array's length.
    pub(super) cell: Cell<'a>,
    pub(super) values: Vec<Constant<'a>>,
}

pub(super) enum Proposition<'a> {
    Equals(Cell<'a>, Constant<'a>),
    Same(Cell<'a>, Cell<'a>),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
    Implies(Box<[Self; 2]>),
}

pub(super) struct Ending<'a> {
    pub(super) locations: Vec<Cell<'a>>,
    pub(super) filter: Option<Proposition<'a>>,
    pub(super) quantifier: Quantifier,
    pub(super) proposition: Proposition<'a>,
    pub(super) span: Span,
}

impl<'a> Proposition<'a> {
    fn gather(&self, mentions: &mut Vec<(Cell<'a>, Option<Constant<'a>>)>) {
        match self {
            &Self::Equals(cell, value) => mentions.push((cell, Some(value))),
            &Self::Same(left, right) => mentions.extend([(left, None), (right, None)]),
            Self::Not(inner) => inner.gather(mentions),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.gather(mentions)),
            Self::Implies(parts) => parts.iter().for_each(|part| part.gather(mentions)),
        }
    }
}

impl<'a> Ending<'a> {
    /// Each cell that it names, with the constant that it is compared with.
    pub(super) fn mentions(&self) -> Vec<(Cell<'a>, Option<Constant<'a>>)> {
        let mut mentions = self.locations.iter().map(|&cell| (cell, None)).collect();
        for proposition in [&self.proposition].into_iter().chain(&self.filter) {
            proposition.gather(&mut mentions);
        }
        mentions
    }
}

pub(super) fn initial_state(input: Input<'_>, architecture: Architecture) -> Parsed<'_, Vec<Initial<'_>>> {
    let (mut input, _) = cut(token("the initial state, in `{ }`", tag("{"))).parse(input)?;
    let mut initials = Vec::new();
    loop {
        (input, _) = semicolons(input)?;
        if let Ok((rest, _)) = terminated(symbol("}"), semicolons).parse(input) {
            return Ok((rest, initials));
        }
        let next;
        (input, next) = cut_errors(initial(input, architecture))?;
        initials.push(next);
        if symbol("}")(input).is_err() {
            expect(";", input)?;
        }
    }
}

/// The type that an entry of the initial state starts with, if it has one.
fn initial_type(input: Input<'_>, architecture: Architecture) -> Parsed<'_, Option<Type>> {
    let word_bits = if architecture == Architecture::X86 { 32 } else { 64 };
    // A word is part of a type if another word, a `*` or a thread's number follows it.
    let is_typed = terminated(name, many0_count(alt((symbol("*"), symbol("("), symbol(")")))))
        .parse(input)
        .is_ok_and(|(rest, _)| cell(rest).is_ok() && (symbol("["), number).parse(rest).is_err());
    if !is_typed {
        return Ok((input, None));
    }
    let (rest, ty) = types::specified(input, word_bits)?;
    Ok((rest, Some(if ty.is_pointer() && word_bits == 32 { Type::INT } else { ty })))
}

fn initial(input: Input<'_>, architecture: Architecture) -> Parsed<'_, Initial<'_>> {
    let (input, ty) = initial_type(input, architecture)?;
    let (rest, cell) = cell(input)?;
    let several = preceded(symbol("{"), |input| list_until(input, "}", constant)).map(|(values, _)| values);
    let wrapped = delimited((keyword("ATOMIC_INIT"), symbol("(")), constant, symbol(")"));
    let one = alt((wrapped, constant)).map(|value| vec![value]);
    let (rest, values) = opt(preceded(symbol("="), cut(alt((several, one))))).parse(rest)?;
    Ok((rest, Initial { ty, cell, values: values.unwrap_or_default() }))
}

fn constant(input: Input<'_>) -> Parsed<'_, Constant<'_>> {
    let named = name.map(|name| match name.text {
        "true" => Constant::Number { value: 1, decimal: true },
        "false" | "NULL" => Constant::Number { value: 0, decimal: true },
        _ => Constant::AddressOf(name),
    });
    token("a value", alt((integer, named, preceded(symbol("&"), name).map(Constant::AddressOf))))(input)
}

fn integer(input: Input<'_>) -> Parsed<'_, Constant<'_>> {
    let (rest, (minus, word)) = (opt(symbol("-")), numeral).parse(input)?;
    let literal = types::literal(word).or_else(fail)?;
    if literal.radix == 8 && literal.value >= 8 {
        let message = format!("`{}` is octal in C, but decimal to herd7", word.text);
        return fail(Error::new(word.span, message).help("write it without a leading 0"));
    }
    let value = if minus.is_some() { -i128::from(literal.value) } else { literal.value.into() };
    Ok((rest, Constant::Number { value, decimal: literal.radix == 10 }))
}

/// `P1`, or also `1` if it is `bare`.
pub(super) fn thread_number(input: Input<'_>, bare: bool) -> Parsed<'_, (usize, Span)> {
    let (start, ()) = blank(input)?;
    let (rest, (letter, digits)) = token("a thread, such as `P0`", (opt(one_of("Pp")), digit1))(input)?;
    match digits.parse() {
        Ok(index) if bare || letter.is_some() => {
            Ok((rest, (index, Span::new(start.location_offset(), rest.location_offset()))))
        }
        _ => token("a thread, such as `P0`", nom::combinator::fail())(input),
    }
}

fn cell(input: Input<'_>) -> Parsed<'_, Cell<'_>> {
    let register = (|input| thread_number(input, true), symbol(":"), opt(symbol("%")), cut(name))
        .map(|((thread, _), _, _, name)| Cell::Register(thread, name));
    let symbolic = preceded(symbol("%"), name).map(Cell::Symbolic);
    let location = || {
        let index = opt(delimited(symbol("["), number, symbol("]")));
        (name, index).map(|(name, index)| Cell::Location(name, index.map(|(index, _)| index)))
    };
    let bracketed = delimited(symbol("["), location(), symbol("]"));
    token("a register or a location", alt((register, symbolic, bracketed, location())))(input)
}

/// Whether the code is over.
pub(super) fn at_ending(input: Input<'_>) -> bool {
    let words = ["locations", "filter", "exists", "forall", "final", "regions", "not"];
    blank(input).is_ok_and(|(rest, ())| {
        rest.is_empty()
            || rest.starts_with(['~', '(', '<'])
            || name(rest).is_ok_and(|(_, word)| words.contains(&word.text))
    })
}

pub(super) fn ending(input: Input<'_>) -> Parsed<'_, Ending<'_>> {
    let (rest, _) = opt((keyword("regions"), take_till(|c| c == '\n'))).parse(input)?;
    let listed = many0(terminated(cell, (opt(symbol("*")), semicolons)));
    let (rest, locations) =
        opt(preceded(keyword("locations"), cut(delimited(symbol("["), listed, symbol("]"))))).parse(rest)?;
    let (rest, filter) = opt(delimited(keyword("filter"), cut(proposition), semicolons)).parse(rest)?;
    let (start, ()) = blank(rest)?;
    let quantifier = alt((
        alt((keyword("exists"), keyword("final"))).map(|_| Quantifier::Exists),
        (negation, keyword("exists")).map(|_| Quantifier::NotExists),
        keyword("forall").map(|_| Quantifier::Forall),
        nom::combinator::peek(symbol("(")).map(|_| Quantifier::Exists),
    ));
    let (rest, claim) = opt((quantifier, cut(proposition))).parse(start)?;
    let span = Span::new(start.location_offset(), rest.location_offset());
    let (quantifier, proposition) = claim.unwrap_or((Quantifier::Forall, Proposition::All(Vec::new())));
    // What follows `with` gives the answers of other models, and `<< >>` blocks are for drawing.
    let (rest, _) = (semicolons, blank).parse(rest)?;
    if !rest.is_empty() && !rest.starts_with("<<") && keyword("with")(rest).is_err() {
        return expected("a condition or the end of the file", rest);
    }
    let ending = Ending { locations: locations.unwrap_or_default(), filter, quantifier, proposition, span };
    Ok((rest.take_from(rest.len()), ending))
}

fn negation(input: Input<'_>) -> Parsed<'_, Span> {
    alt((symbol("~"), keyword("not"))).parse(input)
}

fn proposition(input: Input<'_>) -> Parsed<'_, Proposition<'_>> {
    fn joined<'a>(
        mut parts: Vec<Proposition<'a>>,
        join: fn(Vec<Proposition<'a>>) -> Proposition<'a>,
    ) -> Proposition<'a> {
        if parts.len() == 1 { parts.remove(0) } else { join(parts) }
    }
    let conjunction = separated_list1(symbol("/\\"), cut(implication)).map(|parts| joined(parts, Proposition::All));
    separated_list1(symbol("\\/"), conjunction).map(|parts| joined(parts, Proposition::Any)).parse(input)
}

/// In herd7, `=>` binds tighter than `/\`.
fn implication(input: Input<'_>) -> Parsed<'_, Proposition<'_>> {
    let (rest, (premise, conclusion)) =
        (literal, opt(preceded(symbol("=>"), |input| nested(input, implication)))).parse(input)?;
    Ok((
        rest,
        match conclusion {
            Some(conclusion) => Proposition::Implies(Box::new([premise, conclusion])),
            None => premise,
        },
    ))
}

fn literal(input: Input<'_>) -> Parsed<'_, Proposition<'_>> {
    let negated = preceded(negation, |input| nested(input, literal)).map(|inner| Proposition::Not(Box::new(inner)));
    let bracketed = delimited(symbol("("), |input| nested(input, proposition), cut(symbol(")")));
    let truth = keyword("true").map(|_| Proposition::All(Vec::new()));
    let falsity = keyword("false").map(|_| Proposition::Any(Vec::new()));
    token("a condition", alt((negated, bracketed, truth, falsity, comparison)))(input)
}

fn comparison(input: Input<'_>) -> Parsed<'_, Proposition<'_>> {
    let (rest, left) = cell(input)?;
    let (rest, sign) = cut(token("`=` or `!=`", alt((tag("=="), tag("="), tag("!="), tag("<>"))))).parse(rest)?;
    let (rest, equation) = match cell(rest) {
        Ok((rest, right @ Cell::Register(..))) => (rest, Proposition::Same(left, right)),
        _ => cut(constant).map(|right| Proposition::Equals(left, right)).parse(rest)?,
    };
    Ok((rest, if sign.starts_with('=') { equation } else { Proposition::Not(Box::new(equation)) }))
}
