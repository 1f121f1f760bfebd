//! The suites on C and Rust: `rounds` beside GenMC and loom, and `programs` beside GenMC.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;

use super::genmc::{self, End, TIMEOUT};
use super::measure::{beside, heading, peer, print_mean, time, timed};
use crate::binary::{files_below, on_path, root};

/// Locks of `examples/c`, each with the most rounds that GenMC finishes in 20 s.
const C_LOCKS: [(&str, u32); 3] = [("mcs", 4), ("ttas", 5), ("ticket", 7)];
/// The programs of `bench/rust`. Each states its rounds.
const RUST_PROGRAMS: [&str; 3] = ["spin", "ticket", "ring"];

const SAFE: &str = "\"verdict\":\"safe\"";

/// The time to check some IR, which is already compiled.
fn check_ir(acquit: &Path, file: &Path) -> Result<f64, Box<dyn Error>> {
    timed(Command::new(acquit).args(["check", "--json"]).arg(file), SAFE)
}

fn rounds_in_c(acquit: &Path, scratch: &Path) -> Result<(), Box<dyn Error>> {
    let clang = on_path(&["clang", "clang-19", "clang-14"]).ok_or("clang is not on PATH")?;
    let genmc = peer("genmc");
    heading(&["C, two threads", "acquit, s", "GenMC, s", "Ratio"]);
    for (name, rounds) in C_LOCKS {
        let (file, ir) = (root().join(format!("examples/c/{name}.c")), scratch.join(format!("{name}.ll")));
        let mut compile = Command::new(&clang);
        compile.args(["-S", "-emit-llvm", "-O0", "-g", &format!("-DROUNDS={rounds}"), "-o"]).args([&ir, &file]);
        if !compile.status()?.success() {
            return Err(format!("{compile:?} failed").into());
        }
        // GenMC runs the compiler itself. With no rounds, that is all that it does.
        let explore = |genmc: &PathBuf| -> Result<f64, Box<dyn Error>> {
            let with = |rounds| genmc::explore(genmc, &[], &[format!("-DROUNDS={rounds}")], &file);
            match (with(rounds)?, with(0)?) {
                ((seconds, End::Holds), (compiling, End::Holds)) => Ok(seconds - compiling),
                _ => Err(format!("GenMC has not proved {name} in {TIMEOUT} s").into()),
            }
        };
        let (ours, theirs) = (check_ir(acquit, &ir)?, genmc.as_ref().map(explore).transpose()?);
        println!("| {name}, {rounds} rounds | {} |", beside(ours, theirs));
    }
    Ok(())
}

fn rounds_in_rust(acquit: &Path, scratch: &Path) -> Result<(), Box<dyn Error>> {
    let peers = RUST_PROGRAMS.map(|name| peer(&format!("loom-{name}")));
    heading(&["Rust, two threads", "acquit, s", "loom, s", "Ratio"]);
    for (name, loom) in RUST_PROGRAMS.into_iter().zip(peers) {
        let (file, cache) = (root().join(format!("bench/rust/{name}.rs")), scratch.join(name));
        timed(Command::new(acquit).args(["check", "--json"]).arg(file).env("XDG_CACHE_HOME", &cache), SAFE)?;
        let built = files_below(&cache, &|path| path.extension().is_some_and(|extension| extension == "ll"))?;
        let ours = check_ir(acquit, built.first().ok_or("the build has left no IR")?)?;
        let explore = |loom: PathBuf| match time(&mut Command::new(&loom))? {
            (seconds, output) if output.is_empty() => Ok(seconds),
            (_, output) => Err(Box::<dyn Error>::from(format!("{} has failed:\n{output}", loom.display()))),
        };
        println!("| {name} | {} |", beside(ours, loom.map(explore).transpose()?));
    }
    Ok(())
}

/// Bounded clients, without the time that compilers take.
pub(super) fn rounds(acquit: &Path) -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    rounds_in_c(acquit, scratch.path())?;
    println!();
    rounds_in_rust(acquit, scratch.path())
}

/// A line of the list for the suite `programs`.
#[derive(Deserialize)]
struct Row {
    name: String,
    file: PathBuf,
    /// For the compiler: `-D` and `-I` alone.
    flags: Vec<String>,
    /// `check` or `terminates`.
    command: String,
    verdict: String,
}

/// Whole processes, on the programs of a list that take GenMC over a second.
pub(super) fn programs(acquit: &Path, list: Option<&Path>) -> Result<(), Box<dyn Error>> {
    let Some(list) = list else {
        println!("No --programs list was given, so the programs suite is skipped.");
        return Ok(());
    };
    let (genmc, mut ratios) = (peer("genmc"), Vec::new());
    heading(&["Program", "acquit, s", "GenMC, s", "Ratio"]);
    for line in std::fs::read_to_string(list)?.lines() {
        let row: Row = serde_json::from_str(line)?;
        let options: &[_] = if row.command == "terminates" { &["-check-liveness"] } else { &[] };
        let explore = |genmc: &PathBuf| genmc::explore(genmc, options, &row.flags, &row.file);
        let theirs = match genmc.as_ref().map(explore).transpose()? {
            Some((seconds, end)) if seconds <= 1.0 || end == End::Unable => continue,
            theirs => theirs.map(|(seconds, _)| seconds),
        };
        let mut command = Command::new(acquit);
        command.args([&row.command, "--json", "-m", "rc11", "--timeout", &TIMEOUT.to_string()]);
        let ours = match time(command.args(&row.flags).arg(&row.file))? {
            (seconds, output) if output.contains(&format!("\"verdict\":\"{}\"", row.verdict)) => seconds,
            (_, output) if output.contains("\"verdict\":\"unknown\"") => TIMEOUT,
            (_, output) => return Err(format!("{} is not {}:\n{output}", row.name, row.verdict).into()),
        };
        ratios.extend(theirs.map(|theirs| theirs / ours));
        println!("| {} | {} |", row.name, beside(ours, theirs));
    }
    print_mean(&ratios);
    Ok(())
}
