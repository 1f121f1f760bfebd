//! Asks whether one version of a program reaches the goal.

use acquit_lang::{Options, Program, Source, parse};
use acquit_lts::{Budget, Stop};

use super::{Change, FenceGoal, Mending, Repair};
use crate::safety::Search;
use crate::table::Row;
use crate::{Advice, Answer, Doubt, Model, Refusal, Settings, Verdict, fit, progresses, robust, terminates};

/// One question, asked of many versions of a program.
#[derive(Clone, Copy)]
pub(super) struct Oracle<'a> {
    pub(super) model: Model,
    pub(super) goal: FenceGoal,
    pub(super) settings: Settings,
    pub(super) budget: &'a Budget,
}

impl Oracle<'_> {
    pub(super) fn ask(self, program: &Program) -> Result<Answer, Refusal> {
        // Where there may be no answer, one version must not take all the time there is.
        let is_liveness = matches!(self.goal, FenceGoal::Terminates | FenceGoal::Progresses);
        let is_decidable = Row::find(self.model)?.decides_safety() && !is_liveness || !fit::has_open_loop(program);
        self.ask_with(program, (!is_decidable).then_some(1)).and_then(|answer| match &answer.verdict {
            Verdict::Unknown(Doubt { stop: Some(Stop::Effort), .. }) => self.ask_with(program, Some(6)),
            _ => Ok(answer),
        })
    }

    pub(super) fn ask_with(self, program: &Program, effort: Option<u64>) -> Result<Answer, Refusal> {
        match self.goal {
            FenceGoal::Safe => Search::once(program, self.model, self.settings.inner(effort), self.budget),
            FenceGoal::Robust => robust(program, self.model, Model::Sc, self.settings.inner(effort), self.budget),
            FenceGoal::Terminates => terminates(program, self.model, self.settings.inner(effort), self.budget),
            FenceGoal::Progresses => progresses(program, self.model, self.settings.inner(effort), self.budget),
        }
    }

    /// Proves a changed program once more, with all the time there is.
    pub(super) fn conclude(self, program: Program, changes: Vec<Change>, minimal: bool) -> Result<Mending, Refusal> {
        let source = program.source.clone();
        let answer = self.ask_with(&program, None)?;
        let repair = match answer.verdict {
            Verdict::Holds(proof) => Repair::Done { changes, source, proof, minimal },
            Verdict::Fails(_) => {
                Repair::Unknown(Stop::Defect("the edited text does not behave as planned".to_owned()).into())
            }
            Verdict::Unknown(doubt) => Repair::Unknown(doubt),
        };
        Ok(Mending { repair, program, engine: answer.engine, warnings: Vec::new(), trials: answer.trials })
    }
}

/// Reads an edited text anew.
pub(super) fn read_anew(source: &Source, options: &Options) -> Result<Program, Refusal> {
    parse(source, options).map_err(|error| {
        Refusal::new(format!("the edited text cannot be read: {error}"), Advice::Edit("please report this".to_owned()))
    })
}
