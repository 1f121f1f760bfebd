//! What `acquit orders` found, in words.

use acquit_lang::{Program, Span};
use acquit_verify::{Evidence, Kept, Need, OrderUse, Reordering, Tuned};

use super::{BOLD, count, paint, plain, witness};
use crate::judgement::Property;
use crate::story::Story;

fn place(program: &Program, span: Span) -> String {
    format!("{}, column {}", super::places::mention(&program.source, span), program.source.position(span).column)
}

/// Such as `line 7, column 9: the load`.
fn access(program: &Program, span: Span, of: OrderUse) -> String {
    format!("{}: the {of}", place(program, span))
}

/// Such as `as relaxed` or `without it`.
fn weakened(step: &Reordering) -> String {
    match step.of.name_of(step.to).as_str() {
        "none" => "without it".to_owned(),
        order => format!("as {order}"),
    }
}

/// Such as `the load, from seq_cst to acquire`.
pub(crate) fn change(&Reordering { of, from, to, .. }: &Reordering) -> String {
    format!("the {of}, from {} to {}", of.name_of(from), of.name_of(to))
}

/// The run that keeps an order from being weaker.
pub(crate) fn story(need: &Need) -> Option<Story<'_>> {
    if let Evidence::Breaks(program, witness) = &need.evidence { Some(Story { program, witness }) } else { None }
}

pub(super) fn remarks(program: &Program, tuned: &Tuned) -> Vec<(&'static str, Vec<String>)> {
    let stronger = tuned.changes.iter().filter(|change| !change.from.is_at_least(change.to)).count();
    let changed = match (tuned.changes.len() - stronger, stronger) {
        (0, 0) => "none changes".to_owned(),
        (weaker, 0) => format!("{weaker} can be weaker"),
        (0, _) => format!("{stronger} must be stronger"),
        (weaker, _) => format!("{stronger} must be stronger, and {weaker} can be weaker"),
    };
    let minimality = match (tuned.is_minimal(), tuned.needs.is_empty()) {
        (true, true) => "nothing is left to weaken",
        (true, false) => "each single further weakening has a run that breaks it",
        (false, _) => "minimality is open, since some further weakenings are unknown",
    };
    let changes = tuned.changes.iter().map(|each| format!("{}: {}", place(program, each.span), change(each)));
    let open = tuned.needs.iter().filter_map(|Need { step, evidence, .. }| {
        let Evidence::Open(doubt) = evidence else { return None };
        Some(format!(
            "{} stays {}; {}, {}",
            access(program, step.span, step.of),
            step.from,
            weakened(step),
            doubt.reason()
        ))
    });
    let fixed = (tuned.fixed.iter()).map(|fixed| {
        format!("{} stays {}, since {}", access(program, fixed.span, fixed.of), fixed.order, fixed.reason)
    });
    let scope = format!("this client, with its {}; another may need more", count(program.threads.len(), "thread"));
    vec![
        ("orders", [format!("{changed}; {minimality}")].into_iter().chain(changes).collect()),
        ("open", open.collect()),
        ("fixed", fixed.collect()),
        ("for", vec![scope]),
        ("keeps", liveness(program, tuned.kept)),
    ]
}

fn liveness(program: &Program, kept: Kept) -> Vec<String> {
    match kept {
        Kept::Termination => vec![format!("termination: {}", Property::Terminates.claim(program))],
        Kept::Progress => {
            let mut sentences = vec![format!("progress: {}", Property::Progresses.claim(program))];
            if program.threads.iter().any(|thread| !thread.code.iter().any(|at| at.critical)) {
                let caveat = "in a thread with no critical block, a livelock that keeps writing counts as progress";
                sentences.push(caveat.to_owned());
            }
            sentences
        }
        Kept::NoHangFound => {
            vec!["no proved liveness, since none is proved of the program; a bounded search finds no hang".to_owned()]
        }
        _ => vec!["no liveness: the program can hang whatever its orders are".to_owned()],
    }
}

/// For each order that stays, the runs that break without it.
pub(super) fn explanations(program: &Program, tuned: &Tuned) -> String {
    let mut text = String::new();
    for need in &tuned.needs {
        let (Some(story), step) = (story(need), &need.step) else { continue };
        let heading = format!("{} must stay {}; {}:", access(program, step.span, step.of), step.from, weakened(step));
        text += &format!("\n{}\n{}", paint(BOLD, plain(&heading)), witness::render(story));
    }
    text
}
