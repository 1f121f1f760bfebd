//! What a search is for, and what it gives back.

use std::collections::{BTreeMap, HashMap};

use acquit_lang::Value;
use acquit_lts::{Complete, Halt, Run, Stop};

#[derive(Clone, Copy)]
pub(super) enum Goal<'g> {
    Outcomes,
    Violation,
    Hang,
    Outcome(&'g (dyn Fn(&[Value]) -> bool + Sync)),
    Run { spins: u32, wanted: &'g (dyn Fn(&Run) -> bool + Sync) },
}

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
    /// The evidence that no execution was cut short, if none was.
    pub complete: Option<Complete>,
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
    /// The evidence that no graph was left out, which a proof needs, or why there is none.
    pub complete: Result<Complete, Stop>,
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

/// What one worker has found.
#[derive(Default)]
pub(super) struct Harvest {
    pub(super) outcomes: HashMap<Vec<Value>, Tally, ahash::RandomState>,
    pub(super) witness: Option<Hang>,
    pub(super) graphs: u64,
    pub(super) truncated: bool,
    pub(super) faulty: bool,
    /// The last final state, kept for its allocation.
    pub(super) state: Vec<Value>,
}

impl Harvest {
    /// Notes why a thread has halted, at the time when it does: the graph may never be finished.
    pub(super) fn note(&mut self, halt: Halt) {
        self.truncated |= halt == Halt::Cutoff;
        self.faulty |= matches!(halt, Halt::Faulted(_));
    }

    pub(super) fn merge(mut self, other: Self) -> Self {
        for (state, tally) in other.outcomes {
            let own = self.outcomes.entry(state).or_default();
            *own = Tally { executions: own.executions + tally.executions, racy: own.racy || tally.racy };
        }
        Self {
            witness: self.witness.or(other.witness),
            graphs: self.graphs + other.graphs,
            truncated: self.truncated || other.truncated,
            faulty: self.faulty || other.faulty,
            ..self
        }
    }

    pub(super) fn found<T>(self, complete: Result<Complete, Stop>, convert: impl FnOnce(Hang) -> T) -> Found<T> {
        Found { witness: self.witness.map(convert), graphs: self.graphs, truncated: self.truncated, complete }
    }
}
