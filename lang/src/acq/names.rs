//! What the names of an `.acq` file stand for.

use ahash::AHashMap;

use super::ast::Function;
use crate::syntax::Name;
use crate::{Address, Error, LocationId, Operand, Order, Register, Value};

#[derive(Clone, Copy)]
pub(super) struct Memory {
    pub(super) base: LocationId,
    /// `None` for a single location.
    pub(super) length: Option<u32>,
    pub(super) atomic: bool,
}

impl Memory {
    /// The address of `name[index]`, or of `name` alone.
    pub(super) fn address(self, name: Name<'_>, index: Option<Operand>) -> Result<Address, Error> {
        match (self.length, index) {
            (None, None) => Ok(Address::of(self.base)),
            (Some(length), Some(index)) => Ok(Address { base: self.base, length, index }),
            (None, Some(_)) => Err(Error::new(name.span, format!("`{}` is not an array", name.text))),
            (Some(_), None) => Err(Error::new(name.span, format!("`{}` is an array", name.text))
                .help(format!("name one cell, as in `{}[0]`", name.text))),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Global {
    Constant(Value),
    Order(Order),
    Memory(Memory),
}

/// The names that all of a file can use. Functions are apart, so `lock` can be one of each.
#[derive(Default)]
pub(super) struct Globals<'a> {
    pub(super) values: AHashMap<&'a str, Global>,
    pub(super) functions: AHashMap<&'a str, &'a Function<'a>>,
    /// For each function, which of its parameters stand for locations.
    pub(super) takes_location: AHashMap<&'a str, Vec<bool>>,
}

pub(super) fn declared_twice(name: Name<'_>) -> Error {
    Error::new(name.span, format!("`{}` is already declared", name.text))
}

/// What a name, with or without an index, stands for.
#[derive(Clone, Copy)]
pub(super) enum Binding {
    /// A constant or a loop's counter.
    Fixed(Operand),
    Variable {
        register: Register,
        /// Whether it is a parameter that got its value from a location.
        copies_location: bool,
    },
    Cell {
        address: Address,
        atomic: bool,
    },
    /// A location or an array as it is declared, which may still need an index.
    Memory(Memory),
    Order(Order),
    /// The parameter at this position of a function that is checked on its own. It can be anything.
    Parameter(usize),
    /// `_`, where it is no variable.
    Dropped,
}
