//! Asks whether a text with some orders is safe, and has the liveness that is to be kept.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use acquit_lang::{Program, Source};
use acquit_lts::{Budget, Stop};

use super::{Kept, Reader, Reading};
use crate::cores::lock;
use crate::safety::Search;
use crate::{
    Advice, Answer, Doubt, Engine, Model, Problem, Question, Refusal, Settings, Verdict, progresses, terminates,
};

/// The effort of the search for a hang, where no liveness is proved.
const HANG_EFFORT: u64 = 2;
const STACK_BYTES: usize = 64 << 20;

/// One text, read twice, since a front end may lower it one way for safety and another for liveness.
pub(super) struct Text {
    for_safety: Mutex<Box<dyn Reading>>,
    for_liveness: Mutex<Box<dyn Reading>>,
}

impl Text {
    pub(super) fn read(reader: &dyn Reader, source: &Source, budget: &Budget) -> Result<Self, Refusal> {
        let read = |question| reader.read(source, question, budget).map(Mutex::new).map_err(unreadable);
        Ok(Self { for_safety: read(Question::Safety)?, for_liveness: read(Question::Liveness)? })
    }
}

fn unreadable(why: String) -> Refusal {
    let advice = Advice::Edit("if `check` reads it, spell out each order in the call that uses it".to_owned());
    Refusal::new(format!("the text cannot be read with other orders: {why}"), advice)
}

/// Gives a program the orders that are asked about. Its instructions keep their positions.
pub(super) type Reorder<'a> = &'a (dyn Fn(&Program) -> Program + Sync);

/// An answer, and the program that was reordered for it.
pub(super) struct Ruling {
    pub(super) answer: Answer,
    pub(super) program: Program,
}

impl Ruling {
    /// Whether it is open only because the effort was limited.
    pub(super) fn wants_effort(&self) -> bool {
        let Verdict::Unknown(Doubt { stop, .. }) = &self.answer.verdict else { return false };
        matches!(stop, Some(Stop::Effort | Stop::Growth(_) | Stop::Cutoff(_)))
    }

    pub(super) fn fails(&self) -> bool {
        matches!(self.answer.verdict, Verdict::Fails(_))
    }
}

/// The questions that are asked of every assignment of orders. An effort of `None` has no limit.
#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub(super) text: &'a Text,
    pub(super) model: Model,
    pub(super) kept: Kept,
    pub(super) settings: Settings,
    pub(super) budget: &'a Budget,
}

impl Judge<'_> {
    /// Tries each effort in turn, until both questions are proved or either is refuted. The ruling is
    /// that on safety, unless liveness is what stands in the way.
    pub(super) fn ask(self, reorder: Reorder<'_>, efforts: &[Option<u64>]) -> Result<Ruling, Refusal> {
        let (mut safe, mut live) = self.both(reorder, efforts[0])?;
        for &effort in &efforts[1..] {
            match (safe.wants_effort(), live.as_ref().is_some_and(Ruling::wants_effort)) {
                _ if live.as_ref().is_some_and(Ruling::fails) => break,
                (true, true) => (safe, live) = self.both(reorder, effort)?,
                (true, false) => safe = self.safety(reorder, effort)?,
                (false, true) => live = self.liveness(reorder, effort)?,
                (false, false) => break,
            }
        }
        let Some(live) = live else { return Ok(safe) };
        match (&mut safe.answer.verdict, &live.answer.verdict) {
            (Verdict::Holds(proof), Verdict::Holds(other)) => {
                other.assumptions.iter().for_each(|assumption| proof.assume(assumption.clone()));
                Ok(safe)
            }
            (Verdict::Fails(_), _) | (Verdict::Unknown(_), Verdict::Holds(_) | Verdict::Unknown(_)) => Ok(safe),
            _ => Ok(live),
        }
    }

    /// Both rulings, on a core each if there are two. Liveness is not asked of an unsafe program, or
    /// its answer is dropped, so the result does not depend on which ends first.
    fn both(self, reorder: Reorder<'_>, effort: Option<u64>) -> Result<(Ruling, Option<Ruling>), Refusal> {
        let is_unsafe = Arc::new(AtomicBool::new(false));
        let budget = self.budget.racing(Arc::clone(&is_unsafe), || ());
        let liveness = || Judge { budget: &budget, ..self }.liveness(reorder, effort);
        std::thread::scope(|scope| {
            let spawn = || std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, liveness).ok();
            // With no limit on effort, each question keeps all cores busy by itself.
            let beside = (self.settings.cores() > 1 && effort.is_some()).then(spawn).flatten();
            let safe = self.safety(reorder, effort)?;
            if safe.fails() {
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

    fn safety(self, reorder: Reorder<'_>, effort: Option<u64>) -> Result<Ruling, Refusal> {
        let question =
            |program: &Program, model, settings, budget: &Budget| Search::once(program, model, settings, budget);
        self.rule(&self.text.for_safety, reorder, question, self.settings.inner(effort))
    }

    /// `None` means that nothing was to be proved, and nothing was found.
    pub(super) fn liveness(self, reorder: Reorder<'_>, effort: Option<u64>) -> Result<Option<Ruling>, Refusal> {
        let (reading, settings) = (&self.text.for_liveness, self.settings.engine(Engine::Auto).inner(effort));
        match self.kept {
            Kept::Termination => self.rule(reading, reorder, terminates, settings).map(Some),
            Kept::Progress => self.rule(reading, reorder, progresses, settings).map(Some),
            Kept::NoHangFound => {
                // The graph search finds hangs, and passes over the starvation that the program has anyway.
                let settings = settings.engine(Engine::Declarative).inner(Some(HANG_EFFORT));
                let ruling = self.rule(reading, reorder, progresses, settings)?;
                let matters = match &ruling.answer.verdict {
                    Verdict::Fails(run) => {
                        matches!(&run.problem, Problem::Endless { running, .. } if running.is_empty())
                    }
                    Verdict::Unknown(_) => self.budget.check().is_err(),
                    Verdict::Holds(_) => false,
                };
                Ok(matters.then_some(ruling))
            }
            Kept::Nothing => Ok(None),
        }
    }

    fn rule(
        self,
        reading: &Mutex<Box<dyn Reading>>,
        reorder: Reorder<'_>,
        question: fn(&Program, Model, Settings, &Budget) -> Result<Answer, Refusal>,
        settings: Settings,
    ) -> Result<Ruling, Refusal> {
        let mut last = None;
        let asked = lock(reading).ask(self.budget, &mut |program, budget| {
            let answer = question(&reorder(program), self.model, settings, budget);
            let is_open = matches!(answer, Ok(Answer { verdict: Verdict::Unknown(_), .. }));
            last = Some(answer.map(|answer| Ruling { answer, program: program.clone() }));
            !is_open
        });
        match (asked, last) {
            // If the program could not be made larger, what is known of it so far still stands.
            (_, Some(ruling)) => ruling,
            (asked, None) => Err(unreadable(asked.err().unwrap_or_default())),
        }
    }
}
