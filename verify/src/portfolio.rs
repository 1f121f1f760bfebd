//! Runs the methods that were chosen for a question, until one has an answer.
//!
//! Within a stage each method first gets a short turn, in order, so that small programs get the same
//! answer by the same engine on every machine. Those that need longer then race.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use acquit_lts::{Budget, Growing, Stop};

use crate::choose::Stage;
use crate::cores::{Cores, lock};
use crate::method::Method;
use crate::{Doubt, Engine, Settings};

/// One turn of one method.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trial {
    /// The method, in words.
    pub method: String,
    /// The engine that it belongs to.
    pub engine: Engine,
    /// Whether it gave the answer.
    pub answered: bool,
    /// Why it ended early, if it did.
    pub stop: Option<Stop>,
    /// What it established short of an answer.
    pub note: Option<String>,
    /// How long it lasted, waiting for a core included.
    pub time: Duration,
}

/// What a method may use, and where it says what it has shown short of an answer.
pub(crate) struct Turn {
    pub(crate) budget: Budget,
    pub(crate) jobs: usize,
    note: Mutex<Option<String>>,
}

impl Turn {
    /// Replaces what this method has established.
    pub(crate) fn establish(&self, note: String) {
        *lock(&self.note) = Some(note);
    }

    /// Takes that back, because something better has been shown.
    pub(crate) fn retract(&self) {
        *lock(&self.note) = None;
    }
}

/// `None` means that a method has nothing more to give.
pub(crate) type Attempt<T> = Result<Option<T>, Stop>;

/// What came of all the methods.
pub(crate) struct Conclusion<T> {
    pub(crate) answer: Result<T, Doubt>,
    /// The engine that gave the answer, or that was asked for if there is none.
    pub(crate) engine: Engine,
    pub(crate) trials: Vec<Trial>,
}

const STACK_BYTES: usize = 32 << 20;

/// Puts a question to the methods of each stage in turn.
pub(crate) fn run<T: Send>(
    stages: &[Stage],
    settings: Settings,
    budget: &Budget,
    attempt: impl Fn(Method, &Turn) -> Attempt<T> + Sync,
) -> Conclusion<T> {
    let portfolio = Portfolio { settings, budget, attempt, log: Mutex::default() };
    let mut found = None;
    for stage in stages {
        if found.is_none() && !portfolio.has_defect() {
            found = portfolio.run_stage(stage);
        }
    }
    let log = std::mem::take(&mut *lock(&portfolio.log));
    let (answer, engine) = match found {
        Some((answer, Method::Text)) => (Ok(answer), settings.engine),
        Some((answer, method)) => (Ok(answer), method.engine()),
        None => (Err(doubt(stages, &log)), settings.engine),
    };
    Conclusion { answer, engine, trials: log.into_iter().map(|(_, trial)| trial).collect() }
}

/// Sums up the last turn of each method.
fn doubt(stages: &[Stage], log: &[(Method, Trial)]) -> Doubt {
    let turns = |method: Method| log.iter().rev().filter(move |(own, _)| *own == method).map(|(_, trial)| trial);
    let methods = || stages.iter().flatten().map(|&(method, _)| method);
    let stops = methods().filter_map(|method| turns(method).next()?.stop.clone());
    let mut doubt = stops.min_by_key(rank).map(Doubt::from).unwrap_or_default();
    doubt.established = methods().filter_map(|method| turns(method).next()?.note.clone()).collect();
    doubt.established.dedup();
    doubt
}

/// The reason that says most comes first.
fn rank(stop: &Stop) -> u8 {
    match stop {
        Stop::Defect(_) => 0,
        Stop::Interrupted | Stop::TooLong(_) | Stop::Cutoff(_) => 1,
        Stop::Growth(growth) if growth.what != Growing::Loop => 2,
        Stop::Memory => 3,
        Stop::Timeout => 4,
        Stop::Effort => 5,
        Stop::Growth(_) => 6,
        _ => 7,
    }
}

struct Portfolio<'a, A> {
    settings: Settings,
    budget: &'a Budget,
    attempt: A,
    log: Mutex<Vec<(Method, Trial)>>,
}

impl<T: Send, A: Fn(Method, &Turn) -> Attempt<T> + Sync> Portfolio<'_, A> {
    fn has_defect(&self) -> bool {
        lock(&self.log).iter().any(|(_, trial)| matches!(trial.stop, Some(Stop::Defect(_))))
    }

    fn take_turn(&self, method: Method, budget: Budget, jobs: usize) -> Attempt<T> {
        let (turn, start) = (Turn { budget, jobs, note: Mutex::default() }, Instant::now());
        // Some methods take long to prepare, which is lost once a race is over.
        let result = turn.budget.check().and_then(|()| (self.attempt)(method, &turn));
        let trial = Trial {
            method: method.to_string(),
            engine: method.engine(),
            answered: matches!(result, Ok(Some(_))),
            stop: result.as_ref().err().cloned(),
            note: lock(&turn.note).take(),
            time: start.elapsed(),
        };
        lock(&self.log).push((method, trial));
        result
    }

    fn run_stage(&self, stage: &Stage) -> Option<(T, Method)> {
        let effort = self.settings.effort;
        if stage.len() == 1 && effort.is_none() {
            return self.race(stage);
        }
        let mut slow = Stage::new();
        for &(method, share) in stage {
            match self.take_turn(method, self.budget.with_steps(share.steps * effort.unwrap_or(1)), 1) {
                Ok(Some(answer)) => return Some((answer, method)),
                Err(Stop::Effort) if effort.is_none() => slow.push((method, share)),
                Err(Stop::Defect(_)) => return None,
                Ok(None) | Err(_) => {}
            }
        }
        self.race(&slow)
    }

    /// Runs the methods side by side until one has an answer.
    fn race(&self, stage: &Stage) -> Option<(T, Method)> {
        let jobs = self.settings.cores();
        if let [(method, _)] = stage[..] {
            return Some((self.take_turn(method, self.budget.clone(), jobs).ok()??, method));
        }
        let cores = Arc::new(Cores::new(jobs, stage.iter().map(|(_, share)| share.weight)));
        let over = Arc::new(AtomicBool::new(false));
        let winner = Mutex::new(None);
        std::thread::scope(|scope| {
            for (position, &(method, _)) in stage.iter().enumerate() {
                // Only the graph search can use the cores that are left over.
                let own_jobs = (jobs + 1).saturating_sub(stage.len()).max(1);
                let (cores, over, winner) = (&cores, &over, &winner);
                let run = move || {
                    cores.take(position);
                    let shared = Arc::clone(cores);
                    let budget = self.budget.racing(Arc::clone(over), move || shared.pass_on(position));
                    let result = self.take_turn(method, budget, own_jobs);
                    over.fetch_or(matches!(result, Ok(Some(_)) | Err(Stop::Defect(_))), Relaxed);
                    if let Ok(Some(answer)) = result {
                        lock(winner).get_or_insert((answer, method));
                    }
                    cores.give_up(position);
                };
                if std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, run).is_err() {
                    self.budget.stop(Stop::Memory);
                    cores.give_up(position);
                }
            }
        });
        lock(&winner).take()
    }
}
