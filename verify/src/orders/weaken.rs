//! The entry: settles what is to be kept, searches, and proves the new text.

use std::time::Duration;

use acquit_lang::{Order, Program, Source};
use acquit_lts::{Budget, Stop};

use super::judge::{Judge, together, wants_effort};
use super::reader::{Reader, read_and_ask};
use super::search::Descent;
use super::slots::{Assignment, Slots};
use super::{Kept, Tuned, Tuning, Weakening};
use crate::{Advice, Answer, Model, Question, Refusal, Settings, Verdict, fit};

const SHORT: &[Option<u64>] = &[Some(1), Some(8)];
const LONG: &[Option<u64>] = &[Some(1), Some(8), Some(64)];
const UNLIMITED: &[Option<u64>] = &[Some(1), None];

/// Weakens every order and fence of a program as far as it stays safe, and keeps its liveness. If it
/// is unsafe, or hangs where stronger orders would not, those are found first.
///
/// The result is minimal, in that no one order can be weaker. It need not be the only such result.
/// After `patience` the search settles for what it has, which leaves the rest of the budget for the
/// proof of the new text.
///
/// # Errors
///
/// If the model has no memory orders, or the chosen engine does not suit it.
pub fn weaken(
    program: &Program,
    reader: &dyn Reader,
    model: Model,
    settings: Settings,
    patience: Duration,
    budget: &Budget,
) -> Result<Weakening, Refusal> {
    if !model.has_memory_orders() {
        let message = format!("{model} gives every atomic access one strength, so there is no order to weaken");
        return Err(Refusal::new(message, Advice::Models(vec![Model::Cpp20, Model::Rc11])));
    }
    let (warnings, judge) = (fit::admit(program, model)?, Judge { model, kept: Kept::Nothing, settings, budget });
    let (tuning, engine, trials) = match tune(program, reader, judge, &budget.with_timeout(patience)) {
        Ok((tuning, answer)) => (tuning, answer.engine, answer.trials),
        // A compiler that was stopped fails too.
        Err(refusal) => (Tuning::Unknown(budget.check().err().ok_or(refusal)?.into()), settings.engine, Vec::new()),
    };
    let is_vacuous = program.instructions().any(|(_, at)| at.critical) && !program.uses_order(Order::NonAtomic);
    let vacuous = (is_vacuous && matches!(tuning, Tuning::Done(_))).then(|| {
        "the program has no non-atomic data, so nothing checks that these orders protect what is done in a \
         critical block"
            .to_owned()
    });
    Ok(Weakening { tuning, engine, warnings: warnings.into_iter().chain(vacuous).collect(), trials })
}

/// The tuning, and the answer that had the last word.
fn tune(
    program: &Program,
    reader: &dyn Reader,
    judge: Judge<'_>,
    searching: &Budget,
) -> Result<(Tuning, Answer), Refusal> {
    let slots = Slots::of(program);
    let (first, start, is_hard) = safe_start(&slots, judge)?;
    match &first.verdict {
        Verdict::Holds(_) => {}
        Verdict::Fails(witness) => {
            return Ok((Tuning::Hopeless(Box::new(slots.programs_with(&start).safety), witness.clone()), first));
        }
        Verdict::Unknown(doubt) => return Ok((Tuning::Unknown(doubt.clone()), first)),
    }
    let (hasty, efforts) = (Judge { budget: searching, ..judge }, if is_hard { UNLIMITED } else { LONG });
    // A first look shows whether the front end has cut the program off too soon.
    let look = |program: &Program| Judge { kept: Kept::Progress, ..hasty }.liveness(program, Some(1));
    let (for_liveness, _) = read_and_ask(reader, &program.source, Question::Liveness, look)?;
    let slots = slots.with_liveness(&for_liveness);
    let (kept, start) = live_start(&slots, hasty, efforts, start)?;
    let mut descent = Descent::new(&slots, Judge { kept, ..hasty }, efforts, start);
    descent.run()?;
    let source = slots.source_with(&descent.proved);
    let last = prove_anew(&source, reader, Judge { kept, ..judge })?;
    let proof = match last.verdict.clone() {
        Verdict::Holds(proof) => proof,
        Verdict::Unknown(doubt) => return Ok((Tuning::Unknown(doubt), last)),
        Verdict::Fails(_) => {
            let defect = Stop::Defect("the edited text does not behave as planned".to_owned());
            return Ok((Tuning::Unknown(defect.into()), last));
        }
    };
    let changes = (0..descent.proved.len()).map(|slot| slots.reordering(slot, &slots.original, &descent.proved));
    let changes = changes.filter(|change| change.from != change.to).collect();
    let tuned = Tuned { changes, source, proof, kept, needs: descent.needs(), fixed: slots.fixed.clone() };
    Ok((Tuning::Done(Box::new(tuned)), last))
}

