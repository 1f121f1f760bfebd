//! Finds what is wrong at the end of a run, without relying on the engine that found it.

use acquit_graphs::Relations;
use acquit_lang::{Order, Program, ThreadId};
use acquit_lts::{Access, Budget, Halt, Run, Stop};
use acquit_models_decl::{Execution, Synchronisation};

use super::replay::LONGEST_GRAPH;
use super::{Problem, Replay, Witness, extensions_by, is_consistent, leading_to, schedule, shrink};
use crate::Model;

impl Witness {
    /// The shrunk witness for a run that ends in a violation, or about to race. `None` if the model
    /// does not allow the run, or nothing is wrong with it.
    pub(crate) fn of_violation(
        program: &Program,
        model: Model,
        run: &Run,
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        let Some(found) = Self::unshrunk(program, model, run)? else { return Ok(None) };
        let last = |thread: ThreadId| found.run.steps.iter().rposition(|step| step.thread == thread);
        let needed: Vec<_> = match found.problem {
            Problem::Fault(thread, ..) => last(thread).into_iter().collect(),
            Problem::Critical(inside) => inside.into_iter().filter_map(|(thread, _)| last(thread)).collect(),
            Problem::Race(steps) => steps.into(),
            _ => (0..found.steps.len()).collect(),
        };
        let judge = |run: &Run| judge(program, model, run).ok().flatten();
        let found = judge(&leading_to(&found.run, needed)).unwrap_or(found);
        let found = shrink(program, found, budget, judge);
        Ok(Some(judge(&schedule(&found.run)).unwrap_or(found)))
    }

    /// The same, for the run as it is.
    pub(crate) fn unshrunk(program: &Program, model: Model, run: &Run) -> Result<Option<Self>, Stop> {
        let mut runs = std::iter::once(run.clone()).chain(about_to_race(program, model, run));
        runs.find_map(|run| judge(program, model, &run).transpose()).transpose()
    }
}

fn judge(program: &Program, model: Model, run: &Run) -> Result<Option<Witness>, Stop> {
    let Some(replay) = Replay::of(program, run) else { return Ok(None) };
    let Some(problem) = problem(program, model, run, &replay) else { return Ok(None) };
    Ok(is_consistent(program, model, run)?.then(|| Witness::new(program, model, run.clone(), &replay, problem)))
}

/// The run with one or two of the accesses that threads stand at, wherever those could race.
fn about_to_race<'a>(program: &'a Program, model: Model, run: &'a Run) -> impl Iterator<Item = Run> + 'a {
    let locals = Replay::of(program, run).map_or_else(Vec::new, |replay| replay.last);
    let pending: Vec<_> =
        program.thread_ids().zip(locals).filter_map(|(thread, local)| Some((thread, local.pause.access()?))).collect();
    let mut extensions = Vec::new();
    for &(thread, access) in &pending {
        let label = access.label(0);
        if model.description().synchronisation != Synchronisation::Always
            && run.steps.iter().any(|step| step.thread != thread && step.label.conflicts_with(label))
        {
            extensions.push(vec![(thread, access)]);
        }
        let rivals = pending.iter().filter(|(other, theirs)| {
            label.order() == Order::NonAtomic && *other != thread && theirs.location() == access.location()
        });
        extensions.extend(rivals.filter(|(_, theirs)| !access.reads() || !matches!(theirs, Access::Load { .. })).map(
            |&rival| {
                // The read goes first, so that it does not take the value of the write that it races with.
                if access.reads() { vec![(thread, access), rival] } else { vec![rival, (thread, access)] }
            },
        ));
    }
    // A `cas` that races with a plain load may need a stale write to succeed on.
    let stale = pending.into_iter().filter(|(_, access)| matches!(access, Access::Cas { .. })).flat_map(move |cas| {
        let loads = program.thread_ids().filter(move |&thread| thread != cas.0);
        loads
            .filter_map(move |thread| after_plain_load(program, run, thread, cas.1))
            .flat_map(move |longer| extensions_by(program, &longer, cas.0, cas.1).collect::<Vec<_>>())
    });
    let latest = extensions.into_iter().map(move |accesses| {
        let mut longer = run.clone();
        accesses.into_iter().for_each(|(thread, access)| longer.push_latest(program, thread, access));
        longer
    });
    latest.chain(stale)
}

/// The run with one more step, if a thread stands at a plain load of the location of `rival`.
fn after_plain_load(program: &Program, run: &Run, thread: ThreadId, rival: Access) -> Option<Run> {
    let load = Replay::of(program, run)?.last[thread.index()].pause.access()?;
    let mut longer = run.clone();
    longer.push_latest(program, thread, load);
    (load == Access::Load { location: rival.location()?, order: Order::NonAtomic }).then_some(longer)
}

fn problem(program: &Program, model: Model, run: &Run, replay: &Replay) -> Option<Problem> {
    let span = |thread: ThreadId, pc: acquit_lang::Pc| program.threads[thread.index()].code[pc.index()].span;
    let pauses = || program.thread_ids().zip(replay.last.iter().map(|local| local.pause));
    for (thread, pause) in pauses() {
        if let Some(Halt::Faulted(fault)) = pause.halt() {
            return Some(Problem::Fault(thread, fault, span(thread, pause.pc)));
        }
    }
    let mut inside = pauses().filter_map(|(thread, pause)| {
        // A block starts with an instruction that stands for the whole of it.
        let code = &program.threads[thread.index()].code[..=pause.critical?.index()];
        Some((thread, code.iter().rev().take_while(|at| at.critical).last()?.span))
    });
    if let (Some(one), Some(two)) = (inside.next(), inside.next()) {
        return Some(Problem::Critical([one, two]));
    }
    if let Some(steps) = race(program, model, run) {
        return Some(Problem::Race(steps));
    }
    let state = replay.outcome.as_ref()?;
    let clause = &program.forbidden[program.clause_against(state)?];
    let mut inputs = clause.inputs.clone();
    inputs.sort_unstable();
    inputs.dedup();
    Some(Problem::Forbidden(
        clause.span,
        inputs.into_iter().map(|input| (program.observables[input].name.clone(), state[input])).collect(),
    ))
}

/// The two steps of the first race.
fn race(program: &Program, model: Model, run: &Run) -> Option<[usize; 2]> {
    let steps = &run.steps;
    if !steps.iter().any(|step| step.label.location().is_some() && step.label.order() == Order::NonAtomic) {
        return None;
    }
    if steps.len() > LONGEST_GRAPH / 8 {
        // Nothing can order the last two steps, nor any two where nothing synchronises.
        let last = steps.len() - 1;
        let mut earlier =
            if model.description().synchronisation == Synchronisation::Never { 0..last } else { last - 1..last };
        let rival = earlier.find(|&other| {
            steps[other].thread != steps[last].thread && steps[other].label.conflicts_with(steps[last].label)
        });
        if rival.is_some() || steps.len() > LONGEST_GRAPH {
            return rival.map(|rival| [rival, last]);
        }
    }
    let execution = Execution::of(run, program, model);
    let races = model.data_races(&Relations::of(&execution.graph));
    let pairs = races.pairs().filter_map(|(one, two)| Some([execution.step(one)?, execution.step(two)?]));
    pairs.filter(|[one, two]| one < two).min_by_key(|&[one, two]| (two, std::cmp::Reverse(one)))
}
