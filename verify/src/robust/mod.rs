//! Is every execution graph under one model also consistent with a stronger one?

mod discipline;

use acquit_lang::{Program, ThreadId};
use acquit_lts::{Access, Budget, Composition, Label, MemorySystem, Reductions, Run, Search, State, Step, Stop};
use acquit_models_decl::{Execution, Explorer};
use acquit_models_op::{Against, Monitor};

use crate::answer::count;
use crate::portfolio::{Attempt, Portfolio, Share, Turn};
use crate::witness::{Replay, is_consistent, leading_to, schedule, shrink};
use crate::{Answer, Engine, Model, Node, Problem, Proof, Refusal, Settings, Verdict, Witness, fit, machine};
pub use discipline::Discipline;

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
    fit::require_modification_order(model, "graphs to compare with those of sc")?;
    if !matches!(against, Model::Sc | Model::Tso | Model::Sra) {
        return Err(Refusal::new(
            format!("robustness against {against} cannot be asked for"),
            "use `--against` with sc, tso or sra",
        ));
    }
    let question = Question { program, model, against };
    let mut portfolio = Portfolio::new(settings);
    let obvious = match Discipline::linking(program, model, against) {
        _ if model.is_within(against) => {
            Some(Proof::new(format!("{against} allows all that {model} does, for every program")))
        }
        disciplines => disciplines.map(|disciplines| Proof {
            steps: disciplines.iter().map(Discipline::to_string).collect(),
            lemmas: Vec::new(),
        }),
    };
    if let Some(proof) = obvious.filter(|_| settings.engine == Engine::Auto || model.is_within(against)) {
        portfolio.add(settings.engine, Share::STATES, move |_| Ok(Some(Verdict::Holds(proof.clone()))));
    }
    if fit::has_few_locations(program) {
        portfolio.add(Engine::Operational, Share::STATES, |turn| question.by_monitor(&turn.budget));
    }
    portfolio.add(Engine::Declarative, Share::SLOW_GRAPHS, |turn| question.by_graphs(None, turn));
    if fit::has_open_loop(program) && (model == Model::Rc11 || against != Model::Sc) {
        portfolio.add(Engine::Declarative, Share::SLOW_GRAPHS, |turn| question.by_graphs(Some(4), turn));
    }
    let mut answer = portfolio.answer(model, budget)?.warning(fit::admit(program, model)?);
    if let Verdict::Holds(proof) = &mut answer.verdict {
        let others: Vec<_> = Discipline::of(program)
            .iter()
            .map(Discipline::to_string)
            .filter(|text| !proof.steps.contains(text))
            .collect();
        proof
            .steps
            .extend(others.into_iter().filter(|_| !model.is_within(against)).map(|text| format!("besides, {text}")));
    }
    Ok(answer)
}

/// What a monitor watches for under tso, sra, ra or strongcoh.
pub(crate) fn watched(model: Model) -> Against {
    match model {
        Model::Tso => Against::Tso,
        Model::Ra => Against::Ra,
        Model::StrongCoh => Against::StrongCoh,
        _ => Against::Sra,
    }
}

/// The accesses that can take the execution out of sc from this state.
pub(crate) fn deviations<'m>(
    system: &Composition<'_, '_, Monitor<'m>>,
    state: &State<<Monitor<'m> as MemorySystem>::State>,
) -> impl Iterator<Item = (ThreadId, Access)> {
    let pending = (0..)
        .map(ThreadId)
        .zip(&state.locals)
        .filter_map(|(thread, &local)| Some((thread, system.threads.pause(local).access()?)));
    pending.filter(|&(thread, access)| system.memory.can_deviate(&state.memory, thread, access))
}

/// Deepening has no end of its own, so it gets this many steps: some seconds' worth.
const MOST_SHALLOW_STEPS: u64 = 1_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Question<'p> {
    pub(crate) program: &'p Program,
    pub(crate) model: Model,
    pub(crate) against: Model,
}

