//! The line that defines a global variable or an alias.

use crate::error::Parsed;
use crate::index::{Claim, Entry};
use crate::tokens::{Token, Tokens};
use crate::types::Parser;
use crate::{Constant, Global, Metadata, Symbol};

pub(crate) enum Definition {
    Variable(Global),
    Alias(Symbol),
}

impl Parser<'_> {
    pub(crate) fn global(&self, entry: &Entry, unit: u32) -> Parsed<Definition> {
        let mut tokens = Tokens::new(&self.unit.text, entry.range.clone());
        let mut thread_local = false;
        let constant = loop {
            match tokens.next() {
                Token::Word("thread_local") => thread_local = true,
                Token::Word("global") => break false,
                Token::Word("constant") => break true,
                Token::Word("alias") => return self.alias(&mut tokens),
                Token::End => return Err(tokens.expected("`global`, `constant` or `alias`")),
                _ => {}
            }
        };
        let of = self.parse_type(&mut tokens)?;
        let initial = if entry.claim > Claim::Reference { Some(self.constant(&mut tokens, &of)?) } else { None };
        let variable = tokens.debug_number().map(|number| Metadata { unit, number });
        Ok(Definition::Variable(Global { shape: of.shape(), initial, constant, thread_local, variable }))
    }

    fn alias(&self, tokens: &mut Tokens) -> Parsed<Definition> {
        let of = self.parse_type(tokens)?;
        tokens.expect_mark(b',')?;
        let fault = tokens.expected("the name that this is an alias of");
        if tokens.peek() != Token::Word("bitcast") {
            self.parse_type(tokens)?;
        }
        match self.constant(tokens, &of)? {
            Constant::Address(symbol, 0) => Ok(Definition::Alias(symbol)),
            _ => Err(fault),
        }
    }
}
