//! The grammar of the threads of a C litmus test.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::{many0_count, separated_list1};
use nom::sequence::{delimited, preceded, terminated};

use super::frame::{at_ending, thread_number};
use crate::BinaryOp::{
    self, Add, And, Eq, Ge, Gt, Le, Lt, Mul, Ne, Or, Shl, Shr, Sub, TruncatingDiv, TruncatingRem, Xor,
};
use crate::syntax::Infix::{AndThen, OrElse, Strict};
use crate::syntax::{
    Expr, ExprKind, Input, Name, Operators, Parsed, Prefix, blank, cut_errors, expect, fail, infix, keyword,
    list_until, name, nested, prefixed, primary, symbol,
};
use crate::{Error, Span, limits};

const OPERATORS: &Operators = &[
    ("||", 1, OrElse),
    ("&&", 2, AndThen),
    ("|", 3, Strict(Or)),
    ("^", 4, Strict(Xor)),
    ("&", 5, Strict(And)),
    ("==", 6, Strict(Eq)),
    ("!=", 6, Strict(Ne)),
    ("<<", 8, Strict(Shl)),
    (">>", 8, Strict(Shr)),
    ("<=", 7, Strict(Le)),
    (">=", 7, Strict(Ge)),
    ("<", 7, Strict(Lt)),
    (">", 7, Strict(Gt)),
    ("+", 9, Strict(Add)),
    ("-", 9, Strict(Sub)),
    ("*", 10, Strict(Mul)),
    ("/", 10, Strict(TruncatingDiv)),
    ("%", 10, Strict(TruncatingRem)),
];

const COMPOUND: [(&str, BinaryOp); 10] = [
    ("+=", Add),
    ("-=", Sub),
    ("*=", Mul),
    ("/=", TruncatingDiv),
    ("%=", TruncatingRem),
    ("&=", And),
    ("|=", Or),
    ("^=", Xor),
    ("<<=", Shl),
    (">>=", Shr),
];

pub(super) struct Thread<'a> {
    pub(super) parameters: Vec<(Vec<Name<'a>>, Name<'a>)>,
    pub(super) body: Statement<'a>,
}

