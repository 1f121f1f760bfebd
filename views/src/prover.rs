//! Tries ever finer abstractions, until one gives a proof or an alarm turns out to be real.

use acquit_counters::Counters;
use acquit_lang::{Program, Value};
use acquit_lts::{Budget, Complete, Focus, Growing, Interpreter, Starvation, Stop, Threads};

use crate::fixpoint::Fixpoint;
use crate::layout::{Layout, MOST_THREADS};
use crate::successors::Break;
use crate::system::System;
use crate::{Alarm, Model, Precision, Schedule, Snapshot};

/// An invariant that excludes what was asked about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    /// The number of its abstract states.
    pub states: usize,
    /// How fine it had to be.
    pub precision: Precision,
    /// The counters that it takes never to wrap round.
    pub counters: Vec<String>,
    /// The evidence that no thread was cut short.
    pub complete: Complete,
}

/// What the prover comes to.
#[derive(Clone, Debug)]
pub enum Outcome<T> {
    /// The property holds.
    Proved(Proof),
    /// The caller has made this of an alarm.
    Confirmed(T),
    /// Even the finest abstraction has this alarm, or if there is none, has too many kinds or threads.
    Open(Option<Alarm>),
}

/// The prover for one program under one model.
#[derive(Clone, Copy)]
pub struct Prover<'p> {
    program: &'p Program,
    model: Model,
    schedule: Schedule,
    precisions: [Precision; 2],
    reduces: bool,
}

/// What an invariant is wanted for.
#[derive(Clone, Copy)]
enum Goal<'a> {
    Safety,
    Liveness(Starvation),
    Containing(&'a [Snapshot]),
}

/// One abstraction.
#[derive(Clone)]
struct Attempt {
    precision: Precision,
    /// Whether a summary is dropped if another contains it.
    subsumes: bool,
    counters: Counters,
    /// How much wider than necessary the windows of counters are.
    slack: Value,
    /// The room for elements in a set, in words, and for kinds in a view.
    words: usize,
    kinds: usize,
}

impl Attempt {
    fn proof(&self, states: usize, complete: Complete) -> Proof {
        Proof { states, precision: self.precision, counters: self.counters.names(), complete }
    }
}

/// How one attempt ends, unless the budget does.
enum End {
    Closed {
        states: usize,
        complete: Complete,
    },
    Alarm(Alarm),
    /// The position of a snapshot that the invariant lacks.
    Lacks(usize),
    Crowded,
    Overflow,
}

const MOST_WORDS: usize = 16;
/// With rows, a summary grows with the square of the kinds.
const MOST_ROWS: usize = 256;
/// With pairs, it grows with the cube of the locations. This is the most words for those.
const MOST_PAIRS: usize = 4096;
/// Without subsumption only a small program has an invariant of any reasonable size.
const STEPS_WITHOUT_SUBSUMPTION: u64 = 200_000;

impl<'p> Prover<'p> {
    /// A prover that tries every precision, with early reads.
    pub fn new(program: &'p Program, model: Model) -> Self {
        Self {
            program,
            model,
            schedule: Schedule::EarlyReads,
            precisions: [Precision::Sets, Precision::Paths],
            reduces: true,
        }
    }

    /// Tries only the precisions from the first to the second.
    #[must_use]
    pub fn precisions(self, coarsest: Precision, finest: Precision) -> Self {
        Self { precisions: [coarsest, finest], ..self }
    }

