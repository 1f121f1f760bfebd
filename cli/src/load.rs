//! Reads the programs that questions are asked about.

use std::path::Path;
use std::sync::Arc;

use acquit_lang::Program;

use crate::args::Options;
use crate::diagnostic::Diagnostic;
use crate::files;

/// How the command line says that a text is to be read.
pub(crate) fn reading(options: &Options, unroll: Option<u32>) -> acquit_lang::Options {
    let mut reading = acquit_lang::Options::default();
    for (name, value) in &options.defines {
        reading = reading.define(name, *value);
    }
    unroll.into_iter().fold(reading, acquit_lang::Options::unroll)
}

/// Reads a file into a program.
pub(crate) fn load(path: &Path, reading: &acquit_lang::Options) -> Result<Arc<Program>, Diagnostic> {
    let source = files::read(path)?;
    acquit_lang::parse(&source, reading).map(Arc::new).map_err(|error| Diagnostic::of(&source, error))
}
