//! Runs GenMC under rc11, with as many of its reductions as a program allows.

use std::error::Error;
use std::path::Path;
use std::process::Command;

use super::measure::within;

/// A time-out counts as this many seconds, for either tool.
pub(super) const TIMEOUT: f64 = 20.0;
/// Its exit code for a fault in the program.
const FAULT: i32 = 42;

/// How a run of GenMC ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Holds,
    Fails,
    Timeout,
    /// It cannot compile or run the program.
    Unable,
}

/// The seconds that GenMC takes, and how it ends. `flags` are for its compiler.
pub(super) fn explore(
    genmc: &Path,
    options: &[&str],
    flags: &[String],
    file: &Path,
) -> Result<(f64, End), Box<dyn Error>> {
    let mut command = Command::new(genmc);
    command.arg("-rc11").args(options).arg("--").args(flags).arg(file);
    let (seconds, Some(status), output) = within(TIMEOUT, &mut command)? else { return Ok((TIMEOUT, End::Timeout)) };
    // With in-place revisiting it takes two unordered writes for an error, and says to turn that off.
    if output.contains("-disable-ipr") && !options.contains(&"-disable-ipr") {
        return explore(genmc, &[options, &["-disable-ipr"]].concat(), flags, file);
    }
    let end = match status.code() {
        Some(0) => End::Holds,
        Some(FAULT) => End::Fails,
        _ => End::Unable,
    };
    Ok((seconds, end))
}
