//! Is every execution graph under one model also consistent with a stronger one?

use acquit_lang::Program;
use acquit_lts::{Budget, Complete, Composition, Reductions, Run, Search, State, Stop};
use acquit_models_decl::{Execution, Explorer};
use acquit_models_op::Monitor;

use crate::choose::{Share, choose};
use crate::deviation::deviations;
use crate::fence_order::order_fences;
use crate::method::Method;
use crate::portfolio::{self, Attempt, Turn};
use crate::safety::race_warning;
use crate::spins::without_failed_rounds;
use crate::table::Row;
use crate::witness::{Replay, extensions_by, is_consistent, leading_to, schedule, shrink, transfer};
use crate::{
    Answer, Discipline, Model, Node, Problem, Proof, Question, Reason, Refusal, Settings, Verdict, Witness, fit,
    machine,
};

/// Whether `against`, which must be sc, tso or sra, allows every graph that `model` does.
///
/// # Errors
///
/// If either model, or the chosen engine, does not suit the question.
pub fn robust(
    program: &Program,
    model: Model,
    against: Model,
    settings: Settings,
    budget: &Budget,
) -> Result<Answer, Refusal> {
    answer(Robustness::new(program, model, against), settings, budget)
}

/// As [`robust`], for the graphs in which no thread finishes a failed round of a spin loop: a round
/// that stores nothing new, and leaves the thread as it was. A loop around one access then blocks until
/// it can succeed, like `wait` and `BCAS` in Lahav and Margalit (PLDI 2019).
///
/// # Errors
///
/// As [`robust`].
pub fn robust_without_spins(
    program: &Program,
    model: Model,
    against: Model,
    settings: Settings,
    budget: &Budget,
) -> Result<Answer, Refusal> {
    answer(Robustness { counts_spins: false, ..Robustness::new(program, model, against) }, settings, budget)
}

fn answer(robustness: Robustness<'_>, settings: Settings, budget: &Budget) -> Result<Answer, Refusal> {
    let Robustness { program, model, against, counts_spins } = robustness;
    let mut stages = choose(Question::Robustness(against), program, model, settings)?;
    // Without spins the monitor can give up, and then a counterexample must come from elsewhere.
    let has = |wanted| stages.iter().flatten().any(|&(method, _)| method == wanted);
    if !counts_spins && fit::has_open_loop(program) && has(Method::Graphs) && !has(Method::ShallowGraphs) {
        stages.push(vec![(Method::ShallowGraphs, Share::SLOW_GRAPHS)]);
    }
    let mut warnings = fit::admit(program, model)?;
    let mut answer = Answer::from(portfolio::run(&stages, settings, budget, |method, turn| match method {
        Method::Text => Ok(robustness.by_text().map(Verdict::Holds)),
        Method::Monitor(_) => robustness.by_monitor(&turn.budget),
        Method::Graphs => robustness.by_graphs(None, turn),
        Method::ShallowGraphs => robustness.by_graphs(Some(4), turn),
        Method::Machine(_) | Method::Walks(_) | Method::Views(..) | Method::Lossy(..) => Ok(None),
    }));
    if let Verdict::Holds(proof) = &mut answer.verdict
        && !model.is_within(against)
    {
        for discipline in Discipline::of(program) {
            if !proof.reasons.contains(&Reason::Follows(discipline)) {
                *proof = proof.clone().then(Reason::AlsoFollows(discipline));
            }
        }
    }
    if !settings.verdict_only {
        warnings.extend(race_warning(program, model, settings, budget));
    }
    Ok(answer.warning(warnings))
}

/// Deepening has no end of its own, so it gets this many steps: some seconds' worth.
const MOST_SHALLOW_STEPS: u64 = 1_000_000;
/// The monitor's states that are searched for a witness with no failed spin.
const MOST_SUSPECTS: usize = 256;

#[derive(Clone, Copy)]
pub(crate) struct Robustness<'p> {
    program: &'p Program,
    model: Model,
    against: Model,
    /// Whether failed rounds of spin loops are part of an execution.
    counts_spins: bool,
}

impl<'p> Robustness<'p> {
    pub(crate) fn new(program: &'p Program, model: Model, against: Model) -> Self {
        Self { program, model, against, counts_spins: true }
    }

    /// Shows that the two models agree on every program, or on those that are written as this one is.
    fn by_text(self) -> Option<Proof> {
        let Self { program, model, against, .. } = self;
        let complete = Complete::of_text(program).ok()?;
        let mut links = Discipline::linking(program, model, against)?.into_iter().map(Reason::Follows);
        let first = links.next().unwrap_or(Reason::Includes { weaker: against, stronger: model });
        Some(links.fold(Proof::new(complete, first), Proof::then))
    }

