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
    let arguments = args::Arguments::parse_from(herd::translate(std::env::args_os().collect()));
    let status = commands::run(arguments.command).max(terminal::status());
    ExitCode::from(match status {
        Status::Holds => 0,
        Status::Fails => 1,
        Status::BadInput => 2,
        Status::Unknown => 3,
    })
}
