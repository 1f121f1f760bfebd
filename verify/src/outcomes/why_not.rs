//! Why does a model not allow an outcome?

use acquit_lang::{LocationId, Program, Subject, ThreadId, Value};
use acquit_lts::{Budget, Closed, Focus, Halt, Interpreter, Label, Meter, Run, Step, Stop, Threads};
use acquit_models_decl::{Execution, Explorer};

use super::listing::{is_marked, passes_filter, project};
use crate::witness::{Replay, schedule};
use crate::{Model, Problem, Witness, fit};

/// An execution that would end in a state, with the cycle for which the model forbids it. The state
/// is one of a [`Listing`](crate::Listing) or, if none is given, any that the program's condition
/// is about. `None` means that no choice of values for the reads was found to give it.
///
/// # Errors
///
/// If the budget ends.
pub fn why_not(
    program: &Program,
    model: Model,
    state: Option<&[Value]>,
    budget: &Budget,
) -> Result<Option<Witness>, Stop> {
    let is_forall = program.litmus.as_ref().is_some_and(|litmus| litmus.quantifier == acquit_lang::Quantifier::Forall);
    let wanted = |full: &[Value]| {
        passes_filter(program, full)
            && state
                .map_or_else(|| is_marked(program, full) != is_forall, |state| project(program, full.to_vec()) == state)
    };
    let interpreter = Interpreter::new(program, Focus::Outcomes);
    let judge = |run: Run| {
        let replay = Replay::with(&interpreter, &run).filter(|replay| replay.outcome.as_deref().is_some_and(wanted))?;
        let execution = Execution::of(&run, program, model);
        let problem = Problem::cycle(model, &model.check(&execution.graph).err()?, &execution);
        Some(Witness::new(program, model, run, &replay, problem).folded())
    };
    // An execution that a slightly weaker model allows breaks only the axiom that matters.
    for weaker in [Model::Tso, Model::Sra, Model::Ra, Model::StrongCoh, Model::Lra, Model::Wra] {
        if !weaker.is_within(model) && fit::admit(program, weaker).is_ok() {
            let found = Explorer::new(program, weaker).find_outcome(&wanted, budget)?;
            if let Some(witness) = found.witness.and_then(|run| judge(schedule(&run))) {
                return Ok(Some(witness));
            }
        }
    }
    let closed = Closed::new(&Threads::new(program, Focus::Outcomes), 16, budget)?;
    let mut guess = Guess {
        closed: &closed,
        run: Run::default(),
        meter: budget.with_steps(MOST_GUESSES).meter("search for an explanation", "steps"),
    };
    match guess.paths(ThreadId(0), &mut vec![0], &judge) {
        Err(Stop::Effort) => Ok(None),
        result => result,
    }
}

const MOST_GUESSES: u64 = 2_000_000;

/// Tries executions with no regard for any axiom.
struct Guess<'a, 'p> {
    closed: &'a Closed<'p>,
    run: Run,
    meter: Meter,
}

type Judge<'a> = &'a dyn Fn(Run) -> Option<Witness>;

impl Guess<'_, '_> {
    /// Tries each way for a thread to go on from the end of `path` to its end without a cycle.
    fn paths(&mut self, thread: ThreadId, path: &mut Vec<usize>, judge: Judge<'_>) -> Result<Option<Witness>, Stop> {
        self.meter.tick(self.run.steps.len())?;
        let Some(automaton) = self.closed.automata.get(thread.index()) else { return self.complete(judge) };
        let local = path[path.len() - 1];
        if automaton.states[local].is_some_and(|state| self.closed.threads.pause(state).halt() == Some(Halt::Finished))
        {
            return self.paths(ThreadId(thread.0 + 1), &mut vec![0], judge);
        }
        for &(label, to) in &automaton.edges[local] {
            if path.contains(&to) || self.run.steps.len() > 256 {
                continue;
            }
            path.push(to);
            self.run.steps.push(Step::new(thread, label, None, self.run.steps.len()));
            if let Some(witness) = self.paths(thread, path, judge)? {
                return Ok(Some(witness));
            }
            self.run.steps.pop();
            path.pop();
        }
        Ok(None)
    }

    /// Gives each read a write of its value, and tries each choice of last writes.
    fn complete(&mut self, judge: Judge<'_>) -> Result<Option<Witness>, Stop> {
        let (program, mut run) = (self.closed.threads.program(), self.run.clone());
        let steps = &self.run.steps;
        let writes = |location: LocationId| {
            (0..steps.len())
                .filter(move |&at| steps[at].label.location() == Some(location) && steps[at].label.written().is_some())
        };
        for (position, step) in run.steps.iter_mut().enumerate() {
            let (Label::Read { location, value, .. } | Label::Update { location, read: value, .. }) = step.label else {
                continue;
            };
            let initial = (program.locations[location.index()].initial == value).then_some(None);
            let supplies =
                writes(location).filter(|&write| write != position && steps[write].label.written() == Some(value));
            let is_later = |&source: &Option<usize>| {
                source.is_some_and(|write| write > position && steps[write].thread == step.thread)
            };
            let Some(source) = initial.into_iter().chain(supplies.map(Some)).min_by_key(is_later) else {
                return Ok(None);
            };
            step.source = source;
        }
        let observed = program.observables.iter().filter_map(|observable| {
            if let Subject::Location(location) = observable.subject { Some(location) } else { None }
        });
        let choices: Vec<Vec<_>> = observed
            .map(|location| writes(location).rev().collect::<Vec<_>>())
            .filter(|writes| writes.len() > 1)
            .collect();
        for mut number in 0..choices.iter().fold(1_usize, |product, writes| product.saturating_mul(writes.len())) {
            self.meter.tick(steps.len())?;
            let mut run = run.clone();
            for writes in &choices {
                run.steps[writes[number % writes.len()]].rank += steps.len();
                number /= writes.len();
            }
            if let Some(witness) = judge(run) {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }
}
