//! Why there is no IR.

use std::io;
use std::path::Path;

/// Why a program could not be compiled.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// What went wrong, in one line.
    pub message: String,
    /// What the user can do about it.
    pub help: Option<String>,
    /// What the compiler said, as it said it.
    pub compiler_output: String,
    /// Whether the [`Watcher`](crate::Watcher) asked for an end, so that the program may be faultless.
    pub stopped: bool,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, compiler_output: String::new(), stopped: false }
    }

    pub(crate) fn stopped() -> Self {
        Self { stopped: true, ..Self::new("the compiler was stopped") }
    }

    pub(crate) fn io(verb: &str, path: &Path, error: &io::Error) -> Self {
        let reason = error.to_string();
        let reason = reason.split(" (os error").next().unwrap_or_default();
        Self::new(format!("cannot {verb} `{}`: {reason}", path.display()))
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub(crate) fn with_output(self, compiler_output: String) -> Self {
        Self { compiler_output, ..self }
    }
}
