//! Does every fair run end, and does every thread get somewhere?
//!
//! A run is fair if every thread keeps moving, and every write reaches every thread in the end
//! (*Making Weak Memory Models Fair*).

mod attempts;
mod lasso;

use acquit_lang::{Program, Role};
use acquit_lts::{Budget, Starvation, Stop};

use crate::choose::choose;
use crate::{Advice, Answer, Assumption, Model, Question, Refusal, Settings, Verdict, fit, portfolio};
use attempts::Attempts;
use lasso::Wanted;
pub(crate) use lasso::same_lasso;

/// Whether every fair run ends. Runs in which an `assume` or an `assert` fails are discarded.
///
/// # Errors
///
/// If the model has no notion of fairness, or the chosen engine does not suit it.
pub fn terminates(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Result<Answer, Refusal> {
    answer(Wanted { program, model, starvation: Starvation::Irrelevant }, settings, budget)
}

/// Whether in every fair run each thread finishes, or enters its critical block again and again,
/// or, if it has none, leaves every spin loop.
///
/// # Errors
///
/// As [`terminates`].
pub fn progresses(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Result<Answer, Refusal> {
    answer(Wanted { program, model, starvation: Starvation::Required }, settings, budget)
}

fn answer(wanted: Wanted<'_>, settings: Settings, budget: &Budget) -> Result<Answer, Refusal> {
    let Wanted { program, model, .. } = wanted;
    let stages = choose(Question::Liveness, program, model, settings)?;
    let warnings = fit::admit(program, model)?;
    let mut answer =
        Answer::from(portfolio::run(&stages, settings, budget, |method, turn| Attempts { wanted, turn }.run(method)));
    match &mut answer.verdict {
        Verdict::Holds(proof) if program.instructions().any(|(_, at)| at.role == Role::SpuriousFailure) => {
            proof.assume(Assumption::SpuriousFailuresEnd);
        }
        Verdict::Unknown(doubt) if matches!(doubt.stop, None | Some(Stop::Effort | Stop::Inexact)) => {
            doubt.advise(Advice::MakeRobust);
        }
        _ => {}
    }
    Ok(answer.warning(warnings))
}
