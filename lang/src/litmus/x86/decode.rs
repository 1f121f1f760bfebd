//! Works out what each line of x86 does, to which operands and at which width.

use std::collections::BTreeMap;

use super::parser::{self, Argument, Indirect, Line, LineKind};
use super::registers::{self, COUNTER};
use crate::litmus::Architecture;
use crate::litmus::memory::{Memory, ObjectId};
use crate::syntax::Name;
use crate::{BinaryOp, Error, Span, Value};

/// What a conditional jump asks of the flags, or with `negated` the opposite.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    /// The jump is taken if one of these is set.
    pub(super) any_of: &'static [Flag],
    pub(super) negated: bool,
}

/// The flags that the modelled jumps read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flag {
    Zero,
    Sign,
    /// The sign flag differs from the overflow flag: the exact result is negative.
    Less,
}

#[derive(Clone, Copy)]
enum Meaning {
    Nothing,
    Fence,
    Return,
    Jump(Option<Condition>),
    /// `inc` and `dec`.
    Step(BinaryOp),
    Operation(Operation),
}

/// An instruction with a destination and a source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Move,
    Exchange,
    ExchangeAdd,
    CompareExchange,
    Compare,
    Arithmetic(BinaryOp),
}

/// `object + base + index * scale + offset`, where registers are given by their ranks.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Effective {
    pub(super) object: Option<ObjectId>,
    pub(super) base: Option<usize>,
    pub(super) index: Option<(usize, Value)>,
    pub(super) offset: Value,
    /// The width at which the sum is worked out.
    pub(super) bits: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    Immediate(Value),
    AddressOf(ObjectId),
    Register(usize),
    Memory(Effective),
}

