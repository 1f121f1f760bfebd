//! Runs GenMC under rc11, with as many of its reductions as a program allows.

use std::error::Error;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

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
    let (mut log, mut command) = (tempfile::tempfile()?, Command::new(genmc));
    command.arg("-rc11").args(options).arg("--").args(flags).arg(file);
    let start = Instant::now();
    let mut child = command.stdout(log.try_clone()?).stderr(log.try_clone()?).spawn()?;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        } else if start.elapsed().as_secs_f64() >= TIMEOUT {
            child.kill()?;
            child.wait()?;
            return Ok((TIMEOUT, End::Timeout));
        }
        std::thread::sleep(Duration::from_millis(1));
    };
    let (seconds, mut output) = (start.elapsed().as_secs_f64(), Vec::new());
    log.rewind()?;
    log.read_to_end(&mut output)?;
    // With in-place revisiting it takes two unordered writes for an error, and says to turn that off.
    if String::from_utf8_lossy(&output).contains("-disable-ipr") && !options.contains(&"-disable-ipr") {
        return explore(genmc, &[options, &["-disable-ipr"]].concat(), flags, file);
    }
    let end = match status.code() {
        Some(0) => End::Holds,
        Some(FAULT) => End::Fails,
        _ => End::Unable,
    };
    Ok((seconds, end))
}
