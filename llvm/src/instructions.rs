//! One instruction of a function.

use crate::constants::skip_attributes;
use crate::error::Parsed;
use crate::scope::{Scope, other, skip_flags};
use crate::tokens::{Token, Tokens, unescape_text};
use crate::types::{Kind, Type, starts_type};
use crate::vectors::{VECTORS, lanes, on_lanes};
use crate::words::{arithmetic, ordering, predicate};
use crate::{Call, Cast, Constant, Operand, Operation, Shape, Update};

impl Scope<'_, '_> {
    /// The instruction that starts with `word`.
    pub(crate) fn operation(&self, word: &str, tokens: &mut Tokens) -> Parsed<Operation> {
        if let Some(op) = arithmetic(word) {
            return self.on_integers(tokens, |bits, left, right| Operation::Binary { op, bits, left, right });
        }
        if let Some(operation) = self.float(word, tokens)? {
            return Ok(operation);
        }
        match word {
            "alloca" => self.alloca(tokens),
            "load" | "store" => self.access(word == "load", tokens),
            "atomicrmw" => self.update(tokens),
            "cmpxchg" => self.exchange(tokens),
            "fence" if is_for_one_thread(tokens) => Ok(Operation::Nothing),
            "fence" => Ok(Operation::Fence(ordering(tokens)?)),
            "getelementptr" => self.offset(tokens),
            "icmp" => {
                tokens.skip_word("samesign");
                let predicate = predicate(tokens)?;
                self.on_integers(tokens, |bits, left, right| Operation::Compare { predicate, bits, left, right })
            }
            "trunc" | "zext" | "ptrtoint" | "ptrtoaddr" | "inttoptr" => self.cast(Cast::Unsigned, tokens),
            "sext" => self.cast(Cast::Signed, tokens),
            "bitcast" => self.cast(Cast::Bits, tokens),
            "freeze" => {
                let (of, value) = self.typed(tokens)?;
                Ok(Operation::Cast { cast: Cast::Freeze, from: of.shape(), to: of.shape(), value })
            }
            "select" => {
                skip_flags(tokens);
                let ((test, condition), (of, yes), no) =
                    (self.typed(tokens)?, self.typed(tokens)?, self.value(tokens)?);
                if matches!(test.kind, Kind::Int(1)) {
                    return Ok(Operation::Select { shape: of.shape(), condition, yes, no });
                }
                on_lanes(&of, |bits| Operation::Select { shape: Shape::Int(bits), condition, yes, no })
            }
            "shufflevector" => self.shuffle(tokens),
            "extractvalue" | "insertvalue" | "extractelement" | "insertelement" => self.member(word, tokens),
            "tail" | "musttail" | "notail" => tokens.expect_word("call").and_then(|()| self.call(tokens, false)),
            "call" | "invoke" => self.call(tokens, word == "invoke"),
            "br" if tokens.peek() == Token::Word("label") => Ok(Operation::Jump(self.label(tokens)?)),
            "br" => Ok(Operation::Branch {
                condition: self.value(tokens)?,
                yes: self.label(tokens)?,
                no: self.label(tokens)?,
            }),
            "switch" => self.switch(tokens),
            "ret" if tokens.peek() == Token::Word("void") && !is_typed_pointer(tokens) => Ok(Operation::Return(None)),
            "ret" => Ok(Operation::Return(Some(self.value(tokens)?))),
            "unreachable" => Ok(Operation::Unreachable),
            _ => other(&format!("the instruction `{word}`")),
        }
    }

    fn on_integers(
        &self,
        tokens: &mut Tokens,
        make: impl FnOnce(u32, Operand, Operand) -> Operation,
    ) -> Parsed<Operation> {
        skip_flags(tokens);
        let (of, left) = self.typed(tokens)?;
        let right = self.operand(tokens, &of)?;
        if let Kind::Int(bits) = of.kind {
            Ok(make(bits, left, right))
        } else {
            on_lanes(&of, |bits| make(bits, left, right))
        }
    }

    fn alloca(&self, tokens: &mut Tokens) -> Parsed<Operation> {
        let size = self.parser.parse_type(tokens)?.size;
        let has_count = tokens.skip_mark(b',') && starts_type(tokens.peek());
        let count = if has_count { self.value(tokens)? } else { Operand::Constant(Shape::Int(64), Constant::Int(1)) };
        Ok(Operation::Alloca { size, count })
    }

