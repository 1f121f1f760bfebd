//! Is every final state of one program a final state of another?

use std::collections::BTreeSet;

use acquit_lang::{Program, Subject, Value};
use acquit_lts::{Budget, Focus, Interpreter, Run, Search, Stop, Threads};
use acquit_models_decl::Explorer;

use super::listing::{ends, named, outcomes, passes_filter, project};
use crate::machine::{self, with_machine};
use crate::safety::race_warning;
use crate::witness::{Replay, is_consistent, schedule, transfer};
use crate::{Answer, Engine, Model, Problem, Proof, Reason, Refusal, Settings, Verdict, Witness};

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
    let races = [new, old].map(|program| race_warning(program, model, settings, budget));
    let (mut new, mut old, settings) = (new.clone(), old.clone(), settings.inner(None));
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
    let [new_race, old_race] = races;
    let mut warnings: Vec<_> = of_new.warnings.into_iter().chain(new_race).collect();
    warnings
        .extend(of_old.warnings.into_iter().chain(old_race).map(|warning| format!("{}: {warning}", old.source.name())));
    warnings.extend(common.is_empty().then(|| {
        "the two programs have no variable in common, so this compares only whether they can finish".to_owned()
    }));
    let verdict = match (of_old.listing, of_new.listing) {
        (Ok(allowed), Ok(reached)) => {
            let old_states: BTreeSet<_> = allowed.states.keys().map(|state| by_name(&old, state)).collect();
            let extra = reached.states.keys().find(|state| !old_states.contains(&by_name(&new, state)));
            // A listing that was cut off may lack states: of the old program, the very one; of the new, any.
            match (extra, allowed.complete, reached.complete) {
                (Some(state), Some(_), _) => reaching(&new, model, of_new.engine, state, budget)
                    .map_or_else(|stop| Verdict::Unknown(stop.into()), Verdict::fails),
                (None, _, Some(complete)) => {
                    let reason = Reason::Refinement {
                        variables: common.len(),
                        new: reached.states.len(),
                        old: old_states.len(),
                    };
                    Verdict::Holds(Proof::new(complete, reason))
                }
                _ => Verdict::Unknown(Stop::Cutoff("the end of a loop's unrolled rounds".to_owned()).into()),
            }
        }
        (Err(doubt), _) | (_, Err(doubt)) => Verdict::Unknown(doubt),
    };
    let trials = [of_old.trials, of_new.trials].concat();
    Ok(Answer { trials, ..Answer::new(verdict, of_new.engine) }.warning(warnings))
}

/// The values of a listed state in the order of their names, which two programs share. A pointer
/// is the name of what it points to, since the two may lay their locations out differently.
fn by_name(program: &Program, state: &[Value]) -> Vec<String> {
    let mut pairs: Vec<_> = program.listed_names().zip(state).collect();
    pairs.sort();
    pairs.into_iter().map(|(_, &value)| program.show(value)).collect()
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
    } else if engine == Engine::Backward {
        ends(program, model, budget)?
            .0
            .into_iter()
            .find(|(state, _)| wanted(state))
            .map(|(_, run)| transfer(run, program))
    } else {
        let compiled = machine::compiled(program, model);
        let mut threads = Threads::new(&compiled, Focus::Outcomes);
        with_machine!(&compiled, model, usize::MAX, |memory| {
            let mut search = Search::new(&mut threads, memory, machine::reductions(model));
            let found =
                search.find(budget, |system, state| system.outcome(state).is_some_and(|state| wanted(&state)))?;
            found.map(|(run, _)| transfer(run, program))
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
