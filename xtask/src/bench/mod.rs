//! `cargo xtask bench`: times acquit and its peers in one run, and prints tables of ratios.

mod code;
mod genmc;
mod measure;
mod threads;

use std::collections::HashSet;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::ValueEnum;

use self::measure::{beside, heading, peer, print_mean, time, timed, within};
use crate::Outcome;
use crate::binary::{self, root};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The suites to run, instead of all
    suites: Vec<Suite>,
    /// A folder of C and x86 litmus tests, for the litmus suite
    #[arg(long, value_name = "DIR")]
    litmus: Vec<PathBuf>,
    /// The seconds after which the scale suite gives up on a size
    #[arg(long, default_value = "10")]
    timeout: String,
    /// An older acquit for the threads suite to compare with, instead of the one on PATH
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// For the programs suite, JSON lines with each one's name, file, flags, command and verdict
    #[arg(long, value_name = "FILE")]
    programs: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Suite {
    /// Bounded programs, beside GenMC
    Graphs,
    /// Larger bounded programs, on one core and on two
    Cores,
    /// Litmus tests, beside herd7
    Litmus,
    /// Endless locks under tso, beside Memorax
    Tso,
    /// Endless protocols with ever more threads
    Scale,
    /// Endless protocols with three to seven threads, beside an older acquit
    Threads,
    /// Bounded clients in C and Rust, beside GenMC and loom
    Rounds,
    /// A list of C programs, beside GenMC
    Programs,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let acquit = binary::acquit()?;
    for &suite in Suite::value_variants() {
        match suite {
            _ if !arguments.suites.is_empty() && !arguments.suites.contains(&suite) => continue,
            Suite::Graphs => graphs(&acquit)?,
            Suite::Cores => cores(&acquit)?,
            Suite::Litmus => litmus(&acquit, &arguments.litmus)?,
            Suite::Tso => tso(&acquit)?,
            Suite::Threads => threads::run(&acquit, arguments.baseline.as_deref())?,
            Suite::Rounds => code::rounds(&acquit)?,
            Suite::Programs => code::programs(&acquit, arguments.programs.as_deref())?,
            Suite::Scale => scale(&acquit, &arguments.timeout)?,
        }
        println!();
    }
    Ok(true)
}

/// Each bounded program, with its constants, its number of graphs, and constants for many more.
const BOUNDED: [(&str, &str, u64, &str); 9] = [
    ("readers", "N=18", 262_144, "N=22"),
    ("incs", "N=9", 362_880, "N=10"),
    ("writers", "N=7", 181_440, "N=9"),
    ("sbring", "N=18", 262_144, "N=22"),
    ("lastzero", "N=15", 147_456, "N=19"),
    ("fib", "N=6", 226_512, "N=7"),
    ("casrot", "N=10", 38_486, "N=14"),
    ("spinlock", "N=3 K=4", 34_650, "N=3 K=5"),
    ("ticket", "N=2 K=8", 12_870, "N=2 K=10"),
];

/// Past this much memory a listing is unknown, which fails the suite.
const LIST: &str = "outcomes --engine declarative --max-memory 50M";

fn defines(constants: &str) -> impl Iterator<Item = String> {
    constants.split(' ').map(|define| format!("-D{define}"))
}

/// A command of ours on a bounded program.
fn bounded(acquit: &Path, words: &str, name: &str, constants: &str) -> Command {
    let mut command = Command::new(acquit);
    command.args(words.split(' ')).args(["-m", "ra", "--json"]).args(defines(constants));
    command.arg(root().join(format!("examples/bounded/{name}.acq")));
    command
}

fn graphs(acquit: &Path) -> Result<(), Box<dyn Error>> {
    const UNREDUCED: &str = "-ra -disable-sr -disable-ipr -disable-estimation -disable-bam -disable-mm-detector";
    let (genmc, mut ratios) = (peer("genmc"), Vec::new());
    heading(&["Program", "Graphs", "`outcomes`, s", "GenMC, s", "Ratio", "`check`, s", "GenMC's defaults, s", "Ratio"]);
    for (name, constants, count, _) in BOUNDED {
        let ours = |words: &str, expected: &str| timed(&mut bounded(acquit, words, name, constants), expected);
        let theirs = |options: &str, expected: &str| {
            let file = root().join(format!("bench/c/{name}.c"));
            let run = |genmc| {
                timed(
                    Command::new(genmc).args(options.split(' ')).arg("--").args(defines(constants)).arg(file),
                    expected,
                )
            };
            genmc.as_ref().map(run).transpose()
        };
        let list = ours(&format!("{LIST} -j 1"), &format!("\"executions\":{count}"))?;
        let plain = theirs(UNREDUCED, &format!("explored: {count}"))?;
        let check = beside(ours("check", "\"verdict\":\"safe\"")?, theirs("-ra", "No errors were detected")?);
        println!("| {name}, {constants} | {count} | {} | {check} |", beside(list, plain));
        ratios.extend(plain.map(|plain| plain / list));
    }
    print_mean(&ratios);
    Ok(())
}

fn cores(acquit: &Path) -> Result<(), Box<dyn Error>> {
    heading(&["Program", "Graphs", "One core, s", "Two cores, s", "Ratio"]);
    let mut ratios = Vec::new();
    for (name, .., constants) in BOUNDED {
        let (one, output) = time(&mut bounded(acquit, &format!("{LIST} -j 1"), name, constants))?;
        let count = binary::json_lines(output.as_bytes())
            .pop()
            .and_then(|record| record["executions"].as_u64())
            .ok_or(output)?;
        let two =
            timed(&mut bounded(acquit, &format!("{LIST} -j 2"), name, constants), &format!("\"executions\":{count}"))?;
        println!("| {name}, {constants} | {count} | {one:.2} | {two:.2} | {:.2} |", one / two);
        ratios.push(one / two);
    }
    print_mean(&ratios);
    Ok(())
}

