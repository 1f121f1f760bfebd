//! The machines, forward and backward, against the graph search.

use std::collections::BTreeSet;

use acquit_graphs::Relations;
use acquit_lang::transform;
use acquit_lossy::forward::Lossy;
use acquit_lossy::{Decision, Goal, Machine, PairInvariant, Query, Strategy};
use acquit_lts::{Budget, Focus, MemorySystem, Reductions, Search, Threads};
use acquit_models_decl::{Model, criteria};
use acquit_models_op::{
    C11, Causal, GraphMachine, Knowledge, MessageBuffers, Sc, Snapshots, StoreBuffers, Variant, ViewModel, Views,
};

use super::candidates::allowed;
use super::case::Case;
use super::patience::within;
use super::sketch::Action;

const CAUSAL: [(Causal, Model); 3] = [(Causal::Sra, Model::Sra), (Causal::Lra, Model::Lra), (Causal::Wra, Model::Wra)];

fn compare<M: MemorySystem>(case: &Case, name: &str, model: Model, memory: M, steps: u64) -> Result<(), String> {
    let mut threads = Threads::new(case.program(model), Focus::Outcomes);
    // Every other program is searched without the reductions, so that each vouches for the other.
    let reductions = match (case.plain.source.text().len().is_multiple_of(2), model.has_modification_order()) {
        (true, _) if !case.sketch.spins() && steps > 5_000 => Reductions::NONE,
        (_, true) => Reductions::ALL,
        _ => Reductions::KEEPING_UPDATES,
    };
    let found = within(steps, |budget| Search::new(&mut threads, memory, reductions).outcomes(budget))?;
    found.map_or(Ok(()), |found| case.same(format_args!("under {model}, {name}"), &found, case.states(model)))
}

/// Every machine has the final states of its model.
pub(super) fn outcomes(case: &Case) -> Result<(), String> {
    if case.sketch.endless || case.sketch.spins_writing() {
        return Ok(());
    }
    let (program, size) = (&case.full, case.sketch.statements().count());
    compare(case, "the machine", Model::Sc, Sc::new(program), 20_000)?;
    compare(case, "the store buffers", Model::Tso, StoreBuffers::new(program), 20_000)?;
    compare(case, "the snapshots", Model::Tso, Snapshots::new(program), 20_000)?;
    for (views, model) in
        [(ViewModel::Sra, Model::Sra), (ViewModel::Ra, Model::Ra), (ViewModel::StrongCoh, Model::StrongCoh)]
    {
        compare(case, "the views", model, Views::new(program, views), 20_000)?;
        if size <= 5 {
            compare(case, "the views with propagation", model, Views::new(program, views).with_propagation(), 2_000)?;
        }
    }
    for (memory, model) in [(C11::rc11(program), Model::Rc11), (C11::cpp20(program), Model::Cpp20)] {
        if memory.is_exact() {
            compare(case, "the C11 machine", model, memory, 20_000)?;
        } else {
            let mut threads = Threads::new(program, Focus::Outcomes);
            let found = within(20_000, |budget| Search::new(&mut threads, memory, Reductions::ALL).outcomes(budget))?;
            let (found, all) = (found.unwrap_or_default(), case.states(model));
            case.same(format_args!("under {model}, the C11 machine"), &(&found | all), all)?;
        }
    }
    for (causal, model) in CAUSAL.into_iter().filter(|_| !case.sketch.uses_data()) {
        compare(case, "the knowledge machine", model, Knowledge::new(program, causal), 20_000)?;
        if !case.sketch.spins() {
            compare(case, "the graph machine", model, GraphMachine::new(program, causal), 1_000)?;
        }
        let length = size
            + case
                .sketch
                .statements()
                .filter(|statement| !matches!(statement.action, Action::Load | Action::Store(_)))
                .count();
        if length <= 5 && !case.sketch.spins() {
            compare(case, "the lossy machine", model, Lossy::new(program, causal, length), 500)?;
        }
    }
    for variant in [Variant::Standard, Variant::WithoutClean, Variant::PairwiseQueues]
        .into_iter()
        .filter(|_| size * case.sketch.threads.len() <= 15)
    {
        compare(
            case,
            &format!("the message buffers ({variant:?})"),
            Model::Sra,
            MessageBuffers::new(program, variant),
            1_500,
        )?;
    }
    let swaps = super::case::states(&transform::stores_as_swaps(program), Model::Sra);
    case.same("sra with swaps for stores, beside psi,", &swaps, case.states(Model::Psi))
}

