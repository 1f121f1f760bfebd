//! Checks that a run is real: the threads can take its steps, and the model allows its graph.

use acquit_lang::{Pc, Program, Site, ThreadId, Value};
use acquit_lts::{Access, Focus, Halt, Interpreter, Pause, Run, Stop};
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
