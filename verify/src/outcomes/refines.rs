//! Is every final state of one program a final state of another?

use std::collections::BTreeSet;

use acquit_lang::{Program, Subject, Value};
use acquit_lts::{Budget, Focus, Interpreter, Run, Search, Stop, Threads};
use acquit_models_decl::Explorer;

use super::{ends, named, outcomes, passes_filter, project};
use crate::answer::count;
use crate::machine::{self, with_machine};
use crate::witness::{Replay, is_consistent, schedule};
use crate::{Answer, Engine, Model, Problem, Proof, Refusal, Settings, Verdict, Witness};

/// Whether every final state of `new` is one of `old`, over the variables that both have. Those
/// include shared locations, if the model gives them final values.
///
/// # Errors
///
/// If a program or the chosen engine does not suit the model.
pub fn refines(
    new: &Program,
    old: &Program,
    model: Model,
    settings: Settings,
    budget: &Budget,
) -> Result<Answer, Refusal> {
    let (mut new, mut old) = (new.clone(), old.clone());
    for program in [&mut new, &mut old].into_iter().filter(|_| model.has_modification_order()) {
        program.observe_all_locations();
        for observable in &mut program.observables {
            if let Subject::Location(location) = observable.subject {
                (observable.name, observable.listed) = (program.locations[location.index()].name.clone(), true);
            }
        }
    }
    let names = |program: &Program| program.listed_names().cloned().collect::<BTreeSet<_>>();
    let common = &names(&new) & &names(&old);
    new.observables
        .iter_mut()
        .chain(&mut old.observables)
        .for_each(|observable| observable.listed = common.contains(&observable.name));

    let (of_old, of_new) = (outcomes(&old, model, settings, budget)?, outcomes(&new, model, settings, budget)?);
    let mut warnings = of_new.warnings;
    warnings.extend(of_old.warnings.iter().map(|warning| format!("{}: {warning}", old.source.name())));
    warnings.extend(common.is_empty().then(|| {
        "the two programs have no variable in common, so this compares only whether they can finish".to_owned()
    }));
    let verdict = match (of_old.listing, of_new.listing) {
        (Ok(allowed), Ok(reached)) => {
            let allowed: BTreeSet<_> = allowed.states.keys().map(|state| by_name(&old, state)).collect();
            match reached.states.keys().find(|state| !allowed.contains(&by_name(&new, state))) {
                Some(state) => reaching(&new, model, of_new.engine, state, budget)
                    .map_or_else(|stop| Verdict::Unknown(stop.into()), |witness| Verdict::Fails(Box::new(witness))),
                None => Verdict::Holds(Proof::new(format!(
                    "over {}, the new program has {} and the old one has {}, those among them",
                    count(common.len(), "common variable"),
                    count(reached.states.len(), "final state"),
                    allowed.len()
                ))),
            }
        }
        (Err(doubt), _) | (_, Err(doubt)) => Verdict::Unknown(doubt),
    };
    Ok(Answer::new(verdict, of_new.engine).warning(warnings))
}

/// The values of a listed state in the order of their names, which two programs share.
fn by_name(program: &Program, state: &[Value]) -> Vec<Value> {
    let mut pairs: Vec<_> = program.listed_names().zip(state).collect();
    pairs.sort();
    pairs.into_iter().map(|(_, &value)| value).collect()
}

/// A checked run that ends in a state which an engine has listed.
fn reaching(
    program: &Program,
    model: Model,
    engine: Engine,
    listed: &[Value],
    budget: &Budget,
) -> Result<Witness, Stop> {
    let wanted = |state: &[Value]| passes_filter(program, state) && project(program, state.to_vec()) == listed;
    let run = if engine == Engine::Declarative {
        Explorer::new(program, model).find_outcome(&wanted, budget)?.witness
    } else if let (Engine::Backward, Some(lossy)) = (engine, machine::lossy(model)) {
        ends(program, model, lossy, budget)?
            .into_iter()
            .find(|(state, _)| wanted(state))
            .map(|(_, run)| machine::decompiled(run, program, model))
    } else {
        let compiled = machine::compiled(program, model);
        let mut threads = Threads::new(&compiled, Focus::Outcomes);
        with_machine!(&compiled, model, usize::MAX, |memory| {
            let mut search = Search::new(&mut threads, memory, machine::reductions(model));
            let found =
                search.find(budget, |system, state| system.outcome(state).is_some_and(|state| wanted(&state)))?;
            found.map(|(run, _)| machine::decompiled(run, program, model))
        })
    };
    let judge = |run: Run| {
        let replay = Replay::with(&Interpreter::new(program, Focus::Outcomes), &run)?;
        let state =
            replay.outcome.as_ref().filter(|state| wanted(state) && is_consistent(program, model, &run) == Ok(true))?;
        Some(Witness::new(program, model, run, &replay, Problem::Outcome(named(program, state))))
    };
    let witness = run.and_then(|run| judge(schedule(&run)).or_else(|| judge(run)));
    witness.ok_or_else(|| Stop::Defect("no checked run ends in a state that was listed".to_owned()))
}
