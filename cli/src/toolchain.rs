//! The options that say how C, C++ and Rust are compiled.

use std::path::PathBuf;

use acquit_compile::Clang;
use clap::{Args, ValueHint};

use crate::terminal;

const C: &str = "C and C++";

#[derive(Args, Clone)]
pub(crate) struct Toolchain {
    /// Look for headers in this folder too
    #[arg(help_heading = C, short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath)]
    include_folders: Vec<PathBuf>,
    /// Give clang these flags, less any that would optimise
    #[arg(help_heading = C, long, value_name = "FLAGS", allow_hyphen_values = true, value_parser = words)]
    cflags: Vec<Words>,
    /// Take each file's flags from the compile_commands.json in this folder
    #[arg(help_heading = C, short = 'p', value_name = "DIR", value_hint = ValueHint::DirPath)]
    project: Option<PathBuf>,
    /// Run this clang
    #[arg(help_heading = C, long, value_name = "PATH", value_hint = ValueHint::CommandName)]
    clang: Option<PathBuf>,
    /// Compile a further source file of the same program
    #[arg(help_heading = C, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    link: Vec<PathBuf>,
}

impl Toolchain {
    pub(crate) fn clang(&self, defines: &[Define]) -> Clang {
        let mut clang = Clang::default();
        clang.program.clone_from(&self.clang);
        clang.defines = defines.iter().map(|define| define.word.clone()).collect();
        clang.include_folders.clone_from(&self.include_folders);
        clang.flags = self.cflags.iter().flat_map(|words| words.0.clone()).collect();
        clang.database.clone_from(&self.project);
        clang.linked.clone_from(&self.link);
        clang.colours = terminal::errors_have_colours();
        clang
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
