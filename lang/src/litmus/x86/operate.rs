//! What x86's instructions do to registers, flags and memory.
//!
//! Operands and results are worked with as signed numbers of the instruction's width. An X86_64
//! register holds its 64 bits, and an X86 register its 32 as a signed number.

use super::decode::{self, Effective, Flag, Operate, Operation};
use super::registers::{self, ACCUMULATOR};
use crate::builder::Builder;
use crate::litmus::memory::{Memory, Reference, Root};
use crate::litmus::types::Type;
use crate::{Address, BinaryOp, Error, Op, Operand, Order, Register, Role, Span, Test, UpdateOp, Value};

/// An operand with its address worked out.
#[derive(Clone, Copy)]
enum Resolved {
    Value(Operand),
    Register(usize),
    Memory(Address),
}

pub(super) struct Machine<'a, 'm> {
    pub(super) builder: &'m mut Builder,
    pub(super) memory: &'m mut Memory<'a>,
    /// The first of the registers that hold each [`Flag`].
    flags: Register,
}

/// The lowering of one instruction.
struct Step<'s, 'a, 'm> {
    machine: &'s mut Machine<'a, 'm>,
    bits: u32,
    locked: bool,
    /// Those of its flags that are ever read.
    flags: &'s [Flag],
    span: Span,
}

impl<'a, 'm> Machine<'a, 'm> {
    pub(super) fn new(builder: &'m mut Builder, memory: &'m mut Memory<'a>) -> Self {
        Self { flags: builder.reserve(3), builder, memory }
    }

    pub(super) fn flag(&self, flag: Flag) -> Register {
        Register(self.flags.0 + flag as u32)
    }

    pub(super) fn narrow(&mut self, value: Operand, bits: u32, span: Span) -> Result<Operand, Error> {
        Type::integer(bits, true).narrow(value, self.builder, span)
    }

    /// The lower `bits` of a register, in a copy that later writes leave alone.
    fn register(&mut self, rank: usize, bits: u32, span: Span) -> Result<Operand, Error> {
        let register = Register::new(rank).into();
        if bits < registers::width(self.memory.architecture) {
            self.narrow(register, bits, span)
        } else {
            Ok(self.builder.keep(self.builder.mark(), register, span)?.into())
        }
    }

    /// Writing the lower half of a register clears the upper half.
    pub(super) fn set_register(&mut self, rank: usize, mut value: Operand, bits: u32, span: Span) -> Result<(), Error> {
        if bits < registers::width(self.memory.architecture) {
            value = Type::integer(bits, false).narrow(value, self.builder, span)?;
        }
        self.builder.copy(Register::new(rank), value, span);
        Ok(())
    }

    pub(super) fn operate(&mut self, operate: Operate, flags: &[Flag], span: Span) -> Result<(), Error> {
        let Operate { operation, bits, locked, .. } = operate;
        let mut step = Step { machine: self, bits, locked, flags, span };
        let (to, from) = (step.resolve(operate.to)?, step.resolve(operate.from)?);
        let source = step.read(from)?;
        // With one value for both operands, `xor %rax,%rax` is seen to clear even an address.
        let is_same = matches!((to, from), (Resolved::Register(one), Resolved::Register(two)) if one == two);
        let known = is_same.then_some(source);
        match operation {
            Operation::Move => step.write(to, source),
            Operation::Compare => {
                let old = known.map_or_else(|| step.read(to), Ok)?;
                step.compare(old, source)
            }
            Operation::Arithmetic(BinaryOp::Shl) => step.shift(to, source),
            Operation::Arithmetic(op) => step.modify(to, known, UpdateOp::Fetch(op), source).map(drop),
            Operation::Exchange => {
                let old = step.modify(to, known, UpdateOp::Swap, source)?;
                step.write(from, old)
            }
            Operation::ExchangeAdd => {
                let old = step.modify(to, known, UpdateOp::Fetch(BinaryOp::Add), source)?;
                // The sum is written last.
                if is_same { Ok(()) } else { step.write(from, old) }
            }
            Operation::CompareExchange => step.compare_exchange(to, source),
        }
    }
}

