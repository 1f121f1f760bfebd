//! Makes a run shorter and easier to follow. The caller checks each result anew.

use std::time::Duration;

use acquit_lang::Program;
use acquit_lts::{Budget, Label, Run};

use super::{Replay, Witness};

/// The steps that lead to the given ones, by program order and reads.
pub(crate) fn leading_to(run: &Run, steps: impl IntoIterator<Item = usize>) -> Run {
    let mut needed = vec![false; run.steps.len()];
    steps.into_iter().for_each(|step| needed[step] = true);
    let mut threads = ahash::AHashSet::new();
    for (position, step) in run.steps.iter().enumerate().rev() {
        if needed[position] || threads.contains(&step.thread) {
            needed[position] = true;
            threads.insert(step.thread);
            step.source.inspect(|&source| needed[source] = true);
        }
    }
    run.select((0..needed.len()).filter(|&position| needed[position])).unwrap_or_else(|| run.clone())
}

/// The run without some steps. Whoever read one of those reads the write before it instead.
fn without(run: &Run, gone: &[bool]) -> Option<Run> {
    let mut rewired = run.clone();
    for step in &mut rewired.steps {
        let Some(source) = step.source.filter(|&source| gone[source]) else { continue };
        let writes = run.steps.iter().enumerate().filter(|&(position, write)| {
            !gone[position]
                && write.label.location() == step.label.location()
                && write.label.written().is_some()
                && write.rank < run.steps[source].rank
        });
        step.source = writes.max_by_key(|(_, write)| write.rank).map(|(position, _)| position);
    }
    rewired.select((0..gone.len()).filter(|&position| !gone[position]))
}

/// Each stretch of one thread's steps that brings it back to where it was, the last first.
fn rounds(program: &Program, run: &Run) -> Vec<Vec<usize>> {
    let Some(replay) = Replay::of(program, run) else { return Vec::new() };
    let mut rounds = Vec::new();
    for thread in program.thread_ids() {
        let own: Vec<_> = (0..run.steps.len()).filter(|&position| run.steps[position].thread == thread).collect();
        let states = own.iter().map(|&position| &replay.before[position]).chain([&replay.last[thread.index()]]);
        let mut seen = ahash::AHashMap::new();
        for (index, state) in states.enumerate() {
            rounds.extend(seen.insert(state.identity(), index).map(|earlier| own[earlier..index].to_vec()));
        }
    }
    rounds.reverse();
    rounds
}

/// The last step of each thread, which the violation may not need.
fn last_steps(program: &Program, run: &Run) -> Vec<Vec<usize>> {
    let last = |thread| run.steps.iter().rposition(|step| step.thread == thread);
    program.thread_ids().filter_map(last).map(|position| vec![position]).collect()
}

/// How long shrinking may take. The result is right however early it ends.
const PATIENCE: Duration = Duration::from_millis(500);

/// Takes out rounds of loops, and last steps, for as long as `judge` still makes a witness of what is left.
pub(crate) fn shrink(
    program: &Program,
    mut witness: Witness,
    budget: &Budget,
    judge: impl Fn(&Run) -> Option<Witness>,
) -> Witness {
    let budget = budget.with_timeout(PATIENCE);
    loop {
        let run = &witness.run;
        let stretches = rounds(program, run).into_iter().chain(last_steps(program, run));
        let mut shorter = stretches.take_while(|_| budget.check().is_ok()).filter_map(|round| {
            let mut gone = vec![false; run.steps.len()];
            round.into_iter().for_each(|position| gone[position] = true);
            judge(&without(run, &gone)?)
        });
        match shorter.find(|shorter| shorter.steps.len() < run.steps.len()) {
            Some(shorter) => witness = shorter,
            None => return witness,
        }
    }
}

/// The same graph in an order with few stale reads and few changes of thread.
pub(crate) fn schedule(run: &Run) -> Run {
    let steps = &run.steps;
    if steps.len() > 512 {
        return run.clone();
    }
    let is_fence = |position: usize| matches!(steps[position].label, Label::Fence(_));
    let rank = |write: Option<usize>| write.map(|write| steps[write].rank);
    let mut left: Vec<_> = (0..steps.len()).collect();
    let mut order: Vec<usize> = Vec::new();
    while !left.is_empty() {
        let must_wait = |next: usize, other: usize| {
            steps[next].source == Some(other)
                || other < next && (steps[other].thread == steps[next].thread || is_fence(other) && is_fence(next))
        };
        // A write makes stale each step still to come that is before it in `mo` or `fr`.
        let spoils = |next: usize, other: usize| {
            let seen = if steps[other].label.read().is_some() { steps[other].source } else { Some(other) };
            other != next
                && steps[next].label.written().is_some()
                && steps[other].label.location() == steps[next].label.location()
                && rank(seen) < rank(Some(next))
        };
        let ready = left.iter().copied().filter(|&next| !left.iter().any(|&other| must_wait(next, other)));
        let current = order.last().map(|&last| steps[last].thread);
        let cost = |&next: &usize| {
            (
                left.iter().filter(|&&other| spoils(next, other)).count(),
                Some(steps[next].thread) != current,
                steps[next].thread,
            )
        };
        let Some(next) = ready.min_by_key(cost) else { return run.clone() };
        left.retain(|&other| other != next);
        order.push(next);
    }
    run.select(order).unwrap_or_else(|| run.clone())
}
