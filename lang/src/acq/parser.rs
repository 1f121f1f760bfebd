//! The grammar of `.acq` files.

use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::{many0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{Input as _, Parser};

use super::ast::{
    Arm, Block, Counter, Declaration, Expr, ExprKind, File, Function, Initial, Prefix, Range, Statement, StatementKind,
    ThreadItem,
};
use crate::BinaryOp::{Add, And, Div, Eq, Ge, Gt, Le, Lt, Mul, Ne, Or, Rem, Shl, Shr, Sub, Xor};
use crate::syntax::Infix::{AndThen, OrElse, Strict};
use crate::syntax::{
    Input, Name, Operators, Parsed, blank, compound, cut_errors, expect, expected, fail, infix, keyword, list_until,
    name, nested, number, symbol, token,
};
use crate::{BinaryOp, Error, Span};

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
            let (rest, (parameters, _)) = list_until(rest, ")", variable)?;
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
            refuse_macro(word, input)?;
            let (rest, condition) = terminated(expr, symbol(";")).parse(input)?;
            file.forbids.push(condition);
            rest
        }
        other => {
            let mut error = Error::unknown(word.span, "kind of item", other, ITEMS);
            error.help = super::hints::for_word(other, true).map(String::from).or(error.help);
            error.help.get_or_insert_with(|| format!("an item starts with one of: {}", ITEMS.join(", ")));
            return fail(error);
        }
    };
    Ok((rest, ()))
}

