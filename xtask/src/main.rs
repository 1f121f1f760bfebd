//! Development tasks, run as `cargo xtask TASK`.
#![expect(clippy::print_stdout, clippy::print_stderr, reason = "these are commands")]

mod bench;
mod binary;
mod browser;
mod corpus;
mod equiv;
mod layers;
mod loops;
mod outcome;

use std::process::ExitCode;

use clap::Parser;

use outcome::Outcome;

/// Development tasks for acquit.
#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Task {
    /// Compare every presentation of every model on small programs
    Equiv(equiv::Arguments),
    /// Check random programs that loop for ever against bounded ones, and count what stays unknown
    Loops(loops::Arguments),
    /// Check a folder, and those below it, against their expected.jsonl
    Corpus(corpus::Arguments),
    /// Look for files of a crate that depend on each other in a circle
    Layers,
    /// Time acquit, and each peer that is on PATH
    Bench(bench::Arguments),
    /// Drive a report in headless Chromium, and take screenshots of it
    Browser(browser::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Equiv(arguments) => equiv::run(&arguments),
        Task::Loops(arguments) => loops::run(&arguments),
        Task::Corpus(arguments) => corpus::run(&arguments),
        Task::Layers => layers::run(),
        Task::Bench(arguments) => bench::run(&arguments),
        Task::Browser(arguments) => browser::run(&arguments),
    };
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
