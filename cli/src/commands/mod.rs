//! One module for each kind of command.

mod fences;
mod info;
mod litmus;
mod outcomes;
mod session;
mod verdicts;

use acquit_verify::{progresses, robust, terminates};

use crate::Status;
use crate::args::Command;
pub(crate) use session::Shown;
use verdicts::Wording;

pub(crate) fn run(command: Command) -> Status {
    match command {
        Command::Check { input, explain } => verdicts::check(&input, explain),
        Command::Outcomes { input, explain } => outcomes::run(&input, explain),
        Command::Litmus { input, explain, unroll, hexadecimal } => litmus::run(&input, explain, unroll, hexadecimal),
        Command::Terminates(input) => verdicts::ask(
            &input,
            &Wording::new(["terminates", "diverges"], "every run that is fair to threads and to memory ends"),
            terminates,
        ),
        Command::Progress(input) => {
            let claim =
                "in every fair run each thread finishes, keeps entering its critical block, or leaves every spin loop";
            verdicts::ask(&input, &Wording::new(["progresses", "starves"], claim), progresses)
        }
        Command::Robust { input, against } => {
            let wording = Wording::new(["robust", "not-robust"], format!("{against} allows every execution graph too"));
            verdicts::ask(&input, &wording, move |program, model, settings, budget| {
                robust(program, model, against, settings, budget)
            })
        }
        Command::Refines { new, old, options } => verdicts::refines(&new, &old, &options),
        Command::Fences(arguments) => fences::run(&arguments),
        Command::Models { json } => info::models(json),
        Command::Examples { name } => info::examples(name.as_deref()),
        Command::Completions { shell } => info::completions(shell),
    }
}
