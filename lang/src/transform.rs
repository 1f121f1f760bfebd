//! Program transformations, chiefly those of *Taming Release-Acquire Consistency*, section 3.1.
//!
//! Each function gives the changed program, or `None` where the transformation does not apply.
//! Instructions keep their positions, so a site means the same before and after.

use crate::{Instruction, LocationId, Op, Order, Pc, Program, Register, Site, Subject, ThreadId, UpdateOp};

pub use crate::dead::without_dead_code;

/// Two accesses of fixed locations in one thread, the second always straight after the first.
struct Pair {
    sites: [Site; 2],
    ops: [Op; 2],
    locations: [LocationId; 2],
}

impl Pair {
    /// The access at `first` and the next one, if nothing but [`Op::Nop`] lies between.
    fn at(program: &Program, first: Site) -> Option<Self> {
        let code = &program.threads[first.thread.index()].code;
        let next = (first.pc.index() + 1..code.len()).find(|&pc| code[pc].op != Op::Nop)?;
        let entered = |op: Op| matches!(op, Op::Jump { to, .. } if first.pc < to && to.index() <= next);
        let (one, two) = (code.get(first.pc.index())?, &code[next]);
        if one.critical != two.critical || code.iter().any(|instruction| entered(instruction.op)) {
            return None;
        }
        let location = |op: Op| op.access()?.0.fixed();
        let sites = [first, Site { pc: Pc::new(next), ..first }];
        Some(Self { sites, ops: [one.op, two.op], locations: [location(one.op)?, location(two.op)?] })
    }

    fn on_one_location(program: &Program, first: Site) -> Option<Self> {
        Self::at(program, first).filter(|pair| pair.locations[0] == pair.locations[1])
    }

    fn replaced(&self, program: &Program, which: usize, op: Op) -> Program {
        let mut changed = program.clone();
        changed.replace(self.sites[which], op);
        changed
    }
}

/// `x = a; x = b;` becomes `x = b;`.
pub fn eliminate_overwritten_store(program: &Program, first: Site) -> Option<Program> {
    let pair = Pair::on_one_location(program, first)?;
    matches!(pair.ops, [Op::Store { .. }, Op::Store { .. }]).then(|| pair.replaced(program, 0, Op::Nop))
}

/// `a = x; b = x;` becomes `a = x; b = a;`.
pub fn eliminate_repeated_load(program: &Program, first: Site) -> Option<Program> {
    let pair = Pair::on_one_location(program, first)?;
    let [Op::Load { target: earlier, .. }, Op::Load { target, .. }] = pair.ops else { return None };
    Some(pair.replaced(program, 1, Op::Copy { target, value: earlier.into() }))
}

/// `x = a; b = x;` becomes `x = a; b = a;`, unless `x` wraps what it is given.
pub fn eliminate_load_after_store(program: &Program, first: Site) -> Option<Program> {
    let pair = Pair::on_one_location(program, first)?;
    let [Op::Store { value, .. }, Op::Load { target, .. }] = pair.ops else { return None };
    let keeps_values = program.locations[pair.locations[0].index()].wrap == crate::Wrap::None;
    keeps_values.then(|| pair.replaced(program, 1, Op::Copy { target, value }))
}

/// Swaps two neighbouring accesses of different locations that share no register. This is not
/// sound in general: see the two functions below for the cases that are.
pub fn reorder(program: &Program, first: Site) -> Option<Program> {
    let pair = Pair::at(program, first).filter(|pair| pair.locations[0] != pair.locations[1])?;
    let feeds =
        |from: Op, to: Op| from.target().is_some_and(|set| to.uses().chain(to.target()).any(|used| used == set));
    let [one, two] = pair.ops;
    if feeds(one, two) || feeds(two, one) {
        return None;
    }
    let mut changed = program.clone();
    changed.threads[first.thread.index()].code.swap(first.pc.index(), pair.sites[1].pc.index());
    Some(changed)
}

/// `x = a; b = y;` becomes `b = y; x = a;`.
pub fn reorder_store_load(program: &Program, first: Site) -> Option<Program> {
    let pair = Pair::at(program, first)?;
    matches!(pair.ops, [Op::Store { .. }, Op::Load { .. }]).then(|| reorder(program, first))?
}

/// Swaps two neighbouring accesses, one of which is of a location that no other thread touches.
pub fn reorder_local(program: &Program, first: Site) -> Option<Program> {
    let is_local = |location: LocationId| {
        let touches = |op: Op| op.access().is_some_and(|(address, _)| address.reach().contains(&location.index()));
        program.instructions().all(|(site, instruction)| site.thread == first.thread || !touches(instruction.op))
    };
    Pair::at(program, first)?.locations.into_iter().any(is_local).then(|| reorder(program, first))?
}

/// `a ∥ b` becomes `a; b`: thread `first` goes on with the code of `second`, which is left empty.
pub fn sequentialise(program: &Program, first: ThreadId, second: ThreadId) -> Option<Program> {
    if first == second {
        return None;
    }
    let mut changed = program.clone();
    let moved = std::mem::take(&mut changed.threads[second.index()].code);
    let host = &mut changed.threads[first.index()];
    let (start, offset) = (host.code.len() as u32, host.registers);
    host.registers += program.threads[second.index()].registers;
    host.code.extend(
        moved
            .into_iter()
            .map(|instruction| Instruction { op: relocated(instruction.op, start, offset), ..instruction }),
    );
    for observable in &mut changed.observables {
        if let Subject::Register(thread, register) = observable.subject
            && thread == second
        {
            observable.subject = Subject::Register(first, Register(register.0 + offset));
        }
    }
    Some(changed)
}

/// An instruction that has moved `start` positions on, with its registers `offset` higher.
fn relocated(mut op: Op, start: u32, offset: u32) -> Op {
    if let Op::Jump { to, .. } = &mut op {
        to.0 += start;
    }
    op.map_registers(|register| Register(register.0 + offset))
}

/// Makes every store a swap whose result is dropped. Under sra, the result behaves as the original
/// does under parallel snapshot isolation.
pub fn stores_as_swaps(program: &Program) -> Program {
    let mut changed = program.clone();
    for thread in &mut changed.threads {
        let target = Register(thread.registers);
        thread.registers += 1;
        for instruction in &mut thread.code {
            if let Op::Store { address, value, order } = instruction.op {
                let order = if order == Order::Release { Order::AcqRel } else { order };
                instruction.op = Op::Update { target, address, op: UpdateOp::Swap, operand: value, order };
            }
        }
    }
    changed
}
