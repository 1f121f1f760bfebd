//! Whether a program and a model suit each other.

use acquit_lang::{Architecture, Instruction, Op, Order, Program, Subject};

use crate::{Advice, Model, Refusal};

/// The model that a program is most likely meant for.
pub fn default_model(program: &Program) -> Model {
    match program.litmus.as_ref().map(|litmus| litmus.architecture) {
        Some(Architecture::C) => Model::Rc11,
        Some(_) => Model::Tso,
        None if program.native.as_ref().is_some_and(|native| native.language != acquit_lang::Language::C) => {
            Model::Cpp20
        }
        None if program.explicit_orders => Model::Rc11,
        None => Model::Ra,
    }
}

/// The warnings that any result for this program and model carries.
///
/// # Errors
///
/// If the program asks for the final value of a location, and the model gives it none.
pub fn admit(program: &Program, model: Model) -> Result<Vec<String>, Refusal> {
    let final_value = program.observables.iter().find(|observable| matches!(observable.subject, Subject::Location(_)));
    if let Some(observable) = final_value.filter(|_| !model.has_modification_order()) {
        let message = format!("{model} has no modification order, so `{}` has no final value", observable.name);
        return Err(Refusal::new(
            message,
            Advice::Edit("read the location into a variable, and ask about that".to_owned()),
        )
        .at(observable.span));
    }
    let mut warnings = program.warnings.clone();
    if !model.has_memory_orders() && program.explicit_orders {
        let odd = program.instructions().find_map(|(_, at)| Some((unusual_order(at)?, program.source.line(at.span))));
        warnings.extend(odd.map(|(order, line)| {
            format!(
                "{model} gives every atomic access one strength, so `{order}` at line {line} makes no difference; \
                 rc11 honours it"
            )
        }));
    }
    Ok(warnings)
}

/// Checks that a program may be run under a replicated store's name for a model: `ccv` for sra,
/// or `cc` for wra.
///
/// # Errors
///
/// If it has a read-modify-write or a full fence, on which the two differ.
pub fn admit_alias(program: &Program, alias: &str, model: Model) -> Result<(), Refusal> {
    match program.instructions().find(|(_, at)| is_update(at.op)) {
        None => Ok(()),
        Some((_, at)) => {
            let message = format!("{alias} is {model} only for programs without read-modify-writes and fences");
            Err(Refusal::new(message, Advice::Models(vec![model])).at(at.span))
        }
    }
}

/// Whether release/acquire models see an update here.
pub(crate) fn is_update(op: Op) -> bool {
    matches!(op, Op::Update { .. } | Op::Cas { .. } | Op::Fence(Order::SeqCst))
}

fn unusual_order(instruction: &Instruction) -> Option<Order> {
    match instruction.op {
        Op::Fence(order) => (order != Order::SeqCst).then_some(order),
        op => op.atomic_orders().find(|(order, usual)| order != usual).map(|(order, _)| order),
    }
}

/// The strongest model without memory orders that allows all that `model` does for this program, up
/// to its first race.
pub(crate) fn bound(program: &Program, model: Model) -> Model {
    let mut orders = program.instructions().flat_map(|(_, at)| at.op.atomic_orders()).collect::<Vec<_>>().into_iter();
    if !model.has_memory_orders() {
        model
    } else if orders.clone().all(|(order, _)| order == Order::SeqCst) {
        Model::Sc
    } else if orders.all(|(order, usual)| order.is_at_least(usual)) {
        Model::Ra
    } else {
        Model::StrongCoh
    }
}

/// Whether some thread has a loop with no fixed end.
pub(crate) fn has_open_loop(program: &Program) -> bool {
    program.threads.iter().any(|thread| thread.in_open_loop().contains(&true))
}

/// Whether the engines that keep a table for each pair of locations can afford to.
pub(crate) fn has_few_locations(program: &Program) -> bool {
    program.locations.len() <= 1024
}

/// Refuses a question that needs a modification order.
pub(crate) fn require_modification_order(model: Model, lacks: &str) -> Result<(), Refusal> {
    if model.has_modification_order() {
        return Ok(());
    }
    Err(Refusal::new(
        format!("{model} has no modification order, and so no {lacks}"),
        Advice::Models(vec![Model::Ra, Model::Sra]),
    ))
}
