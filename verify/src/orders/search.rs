//! Goes down from orders that are proved to the weakest that are.
//!
//! Bugs are found sooner than proofs. So each round goes as far down as the runs found so far allow,
//! which takes no search, and asks about that assignment alone. A counterexample joins those runs. A
//! proof ends the search, because every step further down is ruled out already. Only where the answer
//! is unknown does it go down step by step, to find the step that cannot be proved.

use acquit_lts::Stop;

use super::judge::{Judge, Ruling};
use super::refutation::{Refutation, is_within};
use super::slots::{Assignment, Slots};
use super::{Evidence, Need};
use crate::{Doubt, Refusal, Verdict};

/// What a leap to the bottom of a descent is given, before it is taken step by step.
const LEAP_EFFORTS: &[Option<u64>] = &[Some(1), Some(8)];

enum Attempt {
    Proved,
    Refuted,
    Open(Doubt),
}

pub(super) struct Descent<'a> {
    slots: &'a Slots<'a>,
    judge: Judge<'a>,
    /// What a single step is given, before it is left open.
    efforts: &'a [Option<u64>],
    /// The weakest assignment that is proved so far.
    pub(super) proved: Assignment,
    refutations: Vec<Refutation>,
    /// The assignments that stayed unknown. Nothing below one is tried.
    open: Vec<(Assignment, Doubt)>,
}

impl<'a> Descent<'a> {
    pub(super) fn new(slots: &'a Slots<'a>, judge: Judge<'a>, efforts: &'a [Option<u64>], proved: Assignment) -> Self {
        Self { slots, judge, efforts, proved, refutations: Vec::new(), open: Vec::new() }
    }

    /// Goes on until no step down is left, or no time.
    ///
    /// It ends, since each round either lowers `proved` or rules out an assignment that was not.
    pub(super) fn run(&mut self) -> Result<(), Refusal> {
        while self.judge.budget.check().is_ok() {
            let way = self.way_down();
            let Some(bottom) = way.last() else { break };
            if !matches!(self.attempt(bottom, LEAP_EFFORTS)?, Attempt::Open(_)) {
                continue;
            }
            for step in way {
                match self.attempt(&step, self.efforts)? {
                    Attempt::Proved => {}
                    Attempt::Refuted => break,
                    Attempt::Open(doubt) => {
                        self.open.push((step, doubt));
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Asks about an assignment, and learns from the answer.
    fn attempt(&mut self, orders: &Assignment, efforts: &[Option<u64>]) -> Result<Attempt, Refusal> {
        let Ruling { answer, program } = self.judge.ask(&|program| self.slots.apply(program, orders), efforts)?;
        Ok(match answer.verdict {
            Verdict::Holds(_) => {
                self.proved = orders.clone();
                Attempt::Proved
            }
            Verdict::Fails(witness) => {
                self.refutations.push(Refutation::new(self.slots, program, orders.clone(), *witness));
                Attempt::Refuted
            }
            Verdict::Unknown(doubt) => Attempt::Open(doubt),
        })
    }

    /// Single steps down from `proved`, for as long as there is one that nothing rules out.
    ///
    /// If the program had to be strengthened, what can go back to its old order does so first. Then
    /// `seq_cst` and fences go, which cost most, before any access drops an acquire or a release and
    /// comes to lean on them. Within each of these stages the slots take turns.
    fn way_down(&mut self) -> Vec<Assignment> {
        let (mut way, mut orders) = (Vec::new(), self.proved.clone());
        let usual = self.slots.usual();
        for floor in [Some(&self.slots.original), Some(&usual), None] {
            // A slot that cannot move now cannot once others are weaker.
            let mut moving: Vec<_> = (0..orders.len()).collect();
            while !moving.is_empty() {
                moving.retain(|&slot| {
                    let mut steps = self.slots.steps_down(&orders, slot).into_iter();
                    let is_allowed = |step: &Assignment| floor.is_none_or(|floor| step[slot].is_at_least(floor[slot]));
                    let Some(step) = steps.find(|step| is_allowed(step) && !self.is_ruled_out(step)) else {
                        return false;
                    };
                    orders = step.clone();
                    way.push(step);
                    true
                });
            }
        }
        way
    }

    fn is_ruled_out(&mut self, orders: &Assignment) -> bool {
        self.open.iter().any(|(open, _)| is_within(orders, open))
            || self.refutations.iter_mut().any(|refutation| refutation.rules_out(orders))
    }

    /// What stands against each step down from `proved`.
    pub(super) fn needs(&mut self) -> Vec<Need> {
        let mut needs = Vec::new();
        for slot in 0..self.proved.len() {
            for weaker in self.slots.steps_down(&self.proved, slot) {
                let step = self.slots.reordering(slot, &self.proved, &weaker);
                needs.push(Need { step, evidence: self.evidence(&weaker) });
            }
        }
        needs
    }

    fn evidence(&mut self, orders: &Assignment) -> Evidence {
        let mut witnesses = Vec::new();
        for refutation in &mut self.refutations {
            if refutation.rules_out(orders) {
                witnesses.extend(refutation.against(orders).ok().flatten());
            }
        }
        if let Some((program, witness)) = witnesses.into_iter().min_by_key(|(_, witness)| witness.steps.len()) {
            return Evidence::Breaks(Box::new(program), Box::new(witness));
        }
        let open = self.open.iter().find(|(open, _)| is_within(orders, open)).map(|(_, doubt)| doubt.clone());
        Evidence::Open(open.unwrap_or_else(|| {
            let lost = || Stop::Defect("a run that ruled out an order is no witness against it".to_owned());
            self.judge.budget.check().err().unwrap_or_else(lost).into()
        }))
    }
}
