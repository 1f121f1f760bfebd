//! One module for each kind of command.

mod fences;
mod info;
mod litmus;
mod orders;
mod outcomes;
mod verdicts;

use acquit_verify::{progresses, robust, robust_without_spins, terminates};

use crate::args::Command;
use crate::judgement::Property;
use crate::status::Status;

pub(crate) fn run(command: Command) -> Status {
    match command {
        Command::Check { input, explain } => verdicts::check(&input, explain),
        Command::Outcomes { input, explain } => outcomes::run(&input, explain),
        Command::Litmus { input, explain, unroll, hexadecimal } => litmus::run(&input, explain, unroll, hexadecimal),
        Command::Terminates(input) => verdicts::ask(&input, &Property::Terminates, terminates),
        Command::Progress(input) => verdicts::ask(&input, &Property::Progresses, progresses),
        Command::Robust { input, against, ignore_spins: true } => {
            verdicts::ask(&input, &Property::RobustWithoutSpins(against), move |program, model, settings, budget| {
                robust_without_spins(program, model, against, settings, budget)
            })
        }
        Command::Robust { input, against, ignore_spins: false } => {
            verdicts::ask(&input, &Property::Robust(against), move |program, model, settings, budget| {
                robust(program, model, against, settings, budget)
            })
        }
        Command::Refines { new, old, options } => verdicts::refines(&new, &old, &options),
        Command::Fences(arguments) => fences::run(&arguments),
        Command::Orders(arguments) => orders::run(&arguments),
        Command::Models { json } => info::models(json),
        Command::Examples { name } => info::examples(name.as_deref()),
        Command::Completions { shell } => info::completions(shell),
    }
}
