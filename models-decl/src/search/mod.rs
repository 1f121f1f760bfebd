//! Lists the consistent execution graphs of a program, each exactly once, with no table of the
//! graphs seen so far.
//!
//! For models with a modification order this is the algorithm of Kokologiannakis, Marmanis,
//! Gladstein and Vafeiadis (POPL 2022): see `revisit`. For the others see `postpone`. Both build
//! graphs one event at a time (`events`), keep happens-before in vector clocks, and cut a thread
//! off when it has come round a spin loop.

mod consistency;
mod events;
mod goals;
mod partial;
mod plan;
mod postpone;
mod revisit;
mod workers;

use std::collections::BTreeMap;

use acquit_lang::{Program, Value};
use acquit_lts::{Budget, Run, Stop};

use crate::Model;
use goals::{Goal, Harvest};
use plan::Plan;

/// The executions that end in one state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// How many there are.
    pub executions: u64,
    /// Whether any has a data race.
    pub racy: bool,
}

/// The complete executions of a program.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// By final state, which has a value for each of the program's observables.
    pub outcomes: BTreeMap<Vec<Value>, Tally>,
    /// Whether some execution was dropped because a loop had been unrolled too few times.
    pub cut_off: bool,
    /// Whether some execution was dropped because an assertion, an index or a division failed.
    pub faulty: bool,
}

impl Listing {
    /// The number of complete consistent graphs, without failed rounds of spin loops.
    pub fn executions(&self) -> u64 {
        self.outcomes.values().map(|tally| tally.executions).sum()
    }
}

/// The result of looking for one execution.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found<T> {
    /// The execution, if there is one.
    pub witness: Option<T>,
    /// How many graphs were followed to their end.
    pub graphs: u64,
    /// Whether a bound cut any of them short, so that finding nothing proves nothing.
    pub truncated: bool,
}

/// An execution in which every thread has finished or spins on the latest writes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hang {
    /// The execution, with one round of each spin loop.
    pub run: Run,
    /// For each thread, how many of its last steps are that round.
    pub rounds: Vec<usize>,
}

/// A search of one program's graphs under one model.
///
/// Every method fails if the budget ends, or if a loop that is not a spin loop goes on and on.
#[derive(Clone, Copy)]
pub struct Explorer<'p> {
    program: &'p Program,
    model: Model,
    jobs: usize,
    patience: u32,
    bound: Option<u32>,
}

#[expect(clippy::missing_errors_doc, reason = "said once, on the type")]
impl<'p> Explorer<'p> {
    /// A search on one core.
    pub fn new(program: &'p Program, model: Model) -> Self {
        Self { program, model, jobs: 1, patience: 1024, bound: None }
    }

    /// Uses up to this many cores. Counts do not depend on it, but which witness is found can.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Gives up on the program once a thread has made this many accesses in loops with no fixed end.
    #[must_use]
    pub fn patience(self, patience: u32) -> Self {
        Self { patience, ..self }
    }

    /// Instead of giving up, stops each thread after this many accesses in such loops.
    #[must_use]
    pub fn bound(self, accesses: u32) -> Self {
        Self { bound: Some(accesses), patience: u32::MAX, ..self }
    }

    fn harvest(self, goal: Goal<'_>, budget: &Budget) -> Result<Harvest, Stop> {
        workers::run(&Plan::new(self, goal), self.jobs, budget)
    }

    /// Counts the executions that end in each state.
    pub fn outcomes(self, budget: &Budget) -> Result<Listing, Stop> {
        let harvest = self.harvest(Goal::Outcomes, budget)?;
        Ok(Listing {
            outcomes: harvest.outcomes.into_iter().collect(),
            cut_off: harvest.truncated,
            faulty: harvest.faulty,
        })
    }

    /// Looks for a violation. As counts do not matter here, it tries only one order of twin
    /// threads, and makes no choice that nothing can observe.
    pub fn find_violation(self, budget: &Budget) -> Result<Found<Run>, Stop> {
        Ok(self.harvest(Goal::Violation, budget)?.found(|hang| hang.run))
    }

    /// Looks for an execution with a fair endless extension, in which no `assume` or `assert`
    /// fails (*Making Weak Memory Models Fair*, Theorem 5.3 and its converse).
    pub fn find_hang(self, budget: &Budget) -> Result<Found<Hang>, Stop> {
        Ok(self.harvest(Goal::Hang, budget)?.found(|hang| hang))
    }

    /// Looks for a complete execution whose final state is `wanted`.
    pub fn find_outcome(self, wanted: &(dyn Fn(&[Value]) -> bool + Sync), budget: &Budget) -> Result<Found<Run>, Stop> {
        Ok(self.harvest(Goal::Outcome(wanted), budget)?.found(|hang| hang.run))
    }

    /// Looks for a run that is `wanted`, among those that cannot be extended. A spin loop may fail
    /// `spins` times in a row. What is wanted of a run must hold of its extensions too.
    pub fn find_run(
        self,
        spins: u32,
        wanted: &(dyn Fn(&Run) -> bool + Sync),
        budget: &Budget,
    ) -> Result<Found<Run>, Stop> {
        Ok(self.harvest(Goal::Run { spins, wanted }, budget)?.found(|hang| hang.run))
    }
}
