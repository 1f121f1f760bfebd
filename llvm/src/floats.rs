//! Instructions on `float` and `double`.

use crate::error::Parsed;
use crate::scope::{Scope, other, skip_flags};
use crate::tokens::{Token, Tokens};
use crate::types::{Kind, Type, starts_type};
use crate::{FloatOp, Operation};

fn bits(of: &Type, is_float: bool) -> Option<u32> {
    match of.kind {
        Kind::Float(bits @ (32 | 64)) if is_float => Some(bits),
        Kind::Int(bits @ ..=64) if !is_float => Some(bits),
        _ => None,
    }
}

/// The predicate of `fcmp`, which comes after any flags.
fn comparison(tokens: &mut Tokens) -> Parsed<FloatOp> {
    let (fault, mut last) = (tokens.expected("a comparison"), "");
    while let (Token::Word(word), false) = (tokens.peek(), starts_type(tokens.peek())) {
        last = word;
        tokens.next();
    }
    let [less, equal, greater] = match (last, last.get(1..)) {
        ("true" | "ord", _) => [true; 3],
        ("false" | "uno", _) => [false; 3],
        (_, Some("eq")) => [false, true, false],
        (_, Some("ne")) => [true, false, true],
        (_, Some("lt")) => [true, false, false],
        (_, Some("le")) => [true, true, false],
        (_, Some("gt")) => [false, false, true],
        (_, Some("ge")) => [false, true, true],
        _ => return Err(fault),
    };
    Ok(FloatOp::Compare([less, equal, greater, last == "true" || last.starts_with('u')]))
}

impl Scope<'_, '_> {
    /// The instruction that starts with `word`, if it is one of these.
    pub(crate) fn float(&self, word: &str, tokens: &mut Tokens) -> Parsed<Option<Operation>> {
        let op = match word {
            "fadd" => FloatOp::Add,
            "fsub" => FloatOp::Sub,
            "fmul" => FloatOp::Mul,
            "fdiv" => FloatOp::Div,
            "frem" => FloatOp::Rem,
            "fneg" => FloatOp::Neg,
            "fcmp" => comparison(tokens)?,
            "fpext" | "fptrunc" => FloatOp::Resize,
            "sitofp" | "uitofp" => FloatOp::FromInteger { signed: word == "sitofp" },
            "fptosi" | "fptoui" => FloatOp::ToInteger { signed: word == "fptosi" },
            _ => return Ok(None),
        };
        skip_flags(tokens);
        let (of, first) = self.typed(tokens)?;
        let (from, mut operands) = (bits(&of, !matches!(op, FloatOp::FromInteger { .. })), vec![first]);
        let to = match op {
            FloatOp::Neg => from,
            FloatOp::Resize | FloatOp::FromInteger { .. } | FloatOp::ToInteger { .. } => {
                tokens.expect_word("to")?;
                bits(&self.parser.parse_type(tokens)?, !matches!(op, FloatOp::ToInteger { .. }))
            }
            _ => {
                operands.push(self.operand(tokens, &of)?);
                if matches!(op, FloatOp::Compare(_)) { Some(1) } else { from }
            }
        };
        match from.zip(to) {
            Some((from, to)) => Ok(Some(Operation::Float { op, from, to, operands })),
            None => other(&format!("`{word}` on a type other than `float` and `double`")).map(Some),
        }
    }
}
