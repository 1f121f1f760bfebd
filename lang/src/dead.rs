//! Takes out the instructions that no run can come to. Instructions keep their positions.

use crate::{Op, Operand, Pc, Program, Site, Test, Thread, Value};

/// Constants are not followed in a thread whose instructions times registers exceed this.
const LARGEST_TABLE: usize = 1 << 20;

/// The program with [`Op::Nop`] for each instruction that no run can come to, going by the
/// constants that its registers hold. `None` if there is no such instruction.
pub fn without_dead_code(program: &Program) -> Option<Program> {
    let mut changed = None;
    for (thread, body) in program.thread_ids().zip(&program.threads) {
        let is_small = body.code.len() * body.registers as usize <= LARGEST_TABLE;
        let reached = if is_small { reachable_by_constants(body) } else { body.reachable() };
        for (pc, instruction) in body.code.iter().enumerate() {
            if !reached[pc] && instruction.op != Op::Nop {
                changed.get_or_insert_with(|| program.clone()).replace(Site { thread, pc: Pc::new(pc) }, Op::Nop);
            }
        }
    }
    changed
}

/// Conditional constant propagation. `None` is a register that can hold more than one value.
fn reachable_by_constants(thread: &Thread) -> Vec<bool> {
    let mut known: Vec<Option<Vec<Option<Value>>>> = vec![None; thread.code.len() + 1];
    known[0] = Some(vec![Some(0); thread.registers as usize]);
    let mut waiting = vec![Pc(0)];
    while let Some(pc) = waiting.pop() {
        let (Some(instruction), Some(mut registers)) = (thread.code.get(pc.index()), known[pc.index()].clone()) else {
            continue;
        };
        let value = |operand| match operand {
            Operand::Constant(value) => Some(value),
            Operand::Register(register) => registers[register.index()],
        };
        let (mut result, mut successors) = (None, instruction.op.successors(pc).collect::<Vec<_>>());
        match instruction.op {
            Op::Copy { value: operand, .. } => result = value(operand),
            Op::Compute { op, left, right, .. } => {
                result = value(left).zip(value(right)).and_then(|(a, b)| op.apply(a, b))
            }
            Op::Jump { to, when: when @ (Test::Zero(test) | Test::NonZero(test) | Test::Counting(test)) } => {
                if let Some(test) = value(test) {
                    successors = vec![if (test == 0) == matches!(when, Test::Zero(_)) { to } else { pc.next() }];
                }
            }
            Op::Assume(test) | Op::Assert(test) if value(test) == Some(0) => successors.clear(),
            _ => {}
        }
        if let Some(target) = instruction.op.target() {
            registers[target.index()] = result;
        }
        for next in successors {
            let merged = match &known[next.index()] {
                None => registers.clone(),
                Some(old) => old.iter().zip(&registers).map(|(&old, &new)| old.filter(|_| old == new)).collect(),
            };
            if known[next.index()].as_ref() != Some(&merged) {
                known[next.index()] = Some(merged);
                waiting.push(next);
            }
        }
    }
    known.iter().map(Option::is_some).collect()
}
