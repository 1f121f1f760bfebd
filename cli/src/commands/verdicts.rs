//! The commands that give a verdict: `check`, `terminates`, `progress`, `robust` and `refines`.

use std::path::Path;
use std::sync::Arc;

use acquit_lang::Program;
use acquit_verify::{Answer, Budget, Checker, Model, Refusal, Settings};

use crate::args::{Input, Options};
use crate::choice::Choice;
use crate::diagnostic::Diagnostic;
use crate::judgement::{Property, Reply};
use crate::native::Purpose;
use crate::session::Session;
use crate::status::Status;

pub(super) fn check(input: &Input, explain: bool) -> Status {
    Session::for_each(&input.options, &input.files, Purpose::SAFETY, |session, program| {
        let settings = session.settings().explain(explain);
        let checker = Arc::new(Checker::owning(Program::clone(program), settings));
        for choice in Choice::all(session.options, Some(program)) {
            let checker = Arc::clone(&checker);
            answer(session, program, choice, &Property::Safe, move |program, budget| match program.native {
                // A compiled program can grow between two questions, so no model learns from another.
                Some(_) => Checker::new(program, settings).check(choice.model, budget),
                None => checker.check(choice.model, budget),
            });
        }
    })
}

pub(super) fn ask(
    input: &Input,
    property: &Property,
    question: impl Fn(&Program, Model, Settings, &Budget) -> Result<Answer, Refusal> + Copy + Send + 'static,
) -> Status {
    let purpose = match property {
        Property::Terminates => Purpose::TERMINATION,
        Property::Progresses => Purpose::PROGRESS,
        _ => Purpose::default(),
    };
    Session::for_each(&input.options, &input.files, purpose, |session, program| {
        let settings = session.settings();
        for choice in Choice::all(session.options, Some(program)) {
            answer(session, program, choice, property, move |program, budget| {
                question(program, choice.model, settings, budget)
            });
        }
    })
}

pub(super) fn refines(new: &Path, old: &Path, options: &Options) -> Status {
    Session::run(options, &[new, old], |session| {
        if [new, old] == [Path::new("-"); 2] {
            return session.output.fail(&Diagnostic::new("only one of the two programs can come from standard input"));
        }
        let (Some(new), Some(old)) = (session.load(new, None), session.load(old, None)) else { return };
        if new.native.is_some() || old.native.is_some() {
            return session.output.fail(&Diagnostic::no_final_states());
        }
        let (property, settings) = (Property::Refines(old.source.name().to_owned()), session.settings());
        for choice in Choice::all(options, Some(&new)) {
            let old = Arc::clone(&old);
            match choice.admit(&old).and_then(|()| acquit_verify::admit(&old, choice.model)) {
                _ if !session.knows_defines() => return,
                Err(refusal) => session.refuse(&old.source, choice, refusal),
                Ok(_) => answer(session, &new, choice, &property, move |new, budget| {
                    acquit_verify::refines(new, &old, choice.model, settings, budget)
                }),
            }
        }
    })
}

fn answer(
    session: &mut Session<'_>,
    program: &Arc<Program>,
    choice: Choice,
    property: &Property,
    question: impl Fn(&Program, &Budget) -> Result<Answer, Refusal> + Send + 'static,
) {
    let property = property.clone();
    let question = move |program: &Program, budget: &Budget| Ok(Reply::of(&property, question(program, budget)?));
    if let Some(judgement) = session.ask(program, choice, question) {
        session.output.show(judgement);
    }
}
