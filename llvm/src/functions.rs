//! The body of a function: its parameters, blocks and names.

use std::ops::Range;

use crate::constants::skip_attributes;
use crate::error::{Fault, Parsed};
use crate::index::function_name;
use crate::scope::{Scope, skip_flags};
use crate::tokens::{Token, Tokens};
use crate::types::Parser;
use crate::{Function, Instruction, Label, Local, Metadata, Operation, Parameter, Phi};

impl<'u> Parser<'u> {
    pub(crate) fn function(&self, range: Range<usize>, unit: u32) -> Parsed<Function> {
        let text = self.unit.text.as_str();
        let scope = Scope { parser: self, locals: Default::default(), labels: Default::default() };
        let mut builder = Builder { scope, function: Function::default(), unit };
        let statements = statements(text, range.clone());
        builder.header(Tokens::of_line(text, range.start))?;
        builder.declare(statements.iter().map(|statement| Tokens::new(text, statement.clone())))?;
        for statement in statements {
            builder.statement(Tokens::new(text, statement))?;
        }
        builder.close_block(range.end - 1)?;
        Ok(builder.function)
    }
}

/// The labels and instructions of a body. A `switch`, an `invoke` and a `landingpad` take several lines.
fn statements(text: &str, range: Range<usize>) -> Vec<Range<usize>> {
    let (mut statements, mut start, mut in_switch) = (Vec::<Range<usize>>::new(), range.start, false);
    for (number, line) in text[range].split_inclusive('\n').enumerate() {
        let mut tokens = Tokens::new(text, start..start + line.len());
        let first = tokens.next();
        let is_clause = matches!(first, Token::Word("to" | "cleanup" | "catch" | "filter")) && !is_colon(&tokens);
        match statements.last_mut() {
            Some(last) if in_switch || is_clause => last.end = start + line.len(),
            _ if number == 0 || matches!(first, Token::End | Token::Mark(b'}')) => {}
            _ => statements.push(start..start + line.len()),
        }
        in_switch = (in_switch || first == Token::Word("switch") && !is_colon(&tokens)) && !line.contains(']');
        start += line.len();
    }
    statements
}

fn is_colon(tokens: &Tokens) -> bool {
    tokens.peek() == Token::Mark(b':')
}

struct Builder<'p, 't> {
    scope: Scope<'p, 't>,
    function: Function,
    unit: u32,
}