/// Backward search, plain and guided, reaches just the final states that the model has.
pub(super) fn backward(case: &Case) -> Result<(), String> {
    let faults = case.sketch.has(|action| matches!(action, Action::Assert(_) | Action::Critical));
    let Some(candidates) = case.candidates().filter(|_| !faults && !case.sketch.uses_data()) else { return Ok(()) };
    let machines = [
        (Machine::Tso, Model::Tso),
        (Machine::Sra, Model::Sra),
        (Machine::Lra, Model::Lra),
        (Machine::Wra, Model::Wra),
        (Machine::StrongCoh, Model::StrongCoh),
    ];
    for (machine, model) in machines {
        // The states that the fewest and the most other models disagree on are the telling ones.
        let states: BTreeSet<_> = candidates.iter().map(|candidate| &candidate.state).collect();
        let mut states: Vec<_> = states.into_iter().collect();
        states.sort_by_cached_key(|state| {
            Model::ALL.iter().filter(|&&other| case.states(other).contains(&case.seen_by(other, state))).count()
        });
        let (reachable, unreachable): (Vec<_>, Vec<_>) = states
            .into_iter()
            .map(|state| case.seen_by(model, state))
            .partition(|state| case.states(model).contains(state));
        let targets = reachable
            .iter()
            .take(1)
            .map(|state| (state, true))
            .chain(unreachable.iter().rev().take(2).map(|state| (state, false)));
        for (state, expected) in targets {
            let program = case.forbidding(state);
            for strategy in [Strategy::Plain, Strategy::Guided] {
                let decide = |budget: &Budget| {
                    Query::new(machine, Goal::Violation, strategy)
                        .decide(&mut Threads::new(&program, Focus::Violations), budget)
                };
                let found =
                    within(20_000, decide)?.map_or(expected, |decision| matches!(decision, Decision::Reachable(_)));
                if found != expected {
                    return Err(format!(
                        "under {model}, {strategy:?} backward search does not find that {} is reachable: {expected}",
                        case.describe(state)
                    ));
                }
            }
        }
    }
    Ok(())
}

/// The pair invariant holds every reachable state, and it and backward search see each race of writes.
pub(super) fn pair_invariant(case: &Case) -> Result<(), String> {
    let program = &case.plain;
    let (mut threads, mut reached, mut violates) = (Threads::new(program, Focus::Violations), BTreeSet::new(), false);
    let mut search = Search::new(&mut threads, Views::new(program, ViewModel::Sra).with_horizon(3), Reductions::NONE);
    // However far this comes, all that it meets is reachable.
    _ = search.find(&Budget::unlimited().with_steps(2_000), |system, state| {
        reached.insert(state.locals.to_vec());
        violates = system.violation(state).is_some();
        violates
    });
    let Some(invariant) =
        within(100_000, |budget| PairInvariant::of(&threads, budget, |locals| _ = reached.remove(locals)))?
    else {
        return Ok(());
    };
    if invariant.safe && (violates || !reached.is_empty()) {
        return Err("the invariant leaves out a state that sra reaches".to_owned());
    }
    let Some(candidates) = case.candidates().filter(|_| invariant.safe && !case.sketch.uses_data()) else {
        return Ok(());
    };
    let races = allowed(candidates, Model::Sra)
        .any(|candidate| !criteria::write_write_races(&Relations::of(&candidate.graph)).is_empty());
    if races && invariant.write_race_free {
        return Err("the invariant misses a write-write race".to_owned());
    }
    for strategy in [Strategy::Plain, Strategy::Guided] {
        let found = within(20_000, |budget| {
            Query::new(Machine::Sra, Goal::ViolationOrWriteRace, strategy).decide(&mut threads, budget)
        })?;
        let found = found.map_or(races, |decision| matches!(decision, Decision::Reachable(_)));
        if found != races && (races || case.sketch.always_finishes()) {
            return Err(format!(
                "{strategy:?} backward search does not find that there is a write-write race: {races}"
            ));
        }
    }
    Ok(())
}
