//! Turns compiled C, C++ and Rust into programs.

use std::sync::Arc;

use acquit_compile::Compiled;
use acquit_lang::Program;

use crate::diagnostic::Diagnostic;

pub(crate) fn lower(compiled: Compiled) -> Result<Arc<Program>, Diagnostic> {
    Err(Diagnostic::new(format!("{}: LLVM IR cannot be checked yet", compiled.name)))
}
