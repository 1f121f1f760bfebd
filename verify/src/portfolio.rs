//! Tries several ways of answering one question.
//!
//! First each gets a short turn, in order, so that small programs get the same answer by the same
//! engine on every machine. Those that need longer then race.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use acquit_lts::{Budget, Growing, Stop};

use crate::{Answer, Doubt, Engine, Model, Refusal, Settings, Verdict};

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What an attempt may use, and where it says what it has shown short of a verdict.
pub(crate) struct Turn<'a> {
    pub(crate) budget: Budget,
    pub(crate) jobs: usize,
    note: &'a Mutex<Option<String>>,
}

impl Turn<'_> {
    /// Replaces what this attempt has established.
    pub(crate) fn establish(&self, note: String) {
        *lock(self.note) = Some(note);
    }

    /// Takes that back, because something better has been shown.
    pub(crate) fn retract(&self) {
        *lock(self.note) = None;
    }
}

/// `None` means that an attempt has nothing more to give.
pub(crate) type Attempt = Result<Option<Verdict>, Stop>;

struct Lane<'a> {
    engine: Engine,
    share: Share,
    attempt: Box<dyn Fn(&Turn<'_>) -> Attempt + Sync + 'a>,
    note: Mutex<Option<String>>,
}

impl Lane<'_> {
    fn run(&self, budget: Budget, jobs: usize) -> Attempt {
        (self.attempt)(&Turn { budget, jobs, note: &self.note })
    }
}

/// How much an attempt gets.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    /// The steps of its first turn, which should take some tens of milliseconds.
    pub(crate) steps: u64,
    /// The length of its turns in a race.
    weight: u32,
}

impl Share {
    /// A graph search. One that has not met an endless loop in its first turn is likely to end.
    pub(crate) const GRAPHS: Self = Self { steps: 300_000, weight: 32 };
    /// One that checks each graph against the plain axioms.
    pub(crate) const SLOW_GRAPHS: Self = Self { steps: 5_000, weight: 4 };
    /// A forward search that is sure to end.
    pub(crate) const STATES: Self = Self { steps: 50_000, weight: 12 };
    /// The monitor. One that has met no deviation in its first turn is likely to meet none.
    pub(crate) const MONITOR: Self = Self { steps: 50_000, weight: 32 };
    /// A backward search.
    pub(crate) const LEMMAS: Self = Self { steps: 16_000, weight: 2 };
    /// A backward search whose lemmas are wanted, even if another proof would be quicker.
    pub(crate) const EXPLANATION: Self = Self { steps: 500_000, weight: 8 };
    /// A search that is there to find bugs, and will most likely not end otherwise.
    pub(crate) const BUGS: Self = Self { steps: 25_000, weight: 1 };
}

/// The attempts at one question, the most promising first.
pub(crate) struct Portfolio<'a> {
    settings: Settings,
    lanes: Vec<Lane<'a>>,
}

const SLICE: Duration = Duration::from_millis(4);
const STACK_BYTES: usize = 32 << 20;

impl<'a> Portfolio<'a> {
    pub(crate) fn new(settings: Settings) -> Self {
        Self { settings, lanes: Vec::new() }
    }

