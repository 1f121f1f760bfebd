//! `acquit litmus`.
//!
//! Most tests take less time than starting a thread for them would. So each first gets a short try
//! on one core, many at a time, and only the rest are supervised one by one.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use acquit_lang::Program;
use acquit_verify::{Budget, Outcomes, outcomes};
use rayon::prelude::*;

use super::outcomes::Listed;
use super::session::{Choice, Session};
use crate::args::Input;
use crate::diagnostic::Diagnostic;
use crate::herd::Summary;
use crate::supervise::STACK_BYTES;
use crate::{Status, files, terminal, text};

const BATCH: usize = 256;
const QUICK_BYTES: u64 = 16 << 10;
const QUICK_STEPS: u64 = 50_000;

/// A test that has been read, and its listings so far, by the position of their model.
type Started = (Arc<Program>, Vec<Option<(Outcomes, Duration)>>);

pub(super) fn run(input: &Input, explain: bool, unroll: u32) -> Status {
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
                    terminal::print_plain(std::mem::take(&mut printed).as_bytes());
                }
                let started = match path {
                    _ if !session.goes_on() => break,
                    Ok(path) => started.or_else(|| Some((session.load(path, Some(unroll))?, Vec::new()))),
                    Err(error) => {
                        session.fail(error);
                        None
                    }
                };
                started.into_iter().for_each(|started| finish(session, started, explain, &mut printed));
            }
            terminal::print_plain(printed.as_bytes());
        }
    })
}

/// Reads a small test without loops, and lists it under each model for which that is quick.
fn start(session: &Session<'_>, path: &Path, unroll: u32) -> Option<Started> {
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= QUICK_BYTES)?;
    let program = acquit_lang::parse(&files::read(path).ok()?, &session.reading(Some(unroll))).ok()?;
    let list = |choice: Choice| {
        let (start, budget) =
            (Instant::now(), Budget::unlimited().with_timeout(session.options.timeout).with_steps(QUICK_STEPS));
        let settings = acquit_verify::Settings::default().engine(session.options.engine);
        let found = choice.admit(&program).and_then(|()| outcomes(&program, choice.model, settings, &budget)).ok()?;
        found.listing.is_ok().then(|| (found, start.elapsed()))
    };
    let listings =
        Choice::all(session.options, Some(&program)).into_iter().filter(|_| !program.has_loop()).map(list).collect();
    Some((Arc::new(program), listings))
}

/// Adds a test's results to what is about to be printed.
fn finish(session: &mut Session<'_>, (program, listings): Started, explain: bool, printed: &mut String) {
    let flush = |printed: &mut String| terminal::print_plain(std::mem::take(printed).as_bytes());
    let Some(litmus) = &program.litmus else {
        flush(printed);
        return session.fail(
            &Diagnostic::new(format!("{}: this is not a litmus test", program.source.name()))
                .help("use `acquit outcomes`"),
        );
    };
    let mut listings = listings.into_iter();
    for choice in Choice::all(session.options, Some(&program)) {
        let found = listings.next().flatten().or_else(|| {
            flush(printed);
            let (start, settings) = (Instant::now(), session.settings());
            Some((
                session.attempt(&program, choice, move |program, budget| {
                    outcomes(program, choice.model, settings, budget)
                })?,
                start.elapsed(),
            ))
        });
        let Some((listed, time)) =
            found.and_then(|(found, time)| Some((Listed::of(session, &program, choice, found)?, time)))
        else {
            continue;
        };
        let summary = Summary::of(&program, litmus, choice.model, &listed.listing);
        let explanations = if explain { listed.explain(session, &program, &Default::default()) } else { Vec::new() };
        if session.options.json {
            let mut record = listed.record(&program, &explanations);
            record.add(serde_json::to_value(&summary).unwrap_or_default());
            *printed += &record.line();
        } else {
            *printed += &summary.layout(&program, litmus, time);
            // The warning about memory orders is left out: whoever names the model knows.
            let cut_off =
                summary.cut_off.then(|| "a loop was cut off, so outcomes may be missing: raise `--unroll`".to_owned());
            for warning in
                listed.shown.warnings.iter().filter(|warning| program.warnings.contains(warning)).chain(&cut_off)
            {
                terminal::eprint(&format!("warning: {}: {}\n", text::plain(&listed.shown.file), text::plain(warning)));
            }
            for shown in &explanations {
                flush(printed);
                terminal::print(&(shown.text() + "\n"));
            }
        }
        listed.keep(session, &program, explanations);
    }
}
