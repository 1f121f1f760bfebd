//! How to read a program.

use crate::Value;

/// How to read a program.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) defines: Vec<(String, Value)>,
    pub(crate) unroll: Option<u32>,
    pub(crate) places: bool,
}

impl Options {
    /// Overrides a `const`. A name that the program lacks is ignored: see
    /// [`Program::constants`](crate::Program::constants).
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: Value) -> Self {
        self.defines.push((name.into(), value));
        self
    }

    /// Cuts each loop of a litmus test off after this many rounds, as herd7 does.
    #[must_use]
    pub fn unroll(mut self, rounds: u32) -> Self {
        self.unroll = Some(rounds);
        self
    }

    /// Records each [`Place`](crate::Place) where a fence could be written.
    #[must_use]
    pub fn with_places(mut self) -> Self {
        self.places = true;
        self
    }
}