    /// Adds an attempt, unless the settings ask for another engine.
    pub(crate) fn add(&mut self, engine: Engine, share: Share, attempt: impl Fn(&Turn<'_>) -> Attempt + Sync + 'a) {
        if self.settings.engine.admits(engine) {
            self.lanes.push(Lane { engine, share, attempt: Box::new(attempt), note: Mutex::default() });
        }
    }

    pub(crate) fn answer(self, model: Model, budget: &Budget) -> Result<Answer, Refusal> {
        if self.lanes.is_empty() {
            return Err(Refusal::of_engine(self.settings.engine, model));
        }
        let (mut stops, mut slow) = (Vec::new(), Vec::new());
        for lane in &self.lanes {
            if self.lanes.len() == 1 && self.settings.effort.is_none() {
                slow.push(lane);
                break;
            }
            match lane.run(budget.with_steps(lane.share.steps * self.settings.effort.unwrap_or(1)), 1) {
                Ok(Some(verdict)) => return Ok(Answer::new(verdict, lane.engine)),
                Ok(None) => {}
                Err(Stop::Effort) if self.settings.effort.is_none() => slow.push(lane),
                Err(stop) => stops.push(stop),
            }
        }
        if !stops.iter().any(|stop| matches!(stop, Stop::Defect(_))) {
            for (engine, result) in race(&slow, self.settings.cores(), budget) {
                match result {
                    Ok(Some(verdict)) => return Ok(Answer::new(verdict, engine)),
                    result => stops.extend(result.err()),
                }
            }
        }
        let mut doubt = stops.into_iter().min_by_key(rank).map(Doubt::from).unwrap_or_default();
        doubt.established = self.lanes.iter().filter_map(|lane| lock(&lane.note).take()).collect();
        doubt.established.dedup();
        Ok(Answer::new(Verdict::Unknown(doubt), self.settings.engine))
    }
}

/// The reason that says most comes first.
fn rank(stop: &Stop) -> u8 {
    match stop {
        Stop::Defect(_) => 0,
        Stop::Interrupted | Stop::TooLong(_) => 1,
        Stop::Growth(growth) if growth.what != Growing::Loop => 2,
        Stop::Memory => 3,
        Stop::Timeout => 4,
        Stop::Effort => 5,
        _ => 6,
    }
}

/// Runs the lanes until one has a verdict, and gives their results in the order in which they ended.
fn race(lanes: &[&Lane<'_>], jobs: usize, budget: &Budget) -> Vec<(Engine, Attempt)> {
    if let [lane] = lanes {
        return vec![(lane.engine, lane.run(budget.clone(), jobs))];
    }
    let (cores, over) = (Arc::new(Cores::new(jobs)), Arc::new(AtomicBool::new(false)));
    let results = Mutex::new(Vec::new());
    std::thread::scope(|scope| {
        for lane in lanes {
            // Only the graph search can use the cores that are left over.
            let (slice, own_jobs) = (SLICE * lane.share.weight, (jobs + 1).saturating_sub(lanes.len()).max(1));
            let (cores, over, results) = (Arc::clone(&cores), Arc::clone(&over), &results);
            let run = move || {
                let (shared, since) = (Arc::clone(&cores), Mutex::new(cores.take()));
                let budget = budget.racing(Arc::clone(&over), move || shared.pass_on(&since, slice));
                let result = lane.run(budget, own_jobs);
                over.fetch_or(matches!(result, Ok(Some(_)) | Err(Stop::Defect(_))), Relaxed);
                lock(results).push((lane.engine, result));
                cores.give_back();
            };
            if std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, run).is_err() {
                lock(results).push((lane.engine, Err(Stop::Memory)));
            }
        }
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Lets a fixed number of lanes run at a time, in the order in which they asked.
struct Cores {
    /// The free cores, and the threads that wait for one.
    state: Mutex<(usize, VecDeque<std::thread::ThreadId>)>,
    changed: Condvar,
}

impl Cores {
    fn new(cores: usize) -> Self {
        Self { state: Mutex::new((cores, VecDeque::new())), changed: Condvar::new() }
    }

    fn take(&self) -> Instant {
        let (me, mut state) = (std::thread::current().id(), lock(&self.state));
        state.1.push_back(me);
        let waiting = |(free, queue): &mut (usize, VecDeque<_>)| *free == 0 || queue.front() != Some(&me);
        let mut state = self.changed.wait_while(state, waiting).unwrap_or_else(PoisonError::into_inner);
        state.0 -= 1;
        state.1.pop_front();
        self.changed.notify_all();
        Instant::now()
    }

    fn give_back(&self) {
        lock(&self.state).0 += 1;
        self.changed.notify_all();
    }

    /// Lets a waiting lane run, if this one has had its core for long enough.
    fn pass_on(&self, since: &Mutex<Instant>, slice: Duration) {
        if let Ok(mut since) = since.try_lock()
            && since.elapsed() >= slice
        {
            self.give_back();
            *since = self.take();
        }
    }
}
