//! Every final state of a program.

mod refines;
mod why_not;

use std::collections::BTreeMap;

use acquit_lang::{Program, Value};
use acquit_lossy::Machine;
use acquit_lts::{Budget, Focus, Growing, Halt, MemorySystem, Run, Search, Stop, Threads};
use acquit_models_decl::Explorer;

use crate::machine::{self, with_machine};
use crate::portfolio::Share;
use crate::{Doubt, Engine, Model, Refusal, Settings, fit};
pub use refines::refines;
pub use why_not::why_not;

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
}

/// Lists the final states of a program. Executions are counted if its runs are bounded, apart from
/// spinning. If they are not, under ra and rc11 the listing may never be complete.
///
/// # Errors
///
/// If the program or the chosen engine does not suit the model.
pub fn outcomes(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Result<Outcomes, Refusal> {
    let mut warnings = fit::admit(program, model)?;
    let lossy = machine::lossy(model).filter(|_| fit::has_few_locations(program));
    let by_machine = |budget: &Budget| {
        let compiled = machine::compiled(program, model);
        (
            with_machine!(&compiled, model, usize::MAX, |memory| of_machine(&compiled, model, memory, budget)),
            Engine::Operational,
        )
    };
    let backwards = |lossy| {
        let ends = ends(program, model, lossy, budget);
        (
            ends.map(|ends| Listing { states: uncounted(program, ends.into_keys()), ..Listing::default() }),
            Engine::Backward,
        )
    };
    let (listing, engine) = match (settings.engine, lossy) {
        (Engine::Operational, _) if model != Model::Rc11 => by_machine(budget),
        (Engine::Backward, Some(lossy)) => backwards(lossy),
        (Engine::Declarative, _) => (of_graphs(program, model, settings, budget), Engine::Declarative),
        (Engine::Auto, _) => match (of_graphs(program, model, settings, budget), lossy) {
            (Err(Stop::Growth(growth)), None) if growth.what == Growing::Loop && model != Model::Rc11 => {
                by_machine(budget)
            }
            (Err(Stop::Growth(growth)), Some(lossy)) if growth.what == Growing::Loop => {
                match by_machine(&budget.with_steps(Share::STATES.steps)) {
                    (Err(Stop::Effort), _) => backwards(lossy),
                    listed => listed,
                }
            }
            (listing, _) => (listing, Engine::Declarative),
        },
        (engine, _) => return Err(Refusal::of_engine(engine, model)),
    };
    if model == Model::Power && engine != Engine::Declarative {
        warnings.push(
            "power has no machine of its own; that of sra gives the same states (Taming, Theorems 7 and 8)".to_owned(),
        );
    }
    if listing.as_ref().is_ok_and(|listing| listing.faulty) {
        warnings.push(
            "runs in which an assertion, an index or a division fails are left out: see `acquit check`".to_owned(),
        );
    }
    if listing.as_ref().is_ok_and(|listing| listing.racy && program.litmus.is_none()) {
        warnings.push("some executions have a data race: see `acquit check`".to_owned());
    }
    Ok(Outcomes { listing: listing.map_err(Doubt::from), engine, warnings })
}

fn of_graphs(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Result<Listing, Stop> {
    let all = Explorer::new(program, model).jobs(settings.cores()).outcomes(budget)?;
    let mut listing = Listing { executions: Some(0), cut_off: all.cut_off, faulty: all.faulty, ..Listing::default() };
    let states = all.outcomes.into_iter().filter(|(state, _)| passes_filter(program, state)).map(|(state, tally)| {
        listing.racy |= tally.racy;
        listing.executions = listing.executions.map(|sum| sum + tally.executions);
        (Outcome { executions: Some(tally.executions), marked: is_marked(program, &state) }, state)
    });
    listing.states = listed(program, states);
    Ok(listing)
}

fn of_machine<M: MemorySystem>(program: &Program, model: Model, memory: M, budget: &Budget) -> Result<Listing, Stop> {
    let (mut threads, mut listing) = (Threads::new(program, Focus::Outcomes), Listing::default());
    let mut states = std::collections::BTreeSet::new();
    Search::new(&mut threads, memory, machine::reductions(model)).find(budget, |system, state| {
        for halt in state.locals.iter().filter_map(|&local| system.threads.pause(local).halt()) {
            listing.cut_off |= halt == Halt::Cutoff;
            listing.faulty |= matches!(halt, Halt::Faulted(_));
        }
        states.extend(system.outcome(state));
        false
    })?;
    Ok(Listing { states: uncounted(program, states), ..listing })
}

/// The final states by backward search, with a run to each.
fn ends(program: &Program, model: Model, lossy: Machine, budget: &Budget) -> Result<BTreeMap<Vec<Value>, Run>, Stop> {
    lossy.outcomes(&mut Threads::new(&machine::compiled(program, model), Focus::Outcomes), budget)
}

fn uncounted(program: &Program, states: impl IntoIterator<Item = Vec<Value>>) -> BTreeMap<Vec<Value>, Outcome> {
    let states = states.into_iter().filter(|state| passes_filter(program, state));
    listed(program, states.map(|state| (Outcome { executions: None, marked: is_marked(program, &state) }, state)))
}

fn passes_filter(program: &Program, state: &[Value]) -> bool {
    program
        .litmus
        .as_ref()
        .and_then(|litmus| litmus.filter.as_ref())
        .is_none_or(|filter| filter.holds(state) == Some(true))
}

fn is_marked(program: &Program, state: &[Value]) -> bool {
    match &program.litmus {
        Some(litmus) => litmus.proposition.holds(state) == Some(true),
        None => program.clause_against(state).is_some(),
    }
}

/// Leaves out of a state the observables that are not listed.
fn project(program: &Program, mut state: Vec<Value>) -> Vec<Value> {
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
fn named(program: &Program, state: &[Value]) -> Vec<(String, Value)> {
    program
        .observables
        .iter()
        .zip(state)
        .filter(|(observable, _)| observable.listed)
        .map(|(observable, &value)| (observable.name.clone(), value))
        .collect()
}
