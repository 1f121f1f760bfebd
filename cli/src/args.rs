//! The command line.

use std::path::{Path, PathBuf};
use std::time::Duration;

use acquit_verify::{Engine, Model};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use crate::toolchain::{Define, Toolchain};

/// Verifies concurrent programs on weak memory, with no bound on loops.
#[derive(Parser)]
#[command(
    name = "acquit",
    bin_name = "acquit",
    version,
    propagate_version = true,
    after_help = "\
Examples:
  acquit examples ttas.c > ttas.c
  acquit check ttas.c -D N=3
  acquit examples peterson > peterson.acq
  acquit check peterson.acq -m all
  acquit fences peterson.acq -D SWAP=0 -m tso

Exit code: 0 the property holds, 1 it fails, 2 bad input or usage, 3 unknown."
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Can an assertion, a critical block, a forbid clause or a race go wrong?
    #[command(after_help = "Examples:\n  acquit check lock.acq -m tso,ra -D N=3\n  acquit check lock.acq --report \
                            lock.html\n  acquit examples dekker | acquit check - --explain")]
    Check {
        #[command(flatten)]
        input: Input,
        /// Print a proof's lemmas in the program's own terms
        #[arg(long)]
        explain: bool,
    },
    /// List every final state
    #[command(after_help = "Examples:\n  acquit outcomes sb.acq -m sc,tso,ra\n  acquit outcomes mp.acq --explain")]
    Outcomes {
        #[command(flatten)]
        input: Input,
        /// Name the axiom and show the cycle that forbid an outcome
        #[arg(long)]
        explain: bool,
    },
    /// List the final states of .litmus files, folders and @lists, in herd7's layout
    #[command(after_help = "Examples:\n  acquit litmus tests/\n  acquit litmus -model rc11.cat @all")]
    Litmus {
        #[command(flatten)]
        input: Input,
        /// Name the axiom and show the cycle that forbid the condition
        #[arg(long)]
        explain: bool,
        /// Cut loops off after this many rounds, as herd7 does
        #[arg(long, value_name = "N", default_value_t = 2)]
        unroll: u32,
        /// Print numbers in hexadecimal
        #[arg(long)]
        hexadecimal: bool,
    },
    /// Does every fair run end?
    #[command(after_help = "Example:\n  acquit terminates client.acq -m rc11")]
    Terminates(Input),
    /// Can a thread of an endless program wait for ever?
    #[command(after_help = "Example:\n  acquit progress ticket.acq -m sc,ra")]
    Progress(Input),
    /// Is every execution also sequentially consistent?
    #[command(after_help = "Examples:\n  acquit robust lock.acq -m tso\n  acquit robust rcu.acq -m ra --against tso")]
    Robust {
        #[command(flatten)]
        input: Input,
        /// The stronger model to compare with
        #[arg(long, value_name = "MODEL", default_value = "sc", ignore_case = true,
            value_parser = PossibleValuesParser::new(["sc", "tso", "sra"]).try_map(|name| name.parse::<Model>()))]
        against: Model,
        /// Leave out failed rounds of spin loops, as if each loop blocked until it could succeed
        #[arg(long)]
        ignore_spins: bool,
    },
    /// Find the fewest fences that make a program safe, and print them as a diff
    #[command(after_help = "Examples:\n  acquit fences lock.acq -m tso --write mended.acq\n  acquit fences lock.acq \
                            --redundant")]
    Fences(Fences),
    /// Find the weakest memory orders that keep a program right, and print them as a diff
    #[command(after_help = "Examples:\n  acquit orders lock.acq --explain\n  acquit orders lock.c --write weaker.c")]
    Orders(Orders),
    /// Is every final state of NEW a final state of OLD?
    #[command(after_help = "Example:\n  acquit refines optimised.acq original.acq -m sra")]
    Refines {
        /// The changed program
        #[arg(value_hint = ValueHint::FilePath)]
        new: PathBuf,
        /// The original
        #[arg(value_hint = ValueHint::FilePath)]
        old: PathBuf,
        #[command(flatten)]
        options: Options,
    },
    /// List the memory models, and what can be decided for each
    Models {
        /// Print one JSON object for each model
        #[arg(long)]
        json: bool,
    },
    /// List the example programs, or print one
    Examples {
        /// The example to print
        name: Option<String>,
    },
    /// Print a script that completes acquit's arguments in a shell
    #[command(after_help = "Example:\n  acquit completions bash > ~/.local/share/bash-completion/completions/acquit")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Input {
    /// .acq, .litmus, C, C++, Rust or .ll files, or Cargo packages; - reads standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::AnyPath)]
    pub(crate) files: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) options: Options,
}

#[derive(Args)]
pub(crate) struct Fences {
    /// The program; - reads standard input
    #[arg(value_hint = ValueHint::AnyPath)]
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) options: Options,
    /// What the fences are to achieve
    #[arg(long, value_enum, default_value_t = Goal::Safe)]
    pub(crate) goal: Goal,
    /// List the existing fences that could go instead
    #[arg(long)]
    pub(crate) redundant: bool,
    /// Save the changed program
    #[arg(long, value_name = "OUT")]
    pub(crate) write: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Orders {
    /// The program; - reads standard input. The model is cpp20 unless `-m rc11` is given
    #[arg(value_hint = ValueHint::AnyPath)]
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) options: Options,
    /// For each order that must stay, show the run that breaks without it
    #[arg(long)]
    pub(crate) explain: bool,
    /// Save the changed program, or into a folder each file that changes
    #[arg(long, value_name = "OUT")]
    pub(crate) write: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Goal {
    Safe,
    Robust,
    Terminates,
    Progress,
}

