//! The `acquit` command: arguments, files, text, JSON and pictures.
//!
//! Every command goes the same way: `load` reads a program, `session` puts a question to it within
//! the limits, the answer becomes a `judgement`, and `output` renders that.

mod advice;
mod args;
mod choice;
mod commands;
mod diagnostic;
mod files;
mod herd;
mod json;
mod judgement;
mod load;
mod output;
mod picture;
mod report;
mod sarif;
mod session;
mod status;
mod story;
mod supervise;
mod terminal;
mod text;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match herd::translate(std::env::args_os().collect()) {
        Ok(words) => commands::run(args::Arguments::parse_from(words).command).max(terminal::status()).into(),
        Err(error) => {
            terminal::eprint(&error.render());
            status::Status::BadInput.into()
        }
    }
}
