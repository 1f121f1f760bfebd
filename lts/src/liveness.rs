//! Which registers still matter at each instruction.

use acquit_lang::{Op, Operand, Pc, Register, Thread, Value};
use acquit_sets::words;
use smallvec::SmallVec;

/// For each position of a thread, the registers whose values can still make a difference.
///
/// This is strong liveness: a register that only feeds dead ones is dead too, as is a count of
/// tries that nothing but its own increment reads.
pub(crate) struct Liveness {
    stride: usize,
    bits: Vec<u64>,
}

impl Liveness {
    /// `at_end` are the registers that are looked at when the thread has finished.
    pub(crate) fn of(thread: &Thread, at_end: &[Register]) -> Self {
        let (length, stride) = (thread.code.len(), words::needed(thread.registers as usize));
        let mut bits = vec![0u64; (length + 1) * stride];
        let set = |row: &mut [u64], register: Register| words::insert(row, register.index());
        at_end.iter().for_each(|&register| set(&mut bits[length * stride..], register));

        let mut predecessors = vec![SmallVec::<[u32; 2]>::new(); length + 1];
        for (pc, instruction) in thread.code.iter().enumerate() {
            instruction.op.successors(Pc::new(pc)).for_each(|next| predecessors[next.index()].push(pc as u32));
        }
        let mut pending: Vec<_> = (0..length as u32).collect();
        let mut row = vec![0; stride];
        while let Some(pc) = pending.pop().map(Pc) {
            let op = thread.code[pc.index()].op;
            row.fill(0);
            for next in op.successors(pc) {
                words::unite(&mut row, &bits[next.index() * stride..][..stride]);
            }
            let mut result_matters = false;
            if let Some(target) = op.target() {
                result_matters = words::contains(&row, target.index());
                words::remove(&mut row, target.index());
            }
            match op {
                // A divisor can be at fault, whatever becomes of the quotient.
                Op::Compute { op, right: Operand::Register(divisor), .. } if op.divides() && !result_matters => {
                    set(&mut row, divisor);
                }
                Op::Copy { .. } | Op::Compute { .. } if !result_matters => {}
                _ => op.uses().for_each(|register| set(&mut row, register)),
            }
            let own = &mut bits[pc.index() * stride..][..stride];
            if *own != row {
                own.copy_from_slice(&row);
                pending.extend(&predecessors[pc.index()]);
            }
        }
        Self { stride, bits }
    }

    #[inline]
    pub(crate) fn is_live(&self, pc: Pc, register: Register) -> bool {
        words::contains(&self.bits[pc.index() * self.stride..], register.index())
    }

    /// Sets the dead registers to 0, so that states which differ only in those are equal.
    #[inline]
    pub(crate) fn clear_dead(&self, pc: Pc, registers: &mut [Value]) {
        let row = &self.bits[pc.index() * self.stride..];
        for (index, value) in registers.iter_mut().enumerate() {
            *value = if words::contains(row, index) { *value } else { 0 };
        }
    }
}
