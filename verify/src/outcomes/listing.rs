//! Every final state of a program.

use std::collections::BTreeMap;

use acquit_lang::{Program, Value};
use acquit_lts::{Budget, Complete, Focus, Halt, MemorySystem, Run, Search, Stop, Threads};
use acquit_models_decl::Explorer;

use crate::choose::choose;
use crate::machine::{self, with_machine};
use crate::method::Method;
use crate::portfolio::{self, Attempt, Conclusion, Turn};
use crate::table::Row;
use crate::{Advice, Doubt, Engine, Model, Question, Refusal, Settings, Trial, fit};

/// What is known of the executions that end in one state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// How many there are, if they were counted.
    pub executions: Option<u64>,
    /// Whether a litmus test's proposition holds of the state, or else a `forbid` clause.
    pub marked: bool,
}

/// The final states of a program. A litmus test's `filter` has been applied.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// By the values of the program's listed observables.
    pub states: BTreeMap<Vec<Value>, Outcome>,
    /// The number of complete consistent graphs, if they were counted.
    pub executions: Option<u64>,
    /// Whether one of those has a data race.
    pub racy: bool,
    /// Whether some run was dropped because a loop had been unrolled too few times.
    pub cut_off: bool,
    /// Whether some run was dropped because an assertion, an index or a division failed.
    pub faulty: bool,
    /// The evidence that no run was cut short, if none was.
    pub(crate) complete: Option<Complete>,
}

/// A listing, and how it was made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcomes {
    /// The complete listing, or why there is none.
    pub listing: Result<Listing, Doubt>,
    /// The engine that made it.
    pub engine: Engine,
    /// What a user should know besides.
    pub warnings: Vec<String>,
    /// The methods that ran, and what each found.
    pub trials: Vec<Trial>,
}

