//! The entry for questions of safety.

use std::borrow::Cow;

use acquit_lang::Program;
use acquit_lts::{Budget, Stop};

use super::search::Search;
use super::vacuity;
use crate::{Advice, Answer, Model, Refusal, Settings, Verdict, fit};

/// Checks one program's safety. It remembers its proofs and runs, since one for one model often
/// settles another.
pub struct Checker<'p> {
    search: Search<'p>,
}

impl<'p> Checker<'p> {
    /// A checker that knows nothing yet.
    pub fn new(program: &'p Program, settings: Settings) -> Self {
        Self { search: Search::new(Cow::Borrowed(program), settings) }
    }

    /// As [`Self::new`], but it keeps the program, and so can move to another thread.
    pub fn owning(program: Program, settings: Settings) -> Self {
        Self { search: Search::new(Cow::Owned(program), settings) }
    }

    /// Whether the program is safe under a model.
    ///
    /// # Errors
    ///
    /// If the program or the chosen engine does not suit the model.
    pub fn check(&self, model: Model, budget: &Budget) -> Result<Answer, Refusal> {
        let Search { program, settings, .. } = &self.search;
        let warnings = fit::admit(program, model)?;
        let mut answer = self.search.answer(model, budget)?;
        match &mut answer.verdict {
            Verdict::Holds(_) if !settings.verdict_only => {
                answer.warnings = vacuity::warnings(program, model, *settings, budget)
            }
            Verdict::Unknown(doubt) if matches!(doubt.stop, None | Some(Stop::Effort | Stop::Inexact)) => {
                doubt.advise(Advice::MakeRobust);
            }
            _ => {}
        }
        Ok(answer.warning(warnings))
    }
}
