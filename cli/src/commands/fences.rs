//! `acquit fences`.

use std::sync::Arc;

use acquit_lang::{Program, Source};
use acquit_verify::{FenceGoal, Mending, Model, Repair, mend, prune};
use serde_json::json;

use super::session::{Choice, Session, Shown};
use crate::args::{Fences, Goal};
use crate::diagnostic::Diagnostic;
use crate::text::{self, GREEN, RED, count, paint, plain};
use crate::{Status, files, json, terminal};

pub(super) fn run(arguments: &Fences) -> Status {
    Session::for_each(&arguments.options, std::slice::from_ref(&arguments.file), |session, program| {
        let choices = Choice::all(session.options, Some(program));
        if arguments.write.is_some() && choices.len() > 1 {
            return session.fail(
                &Diagnostic::new("`--write` saves one program, but there are several models")
                    .help("name one with `-m`"),
            );
        }
        let goal = if arguments.goal == Goal::Safe { FenceGoal::Safe } else { FenceGoal::Robust };
        for choice in choices {
            let (reading, settings, search) =
                (session.reading(None), session.settings(), if arguments.redundant { prune } else { mend });
            let job = move |program: &Program, budget: &_| {
                search(&program.source, &reading, choice.model, goal, settings, budget)
            };
            session
                .attempt(program, choice, job)
                .into_iter()
                .for_each(|mending| show(session, arguments, program, choice, mending));
        }
    })
}

fn show(session: &mut Session<'_>, arguments: &Fences, program: &Arc<Program>, choice: Choice, mending: Mending) {
    let [good, bad] = if arguments.goal == Goal::Safe { ["safe", "unsafe"] } else { ["robust", "not-robust"] };
    let (engine, shown) = (mending.engine, Shown::new(&Arc::new(mending.program), choice, mending.warnings));
    let shown = match mending.repair {
        Repair::Unknown(doubt) => return session.give_up(shown, &doubt, engine),
        Repair::Hopeless(witness) => {
            let reason = match witness.model {
                _ if arguments.redundant => {
                    "the program has this run with all its fences, so none is redundant".to_owned()
                }
                Model::Sc => "no fence can help: the program fails under sc too".to_owned(),
                model => {
                    format!("no fence can help: {model} allows this run even with one between every two statements")
                }
            };
            let shown = Shown {
                verdict: bad.to_owned(),
                status: Status::Fails,
                remarks: vec![("fences", vec![reason.clone()])],
                witness: Some(*witness),
                ..shown
            };
            session.emit(&shown, engine, |record| record.add(json!({ "fences": [], "reason": reason })));
            shown
        }
        Repair::Done { changes, source, proof, minimal, .. } => {
            let summary = match (arguments.redundant, changes.len(), minimal) {
                (false, 0, _) => "none is needed".to_owned(),
                (false, added, true) => format!("add {}; no fewer will do", count(added, "fence")),
                (false, added, false) => {
                    format!("add {}; minimality is open, since some smaller sets are unknown", count(added, "fence"))
                }
                (true, 0, true) => "none can go".to_owned(),
                (true, removed, true) => format!("{} can go; all the others are needed then", count(removed, "fence")),
                (true, removed, false) => format!("{} can go; for some others it is unknown", count(removed, "fence")),
            };
            let claim = if arguments.goal == Goal::Safe {
                text::words::safety_claim(program)
            } else {
                "sc allows every execution graph too".to_owned()
            };
            let places = changes.iter().map(|change| {
                let position = program.source.position(change.span);
                format!(
                    "{} line {}, column {}, in {}",
                    if arguments.redundant { "at" } else { "before" },
                    position.line,
                    position.column,
                    change.thread
                )
            });
            let remarks = [("fences", [summary].into_iter().chain(places).collect())]
                .into_iter()
                .chain(text::of_proof(claim.clone(), &proof))
                .collect();
            let (mut shown, diff) =
                (Shown { verdict: good.to_owned(), remarks, ..shown }, diff(&program.source, &source));
            if !session.options.json && !changes.is_empty() {
                shown.verdict += &format!(
                    " {} {}",
                    if arguments.redundant { "without" } else { "with" },
                    count(changes.len(), "fence")
                );
            }
            session.emit(&shown, engine, |record| {
                record.add(json!({ "fences": json::changes(program, &changes), "minimal": minimal, "diff": diff }));
                record.add_proof(&claim, &proof);
            });
            if !session.options.json && !changes.is_empty() {
                terminal::print(&format!("\n{}", coloured(&diff)));
            }
            if let Some(Err(error)) = arguments.write.as_ref().map(|path| files::write(path, &source.encode())) {
                session.fail(&error);
            }
            shown
        }
    };
    session.keep(shown);
}

fn diff(old: &Source, new: &Source) -> String {
    let name = plain(old.name());
    similar::TextDiff::from_lines(old.text(), new.text()).unified_diff().header(&name, &name).to_string()
}

fn coloured(diff: &str) -> String {
    let lines = diff.lines().map(|line| match line.as_bytes().first() {
        Some(b'+') => paint(GREEN, plain(line)) + "\n",
        Some(b'-') => paint(RED, plain(line)) + "\n",
        _ => format!("{}\n", plain(line)),
    });
    lines.collect()
}