impl Question<'_> {
    /// Decides robustness against sc, which implies it against every other model.
    pub(crate) fn by_monitor(self, budget: &Budget) -> Attempt {
        let Self { program, model, against } = self;
        let watched = match (model, fit::rc11_bound(program)) {
            (Model::Rc11, Model::StrongCoh) => Model::StrongCoh,
            (Model::Rc11, _) => Model::Ra,
            _ => model,
        };
        // rc11 keeps within ra only up to the first race.
        let races_matter = (model, watched) == (Model::Rc11, Model::Ra);
        if races_matter && acquit_lts::Threads::may_hide_races(program) {
            return Ok(None);
        }
        let compiled = machine::compiled(program, model);
        let mut threads = machine::threads(&compiled, Model::Sc);
        let mut search =
            Search::new(&mut threads, Monitor::new(&compiled, self::watched(watched)), Reductions::KEEPING_UPDATES);
        let found = search.find(budget, |system, state| {
            races_matter && system.threads.race(&state.locals).is_some() || deviations(system, state).next().is_some()
        })?;
        let Some((run, state)) = found else {
            let states = count(search.states(), "monitored state");
            return Ok(Some(Verdict::Holds(Proof::new(format!(
                "in none of the {states} under sc can an access under {watched} go another way"
            )))));
        };
        for run in
            deviations(&search.system, &state).flat_map(|(thread, access)| extensions(&compiled, &run, thread, access))
        {
            if let Some(witness) = self.witness(&machine::decompiled(run, program, model), budget)? {
                return Ok(Some(Verdict::Fails(Box::new(witness))));
            }
        }
        if model != Model::Rc11 && against == Model::Sc {
            return Err(Stop::Defect(format!("the monitor for {model} saw a deviation that the axioms do not")));
        }
        Ok(None)
    }

    /// Looks at every graph, or at those with ever more accesses in loops, starting from `bound`.
    pub(crate) fn by_graphs(self, mut bound: Option<u32>, turn: &Turn<'_>) -> Attempt {
        let Self { program, model, against } = self;
        // A shortest cycle under sc has at most two events of each thread, so it needs no more
        // failed rounds of one loop. The other axioms can pass through a thread twice.
        let spins = if against == Model::Sc { 2 } else { 4 };
        let budget = bound.map_or_else(|| turn.budget.clone(), |_| turn.budget.with_steps(MOST_SHALLOW_STEPS));
        let breaks = |run: &Run| against.check(&self.execution(run).graph).is_err();
        loop {
            let explorer = Explorer::new(program, model).jobs(turn.jobs).patience(64);
            let found = bound.map_or(explorer, |bound| explorer.bound(bound)).find_run(spins, &breaks, &budget)?;
            if let Some(run) = found.witness {
                let witness = self
                    .witness(&run, &turn.budget)?
                    .ok_or_else(|| Stop::Defect("the graph search found a run that is not real".to_owned()))?;
                return Ok(Some(Verdict::Fails(Box::new(witness))));
            } else if !found.truncated {
                let proof = format!(
                    "runs are bounded, apart from spinning, and {against} allows all {} of {model}",
                    count(found.graphs, "execution graph")
                );
                return Ok(Some(Verdict::Holds(Proof::new(proof))));
            }
            let Some(accesses) = &mut bound else { return Ok(None) };
            turn.establish(format!("robust while each thread makes up to {accesses} accesses in loops"));
            *accesses += *accesses / 4;
        }
    }

    /// A run's graph. Fences are in it as the weaker model has them, or as tso has if that has none.
    pub(crate) fn execution(self, run: &Run) -> Execution {
        let view = if self.model.fences_are_updates() { self.model } else { self.against.min(Model::Tso) };
        Execution::of(run, self.program, view)
    }

    fn judge(self, run: &Run) -> Result<Option<Witness>, Stop> {
        let Some(replay) = Replay::of(self.program, run) else { return Ok(None) };
        if !is_consistent(self.program, self.model, run)? {
            return Ok(None);
        }
        let execution = self.execution(run);
        let problem = self
            .against
            .check(&execution.graph)
            .err()
            .map(|violation| Problem::cycle(self.against, &violation, &execution));
        Ok(problem.map(|problem| Witness::new(self.program, self.model, run.clone(), &replay, problem)))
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

/// The run with one more access, for each write that this could read or follow, the latest first.
fn extensions<'a>(
    program: &'a Program,
    run: &'a Run,
    thread: ThreadId,
    access: Access,
) -> impl Iterator<Item = Run> + 'a {
    let writes = move |&position: &usize| {
        let label: Label = run.steps[position].label;
        label.location() == access.location() && label.written().is_some()
    };
    (0..run.steps.len()).rev().filter(writes).map(Some).chain([None]).filter_map(move |write| {
        let mut longer = run.clone();
        longer.steps.iter_mut().for_each(|step| step.rank = 2 * step.rank + 2);
        let label = access.label(run.value(program, access.location()?, write));
        longer.steps.push(Step::new(
            thread,
            label,
            write.filter(|_| access.reads()),
            write.map_or(0, |write| longer.steps[write].rank) + 1,
        ));
        Some(longer)
    })
}