    /// Uses this schedule for safety. Liveness always has early reads, since a read that waits for a
    /// write may wait for ever. So has sc, which has no stale writes for a late read to take.
    #[must_use]
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule: if self.model == Model::Sc { Schedule::EarlyReads } else { schedule }, ..self }
    }

    /// Keeps failed spins, makes a hop of every single step, and lets any thread move after each. This
    /// is only slower.
    #[must_use]
    pub fn unreduced(self) -> Self {
        Self { reduces: false, ..self }
    }

    /// Tries to show that no run has a violation. Each alarm on the way is given to `confirm`, which
    /// ends the search if it makes anything of it.
    ///
    /// # Errors
    ///
    /// If the budget ends, a thread is cut short, or a variable that is no counter seems to grow without end.
    pub fn prove_safe<T>(self, budget: &Budget, confirm: impl FnMut(&Alarm) -> Option<T>) -> Result<Outcome<T>, Stop> {
        self.refine(Goal::Safety, budget, confirm)
    }

    /// Tries to show that no run has a race, and that no fair run is endless in the way that
    /// `starvation` says. Runs in which a thread goes wrong or is blocked are discarded.
    ///
    /// # Errors
    ///
    /// As [`Self::prove_safe`].
    pub fn prove_live<T>(
        self,
        starvation: Starvation,
        budget: &Budget,
        confirm: impl FnMut(&Alarm) -> Option<T>,
    ) -> Result<Outcome<T>, Stop> {
        self.schedule(Schedule::EarlyReads).refine(Goal::Liveness(starvation), budget, confirm)
    }

    /// For tests: the position of the first snapshot that the unreduced invariant at the coarsest
    /// precision lacks. There is no answer if there is no invariant, because the program may race.
    ///
    /// # Errors
    ///
    /// As [`Self::prove_safe`].
    pub fn first_missing(self, snapshots: &[Snapshot], budget: &Budget) -> Result<Option<Option<usize>>, Stop> {
        let mut attempt = self.first_attempt(Counters::default());
        Ok(match self.unreduced().with_room(&mut attempt, Goal::Containing(snapshots), budget)? {
            End::Closed { .. } => Some(None),
            End::Lacks(position) => Some(Some(position)),
            End::Alarm(_) | End::Crowded | End::Overflow => None,
        })
    }

    fn first_attempt(self, counters: Counters) -> Attempt {
        Attempt { precision: self.precisions[0], subsumes: true, counters, slack: 0, words: 1, kinds: 8 }
    }

    fn refine<T>(
        self,
        goal: Goal<'_>,
        budget: &Budget,
        mut confirm: impl FnMut(&Alarm) -> Option<T>,
    ) -> Result<Outcome<T>, Stop> {
        if self.program.threads.len() > MOST_THREADS {
            return Ok(Outcome::Open(None));
        }
        let interpreter = Interpreter::within(self.program, Focus::Violations, &budget.approximating());
        let all = Counters::of(&interpreter);
        let (mut attempt, mut last_alarm) = (self.first_attempt(all.running(&interpreter)), None);
        // A counter that random runs did not move much shows itself by crowding the sets, or by growing.
        let mut all = Some(all).filter(|all| all.families().len() > attempt.counters.families().len());
        loop {
            let end = match self.with_room(&mut attempt, goal, budget) {
                Err(Stop::Growth(growth)) if matches!(growth.what, Growing::Variable(_)) && all.is_some() => {
                    End::Crowded
                }
                // A finer abstraction may not come to the cut-off. If there is none, the reason stands.
                Err(stop @ Stop::Cutoff(_)) if self.program.native.is_some() && budget.check().is_ok() => {
                    attempt.precision = self.finer_than(attempt.precision).ok_or(stop)?;
                    continue;
                }
                end => end?,
            };
            match end {
                End::Closed { states, complete } => return Ok(Outcome::Proved(attempt.proof(states, complete))),
                End::Alarm(alarm) => {
                    if let Some(found) = confirm(&alarm) {
                        return Ok(Outcome::Confirmed(found));
                    }
                    last_alarm = Some(alarm);
                    match self.finer_than(attempt.precision) {
                        Some(finer) => attempt.precision = finer,
                        None if attempt.slack == 0 && !attempt.counters.families().is_empty() => attempt.slack = 3,
                        None => {
                            let proof = self.without_subsumption(attempt, goal, budget)?;
                            return Ok(proof.map_or(Outcome::Open(last_alarm), Outcome::Proved));
                        }
                    }
                }
                End::Crowded => match all.take() {
                    Some(all) => attempt = self.first_attempt(all),
                    None => return Ok(Outcome::Open(last_alarm)),
                },
                // The counters are near the end of their range, so they must be taken as they are.
                End::Overflow => (attempt, all) = (self.first_attempt(Counters::default()), None),
                End::Lacks(_) => unreachable!("there are no snapshots"),
            }
        }
    }

    /// The last resort for liveness. A hop that ends within a larger summary gives back stale writes that its
    /// thread has passed, and that can close a cycle which no run has. So this keeps every summary apart.
    fn without_subsumption(self, attempt: Attempt, goal: Goal<'_>, budget: &Budget) -> Result<Option<Proof>, Stop> {
        if !matches!(goal, Goal::Liveness(_)) || attempt.precision != Precision::Paths {
            return Ok(None);
        }
        let mut attempt = Attempt { subsumes: false, ..attempt };
        match self.with_room(&mut attempt, goal, &budget.with_steps(STEPS_WITHOUT_SUBSUMPTION)) {
            Ok(End::Closed { states, complete }) => Ok(Some(attempt.proof(states, complete))),
            Ok(_) => Ok(None),
            // If it is the caller's steps that have run out, a longer turn may yet succeed.
            Err(Stop::Effort) => budget.meter("invariant of views", "states").tick(0).map(|()| None),
            Err(stop) => Err(stop),
        }
    }

    /// The next precision that is worth trying.
    fn finer_than(self, precision: Precision) -> Option<Precision> {
        // Pairs make NEEDLESS sharper, which does little where reads are late.
        let pairs_pay = || {
            let words = Layout::new(self.program, &Counters::default(), self.model, self.schedule, Precision::Pairs, 0)
                .reach_words();
            self.schedule == Schedule::EarlyReads && (1..=MOST_PAIRS).contains(&words)
        };
        let mut finer =
            Precision::ALL.iter().copied().filter(|&finer| precision < finer && finer <= self.precisions[1]);
        finer.find(|&finer| finer != Precision::Pairs || pairs_pay())
    }

    /// Makes an attempt, again with larger sets for as long as they are too small.
    fn with_room(self, attempt: &mut Attempt, goal: Goal<'_>, budget: &Budget) -> Result<End, Stop> {
        loop {
            let mut used = [0; 2];
            let end = match attempt.words {
                1 => self.attempt::<1>(attempt, goal, budget, &mut used),
                2 => self.attempt::<2>(attempt, goal, budget, &mut used),
                4 => self.attempt::<4>(attempt, goal, budget, &mut used),
                _ => self.attempt::<MOST_WORDS>(attempt, goal, budget, &mut used),
            }?;
            let [kinds, elements] = used;
            let are_rows_full = attempt.precision.has_rows() && kinds == attempt.kinds;
            attempt.kinds = attempt.kinds.max(kinds.next_multiple_of(4));
            match end {
                End::Crowded if elements == 64 * attempt.words && attempt.words < MOST_WORDS => {
                    attempt.words = if attempt.words < 4 { 2 * attempt.words } else { MOST_WORDS };
                }
                End::Crowded if are_rows_full && kinds < MOST_ROWS => attempt.kinds += kinds / 2,
                end => return Ok(end),
            }
        }
    }

    /// `used` receives the numbers of kinds and of all elements.
    fn attempt<const W: usize>(
        self,
        attempt: &Attempt,
        goal: Goal<'_>,
        budget: &Budget,
        used: &mut [usize; 2],
    ) -> Result<End, Stop> {
        let Attempt { precision, ref counters, slack, kinds, .. } = *attempt;
        if precision.has_rows() && kinds > 2 * MOST_ROWS {
            return Ok(End::Crowded);
        }
        // The places of counters are finitely many, but can be more than the program's constants suggest.
        let mut limits = budget.limits();
        limits.values += 400 * counters.families().len();
        let threads = Threads::within(self.program, Focus::Violations, &budget.with_limits(limits).approximating());
        let layout = Layout::new(self.program, counters, self.model, self.schedule, precision, kinds);
        let system = System::<W>::new(threads, layout, (counters, slack), matches!(goal, Goal::Safety), self.reduces);
        let (mut fixpoint, mut meter) =
            (Fixpoint::new(system, precision, attempt.subsumes), budget.meter("invariant of views", "states"));
        let objection = fixpoint.run(&mut meter).and_then(|mut state| match goal {
            Goal::Safety => Ok(None),
            Goal::Liveness(starvation) => Ok(fixpoint.fair_cycle(&mut state, starvation, &mut meter)?.map(End::Alarm)),
            Goal::Containing(snapshots) => {
                for (position, snapshot) in snapshots.iter().enumerate() {
                    if !fixpoint.contains(snapshot, &mut state)? {
                        return Ok(Some(End::Lacks(position)));
                    }
                }
                Ok(None)
            }
        });
        let elements = &fixpoint.system.memory.elements;
        *used = [elements.kinds.len(), elements.len()];
        Ok(match objection {
            Ok(Some(end)) => end,
            Ok(None) => End::Closed {
                states: fixpoint.table.standing().count(),
                complete: fixpoint.system.threads.interpreter().complete()?,
            },
            Err(Break::Alarm(trouble, hop)) => End::Alarm(fixpoint.alarm(trouble, hop)),
            Err(Break::Crowded) => End::Crowded,
            Err(Break::Overflow) => End::Overflow,
            Err(Break::Stopped(stop)) => return Err(*stop),
        })
    }
}
