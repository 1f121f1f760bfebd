//! Puts one question to one lossy machine.

use std::collections::BTreeMap;

use acquit_lang::Value;
use acquit_lts::{Budget, Closed, Complete, Run, Stop, Threads};
use acquit_models_op::Causal;
use acquit_wsts::{Guide, Outcome};

use crate::backward::{Backward, Domain};
use crate::bad::Bad;
use crate::coherence::Coherence;
use crate::load_buffers::LoadBuffers;
use crate::potentials::Potentials;
use crate::samples::{Hit, Samples};
use crate::space::{Fences, Space};
use crate::{PairInvariant, explain};

/// The lossy machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Machine {
    /// loSRA.
    Sra,
    /// loLRA.
    Lra,
    /// loWRA.
    Wra,
    /// Load buffers, for total store order.
    Tso,
    /// Lists of messages, for strong coherence. Its threads must be
    /// [without synchronisation](Threads::without_synchronisation).
    StrongCoh,
}

/// The states that are asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// Those with a [`Violation`](acquit_lts::Violation).
    Violation,
    /// Those too in which a store of a `shared` location is about to race with another write. Only
    /// [`Machine::Sra`] can tell them.
    ViolationOrWriteRace,
    /// Those in which every unfinished thread spins on the latest writes. Not for [`Machine::Lra`]
    /// or [`Machine::Wra`], which have no latest write.
    Hang,
}

/// How to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The papers' backward search.
    Plain,
    /// Backward search that guesses lemmas from samples.
    Guided,
    /// Samples, and then the pair invariant, for violations under [`Machine::Sra`]. It is quick
    /// where `Guided` is slow, but can end [`Decision::Open`].
    Invariant,
}

/// What a proof consists of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The pair invariant, with this many states.
    PairInvariant(usize),
    /// This many lemmas, which have passed [`acquit_wsts::check`].
    Lemmas(usize),
}

/// Why no state of a goal is reachable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// What it consists of.
    pub method: Method,
    /// Whether it also shows that no two writes race.
    pub write_race_free: bool,
    /// The lemmas in words, if they were asked for.
    pub lemmas: Vec<String>,
    /// The evidence that no thread was cut short. Those that could be lie beyond the closure, which
    /// is among what is shown unreachable.
    pub complete: Complete,
}

/// The answer to a [`Query`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// No run of any length reaches the goal.
    Unreachable(Proof),
    /// This run does.
    Reachable(Run),
    /// The pair invariant is too coarse to tell.
    Open,
}

/// A question of reachability.
#[derive(Clone, Copy, Debug)]
pub struct Query {
    machine: Machine,
    goal: Goal,
    strategy: Strategy,
    explained: bool,
}

/// Final states, each with a run that ends in it.
type Ends = BTreeMap<Vec<Value>, Run>;

impl Machine {
    /// Every final state of threads that may loop for as long as they like, with a run to each.
    ///
    /// # Errors
    ///
    /// As [`Query::decide`].
    pub fn outcomes(self, threads: &mut Threads<'_>, budget: &Budget) -> Result<BTreeMap<Vec<Value>, Run>, Stop> {
        let (query, program, mut known) =
            (Query::new(self, Goal::Violation, Strategy::Guided), threads.program(), Ends::new());
        while let Decision::Reachable(run) = query.decide_for(Some(&known), threads, budget)? {
            let locals = threads.follow(&run)?;
            let state = threads.observe(&locals, |location| run.final_value(program, location));
            if known.insert(state, run).is_some() {
                return Err(Stop::Defect("backward search found a final state twice".to_owned()));
            }
        }
        Ok(known)
    }
}

/// The samples taken before the pair invariant is tried, and before the backward search starts.
const FIRST_SAMPLES: usize = 2_000;
const GUIDING_SAMPLES: usize = 60_000;

impl Query {
    /// A query.
    pub fn new(machine: Machine, goal: Goal, strategy: Strategy) -> Self {
        Self { machine, goal, strategy, explained: false }
    }

    /// Asks for the lemmas of a proof in words.
    #[must_use]
    pub fn explained(self, explained: bool) -> Self {
        Self { explained, ..self }
    }

    /// Decides the query, starting from the values and local states that `threads` have met.
    ///
    /// # Errors
    ///
    /// If the budget ends, or a variable seems to grow without end.
    pub fn decide(self, threads: &mut Threads<'_>, budget: &Budget) -> Result<Decision, Stop> {
        self.decide_for(None, threads, budget)
    }

