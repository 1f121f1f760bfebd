//! The grammar of `.acq` files.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};

use super::ast::{
    Arm, Block, Counter, Declaration, Expr, ExprKind, File, Function, Prefix, Statement, StatementKind, ThreadItem,
};
use crate::BinaryOp::{Add, And, Div, Eq, Ge, Gt, Le, Lt, Mul, Ne, Or, Rem, Shl, Shr, Sub, Xor};
use crate::syntax::Infix::{AndThen, OrElse, Strict};
use crate::syntax::{
    Input, Name, Operators, Parsed, blank, cut_errors, expect, expected, fail, infix, keyword, list_until, name,
    nested, number, symbol, token,
};
use crate::{Error, Span};

const OPERATORS: &Operators = &[
    ("||", 1, OrElse),
    ("&&", 2, AndThen),
    ("<<", 7, Strict(Shl)),
    (">>", 7, Strict(Shr)),
    ("==", 3, Strict(Eq)),
    ("!=", 3, Strict(Ne)),
    ("<=", 3, Strict(Le)),
    (">=", 3, Strict(Ge)),
    ("<", 3, Strict(Lt)),
    (">", 3, Strict(Gt)),
    ("|", 4, Strict(Or)),
    ("^", 5, Strict(Xor)),
    ("&", 6, Strict(And)),
    ("+", 8, Strict(Add)),
    ("-", 8, Strict(Sub)),
    ("*", 9, Strict(Mul)),
    ("/", 9, Strict(Div)),
    ("%", 9, Strict(Rem)),
];

/// The words that start a statement or a built-in expression. Others, like `data`, can be names.
const RESERVED: [&str; 16] = [
    "assert", "assume", "await", "break", "choose", "continue", "critical", "else", "fence", "for", "goto", "if",
    "let", "loop", "return", "while",
];

const ITEMS: [&str; 6] = ["const", "shared", "data", "fn", "thread", "forbid"];

pub(super) fn file(mut input: Input<'_>) -> Parsed<'_, File<'_>> {
    let mut file = File::default();
    while !blank(input)?.0.is_empty() {
        let Ok((rest, word)) = name(input) else {
            return expected("`const`, `shared`, `data`, `fn`, `thread` or `forbid`", input);
        };
        (input, ()) = cut_errors(item(rest, word, &mut file))?;
    }
    Ok((input, file))
}

fn item<'a>(input: Input<'a>, word: Name<'a>, file: &mut File<'a>) -> Parsed<'a, ()> {
    let rest = match word.text {
        "const" => {
            let one = (new_name, preceded(symbol("="), expr));
            let (rest, all) = terminated(separated_list1(symbol(","), cut(one)), symbol(";")).parse(input)?;
            file.constants.extend(all);
            rest
        }
        "shared" | "data" => {
            let one = |input| declaration(input, word.text == "shared");
            let (rest, all) = terminated(separated_list1(symbol(","), cut(one)), symbol(";")).parse(input)?;
            file.memory.extend(all);
            rest
        }
        "fn" => {
            let (rest, name) = terminated(new_name, symbol("(")).parse(input)?;
            let (rest, (parameters, _)) = list_until(rest, ")", new_name)?;
            let (rest, body) = block(rest)?;
            file.functions.push(Function { name, parameters, body });
            rest
        }
        "thread" => {
            let copies = opt(preceded(symbol("["), cut(terminated(counter, symbol("]")))));
            let (rest, (name, copies, body)) = (new_name, copies, block).parse(input)?;
            file.threads.push(ThreadItem { name, copies, body });
            rest
        }
        "forbid" => {
            let (rest, condition) = terminated(expr, symbol(";")).parse(input)?;
            file.forbids.push(condition);
            rest
        }
        other => {
            let mut error = Error::unknown(word.span, "kind of item", other, ITEMS);
            error.help.get_or_insert_with(|| format!("an item starts with one of: {}", ITEMS.join(", ")));
            return fail(error);
        }
    };
    Ok((rest, ()))
}

