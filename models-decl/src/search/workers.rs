//! Shares a search between cores by work stealing.
//!
//! A worker's place in the search is the list of the branches that it took. When another is idle,
//! it gives away the untried branches nearest the root, and the thief replays the way to them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use acquit_lang::ThreadId;
use acquit_lts::{Budget, Stop};

use super::events::{Break, Flow, Worker};
use super::goals::{Goal, Harvest};
use super::plan::Plan;

/// The deepest that a search may go, and a stack that is enough for it. Only what is used of the
/// stack is ever mapped.
const DEPTH: usize = 250_000;
const STACK_BYTES: usize = 512 << 20;
/// A search gets helpers once it has opened this many branching points.
const SOLO_STEPS: u32 = 4096;

/// The branches that lead to a branching point, and then the first to take there.
type Task = Vec<u64>;

#[derive(Default)]
struct Queue {
    tasks: Vec<Task>,
    busy: usize,
    idle: usize,
    over: bool,
    results: Vec<(Harvest, Option<Stop>)>,
}

#[derive(Default)]
struct Pool {
    queue: Mutex<Queue>,
    changed: Condvar,
    /// Set while some worker waits for a task, or the search is over.
    attention: AtomicBool,
}

impl Pool {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a task, unless none can come any more.
    fn next_task(&self) -> Option<Task> {
        let mut queue = self.lock();
        queue.idle += 1;
        while queue.tasks.is_empty() && queue.busy > 0 && !queue.over {
            self.attention.store(true, Relaxed);
            queue = self.changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        queue.idle -= 1;
        let task = queue.tasks.pop().filter(|_| !queue.over)?;
        queue.busy += 1;
        Some(task)
    }

    fn task_done(&self, ends_search: bool) {
        let mut queue = self.lock();
        queue.busy -= 1;
        queue.over |= ends_search;
        if queue.over {
            self.attention.store(true, Relaxed);
        }
        self.changed.notify_all();
    }
}

/// One branching point: branch `next` is offered next, and those in `from..until` are this worker's.
struct Frame {
    next: u64,
    from: u64,
    until: u64,
}

pub(super) struct Branches<'a> {
    pool: &'a Pool,
    task: Task,
    frames: Vec<Frame>,
    /// Starts the other workers, if this is the first and has not done so.
    recruit: Option<&'a dyn Fn()>,
    steps: u32,
}

impl Branches<'_> {
    /// Opens a branching point.
    #[inline]
    pub(super) fn enter(&mut self) -> Flow {
        self.steps = self.steps.wrapping_add(1);
        if self.steps == SOLO_STEPS || self.pool.attention.load(Relaxed) {
            self.attend()?;
        }
        let (from, until) = match self.task.get(self.frames.len()..) {
            Some(&[from, _, ..]) => (from, from + 1),
            Some(&[from]) => (from, u64::MAX),
            _ => (0, u64::MAX),
        };
        self.frames.push(Frame { next: 0, from, until });
        Ok(())
    }

    /// Offers the next branch, and says whether this worker should take it.
    #[inline]
    pub(super) fn take(&mut self) -> bool {
        self.frames.last_mut().is_some_and(|frame| {
            frame.next += 1;
            frame.from < frame.next && frame.next <= frame.until
        })
    }

    /// Whether no further branch here is this worker's.
    pub(super) fn is_exhausted(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.next >= frame.until)
    }

    #[inline]
    pub(super) fn leave(&mut self) {
        self.frames.pop();
        // Once the way has been replayed, only the task's last point is still open.
        self.task.truncate(self.frames.len());
    }

    pub(super) fn is_too_deep(&self) -> bool {
        self.frames.len() > DEPTH
    }

    #[cold]
    fn attend(&mut self) -> Flow {
        self.recruit.take().inspect(|recruit| recruit());
        let mut queue = self.pool.lock();
        if queue.over {
            return Err(Break::Done);
        }
        if queue.tasks.len() < queue.idle
            && let Some(depth) = self.frames.iter().position(|frame| frame.until == u64::MAX)
        {
            let mut task: Task = self.frames[..=depth].iter().map(|frame| frame.next - 1).collect();
            task[depth] += 1;
            self.frames[depth].until = task[depth];
            queue.tasks.push(task);
            self.pool.changed.notify_one();
        }
        self.pool.attention.store(queue.tasks.len() < queue.idle, Relaxed);
        Ok(())
    }
}

fn work(plan: &Plan<'_, '_>, pool: &Pool, budget: &Budget, recruit: Option<&dyn Fn()>) {
    let branches = Branches { pool, task: Task::new(), frames: Vec::new(), recruit, steps: 0 };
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
