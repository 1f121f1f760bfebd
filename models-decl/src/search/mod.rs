//! Lists the consistent execution graphs of a program, each exactly once, with no table of the
//! graphs seen so far.
//!
//! For models with a modification order this is the algorithm of Kokologiannakis, Marmanis,
//! Gladstein and Vafeiadis (POPL 2022): see `revisit`. For the others see `postpone`. Both build
//! graphs one event at a time (`events`), keep happens-before in vector clocks, and cut a thread
//! off when it has come round a spin loop.

mod branches;
mod clocks;
mod consistency;
mod events;
mod goals;
mod partial;
mod plan;
mod postpone;
mod results;
mod revisit;
mod seq_cst;
mod spins;
mod workers;

use acquit_lang::{Program, Value};
use acquit_lts::{Budget, Complete, Run, Stop};

use crate::Model;
pub use plan::Explorer;
use plan::Plan;
pub use results::{Found, Hang, Listing, Tally};
use results::{Goal, Harvest};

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

    /// What a search gathers, and whether it has covered every graph.
    fn harvest(self, goal: Goal<'_>, budget: &Budget) -> Result<(Harvest, Result<Complete, Stop>), Stop> {
        let plan = Plan::new(self, goal, budget);
        let harvest = workers::run(&plan, self.jobs, budget)?;
        let complete = match plan.interpreter.complete() {
            Err(stop @ Stop::Growth(_)) if harvest.witness.is_none() => return Err(stop),
            Ok(_) if harvest.truncated || harvest.witness.is_some() => Err(Stop::Inexact),
            complete => complete,
        };
        Ok((harvest, complete))
    }

    fn find<T>(self, goal: Goal<'_>, budget: &Budget, convert: fn(Hang) -> T) -> Result<Found<T>, Stop> {
        let (harvest, complete) = self.harvest(goal, budget)?;
        Ok(harvest.found(complete, convert))
    }

    /// Counts the executions that end in each state.
    pub fn outcomes(self, budget: &Budget) -> Result<Listing, Stop> {
        let (harvest, complete) = self.harvest(Goal::Outcomes, budget)?;
        Ok(Listing {
            outcomes: harvest.outcomes.into_iter().collect(),
            cut_off: harvest.truncated,
            faulty: harvest.faulty,
            complete: complete.ok(),
        })
    }

    /// Looks for a violation. As counts do not matter here, it tries only one order of twin
    /// threads, and makes no choice that nothing can observe.
    pub fn find_violation(self, budget: &Budget) -> Result<Found<Run>, Stop> {
        self.find(Goal::Violation, budget, |hang| hang.run)
    }

    /// Looks for an execution with a fair endless extension, in which no `assume` or `assert`
    /// fails (*Making Weak Memory Models Fair*, Theorem 5.3 and its converse).
    pub fn find_hang(self, budget: &Budget) -> Result<Found<Hang>, Stop> {
        self.find(Goal::Hang, budget, |hang| hang)
    }

    /// Looks for a complete execution whose final state is `wanted`.
    pub fn find_outcome(self, wanted: &(dyn Fn(&[Value]) -> bool + Sync), budget: &Budget) -> Result<Found<Run>, Stop> {
        self.find(Goal::Outcome(wanted), budget, |hang| hang.run)
    }

    /// Looks for a run that is `wanted`, among those that cannot be extended. A spin loop may fail
    /// `spins` times in a row. What is wanted of a run must hold of its extensions too.
    pub fn find_run(
        self,
        spins: u32,
        wanted: &(dyn Fn(&Run) -> bool + Sync),
        budget: &Budget,
    ) -> Result<Found<Run>, Stop> {
        self.find(Goal::Run { spins, wanted }, budget, |hang| hang.run)
    }
}

#[cfg(test)]
mod tests {
    use acquit_random::Theme;

    use super::*;
    use crate::description::BeyondCoherence;

    /// Programs of this size are too large for brute force, but not for the axioms at each step.
    #[test]
    fn psc_on_clocks_allows_the_graphs_that_the_axioms_do() {
        let cases = std::env::var("PROPTEST_CASES").map_or(400, |cases| cases.parse().unwrap());
        let mut forbidden = 0;
        for seed in 0..cases {
            let text = acquit_random::text(Theme::SeqCst, seed);
            let (program, budget) = (acquit_random::program(&text, 1), Budget::unlimited());
            let graphs = |check| {
                let mut plan = Plan::new(Explorer::new(&program, Model::Cpp20), Goal::Outcomes, &budget);
                plan.beyond_coherence = check;
                workers::run(&plan, 1, &budget).unwrap().graphs
            };
            let right = graphs(BeyondCoherence::Axioms);
            assert_eq!(graphs(BeyondCoherence::SeqCstOrder), right, "{text}");
            forbidden += u64::from(graphs(BeyondCoherence::Nothing) > right);
        }
        assert!(forbidden > cases / 30, "psc mattered in only {forbidden} programs");
    }
}