fn declaration(input: Input<'_>, atomic: bool) -> Parsed<'_, Declaration<'_>> {
    let length = opt(delimited(symbol("["), cut(expr), cut(symbol("]"))));
    let initial = opt(preceded(symbol("="), cut(expr)));
    let modulus = opt(preceded(keyword("mod"), cut(expr)));
    (new_name, length, initial, modulus)
        .map(|(name, length, initial, modulus)| Declaration { name, atomic, length, initial, modulus })
        .parse(input)
}

fn new_name(input: Input<'_>) -> Parsed<'_, Name<'_>> {
    let (rest, name) = name(input)?;
    if RESERVED.contains(&name.text) {
        return fail(Error::new(name.span, format!("expected a name, found the keyword `{}`", name.text)));
    }
    Ok((rest, name))
}

fn counter(input: Input<'_>) -> Parsed<'_, Counter<'_>> {
    (new_name, keyword("in"), range).map(|(name, _, range)| Counter { name, range }).parse(input)
}

fn range(input: Input<'_>) -> Parsed<'_, [Expr<'_>; 2]> {
    (expr, symbol(".."), expr).map(|(low, _, high)| [low, high]).parse(input)
}

fn block(input: Input<'_>) -> Parsed<'_, Block<'_>> {
    let (mut input, open) = expect("{", input)?;
    let mut statements = Vec::new();
    loop {
        if let (rest, Some(close)) = opt(symbol("}")).parse(input)? {
            return Ok((rest, Block { open, statements, close }));
        }
        let (start, ()) = blank(input)?;
        if start.is_empty() {
            return fail(Error::new(open, "this `{` is never closed"));
        }
        if let Ok((rest, _)) = symbol(";")(start) {
            input = rest;
            continue;
        }
        let kind;
        (input, kind) = nested(start, statement)?;
        statements.push(Statement { kind, span: Span::new(start.location_offset(), input.location_offset()) });
    }
}

fn statement(input: Input<'_>) -> Parsed<'_, StatementKind<'_>> {
    use StatementKind as S;
    let Ok((rest, word)) = name(input) else {
        return if input.starts_with('{') { block.map(S::Block).parse(input) } else { simple_statement(input, None) };
    };
    let end = || symbol(";");
    match word.text {
        "let" => (new_name, symbol("="), expr, end()).map(|(name, _, value, _)| S::Let(name, value)).parse(rest),
        "if" => conditional(rest),
        "while" => (expr, block).map(|(test, body)| S::Loop(Some(test), body)).parse(rest),
        "loop" => block.map(|body| S::Loop(None, body)).parse(rest),
        "for" => (counter, block).map(|(counter, body)| S::For(Box::new(counter), body)).parse(rest),
        "critical" => block.map(S::Critical).parse(rest),
        "await" => terminated(expr, end()).map(S::Await).parse(rest),
        "assume" => terminated(expr, end()).map(S::Assume).parse(rest),
        "assert" => terminated(expr, end()).map(S::Assert).parse(rest),
        "return" => terminated(opt(expr), end()).map(S::Return).parse(rest),
        "goto" => terminated(new_name, end()).map(S::Goto).parse(rest),
        "break" => end().map(|_| S::Break).parse(rest),
        "continue" => end().map(|_| S::Continue).parse(rest),
        "else" => fail(Error::new(word.span, "this `else` follows no `if`")),
        _ => match symbol(":")(rest) {
            Ok((rest, _)) => Ok((rest, S::Label(word))),
            Err(_) => simple_statement(input, Some(word)),
        },
    }
}

/// An assignment or an expression, whose first token is `first` if that is a word.
fn simple_statement<'a>(input: Input<'a>, first: Option<Name<'a>>) -> Parsed<'a, StatementKind<'a>> {
    let (rest, left) = expr(input)?;
    if let (rest, Some(_)) = opt(symbol("=")).parse(rest)? {
        let (rest, value) = terminated(expr, symbol(";")).parse(rest)?;
        return Ok((rest, StatementKind::Assign(left, value)));
    }
    if let Ok((_, span)) = alt((symbol("+="), symbol("-="), symbol("*="), symbol("|="), symbol("&="))).parse(rest) {
        let help = "write `x = x + 1;` for a load and a store, or `x.fetch_add(1);` for one step";
        return fail(Error::new(span, "there is no compound assignment").help(help));
    }
    if let (Some(word), ExprKind::Name(_), Err(_)) = (first, &left.kind, symbol(";")(rest)) {
        let misspelt = Error::unknown(word.span, "statement", word.text, RESERVED);
        if misspelt.help.is_some() {
            return fail(misspelt);
        }
    }
    let (rest, _) = symbol(";")(rest)?;
    Ok((rest, StatementKind::Evaluate(left)))
}

