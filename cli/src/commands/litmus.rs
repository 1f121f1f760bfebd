//! `acquit litmus`.
//!
//! Most tests take less time than starting a thread for them would. So each first gets a short try
//! on one core, many at a time, and only the rest are supervised one by one.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use acquit_lang::Program;
use acquit_verify::{Budget, Engine, Listing, Outcomes, Settings, outcomes};
use rayon::prelude::*;

use super::outcomes::{add_explanations, reply};
use crate::args::Input;
use crate::choice::Choice;
use crate::diagnostic::Diagnostic;
use crate::herd::Summary;
use crate::judgement::{Finding, Judgement};
use crate::session::Session;
use crate::status::Status;
use crate::supervise::STACK_BYTES;
use crate::text::{self, result};
use crate::{files, load, terminal};

const BATCH: usize = 256;
const QUICK_BYTES: u64 = 16 << 10;
const QUICK_STEPS: u64 = 50_000;

/// A test that has been read, and its listings so far, by the position of their model.
type Started = (Arc<Program>, Vec<Option<(Outcomes, Duration)>>);

pub(super) fn run(input: &Input, explain: bool, unroll: u32, hexadecimal: bool) -> Status {
    if !matches!(input.options.engine, Engine::Auto | Engine::Declarative) {
        let error = Diagnostic::new("herd7's layout counts executions, which only the declarative engine does");
        terminal::eprint(&error.help("use `acquit outcomes` with the other engines").render());
        return Status::BadInput;
    }
    let paths = files::expand(&input.files);
    Session::run(&input.options, &paths.iter().flatten().map(|path| path.as_path()).collect::<Vec<_>>(), |session| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(input.options.jobs().min(paths.len()))
            .stack_size(STACK_BYTES)
            .build();
        for batch in paths.chunks(BATCH) {
            let quick = |path: &Result<_, _>| start(session, path.as_deref().ok()?, unroll);
            let started: Vec<_> = match &pool {
                Ok(pool) => pool.install(|| batch.par_iter().map(quick).collect()),
                Err(_) => batch.iter().map(|_| None).collect(),
            };
            let mut printed = String::new();
            for (path, started) in batch.iter().zip(started) {
                if started.is_none() {
                    flush(&mut printed);
                }
                let started = match path {
                    _ if !session.goes_on() => break,
                    Ok(path) => started.or_else(|| Some((session.load(path, Some(unroll))?, Vec::new()))),
                    Err(error) => {
                        session.output.fail(error);
                        None
                    }
                };
                started.into_iter().for_each(|started| finish(session, started, explain, hexadecimal, &mut printed));
            }
            flush(&mut printed);
        }
    })
}

/// Reads a small test without loops, and lists it under each model for which that is quick.
fn start(session: &Session<'_>, path: &Path, unroll: u32) -> Option<Started> {
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= QUICK_BYTES)?;
    let program = load::load(path, &load::reading(session.options, Some(unroll))).ok()?;
    let list = |choice: Choice| {
        let (start, budget) =
            (Instant::now(), Budget::unlimited().with_timeout(session.options.timeout).with_steps(QUICK_STEPS));
        let settings = Settings::default().engine(Engine::Declarative);
        let found = choice.admit(&program).and_then(|()| outcomes(&program, choice.model, settings, &budget)).ok()?;
        found.listing.is_ok().then(|| (found, start.elapsed()))
    };
    let listings =
        Choice::all(session.options, Some(&program)).into_iter().filter(|_| !program.has_loop()).map(list).collect();
    Some((program, listings))
}

/// Results are gathered and printed in one piece, but must go out before anything else is said.
fn flush(printed: &mut String) {
    terminal::print_plain(std::mem::take(printed).as_bytes());
}

/// Lists a test under the models that are left, and adds all its results to what is to be printed.
fn finish(
    session: &mut Session<'_>,
    (program, listings): Started,
    explain: bool,
    hexadecimal: bool,
    printed: &mut String,
) {
    let Some(litmus) = &program.litmus else {
        flush(printed);
        let error = Diagnostic::new(format!("{}: this is not a litmus test", program.source.name()));
        let help = if program.native.is_some() { "use `acquit check`" } else { "use `acquit outcomes`" };
        return session.output.fail(&error.help(help));
    };
    let mut listings = listings.into_iter();
    for choice in Choice::all(session.options, Some(&program)) {
        let (judgement, time) = if let Some((found, time)) = listings.next().flatten() {
            (Some(Judgement::new(program.source.name(), choice.name, Some(Arc::clone(&program)), reply(found))), time)
        } else {
            flush(printed);
            let (start, settings) = (Instant::now(), session.settings().engine(Engine::Declarative));
            let question =
                move |program: &Program, budget: &Budget| outcomes(program, choice.model, settings, budget).map(reply);
            (session.ask(&program, choice, question), start.elapsed())
        };
        let Some(mut judgement) = judgement else { continue };
        if explain {
            add_explanations(session, &program, choice, &mut judgement, &Default::default());
        }
        let Finding::Listed { listing, summary, explanations } = &mut judgement.finding else {
            session.output.show(judgement);
            continue;
        };
        let summary = summary.insert(Summary::of(&program, litmus, choice.model, listing, hexadecimal));
        if session.options.json {
            *printed += &session.output.json(&mut judgement);
        } else {
            *printed += &summary.layout(litmus, time);
            warn(&program, listing);
            for explanation in explanations {
                flush(printed);
                terminal::print(&(result::render(explanation) + "\n"));
            }
        }
        session.output.keep(judgement);
    }
}

/// Warns on standard error, as herd7 does. That a model ignores memory orders is left unsaid.
fn warn(program: &Program, listing: &Listing) {
    let own = listing
        .cut_off
        .then_some("a loop was cut off, so outcomes may be missing: raise `--unroll` or the test's `Unroll=`");
    for warning in program.warnings.iter().map(String::as_str).chain(own) {
        terminal::eprint(&format!("warning: {}: {}\n", text::plain(program.source.name()), text::plain(warning)));
    }
}
