//! The reasons why a search stops short.

use crate::Growth;

/// Why a search ended before it had an answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Stop {
    /// The time ran out.
    #[error("the time limit was reached")]
    Timeout,
    /// The memory ran out.
    #[error("the memory limit was reached")]
    Memory,
    /// The user asked for it.
    #[error("the search was interrupted")]
    Interrupted,
    /// The search took all the steps that it was given.
    #[error("the search took all the steps that it was given")]
    Effort,
    /// Another search found the answer first.
    #[error("another search was quicker")]
    Cancelled,
    /// The program does not seem to have finitely many states or runs.
    #[error("{0}")]
    Growth(Growth),
    /// A run came to a place where the program was cut off, which is named. What would follow is
    /// not known.
    #[error("a run was cut off at {0}")]
    Cutoff(String),
    /// The search ended, but had taken some different states for one, or left some runs out.
    #[error("the search did not cover every run")]
    Inexact,
    /// A run of this many steps seems to be a counterexample, but is too long for the axioms.
    #[error("a run of {0} steps seems to be a counterexample, but is too long to be checked")]
    TooLong(usize),
    /// An engine's answer failed the separate check that every answer must pass.
    #[error("internal error, please report it: {0}")]
    Defect(String),
}
