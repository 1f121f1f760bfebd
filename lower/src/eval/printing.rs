//! What a program prints is not looked at, but to print a value reads it, which can be a fault.
//!
//! Rust's `println!` runs the real formatting, into a sink and without the lock of the stream: see
//! `runtime/rust.ll`. Only numbers and strings are not spelt out, since that would make a case of
//! each digit. C's `printf` reads the strings that its format names.

use acquit_lang::Role;
use acquit_llvm::Shape;

use super::core::{Evaluator, Pause, Run};
use crate::code::TEST_JUDGE;
use crate::residual::Ending;
use crate::routine::Routine;
use crate::value::Value;

/// The type that a function formats, if it is the `fmt` of one of the traits of `core::fmt`.
fn formatted_type(path: &str) -> Option<&str> {
    let implementation = path.strip_suffix(">::fmt").filter(|path| path.contains("core::fmt::"))?;
    match implementation.strip_prefix('<') {
        Some(rest) => Some(rest.split_once(" as ")?.0),
        None => Some(implementation.rsplit_once(" for ")?.1),
    }
}

/// The bytes of a number of this type.
fn size_of_number(name: &str) -> Option<u64> {
    match name.strip_prefix(['i', 'u', 'f']) {
        Some("size") => Some(8),
        Some(bits) => bits.parse::<u64>().ok().map(|bits| bits / 8),
        None if name == "bool" => Some(1),
        None => (name == "char").then_some(4),
    }
}

/// The set of the arguments after a format of `printf` that are strings which it reads to their ends.
pub(crate) fn string_arguments(format: &str) -> i64 {
    let (mut strings, mut position, mut rest) = (0, 0, format);
    while let Some((_, conversion)) = rest.split_once('%') {
        let Some(length) = conversion.find(|c: char| !"-+ #'0123456789.*hlLqjzt".contains(c)) else { break };
        let (modifiers, mut after) = (&conversion[..length], conversion[length..].chars());
        position += modifiers.matches('*').count();
        match after.next() {
            Some('%' | 'm') => {}
            Some('$') => return 0,
            kind => {
                strings |= i64::from(kind == Some('s') && !modifiers.contains(['.', 'l'])) << position.min(62);
                position += 1;
            }
        }
        rest = after.as_str();
    }
    strings
}

impl Evaluator<'_> {
    /// The result of a call that formats something, if that need not be run.
    pub(crate) fn instead_of_formatting(&mut self, callee: &Routine, arguments: &[Value]) -> Run<Option<Value>> {
        // The test harness formats nothing but its complaint.
        if self.state.frame().routine.path.starts_with(TEST_JUDGE) && callee.path.starts_with("alloc::fmt::format") {
            return Err(Pause::End(Ending::Assertion(Some("the test returns an exit code of failure".to_owned()))));
        }
        let Some(name) = formatted_type(&callee.path) else { return Ok(None) };
        if !self.state.frames.iter().any(|frame| frame.routine.path == "acquit.print") {
            return Ok(None);
        }
        let (address, size) = match (size_of_number(name), arguments) {
            (Some(size), [address, _]) => (address, size),
            (None, [address, length, _]) if name == "str" => (address, self.known(length)? as u64),
            _ => return Ok(None),
        };
        self.load(address, Shape::Bytes(size), Role::Ordinary, true)?;
        Ok(Some(0.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_manglings_name_the_formatted_type() {
        assert_eq!(formatted_type("<u16 as core::fmt::LowerHex>::fmt").and_then(size_of_number), Some(2));
        assert_eq!(formatted_type("core::fmt::num::imp::<impl core::fmt::Display for isize>::fmt"), Some("isize"));
        assert_eq!(formatted_type("<inner::Node as core::fmt::Debug>::fmt").and_then(size_of_number), None);
    }

    #[test]
    fn a_format_names_its_strings() {
        assert_eq!(string_arguments("%s: %ld%% of %-*s, %.3s %s %"), 0b10_1001);
    }
}
