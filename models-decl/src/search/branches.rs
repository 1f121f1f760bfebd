//! Shares the branches of a search between workers, by work stealing.
//!
//! A worker's place in the search is the list of the branches that it took. When another is idle,
//! it gives away the untried branches nearest the root, and the thief replays the way to them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use acquit_lts::Stop;

use super::results::Harvest;

/// Ends a search early.
pub(super) enum Break {
    /// The harvest has a witness, or another worker's has.
    Done,
    Stopped(Box<Stop>),
}

impl From<Stop> for Break {
    fn from(stop: Stop) -> Self {
        Self::Stopped(Box::new(stop))
    }
}

pub(super) type Flow = Result<(), Break>;

/// The deepest that a search may go.
const DEPTH: usize = 250_000;
/// A search gets helpers once it has opened this many branching points.
const SOLO_STEPS: u32 = 4096;

/// The branches that lead to a branching point, and then the first to take there.
pub(super) type Task = Vec<u64>;

#[derive(Default)]
pub(super) struct Queue {
    pub(super) tasks: Vec<Task>,
    busy: usize,
    idle: usize,
    over: bool,
    pub(super) results: Vec<(Harvest, Option<Stop>)>,
}

#[derive(Default)]
pub(super) struct Pool {
    queue: Mutex<Queue>,
    changed: Condvar,
    /// Set while some worker waits for a task, or the search is over.
    attention: AtomicBool,
}

impl Pool {
    pub(super) fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a task, unless none can come any more.
    pub(super) fn next_task(&self) -> Option<Task> {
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

    pub(super) fn task_done(&self, ends_search: bool) {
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
    pub(super) task: Task,
    frames: Vec<Frame>,
    /// Starts the other workers, if this is the first and has not done so.
    recruit: Option<&'a dyn Fn()>,
    steps: u32,
}

impl<'a> Branches<'a> {
    pub(super) fn new(pool: &'a Pool, recruit: Option<&'a dyn Fn()>) -> Self {
        Self { pool, task: Task::new(), frames: Vec::new(), recruit, steps: 0 }
    }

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
