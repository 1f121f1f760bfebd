//! The entry: settles what is to be kept, searches, and proves the new text.

use std::time::Duration;

use acquit_lang::{Order, Program};
use acquit_lts::{Budget, Stop};

use super::judge::{Judge, Reorder, Ruling, Text};
use super::search::Descent;
use super::slots::{Assignment, Slots};
use super::{Kept, Reader, Tuned, Tuning, Weakening};
use crate::{Advice, Answer, Model, Refusal, Settings, Verdict, fit};

const SHORT: &[Option<u64>] = &[Some(1), Some(8)];
const LONG: &[Option<u64>] = &[Some(1), Some(8), Some(64)];
const UNLIMITED: &[Option<u64>] = &[Some(1), None];

/// Weakens every order and fence of a program as far as it stays safe, and keeps its liveness. If it
/// is unsafe, or hangs where stronger orders would not, those are found first.
///
/// `reader` must be what made the program of its source.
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
    let (warnings, searching) = (fit::admit(program, model)?, budget.with_timeout(patience));
    let found = Text::read(reader, &program.source, budget)
        .and_then(|text| tune(reader, Judge { text: &text, model, kept: Kept::Nothing, settings, budget }, &searching));
    let mut weakening = match found {
        Ok(weakening) => weakening,
        // A compiler that was stopped fails too.
        Err(refusal) => {
            let verdict = Verdict::Unknown(budget.check().err().ok_or(refusal)?.into());
            given_up(Answer::new(verdict, settings.engine), program.clone())
        }
    };
    weakening.warnings.splice(..0, warnings);
    Ok(weakening)
}

/// The end of a search at an answer that is no proof.
fn given_up(answer: Answer, program: Program) -> Weakening {
    let tuning = match answer.verdict {
        Verdict::Fails(witness) => Tuning::Hopeless(witness),
        Verdict::Unknown(doubt) => Tuning::Unknown(doubt),
        Verdict::Holds(_) => unreachable!("no search ends short at a proof"),
    };
    Weakening { tuning, program, engine: answer.engine, warnings: Vec::new(), trials: answer.trials }
}

fn tune(reader: &dyn Reader, judge: Judge<'_>, searching: &Budget) -> Result<Weakening, Refusal> {
    let strongest = |program: &Program| {
        let slots = Slots::of(program, reader);
        slots.apply(program, &slots.strongest())
    };
    let (mut first, mut is_hard) = settle(judge, &Program::clone)?;
    let is_unsafe = first.fails();
    if is_unsafe {
        (first, is_hard) = settle(judge, &strongest)?;
    }
    let Ruling { answer, program } = first;
    if !answer.holds() {
        return Ok(given_up(answer, strongest(&program)));
    }

    let slots = Slots::of(&program, reader);
    let (hasty, efforts) = (Judge { budget: searching, ..judge }, if is_hard { UNLIMITED } else { LONG });
    let start = if is_unsafe { slots.strongest() } else { slots.original.clone() };
    let (kept, start) = live_start(&slots, hasty, efforts, start)?;
    let mut descent = Descent::new(&slots, Judge { kept, ..hasty }, efforts, start);
    descent.run()?;

    // This proof owes nothing to how the edits were found.
    let source = slots.source_with(&descent.proved);
    let text = Text::read(reader, &source, judge.budget)?;
    let mut last = Judge { text: &text, kept, ..judge }.ask(&Program::clone, UNLIMITED)?.answer;
    if let Verdict::Fails(_) = last.verdict {
        let defect = || Stop::Defect("the edited text does not behave as planned".to_owned());
        last.verdict = Verdict::Unknown(searching.check().err().unwrap_or_else(defect).into());
    }
    let Verdict::Holds(proof) = last.verdict.clone() else { return Ok(given_up(last, program.clone())) };

    let changes = (0..descent.proved.len()).map(|slot| slots.reordering(slot, &slots.original, &descent.proved));
    let changes = changes.filter(|change| change.from != change.to).collect();
    let tuned = Tuned { changes, source, proof, kept, needs: descent.needs(), fixed: slots.fixed.clone() };
    let mut warnings = Vec::new();
    if program.instructions().any(|(_, at)| at.critical) && !program.uses_order(Order::NonAtomic) {
        warnings.push(
            "the program has no non-atomic data, so nothing checks that these orders protect what is done in a \
             critical block"
                .to_owned(),
        );
    }
    let tuning = Tuning::Done(Box::new(tuned));
    Ok(Weakening { tuning, program: program.clone(), engine: last.engine, warnings, trials: last.trials })
}

/// A ruling with all the time there is, and whether it took long.
fn settle(judge: Judge<'_>, reorder: Reorder<'_>) -> Result<(Ruling, bool), Refusal> {
    let short = judge.ask(reorder, SHORT)?;
    Ok(if short.wants_effort() { (judge.ask(reorder, &[None])?, true) } else { (short, false) })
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
            let mut ruling = None;
            for &effort in efforts {
                ruling = Judge { kept, ..judge }.liveness(&|program| slots.apply(program, orders), effort)?;
                if !ruling.as_ref().is_some_and(Ruling::wants_effort) {
                    break;
                }
            }
            Ok(ruling.map(|ruling| ruling.answer.verdict))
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
