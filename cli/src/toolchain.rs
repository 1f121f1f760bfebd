//! The options that say how C, C++ and Rust are compiled.

use std::path::PathBuf;

use acquit_compile::{Cargo, Clang, Wanted};
use clap::{Args, ValueHint};

use crate::diagnostic::Diagnostic;
use crate::terminal;

/// The headings in the help.
pub(crate) const C: &str = "C and C++";
pub(crate) const RUST: &str = "Rust";

#[derive(Args, Clone)]
pub(crate) struct Toolchain {
    /// Look for headers in this folder too
    #[arg(help_heading = C, short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath)]
    include_folders: Vec<PathBuf>,
    /// Give clang these flags, less any that would optimise
    #[arg(help_heading = C, long, value_name = "FLAGS", allow_hyphen_values = true, value_parser = words)]
    cflags: Vec<Words>,
    /// Take each file's flags from the compile_commands.json in this folder. For Rust, as --package
    #[arg(help_heading = C, short = 'p', value_name = "DIR", value_hint = ValueHint::DirPath)]
    project: Vec<PathBuf>,
    /// Run this clang
    #[arg(help_heading = C, long, value_name = "PATH", value_hint = ValueHint::CommandName)]
    clang: Option<PathBuf>,
    /// Compile a further source file of the same program
    #[arg(help_heading = C, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    link: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) rust: Rust,
}

#[derive(Args, Clone, Default, PartialEq)]
pub(crate) struct Rust {
    /// Whether this is `cargo acquit`, whose operands are filters and not files.
    #[arg(long, hide = true)]
    pub(crate) as_cargo: bool,
    /// Check this package of the workspace
    #[arg(help_heading = RUST, long, value_name = "NAME")]
    package: Vec<String>,
    /// Check every package of the workspace
    #[arg(help_heading = RUST, long)]
    workspace: bool,
    /// The Cargo.toml, if not that of this folder
    #[arg(help_heading = RUST, long, value_name = "PATH", hide = true, requires = "as_cargo")]
    pub(crate) manifest_path: Option<PathBuf>,
    /// Turn these features on
    #[arg(help_heading = RUST, long, short = 'F', value_name = "FEATURES")]
    features: Vec<String>,
    /// Turn every feature on
    #[arg(help_heading = RUST, long)]
    all_features: bool,
    /// Turn the default features off
    #[arg(help_heading = RUST, long)]
    no_default_features: bool,
    /// Check the library's unit tests
    #[arg(help_heading = RUST, long)]
    lib: bool,
    /// Check this binary's main
    #[arg(help_heading = RUST, long, value_name = "NAME")]
    bin: Vec<String>,
    /// Check this example's main
    #[arg(help_heading = RUST, long, value_name = "NAME")]
    example: Vec<String>,
    /// Check the tests of this integration test
    #[arg(help_heading = RUST, long, value_name = "NAME")]
    test: Vec<String>,
    /// Check all unit tests and integration tests
    #[arg(help_heading = RUST, long)]
    tests: bool,
    /// Check only the tests whose names have this in them
    #[arg(help_heading = RUST, long, value_name = "TEXT")]
    pub(crate) filter: Vec<String>,
    /// Make a filter match a whole name
    #[arg(help_heading = RUST, long)]
    pub(crate) exact: bool,
    /// Check only the tests that have `#[ignore]`
    #[arg(help_heading = RUST, long)]
    pub(crate) ignored: bool,
    /// Check the tests that have `#[ignore]` too
    #[arg(help_heading = RUST, long)]
    pub(crate) include_ignored: bool,
    /// Build for loom, over acquit's stand-in for that crate
    #[arg(help_heading = RUST, long)]
    loom: bool,
    /// The edition of a lone .rs file, if not 2021
    #[arg(help_heading = RUST, long, value_name = "YEAR", value_parser = ["2015", "2018", "2021", "2024"])]
    edition: Option<String>,
}

impl Toolchain {
    pub(crate) fn clang(&self, defines: &[Define]) -> Clang {
        let mut clang = Clang::default();
        clang.program.clone_from(&self.clang);
        clang.defines = defines.iter().map(|define| define.word.clone()).collect();
        clang.include_folders.clone_from(&self.include_folders);
        clang.flags = self.cflags.iter().flat_map(|words| words.0.clone()).collect();
        clang.database = self.project.last().cloned();
        clang.linked.clone_from(&self.link);
        clang.colours = terminal::errors_have_colours();
        clang
    }

    pub(crate) fn cargo(&self) -> Cargo {
        let (rust, mut cargo) = (&self.rust, Cargo::default());
        cargo.packages = self.project.iter().map(|name| name.to_string_lossy().into_owned()).collect();
        cargo.packages.extend_from_slice(&rust.package);
        cargo.workspace = rust.workspace;
        let features = rust.features.iter().flat_map(|list| list.split([' ', ',']));
        cargo.features = features.filter(|feature| !feature.is_empty()).map(str::to_owned).collect();
        cargo.all_features = rust.all_features;
        cargo.no_default_features = rust.no_default_features;
        cargo.lib = rust.lib;
        cargo.bins.clone_from(&rust.bin);
        cargo.examples.clone_from(&rust.example);
        cargo.tests.clone_from(&rust.test);
        cargo.all_tests = rust.tests;
        let is_about_tests = rust.as_cargo || rust.loom || !rust.filter.is_empty();
        cargo.by_default = if is_about_tests { Wanted::Tests } else { Wanted::Binary };
        cargo.loom = rust.loom;
        cargo.edition.clone_from(&rust.edition);
        cargo
    }

    /// Refuses options that no input would heed, since a verdict might be taken to rest on them.
    pub(crate) fn admit(&self, has_c: bool, has_rust: bool) -> Result<(), Diagnostic> {
        let is_for_c = !self.cflags.is_empty() || self.clang.is_some() || !self.link.is_empty();
        if !has_c && (is_for_c || !has_rust && !self.project.is_empty()) {
            return Err(Diagnostic::new("an option for C and C++ is given, but no file of those languages"));
        }
        if !has_rust && self.rust != Rust::default() {
            return Err(Diagnostic::new(
                "an option for Rust is given, but no .rs file and no folder with a Cargo.toml",
            ));
        }
        Ok(())
    }
}

/// One argument, split as a shell would.
#[derive(Clone)]
struct Words(Vec<String>);

fn words(text: &str) -> Result<Words, &'static str> {
    shlex::split(text).map(Words).ok_or("a quote is not closed")
}

/// The value of one `-D`: a macro for C, and a constant for `.acq`.
#[derive(Clone)]
pub(crate) struct Define {
    pub(crate) word: String,
}

impl Define {
    /// Reads `NAME` or `NAME=VALUE`.
    pub(crate) fn parse(word: &str) -> Result<Self, &'static str> {
        Ok(Self { word: word.to_owned() })
    }

    /// Reads `NAME=INTEGER`.
    pub(crate) fn parse_constant(word: &str) -> Result<Self, &'static str> {
        let define = Self::parse(word)?;
        define.integer().map(|_| define)
    }

    pub(crate) fn name(&self) -> &str {
        self.word.split('=').next().unwrap_or_default().trim()
    }

    pub(crate) fn integer(&self) -> Result<i64, &'static str> {
        let (_, value) = self.word.split_once('=').ok_or("expected NAME=VALUE, such as N=3")?;
        value.trim().parse().map_err(|_| "the value must be a 64-bit integer")
    }
}
