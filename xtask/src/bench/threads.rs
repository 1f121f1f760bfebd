//! The suite `threads`: proofs for three to seven threads, beside an older acquit.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use super::measure::heading;
use crate::binary::{json_lines, on_path, root};

/// Examples with their constants, which are checked under ra.
const CLASSICS: [(&str, &str); 8] = [
    ("bakery.acq", "N=3"),
    ("lamport_fast.acq", "N=3"),
    ("burns.acq", "N=6"),
    ("clh.acq", "N=4"),
    ("mcs.acq", "N=4"),
    ("barrier.acq", "N=7"),
    ("filter.acq", "N=4"),
    ("szymanski.acq", "N=4"),
];

/// Those with real memory orders, which are checked under rc11.
const WITH_ORDERS: [(&str, &str); 10] = [
    ("orders/mcs.acq", "N=4"),
    ("orders/clh.acq", "N=4"),
    ("orders/ticket.acq", "N=4"),
    ("c/mcs.c", "N=4"),
    ("c/clh.c", "N=4"),
    ("c/ticket.c", "N=4"),
    ("orders/seqlock.acq", "READERS=2"),
    ("orders/work_stealing.acq", "ROUNDS=0"),
    ("orders/stamped_queue.acq", "ROUNDS=0"),
    ("orders/hazard.acq", "READERS=2"),
];

/// The seconds of wall time after which a proof is given up.
const TIMEOUT: &str = "30";

/// What one proof has cost.
struct Cost {
    wall: f64,
    /// The seconds on all cores together and the peak of megabytes, if GNU time is there to say.
    usage: Option<(f64, f64)>,
}

/// Proves an example, unless a limit is reached first. Any other outcome is an error.
fn prove(acquit: &Path, (name, constant): (&str, &str), model: &str) -> Result<Option<Cost>, Box<dyn Error>> {
    let mut command = Command::new(acquit);
    if let Some(time) = gnu_time() {
        command = Command::new(time);
        command.args(["-f", "%U %S %M"]).arg(acquit);
    }
    command.args(["check", "--json", "--max-memory", "2G", "--timeout", TIMEOUT, "-m", model, "-D", constant]);
    command.arg(root().join(format!("examples/{name}")));
    let start = Instant::now();
    let output = command.output()?;
    let (wall, errors) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&output.stderr));
    let numbers: Vec<f64> =
        errors.lines().last().unwrap_or("").split(' ').filter_map(|word| word.parse().ok()).collect();
    let usage = match numbers[..] {
        [user, system, kilobytes] => Some((user + system, kilobytes / 1024.0)),
        _ => None,
    };
    match json_lines(&output.stdout).pop().as_ref().and_then(|record| record["verdict"].as_str()) {
        Some("safe") => Ok(Some(Cost { wall, usage })),
        Some("unknown") => Ok(None),
        verdict => Err(format!("{command:?} gave {}:\n{errors}", verdict.unwrap_or("no verdict")).into()),
    }
}

/// Other programs called `time` take other flags.
fn gnu_time() -> Option<std::path::PathBuf> {
    let is_gnu = |time: &std::path::PathBuf| {
        Command::new(time)
            .arg("--version")
            .output()
            .is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains("GNU"))
    };
    on_path(&["gtime", "time"]).filter(is_gnu)
}

/// The three columns of a cost.
fn columns(cost: Option<&Cost>) -> String {
    match cost {
        Some(Cost { wall, usage: Some((seconds, megabytes)) }) => format!("{wall:.2} | {seconds:.2} | {megabytes:.0}"),
        Some(Cost { wall, usage: None }) => format!("{wall:.2} | | "),
        None => "unknown | | ".to_owned(),
    }
}

pub(super) fn run(acquit: &Path, baseline: Option<&Path>) -> Result<(), Box<dyn Error>> {
    let baseline = baseline.map(Path::to_owned).or_else(|| on_path(&["acquit"]));
    match &baseline {
        Some(baseline) => println!("The older acquit is {}.\n", baseline.display()),
        None => println!("No --baseline was given and acquit is not on PATH, so the older one's columns are empty.\n"),
    }
    if gnu_time().is_none() {
        println!("GNU time is not on PATH, so only wall time is measured.\n");
    }
    heading(&["Under ra", "Wall, s", "CPU, s", "MB", "Older: wall, s", "CPU, s", "MB", "Ratio"]);
    for example @ (name, constant) in CLASSICS {
        let new = prove(acquit, example, "ra")?;
        let old = baseline.as_deref().map(|baseline| prove(baseline, example, "ra")).transpose()?;
        let older = old.as_ref().map_or_else(|| " | | ".to_owned(), |old| columns(old.as_ref()));
        let ratio = old.flatten().zip(new.as_ref()).map(|(old, new)| format!("{:.0}", old.wall / new.wall));
        println!("| {name}, {constant} | {} | {older} | {} |", columns(new.as_ref()), ratio.unwrap_or_default());
    }
    println!();
    heading(&["Under rc11", "Wall, s", "CPU, s", "MB"]);
    for example @ (name, constant) in WITH_ORDERS {
        println!("| {name}, {constant} | {} |", columns(prove(acquit, example, "rc11")?.as_ref()));
    }
    Ok(())
}
