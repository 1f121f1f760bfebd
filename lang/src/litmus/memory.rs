//! The locations of a litmus test, which need no declaration, and their addresses.

use ahash::AHashMap;

use super::Architecture;
use super::frame::{Cell, Constant, Initial};
use crate::builder::Builder;
use crate::syntax::Name;
use crate::{Address, BinaryOp, Error, Location, LocationId, Operand, Span, Value, Wrap, limits};

/// How addresses are written as values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pointers {
    /// The distance between neighbouring locations: cells in C, bytes on x86.
    stride: Value,
    locations: usize,
}

/// The address of the first location. It fits an `int`, far from any number that a test would use.
const ORIGIN: Value = 0x6add_0000;

impl Pointers {
    pub(super) fn pointee(self, value: Value) -> Option<LocationId> {
        let offset = value.checked_sub(ORIGIN)?;
        let index = usize::try_from(offset / self.stride).ok()?;
        (offset % self.stride == 0 && index < self.locations).then(|| LocationId::new(index))
    }
}

/// What a C type does to values, if any of its words says.
pub(super) fn wrap_of(type_words: &[Name<'_>]) -> Option<Wrap> {
    let has = |part| type_words.iter().any(|word| word.text.contains(part));
    let bits = match () {
        () if ["64", "128", "long", "ptr_t", "size_t"].into_iter().any(has) => return Some(Wrap::None),
        () if has("char") || has("8") => 8,
        () if has("short") || has("16") => 16,
        () if has("int") || has("unsigned") => 32,
        () => return None,
    };
    Some(if has("uint") || has("unsigned") { Wrap::Modulo(1 << bits) } else { Wrap::Signed(bits) })
}

pub(super) struct Memory<'a> {
    pub(super) architecture: Architecture,
    pub(super) locations: Vec<Location>,
    /// Each name's first cell, and its length if it is an array.
    names: AHashMap<&'a str, (LocationId, Option<u32>)>,
    stride: Value,
    addresses_escape: bool,
}

impl<'a> Memory<'a> {
    pub(super) fn new(architecture: Architecture, initials: &[Initial<'a>]) -> Result<Self, Error> {
        let is_wide_array = |initial: &Initial<'_>| {
            matches!(initial.cell, Cell::Location(_, Some(_))) && wrap_of(&initial.type_words) == Some(Wrap::None)
        };
        let stride = match architecture {
            Architecture::C => 1,
            _ if initials.iter().any(is_wide_array) => 8,
            _ => 4,
        };
        let mut memory =
            Self { architecture, locations: Vec::new(), names: AHashMap::new(), stride, addresses_escape: false };
        for initial in initials {
            if let Cell::Location(name, length) = initial.cell {
                memory.declare(name, length, wrap_of(&initial.type_words))?;
            }
        }
        for initial in initials {
            let values: Vec<_> = initial.values.iter().map(|&value| memory.value(value)).collect::<Result<_, _>>()?;
            let Cell::Location(name, index) = initial.cell else { continue };
            // `t[1] = 5` sets one cell, whereas `int t[2] = {4, 5}` declares them all.
            let sets_one = initial.type_words.is_empty() && values.len() == 1;
            let first = if sets_one { index.unwrap_or(0) } else { 0 };
            for (cell, value) in (first..).zip(values) {
                let location = memory.cell(name, Some(cell))?;
                let location = &mut memory.locations[location.index()];
                location.initial = location.wrap.apply(value);
            }
        }
        Ok(memory)
    }

    /// Adds a location or an array, unless the name is known.
    pub(super) fn declare(
        &mut self,
        name: Name<'a>,
        length: Option<Value>,
        wrap: Option<Wrap>,
    ) -> Result<LocationId, Error> {
        if let Some(&(base, _)) = self.names.get(name.text) {
            return Ok(base);
        }
        let cells = usize::try_from(length.unwrap_or(1).max(1)).unwrap_or(usize::MAX);
        if cells > limits::LOCATIONS - self.locations.len() {
            return Err(Error::limit(name.span, "too many locations and array cells", limits::LOCATIONS));
        }
        let base = LocationId::new(self.locations.len());
        let untyped = if self.architecture == Architecture::X86_64 { Wrap::None } else { Wrap::Signed(32) };
        let location = |name| Location { name, initial: 0, wrap: wrap.unwrap_or(untyped) };
        match length {
            None => self.locations.push(location(name.text.to_owned())),
            Some(_) => self.locations.extend((0..cells).map(|cell| location(format!("{}[{cell}]", name.text)))),
        }
        self.names.insert(name.text, (base, length.map(|_| cells as u32)));
        Ok(base)
    }

    /// The address of cell `index` of a known name.
    pub(super) fn address(&self, name: &str, index: Operand) -> Option<Address> {
        self.names.get(name).map(|&(base, length)| Address { base, length: length.unwrap_or(1), index })
    }

    pub(super) fn cell(&mut self, name: Name<'a>, index: Option<Value>) -> Result<LocationId, Error> {
        self.declare(name, None, None)?;
        let address = self.address(name.text, index.unwrap_or(0).into());
        address.and_then(Address::fixed).ok_or_else(|| Error::new(name.span, "this index is out of range"))
    }

    pub(super) fn value(&mut self, constant: Constant<'a>) -> Result<Value, Error> {
        match constant {
            Constant::Number(value) => Ok(value),
            Constant::AddressOf(name) => {
                self.addresses_escape = true;
                Ok(ORIGIN + Value::from(self.declare(name, None, None)?.0) * self.stride)
            }
        }
    }

    /// The address that a computed pointer stands for. Every location must be declared by now.
    pub(super) fn dereference(&self, pointer: Operand, builder: &mut Builder, span: Span) -> Result<Address, Error> {
        let offset = builder.compute(BinaryOp::Sub, pointer, ORIGIN, span)?;
        let index = builder.compute(BinaryOp::Div, offset, self.stride, span)?;
        Ok(Address { base: LocationId(0), length: self.locations.len() as u32, index })
    }

    pub(super) fn pointers(&self) -> Option<Pointers> {
        self.addresses_escape.then_some(Pointers { stride: self.stride, locations: self.locations.len() })
    }
}
