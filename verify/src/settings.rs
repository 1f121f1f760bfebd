//! How to go about a question.

use crate::Engine;

/// How to go about a question. The default is any engine, on one core.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub(crate) engine: Engine,
    jobs: usize,
    pub(crate) explain: bool,
    /// If set, each attempt gets this many times the steps of its first try, and no more.
    pub(crate) effort: Option<u64>,
    /// Whether to skip the searches that only lead to warnings.
    pub(crate) verdict_only: bool,
}

impl Settings {
    /// Uses this engine alone.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Uses up to this many cores.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Prefers a proof whose lemmas can be put in words, and gives them.
    #[must_use]
    pub fn explain(self, explain: bool) -> Self {
        Self { explain, ..self }
    }

    /// Skips the searches that could only add a warning.
    #[must_use]
    pub fn without_warnings(self) -> Self {
        Self { verdict_only: true, ..self }
    }

    pub(crate) fn cores(self) -> usize {
        self.jobs.max(1)
    }

    /// The settings for a question that is asked on the way to another.
    pub(crate) fn inner(self, effort: Option<u64>) -> Self {
        Self { effort, explain: false, verdict_only: true, ..self }
    }
}
