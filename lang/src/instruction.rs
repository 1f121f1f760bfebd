//! The instructions of the core language.

use crate::value::sign_extend;
use crate::{LocationId, Order, Pc, Register, Role, Span, Value};

/// An input of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A fixed value.
    Constant(Value),
    /// The value of a register.
    Register(Register),
}

impl Operand {
    /// The operand's value, given the thread's registers.
    #[inline]
    pub fn get(self, registers: &[Value]) -> Value {
        match self {
            Self::Constant(value) => value,
            Self::Register(register) => registers[register.index()],
        }
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self::Constant(value)
    }
}

/// An operation on two values. Arithmetic wraps, and tests give 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the common operators need no words")]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// Euclidean division.
    Div,
    /// Euclidean remainder, which is never negative.
    Rem,
    /// C's division, which rounds towards zero.
    TruncatingDiv,
    /// C's remainder.
    TruncatingRem,
    Shl,
    Shr,
    And,
    Xor,
    Or,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    /// The low `right` bits of `left`, as a signed number.
    SignExtend,
    /// The low `right` bits of `left`, as a number without a sign.
    ZeroExtend,
    /// `<`, with both operands taken as 64 bits without a sign. So are the operands of those below.
    UnsignedLt,
    UnsignedLe,
    UnsignedDiv,
    UnsignedRem,
    /// A shift to the right that brings in zeros.
    UnsignedShr,
    UnsignedMin,
    UnsignedMax,
    /// The lesser operand, with signs.
    Min,
    /// The greater operand, with signs.
    Max,
    /// `!(left & right)`, bit by bit.
    Nand,
}

impl BinaryOp {
    /// The result, or `None` for a division by zero.
    #[inline]
    pub fn apply(self, left: Value, right: Value) -> Option<Value> {
        Some(match self {
            _ if right == 0 && self.divides() => return None,
            Self::Add => left.wrapping_add(right),
            Self::Sub => left.wrapping_sub(right),
            Self::Mul => left.wrapping_mul(right),
            Self::Div => left.wrapping_div_euclid(right),
            Self::Rem => left.wrapping_rem_euclid(right),
            Self::TruncatingDiv => left.wrapping_div(right),
            Self::TruncatingRem => left.wrapping_rem(right),
            Self::Shl => left.wrapping_shl(right as u32),
            Self::Shr => left.wrapping_shr(right as u32),
            Self::And => left & right,
            Self::Xor => left ^ right,
            Self::Or => left | right,
            Self::Eq => (left == right).into(),
            Self::Ne => (left != right).into(),
            Self::Lt => (left < right).into(),
            Self::Le => (left <= right).into(),
            Self::Gt => (left > right).into(),
            Self::Ge => (left >= right).into(),
            Self::SignExtend => sign_extend(left, right as u32),
            Self::ZeroExtend => zero_extend(left, right as u32),
            Self::UnsignedLt => ((left as u64) < right as u64).into(),
            Self::UnsignedLe => (left as u64 <= right as u64).into(),
            Self::UnsignedDiv => (left as u64 / right as u64) as Value,
            Self::UnsignedRem => (left as u64 % right as u64) as Value,
            Self::UnsignedShr => (left as u64).wrapping_shr(right as u32) as Value,
            Self::UnsignedMin => (left as u64).min(right as u64) as Value,
            Self::UnsignedMax => (left as u64).max(right as u64) as Value,
            Self::Min => left.min(right),
            Self::Max => left.max(right),
            Self::Nand => !(left & right),
        })
    }

    /// Whether a right operand of zero is a fault.
    pub fn divides(self) -> bool {
        matches!(
            self,
            Self::Div | Self::Rem | Self::TruncatingDiv | Self::TruncatingRem | Self::UnsignedDiv | Self::UnsignedRem
        )
    }

    /// Whether applying it again and again can give ever more values.
    pub fn grows(self) -> bool {
        matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Shl)
    }
}

