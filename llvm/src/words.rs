//! The keywords that name orderings, comparisons and arithmetic.

use crate::error::Parsed;
use crate::tokens::{Token, Tokens};
use crate::{Arithmetic, Ordering, Predicate};

pub(crate) fn ordering(tokens: &mut Tokens) -> Parsed<Ordering> {
    let fault = tokens.expected("a memory ordering");
    Ok(match tokens.next() {
        Token::Word("unordered") => Ordering::Unordered,
        Token::Word("monotonic") => Ordering::Monotonic,
        Token::Word("acquire") => Ordering::Acquire,
        Token::Word("release") => Ordering::Release,
        Token::Word("acq_rel") => Ordering::AcqRel,
        Token::Word("seq_cst") => Ordering::SeqCst,
        _ => return Err(fault),
    })
}

pub(crate) fn predicate(tokens: &mut Tokens) -> Parsed<Predicate> {
    let fault = tokens.expected("a comparison");
    Ok(match tokens.next() {
        Token::Word("eq") => Predicate::Eq,
        Token::Word("ne") => Predicate::Ne,
        Token::Word("ugt") => Predicate::Ugt,
        Token::Word("uge") => Predicate::Uge,
        Token::Word("ult") => Predicate::Ult,
        Token::Word("ule") => Predicate::Ule,
        Token::Word("sgt") => Predicate::Sgt,
        Token::Word("sge") => Predicate::Sge,
        Token::Word("slt") => Predicate::Slt,
        Token::Word("sle") => Predicate::Sle,
        _ => return Err(fault),
    })
}

pub(crate) fn arithmetic(word: &str) -> Option<Arithmetic> {
    Some(match word {
        "add" => Arithmetic::Add,
        "sub" => Arithmetic::Sub,
        "mul" => Arithmetic::Mul,
        "udiv" => Arithmetic::UDiv,
        "sdiv" => Arithmetic::SDiv,
        "urem" => Arithmetic::URem,
        "srem" => Arithmetic::SRem,
        "shl" => Arithmetic::Shl,
        "lshr" => Arithmetic::LShr,
        "ashr" => Arithmetic::AShr,
        "and" => Arithmetic::And,
        "or" => Arithmetic::Or,
        "xor" => Arithmetic::Xor,
        _ => return None,
    })
}
