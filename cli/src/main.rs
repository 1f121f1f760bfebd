//! The `acquit` command: arguments, files, text, JSON and pictures.
//!
//! Every command goes the same way: `load` reads a program, `session` puts a question to it within
//! the limits, the answer becomes a `judgement`, and `output` renders that.

mod advice;
mod args;
mod choice;
mod commands;
mod compiled;
mod diagnostic;
mod files;
mod grammar;
mod herd;
mod json;
mod judgement;
mod load;
mod native;
mod output;
mod picture;
mod report;
mod reread;
mod rust;
mod sarif;
mod session;
mod status;
mod story;
mod supervise;
mod tally;
mod terminal;
mod text;
mod toolchain;

use std::process::ExitCode;

fn main() -> ExitCode {
    match grammar::parse(std::env::args_os().collect()) {
        Ok(command) => commands::run(command).max(terminal::status()).into(),
        Err(error) => {
            terminal::eprint(&error.render());
            status::Status::BadInput.into()
        }
    }
}
