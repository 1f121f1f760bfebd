//! The entry: settles what is to be kept, searches, and proves the new text.

use std::time::Duration;

use acquit_lang::{Options, Order, Program, Source, parse};
use acquit_lts::{Budget, Stop};

use super::judge::{Judge, wants_effort};
use super::search::Descent;
use super::slots::{Assignment, Slots};
use super::{Kept, Tuned, Tuning, Weakening};
use crate::{Advice, Answer, Model, Refusal, Settings, Verdict, fit};

const SHORT: &[Option<u64>] = &[Some(1), Some(8)];
const LONG: &[Option<u64>] = &[Some(1), Some(8), Some(64)];
const UNLIMITED: &[Option<u64>] = &[Some(1), None];

/// A front end, which makes a program of an edited text as it did of the original.
pub trait Reader {
    /// Reads or compiles a text. `settles` asks about a program, and gives the limit that left the
    /// answer open, if any. A front end that cuts programs off can then try a larger one.
    ///
    /// # Errors
    ///
    /// Why the text cannot be read.
    fn read(&self, source: &Source, settles: &mut dyn FnMut(&Program) -> Result<(), Stop>) -> Result<(), String>;
}

/// The reader of `.acq` and of litmus tests.
impl Reader for Options {
    fn read(&self, source: &Source, settles: &mut dyn FnMut(&Program) -> Result<(), Stop>) -> Result<(), String> {
        _ = settles(&parse(source, self).map_err(|error| error.to_string())?);
        Ok(())
    }
}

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
    let (mut warnings, searching) = (fit::admit(program, model)?, budget.with_timeout(patience));
    let (slots, judge) = (Slots::of(program), Judge { model, kept: Kept::Nothing, settings, budget });
    let (start, is_hard) = match safe_start(&slots, judge)? {
        Ok(found) => found,
        Err(answer) => return Ok(conclude(answer, warnings, &slots, None)),
    };
    let efforts = if is_hard { UNLIMITED } else { LONG };
    let (kept, start) = live_start(&slots, Judge { budget: &searching, ..judge }, efforts, start)?;
    let mut descent = Descent::new(&slots, Judge { kept, budget: &searching, ..judge }, efforts, start);
    descent.run()?;
    let source = slots.source_with(&descent.proved);
    let answer = prove_anew(&source, reader, Judge { kept, ..judge })?;
    let Verdict::Holds(proof) = answer.verdict.clone() else { return Ok(conclude(answer, warnings, &slots, None)) };
    let changes = (0..descent.proved.len()).map(|slot| slots.reordering(slot, &slots.original, &descent.proved));
    let changes = changes.filter(|change| change.from != change.to).collect();
    if program.instructions().any(|(_, at)| at.critical) && !program.uses_order(Order::NonAtomic) {
        warnings.push(
            "the program has no non-atomic data, so nothing checks that these orders protect what is done in a \
             critical block"
                .to_owned(),
        );
    }
    let tuned = Tuned { changes, source, proof, kept, needs: descent.needs(), fixed: slots.fixed.clone() };
    Ok(conclude(answer, warnings, &slots, Some(tuned)))
}

fn conclude(answer: Answer, warnings: Vec<String>, slots: &Slots<'_>, tuned: Option<Tuned>) -> Weakening {
    let tuning = match (tuned, answer.verdict) {
        (Some(tuned), _) => Tuning::Done(Box::new(tuned)),
        (None, Verdict::Fails(witness)) => Tuning::Hopeless(Box::new(slots.program_with(&slots.strongest())), witness),
        (None, Verdict::Unknown(doubt)) => Tuning::Unknown(doubt),
        (None, Verdict::Holds(_)) => unreachable!("a proof is of a tuned text"),
    };
    Weakening { tuning, engine: answer.engine, warnings, trials: answer.trials }
}

/// Orders that are proved safe, and whether that took long: the program's own, or the strongest if
/// those are unsafe. Otherwise the answer that stands in the way.
fn safe_start(slots: &Slots<'_>, judge: Judge<'_>) -> Result<Result<(Assignment, bool), Answer>, Refusal> {
    let ask = |orders: Assignment| -> Result<_, Refusal> {
        let program = slots.program_with(&orders);
        let short = judge.ask(&program, SHORT)?;
        let is_hard = wants_effort(&short.verdict);
        let answer = if is_hard { judge.ask(&program, &[None])? } else { short };
        Ok(if answer.holds() { Ok((orders, is_hard)) } else { Err(answer) })
    };
    match ask(slots.original.clone())? {
        Err(Answer { verdict: Verdict::Fails(_), .. }) => ask(slots.strongest()),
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
            let (program, mut verdict) = (slots.program_with(orders), None);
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
    let mut last = None;
    let read = reader.read(source, &mut |program| match last.insert(judge.ask(program, UNLIMITED)) {
        Ok(Answer { verdict: Verdict::Unknown(doubt), .. }) => doubt.stop.clone().map_or(Ok(()), Err),
        _ => Ok(()),
    });
    let unknown = |stop: Stop| Ok(Answer::new(Verdict::Unknown(stop.into()), judge.settings.engine));
    match (read, last.transpose()?) {
        (Err(error), _) => match judge.budget.check() {
            Err(stop) => unknown(stop),
            Ok(()) => Err(Refusal::new(
                format!("the text with weaker orders cannot be read: {error}"),
                Advice::Edit("spell out each order in the call that uses it".to_owned()),
            )),
        },
        (Ok(()), Some(answer)) if !matches!(answer.verdict, Verdict::Fails(_)) => Ok(answer),
        (Ok(()), _) => unknown(Stop::Defect("the edited text does not behave as planned".to_owned())),
    }
}
