//! Sets up the machine that the table of engines gives a model.

use std::borrow::Cow;

use acquit_lang::{Program, transform};
use acquit_lts::{Budget, Focus, Reductions, Threads};
use acquit_models_decl::Synchronisation;

use crate::Model;
use crate::table::Row;

/// Evaluates `$body` with `$memory` bound to the machine of a model, which tells states apart by
/// the last `$horizon` writes. The program must have been [`compiled`].
macro_rules! with_machine {
    ($program:expr, $model:expr, $horizon:expr, |$memory:ident| $body:expr) => {{
        use acquit_models_op::{C11, Knowledge, Sc, StoreBuffers, Views};
        use $crate::table::{Machine, Row};
        match Row::of($model).machine {
            Machine::Sc => {
                let $memory = Sc::new($program);
                $body
            }
            Machine::StoreBuffers => {
                let $memory = StoreBuffers::new($program).with_horizon($horizon);
                $body
            }
            Machine::Knowledge(causal) => {
                let $memory = Knowledge::new($program, causal);
                $body
            }
            Machine::Views(views) => {
                let $memory = Views::new($program, views).with_horizon($horizon);
                $body
            }
            machine @ (Machine::Rc11 | Machine::Cpp20) => {
                let c11 = if machine == Machine::Rc11 { C11::rc11($program) } else { C11::cpp20($program) };
                let $memory = c11.with_horizon($horizon);
                $body
            }
        }
    }};
}
pub(crate) use with_machine;

/// The reductions that are sound on a model's machine.
pub(crate) fn reductions(model: Model) -> Reductions {
    if model.has_modification_order() { Reductions::ALL } else { Reductions::KEEPING_UPDATES }
}

/// A program's threads, for finding violations under a model.
pub(crate) fn threads<'p>(program: &'p Program, model: Model, budget: &Budget) -> Threads<'p> {
    let threads = Threads::within(program, Focus::Violations, budget);
    if model.description().synchronisation == Synchronisation::Never {
        threads.without_synchronisation()
    } else {
        threads
    }
}

/// The program that the machines run for a model. See [`transfer`](crate::witness::transfer) for
/// the way back.
pub(crate) fn compiled(program: &Program, model: Model) -> Cow<'_, Program> {
    if Row::of(model).stores_as_swaps {
        Cow::Owned(transform::stores_as_swaps(program))
    } else {
        Cow::Borrowed(program)
    }
}

/// The budget for runs that end by themselves, in which values may grow as they like.
pub(crate) fn for_finite_runs(budget: &Budget) -> Budget {
    let mut limits = budget.limits();
    limits.values = 1 << 20;
    budget.with_limits(limits)
}