pub(super) enum Statement<'a> {
    /// The words of a type, and the variables with their first values.
    Declare(Vec<Name<'a>>, Vec<(Name<'a>, Option<Expr<'a>>)>),
    /// `place = value`, or `place op= value`.
    Assign(Expr<'a>, Option<BinaryOp>, Expr<'a>),
    Evaluate(Expr<'a>),
    If(Expr<'a>, Box<[Self; 2]>),
    Loop(Box<Loop<'a>>),
    Block(Vec<Self>),
    /// Between the end of one statement and the next.
    Gap(Span, Span),
    Break(Span),
    Continue(Span),
    Return(Span),
}

/// A `while`, `do` or `for` loop.
pub(super) struct Loop<'a> {
    pub(super) span: Span,
    pub(super) test: Option<Expr<'a>>,
    pub(super) tests_first: bool,
    pub(super) body: Statement<'a>,
    pub(super) step: Option<Statement<'a>>,
}

pub(super) fn threads(mut input: Input<'_>) -> Parsed<'_, Vec<Thread<'_>>> {
    let mut threads = Vec::new();
    while threads.is_empty() || !at_ending(input) {
        let (rest, (index, span)) =
            cut(preceded(opt(keyword("void")), |input| thread_number(input, false))).parse(input)?;
        if index != threads.len() {
            return fail(Error::new(span, format!("expected thread P{}", threads.len())));
        }
        if index == limits::THREADS {
            return fail(Error::limit(span, "too many threads", limits::THREADS));
        }
        let (mut rest, _) = expect("(", rest)?;
        rest.extra.ml_comments = false;
        let (rest, (parameters, _)) = list_until(rest, ")", parameter)?;
        let parameters = parameters.into_iter().filter(|(_, name)| name.text != "void").collect();
        let body;
        (input, body) = block(rest)?;
        input.extra.ml_comments = true;
        threads.push(Thread { parameters, body });
    }
    Ok((input, threads))
}

fn is_type_word(word: &str) -> bool {
    let basic = [
        "int", "long", "short", "char", "bool", "_Bool", "signed", "unsigned", "void", "const", "volatile", "_Atomic",
        "__int128",
    ];
    basic.contains(&word)
        || word.ends_with("_t")
        || word
            .strip_prefix("atomic_")
            .is_some_and(|rest| rest.contains("int") || rest.ends_with("long") || basic.contains(&rest))
}

/// The words of a type, with its stars skipped. There may be none.
fn type_words(mut input: Input<'_>) -> Parsed<'_, Vec<Name<'_>>> {
    let mut words = Vec::new();
    while let Ok((rest, word)) = name(input)
        && is_type_word(word.text)
    {
        words.push(word);
        input = rest;
        if word.text == "_Atomic" {
            let inner;
            (input, inner) =
                opt(delimited(symbol("("), |input| nested(input, type_words), symbol(")"))).parse(input)?;
            words.extend(inner.unwrap_or_default());
        }
        (input, _) = many0_count(symbol("*")).parse(input)?;
    }
    Ok((input, words))
}

fn parameter(input: Input<'_>) -> Parsed<'_, (Vec<Name<'_>>, Name<'_>)> {
    let (rest, words) = type_words(input)?;
    if let [only] = words[..]
        && only.text == "void"
        && name(rest).is_err()
    {
        return Ok((rest, (Vec::new(), only)));
    }
    let (rest, name) = terminated(name, opt((symbol("["), opt(expr), symbol("]")))).parse(rest)?;
    if words.is_empty() {
        return fail(Error::new(name.span, format!("the type `{}` is not modelled", name.text)));
    }
    Ok((rest, (words, name)))
}

fn block(input: Input<'_>) -> Parsed<'_, Statement<'_>> {
    let (mut input, open) = expect("{", input)?;
    let mut statements = Vec::new();
    loop {
        if let (rest, Some(_)) = opt(symbol("}")).parse(input)? {
            return Ok((rest, Statement::Block(statements)));
        }
        if blank(input)?.0.is_empty() {
            return fail(Error::new(open, "this `{` is never closed"));
        }
        let (end, start) = (input.location_offset(), blank(input)?.0.location_offset());
        let next;
        (input, next) = statement(input)?;
        statements.extend([Statement::Gap(Span::new(end - 1, end), Span::new(start, input.location_offset())), next]);
    }
}

fn statement(input: Input<'_>) -> Parsed<'_, Statement<'_>> {
    nested(input, |input| {
        if symbol("{")(input).is_ok() {
            return block(input);
        }
        let end = || symbol(";");
        let test = || delimited(symbol("("), expr, symbol(")"));
        let Ok((rest, Name { text, span })) = name(input) else {
            return terminated(simple, end()).parse(input);
        };
        let looping =
            |test, tests_first, body, step| Statement::Loop(Box::new(Loop { span, test, tests_first, body, step }));
        match text {
            "if" => (test(), statement, opt(preceded(keyword("else"), statement)))
                .map(|(test, then, otherwise)| {
                    Statement::If(test, Box::new([then, otherwise.unwrap_or(Statement::Block(Vec::new()))]))
                })
                .parse(rest),
            "while" => (test(), statement).map(|(test, body)| looping(Some(test), true, body, None)).parse(rest),
            "do" => (statement, keyword("while"), test(), end())
                .map(|(body, _, test, _)| looping(Some(test), false, body, None))
                .parse(rest),
            "for" => {
                let (rest, (_, start, _, test, _)) = (symbol("("), simple, end(), opt(expr), end()).parse(rest)?;
                let (rest, (step, _, body)) = (simple, symbol(")"), statement).parse(rest)?;
                Ok((rest, Statement::Block(vec![start, looping(test, true, body, Some(step))])))
            }
            "break" => end().map(|_| Statement::Break(span)).parse(rest),
            "continue" => end().map(|_| Statement::Continue(span)).parse(rest),
            "return" => end().map(|_| Statement::Return(span)).parse(rest),
            "goto" | "switch" | "struct" => {
                fail(Error::new(span, format!("`{text}` is not supported in C litmus tests")))
            }
            _ => terminated(simple, end()).parse(input),
        }
    })
}

/// A declaration, an assignment, an expression or nothing, without its `;`.
fn simple(input: Input<'_>) -> Parsed<'_, Statement<'_>> {
    if alt((symbol(";"), symbol(")"))).parse(input).is_ok() {
        return Ok((input, Statement::Block(Vec::new())));
    }
    let (rest, words) = type_words(input)?;
    if !words.is_empty() {
        let variable = (preceded(many0_count(symbol("*")), name), opt(preceded(symbol("="), cut(expr))));
        let (rest, variables) = separated_list1(symbol(","), variable).parse(rest)?;
        return Ok((rest, Statement::Declare(words, variables)));
    }
    let step = || alt((symbol("++").map(|span| (Add, span)), symbol("--").map(|span| (Sub, span))));
    let stepped = alt(((step(), operand).map(|(op, place)| (place, op)), (operand, step()))).parse(input);
    if let Ok((rest, (place, (op, span)))) = stepped {
        return Ok((rest, Statement::Assign(place, Some(op), Expr { kind: ExprKind::Number(1), span })));
    }
    let (rest, left) = expr(input)?;
    let compound = COMPOUND.iter().find_map(|&(text, op)| Some((symbol(text)(rest).ok()?.0, Some(op))));
    match compound.or_else(|| Some((symbol("=")(rest).ok()?.0, None))) {
        Some((rest, op)) => cut_errors(expr(rest)).map(|(rest, value)| (rest, Statement::Assign(left, op, value))),
        None => Ok((rest, Statement::Evaluate(left))),
    }
}

fn expr(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    infix(input, OPERATORS, 0, operand)
}

fn operand(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    if let Ok((_, span)) = alt((symbol("++"), symbol("--"))).parse(input) {
        return fail(Error::new(span, "`++` and `--` are supported only as whole statements"));
    }
    let prefixes = [
        ("!", Prefix::Not),
        ("-", Prefix::Negate),
        ("~", Prefix::Complement),
        ("*", Prefix::Dereference),
        ("&", Prefix::AddressOf),
    ];
    for (text, op) in prefixes {
        if let Ok((rest, span)) = symbol(text)(input) {
            return prefixed(rest, (op, span), operand);
        }
    }
    match delimited(symbol("("), type_words, symbol(")")).parse(input) {
        Ok((rest, cast)) if !cast.is_empty() => nested(rest, operand),
        _ => primary(input, expr),
    }
}
