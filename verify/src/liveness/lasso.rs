//! Builds endless runs, checks that they are real and fair, and says who is stuck and why.

use acquit_lang::{Program, Role, ThreadId, Value};
use acquit_lts::{
    Access, Budget, Focus, Halt, Interpreter, Label, Lasso, Run, Starvation, StateId, Step, Stop, Threads,
};

use crate::witness::{Replay, is_consistent, shrink};
use crate::{Model, Problem, Stuck, Wait, Witness};

/// The endless runs that would break a property.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'p> {
    pub(super) program: &'p Program,
    pub(super) model: Model,
    pub(super) starvation: Starvation,
}

impl Wanted<'_> {
    /// Adds a round of each thread's spin loop, on the latest writes, to a run that ends in a hang.
    pub(super) fn close(self, mut run: Run) -> Result<Option<Lasso>, Stop> {
        let mut threads = Threads::new(self.program, Focus::Violations);
        let (locals, cycle) = (threads.follow(&run)?, run.steps.len());
        for (thread, start) in self.program.thread_ids().zip(locals) {
            if threads.pause(start).halt().is_some() {
                continue;
            }
            let Some(round) = round(&mut threads, &run, start)? else { return Ok(None) };
            for (access, result) in round {
                match access {
                    Access::Choose { .. } => run.steps.push(Step::new(thread, Label::Choice(result), None, 0)),
                    _ => run.push_latest(self.program, thread, access),
                }
            }
        }
        Ok(Some(Lasso { run, cycle }))
    }

    /// The shrunk witness for a lasso, unless it is not one that the question asks for.
    pub(super) fn witness(self, lasso: &Lasso, budget: &Budget) -> Result<Option<Witness>, Stop> {
        let Some(found) = self.judge(&lasso.run, lasso.cycle)? else { return Ok(None) };
        let length = lasso.run.steps.len() - lasso.cycle;
        Ok(Some(shrink(self.program, found, budget, |run| {
            self.judge(run, run.steps.len().checked_sub(length)?).ok()?
        })))
    }

    fn judge(self, run: &Run, cycle: usize) -> Result<Option<Witness>, Stop> {
        let program = self.program;
        let Some(replay) = Replay::of(program, run).filter(|_| repeats(program, run, cycle)) else { return Ok(None) };
        let is_spurious = |position: usize| {
            program.instruction(replay.sites[position]).role == Role::SpuriousFailure
                && run.steps[position].label.result() != 0
        };
        if (cycle..run.steps.len()).any(is_spurious) {
            return Ok(None);
        }
        let (mut stuck, mut running) = (Vec::new(), Vec::new());
        for thread in program.thread_ids() {
            let (code, last) = (&program.threads[thread.index()].code, &replay.last[thread.index()]);
            let own: Vec<_> =
                (cycle..run.steps.len()).filter(|&position| run.steps[position].thread == thread).collect();
            let gets_somewhere = match last.pause.halt() {
                Some(Halt::Finished) if own.is_empty() => continue,
                Some(Halt::Idle) if own.is_empty() => last.pause.entered,
                None if own.is_empty() || replay.at(thread, cycle).identity() != last.identity() => return Ok(None),
                None if code.iter().any(|at| at.critical) => {
                    last.pause.entered || own[1..].iter().any(|&position| replay.before[position].pause.entered)
                }
                None => own.iter().any(|&position| !run.steps[position].label.is_idle()),
                _ => return Ok(None),
            };
            if gets_somewhere {
                running.push(thread);
                continue;
            }
            let mut reads: Vec<_> =
                own.into_iter().filter(|&position| run.steps[position].label.read().is_some()).collect();
            let mut seen = ahash::AHashSet::new();
            reads.retain(|&read| seen.insert((replay.sites[read].pc, run.steps[read].label)));
            let span = code[reads.first().map_or(last.pause.pc, |&read| replay.sites[read].pc).index()].span;
            stuck.push(Stuck {
                thread,
                span,
                waits: reads.into_iter().map(|read| wait(program, run, &replay, cycle, read)).collect(),
            });
        }
        let is_wanted = !stuck.is_empty() || self.starvation == Starvation::Irrelevant && !running.is_empty();
        if !is_wanted || !is_consistent(program, self.model, run)? {
            return Ok(None);
        }
        Ok(Some(Witness::new(program, self.model, run.clone(), &replay, Problem::Endless { cycle, stuck, running })))
    }
}

