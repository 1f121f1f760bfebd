//! The verdict on one program's safety, with no remarks.

use std::borrow::Cow;
use std::sync::{Mutex, OnceLock};

use acquit_lang::{Program, transform};
use acquit_lts::{Budget, without_unread_values};

use super::attempts::Attempts;
use super::facts::Facts;
use crate::choose::choose;
use crate::cores::lock;
use crate::{Answer, Engine, Model, Question, Refusal, Settings, Verdict, portfolio};

/// A program, and what is known of it so far.
pub(crate) struct Search<'p> {
    pub(super) program: Cow<'p, Program>,
    pub(super) settings: Settings,
    /// What the engines run, if that is simpler than the program.
    simplified: OnceLock<Option<Program>>,
    facts: Mutex<Facts>,
}

impl<'p> Search<'p> {
    pub(super) fn new(program: Cow<'p, Program>, settings: Settings) -> Self {
        Self { program, settings, simplified: OnceLock::new(), facts: Mutex::default() }
    }

    /// The verdict on a program that is asked about only once.
    pub(crate) fn once(
        program: &'p Program,
        model: Model,
        settings: Settings,
        budget: &Budget,
    ) -> Result<Answer, Refusal> {
        Self::new(Cow::Borrowed(program), settings).answer(model, budget)
    }

    pub(super) fn answer(&self, model: Model, budget: &Budget) -> Result<Answer, Refusal> {
        let (program, settings) = (&*self.program, self.settings);
        let simplified = self.simplified.get_or_init(|| simplify(program)).as_ref().unwrap_or(program);
        let stages = choose(Question::Safety, simplified, model, settings)?;
        let programs = [program, simplified];
        if settings.engine == Engine::Auto
            && let Some(answer) = lock(&self.facts).answer(programs, model, budget)
        {
            return Ok(answer);
        }
        let mut answer = Answer::from(portfolio::run(&stages, settings, budget, |method, turn| {
            let finding = Attempts { program: simplified, target: model, settings, turn }.run(method)?;
            lock(&self.facts).learn(programs, model, method.engine(), finding, &turn.budget)
        }));
        if let Verdict::Unknown(doubt) = &mut answer.verdict {
            doubt.established.splice(..0, lock(&self.facts).summary());
        }
        Ok(answer)
    }
}

/// The program without dead code and without values that nothing reads. Neither should have a say
/// in which engines run, or keep one from ending.
fn simplify(program: &Program) -> Option<Program> {
    let alive = transform::without_dead_code(program);
    without_unread_values(alive.as_ref().unwrap_or(program)).or(alive)
}
