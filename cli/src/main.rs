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
mod native;
mod output;
mod picture;
mod report;
mod session;
mod status;
mod story;
mod supervise;
mod terminal;
mod text;
mod toolchain;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

fn main() -> ExitCode {
    match herd::translate(std::env::args_os().collect()) {
        Ok(words) => commands::run(parse(words).command).max(terminal::status()).into(),
        Err(error) => {
            terminal::eprint(&error.render());
            status::Status::BadInput.into()
        }
    }
}

/// Reads the command line, or exits. Unless some file is compiled, each `-D` must give an integer.
fn parse(words: Vec<OsString>) -> args::Arguments {
    let mut grammar = args::Arguments::command();
    if !words.iter().any(|word| load::is_native(Path::new(word))) {
        let strict = |option: clap::Arg| match option.get_short() {
            Some('D') => option.value_parser(toolchain::Define::parse_constant),
            _ => option,
        };
        grammar = grammar.mut_subcommands(|command| command.mut_args(strict));
    }
    args::Arguments::from_arg_matches(&grammar.get_matches_from(words)).unwrap_or_else(|error| error.exit())
}
