//! Asks whether one version of a program is safe, and has the liveness that is to be kept.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use acquit_lang::Program;
use acquit_lts::{Budget, Stop};

use super::Kept;
use super::slots::Versions;
use crate::safety::Search;
use crate::{Answer, Doubt, Engine, Model, Problem, Refusal, Settings, Verdict, Witness, progresses, terminates};

/// The effort of the search for a hang, where no liveness is proved.
const HANG_EFFORT: u64 = 2;
const STACK_BYTES: usize = 32 << 20;

/// The questions that are asked of every version.
#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub(super) model: Model,
    pub(super) kept: Kept,
    pub(super) settings: Settings,
    pub(super) budget: &'a Budget,
}

/// Whether a verdict is open only because the effort was limited.
pub(super) fn wants_effort(verdict: &Verdict) -> bool {
    matches!(verdict, Verdict::Unknown(Doubt { stop: Some(Stop::Effort | Stop::Growth(_) | Stop::Cutoff(_)), .. }))
}

/// The answer on safety, unless liveness is what stands in the way.
pub(super) fn together(mut safe: Answer, live: Option<Answer>) -> Answer {
    let Some(live) = live else { return safe };
    match (&mut safe.verdict, &live.verdict) {
        (Verdict::Holds(proof), Verdict::Holds(other)) => {
            other.assumptions.iter().for_each(|assumption| proof.assume(assumption.clone()));
            safe
        }
        (Verdict::Fails(_), _) | (Verdict::Unknown(_), Verdict::Holds(_) | Verdict::Unknown(_)) => safe,
        _ => live,
    }
}

impl Judge<'_> {
    /// Tries each effort in turn, until both questions are proved or either is refuted. An effort of
    /// `None` has no limit.
    pub(super) fn ask(self, versions: &Versions, efforts: &[Option<u64>]) -> Result<Answer, Refusal> {
        let untried = Answer::new(Verdict::Unknown(Stop::Effort.into()), self.settings.engine);
        let (mut safe, mut live) = (untried.clone(), Some(untried));
        for &effort in efforts {
            let wanted = [Some(&safe), live.as_ref()].map(|answer| answer.is_some_and(|it| wants_effort(&it.verdict)));
            match wanted {
                [true, true] => (safe, live) = self.both(versions, effort)?,
                [true, false] => safe = self.safety(&versions.safety, effort)?,
                [false, true] => live = self.liveness(&versions.liveness, effort)?,
                [false, false] => break,
            }
            if [Some(&safe), live.as_ref()].iter().flatten().any(|answer| matches!(answer.verdict, Verdict::Fails(_))) {
                break;
            }
        }
        Ok(together(safe, live))
    }

    /// Both answers, on a core each if there are two. Liveness is not asked of an unsafe program, or
    /// its answer is dropped, so the result does not depend on which ends first.
    fn both(self, versions: &Versions, effort: Option<u64>) -> Result<(Answer, Option<Answer>), Refusal> {
        let is_unsafe = Arc::new(AtomicBool::new(false));
        let budget = self.budget.racing(Arc::clone(&is_unsafe), || ());
        let liveness = || Judge { budget: &budget, ..self }.liveness(&versions.liveness, effort);
        std::thread::scope(|scope| {
            let spawn = || std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, liveness).ok();
            // With no limit on effort, each question keeps all cores busy by itself.
            let beside = (self.settings.cores() > 1 && effort.is_some()).then(spawn).flatten();
            let safe = self.safety(&versions.safety, effort)?;
            if matches!(safe.verdict, Verdict::Fails(_)) {
                is_unsafe.store(true, Relaxed);
                return Ok((safe, None));
            }
            let live = match beside {
                Some(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                None => liveness(),
            };
            Ok((safe, live?))
        })
    }

    pub(super) fn safety(self, program: &Program, effort: Option<u64>) -> Result<Answer, Refusal> {
        Search::once(program, self.model, self.settings.inner(effort), self.budget)
    }

    /// `None` means that nothing was to be proved, and nothing was found.
    pub(super) fn liveness(self, program: &Program, effort: Option<u64>) -> Result<Option<Answer>, Refusal> {
        let settings = self.settings.engine(Engine::Auto).inner(effort);
        match self.kept {
            Kept::Termination => terminates(program, self.model, settings, self.budget).map(Some),
            Kept::Progress => progresses(program, self.model, settings, self.budget).map(Some),
            Kept::NoHangFound => {
                // The graph search finds hangs, and passes over the starvation that the program has anyway.
                let settings = settings.engine(Engine::Declarative).inner(Some(HANG_EFFORT));
                let answer = progresses(program, self.model, settings, self.budget)?;
                let is_hang = |witness: &Witness| matches!(&witness.problem, Problem::Endless { running, .. } if running.is_empty());
                Ok(match (&answer.verdict, self.budget.check()) {
                    (Verdict::Fails(witness), _) if is_hang(witness) => Some(answer),
                    (_, Err(stop)) => Some(Answer::new(Verdict::Unknown(stop.into()), answer.engine)),
                    (_, Ok(())) => None,
                })
            }
            Kept::Nothing => Ok(None),
        }
    }
}
