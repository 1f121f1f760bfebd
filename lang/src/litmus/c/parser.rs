//! The grammar of the threads of a C litmus test.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::separated_list0;
use nom::sequence::{delimited, preceded, terminated};

use super::ast::{Clauses, Declarator, Expr, ExprKind, Function, Loop, Prefix, Statement, StatementKind};
use crate::BinaryOp::{
    self, Add, And, Eq, Ge, Gt, Le, Lt, Mul, Ne, Or, Shl, Shr, Sub, TruncatingDiv, TruncatingRem, Xor,
};
use crate::litmus::frame::{at_ending, thread_number};
use crate::litmus::types::{self, Type};
use crate::syntax::Infix::{AndThen, OrElse, Strict};
use crate::syntax::{
    Input, Name, Operators, Parsed, between, blank, compound, cut_errors, expect, expected, fail, infix, keyword,
    list_until, name, nested, numeral, symbol, token,
};
use crate::{Error, Span, Value, limits};

/// The width of `long`.
const WORD_BITS: u32 = 64;
/// The most indexes in a row, as in `p[i][j]`. Each makes the tree deeper.
const INDEXES: usize = 4;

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

pub(in crate::litmus) fn functions(mut input: Input<'_>) -> Parsed<'_, Vec<Function<'_>>> {
    let mut functions = Vec::new();
    while functions.is_empty() || !at_ending(input) {
        let (rest, (index, span)) =
            cut(preceded(opt(keyword("void")), |input| thread_number(input, false))).parse(input)?;
        if index != functions.len() {
            return fail(Error::new(span, format!("expected thread P{}", functions.len())));
        }
        if index == limits::THREADS {
            return fail(Error::limit(span, "too many threads", limits::THREADS));
        }
        let (mut rest, _) = expect("(", rest)?;
        rest.extra.ml_comments = false;
        let (rest, (parameters, _)) = match (keyword("void"), symbol(")")).parse(rest) {
            Ok((rest, (_, close))) => (rest, (Vec::new(), close)),
            Err(_) => list_until(rest, ")", parameter)?,
        };
        let body;
        (input, body) = spanned(rest, block)?;
        input.extra.ml_comments = true;
        functions.push(Function { parameters, body });
    }
    Ok((input, functions))
}