    /// Decides robustness against sc, which implies it against every other model.
    pub(crate) fn by_monitor(self, budget: &Budget) -> Attempt<Verdict> {
        let Self { program, model, against, .. } = self;
        // Code in which every access is seq_cst is robust only up to its first race, as release/acquire code is.
        let watched = match fit::bound(program, model) {
            Model::Sc => Model::Ra,
            bound => bound,
        };
        let Some(monitor) = Row::of(watched).monitor else { return Ok(None) };
        let races_matter = model.has_memory_orders() && watched == Model::Ra;
        let compiled = machine::compiled(program, model);
        let mut threads = machine::threads(&compiled, Model::Sc, budget);
        let watch = if self.counts_spins { Monitor::new } else { Monitor::with_stale_values };
        let mut search = Search::new(&mut threads, watch(&compiled, monitor), Reductions::KEEPING_UPDATES);
        let is_suspect = |system: &Composition<'_, '_, Monitor<'_>>, state: &State<_>| {
            // A smallest graph that sc forbids is an sc graph and one stale access. If all that this access
            // can read leaves its thread where it is, the graph ends in a failed round.
            let deviates = || {
                if self.counts_spins {
                    deviations(system, state).next().is_some()
                } else {
                    system.memory.leaves_sc(&state.memory, system.threads, &state.locals)
                }
            };
            races_matter && system.race(state).is_some() || deviates()
        };
        // Without spins a deviation may turn out to be one. That ends all hope of a proof, but another may be real.
        let most = if self.counts_spins { 1 } else { MOST_SUSPECTS };
        for suspects in 0..most {
            let Some((run, state)) = search.find(budget, is_suspect)? else {
                if suspects > 0 {
                    break;
                }
                let reason = if self.counts_spins {
                    Reason::NoDeviation { model: watched, states: search.states() }
                } else {
                    Reason::RobustApartFromSpins(watched)
                };
                return Ok(Some(Verdict::Holds(Proof::new(search.complete()?, reason))));
            };
            for (thread, access) in deviations(&search.system, &state) {
                for run in extensions_by(&compiled, &run, thread, access) {
                    if let Some(witness) = self.witness(&transfer(run, program), budget)? {
                        return Ok(Some(Verdict::fails(witness)));
                    }
                }
            }
        }
        if watched == model && against == Model::Sc && self.counts_spins {
            return Err(Stop::Defect(format!("the monitor for {model} saw a deviation that the axioms do not")));
        }
        Ok(None)
    }

    /// Looks at every graph, or at those with ever more accesses in loops, starting from `bound`.
    fn by_graphs(self, mut bound: Option<u32>, turn: &Turn) -> Attempt<Verdict> {
        let Self { program, model, against, .. } = self;
        // A shortest cycle under sc has at most two events of each thread, so it needs no more
        // failed rounds of one loop. The other axioms can pass through a thread twice.
        let spins = if against == Model::Sc { 2 } else { 4 };
        // Without spins, each graph that counts is part of one in which threads stop after their first failed round.
        let spins = if self.counts_spins { spins } else { 0 };
        let budget = bound.map_or_else(|| turn.budget.clone(), |_| turn.budget.with_steps(MOST_SHALLOW_STEPS));
        let breaks = |run: &Run| self.cycle(&self.counted(run)).is_some();
        loop {
            let explorer = Explorer::new(program, model).jobs(turn.jobs).patience(64);
            let found = bound.map_or(explorer, |bound| explorer.bound(bound)).find_run(spins, &breaks, &budget)?;
            match (found.witness, found.complete, &mut bound) {
                (Some(run), ..) => {
                    let unreal = || Stop::Defect("the graph search found a run that is not real".to_owned());
                    return Ok(Some(Verdict::fails(self.witness(&run, &turn.budget)?.ok_or_else(unreal)?)));
                }
                (None, Err(Stop::Inexact), Some(accesses)) => {
                    turn.establish(format!("robust while each thread makes up to {accesses} accesses in loops"));
                    *accesses += *accesses / 4;
                }
                (None, complete, _) => {
                    let reason = Reason::GraphsAllowed { model, against, graphs: found.graphs };
                    return Ok(Some(Verdict::Holds(Proof::new(complete?, reason))));
                }
            }
        }
    }

    /// The cycle for which the stronger model forbids a run, if it does.
    ///
    /// Where the weaker model has fences as updates, their order is part of its graph. Elsewhere the
    /// stronger model sees fences in its own way, and may put them in any order that suits it.
    pub(crate) fn cycle(self, run: &Run) -> Option<Problem> {
        let Self { program, model, against, .. } = self;
        let view = if model.fences_are_updates() { model } else { against };
        let execution = Execution::of(run, program, view);
        let violation = against.check(&execution.graph).err()?;
        if view != model && view.fences_are_updates() {
            let reordered = order_fences(program, against, run, &[]);
            if reordered.is_some_and(|run| against.check(&Execution::of(&run, program, view).graph).is_ok()) {
                return None;
            }
        }
        Some(Problem::cycle(against, &violation, &execution))
    }

    /// The part of a run that the question is about.
    fn counted(self, run: &Run) -> Run {
        if self.counts_spins { run.clone() } else { without_failed_rounds(self.program, run) }
    }

    fn judge(self, run: &Run) -> Result<Option<Witness>, Stop> {
        let run = &self.counted(run);
        let Some(replay) = Replay::of(self.program, run) else { return Ok(None) };
        if !is_consistent(self.program, self.model, run)? {
            return Ok(None);
        }
        Ok(self.cycle(run).map(|problem| Witness::new(self.program, self.model, run.clone(), &replay, problem)))
    }

    /// The shrunk witness for a run that the model allows and the stronger one does not.
    fn witness(self, run: &Run, budget: &Budget) -> Result<Option<Witness>, Stop> {
        let Some(found) = self.judge(run)? else { return Ok(None) };
        let judge = |run: &Run| self.judge(run).ok().flatten();
        let Problem::Cycle { edges, .. } = &found.problem else { return Ok(Some(found)) };
        let on_cycle = edges.iter().filter_map(|edge| if let Node::Step(step) = edge.from { Some(step) } else { None });
        let found = judge(&leading_to(&found.run, on_cycle)).unwrap_or(found);
        let found = shrink(self.program, found, budget, judge);
        Ok(Some(judge(&schedule(&found.run)).unwrap_or(found)))
    }
}
