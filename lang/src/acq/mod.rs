//! The `.acq` language.

mod ast;
mod calls;
mod expressions;
mod finals;
mod hints;
mod items;
mod methods;
mod names;
mod operators;
mod orders;
mod parser;
mod statements;

use crate::{Error, Options, Program, Source, syntax};

pub(crate) fn parse(source: &Source, options: &Options) -> Result<Program, Error> {
    let file = syntax::run(source.text(), false, parser::file).map_err(|error| hints::add(error, source.text()))?;
    items::lower(&file, source, options)
}
