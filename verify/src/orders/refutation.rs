//! A run that breaks one assignment of orders, tried against others.
//!
//! Orders have no say in which steps a thread takes for the values that it reads. So the same run,
//! with other orders on its steps, breaks every assignment under which the model still allows it and,
//! if it had a race, it still has one. That takes one look at the axioms, and no search.

use acquit_graphs::Relations;
use acquit_lang::Order;
use acquit_lts::{Budget, Label, Run, Stop};
use acquit_models_decl::Execution;
use ahash::AHashMap;

use super::slots::{Assignment, Slots, Versions};
use crate::{Problem, Witness, liveness};

/// The axioms take cubic time, so a longer run is not tried against other orders.
const MOST_STEPS: usize = 512;

pub(super) struct Refutation {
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
    /// The `versions` have the orders `found_for`, and the witness is a run of one of them.
    pub(super) fn new(slots: &Slots<'_>, found_for: Assignment, versions: &Versions, witness: Witness) -> Self {
        let (run, program, slots) = (&witness.run, versions.of(&witness), slots.of_steps(versions, &witness));
        let needs_race = run.steps.len() <= MOST_STEPS && !matches!(witness.problem, Problem::Endless { .. }) && {
            let graph = Execution::of(run, program, witness.model).graph;
            !witness.model.data_races(&Relations::of(&graph)).is_empty()
        };
        Self { witness, found_for, slots, needs_race, known: AHashMap::new() }
    }

    /// Whether the run breaks the program with these orders too. Those that `versions` have do not matter.
    pub(super) fn rules_out(&mut self, versions: &Versions, orders: &Assignment) -> bool {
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
        let execution = Execution::of(&self.run_with(orders), versions.of(&self.witness), model);
        let g = Relations::of(&execution.graph);
        let survives = model.check_relations(&g).is_ok() && !(self.needs_race && model.data_races(&g).is_empty());
        self.known.insert(key, survives);
        survives
    }

    /// The run as a witness against `versions`, which have these orders, checked like any other.
    pub(super) fn against(&self, versions: &Versions, orders: &Assignment) -> Result<Option<Witness>, Stop> {
        let (run, program) = (self.run_with(orders), versions.of(&self.witness));
        let witness = match self.witness.problem {
            Problem::Endless { .. } => liveness::same_lasso(program, &self.witness, &run)?,
            // Shrinking is brief, and a witness is wanted even if the search has run out of time.
            _ => Witness::of_violation(program, self.witness.model, &run, &Budget::unlimited().with_steps(20_000))?,
        };
        Ok(witness.map(Witness::folded))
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
