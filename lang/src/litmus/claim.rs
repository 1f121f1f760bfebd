//! What a litmus test says besides its program.

use super::types::Type;
use crate::{Condition, LocationId, Value};

/// The language of a litmus test's threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Architecture {
    /// C11 atomics.
    C,
    /// 32-bit x86, with Intel's order of operands.
    X86,
    /// 64-bit x86, with AT&T's order of operands.
    X86_64,
}

/// What a litmus test claims about its proposition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    /// Some execution satisfies it.
    Exists,
    /// No execution satisfies it.
    NotExists,
    /// Every execution satisfies it.
    Forall,
}

/// What a litmus test says besides its program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Litmus {
    /// The name on its first line.
    pub name: String,
    /// The language of its threads.
    pub architecture: Architecture,
    /// What it claims.
    pub quantifier: Quantifier,
    /// What the claim is about.
    pub proposition: Condition,
    /// The claim, as herd7 prints it.
    pub claim: String,
    /// Which executions count.
    pub filter: Option<Condition>,
    /// The cells whose addresses can be values, by ascending address.
    pub(super) addresses: Vec<(Value, LocationId)>,
    /// The type of each observable.
    pub(super) types: Vec<Type>,
}

impl Litmus {
    /// The location whose address a value is.
    pub fn pointee(&self, value: Value) -> Option<LocationId> {
        let found = self.addresses.binary_search_by_key(&value, |&(address, _)| address);
        Some(self.addresses[found.ok()?].1)
    }

    /// A value of the observable at this position of [`Program::observables`](crate::Program::observables),
    /// as a number of its
    /// type. That matters where it has 64 bits and no sign, and in hexadecimal.
    pub fn numeral(&self, observable: usize, value: Value, hexadecimal: bool) -> String {
        self.types.get(observable).unwrap_or(&Type::LONG).numeral(value, hexadecimal)
    }
}