fn litmus(acquit: &Path, folders: &[PathBuf]) -> Result<(), Box<dyn Error>> {
    if folders.is_empty() {
        println!("No --litmus folder was given, so that suite is left out.");
        return Ok(());
    }
    let herd = peer("herd7");
    heading(&["Tests", "`litmus`, s", "herd7, s", "Ratio"]);
    for folder in folders {
        let files = comparable_tests(folder)?;
        let (c, x86): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|file| std::fs::read(file).is_ok_and(|text| text.starts_with(b"C ")));
        for (what, files, options) in
            [("C, rc11", c, "-model rc11.cat -macros c11.def"), ("x86, tso", x86, "-model x86tso.cat -archcheck false")]
        {
            // Both get the very same arguments.
            let run = |program: &Path| time(Command::new(program).args(options.split(' ')).args(&files));
            if files.is_empty() {
                continue;
            }
            let ((ours, output), theirs) = (run(acquit)?, herd.as_deref().map(run).transpose()?);
            let answers = observations(&output);
            if answers.len() != files.len() {
                return Err(format!("only {} of {} files ({what}) got an answer", answers.len(), files.len()).into());
            }
            if theirs.as_ref().is_some_and(|(_, output)| observations(output) != answers) {
                return Err(format!("herd7 observes something else in a file ({what})").into());
            }
            println!("| {} files, {what} | {} |", files.len(), beside(ours, theirs.map(|(seconds, _)| seconds)));
        }
    }
    Ok(())
}

/// The litmus tests of a folder, without those that herd7 gets wrong, or skips for their repeated names.
fn comparable_tests(folder: &Path) -> Result<Vec<PathBuf>, Box<dyn Error>> {
    let (errata, mut titles) = (binary::json_lines(include_bytes!("../../errata.jsonl")), HashSet::new());
    let wrong: Vec<_> = errata.iter().filter_map(|erratum| erratum["wrong"]["file"].as_str()).collect();
    let mut tests = Vec::new();
    for file in binary::files_below(folder, &|path| path.extension().is_some_and(|extension| extension == "litmus"))? {
        let name = std::fs::read_to_string(&file)?.split_whitespace().nth(1).map(str::to_owned);
        if !wrong.iter().any(|wrong| file.ends_with(wrong)) && titles.insert(name) {
            tests.push(file);
        }
    }
    Ok(tests)
}

/// For each litmus test its name, and whether its condition holds `Never`, `Sometimes` or `Always`.
fn observations(output: &str) -> Vec<Vec<&str>> {
    let lines = output.lines().filter_map(|line| line.strip_prefix("Observation "));
    lines.map(|line| line.split(' ').take(2).collect()).collect()
}

fn tso(acquit: &Path) -> Result<(), Box<dyn Error>> {
    let memorax = peer("memorax");
    heading(&["Lock", "`check -m tso`, s", "Memorax, s", "Ratio"]);
    for file in binary::files_below(&root().join("bench/tso"), &|path| {
        path.extension().is_some_and(|extension| extension == "acq")
    })? {
        let ours =
            timed(Command::new(acquit).args(["check", "-m", "tso", "--json"]).arg(&file), "\"verdict\":\"safe\"")?;
        let theirs = memorax.as_ref().map(|memorax| best_mode(memorax, &file.with_extension("rmm")));
        println!("| {} | {} |", file.file_stem().unwrap_or_default().display(), beside(ours, theirs.transpose()?));
    }
    Ok(())
}

/// Memorax's time in the best of its modes. Some never end, so each is cut off after the best so far.
fn best_mode(memorax: &Path, file: &Path) -> Result<f64, Box<dyn Error>> {
    let mut best = None::<f64>;
    for mode in ["-a sb --rff", "-a dual --rff", "-a sb", "-a dual"] {
        let mut command = Command::new(memorax);
        let (seconds, _, output) = within(best.unwrap_or(30.0), command.arg("reach").args(mode.split(' ')).arg(file))?;
        if output.contains(" No\n") {
            best = Some(best.map_or(seconds, |best| best.min(seconds)));
        }
    }
    Ok(best.ok_or_else(|| format!("Memorax did not prove {} in 30 s", file.display()))?)
}

fn scale(acquit: &Path, timeout: &str) -> Result<(), Box<dyn Error>> {
    const SIZES: [&str; 8] = ["2", "3", "4", "5", "6", "8", "12", "16"];
    heading(&[&["Protocol", "Model"][..], &SIZES].concat());
    for (name, model) in
        ["spinlock", "barrier", "burns", "bakery"].into_iter().flat_map(|name| [(name, "tso"), (name, "ra")])
    {
        let mut cells = Vec::new();
        for size in SIZES {
            let mut command = Command::new(acquit);
            command.args([
                "check",
                "--json",
                "--max-memory",
                "2G",
                "--timeout",
                timeout,
                "-m",
                model,
                &format!("-DN={size}"),
            ]);
            let (seconds, output) = time(command.arg(root().join(format!("examples/{name}.acq"))))?;
            if !output.contains("\"verdict\":\"safe\"") {
                cells.push(if output.contains("\"verdict\":\"unknown\"") {
                    "unknown".to_owned()
                } else {
                    return Err(output.into());
                });
                break;
            }
            cells.push(format!("{seconds:.2}"));
        }
        cells.resize(SIZES.len(), String::new());
        println!("| {name} | {model} | {} |", cells.join(" | "));
    }
    Ok(())
}
