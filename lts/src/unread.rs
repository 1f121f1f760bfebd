//! Finds the locations whose values make no difference, such as a count that nothing checks.

use acquit_lang::{BinaryOp, Op, Program, Subject, UpdateOp};

use crate::{Focus, Interpreter};

/// The program in which every location keeps its first value unless its values can lead to a
/// violation. `None` if that changes nothing.
///
/// The two programs have the same execution graphs but for those values, and so the same races and
/// the same other violations. Instructions keep their positions.
pub fn without_unread_values(program: &Program) -> Option<Program> {
    let mut matters = vec![false; program.locations.len()];
    for &input in program.forbidden.iter().flat_map(|clause| &clause.inputs) {
        if let Subject::Location(location) = program.observables[input].subject {
            matters[location.index()] = true;
        }
    }
    // A least fixpoint, so that a value which is read only to be stored back does not matter.
    loop {
        let frozen = freeze(program, &matters)?;
        let (interpreter, before) = (Interpreter::new(&frozen, Focus::Violations), matters.clone());
        for (site, instruction) in frozen.instructions() {
            let (Some((address, _)), Some(target)) = (instruction.op.access(), instruction.op.target()) else {
                continue;
            };
            // Whether a `cas` writes depends on what it reads.
            if matches!(instruction.op, Op::Cas { .. }) || interpreter.is_live(site.thread, site.pc.next(), target) {
                matters[address.reach()].fill(true);
            }
        }
        if matters == before {
            return Some(frozen);
        }
    }
}

fn freeze(program: &Program, matters: &[bool]) -> Option<Program> {
    let mut frozen = None;
    for (site, instruction) in program.instructions() {
        let Some((address, _)) = instruction.op.access() else { continue };
        if address.reach().is_empty() || matters[address.reach()].contains(&true) {
            continue;
        }
        let op = match instruction.op {
            Op::Store { order, .. } => {
                Op::Store { address, value: program.locations[address.reach().start].initial.into(), order }
            }
            Op::Update { target, order, .. } => {
                Op::Update { target, address, op: UpdateOp::Fetch(BinaryOp::Or), operand: 0.into(), order }
            }
            _ => continue,
        };
        if op != instruction.op {
            frozen.get_or_insert_with(|| program.clone()).replace(site, op);
        }
    }
    frozen
}