    fn access(&self, loads: bool, tokens: &mut Tokens) -> Parsed<Operation> {
        let (atomic, volatile) = (tokens.skip_word("atomic"), tokens.skip_word("volatile"));
        let of = self.parser.parse_type(tokens)?;
        let value = if loads { None } else { Some(self.operand(tokens, &of)?) };
        tokens.expect_mark(b',')?;
        let (shape, address) = (of.shape(), self.value(tokens)?);
        if is_for_one_thread(tokens) {
            return other("an access that is atomic for one thread only");
        }
        let ordering = if atomic { Some(ordering(tokens)?) } else { None };
        Ok(match value {
            None => Operation::Load { shape, address, ordering, volatile },
            Some(value) => Operation::Store { shape, address, value, ordering, volatile },
        })
    }

    fn update(&self, tokens: &mut Tokens) -> Parsed<Operation> {
        tokens.skip_word("volatile");
        let update = match tokens.next() {
            Token::Word("xchg") => Update::Xchg,
            Token::Word("add") => Update::Add,
            Token::Word("sub") => Update::Sub,
            Token::Word("and") => Update::And,
            Token::Word("nand") => Update::Nand,
            Token::Word("or") => Update::Or,
            Token::Word("xor") => Update::Xor,
            Token::Word("max") => Update::Max,
            Token::Word("min") => Update::Min,
            Token::Word("umax") => Update::UMax,
            Token::Word("umin") => Update::UMin,
            Token::Word(word) => return other(&format!("the instruction `atomicrmw {word}`")),
            _ => return Err(tokens.expected("an operation")),
        };
        let (address, (of, operand)) = (self.value(tokens)?, self.typed(tokens)?);
        match of.shape() {
            Shape::Int(bits) if !is_for_one_thread(tokens) => {
                Ok(Operation::Update { bits, update, address, operand, ordering: ordering(tokens)? })
            }
            _ => other("this kind of `atomicrmw`"),
        }
    }

    fn exchange(&self, tokens: &mut Tokens) -> Parsed<Operation> {
        let (weak, _) = (tokens.skip_word("weak"), tokens.skip_word("volatile"));
        let (address, (of, expected), new) = (self.value(tokens)?, self.typed(tokens)?, self.value(tokens)?);
        match of.shape() {
            Shape::Int(bits) if !is_for_one_thread(tokens) => {
                let orderings = [ordering(tokens)?, ordering(tokens)?];
                Ok(Operation::Exchange { bits, address, expected, new, weak, orderings })
            }
            _ => other("this kind of `cmpxchg`"),
        }
    }

    fn offset(&self, tokens: &mut Tokens) -> Parsed<Operation> {
        skip_flags(tokens);
        let record = if let Token::Local(name) = tokens.peek() { Some(name.to_owned()) } else { None };
        let mut pointee = Type::array_of(self.parser.parse_type(tokens)?);
        tokens.expect_mark(b',')?;
        let (base, mut offset, mut indexes) = (self.value(tokens)?, 0i64, Vec::new());
        while starts_type(tokens.peek()) {
            let fault = tokens.expected("an index that the type has");
            let step = match self.value(tokens)? {
                Operand::Constant(_, Constant::Int(index)) => pointee.member(index as i64),
                index if matches!(pointee.kind, Kind::Sequence(..)) => pointee.member(1).map(|(scale, element)| {
                    indexes.push((index, scale));
                    (0, element)
                }),
                _ => None,
            };
            let (more, member) = step.ok_or(fault)?;
            (offset, pointee) = (offset.wrapping_add(more), member);
        }
        Ok(Operation::Offset { base, offset, indexes, record })
    }

    fn cast(&self, cast: Cast, tokens: &mut Tokens) -> Parsed<Operation> {
        skip_flags(tokens);
        let (from, value) = self.typed(tokens)?;
        tokens.expect_word("to")?;
        let to = self.parser.parse_type(tokens)?;
        match (lanes(&from), lanes(&to)) {
            (Some((count, 1)), None) if to.shape() == Shape::Int(count) && count <= 64 => {
                return Ok(Operation::Mask { count, vector: value });
            }
            (Some((count, _)), Some((same, to))) if count == same && cast != Cast::Bits => {
                let to = Shape::Int(to);
                return on_lanes(&from, |from| Operation::Cast { cast, from: Shape::Int(from), to, value });
            }
            _ => {}
        }
        match (from.shape(), to.shape()) {
            (from @ Shape::Int(_), to @ Shape::Int(_)) => Ok(Operation::Cast { cast, from, to, value }),
            (from, to) if cast == Cast::Bits && from.size() == to.size() => {
                Ok(Operation::Cast { cast, from, to, value })
            }
            _ => other(VECTORS),
        }
    }