#[derive(Args)]
pub(crate) struct Options {
    /// Memory models, with commas between them, or `all`. The default is tso for x86, cpp20 for C++
    /// and Rust, rc11 for C and explicit orders, and else ra
    #[arg(short, long = "model", value_name = "MODEL", value_delimiter = ',', value_parser = model)]
    pub(crate) models: Vec<ModelChoice>,
    /// Override a `const`, or define a macro for C and C++
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = Define::parse)]
    pub(crate) defines: Vec<Define>,
    /// Print one JSON object for each file and model, and nothing else
    #[arg(long)]
    pub(crate) json: bool,
    /// Give up on a file and model after this long
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    pub(crate) timeout: Duration,
    /// Give up on a file and model at this much memory, such as 512M
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = bytes)]
    pub(crate) max_memory: u64,
    /// Use this many cores, instead of all
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Use one engine alone
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = engine())]
    pub(crate) engine: Engine,
    /// Treat what is read with a volatile load as a relaxed atomic, to look past a seqlock's races
    #[arg(long)]
    pub(crate) allow_volatile_races: bool,
    /// Say which engines ran, and what each found
    #[arg(short, long)]
    pub(crate) verbose: bool,
    /// Draw the first witness as a picture
    #[arg(long, value_name = "FILE")]
    pub(crate) svg: Option<PathBuf>,
    /// Write the first witness for Graphviz
    #[arg(long, value_name = "FILE")]
    pub(crate) dot: Option<PathBuf>,
    /// Write a page with every verdict, and a stepper for each witness
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) toolchain: Toolchain,
    /// Write the results as SARIF 2.1.0, for code scanning
    #[arg(long, value_name = "FILE")]
    pub(crate) sarif: Option<PathBuf>,
}

impl Options {
    /// The pictures and reports that are to be written.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Path> {
        [&self.svg, &self.dot, &self.report, &self.sarif].into_iter().flatten().map(PathBuf::as_path)
    }

    pub(crate) fn jobs(&self) -> usize {
        self.jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }
}

/// One word of `--model`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ModelChoice {
    All,
    One(Model),
    /// A model that was named by one of herd7's `.cat` files.
    Cat(Model),
    /// A replicated store's name for a model.
    Alias(&'static str, Model),
}

pub(crate) const ALIASES: [(&str, Model); 2] = [("ccv", Model::Sra), ("cc", Model::Wra)];

fn model(word: &str) -> Result<ModelChoice, String> {
    let word = word.trim().to_ascii_lowercase();
    let name = crate::herd::model_name(&word);
    if let Some(&(alias, model)) = ALIASES.iter().find(|(alias, _)| *alias == name) {
        return Ok(ModelChoice::Alias(alias, model));
    } else if name == "all" {
        return Ok(ModelChoice::All);
    }
    name.parse().map(if word.ends_with(".cat") { ModelChoice::Cat } else { ModelChoice::One }).map_err(|_| {
        let names: Vec<_> =
            Model::ALL.iter().map(|model| model.name()).chain(ALIASES.map(|(alias, _)| alias)).collect();
        format!("the models are {}, or `all`", names.join(", "))
    })
}

fn engine() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(Engine::ALL.iter().map(|engine| engine.name()))
        .map(|name| Engine::ALL.iter().copied().find(|engine| engine.name() == name).unwrap_or_default())
}

fn seconds(word: &str) -> Result<Duration, String> {
    let seconds = word
        .trim_end_matches('s')
        .parse::<f64>()
        .ok()
        .filter(|&seconds| seconds >= 0.0)
        .ok_or("expected a number of seconds, such as 30 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn bytes(word: &str) -> Result<u64, String> {
    let word = word.to_ascii_uppercase();
    let (number, unit) = word.split_at(word.find(|c: char| c.is_alphabetic()).unwrap_or(word.len()));
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|prefix| unit.strip_prefix(prefix).is_some_and(|rest| ["", "B", "IB"].contains(&rest)));
    let size = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024_f64.powi(power as i32));
    size.filter(|&size| size >= 1.0)
        .map(|size| size as u64)
        .ok_or_else(|| "expected a size, such as 512M or 2G".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units_in_any_spelling() {
        for (word, size) in
            [("4096", 4096), ("2k", 2048), ("256M", 256 << 20), ("256MB", 256 << 20), ("1.5GiB", 3 << 29)]
        {
            assert_eq!(bytes(word), Ok(size));
        }
        assert!(["", "M", "-1G", "0", "12X", "nan"].iter().all(|word| bytes(word).is_err()));
    }

    #[test]
    fn the_arguments_are_well_formed() {
        <Arguments as clap::CommandFactory>::command().debug_assert();
    }
}
