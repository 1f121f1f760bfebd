//! Runs a search on one or more cores.

use std::thread::{self, Scope};

use acquit_lang::ThreadId;
use acquit_lts::{Budget, Stop};

use super::branches::{Branches, Break, Flow, Pool, Task};
use super::events::Worker;
use super::plan::Plan;
use super::results::{Goal, Harvest};

/// A stack that is enough for the deepest search. Only what is used of it is ever mapped.
const STACK_BYTES: usize = 512 << 20;

fn work(plan: &Plan<'_, '_>, pool: &Pool, budget: &Budget, recruit: Option<&dyn Fn()>) {
    let branches = Branches::new(pool, recruit);
    let mut worker = Worker::new(plan, branches, budget.meter("graph search", "graphs"));
    let mut stop = None;
    while let Some(task) = pool.next_task() {
        worker.branches.task = task;
        let result = worker.start();
        pool.task_done(result.is_err());
        if let Err(Break::Stopped(reason)) = result {
            stop = Some(*reason);
        }
    }
    pool.lock().results.push((worker.harvest, stop));
}

impl Worker<'_> {
    fn start(&mut self) -> Flow {
        for thread in self.plan.program.thread_ids() {
            self.local(thread).pause.halt().inspect(|&halt| self.harvest.note(halt));
        }
        if matches!(self.plan.goal, Goal::Violation) {
            self.plan.program.thread_ids().try_for_each(|thread| self.look_at_thread(thread))?;
        }
        if self.plan.model.has_modification_order() { self.explore(ThreadId(0)) } else { self.explore_postponing() }
    }
}

/// Runs `job` on a thread with a deep stack, and says whether the system had one to give.
fn spawn<'s>(scope: &'s Scope<'s, '_>, job: impl FnOnce() + Send + 's) -> bool {
    thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, job).is_ok()
}

pub(super) fn run(plan: &Plan<'_, '_>, jobs: usize, budget: &Budget) -> Result<Harvest, Stop> {
    let pool = &Pool::default();
    pool.lock().tasks.push(Task::new());
    let started = thread::scope(|scope| {
        let first = move || {
            let recruit = || (1..jobs).for_each(|_| _ = spawn(scope, move || work(plan, pool, budget, None)));
            work(plan, pool, budget, Some(&recruit));
        };
        if plan.is_shallow() {
            first();
            return true;
        }
        spawn(scope, first)
    });
    let (harvests, stops): (Vec<_>, Vec<_>) = std::mem::take(&mut pool.lock().results).into_iter().unzip();
    let harvest = harvests.into_iter().reduce(Harvest::merge).filter(|_| started).ok_or(Stop::Memory)?;
    match stops.into_iter().flatten().next() {
        Some(stop) if harvest.witness.is_none() => Err(stop),
        _ => Ok(harvest),
    }
}
