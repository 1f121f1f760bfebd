//! The ways to look for a violation, or to show that there is none.

use acquit_lang::Program;
use acquit_lossy::{Decision, Goal, Query, Strategy};
use acquit_lts::{MemorySystem, Reductions, Search, Stop};
use acquit_models_decl::Explorer;
use acquit_models_op::Monitor;

use super::facts::Finding;
use crate::answer::count;
use crate::machine::{self, with_machine};
use crate::portfolio::Turn;
use crate::{Engine, Model, Proof, Settings, robust};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    /// All execution graphs.
    Graphs,
    /// Those with ever more accesses in loops.
    ShallowGraphs,
    /// Forward search of a model's machine.
    Machine(Model),
    /// Forward search under sc, which also shows that a model adds nothing to it.
    Robustness(Model),
    /// The lossy machine of a model.
    Lossy(Model, Goal, Strategy),
}

/// A search that can prove nothing any more gives up after this many states, unless it is alone.
const MOST_COARSE_STATES: usize = 250_000;
/// Likewise once it tells states apart by this many writes of a location.
const WIDEST_HORIZON: usize = 32;
/// Deepening has no end of its own, so it gets this many steps: some seconds' worth.
const MOST_SHALLOW_STEPS: u64 = 50_000_000;
const PSI_BY_SWAPS: &str =
    "psi is sra with a swap for every store (Taming, section 8), which is how the program was run";

impl Method {
    pub(super) fn engine(self) -> Engine {
        match self {
            Self::Graphs | Self::ShallowGraphs => Engine::Declarative,
            Self::Machine(_) | Self::Robustness(_) => Engine::Operational,
            Self::Lossy(.., Strategy::Invariant) => Engine::Invariant,
            Self::Lossy(..) => Engine::Backward,
        }
    }

    pub(super) fn run(
        self,
        program: &Program,
        target: Model,
        settings: Settings,
        turn: &Turn<'_>,
    ) -> Result<Finding, Stop> {
        let (Self::Machine(model) | Self::Robustness(model) | Self::Lossy(model, ..)) = self else {
            return self.graphs(program, target, settings, turn);
        };
        let compiled = machine::compiled(program, model);
        let under = if matches!(model, Model::Psi | Model::Power) { Model::Sra } else { model };
        let finding = match self {
            // It costs no more to show of ra, which then needs no search of its own.
            Self::Robustness(Model::Sra) => match robustness(program, Model::Ra, turn)? {
                Finding::Nothing => robustness(program, Model::Sra, turn)?,
                finding => finding,
            },
            Self::Robustness(_) => robustness(&compiled, under, turn)?,
            Self::Lossy(_, goal, strategy) => lossy(&compiled, under, goal, strategy, settings, turn)?,
            _ => forward(&compiled, under, settings, turn)?,
        };
        Ok(match finding {
            Finding::Safe(_, proof, _) if model == Model::Psi => Finding::Safe(model, proof.then(PSI_BY_SWAPS), None),
            Finding::Unsafe(_, run) if model == Model::Psi => {
                Finding::Unsafe(model, machine::decompiled(run, program, model))
            }
            finding => finding,
        })
    }

    fn graphs(self, program: &Program, model: Model, settings: Settings, turn: &Turn<'_>) -> Result<Finding, Stop> {
        let explorer = Explorer::new(program, model).jobs(turn.jobs);
        // Where other engines can take over, a long loop is better left to them.
        let has_rivals = settings.engine == Engine::Auto && model != Model::Rc11;
        let explorer = if has_rivals { explorer.patience(128) } else { explorer };
        let budget =
            if self == Self::Graphs { turn.budget.clone() } else { turn.budget.with_steps(MOST_SHALLOW_STEPS) };
        let mut bound = 4;
        loop {
            let found = if self == Self::Graphs { explorer } else { explorer.bound(bound) }.find_violation(&budget)?;
            match found.witness {
                Some(run) => return Ok(Finding::Unsafe(model, run)),
                None if found.truncated && self == Self::Graphs => return Ok(Finding::Nothing),
                None if found.truncated => {
                    turn.establish(format!("no {model} bug while each thread makes up to {bound} accesses in loops"))
                }
                None => {
                    let graphs = count(found.graphs, "execution graph");
                    let proof = format!(
                        "runs are bounded, apart from spinning, and a search of {graphs} under {model} covers them all"
                    );
                    return Ok(Finding::Safe(model, Proof::new(proof), None));
                }
            }
            bound += bound / 4;
        }
    }
}

