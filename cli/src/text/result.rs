//! One result, in the words that the terminal and the report share.

use std::fmt::Write;

use acquit_lang::{Program, Value};
use acquit_verify::{Model, Trial, Witness};

use super::{DIM, GREEN, RED, YELLOW, count, orders, paint, places, plain, table, witness};
use crate::judgement::{Edit, Finding, Judgement, Mended};
use crate::status::Status;
use crate::{advice, story};

/// Sentences, each group of them after a word that says what they are.
pub(crate) type Remarks = Vec<(&'static str, Vec<String>)>;

/// The most states of a listing that its remarks have.
const MOST_STATES: usize = 1000;

/// Such as `safe with 2 fences` or `3 outcomes`.
pub(crate) fn title(judgement: &Judgement) -> String {
    let verdict = judgement.verdict().unwrap_or_default();
    match &judgement.finding {
        Finding::Listed { listing, .. } => count(listing.states.len(), "outcome"),
        Finding::Mended(_, Mended { edit, changes, .. }) if !changes.is_empty() => {
            format!(
                "{verdict} {} {}",
                if *edit == Edit::Add { "with" } else { "without" },
                count(changes.len(), "fence")
            )
        }
        Finding::Tuned { tuned, .. } if !tuned.changes.is_empty() => {
            format!("{verdict} with {} changed", count(tuned.changes.len(), "order"))
        }
        _ => verdict.to_owned(),
    }
}

pub(crate) fn remarks(judgement: &Judgement) -> Remarks {
    let mut remarks = match (&judgement.finding, judgement.program.as_deref()) {
        (Finding::Unknown(doubt), _) => vec![
            ("reason", vec![doubt.reason()]),
            ("known", doubt.established.clone()),
            ("try", doubt.suggestions.iter().map(advice::words).collect()),
        ],
        (Finding::Listed { listing, .. }, Some(program)) => {
            vec![("states", listing.states.keys().take(MOST_STATES).map(|state| describe(program, state)).collect())]
        }
        (Finding::Forbidden { state, cycle }, Some(program)) => {
            let why = match cycle {
                Ok(Some(_)) => None,
                Ok(None) => {
                    Some("no choice of values for the reads was found that gives it, whatever the model".to_owned())
                }
                Err(stop) => Some(format!("not explained: {stop}")),
            };
            vec![("why not", vec![forbidden(program, state.as_deref())]), ("answer", why.into_iter().collect())]
        }
        (Finding::Mended(_, mended), Some(program)) => vec![("fences", changes(program, mended))],
        (Finding::Tuned { tuned, .. }, Some(program)) => orders::remarks(program, tuned),
        (Finding::Hopeless(_, edit, witness), _) => vec![(edit.subject(), vec![why_hopeless(*edit, witness)])],
        _ => Vec::new(),
    };
    if let Some((claim, proof)) = judgement.proof() {
        remarks.push(("proved", vec![claim]));
        remarks.push(("assumes", judgement.assumptions(proof)));
        remarks.push(("how", proof.steps.clone()));
        remarks.push(("lemmas", proof.lemmas.clone()));
    }
    remarks
}

fn describe(program: &Program, state: &[Value]) -> String {
    story::state(program, program.listed_names().zip(state.iter().copied()))
}

/// A final state, or else the program's condition.
pub(crate) fn forbidden(program: &Program, state: Option<&[Value]>) -> String {
    state.map_or_else(|| story::quote(program, program.forbidden[0].span, 120), |state| describe(program, state))
}

pub(crate) fn why_hopeless(edit: Edit, witness: &Witness) -> String {
    match (edit, witness.model) {
        (Edit::Remove, _) => "the program has this run with all its fences, so none is redundant".to_owned(),
        (Edit::Reorder, _) => {
            "no order can help: this run remains with seq_cst wherever an order is spelled".to_owned()
        }
        (Edit::Add, Model::Sc) => "no fence can help: the program fails under sc too".to_owned(),
        (Edit::Add, model) => {
            format!("no fence can help: {model} allows this run even with one between every two statements")
        }
    }
}

fn changes(program: &Program, mended: &Mended) -> Vec<String> {
    let fences = count(mended.changes.len(), "fence");
    let summary = match (mended.edit, mended.changes.len(), mended.minimal) {
        (Edit::Add, 0, _) => "none is needed".to_owned(),
        (Edit::Add, _, true) => format!("add {fences}; no fewer will do"),
        (Edit::Add, _, false) => format!("add {fences}; minimality is open, since some smaller sets are unknown"),
        (_, 0, true) => "none can go".to_owned(),
        (_, _, true) => format!("{fences} can go; all the others are needed then"),
        (_, _, false) => format!("{fences} can go; for some others it is unknown"),
    };
    let places = mended.changes.iter().map(|change| {
        let (line, column) =
            (places::mention(&program.source, change.span), program.source.position(change.span).column);
        format!(
            "{} {line}, column {column}, in {}",
            if mended.edit == Edit::Add { "before" } else { "at" },
            change.thread
        )
    });
    [summary].into_iter().chain(places).collect()
}

/// All that the terminal shows of a result.
pub(crate) fn render(judgement: &Judgement) -> String {
    let colour = match judgement.status() {
        Status::Holds => GREEN,
        Status::Unknown => YELLOW,
        Status::Fails | Status::BadInput => RED,
    };
    let mut text =
        format!("{}: {} under {}\n", plain(&judgement.file), paint(colour.bold(), title(judgement)), judgement.model);
    text += &warnings(&judgement.warnings);
    for (word, sentences) in remarks(judgement) {
        for (index, sentence) in sentences.iter().enumerate() {
            let word = if index == 0 { format!("{word}:") } else { String::new() };
            _ = writeln!(text, "  {} {}", paint(DIM, format!("{word:7}")), plain(sentence));
        }
    }
    text += &judgement.story().map(witness::render).unwrap_or_default();
    text += &diff(&judgement.diff().unwrap_or_default());
    if let (Finding::Tuned { tuned, explain: true }, Some(program)) = (&judgement.finding, &judgement.program) {
        text += &orders::explanations(program, tuned);
    }
    text
}

pub(crate) fn warnings(warnings: &[String]) -> String {
    warnings.iter().map(|warning| format!("  {} {}\n", paint(YELLOW, "warning:"), plain(warning))).collect()
}

/// A diff in colours, after an empty line.
fn diff(diff: &str) -> String {
    let lines = diff.lines().map(|line| match line.as_bytes().first() {
        Some(b'+') => paint(GREEN, plain(line)) + "\n",
        Some(b'-') => paint(RED, plain(line)) + "\n",
        _ => format!("{}\n", plain(line)),
    });
    if diff.is_empty() { String::new() } else { format!("\n{}", lines.collect::<String>()) }
}

/// What one method came to.
pub(crate) fn outcome_of(trial: &Trial) -> String {
    let parts = [trial.note.clone(), trial.stop.as_ref().map(ToString::to_string)];
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    match () {
        () if trial.answered => "gave the answer".to_owned(),
        () if parts.is_empty() => "settled nothing".to_owned(),
        () => parts.join("; "),
    }
}

/// The methods that ran for a result, and what each found.
pub(crate) fn trials(judgement: &Judgement) -> String {
    let heading = format!("{} under {}: ", plain(&judgement.file), judgement.model);
    if judgement.trials.is_empty() {
        let is_cut_short = matches!(&judgement.finding, Finding::Unknown(doubt) if doubt.stop.is_some());
        return heading + if is_cut_short { "no method has reported\n" } else { "no method had to run\n" };
    }
    let row = |trial: &Trial| {
        vec![
            trial.engine.to_string(),
            trial.method.clone(),
            trial.time.as_millis().to_string(),
            plain(&outcome_of(trial)).into_owned(),
        ]
    };
    let rows: Vec<_> = judgement.trials.iter().map(row).collect();
    heading + "the methods that ran\n" + &table(&["engine", "method", "ms", "what it found"].map(str::to_owned), &rows)
}
