//! The forward search under sc, against a plain interleaving of single instructions. That reference
//! has no local states, no liveness of registers, no keys and no reductions.

use std::collections::{BTreeSet, HashSet};

use acquit_lang::{Op, Order, Program, Subject, UpdateOp, Value};
use acquit_lts::{Budget, Closed, Focus, Reductions, Run, Sc, Search, Threads};
use acquit_random::{Theme, program, seeds, text, text_of_one_round};

#[derive(Clone, PartialEq, Eq, Hash)]
struct Machine {
    pcs: Vec<usize>,
    registers: Vec<Vec<Value>>,
    memory: Vec<Value>,
}

#[derive(Default)]
struct Reference {
    outcomes: BTreeSet<Vec<Value>>,
    violates: bool,
}

/// A thread's next access: its location, whether it writes, and whether it is plain.
fn pending(program: &Program, machine: &Machine, thread: usize) -> Option<(usize, bool, bool)> {
    let op = program.threads[thread].code.get(machine.pcs[thread])?.op;
    let ((address, order), registers) = (op.access()?, &machine.registers[thread]);
    let cell = address.cell(address.index.get(registers))?.index();
    let writes = match op {
        Op::Cas { expected, .. } => expected.get(registers) == machine.memory[cell],
        op => !matches!(op, Op::Load { .. }),
    };
    Some((cell, writes, order == Order::NonAtomic))
}

/// Runs one instruction. It gives `None` if that fails.
fn step(program: &Program, machine: &Machine, thread: usize, op: Op) -> Option<Machine> {
    let (mut next, old) = (machine.clone(), &machine.registers[thread]);
    let cell = pending(program, machine, thread).map(|(cell, ..)| cell);
    next.pcs[thread] += 1;
    let mut result = cell.map_or(0, |cell| machine.memory[cell]);
    match op {
        Op::Copy { value, .. } => result = value.get(old),
        Op::Compute { op, left, right, .. } => result = op.apply(left.get(old), right.get(old))?,
        Op::Jump { to, when } if when.holds(old) => next.pcs[thread] = to.index(),
        Op::Store { value, .. } => next.memory[cell?] = value.get(old),
        Op::Update { op: UpdateOp::Swap, operand, .. } => next.memory[cell?] = operand.get(old),
        Op::Update { op: UpdateOp::Fetch(op), operand, .. } => {
            next.memory[cell?] = op.apply(result, operand.get(old))?
        }
        Op::Cas { expected, new, .. } if expected.get(old) == result => next.memory[cell?] = new.get(old),
        Op::Assert(test) if test.get(old) == 0 => return None,
        Op::Nop | Op::Jump { .. } | Op::Load { .. } | Op::Cas { .. } | Op::Fence(_) | Op::Assert(_) => {}
        Op::Choose { .. } | Op::Assume(_) | Op::Cutoff => unimplemented!("random programs have no {op:?}"),
    }
    if let Some(target) = op.target() {
        next.registers[thread][target.index()] = result;
    }
    Some(next)
}

fn clashes(program: &Program, machine: &Machine, one: usize, two: usize) -> bool {
    let is_inside = |thread: usize| program.threads[thread].code.get(machine.pcs[thread]).is_some_and(|at| at.critical);
    let accesses = pending(program, machine, one).zip(pending(program, machine, two));
    let races = accesses.is_some_and(|(one, two)| one.0 == two.0 && (one.1 || two.1) && (one.2 || two.2));
    races || (is_inside(one) && is_inside(two))
}

/// `None` if there are too many states.
fn interleave(program: &Program) -> Option<Reference> {
    let initial = Machine {
        pcs: vec![0; program.threads.len()],
        registers: program.threads.iter().map(|thread| vec![0; thread.registers as usize]).collect(),
        memory: program.locations.iter().map(|location| location.initial).collect(),
    };
    let (mut found, mut seen, mut waiting) = (Reference::default(), HashSet::from([initial.clone()]), vec![initial]);
    while let Some(machine) = waiting.pop() {
        let mut has_finished = true;
        for (thread, body) in program.threads.iter().enumerate() {
            let Some(instruction) = body.code.get(machine.pcs[thread]) else { continue };
            has_finished = false;
            found.violates |= (0..thread).any(|other| clashes(program, &machine, thread, other));
            match step(program, &machine, thread, instruction.op) {
                Some(next) if seen.insert(next.clone()) => waiting.push(next),
                Some(_) => {}
                None => found.violates = true,
            }
        }
        if has_finished {
            let value = |subject| match subject {
                Subject::Register(thread, register) => machine.registers[thread.index()][register.index()],
                Subject::Location(location) => machine.memory[location.index()],
            };
            found.outcomes.insert(program.observables.iter().map(|observable| value(observable.subject)).collect());
        }
        if seen.len() > 5_000 {
            return None;
        }
    }
    Some(found)
}

