//! Faults in a user's text.

use crate::{Span, limits};

/// A fault in a program's text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// Where it is.
    pub span: Span,
    /// What is wrong.
    pub message: String,
    /// What was probably meant.
    pub help: Option<String>,
}

impl Error {
    /// A fault at `span`.
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span, message: message.into(), help: None }
    }

    /// Adds advice.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// An unknown name, with the closest known one as a suggestion.
    pub(crate) fn unknown<'a>(span: Span, what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let error = Self::new(span, format!("unknown {what} `{}`", abridged(name)));
        let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
        let closest = known
            .into_iter()
            .filter(|other| name.len() < 64 && other.len() < 64)
            .map(|other| (distance(other), other))
            .filter(|&(distance, _)| distance <= (name.len() + 1) / 3)
            .min();
        match closest {
            Some((_, other)) => error.help(format!("did you mean `{other}`?")),
            None => error,
        }
    }

    pub(crate) fn limit(span: Span, what: &str, limit: impl std::fmt::Display) -> Self {
        Self::new(span, format!("{what}: the limit is {limit}"))
    }

    pub(crate) fn too_large() -> Self {
        let limit = format!("{} MiB", limits::FILE_BYTES >> 20);
        Self::limit(Span::default(), "the file is too large", limit)
    }
}

/// The start of a user's text, short enough to quote in a message.
pub(crate) fn abridged(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