impl Step<'_, '_, '_> {
    fn compute(&mut self, op: BinaryOp, left: Operand, right: impl Into<Operand>) -> Result<Operand, Error> {
        self.machine.builder.compute(op, left, right, self.span)
    }

    fn narrow(&mut self, value: Operand) -> Result<Operand, Error> {
        self.machine.narrow(value, self.bits, self.span)
    }

    fn resolve(&mut self, operand: decode::Operand) -> Result<Resolved, Error> {
        Ok(match operand {
            decode::Operand::Immediate(value) => Resolved::Value(self.narrow(value.into())?),
            decode::Operand::AddressOf(object) => {
                Resolved::Value(self.machine.memory.address_of(object, self.machine.builder, self.span)?)
            }
            decode::Operand::Register(rank) => Resolved::Register(rank),
            decode::Operand::Memory(effective) => Resolved::Memory(self.address(effective)?),
        })
    }

    fn address(&mut self, Effective { object, base, index, offset, bits }: Effective) -> Result<Address, Error> {
        let mut base = base.map_or(Ok(0.into()), |rank| self.machine.register(rank, bits, self.span))?;
        let mut displacement = Operand::Constant(offset);
        if let Some((rank, scale)) = index {
            let index = self.machine.register(rank, bits, self.span)?;
            if scale == 1 {
                // Either register may be the one that holds the address.
                let sum = self.compute(BinaryOp::Add, base, index)?;
                base = self.machine.narrow(sum, bits, self.span)?;
            } else {
                let scaled = self.compute(BinaryOp::Mul, index, scale)?;
                displacement = self.compute(BinaryOp::Add, scaled, offset)?;
            }
        }
        let mut root = Root::Pointer(base);
        if let Some(object) = object {
            (root, displacement) = (Root::Object(object), self.compute(BinaryOp::Add, base, displacement)?);
        }
        let index = self.machine.narrow(displacement, bits, self.span)?;
        Ok(self.machine.memory.refer(Reference { root, index, scale: 1, ty: Type::integer(self.bits, true) }))
    }

    /// Emits an access that reads, and gives what it reads.
    fn access(&mut self, op: impl FnOnce(Register) -> Op) -> Result<Operand, Error> {
        let target = self.machine.builder.register(self.span)?;
        self.machine.builder.emit(op(target), self.span);
        Ok(target.into())
    }

    fn read(&mut self, operand: Resolved) -> Result<Operand, Error> {
        match operand {
            Resolved::Value(value) => Ok(value),
            Resolved::Register(rank) => self.machine.register(rank, self.bits, self.span),
            Resolved::Memory(address) => self.access(|target| Op::Load { target, address, order: Order::Acquire }),
        }
    }

    fn write(&mut self, operand: Resolved, value: Operand) -> Result<(), Error> {
        match operand {
            Resolved::Value(_) => unreachable!("the decoder refuses a constant as a destination"),
            Resolved::Register(rank) => self.machine.set_register(rank, value, self.bits, self.span),
            Resolved::Memory(address) => {
                self.machine.builder.emit(Op::Store { address, value, order: Order::Release }, self.span);
                Ok(())
            }
        }
    }

    /// Applies `op` to a place, in one step if that is locked, and gives the old value. That need
    /// not be read if it is `known`.
    fn modify(
        &mut self,
        place: Resolved,
        known: Option<Operand>,
        op: UpdateOp,
        operand: Operand,
    ) -> Result<Operand, Error> {
        let (old, is_written) = match (place, known) {
            (Resolved::Memory(address), _) if self.locked => {
                (self.access(|target| Op::Update { target, address, op, operand, order: Order::AcqRel })?, true)
            }
            (_, Some(old)) => (old, false),
            (_, None) => (self.read(place)?, false),
        };
        let new = match op {
            UpdateOp::Swap => operand,
            UpdateOp::Fetch(op) => self.arithmetic(op, old, operand)?,
        };
        if !is_written {
            self.write(place, new)?;
        }
        Ok(old)
    }

    /// Gives the result of an operation, and sets the flags by it.
    fn arithmetic(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Result<Operand, Error> {
        let exact = self.compute(op, left, right)?;
        let result = self.narrow(exact)?;
        for &flag in self.flags {
            let value = match (flag, op) {
                (Flag::Zero, _) => self.compute(BinaryOp::Eq, result, 0)?,
                (Flag::Less, BinaryOp::Sub) => self.compute(BinaryOp::Lt, left, right)?,
                // a + b < 0 just when a <= -1 - b, and that cannot overflow.
                (Flag::Less, BinaryOp::Add) => {
                    let complement = self.compute(BinaryOp::Xor, right, -1)?;
                    self.compute(BinaryOp::Le, left, complement)?
                }
                // After a shift by 1, overflow means that the sign has changed.
                (Flag::Less, BinaryOp::Shl) => self.compute(BinaryOp::Lt, left, 0)?,
                // The logical operations clear the overflow flag.
                (Flag::Sign | Flag::Less, _) => self.compute(BinaryOp::Lt, result, 0)?,
            };
            self.machine.builder.copy(self.machine.flag(flag), value, self.span);
        }
        Ok(result)
    }

    /// Sets the flags as a subtraction does. That is left out where a test for equality will do,
    /// since addresses of different objects have no difference.
    fn compare(&mut self, left: Operand, right: Operand) -> Result<(), Error> {
        if self.flags.iter().any(|&flag| flag != Flag::Zero) {
            return self.arithmetic(BinaryOp::Sub, left, right).map(drop);
        }
        let equal = self.compute(BinaryOp::Eq, left, right)?;
        self.machine.builder.copy(self.machine.flag(Flag::Zero), equal, self.span);
        Ok(())
    }

    /// The count is taken modulo the width. If that leaves 0 the flags stay, but the place is written.
    fn shift(&mut self, place: Resolved, count: Operand) -> Result<(), Error> {
        let count = self.compute(BinaryOp::And, count, Value::from(self.bits - 1))?;
        let old = self.read(place)?;
        let value = self.machine.builder.keep(self.machine.builder.mark(), old, self.span)?;
        let unshifted = self.machine.builder.label();
        self.machine.builder.jump(Test::Zero(count), unshifted, self.span);
        let shifted = self.arithmetic(BinaryOp::Shl, old, count)?;
        self.machine.builder.copy(value, shifted, self.span);
        self.machine.builder.bind(unshifted);
        self.write(place, value.into())
    }

    /// Stores `new` if the place equals the accumulator, and otherwise loads the accumulator from it.
    fn compare_exchange(&mut self, place: Resolved, new: Operand) -> Result<(), Error> {
        let (expected, span) = (self.read(Resolved::Register(ACCUMULATOR))?, self.span);
        let old = match place {
            Resolved::Memory(address) if self.locked => {
                // A failed `Cas` is a plain load, but a locked instruction always drains the store buffer.
                self.machine.builder.emit_as(Role::ImpliedFence, Op::Fence(Order::SeqCst), span);
                let (order, failure) = (Order::AcqRel, Order::Acquire);
                self.access(|target| Op::Cas { target, address, expected, new, order, failure })?
            }
            _ => self.read(place)?,
        };
        self.compare(expected, old)?;
        let [failed, end] = [(); 2].map(|()| self.machine.builder.label());
        let equal = self.compute(BinaryOp::Eq, expected, old)?;
        self.machine.builder.jump(Test::Zero(equal), failed, span);
        if !self.locked {
            self.write(place, new)?;
        }
        self.machine.builder.jump(Test::Always, end, span);
        self.machine.builder.bind(failed);
        // A failure writes the old value back. Only without the lock can that undo another's store.
        if !self.locked {
            self.write(place, old)?;
        }
        self.write(Resolved::Register(ACCUMULATOR), old)?;
        self.machine.builder.bind(end);
        Ok(())
    }
}
