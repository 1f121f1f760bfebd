//! Runs searches that need not end, and counts those that do.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use acquit_lts::{Budget, Stop};
use acquit_verify::{Answer, Refusal, Verdict};

static FINISHED: AtomicU64 = AtomicU64::new(0);
static SKIPPED: AtomicU64 = AtomicU64::new(0);

/// Runs a search that need not end, or only very late. `None` means that it took too many steps.
pub(super) fn within<T>(steps: u64, search: impl FnOnce(&Budget) -> Result<T, Stop>) -> Result<Option<T>, String> {
    let result = search(&Budget::unlimited().with_steps(steps));
    if result.is_ok() { &FINISHED } else { &SKIPPED }.fetch_add(1, Relaxed);
    match result {
        Err(stop @ Stop::Defect(_)) => Err(stop.to_string()),
        result => Ok(result.ok()),
    }
}

/// How many of those searches ended.
pub(super) fn comparisons() -> String {
    format!(
        "{} searches were compared; {} more gave no answer within their steps",
        FINISHED.load(Relaxed),
        SKIPPED.load(Relaxed)
    )
}

/// Whether the property holds, if that is known within some steps.
pub(super) fn holds(steps: u64, ask: impl FnOnce(&Budget) -> Result<Answer, Refusal>) -> Result<Option<bool>, String> {
    let verdict = within(steps, |budget| match ask(budget).map(|answer| answer.verdict) {
        Ok(Verdict::Unknown(doubt)) => Err(doubt.stop.unwrap_or(Stop::Effort)),
        Ok(verdict) => Ok(Some(matches!(verdict, Verdict::Holds(_)))),
        Err(_) => Ok(None),
    });
    Ok(verdict?.flatten())
}
