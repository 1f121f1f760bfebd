//! The threads of an X86 or X86_64 litmus test, with the meaning that Intel's manual gives them.

mod decode;
mod flow;
mod lower;
mod operate;
mod parser;
mod registers;

pub(super) use lower::lower;
pub(super) use parser::{Column, table};
pub(super) use registers::full_register;
