//! How a program is to be lowered.

use std::path::PathBuf;

use acquit_lang::Language;

/// How a program is to be lowered.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What the program is called.
    pub name: String,
    /// Its language.
    pub language: Language,
    /// The function to start at, if not `main`. For Rust it is a path, such as `queue::tests::wraps`.
    pub entry: Option<String>,
    /// What the names of source files are shown relative to.
    pub base: PathBuf,
    /// Whether the question is about hangs. Only then does a thread that waits on a condition
    /// variable or a futex sleep until it is woken. Otherwise it returns at once, as it always may.
    pub liveness: bool,
    /// Whether a thread may wait for ever to join a child that never finishes, as a `main` does whose workers
    /// are endless. The thread then counts as finished. If the child hangs, that is still a hang.
    pub lasting_joins: bool,
    /// Whether what is not modelled is a cut-off. Otherwise it is an assertion that fails, so that a
    /// question about safety finds a run to it. No other question would notice that.
    pub cuts_off_unsupported: bool,
    /// Whether [`Program::places`](acquit_lang::Program::places) is filled.
    pub places: bool,
    /// Whether a cell that is read with a volatile load counts as a relaxed atomic.
    pub volatile_as_relaxed: bool,
}
