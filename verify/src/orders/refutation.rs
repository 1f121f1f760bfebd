//! A run that breaks one assignment of orders, tried against others.
//!
//! Orders have no say in which steps a thread takes for the values that it reads. So the same run,
//! with other orders on its steps, breaks every assignment under which the model still allows it and,
//! if it had a race, it still has one. That takes one look at the axioms, and no search.

use acquit_graphs::Relations;
use acquit_lang::{Op, Order, Program};
use acquit_lts::{Budget, Label, Run, Stop};
use acquit_models_decl::Execution;
use ahash::AHashMap;

use super::slots::{Assignment, Sites, Slots, reordered};
use crate::witness::Replay;
use crate::{Problem, Witness, liveness};

/// The axioms take cubic time, so a longer run is not tried against other orders.
const MOST_STEPS: usize = 512;

pub(super) struct Refutation {
    /// The program whose run it is, with the orders of its text, and where it has slots.
    program: Program,
    sites: Sites,
    witness: Witness,
    /// The assignment that it was found for.
    found_for: Assignment,
    /// The slot of each step of the run.
    slots: Vec<Option<usize>>,
    needs_race: bool,
    /// Whether it survives, by the orders of its steps.
    known: AHashMap<Vec<Order>, bool>,
}

/// Whether no slot of one assignment is stronger than that of another.
pub(super) fn is_within(weak: &Assignment, strong: &Assignment) -> bool {
    weak.iter().zip(strong).all(|(&weak, strong)| strong.is_at_least(weak))
}

impl Refutation {
    /// The witness is a run of `program` with the orders `found_for`.
    pub(super) fn new(slots: &Slots<'_>, program: Program, found_for: Assignment, witness: Witness) -> Self {
        let (run, sites) = (&witness.run, slots.sites_in(&program));
        let replay = Replay::of(&reordered(&program, &sites, &found_for), run).expect("a witness has been replayed");
        let steps = replay.sites.iter().zip(&run.steps).map(|(&site, step)| {
            let has_failed = matches!(program.instruction(site).op, Op::Cas { .. }) && step.label.written().is_none();
            Some(sites.get(&site)? + usize::from(has_failed))
        });
        let slots = steps.collect();
        let needs_race = run.steps.len() <= MOST_STEPS && !matches!(witness.problem, Problem::Endless { .. }) && {
            let graph = Execution::of(run, &program, witness.model).graph;
            !witness.model.data_races(&Relations::of(&graph)).is_empty()
        };
        Self { program, sites, witness, found_for, slots, needs_race, known: AHashMap::new() }
    }

    /// Whether the run breaks the program with these orders too.
    pub(super) fn rules_out(&mut self, orders: &Assignment) -> bool {
        // To weaken an order only takes edges out of happens-before and out of the order of seq_cst events.
        if is_within(orders, &self.found_for) {
            return true;
        } else if self.slots.len() > MOST_STEPS {
            return false;
        }
        let key: Vec<_> = self.slots.iter().flatten().map(|&slot| orders[slot]).collect();
        if let Some(&survives) = self.known.get(&key) {
            return survives;
        }
        let model = self.witness.model;
        let execution = Execution::of(&self.run_with(orders), &self.program, model);
        let g = Relations::of(&execution.graph);
        let survives = model.check_relations(&g).is_ok() && !(self.needs_race && model.data_races(&g).is_empty());
        self.known.insert(key, survives);
        survives
    }

    /// The program with these orders, and the run as a witness against it, checked like any other.
    pub(super) fn against(&self, orders: &Assignment) -> Result<Option<(Program, Witness)>, Stop> {
        let (run, program) = (self.run_with(orders), reordered(&self.program, &self.sites, orders));
        let witness = match self.witness.problem {
            Problem::Endless { .. } => liveness::same_lasso(&program, &self.witness, &run)?,
            // Shrinking is brief, and a witness is wanted even if the search has run out of time.
            _ => Witness::of_violation(&program, self.witness.model, &run, &Budget::unlimited().with_steps(20_000))?,
        };
        Ok(witness.map(|witness| (program, witness.folded())))
    }

    fn run_with(&self, orders: &Assignment) -> Run {
        let mut run = self.witness.run.clone();
        for (step, slot) in run.steps.iter_mut().zip(&self.slots) {
            if let (
                &Some(slot),
                Label::Read { order, .. }
                | Label::Write { order, .. }
                | Label::Update { order, .. }
                | Label::Fence(order),
            ) = (slot, &mut step.label)
            {
                *order = orders[slot];
            }
        }
        run
    }
}
