//! The operands and labels of one function, and what the readers of its instructions share.

use ahash::AHashMap;

use crate::error::{Fault, Parsed};
use crate::tokens::{Token, Tokens};
use crate::types::{Parser, Type, starts_type};
use crate::{Label, Local, Operand, Operation};

/// The names within one function.
pub(crate) struct Scope<'p, 't> {
    pub(crate) parser: &'p Parser<'t>,
    pub(crate) locals: AHashMap<&'t str, Local>,
    pub(crate) labels: AHashMap<&'t str, Label>,
}

/// Moves past flags such as `nsw` and `inbounds`.
pub(crate) fn skip_flags(tokens: &mut Tokens) {
    while matches!(tokens.peek(), Token::Word(_)) && !starts_type(tokens.peek()) {
        tokens.next();
    }
}

pub(crate) fn other(what: &str) -> Parsed<Operation> {
    Ok(Operation::Other(what.to_owned()))
}

impl Scope<'_, '_> {
    pub(crate) fn operand(&self, tokens: &mut Tokens, of: &Type) -> Parsed<Operand> {
        let Token::Local(name) = tokens.peek() else {
            return Ok(Operand::Constant(of.shape(), self.parser.constant(tokens, of)?));
        };
        let local = self.locals.get(name).ok_or_else(|| Fault::new(tokens.offset(), "this value is not defined"))?;
        tokens.next();
        Ok(Operand::Local(*local))
    }

    /// A type and a value, and the comma after them if there is one.
    pub(crate) fn typed(&self, tokens: &mut Tokens) -> Parsed<(Type, Operand)> {
        let of = self.parser.parse_type(tokens)?;
        let operand = self.operand(tokens, &of)?;
        tokens.skip_mark(b',');
        Ok((of, operand))
    }

    pub(crate) fn value(&self, tokens: &mut Tokens) -> Parsed<Operand> {
        Ok(self.typed(tokens)?.1)
    }

    pub(crate) fn label(&self, tokens: &mut Tokens) -> Parsed<Label> {
        tokens.skip_word("label");
        let fault = tokens.expected("the label of a block");
        let Token::Local(name) = tokens.next() else { return Err(fault) };
        tokens.skip_mark(b',');
        self.labels.get(name).copied().ok_or(fault)
    }
}
