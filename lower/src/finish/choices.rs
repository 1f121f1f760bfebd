//! Narrows a choice among very many numbers, such as that of `rand()`, to those that its thread can tell apart.
//!
//! Suppose that the number is only compared with constants, taken modulo constants, or masked. Then two
//! numbers are alike if they are on one side of all those constants and of 0, and are equal modulo
//! each modulus. So one period beyond the constants, on each side, has a stand-in for every number.

use acquit_lang::{BinaryOp, Op, Operand, Register};

use super::graph::{Action, Graph};

/// The greatest constant, and the longest period, that are understood.
const LARGEST: i64 = 1 << 12;

/// What the uses of a number can tell about it.
struct Sight {
    /// The numbers beyond this, to either side, are compared alike.
    reach: i64,
    period: i64,
}

impl Sight {
    fn with_modulus(&mut self, modulus: i64) -> Option<()> {
        let mut multiples = (1..=LARGEST / self.period).map(|factor| factor * self.period);
        self.period = multiples.find(|multiple| modulus > 0 && multiple % modulus == 0)?;
        Some(())
    }
}

impl Graph {
    /// It must run before registers are coloured, while each has its own uses.
    pub(crate) fn narrow_choices(&mut self) {
        for position in 0..self.0.len() {
            let Some(Op::Choose { target, low: Operand::Constant(low), high: Operand::Constant(high) }) =
                self.0[position].op()
            else {
                continue;
            };
            let is_wide = high.abs_diff(low) > 8
                && low <= 0
                && 0 < high
                && i32::try_from(low).and(i32::try_from(high - 1)).is_ok();
            if let Some(Sight { reach, period }) = is_wide.then(|| self.sight(target)).flatten() {
                let (low, high) = (low.max(-reach - period), high.min(reach + period + 1));
                self.0[position].action = Action::Do(Op::Choose { target, low: low.into(), high: high.into() });
            }
        }
    }

    /// `None` if some use of a 32-bit number, or of a copy of it, is not understood.
    fn sight(&self, chosen: Register) -> Option<Sight> {
        let (mut sight, mut copies, mut done) = (Sight { reach: 0, period: 1 }, vec![chosen], 0);
        while let Some(&register) = copies.get(done) {
            done += 1;
            for vertex in self.0.iter().filter(|vertex| vertex.uses().contains(&register)) {
                let (target, op, constant, is_on_right) = match vertex.action {
                    Action::Branch(_) => continue,
                    // To take a number without its sign keeps those of one sign in order, and evenly spaced.
                    Action::Do(Op::Copy { target, .. }) => (target, BinaryOp::ZeroExtend, 32, true),
                    Action::Do(Op::Compute { target, op, right: Operand::Constant(right), .. }) => {
                        (target, op, right, true)
                    }
                    Action::Do(Op::Compute { target, op, left: Operand::Constant(left), .. }) => {
                        (target, op, left, false)
                    }
                    _ => return None,
                };
                match op {
                    _ if !(-LARGEST..=LARGEST).contains(&constant) => return None,
                    BinaryOp::ZeroExtend if constant == 32 && is_on_right => {
                        copies.extend((!copies.contains(&target)).then_some(target));
                    }
                    BinaryOp::Eq
                    | BinaryOp::Ne
                    | BinaryOp::Lt
                    | BinaryOp::Le
                    | BinaryOp::UnsignedLt
                    | BinaryOp::UnsignedLe => {
                        sight.reach = sight.reach.max(constant.abs());
                    }
                    BinaryOp::TruncatingRem | BinaryOp::UnsignedRem if is_on_right => sight.with_modulus(constant)?,
                    BinaryOp::And if constant >= 0 => {
                        sight.with_modulus((constant as u64 + 1).next_power_of_two() as i64)?
                    }
                    _ => return None,
                }
            }
        }
        Some(sight)
    }
}