/// The witness for a run of `program` that has the steps of an endless witness, with other orders.
pub(crate) fn same_lasso(program: &Program, witness: &Witness, run: &Run) -> Result<Option<Witness>, Stop> {
    let Problem::Endless { cycle, .. } = witness.problem else { return Ok(None) };
    let wanted = Wanted { program, model: witness.model, starvation: Starvation::Irrelevant };
    // The cycle may start with steps that the witness does not show.
    let earliest = cycle.checked_sub(1).map_or(0, |shown| witness.positions[shown] + 1);
    let latest = witness.positions.get(cycle).copied().unwrap_or(run.steps.len());
    (earliest..=latest).find_map(|cycle| wanted.judge(run, cycle).transpose()).transpose()
}

/// Whether the steps from `cycle` on can follow themselves: they read nothing older than the
/// latest writes before them, write after those, and leave the same values last.
///
/// Every edge between two rounds then leads forward. So the endless graph is consistent if one
/// round is, and `mo` and `fr` are prefix-finite, which is memory fairness.
fn repeats(program: &Program, run: &Run, cycle: usize) -> bool {
    run.steps[cycle..].iter().all(|step| {
        let Some(location) = step.label.location() else { return true };
        let (before, after) = (run.latest_write(location, cycle), run.latest_write(location, run.steps.len()));
        (step.label.read().is_none() || step.source == before || step.source.is_some_and(|source| source >= cycle))
            && (step.label.written().is_none() || before.is_none_or(|before| run.steps[before].rank < step.rank))
            && run.value(program, location, before) == run.value(program, location, after)
    })
}

/// A shortest way from a local state back to itself that stores nothing new and reads the latest
/// writes of a run, as accesses and their results.
fn round(threads: &mut Threads<'_>, run: &Run, start: StateId) -> Result<Option<Vec<(Access, Value)>>, Stop> {
    let mut seen = ahash::AHashSet::new();
    let mut queue = std::collections::VecDeque::from([(start, Vec::new())]);
    while let Some((state, way)) = queue.pop_front().filter(|_| seen.len() < 1 << 14) {
        let Some(access) = threads.pause(state).access() else { continue };
        let results = match (access, access.location()) {
            (Access::Choose { low, high }, _) => low..=(high - 1).min(low.saturating_add(1 << 14)),
            (_, location) => {
                let value = location
                    .filter(|_| access.reads())
                    .map_or(0, |location| run.final_value(threads.program(), location));
                value..=value
            }
        };
        for result in results {
            if !access.label(result).is_idle() || threads.is_spurious(state, result) {
                continue;
            }
            let (next, way) = (threads.step(state, result)?, [&way[..], &[(access, result)]].concat());
            if threads.pause(next).closes_round(threads.registers(next), threads.pause(start), threads.registers(start))
            {
                return Ok(Some(way));
            } else if seen.insert(next) {
                queue.push_back((next, way));
            }
        }
    }
    Ok(None)
}

/// Looks for another thread's write that would have sent a read's thread another way.
fn wait(program: &Program, run: &Run, replay: &Replay, cycle: usize, read: usize) -> Wait {
    let (steps, interpreter) = (&run.steps, Interpreter::new(program, Focus::Violations));
    let Step { thread, label, .. }: Step = steps[read];
    let after = |thread: ThreadId, value| {
        let mut local = replay.before[read].clone();
        (interpreter.resume(thread, local.pause.pc, value, &mut local.registers).pc, local.registers)
    };
    let writes = (0..steps.len())
        .filter(|&write| steps[write].label.location() == label.location() && steps[write].label.written().is_some());
    let frees = |&write: &usize| {
        steps[write].thread != thread
            && steps[write].label.written().is_some_and(|value| after(thread, value) != after(thread, label.result()))
    };
    let overtaken = writes.clone().filter(frees).max_by_key(|&write| steps[write].rank).and_then(|write| {
        let later = writes
            .clone()
            .filter(|&other| steps[other].rank > steps[write].rank)
            .min_by_key(|&other| steps[other].rank);
        // The last write of the cycle is overtaken by the first of the next round.
        Some([write, later.or_else(|| writes.filter(|&other| other >= cycle).min_by_key(|&other| steps[other].rank))?])
    });
    Wait { read, overtaken }
}
