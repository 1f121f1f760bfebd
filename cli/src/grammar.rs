//! Reads the command line, whose grammar depends a little on what is being checked.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Arg, CommandFactory, FromArgMatches};

use crate::args::{Arguments, Command};
use crate::diagnostic::Diagnostic;
use crate::toolchain::{self, Define};
use crate::{herd, load};

/// The commands that have no use for a package.
const NOT_FOR_CARGO: [&str; 4] = ["litmus", "refines", "examples", "completions"];

const CARGO_HELP: &str = "\
`cargo acquit [COMMAND] [FILTER]` checks a package's tests, or its binaries if it has no test.
The command is `check` unless another is named. `cargo acquit help` lists them.

Examples:
  cargo acquit
  cargo acquit queue --test concurrent
  cargo acquit terminates --example client
  cargo acquit --loom --test loom";

/// The command that some words ask for. It exits where clap would: on bad usage, and after giving help.
pub(crate) fn parse(mut words: Vec<OsString>) -> Result<Command, Diagnostic> {
    let mut grammar = Arguments::command().mut_subcommands(|command| match command.get_name() {
        "litmus" => command.mut_args(|option| hidden_under(&[toolchain::C, toolchain::RUST], option)),
        _ => command,
    });
    if words.get(1).is_some_and(|word| word == "cargo") {
        words = from_cargo(&grammar, words)?;
        grammar = grammar.bin_name("cargo acquit").after_help(CARGO_HELP).mut_subcommands(for_cargo);
    }
    let words = herd::translate(words)?;
    if !words.iter().any(|word| load::takes_macros(Path::new(word))) {
        let strict = |option: Arg| match option.get_short() {
            Some('D') => option.value_parser(Define::parse_constant),
            _ => option,
        };
        grammar = grammar.mut_subcommands(|command| command.mut_args(strict));
    }
    Ok(Arguments::from_arg_matches(&grammar.get_matches_from(words)).unwrap_or_else(|error| error.exit()).command)
}

/// Rewrites `acquit cargo [COMMAND] ...` as `acquit COMMAND --as-cargo ...`.
fn from_cargo(grammar: &clap::Command, words: Vec<OsString>) -> Result<Vec<OsString>, Diagnostic> {
    let mut rewritten = vec![words[0].clone()];
    // `cargo test` wants `--` before the options of its tests. Here it is allowed, and needless.
    let mut rest = words.into_iter().skip(2).filter(|word| word != "--").peekable();
    let first = rest.peek().map(|word| word.to_string_lossy().into_owned()).unwrap_or_default();
    if NOT_FOR_CARGO.contains(&first.as_str()) {
        return Err(Diagnostic::new(format!("`{first}` is not a command of `cargo acquit`"))
            .help(format!("run `acquit {first}`, or `cargo acquit check {first}` for the tests of that name")));
    }
    if !["help", "models", "-V", "--version"].contains(&first.as_str()) {
        let command = rest.next_if(|word| grammar.find_subcommand(word).is_some());
        rewritten.extend([command.unwrap_or_else(|| "check".into()), "--as-cargo".into()]);
    }
    rewritten.extend(rest);
    Ok(rewritten)
}

/// A command with filters in the place of its files.
fn for_cargo(command: clap::Command) -> clap::Command {
    if NOT_FOR_CARGO.contains(&command.get_name()) {
        return command.hide(true);
    }
    command.after_help(CARGO_HELP).mut_args(|option| match option.get_short() {
        Some('p') => option.value_name("NAME").help("Check this package").help_heading(toolchain::RUST),
        Some('D') => option.hide(true),
        _ if option.get_long() == Some("manifest-path") => option.hide(false),
        _ if matches!(option.get_long(), Some("edition" | "filter")) => option.hide(true),
        _ if option.is_positional() => option
            .required(false)
            .default_value("")
            .hide_default_value(true)
            .value_name("FILTER")
            .value_parser(OsStringValueParser::new().map(PathBuf::from))
            .help("Check only the tests whose names have this in them"),
        _ => hidden_under(&[toolchain::C], option),
    })
}

fn hidden_under(headings: &[&str], option: Arg) -> Arg {
    if option.get_help_heading().is_some_and(|heading| headings.contains(&heading)) {
        option.hide(true)
    } else {
        option
    }
}
