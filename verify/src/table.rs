//! The engines that each model has. A model without a row is refused, and gets none by default.

use acquit_lossy::{Goal, Strategy};
use acquit_models_op::{Against, Causal, ViewModel};
use acquit_views::Model as Abstract;

use crate::method::Method;
use crate::{Advice, Model, Refusal};

/// A machine of `acquit-models-op`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Machine {
    Sc,
    StoreBuffers,
    Views(ViewModel),
    Knowledge(Causal),
    Rc11,
    Cpp20,
}

/// What one model can be searched with.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) model: Model,
    /// The model that its machines are named after, which allows the same as it does.
    pub(crate) runs_as: Model,
    /// Whether they do so only for the program with a swap for each store.
    pub(crate) stores_as_swaps: bool,
    pub(crate) machine: Machine,
    /// The lossy machine that decides it.
    pub(crate) lossy: Option<acquit_lossy::Machine>,
    /// What a monitor watches for, to decide its robustness.
    pub(crate) monitor: Option<Against>,
    /// The abstraction of views that allows all that it does.
    pub(crate) views: Abstract,
    /// What else can settle safety, the cheapest first, besides its machine and the graph search.
    pub(crate) provers: &'static [Method],
}

const fn invariant(model: Model, goal: Goal) -> Method {
    Method::Lossy(model, goal, Strategy::Invariant)
}

const fn backward(model: Model, goal: Goal) -> Method {
    Method::Lossy(model, goal, Strategy::Guided)
}

const PLAIN: Goal = Goal::Violation;
/// Without races of writes, a proof under sra is one under ra, lra and wra.
const RACE_FREE: Goal = Goal::ViolationOrWriteRace;

/// A row with what every model has.
const fn row(model: Model, machine: Machine, views: Abstract) -> Row {
    Row { model, runs_as: model, stores_as_swaps: false, machine, views, lossy: None, monitor: None, provers: &[] }
}

const SRA: Row = Row {
    lossy: Some(acquit_lossy::Machine::Sra),
    monitor: Some(Against::Sra),
    provers: &[invariant(Model::Sra, PLAIN), Method::Monitor(Model::Sra), backward(Model::Sra, PLAIN)],
    ..row(Model::Sra, Machine::Views(ViewModel::Sra), Abstract::Sra)
};

const TABLE: &[Row] = &[
    row(Model::Sc, Machine::Sc, Abstract::Sc),
    Row {
        lossy: Some(acquit_lossy::Machine::Tso),
        monitor: Some(Against::Tso),
        provers: &[Method::Monitor(Model::Tso), invariant(Model::Sra, PLAIN), backward(Model::Tso, PLAIN)],
        ..row(Model::Tso, Machine::StoreBuffers, Abstract::Sra)
    },
    Row {
        model: Model::Psi,
        stores_as_swaps: true,
        provers: &[
            invariant(Model::Sra, PLAIN),
            Method::Monitor(Model::Sra),
            invariant(Model::Psi, PLAIN),
            backward(Model::Psi, PLAIN),
        ],
        ..SRA
    },
    SRA,
    Row { model: Model::Power, ..SRA },
    Row {
        monitor: Some(Against::Ra),
        provers: &[
            invariant(Model::Sra, RACE_FREE),
            Method::Monitor(Model::Ra),
            backward(Model::Sra, RACE_FREE),
            backward(Model::Lra, PLAIN),
            // This cannot settle ra, but says how near the program is to being safe.
            backward(Model::Sra, PLAIN),
        ],
        ..row(Model::Ra, Machine::Views(ViewModel::Ra), Abstract::Ra)
    },
    Row {
        lossy: Some(acquit_lossy::Machine::Lra),
        provers: &[invariant(Model::Sra, RACE_FREE), backward(Model::Lra, PLAIN), backward(Model::Sra, RACE_FREE)],
        ..row(Model::Lra, Machine::Knowledge(Causal::Lra), Abstract::SraWithoutWriteRaces)
    },
    Row {
        lossy: Some(acquit_lossy::Machine::Wra),
        provers: &[invariant(Model::Sra, RACE_FREE), backward(Model::Wra, PLAIN), backward(Model::Sra, RACE_FREE)],
        ..row(Model::Wra, Machine::Knowledge(Causal::Wra), Abstract::SraWithoutWriteRaces)
    },
    row(Model::Rc11, Machine::Rc11, Abstract::Rc11),
    row(Model::Cpp20, Machine::Cpp20, Abstract::Cpp20),
    Row {
        lossy: Some(acquit_lossy::Machine::StrongCoh),
        monitor: Some(Against::StrongCoh),
        provers: &[Method::Monitor(Model::StrongCoh), backward(Model::StrongCoh, PLAIN)],
        ..row(Model::StrongCoh, Machine::Views(ViewModel::StrongCoh), Abstract::StrongCoh)
    },
];

impl Row {
    /// A model's row.
    pub(crate) fn find(model: Model) -> Result<&'static Self, Refusal> {
        TABLE.iter().find(|row| row.model == model).ok_or_else(|| {
            let known = TABLE.iter().map(|row| row.model).collect();
            Refusal::new(format!("no engine is known to suit {model}"), Advice::Models(known))
        })
    }

    /// The row of a model that has been admitted, or that another row names.
    pub(crate) fn of(model: Model) -> &'static Self {
        Self::find(model).expect("a model without a row is refused before any method runs")
    }

    /// Whether safety is decided for every program with finitely many values.
    pub(crate) fn decides_safety(&self) -> bool {
        self.lossy.is_some() || self.machine == Machine::Sc
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_model_has_one_row_and_its_provers_exist() {
        assert_eq!(TABLE.iter().map(|row| row.model).collect::<Vec<_>>(), Model::ALL);
        for prover in TABLE.iter().flat_map(|row| row.provers) {
            match *prover {
                Method::Monitor(model) => assert!(Row::of(model).monitor.is_some(), "{prover}"),
                Method::Lossy(model, ..) => assert!(Row::of(model).lossy.is_some(), "{prover}"),
                _ => {}
            }
        }
    }
}
