//! Checks that a run is real: the threads can take its steps, and the model allows its graph.

use acquit_lang::{Pc, Program, Site, ThreadId, Value};
use acquit_lts::{Access, Focus, Halt, Interpreter, Label, Pause, Run, Step, Stop};
use acquit_models_decl::Execution;

use crate::Model;

/// A thread's local state.
#[derive(Clone)]
pub(crate) struct Local {
    pub(crate) pause: Pause,
    pub(crate) registers: Vec<Value>,
}

impl Local {
    /// What decides its future.
    pub(crate) fn identity(&self) -> (Pc, bool, &[Value]) {
        (self.pause.pc, self.pause.critical.is_some(), &self.registers)
    }
}

/// What the threads do during a run.
pub(crate) struct Replay {
    /// The instruction of each step.
    pub(crate) sites: Vec<Site>,
    /// For each step, the state that its thread had before it.
    pub(crate) before: Vec<Local>,
    /// For each thread, its state at the end.
    pub(crate) last: Vec<Local>,
    /// The value of each observable in focus, if every thread has finished.
    pub(crate) outcome: Option<Vec<Value>>,
}

impl Replay {
    /// `None` if a thread cannot take its steps, or a read does not have its source's value.
    pub(crate) fn of(program: &Program, run: &Run) -> Option<Self> {
        Self::with(&Interpreter::new(program, Focus::Violations), run)
    }

    pub(crate) fn with(interpreter: &Interpreter<'_>, run: &Run) -> Option<Self> {
        let program = interpreter.program();
        let start = |thread| {
            let (pause, registers) = interpreter.start(thread);
            Local { pause, registers }
        };
        let mut replay = Self {
            sites: Vec::new(),
            before: Vec::new(),
            last: program.thread_ids().map(start).collect(),
            outcome: None,
        };
        for step in &run.steps {
            let (local, result) = (replay.last.get_mut(step.thread.index())?, step.label.result());
            let access = local.pause.access().filter(|access| access.label(result) == step.label)?;
            let is_supplied = match (access, step.label.location(), step.source) {
                (Access::Choose { low, high }, ..) => (low..high).contains(&result),
                _ if !access.reads() => step.source.is_none(),
                (_, location, Some(source)) => run
                    .steps
                    .get(source)
                    .is_some_and(|write| (write.label.location(), write.label.written()) == (location, Some(result))),
                (_, location, None) => program.locations[location?.index()].initial == result,
            };
            if !is_supplied {
                return None;
            }
            replay.sites.push(Site { thread: step.thread, pc: local.pause.pc });
            replay.before.push(local.clone());
            local.pause = interpreter.resume(step.thread, local.pause.pc, result, &mut local.registers);
        }
        if replay.last.iter().all(|local| local.pause.halt() == Some(Halt::Finished)) {
            let (mut state, latest) = (Vec::new(), |location| run.final_value(program, location));
            interpreter.observe(|thread| &replay.last[thread.index()].registers, latest, &mut state);
            replay.outcome = Some(state);
        }
        Some(replay)
    }

    /// A thread's state once the first `count` steps have been taken.
    pub(crate) fn at(&self, thread: ThreadId, count: usize) -> &Local {
        let next = self.sites[count..].iter().position(|site| site.thread == thread);
        next.map_or(&self.last[thread.index()], |offset| &self.before[count + offset])
    }
}

/// The run of `program` with the same graph as a run of a program that was made from it, by making
/// swaps of its stores or by leaving out values that nothing reads. It is still to be checked.
pub(crate) fn transfer(mut run: Run, program: &Program) -> Run {
    let interpreter = Interpreter::new(program, Focus::Violations);
    let mut locals: Vec<_> = program.thread_ids().map(|thread| interpreter.start(thread)).collect();
    for position in 0..run.steps.len() {
        let step = run.steps[position];
        let (pause, registers) = &mut locals[step.thread.index()];
        let Some(access) = pause.access() else { break };
        let source = step.source.filter(|_| access.reads());
        let result = match access.location() {
            Some(location) if access.reads() => run.value(program, location, source),
            _ => step.label.result(),
        };
        (run.steps[position].label, run.steps[position].source) = (access.label(result), source);
        *pause = interpreter.resume(step.thread, pause.pc, result, registers);
    }
    run
}

/// The axioms take cubic time, so beyond this many steps only runs in sequential order are accepted.
pub(super) const LONGEST_GRAPH: usize = 4096;

/// Whether each read takes the last write before it, and each write goes last.
pub(super) fn is_sequential(program: &Program, run: &Run) -> bool {
    let mut latest: Vec<Option<usize>> = vec![None; program.locations.len()];
    run.steps.iter().enumerate().all(|(position, step)| {
        let Some(location) = step.label.location() else { return true };
        let last = latest[location.index()];
        if step.label.written().is_some() {
            latest[location.index()] = Some(position);
        }
        (step.label.read().is_none() || step.source == last)
            && (step.label.written().is_none() || last.is_none_or(|last| run.steps[last].rank < step.rank))
    })
}

/// Whether the model allows a run's graph.
pub(crate) fn is_consistent(program: &Program, model: Model, run: &Run) -> Result<bool, Stop> {
    match run.steps.len() {
        length if length > LONGEST_GRAPH / 8 && is_sequential(program, run) => Ok(true),
        length if length > LONGEST_GRAPH => Err(Stop::TooLong(length)),
        _ => Ok(model.check(&Execution::of(run, program, model).graph).is_ok()),
    }
}

/// The run with one more access, for each write that this could read or follow, the latest first.
pub(crate) fn extensions_by<'a>(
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