fn conditional(mut input: Input<'_>) -> Parsed<'_, StatementKind<'_>> {
    let (mut arms, mut words) = (Vec::new(), None);
    loop {
        let (rest, (test, body)) = (expr, block).parse(input)?;
        arms.push(Arm { words, test, body });
        let (rest, otherwise) = opt((keyword("else"), opt(keyword("if")))).parse(rest)?;
        let (rest, last) = match otherwise {
            None => (rest, None),
            Some((_, None)) => block.map(Some).parse(rest)?,
            Some((otherwise, Some(again))) => {
                (input, words) = (rest, Some([otherwise, again]));
                continue;
            }
        };
        return Ok((rest, StatementKind::If(arms, last)));
    }
}

fn expr(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    infix(input, OPERATORS, 0, operand)
}

fn operand(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    let not = symbol("!").map(|span| (Prefix::Not, span));
    let negate = symbol("-").map(|span| (Prefix::Negate, span));
    if let (rest, Some((op, start))) = opt(alt((not, negate))).parse(input)? {
        let (rest, inner) = nested(rest, operand)?;
        return Ok((rest, Expr { span: start.to(inner.span), kind: ExprKind::Prefix(op, Box::new(inner)) }));
    }
    if let (rest, Some(start)) = opt(keyword("choose")).parse(input)? {
        let (rest, (_, range, end)) = nested(rest, |input| (symbol("("), range, symbol(")")).parse(input))?;
        return Ok((rest, Expr { kind: ExprKind::Choose(Box::new(range)), span: start.to(end) }));
    }
    let (rest, receiver) = primary(input)?;
    if symbol("..")(rest).is_ok() {
        return Ok((rest, receiver));
    }
    let (rest, Some(member)) = opt(preceded(symbol("."), cut(name))).parse(rest)? else {
        return Ok((rest, receiver));
    };
    let (start, receiver) = (receiver.span, Box::new(receiver));
    match opt(symbol("(")).parse(rest)? {
        (rest, None) => Ok((rest, Expr { kind: ExprKind::Field(receiver, member), span: start.to(member.span) })),
        (rest, Some(_)) => {
            let (rest, (arguments, end)) = list_until(rest, ")", expr)?;
            Ok((rest, Expr { kind: ExprKind::Method(receiver, member, arguments), span: start.to(end) }))
        }
    }
}

/// A number, a bracketed expression, a name, a call or an indexed name.
fn primary(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    let literal = number.map(|(value, span)| Expr { kind: ExprKind::Number(value), span });
    token("an expression", alt((named, literal, bracketed)))(input)
}

fn bracketed(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
    let (rest, open) = symbol("(")(input)?;
    let (rest, inner) = nested(rest, expr)?;
    let (rest, close) = expect(")", rest)?;
    Ok((rest, Expr { span: open.to(close), ..inner }))
}

fn named(input: Input<'_>) -> Parsed<'_, Expr<'_>> {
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
}
