//! `acquit orders`.

use std::path::{Component, Path};

use acquit_lang::{Program, Source};
use acquit_verify::{Budget, Model, Reader, Tuning, Weakening, weaken};

use crate::args::Orders;
use crate::choice::Choice;
use crate::diagnostic::Diagnostic;
use crate::judgement::{Edit, Finding, Property, Reply};
use crate::load::Loader;
use crate::reread::Recompiler;
use crate::session::Session;
use crate::status::Status;
use crate::{files, load};

pub(super) fn run(arguments: &Orders) -> Status {
    let programs: Vec<_> = [arguments.file.as_path()].into_iter().chain(arguments.write.as_deref()).collect();
    Session::run(&arguments.options, &programs, |session| {
        let Some(program) = session.load(&arguments.file, None).filter(|_| session.knows_defines()) else { return };
        let choices = if session.options.models.is_empty() {
            vec![Choice { model: Model::Cpp20, name: Model::Cpp20.name(), optional: false }]
        } else {
            Choice::all(session.options, Some(&program))
        };
        if arguments.write.is_some() && choices.len() > 1 {
            let error = Diagnostic::new("`--write` saves one program, but there are several models");
            return session.output.fail(&error.help("name one with `-m`"));
        }
        for choice in choices {
            let reader: Box<dyn Reader + Send> = match session.subject.clone().filter(|_| program.native.is_some()) {
                Some(subject) => {
                    Box::new(Recompiler::new(Loader::new(session.options, None, session.purpose), subject))
                }
                None => Box::new(load::reading(session.options, None)),
            };
            let settings = session.settings();
            // The last quarter of the time is for the proof of the new text.
            let (patience, explain) = (session.options.timeout / 4 * 3, arguments.explain);
            let question = move |program: &Program, budget: &Budget| {
                Ok(reply(weaken(program, &*reader, choice.model, settings, patience, budget)?, explain))
            };
            let Some(judgement) = session.ask(&program, choice, question) else { continue };
            let saved = match (&arguments.write, &judgement.finding, &judgement.program) {
                (Some(path), Finding::Tuned { tuned, .. }, Some(program)) => save(path, &program.source, &tuned.source),
                _ => Ok(()),
            };
            session.output.show(judgement);
            if let Err(error) = saved {
                session.output.fail(&error);
            }
        }
    })
}

fn reply(Weakening { tuning, program, engine, warnings, trials, .. }: Weakening, explain: bool) -> Reply {
    let finding = match tuning {
        Tuning::Done(tuned) => Finding::Tuned { tuned, explain },
        Tuning::Hopeless(witness) => Finding::Hopeless(Property::Safe, Edit::Reorder, witness),
        Tuning::Unknown(doubt) => Finding::Unknown(doubt),
    };
    Reply { warnings, trials, program: Some(program), ..Reply::new(finding, engine) }
}

/// Saves the file that the program was named by, or into a folder each file that has changed.
fn save(out: &Path, old: &Source, new: &Source) -> Result<(), Diagnostic> {
    let pairs = old.files().zip(new.files()).filter(|((_, old), (_, new))| old.text() != new.text());
    let changed: Vec<_> = pairs.map(|(_, (_, new))| new).collect();
    if !out.is_dir() {
        let main = new.files().map(|(_, file)| file).find(|file| file.name() == new.name() && !file.text().is_empty());
        return match main.filter(|main| changed.iter().all(|file| file.name() == main.name())) {
            Some(main) => files::write(out, &main.encode()),
            None => Err(Diagnostic::new(format!("`{}` is one file, but other files change", out.display()))
                .help("give `--write` a folder that exists; `--write .` changes the files in place")),
        };
    }
    let here = std::env::current_dir().unwrap_or_default();
    let mut targets = Vec::new();
    for file in changed {
        let name = Path::new(file.name());
        let relative = name.strip_prefix(&here).unwrap_or(name);
        if name == Path::new("-")
            || !relative.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
        {
            return Err(Diagnostic::new(format!("`{}` has no place in `{}`", name.display(), out.display()))
                .help("run acquit from a folder that holds every file that changes"));
        }
        targets.push((out.join(relative), file));
    }
    for (path, file) in targets {
        // If the folder cannot be made, writing the file says why.
        _ = path.parent().map(std::fs::create_dir_all);
        files::write(&path, &file.encode())?;
    }
    Ok(())
}
