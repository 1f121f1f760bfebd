//! The `acquit` command: arguments, files, text, JSON and pictures.

mod args;
mod commands;
mod diagnostic;
mod files;
mod herd;
mod json;
mod picture;
mod report;
mod supervise;
mod terminal;
mod text;

use std::process::ExitCode;

use clap::Parser;

/// How a command went. Over several results, the greatest counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    #[default]
    Holds,
    Unknown,
    Fails,
    BadInput,
}

fn main() -> ExitCode {
    let status = match herd::translate(std::env::args_os().collect()) {
        Ok(words) => commands::run(args::Arguments::parse_from(words).command).max(terminal::status()),
        Err(error) => {
            terminal::eprint(&error.render());
            Status::BadInput
        }
    };
    ExitCode::from(match status {
        Status::Holds => 0,
        Status::Fails => 1,
        Status::BadInput => 2,
        Status::Unknown => 3,
    })
}
