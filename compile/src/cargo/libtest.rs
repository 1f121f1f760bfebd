//! Asks a test executable which tests it has. No test is run.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use super::suite::Entry;
use crate::error::Error;
use crate::process::{self, Watcher};

/// Whether a program's `main` is that of Rust's own test harness. One that was built with
/// `harness = false` must not be asked for a list, since it would simply run.
pub(super) fn has_harness(ir: &str) -> bool {
    ir.contains("4test16test_main_static")
}

/// The tests, in the order of their names.
pub(super) fn list(executable: &Path, watcher: &dyn Watcher) -> Result<Vec<Entry>, Error> {
    let all = names(executable, &[], watcher)?;
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let ignored = names(executable, &["--ignored"], watcher)?;
    let calm = names(executable, &["-Zunstable-options", "--exclude-should-panic"], watcher)?;
    let entry = |name: String| Entry { ignored: ignored.contains(&name), should_panic: !calm.contains(&name), name };
    Ok(all.into_iter().map(entry).collect())
}

fn names(executable: &Path, filters: &[&str], watcher: &dyn Watcher) -> Result<BTreeSet<String>, Error> {
    let mut command = Command::new(executable);
    // The variable lets a stable harness take its unstable options. No compiler sees it.
    command.args(["--list", "--format=terse"]).args(filters).env("RUSTC_BOOTSTRAP", "1");
    let finished = process::run(&mut command, watcher)?;
    if !finished.succeeded {
        let message = format!("`{}` cannot list its tests", executable.display());
        return Err(Error::new(message).with_output(finished.stderr));
    }
    let listing = String::from_utf8_lossy(&finished.stdout);
    Ok(listing.lines().filter_map(|line| line.strip_suffix(": test")).map(str::to_owned).collect())
}