    /// Decides the goal, or else whether there is a final state beside the `known` ones.
    fn decide_for(self, known: Option<&Ends>, threads: &mut Threads<'_>, budget: &Budget) -> Result<Decision, Stop> {
        let fences = match self.machine {
            Machine::Tso => Fences::Kept,
            Machine::StrongCoh => Fences::Ignored,
            _ => Fences::Updates,
        };
        let mut slack = 8;
        loop {
            let space = Space::new(Closed::new(threads, slack, budget)?, fences);
            let answer = match self.machine {
                Machine::Sra => self.decide_within(Potentials::new(&space, Causal::Sra), known, budget),
                Machine::Lra => self.decide_within(Potentials::new(&space, Causal::Lra), known, budget),
                Machine::Wra => self.decide_within(Potentials::new(&space, Causal::Wra), known, budget),
                Machine::Tso => self.decide_within(LoadBuffers(&space), known, budget),
                Machine::StrongCoh => self.decide_within(Coherence(&space), known, budget),
            };
            match answer? {
                Answer::Decided(decision) => return Ok(decision),
                Answer::Beyond(run) => {
                    threads.follow(&run)?;
                    // A closure never takes in what is cut short, however large it is made.
                    threads.interpreter().complete()?;
                }
            }
            slack *= 2;
        }
    }

    fn decide_within<D: Domain>(self, domain: D, known: Option<&Ends>, budget: &Budget) -> Result<Answer, Stop> {
        let system = Backward(domain);
        let (domain, space) = (&system.0, system.0.space());
        let mut bad = Bad::new(domain, budget.meter("backward search", "bad configurations"))?;
        match (known, self.goal) {
            (Some(known), _) => bad.ends(&|state| !known.contains_key(state))?,
            (None, Goal::Violation) => bad.violations()?,
            (None, Goal::ViolationOrWriteRace) => bad.violations().and_then(|()| bad.write_races())?,
            (None, Goal::Hang) => bad.hangs()?,
        }
        let bad = bad.configs;
        let mut threads = space.closed.threads.clone();
        let mut samples = Samples::new(
            domain,
            &mut threads,
            self.strategy != Strategy::Plain,
            known.is_none() && self.goal != Goal::Hang,
        )?;
        let found = |samples: &Samples<'_, '_, D>, sample: Option<usize>| match (samples.hit, sample) {
            (Some(Hit::Beyond(sample)), _) => Some(Answer::Beyond(samples.run_to(sample))),
            (Some(Hit::Violation(sample)), _) | (None, Some(sample)) => {
                Some(Answer::Decided(Decision::Reachable(samples.run_to(sample))))
            }
            (None, None) => None,
        };
        let mut meter = budget.meter("sampling", "samples");
        if self.strategy != Strategy::Plain {
            samples
                .explore(if self.strategy == Strategy::Guided { GUIDING_SAMPLES } else { FIRST_SAMPLES }, &mut meter)?;
            let sample = bad.iter().filter_map(|config| samples.find(config)).min();
            if let Some(answer) = found(&samples, sample) {
                return Ok(answer);
            }
        }
        if self.strategy == Strategy::Invariant {
            return self.by_invariant(space, budget).map(Answer::Decided);
        }

        let mut meter = budget.meter("backward search", "lemmas");
        let lemmas = match acquit_wsts::search(&system, &mut samples, &bad, |lemmas| meter.tick_slowly(lemmas)) {
            Outcome::Unreachable(lemmas) => lemmas,
            Outcome::Reachable(sample) => return found(&samples, Some(sample)).ok_or(Stop::Effort),
            Outcome::Stopped(stop) => return Err(stop),
        };
        acquit_wsts::check(&system, &bad, &lemmas).map_err(|flaw| Stop::Defect(flaw.to_string()))?;
        Ok(Answer::Decided(Decision::Unreachable(Proof {
            method: Method::Lemmas(lemmas.len()),
            write_race_free: self.goal == Goal::ViolationOrWriteRace,
            lemmas: lemmas.iter().filter(|_| self.explained).map(|lemma| explain::lemma(domain, lemma)).collect(),
            complete: space.closed.threads.interpreter().complete()?,
        })))
    }

    fn by_invariant(self, space: &Space<'_>, budget: &Budget) -> Result<Decision, Stop> {
        for split in [false, true].into_iter().filter(|_| self.machine == Machine::Sra && self.goal != Goal::Hang) {
            let PairInvariant { safe, write_race_free, states } = PairInvariant::within(space, split, budget, |_| {})?;
            if safe && (write_race_free || self.goal == Goal::Violation) {
                return Ok(Decision::Unreachable(Proof {
                    method: Method::PairInvariant(states),
                    write_race_free,
                    lemmas: Vec::new(),
                    complete: space.closed.threads.interpreter().complete()?,
                }));
            }
        }
        Ok(Decision::Open)
    }
}

enum Answer {
    Decided(Decision),
    /// This run leaves the values and local states that were thought enough.
    Beyond(Run),
}
