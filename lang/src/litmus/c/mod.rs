//! The threads of a C litmus test.
//!
//! Integers and pointers behave as in C, except that signed arithmetic wraps. The rest is as herd7
//! has it: it is the access and not the type that is atomic, and a variable lives as long as its
//! thread.

mod arithmetic;
mod ast;
mod atomics;
mod body;
mod expressions;
mod locals;
mod parser;
mod statements;

use ahash::AHashMap;

use super::memory::Memory;
use super::{Lowered, Setting};
use crate::Error;
use crate::builder::Builder;
pub(super) use ast::Function;
use body::Body;
pub(super) use parser::functions;

pub(super) fn lower<'a>(
    functions: &[Function<'a>],
    setting: &Setting<'_, 'a>,
    memory: &mut Memory<'a>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Lowered<'a>>, Error> {
    for &(name, ty) in functions.iter().flat_map(|function| &function.parameters) {
        let object = memory.declare(name, None)?;
        memory.give_type(object, ty, name.span)?;
    }
    let (mut builder, mut lowered) = (Builder::default(), Vec::new());
    builder.record_gaps(setting.options);
    for (index, function) in functions.iter().enumerate() {
        let mut body = Body {
            exit: builder.label(),
            builder: &mut builder,
            memory,
            warnings,
            name: format!("P{index}"),
            parameters: function.parameters.iter().map(|&(name, ty)| (name.text, ty)).collect(),
            locals: AHashMap::new(),
            in_scope: Vec::new(),
            depth: 0,
            loops: Vec::new(),
            unroll: setting.unroll,
        };
        body.start(index, function, setting)?;
        body.statement(&function.body)?;
        body.builder.bind(body.exit);
        let (types, name) = (body.final_types(), body.name);
        lowered.push(Lowered { thread: builder.finish(name), types, symbolic: Vec::new() });
    }
    Ok(lowered)
}