impl<'t> Builder<'_, 't> {
    fn add_local(&mut self, name: &'t str, offset: usize) -> Parsed<()> {
        let local = Local(self.function.locals.len() as u32);
        self.function.locals.push(name.to_owned());
        match self.scope.locals.insert(name, local) {
            Some(_) => Err(Fault::new(offset, "this value is defined twice")),
            None => Ok(()),
        }
    }

    fn metadata(&self, number: Option<u32>) -> Option<Metadata> {
        number.map(|number| Metadata { unit: self.unit, number })
    }

    fn header(&mut self, mut tokens: Tokens<'t>) -> Parsed<()> {
        function_name(&mut tokens)?;
        tokens.expect_mark(b'(')?;
        while !tokens.skip_mark(b')') && !tokens.skip_word("...") {
            let shape = self.scope.parser.parse_type(&mut tokens)?.shape();
            let copied = match skip_attributes(&mut tokens).into_iter().find(|&(name, _)| name == "byval") {
                Some((_, mut inside)) => Some(self.scope.parser.parse_type(&mut inside)?.size),
                None => None,
            };
            let Token::Local(name) = tokens.peek() else { return Err(tokens.expected("the parameter's name")) };
            self.add_local(name, tokens.offset())?;
            self.function.parameters.push(Parameter { shape, copied });
            tokens.next();
            tokens.skip_mark(b',');
        }
        self.function.subprogram = self.metadata(tokens.debug_number());
        Ok(())
    }

    /// Numbers the locals and the blocks, which can be used before they are defined.
    fn declare(&mut self, statements: impl Iterator<Item = Tokens<'t>>) -> Parsed<()> {
        let mut blocks = 0;
        for mut tokens in statements {
            let offset = tokens.offset();
            match (tokens.next(), tokens.peek()) {
                (Token::Word(name) | Token::Quoted(name), Token::Mark(b':')) => {
                    self.scope.labels.insert(name, Label(blocks));
                    blocks += 1;
                }
                (Token::Local(name), _) => self.add_local(name, offset)?,
                _ => {}
            }
            blocks = blocks.max(1);
        }
        Ok(())
    }

    fn statement(&mut self, mut tokens: Tokens<'t>) -> Parsed<()> {
        let (offset, mut whole) = (tokens.offset(), tokens.clone());
        let mut first = tokens.next();
        let is_label = matches!(first, Token::Word(_) | Token::Quoted(_)) && is_colon(&tokens);
        if is_label || self.function.blocks.is_empty() {
            if !self.function.blocks.is_empty() {
                self.close_block(offset)?;
            }
            let start = self.function.code.len();
            self.function.blocks.push((start..start, Vec::new()));
        }
        let mut result = None;
        if let Token::Local(name) = first {
            tokens.expect_mark(b'=')?;
            (result, first) = (self.scope.locals.get(name).copied(), tokens.next());
        }
        match (first, result) {
            _ if is_label => {}
            (Token::Word("phi"), Some(result)) => self.phi(result, &mut tokens)?,
            (Token::Word(word), _) if word.starts_with("#dbg_") => self.note_variable(whole),
            (Token::Word(word), _) => {
                let operation = self.scope.operation(word, &mut tokens)?;
                if operation == Operation::Nothing {
                    self.note_variable(whole.clone());
                }
                let location = self.metadata(tokens.clone().debug_number());
                self.function.code.push(Instruction { result, operation, location });
                if word == "invoke" {
                    while !matches!(whole.peek(), Token::End | Token::Word("label")) {
                        whole.next();
                    }
                    let operation = Operation::Jump(self.scope.label(&mut whole)?);
                    self.function.code.push(Instruction { result: None, operation, location });
                }
            }
            _ => return Err(Fault::new(offset, "expected an instruction")),
        }
        Ok(())
    }

    fn close_block(&mut self, offset: usize) -> Parsed<()> {
        let Function { blocks, code, .. } = &mut self.function;
        let ends = |last: &Instruction| {
            !last.operation.successors().is_empty()
                || matches!(last.operation, Operation::Return(_) | Operation::Unreachable | Operation::Other(_))
        };
        match blocks.last_mut() {
            Some((range, _)) if code[range.start..].last().is_some_and(ends) => range.end = code.len(),
            _ => return Err(Fault::new(offset, "the block before this does not end with a jump or a return")),
        }
        Ok(())
    }

    fn phi(&mut self, result: Local, tokens: &mut Tokens) -> Parsed<()> {
        skip_flags(tokens);
        let (of, mut inputs) = (self.scope.parser.parse_type(tokens)?, Vec::new());
        while tokens.skip_mark(b'[') {
            let value = self.scope.operand(tokens, &of)?;
            tokens.expect_mark(b',')?;
            // An entry block with no label has a number, which is written only here.
            let is_number = matches!(tokens.peek(), Token::Local(name) if name.parse::<u32>().is_ok());
            let from = self.scope.label(tokens).or_else(|fault| if is_number { Ok(Label(0)) } else { Err(fault) })?;
            inputs.push((from, value));
            tokens.expect_mark(b']')?;
            tokens.skip_mark(b',');
        }
        let (_, phis) = self.function.blocks.last_mut().expect("a statement opens a block");
        phis.push(Phi { result, inputs });
        Ok(())
    }

    /// Reads `#dbg_declare(ptr %x, !7, ...)`, or the call that stood for it before LLVM 19.
    fn note_variable(&mut self, mut tokens: Tokens) {
        let (mut declares, mut local) = (false, None);
        loop {
            match tokens.next() {
                Token::Word("#dbg_declare") | Token::Global("llvm.dbg.declare") => declares = true,
                Token::Local(name) => local = self.scope.locals.get(name).copied(),
                Token::Bang(number) if declares => {
                    let variable = self.metadata(number.parse().ok());
                    return self.function.variables.extend(local.zip(variable));
                }
                Token::End => return,
                _ => {}
            }
        }
    }
}