fn each_reduction() -> [Reductions; 5] {
    let mut all = [Reductions::NONE, Reductions::NONE, Reductions::NONE, Reductions::NONE, Reductions::ALL];
    (all[1].partial_order, all[2].symmetry, all[3].idle_updates) = (true, true, true);
    all
}

/// Under sc, every read of a run takes the last write before it.
fn reads_latest(program: &Program, run: &Run) -> bool {
    let mut memory: Vec<_> = program.locations.iter().map(|location| location.initial).collect();
    run.steps.iter().all(|step| {
        let Some(location) = step.label.location() else { return true };
        let old = memory[location.index()];
        memory[location.index()] = step.label.written().unwrap_or(old);
        step.label.read().is_none_or(|value| value == old)
    })
}

#[test]
fn every_reduction_keeps_the_final_states() {
    let mut compared = 0;
    for seed in seeds(120) {
        let text = text_of_one_round(Theme::ALL[seed as usize % Theme::ALL.len()], seed);
        let mut program = program(&text, 1);
        program.observe_all_locations();
        let Some(reference) = interleave(&program) else { continue };
        for reductions in each_reduction() {
            let mut threads = Threads::new(&program, Focus::Outcomes);
            let mut search = Search::new(&mut threads, Sc::new(&program), reductions);
            assert_eq!(search.outcomes(&Budget::unlimited()).unwrap(), reference.outcomes, "{reductions:?}\n{text}");
            assert!(search.complete().is_ok(), "{text}");
        }
        compared += u64::from(reference.outcomes.len() > 1);
    }
    assert!(compared > seeds(120).end / 4, "only {compared} programs had several outcomes");
}

#[test]
fn every_reduction_keeps_the_violations_of_endless_programs() {
    let mut verdicts = [0; 2];
    for seed in seeds(150) {
        let text = text([Theme::Orders, Theme::Races, Theme::Locks][seed as usize % 3], seed);
        let mut program = program(&text, 0);
        // Identical threads, so that symmetry has something to do.
        if seed % 4 == 0 {
            program.threads[1].code = program.threads[0].code.clone();
            program.threads[1].registers = program.threads[0].registers;
            program.observables.clear();
        }
        let Some(reference) = interleave(&program) else { continue };
        for reductions in each_reduction() {
            let mut threads = Threads::new(&program, Focus::Violations);
            let mut search = Search::new(&mut threads, Sc::new(&program), reductions);
            let found = search.find_violation(&Budget::unlimited()).unwrap();
            assert_eq!(found.is_some(), reference.violates, "{reductions:?}, seed {seed}\n{text}");
            assert_eq!(search.complete().is_ok(), found.is_none(), "{text}");
            assert!(found.is_none_or(|run| reads_latest(&program, &run)), "{text}");
        }
        verdicts[usize::from(reference.violates)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > seeds(150).end / 20), "safe and unsafe: {verdicts:?}");
}

#[test]
fn a_closure_has_every_local_state_that_is_reachable() {
    for seed in seeds(60) {
        let text = text([Theme::Orders, Theme::Locks][seed as usize % 2], seed);
        let (program, budget) = (program(&text, 0), Budget::unlimited());
        let mut closed = Closed::new(&Threads::new(&program, Focus::Violations), 8, &budget).unwrap();
        assert!(closed.automata.iter().all(|automaton| automaton.beyond().is_none()), "{text}");
        let mut search = Search::new(&mut closed.threads, Sc::new(&program), Reductions::NONE);
        let outside = search.find(&budget, |_, state| {
            state.locals.iter().zip(&closed.automata).any(|(&local, own)| !own.states.contains(&Some(local)))
        });
        assert!(outside.unwrap().is_none(), "{text}");
    }
}
