//! `acquit fences`.

use acquit_lang::Program;
use acquit_verify::{Budget, FenceGoal, Mending, Model, Repair, mend, mend_program, prune, prune_program};

use crate::args::{Fences, Goal};
use crate::choice::Choice;
use crate::diagnostic::Diagnostic;
use crate::judgement::{Edit, Finding, Mended, Property, Reply};
use crate::native::Purpose;
use crate::session::Session;
use crate::status::Status;
use crate::{files, load};

pub(super) fn run(arguments: &Fences) -> Status {
    let programs: Vec<_> = [arguments.file.as_path()].into_iter().chain(arguments.write.as_deref()).collect();
    Session::run(&arguments.options, &programs, |session| {
        let is_liveness = matches!(arguments.goal, Goal::Terminates | Goal::Progress);
        session.purpose = Purpose {
            is_safety: arguments.goal == Goal::Safe,
            is_liveness,
            is_endless: arguments.goal == Goal::Progress,
            wants_places: true,
        };
        let Some(program) = session.load(&arguments.file, None).filter(|_| session.knows_defines()) else { return };
        let choices = Choice::all(session.options, Some(&program));
        if arguments.write.is_some() && choices.len() > 1 {
            let error = Diagnostic::new("`--write` saves one program, but there are several models");
            return session.output.fail(&error.help("name one with `-m`"));
        }
        if arguments.write.is_some() && program.native.is_some() {
            let error = Diagnostic::new("`--write` cannot put fences into C, C++ or Rust, nor take them out");
            return session
                .output
                .fail(&error.help("without it the places are listed; `acquit orders --write` edits such code"));
        }
        for choice in choices {
            let (goal, property) = match arguments.goal {
                Goal::Safe => (FenceGoal::Safe, Property::Safe),
                Goal::Robust => (FenceGoal::Robust, Property::Robust(Model::Sc)),
                Goal::Terminates => (FenceGoal::Terminates, Property::Terminates),
                Goal::Progress => (FenceGoal::Progresses, Property::Progresses),
            };
            let (reading, settings) = (load::reading(session.options, None), session.settings());
            let edit = if arguments.redundant { Edit::Remove } else { Edit::Add };
            let question = move |program: &Program, budget: &Budget| {
                let Choice { model, .. } = choice;
                let mut mending = match (edit, &program.native) {
                    (Edit::Add, None) => mend(&program.source, &reading, model, goal, settings, budget),
                    (Edit::Add, Some(_)) => mend_program(program, model, goal, settings, budget),
                    (_, None) => prune(&program.source, &reading, model, goal, settings, budget),
                    (_, Some(_)) => prune_program(program, model, goal, settings, budget),
                }?;
                if edit == Edit::Remove && program.native.is_some() {
                    let warning = "in compiled code this may miss that a fence is needed around a sleep on a condition \
                                   variable or a futex; `acquit orders` does not";
                    mending.warnings.push(warning.to_owned());
                }
                Ok(reply(mending, property.clone(), edit))
            };
            let Some(judgement) = session.ask(&program, choice, question) else { continue };
            let mended =
                if let Finding::Mended(_, mended) = &judgement.finding { Some(mended.source.encode()) } else { None };
            session.output.show(judgement);
            if let Some(Err(error)) =
                arguments.write.as_ref().zip(mended).map(|(path, bytes)| files::write(path, &bytes))
            {
                session.output.fail(&error);
            }
        }
    })
}

fn reply(Mending { repair, program, engine, warnings, trials, .. }: Mending, property: Property, edit: Edit) -> Reply {
    let (finding, program) = match repair {
        Repair::Unknown(doubt) => (Finding::Unknown(doubt), None),
        Repair::Hopeless(witness) => (Finding::Hopeless(property, edit, witness), Some(program)),
        Repair::Done { changes, source, proof, minimal, .. } => {
            (Finding::Mended(property, Mended { edit, changes, source, proof, minimal }), None)
        }
    };
    Reply { finding, engine, warnings, trials, program }
}
