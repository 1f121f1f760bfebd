//! Which machine stands for which model.

use std::borrow::Cow;

use acquit_lang::{Op, Program, Site, transform};
use acquit_lossy::Machine;
use acquit_lts::{Focus, Label, Reductions, Run, Threads};

use crate::Model;
use crate::witness::Replay;

/// Evaluates `$body` with `$memory` bound to the machine of a model, which tells states apart by
/// the last `$horizon` writes. Models with no machine of their own get that of sra.
macro_rules! with_machine {
    ($program:expr, $model:expr, $horizon:expr, |$memory:ident| $body:expr) => {{
        use acquit_models_op::{Causal, Knowledge, Sc, StoreBuffers, Views};
        match $model {
            Model::Sc => {
                let $memory = Sc::new($program);
                $body
            }
            Model::Tso => {
                let $memory = StoreBuffers::new($program).with_horizon($horizon);
                $body
            }
            model @ (Model::Lra | Model::Wra) => {
                let $memory = Knowledge::new($program, if model == Model::Lra { Causal::Lra } else { Causal::Wra });
                $body
            }
            model => {
                let $memory = Views::new($program, $crate::machine::view_model(model)).with_horizon($horizon);
                $body
            }
        }
    }};
}
pub(crate) use with_machine;

pub(crate) fn view_model(model: Model) -> acquit_models_op::ViewModel {
    match model {
        Model::Ra => acquit_models_op::ViewModel::Ra,
        Model::StrongCoh => acquit_models_op::ViewModel::StrongCoh,
        _ => acquit_models_op::ViewModel::Sra,
    }
}

/// The lossy machine that decides a model, on the program as it is [`compiled`].
pub(crate) fn lossy(model: Model) -> Option<Machine> {
    match model {
        Model::Tso => Some(Machine::Tso),
        Model::Psi | Model::Sra | Model::Power => Some(Machine::Sra),
        Model::Lra => Some(Machine::Lra),
        Model::Wra => Some(Machine::Wra),
        Model::StrongCoh => Some(Machine::StrongCoh),
        _ => None,
    }
}

/// The reductions that are sound on a model's machine.
pub(crate) fn reductions(model: Model) -> Reductions {
    if model.has_modification_order() { Reductions::ALL } else { Reductions::KEEPING_UPDATES }
}

/// A program's threads, for finding violations under a model.
pub(crate) fn threads(program: &Program, model: Model) -> Threads<'_> {
    let threads = Threads::new(program, Focus::Violations);
    if model == Model::StrongCoh { threads.without_synchronisation() } else { threads }
}

/// The program that the machines run for a model. Under psi that has a swap for each store.
pub(crate) fn compiled(program: &Program, model: Model) -> Cow<'_, Program> {
    if model == Model::Psi { Cow::Owned(transform::stores_as_swaps(program)) } else { Cow::Borrowed(program) }
}

/// Turns a run of [`compiled`] back into one of the program.
pub(crate) fn decompiled(mut run: Run, program: &Program, model: Model) -> Run {
    if model != Model::Psi {
        return run;
    }
    let sites: Vec<Site> = Replay::of(&compiled(program, model), &run).map_or_else(Vec::new, |replay| replay.sites);
    for (step, site) in run.steps.iter_mut().zip(sites) {
        if let (Op::Store { order, .. }, Label::Update { location, written, .. }) =
            (program.instruction(site).op, step.label)
        {
            (step.label, step.source) = (Label::Write { location, value: written, order }, None);
        }
    }
    run
}
