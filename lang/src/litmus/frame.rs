//! The grammar around a litmus test's code: its header, initial state and final condition.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while};
use nom::character::complete::{digit1, one_of};
use nom::combinator::{cut, opt, recognize};
use nom::multi::{many0, many0_count, separated_list1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{Input as _, Parser};

use super::{Architecture, Quantifier};
use crate::error::abridged;
use crate::syntax::{
    Input, Name, Parsed, blank, cut_errors, expect, expected, fail, keyword, list_until, name, nested, number,
    semicolons, signed, symbol, token, unspaced,
};
use crate::{Error, Span, Value};

pub(super) struct Header<'a> {
    pub(super) architecture: Architecture,
    pub(super) name: &'a str,
}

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
    Number(Value),
    AddressOf(Name<'a>),
}

pub(super) struct Initial<'a> {
    pub(super) type_words: Vec<Name<'a>>,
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

pub(super) fn architecture(word: &str) -> Option<Architecture> {
    match word.to_ascii_uppercase().as_str() {
        "C" => Some(Architecture::C),
        "X86" => Some(Architecture::X86),
        "X86_64" => Some(Architecture::X86_64),
        _ => None,
    }
}

/// The first line, and the descriptions and `Key=value` lines up to the initial state.
pub(super) fn header(input: Input<'_>) -> Parsed<'_, Header<'_>> {
    let (rest, word) = token("an architecture, such as `C` or `X86`", name)(input)?;
    let Some(architecture) = architecture(word.text) else {
        let message = format!("the architecture `{}` is not supported", abridged(word.text));
        return fail(Error::new(word.span, message).help("litmus tests can be in C, X86 or X86_64"));
    };
    let spaces = take_while(|c: char| c.is_whitespace() && c != '\n');
    let Ok((mut rest, title)) = preceded(spaces, unspaced).parse(rest) else {
        return fail(Error::new(word.span, "expected the test's name after its architecture"));
    };
    loop {
        (rest, ()) = blank(rest)?;
        if rest.is_empty() || rest.starts_with('{') {
            return Ok((rest, Header { architecture, name: title.trim_end_matches(".litmus") }));
        }
        let quoted = recognize((tag("\""), take_until("\""), tag("\"")));
        let key = recognize((name, take_while(|c| c == ' '), tag("="), take_till(|c| c == '\n')));
        let other =
            recognize((nom::character::complete::anychar, take_till(|c: char| c.is_whitespace() || "{\"".contains(c))));
        (rest, _) = alt((quoted, key, other)).parse(rest)?;
    }
}

pub(super) fn initial_state(input: Input<'_>) -> Parsed<'_, Vec<Initial<'_>>> {
    let (mut input, _) = cut(token("the initial state, in `{ }`", tag("{"))).parse(input)?;
    let mut initials = Vec::new();
    loop {
        (input, _) = semicolons(input)?;
        if let Ok((rest, _)) = terminated(symbol("}"), semicolons).parse(input) {
            return Ok((rest, initials));
        }
        let next;
        (input, next) = cut_errors(initial(input))?;
        initials.push(next);
        if symbol("}")(input).is_err() {
            expect(";", input)?;
        }
    }
}

fn initial(mut input: Input<'_>) -> Parsed<'_, Initial<'_>> {
    // A word is part of a type if another word, a `*` or a thread's number follows it.
    let mut type_words = Vec::new();
    while let Ok((rest, word)) =
        terminated(name, many0_count(alt((symbol("*"), symbol("("), symbol(")"))))).parse(input)
        && cell(rest).is_ok()
        && (symbol("[")(rest).is_err() || (symbol("["), number).parse(rest).is_err())
    {
        type_words.push(word);
        input = rest;
    }
    let (rest, cell) = cell(input)?;
    let several = preceded(symbol("{"), |input| list_until(input, "}", constant)).map(|(values, _)| values);
    let wrapped = delimited((keyword("ATOMIC_INIT"), symbol("(")), constant, symbol(")"));
    let one = alt((wrapped, constant)).map(|value| vec![value]);
    let (rest, values) = opt(preceded(symbol("="), cut(alt((several, one))))).parse(rest)?;
    Ok((rest, Initial { type_words, cell, values: values.unwrap_or_default() }))
}

fn constant(input: Input<'_>) -> Parsed<'_, Constant<'_>> {
    let address = preceded(opt(symbol("&")), name).map(Constant::AddressOf);
    token("a value", alt((signed.map(Constant::Number), address)))(input)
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