/// Searches the machine, telling its states apart by ever more writes.
fn forward(program: &Program, model: Model, settings: Settings, turn: &Turn<'_>) -> Result<Finding, Stop> {
    let most = if settings.engine == Engine::Auto { MOST_COARSE_STATES } else { usize::MAX };
    let mut horizon = 2;
    while horizon < WIDEST_HORIZON || settings.engine != Engine::Auto {
        if let Some(finding) =
            with_machine!(program, model, horizon, |memory| search(program, model, memory, most, turn))?
        {
            return Ok(finding);
        }
        horizon += horizon / 2;
    }
    Ok(Finding::Nothing)
}

/// `None` if the search ended having taken different states for one.
fn search<M: MemorySystem>(
    program: &Program,
    model: Model,
    memory: M,
    most: usize,
    turn: &Turn<'_>,
) -> Result<Option<Finding>, Stop> {
    let mut threads = machine::threads(program, model);
    let mut search = Search::new(&mut threads, memory, machine::reductions(model));
    let result = search.find_violation_within(most, &turn.budget);
    match result {
        Ok(Some(run)) => Ok(Some(Finding::Unsafe(model, run))),
        Ok(None) if search.is_exact() => {
            turn.retract();
            let proof = format!(
                "the {model} machine has {} in all, and none is a violation",
                count(search.states(), "reachable state")
            );
            Ok(Some(Finding::Safe(model, Proof::new(proof), None)))
        }
        _ => {
            let (states, steps) = (count(search.states(), "state"), count(search.depth(), "step"));
            turn.establish(format!("no {model} bug among {states}, up to {steps} from the start"));
            result.map(|_| (search.states() >= most).then_some(Finding::Nothing))
        }
    }
}

/// A failed round of a spin loop changes nothing that a violation depends on. So this leaves those
/// out, and lets pass a stale read that could only be one.
fn robustness(program: &Program, model: Model, turn: &Turn<'_>) -> Result<Finding, Stop> {
    let mut threads = machine::threads(program, model);
    let mut search =
        Search::new(&mut threads, Monitor::with_stale_values(program, robust::watched(model)), Reductions::ALL);
    let mut violated = false;
    let found = search.find(&turn.budget, |system, state| {
        violated = system.violation(state).is_some();
        violated
            || robust::deviations(system, state).any(|(thread, access)| {
                let stale = system.memory.only_stale_value(&state.memory, thread, access);
                !stale.is_some_and(|value| system.threads.stays(state.locals[thread.index()], value))
            })
    })?;
    Ok(match found {
        Some((run, _)) if violated => Finding::Unsafe(if model == Model::StrongCoh { model } else { Model::Sc }, run),
        Some(_) => {
            turn.establish(format!("robustness does not carry a proof from sc to {model}"));
            Finding::Nothing
        }
        None => {
            let proof = Proof::new(format!(
                "under sc there are {} in all, and none is a violation",
                count(search.states(), "monitored state")
            ));
            // Where nothing synchronises the search looked for more races than sc has, never fewer.
            Finding::Safe(
                Model::Sc,
                proof,
                Some((
                    model,
                    format!("the program is robust: apart from failed spins, every {model} execution is one under sc"),
                )),
            )
        }
    })
}

fn lossy(
    program: &Program,
    model: Model,
    goal: Goal,
    strategy: Strategy,
    settings: Settings,
    turn: &Turn<'_>,
) -> Result<Finding, Stop> {
    let Some(machine) = machine::lossy(model) else { return Ok(Finding::Nothing) };
    let query = Query::new(machine, goal, strategy).explained(settings.explain);
    Ok(match query.decide(&mut machine::threads(program, model), &turn.budget)? {
        Decision::Reachable(run) if goal == Goal::Violation => Finding::Unsafe(model, run),
        Decision::Reachable(run) => Finding::Suspect(run),
        Decision::Unreachable(found) => {
            let step = match found.method {
                acquit_lossy::Method::Lemmas(lemmas) => {
                    format!(
                        "backward search under {model} ended with {}, which a separate checker accepts",
                        count(lemmas, "lemma")
                    )
                }
                acquit_lossy::Method::PairInvariant(states) => {
                    format!(
                        "an invariant of {} holds in every run under {model}, and excludes every violation",
                        count(states, "state")
                    )
                }
            };
            let reason =
                "no two writes race, so sra, ra, lra and wra allow the same runs (Lahav and Boker, Theorem 3.14)";
            let wider = found.write_race_free.then(|| (Model::Wra, reason.to_owned()));
            Finding::Safe(model, Proof { steps: vec![step], lemmas: found.lemmas }, wider)
        }
        Decision::Open => Finding::Nothing,
    })
}