fn parameter(input: Input<'_>) -> Parsed<'_, (Name<'_>, Type)> {
    let (rest, ty) = types::specified(input, WORD_BITS)?;
    let (rest, (name, brackets)) = (name, opt((symbol("["), opt(expr), symbol("]")))).parse(rest)?;
    Ok((rest, (name, if brackets.is_some() { ty } else { ty.pointee().unwrap_or(ty) })))
}

fn spanned<'a>(
    input: Input<'a>,
    kind: impl FnOnce(Input<'a>) -> Parsed<'a, StatementKind<'a>>,
) -> Parsed<'a, Statement<'a>> {
    let (start, ()) = blank(input)?;
    let (rest, kind) = kind(input)?;
    Ok((rest, Statement { kind, span: between(start, rest) }))
}

fn block(input: Input<'_>) -> Parsed<'_, StatementKind<'_>> {
    let (mut input, open) = expect("{", input)?;
    let mut statements = Vec::new();
    loop {
        if let (rest, Some(_)) = opt(symbol("}")).parse(input)? {
            return Ok((rest, StatementKind::Block(statements)));
        }
        if blank(input)?.0.is_empty() {
            return fail(Error::new(open, "this `{` is never closed"));
        }
        let next;
        (input, next) = statement(input)?;
        statements.push(next);
    }
}

fn statement(input: Input<'_>) -> Parsed<'_, Statement<'_>> {
    nested(input, |input| spanned(input, statement_kind))
}

fn statement_kind(input: Input<'_>) -> Parsed<'_, StatementKind<'_>> {
    let end = || symbol(";");
    let test = || delimited(symbol("("), expr, symbol(")"));
    if symbol("{")(input).is_ok() {
        return block(input);
    } else if let Ok((rest, _)) = end()(input) {
        return Ok((rest, StatementKind::Empty));
    }
    let Ok((rest, Name { text, span })) = name(input) else { return terminated(simple, end()).parse(input) };
    let looping = |test, tests_first, body| {
        StatementKind::Loop(Box::new(Loop { keyword: span, clauses: None, test: Some(test), tests_first, body }))
    };
    match text {
        "if" => (test(), statement, opt(preceded(keyword("else"), statement)))
            .map(|(test, then, otherwise)| StatementKind::If(test, Box::new(then), otherwise.map(Box::new)))
            .parse(rest),
        "while" => (test(), statement).map(|(test, body)| looping(test, true, body)).parse(rest),
        "do" => (statement, keyword("while"), test(), end())
            .map(|(body, _, test, _)| looping(test, false, body))
            .parse(rest),
        "for" => for_loop(rest, span),
        "break" => end().map(|_| StatementKind::Break).parse(rest),
        "continue" => end().map(|_| StatementKind::Continue).parse(rest),
        "return" => end().map(|_| StatementKind::Return).parse(rest),
        "goto" | "switch" | "struct" | "union" | "enum" | "static" | "typedef" => {
            fail(Error::new(span, format!("`{text}` is not supported in C litmus tests")))
        }
        _ => terminated(alt((declaration, simple)), end()).parse(input),
    }
}

fn for_loop(input: Input<'_>, keyword: Span) -> Parsed<'_, StatementKind<'_>> {
    let clauses = || separated_list0(symbol(","), |input| spanned(input, simple));
    let declared = (|input| spanned(input, declaration)).map(|declaration| vec![declaration]);
    let (rest, (_, start, first)) = (symbol("("), alt((declared, clauses())), symbol(";")).parse(input)?;
    let (rest, (test, second, step, close)) = (opt(expr), symbol(";"), clauses(), symbol(")")).parse(rest)?;
    let (rest, body) = statement(rest)?;
    let clauses = Some(Clauses { start, step, marks: [first, second, close] });
    Ok((rest, StatementKind::Loop(Box::new(Loop { keyword, clauses, test, tests_first: true, body }))))
}

/// A declaration without its `;`.
fn declaration(input: Input<'_>) -> Parsed<'_, StatementKind<'_>> {
    let (mut input, Some((ty, specifier))) = types::specifier(input, WORD_BITS)? else {
        // No statement starts with `a b` or `a * b` unless `a` is a type.
        let (rest, word) = name(input)?;
        name(types::stars(rest, Type::VOID).0)?;
        return fail(types::unknown(word));
    };
    let (mut declarators, mut comma) = (Vec::new(), None);
    loop {
        let (start, ()) = blank(input)?;
        let (rest, ty) = types::stars(start, ty);
        if types::specifier(rest, WORD_BITS)?.1.is_some() {
            return expected("a name", rest);
        }
        let (rest, (name, value)) = cut((name, opt(preceded(symbol("="), cut(expr))))).parse(rest)?;
        declarators.push(Declarator { comma, span: between(start, rest), name, ty, value });
        (input, comma) = opt(symbol(",")).parse(rest)?;
        if comma.is_none() {
            return Ok((input, StatementKind::Declare(specifier, declarators)));
        }
    }
}

/// An assignment or an expression, without its `;`.
fn simple(input: Input<'_>) -> Parsed<'_, StatementKind<'_>> {
    let (rest, left) = expr(input)?;
    let (rest, op) = if let Some((rest, op, _)) = compound(rest, OPERATORS) {
        (rest, Some(op))
    } else if let Ok((rest, _)) = symbol("=")(rest) {
        (rest, None)
    } else if let ExprKind::Step(op, place) = left.kind {
        let one = Expr { kind: ExprKind::Literal(1, Type::INT), span: left.span };
        return Ok((rest, StatementKind::Assign(*place, Some(op), one)));
    } else {
        return Ok((rest, StatementKind::Evaluate(left)));
    };
    let (rest, value) = cut_errors(expr(rest))?;
    Ok((rest, StatementKind::Assign(left, op, value)))
}

fn expr(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    infix(input, OPERATORS, 0, operand)
}

fn step(input: Input<'_>) -> Parsed<'_, (BinaryOp, Span)> {
    alt((symbol("++").map(|span| (Add, span)), symbol("--").map(|span| (Sub, span)))).parse(input)
}

fn operand(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    if let Ok((rest, (op, start))) = step(input) {
        let (rest, inner) = nested(rest, operand)?;
        return Ok((rest, Expr { span: start.to(inner.span), kind: ExprKind::Step(op, Box::new(inner)) }));
    }
    if let (rest, Some((op, start))) = prefix(input)? {
        let (rest, inner) = nested(rest, operand)?;
        return Ok((rest, Expr { span: start.to(inner.span), kind: ExprKind::Prefix(op, Box::new(inner)) }));
    }
    let (mut input, mut inner) = token("an expression", alt((named, literal, bracketed)))(input)?;
    for _ in 0..INDEXES {
        let Ok((rest, _)) = symbol("[")(input) else { break };
        let (rest, index) = nested(rest, expr)?;
        let (rest, close) = expect("]", rest)?;
        (input, inner) = (rest, Expr { span: inner.span.to(close), kind: ExprKind::Index(Box::new([inner, index])) });
    }
    Ok(match step(input) {
        Ok((rest, (op, end))) => (rest, Expr { span: inner.span.to(end), kind: ExprKind::Step(op, Box::new(inner)) }),
        Err(_) => (input, inner),
    })
}

/// A prefix operator or a cast, if one stands here.
fn prefix(input: Input<'_>) -> Parsed<'_, Option<(Prefix, Span)>> {
    let signs = [
        ("!", Prefix::Not),
        ("-", Prefix::Negate),
        ("~", Prefix::Complement),
        ("*", Prefix::Dereference),
        ("&", Prefix::AddressOf),
    ];
    for (sign, op) in signs {
        if let Ok((rest, span)) = symbol(sign)(input) {
            return Ok((rest, Some((op, span))));
        }
    }
    let Ok((inside, open)) = symbol("(")(input) else { return Ok((input, None)) };
    let (rest, Some((ty, _))) = types::specifier(inside, WORD_BITS)? else {
        // `(float) r` and `(node *) r` are casts too.
        if let Ok((rest, word)) = name(inside)
            && let (rest, ty) = types::stars(rest, Type::VOID)
            && let Ok((rest, _)) = symbol(")")(rest)
            && (ty.is_pointer() || alt((name, numeral)).parse(rest).is_ok())
        {
            return fail(types::unknown(word));
        }
        return Ok((input, None));
    };
    let (rest, ty) = types::stars(rest, ty);
    let (rest, close) = expect(")", rest)?;
    Ok((rest, Some((Prefix::Cast(ty), open.to(close)))))
}

fn named(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    let (rest, name) = name(input)?;
    if name.text == "sizeof" {
        return fail(Error::new(name.span, "`sizeof` is not supported in C litmus tests"));
    }
    let Ok((rest, _)) = symbol("(")(rest) else {
        return Ok((rest, Expr { kind: ExprKind::Name(name), span: name.span }));
    };
    let (rest, (arguments, close)) = list_until(rest, ")", expr)?;
    Ok((rest, Expr { kind: ExprKind::Call(name, arguments), span: name.span.to(close) }))
}

fn literal(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    let (rest, word) = numeral(input)?;
    let literal = types::literal(word).or_else(fail)?;
    let Some(ty) = literal.ty else {
        return fail(Error::new(word.span, "this number is too large for `long`").help("end it with `u`"));
    };
    Ok((rest, Expr { kind: ExprKind::Literal(literal.value as Value, ty), span: word.span }))
}

fn bracketed(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    let (rest, open) = symbol("(")(input)?;
    let (rest, inner) = nested(rest, expr)?;
    let (rest, close) = expect(")", rest)?;
    Ok((rest, Expr { span: open.to(close), ..inner }))
}