/// Lists the final states of a program. Executions are counted if its runs are bounded, apart from
/// spinning. If they are not, under ra and rc11 the listing may never be complete.
///
/// # Errors
///
/// If the program or the chosen engine does not suit the model, or if a run of a litmus test uses
/// a bad address or divides by zero.
pub fn outcomes(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Result<Outcomes, Refusal> {
    let mut warnings = fit::admit(program, model)?;
    let stages = choose(Question::Outcomes, program, model, settings)?;
    let Conclusion { answer: listing, engine, trials } =
        portfolio::run(&stages, settings, budget, |method, turn| match method {
            Method::Graphs => of_graphs(program, model, turn).map(Some),
            Method::Machine(model) => {
                let compiled = machine::compiled(program, model);
                with_machine!(&compiled, model, usize::MAX, |memory| of_machine(&compiled, model, memory, &turn.budget))
            }
            Method::Lossy(model, ..) => {
                let (ends, complete) = ends(program, model, &turn.budget)?;
                Ok(Some(Listing {
                    states: uncounted(program, ends.into_keys()),
                    complete: Some(complete),
                    ..Listing::default()
                }))
            }
            Method::Text | Method::ShallowGraphs | Method::Walks(_) | Method::Monitor(_) | Method::Views(..) => {
                Ok(None)
            }
        });
    if model == Model::Power && engine != Engine::Declarative {
        warnings.push(
            "power has no machine of its own; that of sra gives the same states (Taming, Theorems 7 and 8)".to_owned(),
        );
    }
    if listing.as_ref().is_ok_and(|listing| listing.faulty) {
        // A litmus test has no way to say that a run may be dropped, so its listing would look complete.
        if program.litmus.is_some() {
            let message =
                format!("a run under {model} uses a bad address or shift, divides by zero or fails an assertion");
            return Err(Refusal::new(message, Advice::Edit("a check of its safety shows that run".to_owned())));
        }
        warnings.push("runs in which an assertion, an index or a division fails are left out".to_owned());
    }
    if listing.as_ref().is_ok_and(|listing| listing.racy && program.litmus.is_none()) && !settings.verdict_only {
        warnings.push("some executions have a data race".to_owned());
    }
    Ok(Outcomes { listing, engine, warnings, trials })
}

fn of_graphs(program: &Program, model: Model, turn: &Turn) -> Result<Listing, Stop> {
    let all = Explorer::new(program, model).jobs(turn.jobs).outcomes(&turn.budget)?;
    let mut listing = Listing {
        executions: Some(0),
        cut_off: all.cut_off,
        faulty: all.faulty,
        complete: all.complete,
        ..Listing::default()
    };
    let states = all.outcomes.into_iter().filter(|(state, _)| passes_filter(program, state)).map(|(state, tally)| {
        listing.racy |= tally.racy;
        listing.executions = listing.executions.map(|sum| sum + tally.executions);
        (Outcome { executions: Some(tally.executions), marked: is_marked(program, &state) }, state)
    });
    listing.states = listed(program, states);
    Ok(listing)
}

fn of_machine<M: MemorySystem>(program: &Program, model: Model, memory: M, budget: &Budget) -> Attempt<Listing> {
    let (mut threads, mut listing) = (Threads::within(program, Focus::Outcomes, budget), Listing::default());
    let mut states = std::collections::BTreeSet::new();
    let mut search = Search::new(&mut threads, memory, machine::reductions(model));
    search.find(budget, |system, state| {
        for halt in state.locals.iter().filter_map(|&local| system.threads.pause(local).halt()) {
            listing.cut_off |= halt == Halt::Cutoff;
            listing.faulty |= matches!(halt, Halt::Faulted(_));
        }
        listing.racy |= system.memory.race(&state.memory).is_some();
        states.extend(system.outcome(state));
        false
    })?;
    let complete = search.complete().ok();
    Ok(search.is_exact().then(|| Listing { states: uncounted(program, states), complete, ..listing }))
}

/// Final states, each with a run that ends in it.
type Ends = BTreeMap<Vec<Value>, Run>;

/// The final states by backward search, under a model that has a lossy machine.
pub(super) fn ends(program: &Program, model: Model, budget: &Budget) -> Result<(Ends, Complete), Stop> {
    let (compiled, lossy) = (machine::compiled(program, model), Row::of(model).lossy.ok_or(Stop::Inexact)?);
    let mut threads = Threads::within(&compiled, Focus::Outcomes, budget);
    Ok((lossy.outcomes(&mut threads, budget)?, threads.interpreter().complete()?))
}

fn uncounted(program: &Program, states: impl IntoIterator<Item = Vec<Value>>) -> BTreeMap<Vec<Value>, Outcome> {
    let states = states.into_iter().filter(|state| passes_filter(program, state));
    listed(program, states.map(|state| (Outcome { executions: None, marked: is_marked(program, &state) }, state)))
}

pub(super) fn passes_filter(program: &Program, state: &[Value]) -> bool {
    program
        .litmus
        .as_ref()
        .and_then(|litmus| litmus.filter.as_ref())
        .is_none_or(|filter| filter.holds(state) == Some(true))
}

pub(super) fn is_marked(program: &Program, state: &[Value]) -> bool {
    match &program.litmus {
        Some(litmus) => litmus.proposition.holds(state) == Some(true),
        None => program.clause_against(state).is_some(),
    }
}

/// Leaves out of a state the observables that are not listed.
pub(super) fn project(program: &Program, mut state: Vec<Value>) -> Vec<Value> {
    let mut listed = program.observables.iter().map(|observable| observable.listed);
    state.retain(|_| listed.next() == Some(true));
    state
}

fn listed(program: &Program, states: impl Iterator<Item = (Outcome, Vec<Value>)>) -> BTreeMap<Vec<Value>, Outcome> {
    if program.observables.iter().all(|observable| observable.listed) {
        return states.map(|(outcome, state)| (state, outcome)).collect();
    }
    let mut merged = BTreeMap::<_, Outcome>::new();
    for (outcome, state) in states {
        let add = |known: &mut Outcome| {
            known.executions = known.executions.zip(outcome.executions).map(|(one, two)| one + two)
        };
        merged.entry(project(program, state)).and_modify(add).or_insert(outcome);
    }
    merged
}

/// A state by the names of the listed observables.
pub(super) fn named(program: &Program, state: &[Value]) -> Vec<(String, Value)> {
    program
        .observables
        .iter()
        .zip(state)
        .filter(|(observable, _)| observable.listed)
        .map(|(observable, &value)| (observable.name.clone(), value))
        .collect()
}
