//! What is to be built.

/// Which Rust is to be compiled, and how. The fields mean what cargo's options of the same names do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Cargo {
    /// The names of packages. With none, the workspace's default members are meant.
    pub packages: Vec<String>,
    /// Whether every member of the workspace is meant.
    pub workspace: bool,
    /// Features to turn on, each as `NAME` or `PACKAGE/NAME`.
    pub features: Vec<String>,
    /// Whether every feature is on.
    pub all_features: bool,
    /// Whether the default features are off.
    pub no_default_features: bool,
    /// Whether the library's unit tests are wanted.
    pub lib: bool,
    /// Binaries whose `main` is wanted.
    pub bins: Vec<String>,
    /// Examples whose `main` is wanted.
    pub examples: Vec<String>,
    /// Integration tests that are wanted.
    pub tests: Vec<String>,
    /// Whether all unit tests and integration tests are wanted.
    pub all_tests: bool,
    /// What is wanted if no target is named.
    pub by_default: Wanted,
    /// Whether the code is built for loom, over a stand-in for that crate.
    pub loom: bool,
    /// The edition of a file that has no package, if not 2021.
    pub edition: Option<String>,
    /// Files of the workspace, by their absolute paths, that are to be built as if they had these contents.
    pub replaced: Vec<(std::path::PathBuf, Vec<u8>)>,
}

/// What is built where no target is named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wanted {
    /// The one binary, as for `cargo run`.
    #[default]
    Binary,
    /// The tests, as for `cargo test`, or the binaries of a package that has no test.
    Tests,
}

impl Cargo {
    /// Whether any target is asked for by an option.
    pub(super) fn names_targets(&self) -> bool {
        self.lib || self.all_tests || !(self.bins.is_empty() && self.examples.is_empty() && self.tests.is_empty())
    }
}