/// The answer on safety for the program's own orders, or for the strongest if those are unsafe. With
/// it come the orders, and whether it took long.
fn safe_start(slots: &Slots<'_>, judge: Judge<'_>) -> Result<(Answer, Assignment, bool), Refusal> {
    let ask = |orders: Assignment| -> Result<_, Refusal> {
        let versions = slots.programs_with(&orders);
        let short = judge.ask(&versions, SHORT)?;
        let is_hard = wants_effort(&short.verdict);
        Ok((if is_hard { judge.ask(&versions, &[None])? } else { short }, orders, is_hard))
    };
    match ask(slots.original.clone())? {
        (Answer { verdict: Verdict::Fails(_), .. }, ..) => ask(slots.strongest()),
        other => Ok(other),
    }
}

/// The most liveness that can be kept, and safe orders that have it. Orders are made stronger for its
/// sake only where a run shows that `start` lacks it.
fn live_start(
    slots: &Slots<'_>,
    judge: Judge<'_>,
    efforts: &[Option<u64>],
    start: Assignment,
) -> Result<(Kept, Assignment), Refusal> {
    for kept in [Kept::Termination, Kept::Progress, Kept::NoHangFound] {
        // Most endless programs are soon seen not to terminate, and the others are not worth a long wait.
        let efforts = if kept == Kept::Termination && fit::has_open_loop(slots.program) { SHORT } else { efforts };
        let verdict = |orders: &Assignment| -> Result<Option<Verdict>, Refusal> {
            let (program, mut verdict) = (slots.programs_with(orders).liveness, None);
            for &effort in efforts {
                verdict = Judge { kept, ..judge }.liveness(&program, effort)?.map(|answer| answer.verdict);
                if !verdict.as_ref().is_some_and(wants_effort) {
                    break;
                }
            }
            Ok(verdict)
        };
        match verdict(&start)? {
            None | Some(Verdict::Holds(_)) => return Ok((kept, start)),
            Some(Verdict::Unknown(_)) if kept == Kept::NoHangFound => return Ok((kept, start)),
            Some(Verdict::Fails(_)) if start != slots.strongest() => {
                // Stronger orders allow fewer runs, so they are safe too.
                if let None | Some(Verdict::Holds(_)) = verdict(&slots.strongest())? {
                    return Ok((kept, slots.strongest()));
                }
            }
            Some(_) => {}
        }
    }
    Ok((Kept::Nothing, start))
}

/// The answer for an edited text, which owes nothing to how the edits were found.
fn prove_anew(source: &Source, reader: &dyn Reader, judge: Judge<'_>) -> Result<Answer, Refusal> {
    let safety = |program: &Program| judge.safety(program, None).map(Some);
    let safe = read_and_ask(reader, source, Question::Safety, safety)?.1.expect("safety is always asked");
    let (_, live) = read_and_ask(reader, source, Question::Liveness, |program| judge.liveness(program, None))?;
    Ok(together(safe, live))
}