fn declaration(input: Input<'_>, atomic: bool) -> Parsed<'_, Declaration<'_>> {
    let length = opt(delimited(symbol("["), cut(expr), cut(symbol("]"))));
    let list = |open, close| {
        (symbol(open), move |input| list_until(input, close, expr))
            .map(|(open, (values, close)): (Span, _)| Initial::Cells(values, open.to(close)))
    };
    let initial = opt(preceded(symbol("="), cut(alt((list("[", "]"), list("{", "}"), expr.map(Initial::Fill))))));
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

/// A new name, which may follow `mut`. Where no name follows, `mut` is the name.
fn variable(input: Input<'_>) -> Parsed<'_, Name<'_>> {
    alt((preceded(keyword("mut"), new_name), new_name)).parse(input)
}

fn counter(input: Input<'_>) -> Parsed<'_, Counter<'_>> {
    (new_name, keyword("in"), range).map(|(name, _, range)| Counter { name, range }).parse(input)
}

fn range(input: Input<'_>) -> Parsed<'_, Range<'_>> {
    let (rest, (low, _)) = (expr, symbol("..")).parse(input)?;
    let inclusive = rest.starts_with('=');
    let (rest, high) = expr(rest.take_from(inclusive.into()))?;
    Ok((rest, Range { low, high, inclusive }))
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
        "let" => (variable, symbol("="), expr, end()).map(|(name, _, value, _)| S::Let(name, value)).parse(rest),
        "if" => conditional(rest),
        "while" => (expr, block).map(|(test, body)| S::Loop(Some(test), body)).parse(rest),
        "loop" => block.map(|body| S::Loop(None, body)).parse(rest),
        "for" => (counter, block).map(|(counter, body)| S::For(Box::new(counter), body)).parse(rest),
        "critical" => block.map(S::Critical).parse(rest),
        "await" => refuse_macro(word, rest).and_then(|()| terminated(expr, end()).map(S::Await).parse(rest)),
        "assume" => refuse_macro(word, rest).and_then(|()| terminated(expr, end()).map(S::Assume).parse(rest)),
        "assert" if macro_arguments(rest).is_some() => assert_macro(rest),
        "assert_eq" if macro_arguments(rest).is_some() => comparing_macro(rest, Eq),
        "assert_ne" if macro_arguments(rest).is_some() => comparing_macro(rest, Ne),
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

/// What follows `!(`, if the `!` is joined to the word before it as a Rust macro's is.
fn macro_arguments(input: Input<'_>) -> Option<Input<'_>> {
    input.starts_with('!').then(|| symbol("(")(input.take_from(1)).ok()).flatten().map(|(rest, _)| rest)
}

/// `assume!(e)` looks like a macro and parses as a negation, and neither reading is the evident one.
fn refuse_macro(word: Name<'_>, rest: Input<'_>) -> Result<(), nom::Err<crate::syntax::Fault>> {
    let whole = |inside| (|input| nested(input, expr), symbol(")"), symbol(";")).parse(inside).is_ok();
    if !macro_arguments(rest).is_some_and(whole) {
        return Ok(());
    }
    let (text, span) = (word.text, Span { end: word.span.end + 1, ..word.span });
    let help = format!("write `{text} e;`, or `{text} !(e);` with a space for the opposite");
    fail(Error::new(span, format!("`{text}!(e)` could mean `e` or its negation")).help(help))
}

/// `assert!(e);`, from the `!` on.
fn assert_macro(input: Input<'_>) -> Parsed<'_, StatementKind<'_>> {
    let (rest, (_, _, test, ())) = (symbol("!"), symbol("("), expr, message).parse(input)?;
    match symbol(";")(rest) {
        Ok((rest, _)) => Ok((rest, StatementKind::Assert(test))),
        Err(_) => terminated(expr, symbol(";")).map(StatementKind::AssertNegated).parse(input),
    }
}

/// `assert_eq!(a, b);` or `assert_ne!(a, b);`, from the `!` on.
fn comparing_macro(input: Input<'_>, op: BinaryOp) -> Parsed<'_, StatementKind<'_>> {
    let (rest, (_, _, left, _, right)) = (symbol("!"), symbol("("), expr, symbol(","), expr).parse(input)?;
    let (rest, _) = (message, symbol(";")).parse(rest)?;
    let span = left.span.to(right.span);
    Ok((rest, StatementKind::Assert(Expr { kind: ExprKind::Chain(Box::new(left), vec![(Strict(op), right)]), span })))
}

/// The end of a macro's arguments, up to its `)`. As in Rust, a message and the values for it are
/// not worked out while the assertion holds, and nothing happens after it fails.
fn message(input: Input<'_>) -> Parsed<'_, ()> {
    let values = many0(preceded(symbol(","), expr));
    (opt((symbol(","), string, values)), opt(symbol(",")), symbol(")")).map(drop).parse(input)
}

fn string(input: Input<'_>) -> Parsed<'_, ()> {
    let (rest, open) = symbol("\"")(input)?;
    let mut characters = rest.char_indices();
    while let Some((at, character)) = characters.next() {
        match character {
            '"' => return Ok((rest.take_from(at + 1), ())),
            '\\' => drop(characters.next()),
            _ => {}
        }
    }
    fail(Error::new(open, "this string is never closed"))
}

/// An assignment or an expression, whose first token is `first` if that is a word.
fn simple_statement<'a>(input: Input<'a>, first: Option<Name<'a>>) -> Parsed<'a, StatementKind<'a>> {
    let (rest, left) = expr(input)?;
    if let (rest, Some(_)) = opt(symbol("=")).parse(rest)? {
        let (rest, value) = terminated(expr, symbol(";")).parse(rest)?;
        return Ok((rest, StatementKind::Assign(left, None, value)));
    }
    if let Some((rest, op, sign)) = compound(rest, OPERATORS) {
        let (rest, value) = terminated(expr, symbol(";")).parse(rest)?;
        return Ok((rest, StatementKind::Assign(left, Some((op, sign)), value)));
    }
    if let (Some(word), ExprKind::Name(_), Err(_)) = (first, &left.kind, symbol(";")(rest)) {
        let misspelt = Error::unknown(word.span, "statement", word.text, RESERVED);
        if misspelt.help.is_some() && super::hints::for_word(word.text, false).is_none() {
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
    if let Ok((rest, start)) = symbol("&")(input) {
        let rest = (keyword("mut"), name).parse(rest).and(keyword("mut")(rest)).map_or(rest, |(rest, _)| rest);
        let (rest, inner) = nested(rest, primary)?;
        return Ok((rest, Expr { span: start.to(inner.span), kind: ExprKind::Reference(Box::new(inner)) }));
    }
    if let (rest, Some(start)) = opt(keyword("choose")).parse(input)? {
        let (rest, (_, range, end)) = nested(rest, |input| (symbol("("), range, symbol(")")).parse(input))?;
        return Ok((rest, Expr { kind: ExprKind::Choose(Box::new(range)), span: start.to(end) }));
    }
    // Two members are enough for `x.compare_exchange(a, b).is_ok()`.
    let (rest, receiver) = primary(input)?;
    let (rest, receiver) = member(rest, receiver)?;
    member(rest, receiver)
}

/// `receiver` with the field or the method that follows it, if one does.
fn member<'a>(input: Input<'a>, receiver: Expr<'a>) -> Parsed<'a, Expr<'a>> {
    if symbol("..")(input).is_ok() {
        return Ok((input, receiver));
    }
    let (rest, Some(member)) = opt(preceded(symbol("."), cut(name))).parse(input)? else {
        return Ok((input, receiver));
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

/// A number, a bracketed expression, a name, a path, a call or an indexed name.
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
    let (rest, (name, mut path)) = (name, many0(preceded(symbol("::"), cut(name)))).parse(input)?;
    let (rest, kind, end) = if let Some(&last) = path.last() {
        path.insert(0, name);
        (rest, ExprKind::Path(path), last.span)
    } else if let (rest, Some(_)) = opt(symbol("(")).parse(rest)? {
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
