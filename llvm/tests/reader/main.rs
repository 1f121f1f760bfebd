//! The reader, on the syntax of LLVM 14 to 22, on faulty texts, and on random changes of good ones.

mod faults;
mod linking;
mod syntax;

use acquit_llvm::{Error, Module};

/// One program as clang 14 writes it, with typed pointers, and as clang 19 and later do.
const OLD: &str = include_str!("old.ll");
const NEW: &str = include_str!("new.ll");

fn link(texts: &[&str]) -> Result<Module, Error> {
    Module::link(texts.iter().enumerate().map(|(number, &text)| (format!("{number}.ll"), text.to_owned())))
}

/// Parses all that a text has, with its debug information.
fn read_all(text: &str) -> Result<(), Error> {
    let module = link(&[text])?;
    for symbol in module.symbols() {
        module.resolve(symbol)?;
        let mut declared: Vec<_> = module.global(symbol)?.and_then(|global| global.variable).into_iter().collect();
        if let Some(function) = module.function(symbol)? {
            function.code.iter().filter_map(|instruction| instruction.location).for_each(|at| _ = module.positions(at));
            declared.extend(function.variables.iter().map(|&(_, variable)| variable).chain(function.subprogram));
        }
        for variable in declared {
            _ = (module.declaration(variable), module.source_name(variable), module.path_in_variable(variable, 24));
        }
    }
    module.path_in_record("node", 24);
    Ok(())
}
