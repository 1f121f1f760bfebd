//! Times commands, and begins the tables that show them.

use std::error::Error;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::binary::on_path;

/// The seconds that a command takes, and what it prints. A quick one is run up to nine times, and
/// its best time counts.
pub(super) fn time(command: &mut Command) -> Result<(f64, String), Box<dyn Error>> {
    let (begun, mut best) = (Instant::now(), (f64::MAX, String::new()));
    for _ in (0..9).take_while(|_| begun.elapsed().as_secs_f64() < 1.5) {
        let start = Instant::now();
        let output = command.output()?;
        best = (
            best.0.min(start.elapsed().as_secs_f64()),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
        );
    }
    Ok(best)
}

/// The time of a command, which must print something.
pub(super) fn timed(command: &mut Command, expected: &str) -> Result<f64, Box<dyn Error>> {
    let (seconds, output) = time(command)?;
    if !output.contains(expected) {
        return Err(format!(
            "{command:?} did not print `{expected}`, but:\n{}",
            output.chars().take(2000).collect::<String>()
        )
        .into());
    }
    Ok(seconds)
}

/// Runs a command for at most `limit` seconds. Gives its time, its status unless it had to be killed, and
/// what it has printed.
pub(super) fn within(limit: f64, command: &mut Command) -> io::Result<(f64, Option<ExitStatus>, String)> {
    let (mut log, start) = (tempfile::tempfile()?, Instant::now());
    let mut child = command.stdout(log.try_clone()?).stderr(log.try_clone()?).spawn()?;
    while child.try_wait()?.is_none() && start.elapsed().as_secs_f64() < limit {
        std::thread::sleep(Duration::from_millis(1));
    }
    let (seconds, status, mut output) = (start.elapsed().as_secs_f64(), child.try_wait()?, Vec::new());
    child.kill()?;
    child.wait()?;
    log.rewind()?;
    log.read_to_end(&mut output)?;
    Ok((seconds, status, String::from_utf8_lossy(&output).into_owned()))
}

pub(super) fn heading(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

/// A program on PATH. If it is not there, that is said.
pub(super) fn peer(name: &str) -> Option<PathBuf> {
    on_path(&[name]).or_else(|| {
        println!("{name} is not on PATH, so its columns are empty.\n");
        None
    })
}

/// Our time, a peer's, and how many times faster we are.
pub(super) fn beside(ours: f64, theirs: Option<f64>) -> String {
    format!(
        "{ours:.3} | {}",
        theirs.map_or_else(|| " | ".to_owned(), |theirs| format!("{theirs:.2} | {:.0}", theirs / ours))
    )
}

/// Prints the geometric mean of some ratios, if there are any.
pub(super) fn print_mean(ratios: &[f64]) {
    if !ratios.is_empty() {
        let logarithms: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
        println!("\nGeometric mean: {:.2}", (logarithms / ratios.len() as f64).exp());
    }
}
