//! Limits on a search.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::{Cutoffs, Stop};

/// What a search is doing, for a display.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The search, such as "backward search".
    pub engine: &'static str,
    /// What it collects, such as "lemmas".
    pub unit: &'static str,
    /// How many it has.
    pub count: usize,
}

/// How far a search follows something that may have no end. Past any of these it proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The rounds that a thread may take between two accesses, of loops with no fixed end.
    pub open_rounds: u32,
    /// The same for loops that count to a fixed end.
    pub counted_rounds: u32,
    /// The values that a variable may take, beyond those that the program's constants suggest.
    pub values: usize,
    /// The widest `choose` whose values are listed.
    pub choices: u64,
    /// The accesses that a thread may make in loops with no fixed end, in one execution graph.
    pub looped_accesses: u32,
    /// The states of a search that can prove nothing any more, while other searches wait.
    pub inexact_states: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            open_rounds: 1 << 21,
            counted_rounds: 1 << 24,
            values: 48,
            choices: 1 << 20,
            looped_accesses: u32::MAX,
            inexact_states: 250_000,
        }
    }
}

#[derive(Default)]
struct Shared {
    stop: OnceLock<Stop>,
    progress: Mutex<Option<Progress>>,
}

/// What a search may spend. Clones share their progress, and stop together.
#[derive(Clone, Default)]
pub struct Budget {
    shared: Arc<Shared>,
    deadline: Option<Instant>,
    limits: Limits,
    /// What is left of each allowance of steps.
    steps: Vec<Arc<AtomicI64>>,
    cancelled: Vec<Arc<AtomicBool>>,
    pause: Option<Arc<dyn Fn() + Send + Sync>>,
    pub(crate) cutoffs: Option<Arc<Cutoffs>>,
    pub(crate) is_approximate: bool,
}

impl Budget {
    /// A budget that only [`Self::stop`] ends.
    pub fn unlimited() -> Self {
        Self::default()
    }

    /// The same budget, but ending `timeout` from now at the latest.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        let deadline = Instant::now().checked_add(timeout).into_iter().chain(self.deadline).min();
        Self { deadline, ..self.clone() }
    }

    /// The same budget, but with about `steps` for all its searches together. Unlike a time limit,
    /// this ends at the same point on every machine.
    #[must_use]
    pub fn with_steps(&self, steps: u64) -> Self {
        let mut budget = self.clone();
        budget.steps.push(Arc::new(AtomicI64::new(steps.try_into().unwrap_or(i64::MAX))));
        budget
    }

    /// The same budget with other limits.
    #[must_use]
    pub fn with_limits(&self, limits: Limits) -> Self {
        Self { limits, ..self.clone() }
    }

    /// The same budget, with a log of the cut-offs that its searches come to.
    #[must_use]
    pub fn watching(&self, cutoffs: Arc<Cutoffs>) -> Self {
        Self { cutoffs: Some(cutoffs), ..self.clone() }
    }

    /// The same budget, for a search that may also take steps that no run takes.
    #[must_use]
    pub fn approximating(&self) -> Self {
        Self { is_approximate: true, ..self.clone() }
    }

    /// Its limits.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// The same budget, for a search that races others: it ends once `cancelled` is set, and calls
    /// `pause` every few steps, so that it can be made to wait for its turn.
    #[must_use]
    pub fn racing(&self, cancelled: Arc<AtomicBool>, pause: impl Fn() + Send + Sync + 'static) -> Self {
        let mut budget = Self { pause: Some(Arc::new(pause)), ..self.clone() };
        budget.cancelled.push(cancelled);
        budget
    }

    /// Ends every search on this budget, from any thread. The first reason stays.
    pub fn stop(&self, reason: Stop) {
        _ = self.shared.stop.set(reason);
    }

    /// What the last search to report was doing.
    pub fn progress(&self) -> Option<Progress> {
        *self.shared.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether there is anything left.
    ///
    /// # Errors
    ///
    /// The limit that was reached.
    pub fn check(&self) -> Result<(), Stop> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(self.shared.stop.get().cloned().unwrap_or(Stop::Timeout));
        } else if self.cutoffs.as_ref().is_some_and(|cutoffs| cutoffs.is_overdue()) {
            return Err(Stop::Cutoff("code that has not been lowered yet".to_owned()));
        }
        self.check_flags()
    }

    #[inline]
    fn check_flags(&self) -> Result<(), Stop> {
        match self.shared.stop.get() {
            Some(stop) => Err(stop.clone()),
            None if self.cancelled.iter().any(|flag| flag.load(Relaxed)) => Err(Stop::Cancelled),
            None => Ok(()),
        }
    }

    /// Starts counting the steps of one search.
    pub fn meter(&self, engine: &'static str, unit: &'static str) -> Meter {
        Meter { budget: self.clone(), progress: Progress { engine, unit, count: 0 }, steps: 0 }
    }
}

/// Counts one search's steps against a [`Budget`].
pub struct Meter {
    budget: Budget,
    progress: Progress,
    steps: u64,
}

impl Meter {
    /// Notes a step, after which the search holds `count` of its unit.
    ///
    /// # Errors
    ///
    /// The limit that was reached.
    #[inline]
    pub fn tick(&mut self, count: usize) -> Result<(), Stop> {
        self.steps += 1;
        if self.steps % 256 == 1 { self.report(count) } else { self.budget.check_flags() }
    }

    /// As [`Self::tick`], for a step that can take so long that the clock must be read each time.
    ///
    /// # Errors
    ///
    /// The limit that was reached.
    pub fn tick_slowly(&mut self, count: usize) -> Result<(), Stop> {
        self.budget.pause.iter().for_each(|pause| pause());
        self.tick(count).and_then(|()| self.budget.check())
    }

    #[cold]
    fn report(&mut self, count: usize) -> Result<(), Stop> {
        let taken = if self.steps == 1 { 32 } else { 256 };
        if self.budget.steps.iter().any(|left| left.fetch_sub(taken, Relaxed) <= 0) {
            return Err(Stop::Effort);
        }
        if let Some(pause) = &self.budget.pause {
            pause();
        }
        // Fast searches report less often, so that their workers do not fight over the lock.
        if self.steps < 1 << 20 || self.steps % (1 << 14) == 1 {
            *self.budget.shared.progress.lock().unwrap_or_else(PoisonError::into_inner) =
                Some(Progress { count, ..self.progress });
        }
        self.budget.check()
    }
}