#[derive(Clone, Copy)]
pub(super) struct Operate {
    pub(super) operation: Operation,
    pub(super) to: Operand,
    pub(super) from: Operand,
    pub(super) bits: u32,
    pub(super) locked: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Action<'a> {
    Label(Name<'a>),
    Nothing,
    Fence,
    Return,
    Jump(Option<Condition>, Name<'a>),
    Operate(Operate),
}

fn meaning(mnemonic: &str) -> Option<Meaning> {
    let jump = |any_of, negated| Meaning::Jump(Some(Condition { any_of, negated }));
    let arithmetic = |op| Meaning::Operation(Operation::Arithmetic(op));
    Some(match mnemonic {
        // The two weaker fences order nothing that total store order leaves open.
        "nop" | "nopw" | "endbr64" | "pause" | "lfence" | "sfence" => Meaning::Nothing,
        "mfence" => Meaning::Fence,
        "mov" => Meaning::Operation(Operation::Move),
        "xchg" => Meaning::Operation(Operation::Exchange),
        "xadd" => Meaning::Operation(Operation::ExchangeAdd),
        "cmpxchg" => Meaning::Operation(Operation::CompareExchange),
        "cmp" => Meaning::Operation(Operation::Compare),
        "add" => arithmetic(BinaryOp::Add),
        "sub" => arithmetic(BinaryOp::Sub),
        "and" => arithmetic(BinaryOp::And),
        "or" => arithmetic(BinaryOp::Or),
        "xor" => arithmetic(BinaryOp::Xor),
        "shl" => arithmetic(BinaryOp::Shl),
        "inc" => Meaning::Step(BinaryOp::Add),
        "dec" => Meaning::Step(BinaryOp::Sub),
        "jmp" => Meaning::Jump(None),
        "je" | "jz" => jump(&[Flag::Zero], false),
        "jne" | "jnz" => jump(&[Flag::Zero], true),
        "js" => jump(&[Flag::Sign], false),
        "jns" => jump(&[Flag::Sign], true),
        "jl" | "jlt" => jump(&[Flag::Less], false),
        "jge" => jump(&[Flag::Less], true),
        "jle" => jump(&[Flag::Zero, Flag::Less], false),
        "jg" | "jgt" => jump(&[Flag::Zero, Flag::Less], true),
        "ret" => Meaning::Return,
        _ => return None,
    })
}

/// What a mnemonic does, and the width that its suffix gives.
fn split(mnemonic: Name<'_>) -> Result<(Meaning, Option<u32>), Error> {
    let word = mnemonic.text.to_ascii_lowercase();
    let sized = |suffix, bits| Some((meaning(word.strip_suffix(suffix)?)?, Some(bits)));
    let found = meaning(&word).map(|meaning| (meaning, None)).or_else(|| sized('l', 32)).or_else(|| sized('q', 64));
    found.ok_or_else(|| Error::new(mnemonic.span, format!("the instruction `{}` is not modelled", mnemonic.text)))
}

fn misfit(span: Span) -> Error {
    Error::new(span, "these operands do not fit the instruction")
}

pub(super) struct Decoder<'a, 'm> {
    pub(super) memory: &'m mut Memory<'a>,
    /// The rank of each symbolic register.
    pub(super) symbolic: &'m BTreeMap<&'a str, usize>,
}

impl<'a> Decoder<'a, '_> {
    pub(super) fn action(&mut self, line: &Line<'a>) -> Result<Action<'a>, Error> {
        let (locked, mnemonic, mut operands) = match &line.kind {
            &LineKind::Label(name) => return Ok(Action::Label(name)),
            LineKind::Instruction { locked, mnemonic, operands } => (*locked, *mnemonic, operands.clone()),
        };
        if self.memory.architecture == Architecture::X86_64 {
            operands.reverse();
        }
        let (span, (meaning, suffix)) = (line.span, split(mnemonic)?);
        let one = parser::Operand::Direct(Argument::Number(1));
        let mut action = match (meaning, &operands[..]) {
            (Meaning::Nothing, _) => Action::Nothing,
            (Meaning::Fence, []) => Action::Fence,
            (Meaning::Return, []) => Action::Return,
            (Meaning::Jump(when), &[parser::Operand::Direct(Argument::Word(to))]) => Action::Jump(when, to),
            (Meaning::Step(op), &[to]) => self.operate(Operation::Arithmetic(op), [to, one], suffix, span)?,
            (Meaning::Operation(operation), &[to, from]) => self.operate(operation, [to, from], suffix, span)?,
            _ => return Err(misfit(span)),
        };
        match &mut action {
            _ if !locked => {}
            Action::Operate(Operate { operation, to: Operand::Memory(_), locked, .. })
                if !matches!(
                    operation,
                    Operation::Move | Operation::Compare | Operation::Arithmetic(BinaryOp::Shl)
                ) =>
            {
                *locked = true;
            }
            _ => {
                return Err(Error::new(span, "`lock` makes this instruction invalid")
                    .help("it goes with arithmetic on a location, `xchg`, `xadd` and `cmpxchg`"));
            }
        }
        Ok(action)
    }

    fn operate(
        &mut self,
        operation: Operation,
        [to, from]: [parser::Operand<'a>; 2],
        suffix: Option<u32>,
        span: Span,
    ) -> Result<Action<'a>, Error> {
        let shifts = operation == Operation::Arithmetic(BinaryOp::Shl);
        let (mut to, to_bits) = self.operand(to, span)?;
        // A count has a width of its own, and only its lowest bits matter.
        let (mut from, from_bits) = match from {
            parser::Operand::Direct(Argument::Percent(name) | Argument::Word(name))
                if shifts && name.text.eq_ignore_ascii_case("cl") =>
            {
                (Operand::Register(COUNTER), None)
            }
            _ => self.operand(from, span).map(|(from, bits)| (from, bits.filter(|_| !shifts)))?,
        };
        // herd7 writes `cmpxchg` with the location first even in AT&T's syntax.
        let is_symmetric = matches!(operation, Operation::Exchange | Operation::CompareExchange);
        if is_symmetric && matches!(from, Operand::Memory(_)) {
            (to, from) = (from, to);
        }
        let bits = self.width([suffix, to_bits, from_bits], [to, from], span)?;
        let fits = match (operation, to, from) {
            (Operation::Compare, ..) => true,
            (_, Operand::Immediate(_) | Operand::AddressOf(_), _) => false,
            (Operation::Exchange | Operation::ExchangeAdd, _, from) => matches!(from, Operand::Register(_)),
            (Operation::CompareExchange, to, from) => matches!((to, from), (Operand::Memory(_), Operand::Register(_))),
            _ => true,
        };
        if !fits {
            return Err(misfit(span));
        }
        for operand in [to, from] {
            if matches!(operand, Operand::Immediate(value) if bits == 32 && !(-(1 << 31)..1 << 32).contains(&value)) {
                return Err(Error::new(span, "this number does not fit 32 bits"));
            }
        }
        let locked = operation == Operation::Exchange;
        Ok(Action::Operate(Operate { operation, to, from, bits, locked }))
    }

    /// The width that the suffix and the registers give. Failing those, it is that of the location.
    fn width(&self, given: [Option<u32>; 3], operands: [Operand; 2], span: Span) -> Result<u32, Error> {
        let full = registers::width(self.memory.architecture);
        let declared = operands.into_iter().find_map(|operand| match operand {
            Operand::Memory(Effective { object, .. }) => self.memory.objects[object?].declared,
            _ => None,
        });
        let (suffix, mut given) = (given[0], given.into_iter().flatten());
        let bits = given.next().unwrap_or(declared.map_or(full, |ty| ty.bits().clamp(32, full)));
        // herd7 takes `movl (x),%rax` to mean `%eax`.
        if suffix != Some(32) && given.any(|other| other != bits) {
            Err(Error::new(span, "the suffix and the registers of this instruction differ in width"))
        } else if bits > full {
            Err(Error::new(span, "an X86 test has no 64-bit instructions").help("make it an X86_64 test"))
        } else {
            Ok(bits)
        }
    }

    /// The rank of the register that an argument names, and its width unless it is symbolic.
    fn register(&self, argument: Argument<'a>) -> Result<Option<(usize, Option<u32>)>, Error> {
        let architecture = self.memory.architecture;
        let real = |name: Name<'_>| registers::find(name.text, architecture).map(|part| (part.rank, Some(part.bits)));
        Ok(match argument {
            Argument::Percent(name) => {
                registers::refuse_unmodelled(name)?;
                real(name).or_else(|| Some((*self.symbolic.get(name.text)?, None)))
            }
            Argument::Word(name) => real(name),
            Argument::Number(_) | Argument::Dollar(_) => None,
        })
    }

    /// An operand, and the width that it gives the instruction.
    fn operand(&mut self, operand: parser::Operand<'a>, span: Span) -> Result<(Operand, Option<u32>), Error> {
        let argument = match operand {
            parser::Operand::Memory(indirect) => return Ok((Operand::Memory(self.effective(indirect, span)?), None)),
            parser::Operand::Direct(argument) => argument,
        };
        if let Some((rank, bits)) = self.register(argument)? {
            return Ok((Operand::Register(rank), bits));
        }
        let operand = match argument {
            Argument::Number(value) => Operand::Immediate(value),
            Argument::Dollar(name) => Operand::AddressOf(self.memory.declare(name, None)?),
            Argument::Word(name) | Argument::Percent(name) => {
                registers::refuse_unmodelled(name)?;
                let object = self.memory.declare(name, None)?;
                // A bare name is an address in Intel's syntax, and what is stored there in AT&T's.
                match self.memory.architecture {
                    Architecture::X86 => Operand::AddressOf(object),
                    _ => Operand::Memory(Effective { object: Some(object), bits: 64, ..Effective::default() }),
                }
            }
        };
        Ok((operand, None))
    }

    fn effective(&mut self, indirect: Indirect<'a>, span: Span) -> Result<Effective, Error> {
        let Indirect { segment, displacement, mut base, index } = indirect;
        // The other segments start at 0.
        let is_flat = |name: &Name<'_>| ["cs", "ds", "es", "ss"].contains(&name.text.to_ascii_lowercase().as_str());
        if let Some(name) = segment.filter(|name| !is_flat(name)) {
            return Err(Error::new(name.span, format!("the segment `{}` is not modelled", name.text)));
        }
        // `x(%rip)` is how compilers write the location `x`.
        if let (Some(Argument::Word(_)), Some(Argument::Percent(name)), None) = (displacement, base, index)
            && name.text.eq_ignore_ascii_case("rip")
        {
            base = None;
        }
        let mut effective = Effective { bits: registers::width(self.memory.architecture), ..Effective::default() };
        for part in [displacement, base].into_iter().flatten() {
            match (self.register(part)?, part) {
                (Some((rank, bits)), _) if effective.base.is_none() => {
                    (effective.base, effective.bits) = (Some(rank), bits.unwrap_or(effective.bits));
                }
                (None, Argument::Number(offset)) => effective.offset = effective.offset.wrapping_add(offset),
                (None, Argument::Word(name) | Argument::Dollar(name)) if effective.object.is_none() => {
                    effective.object = Some(self.memory.declare(name, None)?);
                }
                _ => return Err(misfit(span)),
            }
        }
        if let Some((index, scale)) = index {
            let (rank, bits) = self.register(index)?.ok_or_else(|| misfit(span))?;
            let bits = bits.unwrap_or(effective.bits);
            if ![1, 2, 4, 8].contains(&scale) || effective.base.is_some() && bits != effective.bits {
                return Err(Error::new(span, "x86 has no such address")
                    .help("the scale is 1, 2, 4 or 8, and the two registers have one width"));
            }
            (effective.index, effective.bits) = (Some((rank, scale)), bits);
        }
        Ok(effective)
    }
}
