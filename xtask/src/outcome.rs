//! What every task returns.

/// Whether a task found all well, or why it could not run.
pub(crate) type Outcome = Result<bool, Box<dyn std::error::Error>>;
