//! The commands that give a verdict: `check`, `terminates`, `progress`, `robust` and `refines`.

use std::path::Path;
use std::sync::Arc;

use acquit_lang::Program;
use acquit_verify::{Answer, Budget, Checker, Model, Refusal, Settings, Verdict};

use super::session::{Choice, Session, Shown};
use crate::args::{Input, Options};
use crate::diagnostic::Diagnostic;
use crate::{Status, text};

/// What a command calls its verdicts, and what the good one says.
pub(super) struct Wording {
    verdicts: [&'static str; 2],
    claim: String,
}

impl Wording {
    pub(super) fn new(verdicts: [&'static str; 2], claim: impl Into<String>) -> Self {
        Self { verdicts, claim: claim.into() }
    }
}

pub(super) fn check(input: &Input, explain: bool) -> Status {
    Session::for_each(&input.options, &input.files, |session, program| {
        let checker = Arc::new(Checker::owning(Program::clone(program), session.settings().explain(explain)));
        let wording = Wording::new(["safe", "unsafe"], text::words::safety_claim(program));
        answer_each(session, program, &wording, move |_, model, budget| checker.check(model, budget));
    })
}

pub(super) fn ask(
    input: &Input,
    wording: &Wording,
    question: impl Fn(&Program, Model, Settings, &Budget) -> Result<Answer, Refusal> + Copy + Send + 'static,
) -> Status {
    Session::for_each(&input.options, &input.files, |session, program| {
        let settings = session.settings();
        answer_each(session, program, wording, move |program, model, budget| {
            question(program, model, settings, budget)
        });
    })
}

pub(super) fn refines(new: &Path, old: &Path, options: &Options) -> Status {
    Session::run(options, &[new, old], |session| {
        if [new, old] == [Path::new("-"); 2] {
            return session.fail(&Diagnostic::new("only one of the two programs can come from standard input"));
        }
        let (Some(new), Some(old)) = (session.load(new, None), session.load(old, None)) else { return };
        let wording =
            Wording::new(["refines", "differs"], format!("every final state is one of {}", old.source.name()));
        let settings = session.settings();
        for choice in Choice::all(options, Some(&new)) {
            let old = Arc::clone(&old);
            match choice.admit(&old).and_then(|()| acquit_verify::admit(&old, choice.model)) {
                _ if !session.knows_defines() => return,
                Err(refusal) => session.refuse(&old.source, choice, refusal),
                Ok(_) => answer(session, &new, choice, &wording, move |new, budget| {
                    acquit_verify::refines(new, &old, choice.model, settings, budget)
                }),
            }
        }
    })
}

fn answer_each(
    session: &mut Session<'_>,
    program: &Arc<Program>,
    wording: &Wording,
    question: impl Fn(&Program, Model, &Budget) -> Result<Answer, Refusal> + Clone + Send + 'static,
) {
    for choice in Choice::all(session.options, Some(program)) {
        let question = question.clone();
        answer(session, program, choice, wording, move |program, budget| question(program, choice.model, budget));
    }
}

fn answer(
    session: &mut Session<'_>,
    program: &Arc<Program>,
    choice: Choice,
    Wording { verdicts: [holds, fails], claim }: &Wording,
    job: impl FnOnce(&Program, &Budget) -> Result<Answer, Refusal> + Send + 'static,
) {
    let Some(Answer { verdict, engine, warnings, .. }) = session.attempt(program, choice, job) else { return };
    let shown = Shown::new(program, choice, warnings);
    let (shown, proof) = match verdict {
        Verdict::Holds(proof) => (
            Shown { verdict: (*holds).to_owned(), remarks: text::of_proof(claim.clone(), &proof), ..shown },
            Some(proof),
        ),
        Verdict::Fails(witness) => {
            (Shown { verdict: (*fails).to_owned(), status: Status::Fails, witness: Some(*witness), ..shown }, None)
        }
        Verdict::Unknown(doubt) => return session.give_up(shown, &doubt, engine),
    };
    session.emit(&shown, engine, |record| proof.iter().for_each(|proof| record.add_proof(claim, proof)));
    session.keep(shown);
}
