//! The `.acq` language.

mod ast;
mod expressions;
mod items;
mod operators;
mod parser;
mod statements;

use crate::{Error, Options, Program, Source, syntax};

pub(crate) fn parse(source: &Source, options: &Options) -> Result<Program, Error> {
    let file = syntax::run(source.text(), false, parser::file)?;
    items::lower(&file, source, options)
}