fn zero_extend(value: Value, bits: u32) -> Value {
    let unused = 64u32.wrapping_sub(bits);
    (value as u64).wrapping_shl(unused).wrapping_shr(unused) as Value
}

/// What a read-modify-write that always succeeds stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UpdateOp {
    /// Its operand.
    Swap,
    /// The old value combined with its operand.
    Fetch(BinaryOp),
}

/// Cell `index` of the `length` locations from `base` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// The first cell.
    pub base: LocationId,
    /// The number of cells.
    pub length: u32,
    /// Which of them.
    pub index: Operand,
}

impl Address {
    /// The address of one location.
    pub fn of(location: LocationId) -> Self {
        Self { base: location, length: 1, index: Operand::Constant(0) }
    }

    /// The location at an index, if that is in range.
    #[inline]
    pub fn cell(self, index: Value) -> Option<LocationId> {
        (0..Value::from(self.length)).contains(&index).then(|| LocationId(self.base.0 + index as u32))
    }

    /// The location, if the index is a constant in range.
    pub fn fixed(self) -> Option<LocationId> {
        match self.index {
            Operand::Constant(index) => self.cell(index),
            Operand::Register(_) => None,
        }
    }

    /// The indexes of all locations that the address can name.
    pub fn reach(self) -> std::ops::Range<usize> {
        match self.fixed() {
            Some(location) => location.index()..location.index() + 1,
            None => self.base.index()..self.base.index() + self.length as usize,
        }
    }
}

/// When a jump is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// Always.
    Always,
    /// When the operand is zero.
    Zero(Operand),
    /// When the operand is not zero.
    NonZero(Operand),
    /// As `NonZero`, closing a loop that counts to a fixed end and so cannot go on for ever.
    Counting(Operand),
}

impl Test {
    /// Whether the jump is taken.
    #[inline]
    pub fn holds(self, registers: &[Value]) -> bool {
        match self {
            Self::Always => true,
            Self::Zero(operand) => operand.get(registers) == 0,
            Self::NonZero(operand) | Self::Counting(operand) => operand.get(registers) != 0,
        }
    }
}

/// What an instruction does. A `target` register receives the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Op {
    /// Nothing.
    Nop,
    /// `target = value`.
    Copy { target: Register, value: Operand },
    /// `target = left op right`.
    Compute { target: Register, op: BinaryOp, left: Operand, right: Operand },
    /// Continues at `to` if the test holds.
    Jump { to: Pc, when: Test },
    /// Reads a location.
    Load { target: Register, address: Address, order: Order },
    /// Writes a location.
    Store { address: Address, value: Operand, order: Order },
    /// Reads and writes a location in one step, and gives the old value.
    Update { target: Register, address: Address, op: UpdateOp, operand: Operand, order: Order },
    /// Swaps in `new` if the old value is `expected`, and else is a load with the order `failure`.
    Cas { target: Register, address: Address, expected: Operand, new: Operand, order: Order, failure: Order },
    /// A fence.
    Fence(Order),
    /// Gives any value of `low..high`.
    Choose { target: Register, low: Operand, high: Operand },
    /// Stops the thread for good if the operand is zero.
    Assume(Operand),
    /// A violation if the operand is zero.
    Assert(Operand),
    /// Stops the thread because a loop ran past the rounds that it was unrolled to.
    Cutoff,
}

impl Op {
    /// The register that it sets.
    pub fn target(&self) -> Option<Register> {
        match *self {
            Self::Copy { target, .. }
            | Self::Compute { target, .. }
            | Self::Load { target, .. }
            | Self::Update { target, .. }
            | Self::Cas { target, .. }
            | Self::Choose { target, .. } => Some(target),
            _ => None,
        }
    }

    /// The address and the order, if it accesses memory.
    pub fn access(&self) -> Option<(Address, Order)> {
        match *self {
            Self::Load { address, order, .. }
            | Self::Store { address, order, .. }
            | Self::Update { address, order, .. }
            | Self::Cas { address, order, .. } => Some((address, order)),
            _ => None,
        }
    }

