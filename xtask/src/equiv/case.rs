//! A sketch, with all that is worked out about it once for several checks.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use acquit_lang::{Program, Subject, Value};
use acquit_lossy::Machine;
use acquit_lts::{Budget, Focus, Threads};
use acquit_models_decl::{Explorer, Model};

use super::candidates::{self, Candidate};
use super::sketch::Sketch;

pub(super) type States = BTreeSet<Vec<Value>>;

/// A sketch, with what several checks need of it.
pub(super) struct Case {
    pub(super) sketch: Sketch,
    /// Its final states have only registers.
    pub(super) plain: Program,
    /// Its final states have the shared locations too.
    pub(super) full: Program,
    candidates: OnceCell<Option<Vec<Candidate>>>,
    states: BTreeMap<Model, OnceCell<States>>,
}

impl Case {
    pub(super) fn of(sketch: &Sketch) -> Self {
        let (plain, mut full) = (sketch.program(""), sketch.program(""));
        full.observe_all_locations();
        Self {
            sketch: sketch.clone(),
            plain,
            full,
            candidates: OnceCell::new(),
            states: Model::ALL.iter().map(|&model| (model, OnceCell::new())).collect(),
        }
    }

    /// One of some things, so that a costly check takes its turn at each. The text decides which.
    pub(super) fn one_of<T: Copy>(&self, things: &[T], salt: usize) -> T {
        let hash =
            self.plain.source.text().bytes().fold(salt, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
        things[(hash.wrapping_mul(0x9e37_79b9) >> 16) % things.len()]
    }

    /// The program with all that a model can observe.
    pub(super) fn program(&self, model: Model) -> &Program {
        if model.has_modification_order() { &self.full } else { &self.plain }
    }

    /// A full final state, as a model sees it.
    pub(super) fn seen_by(&self, model: Model, state: &[Value]) -> Vec<Value> {
        state[..self.program(model).observables.len()].to_vec()
    }

    /// Every complete execution, consistent or not, unless there are too many.
    pub(super) fn candidates(&self) -> Option<&[Candidate]> {
        self.candidates.get_or_init(|| (!self.sketch.endless).then(|| candidates::all(&self.full)).flatten()).as_deref()
    }

    /// The final states by the graph search, or by backward search where the graphs have no end.
    pub(super) fn states(&self, model: Model) -> &States {
        self.states[&model].get_or_init(|| match model {
            Model::Lra | Model::Wra if self.sketch.spins_writing() => {
                let machine = if model == Model::Lra { Machine::Lra } else { Machine::Wra };
                let ends = machine.outcomes(&mut Threads::new(&self.plain, Focus::Outcomes), &Budget::unlimited());
                ends.unwrap_or_else(|stop| panic!("backward search stops under {model}: {stop}")).into_keys().collect()
            }
            _ => states(self.program(model), model),
        })
    }

    /// The program that forbids one final state, or the registers' part of one.
    pub(super) fn forbidding(&self, state: &[Value]) -> Program {
        let atoms: Vec<_> = self
            .full
            .observables
            .iter()
            .zip(state)
            .map(|(observable, value)| format!("{} == {value}", observable.name))
            .collect();
        self.sketch.program(&format!("forbid {};", if atoms.is_empty() { "1".to_owned() } else { atoms.join(" && ") }))
    }

    pub(super) fn describe(&self, state: &[Value]) -> String {
        let name = |observable: &acquit_lang::Observable| {
            format!(
                "{}{}",
                if matches!(observable.subject, Subject::Location(_)) { "final " } else { "" },
                observable.name
            )
        };
        self.full
            .observables
            .iter()
            .zip(state)
            .map(|(observable, value)| format!("{} = {value}", name(observable)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Requires that two sets of final states are the same.
    pub(super) fn same(&self, what: impl fmt::Display, found: &States, expected: &States) -> Result<(), String> {
        let Some(state) = found.symmetric_difference(expected).next() else { return Ok(()) };
        Err(format!("{what} {} {}", if found.contains(state) { "adds" } else { "lacks" }, self.describe(state)))
    }
}

pub(super) fn states(program: &Program, model: Model) -> States {
    let listing = Explorer::new(program, model).outcomes(&Budget::unlimited());
    listing.unwrap_or_else(|stop| panic!("the graph search stops under {model}: {stop}")).outcomes.into_keys().collect()
}
