//! Is every execution graph under one model also consistent with a stronger one?

use acquit_lang::Program;
use acquit_lts::{Budget, Complete, Reductions, Run, Search, Stop};
use acquit_models_decl::{Execution, Explorer};
use acquit_models_op::Monitor;

use crate::choose::choose;
use crate::deviation::deviations;
use crate::fence_order::order_fences;
use crate::method::Method;
use crate::portfolio::{self, Attempt, Turn};
use crate::safety::race_warning;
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
    let stages = choose(Question::Robustness(against), program, model, settings)?;
    let (robustness, mut warnings) = (Robustness { program, model, against }, fit::admit(program, model)?);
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

#[derive(Clone, Copy)]
pub(crate) struct Robustness<'p> {
    pub(crate) program: &'p Program,
    pub(crate) model: Model,
    pub(crate) against: Model,
}

impl Robustness<'_> {
    /// Shows that the two models agree on every program, or on those that are written as this one is.
    fn by_text(self) -> Option<Proof> {
        let Self { program, model, against } = self;
        let complete = Complete::of_text(program).ok()?;
        let mut links = Discipline::linking(program, model, against)?.into_iter().map(Reason::Follows);
        let first = links.next().unwrap_or(Reason::Includes { weaker: against, stronger: model });
        Some(links.fold(Proof::new(complete, first), Proof::then))
    }

    /// Decides robustness against sc, which implies it against every other model.
    pub(crate) fn by_monitor(self, budget: &Budget) -> Attempt<Verdict> {
        let Self { program, model, against } = self;
        // Code in which every access is seq_cst is robust only up to its first race, as release/acquire code is.
        let watched = match fit::bound(program, model) {
            Model::Sc => Model::Ra,
            bound => bound,
        };
        let Some(monitor) = Row::of(watched).monitor else { return Ok(None) };
        let races_matter = model.has_memory_orders() && watched == Model::Ra;
        let compiled = machine::compiled(program, model);
        let mut threads = machine::threads(&compiled, Model::Sc, budget);
        let mut search = Search::new(&mut threads, Monitor::new(&compiled, monitor), Reductions::KEEPING_UPDATES);
        let found = search.find(budget, |system, state| {
            races_matter && system.race(state).is_some() || deviations(system, state).next().is_some()
        })?;
        let Some((run, state)) = found else {
            let reason = Reason::NoDeviation { model: watched, states: search.states() };
            return Ok(Some(Verdict::Holds(Proof::new(search.complete()?, reason))));
        };
        for (thread, access) in deviations(&search.system, &state) {
            for run in extensions_by(&compiled, &run, thread, access) {
                if let Some(witness) = self.witness(&transfer(run, program), budget)? {
                    return Ok(Some(Verdict::fails(witness)));
                }
            }
        }
        if watched == model && against == Model::Sc {
            return Err(Stop::Defect(format!("the monitor for {model} saw a deviation that the axioms do not")));
        }
        Ok(None)
    }

    /// Looks at every graph, or at those with ever more accesses in loops, starting from `bound`.
    fn by_graphs(self, mut bound: Option<u32>, turn: &Turn) -> Attempt<Verdict> {
        let Self { program, model, against } = self;
        // A shortest cycle under sc has at most two events of each thread, so it needs no more
        // failed rounds of one loop. The other axioms can pass through a thread twice.
        let spins = if against == Model::Sc { 2 } else { 4 };
        let budget = bound.map_or_else(|| turn.budget.clone(), |_| turn.budget.with_steps(MOST_SHALLOW_STEPS));
        let breaks = |run: &Run| self.cycle(run).is_some();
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
        let Self { program, model, against } = self;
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

    fn judge(self, run: &Run) -> Result<Option<Witness>, Stop> {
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
        let found = judge(&leading_to(run, on_cycle)).unwrap_or(found);
        let found = shrink(self.program, found, budget, judge);
        Ok(Some(judge(&schedule(&found.run)).unwrap_or(found)))
    }
}