    /// Each order of an atomic access, with the one that release/acquire models give it. A `cas`
    /// has two.
    pub fn atomic_orders(&self) -> impl Iterator<Item = (Order, Order)> + use<> {
        let both = match *self {
            Self::Load { order, .. } => [Some((order, Order::Acquire)), None],
            Self::Store { order, .. } => [Some((order, Order::Release)), None],
            Self::Update { order, .. } => [Some((order, Order::AcqRel)), None],
            Self::Cas { order, failure, .. } => [Some((order, Order::AcqRel)), Some((failure, Order::Acquire))],
            _ => [None, None],
        };
        both.into_iter().flatten().filter(|&(order, _)| order != Order::NonAtomic)
    }

    /// The registers that it reads.
    pub fn uses(&self) -> impl Iterator<Item = Register> {
        let none = Operand::Constant(0);
        let [first, second] = match *self {
            Self::Nop | Self::Cutoff | Self::Fence(_) | Self::Load { .. } => [none; 2],
            Self::Jump { when: Test::Always, .. } => [none; 2],
            Self::Jump { when: Test::Zero(a) | Test::NonZero(a) | Test::Counting(a), .. }
            | Self::Copy { value: a, .. }
            | Self::Store { value: a, .. }
            | Self::Update { operand: a, .. }
            | Self::Assume(a)
            | Self::Assert(a) => [a, none],
            Self::Compute { left: a, right: b, .. }
            | Self::Cas { expected: a, new: b, .. }
            | Self::Choose { low: a, high: b, .. } => [a, b],
        };
        let index = self.access().map_or(none, |(address, _)| address.index);
        [first, second, index].into_iter().filter_map(|operand| match operand {
            Operand::Register(register) => Some(register),
            Operand::Constant(_) => None,
        })
    }

    /// The same instruction on other registers.
    #[must_use]
    pub fn map_registers(mut self, map: impl Fn(Register) -> Register) -> Self {
        let (target, operands) = match &mut self {
            Self::Nop | Self::Cutoff | Self::Fence(_) | Self::Jump { when: Test::Always, .. } => (None, vec![]),
            Self::Jump { when: Test::Zero(a) | Test::NonZero(a) | Test::Counting(a), .. }
            | Self::Assume(a)
            | Self::Assert(a) => (None, vec![a]),
            Self::Copy { target, value } => (Some(target), vec![value]),
            Self::Compute { target, left: a, right: b, .. } | Self::Choose { target, low: a, high: b } => {
                (Some(target), vec![a, b])
            }
            Self::Load { target, address, .. } => (Some(target), vec![&mut address.index]),
            Self::Store { address, value, .. } => (None, vec![&mut address.index, value]),
            Self::Update { target, address, operand, .. } => (Some(target), vec![&mut address.index, operand]),
            Self::Cas { target, address, expected, new, .. } => (Some(target), vec![&mut address.index, expected, new]),
        };
        let inputs = operands.into_iter().filter_map(|operand| match operand {
            Operand::Register(register) => Some(register),
            Operand::Constant(_) => None,
        });
        inputs.chain(target).for_each(|register| *register = map(*register));
        self
    }

    /// Where control can go after this instruction, which stands at `pc`.
    pub fn successors(&self, pc: Pc) -> impl Iterator<Item = Pc> + use<> {
        let (falls_through, jump) = match *self {
            Self::Jump { to, when } => (when != Test::Always, Some(to)),
            _ => (true, None),
        };
        falls_through.then_some(pc.next()).into_iter().chain(jump)
    }
}

/// One instruction of a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Instruction {
    /// What it does.
    pub op: Op,
    /// The text that it came from.
    pub span: Span,
    /// Whether it lies in a critical block.
    pub critical: bool,
    /// What it stands for, beyond what it does.
    pub role: Role,
}

impl Instruction {
    /// An ordinary instruction outside any critical block.
    pub fn new(op: Op, span: Span) -> Self {
        Self { op, span, critical: false, role: Role::Ordinary }
    }
}
