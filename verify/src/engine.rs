//! The engines that a caller can ask for.

use std::fmt;

/// A way of answering.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever of the others answers first.
    #[default]
    Auto,
    /// Backward search over lossy machines.
    Backward,
    /// Invariants: that of views, and the pair invariant for sra.
    Invariant,
    /// Forward search of the machines.
    Operational,
    /// The search of execution graphs.
    Declarative,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] = &[Self::Auto, Self::Backward, Self::Invariant, Self::Operational, Self::Declarative];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Backward => "backward",
            Self::Invariant => "invariant",
            Self::Operational => "operational",
            Self::Declarative => "declarative",
        }
    }

    pub(crate) fn admits(self, other: Self) -> bool {
        self == Self::Auto || self == other
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