    fn member(&self, word: &str, tokens: &mut Tokens) -> Parsed<Operation> {
        let (mut of, whole) = self.typed(tokens)?;
        let value = if word.starts_with("insert") { Some(self.value(tokens)?) } else { None };
        let mut path = Vec::new();
        if word.ends_with("element") {
            let Operand::Constant(_, Constant::Int(lane)) = self.value(tokens)? else { return other(VECTORS) };
            path.push(lane as i64);
        }
        while matches!(tokens.peek(), Token::Word(_)) {
            path.push(tokens.number()?);
            tokens.skip_mark(b',');
        }
        let mut offset = 0;
        for index in path {
            let inside = of.member(index).filter(|&(more, _)| (0..=of.size as i64).contains(&more));
            let (more, member) = inside.ok_or_else(|| tokens.expected("an index that the type has"))?;
            (offset, of) = (offset + more as u64, member);
        }
        Ok(match value {
            None => Operation::Extract { whole, offset, shape: of.shape() },
            Some(value) => Operation::Insert { whole, offset, shape: of.shape(), value },
        })
    }

    fn call(&self, tokens: &mut Tokens, catches: bool) -> Parsed<Operation> {
        skip_attributes(tokens);
        let returns = self.parser.parse_type(tokens)?.shape();
        if tokens.skip_word("asm") {
            skip_flags(tokens);
            let (Token::Quoted(text), _, Token::Quoted(constraints)) = (tokens.next(), tokens.next(), tokens.next())
            else {
                return Err(tokens.expected("assembly and its constraints"));
            };
            return Ok(Operation::Assembly { text: unescape_text(text), constraints: unescape_text(constraints) });
        }
        let callee = self.operand(tokens, &Type::POINTER)?;
        let (arguments, may_be_undefined, copied) = (Vec::new(), Vec::new(), Vec::new());
        let mut call =
            Call { callee, arguments, returns, returns_through_first: false, may_be_undefined, copied, catches };
        tokens.expect_mark(b'(')?;
        while !tokens.skip_mark(b')') {
            // Only hints for the optimiser and the debugger take metadata.
            if tokens.peek() == Token::Word("metadata") {
                return Ok(Operation::Nothing);
            }
            let of = self.parser.parse_type(tokens)?;
            let attributes = skip_attributes(tokens);
            let has = |wanted| attributes.iter().any(|&(name, _)| name == wanted);
            call.returns_through_first |= has("sret") && call.arguments.is_empty();
            call.copied.extend(has("byval").then_some(call.arguments.len()));
            call.may_be_undefined.extend((!has("noundef")).then_some(call.arguments.len()));
            call.arguments.push((of.shape(), self.operand(tokens, &of)?));
            tokens.skip_mark(b',');
        }
        Ok(Operation::Call(call))
    }

    fn switch(&self, tokens: &mut Tokens) -> Parsed<Operation> {
        let ((of, value), default, mut cases) = (self.typed(tokens)?, self.label(tokens)?, Vec::new());
        let Kind::Int(bits) = of.kind else { return Err(tokens.expected("a switch on an integer")) };
        tokens.expect_mark(b'[')?;
        while !tokens.skip_mark(b']') {
            let case = match self.value(tokens)? {
                Operand::Constant(_, Constant::Int(case)) => case,
                Operand::Constant(_, Constant::Zero) => 0,
                _ => return Err(tokens.expected("a number for each case")),
            };
            cases.push((case, self.label(tokens)?));
        }
        Ok(Operation::Switch { bits, value, cases, default })
    }
}

/// Whether the `void` here starts a type such as `void ()*`.
fn is_typed_pointer(tokens: &Tokens) -> bool {
    let mut ahead = tokens.clone();
    ahead.next();
    ahead.peek() == Token::Mark(b'(')
}

fn is_for_one_thread(tokens: &Tokens) -> bool {
    tokens.peek() == Token::Word("syncscope")
}
