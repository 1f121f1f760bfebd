//! The objects of a litmus test, which need no declaration, and their addresses.
//!
//! An object is a named location or array. What its cells are like, and which objects a pointer can
//! lead to, is known only once every thread has been read. So the threads are first lowered to a
//! draft, whose accesses name a [`Reference`] in place of an address.

use ahash::AHashMap;

use super::Architecture;
use super::frame::{Cell, Constant, Initial};
use super::types::Type;
use crate::builder::Builder;
use crate::syntax::Name;
use crate::{Address, Error, LocationId, Operand, Span, Value, limits};

/// The address of the first object. All addresses fit an `int`, far from any number that a test
/// would use.
const ORIGIN: Value = 0x3add_0000;
/// The bytes on each side of an object that belong to no other.
const MARGIN: Value = 0x1000;
/// The bytes of the widest cell.
const WIDEST: Value = 16;

/// A position in [`Memory::objects`].
pub(super) type ObjectId = usize;

pub(super) struct Object<'a> {
    pub(super) name: Name<'a>,
    /// Its first cell.
    pub(super) base: LocationId,
    /// Set if it is an array.
    pub(super) length: Option<u32>,
    pub(super) declared: Option<Type>,
    /// The cells that the initial state sets, each with its value.
    pub(super) initial: Vec<(u32, i128)>,
    pub(super) address: Value,
    /// Whether its address is used as a value.
    pub(super) escapes: bool,
}

impl Object<'_> {
    pub(super) fn cells(&self) -> u32 {
        self.length.unwrap_or(1)
    }

    /// The offsets from its address that no other object can be taken for.
    pub(super) fn surroundings(&self) -> std::ops::Range<Value> {
        -MARGIN..Value::from(self.cells()) * WIDEST + MARGIN
    }

    /// Whether C code can access its cells, which have type `cell`, as values of type `access`.
    pub(super) fn is_accessible(&self, cell: Type, access: Type) -> bool {
        if cell.bits() == access.bits() {
            return (cell == Type::BOOL) == (access == Type::BOOL);
        }
        // herd7's tests keep addresses in an `int`, which they fit.
        let (pointer, other) = if cell.is_pointer() { (cell, access) } else { (access, cell) };
        self.length.is_none() && pointer.is_pointer() && other.bits() == 32
    }
}

/// What an access starts from. That alone decides its object, whatever is added to it.
#[derive(Clone, Copy)]
pub(super) enum Root {
    Object(ObjectId),
    Pointer(Operand),
}

/// A value of type `ty`, at `index * scale` bytes from a root.
#[derive(Clone, Copy)]
pub(super) struct Reference {
    pub(super) root: Root,
    pub(super) index: Operand,
    pub(super) scale: Value,
    pub(super) ty: Type,
}

pub(super) struct Memory<'a> {
    pub(super) architecture: Architecture,
    /// In the order of their cells and of their addresses.
    pub(super) objects: Vec<Object<'a>>,
    pub(super) references: Vec<Reference>,
    names: AHashMap<&'a str, ObjectId>,
}

impl<'a> Memory<'a> {
    pub(super) fn new(architecture: Architecture, initials: &[Initial<'a>]) -> Result<Self, Error> {
        let mut memory = Self { architecture, objects: Vec::new(), references: Vec::new(), names: AHashMap::new() };
        for initial in initials {
            if let Cell::Location(name, length) = initial.cell {
                let object = memory.declare(name, length)?;
                initial.ty.map_or(Ok(()), |ty| memory.give_type(object, ty, name.span))?;
            }
        }
        for initial in initials {
            let values: Vec<_> = initial.values.iter().map(|&value| memory.value(value)).collect::<Result<_, _>>()?;
            let Cell::Location(name, index) = initial.cell else { continue };
            // `t[1] = 5` sets one cell, whereas `int t[2] = {4, 5}` declares them all.
            let sets_one = initial.ty.is_none() && values.len() == 1;
            let first = if sets_one { index.unwrap_or(0) } else { 0 };
            for (position, value) in (0..).zip(values) {
                let (object, cell) = memory.cell(name, Some(first + position))?;
                memory.objects[object].initial.push((cell, value));
            }
        }
        Ok(memory)
    }

    pub(super) fn find(&self, name: &str) -> Option<ObjectId> {
        self.names.get(name).copied()
    }

    /// Adds a location or an array, unless the name is known.
    pub(super) fn declare(&mut self, name: Name<'a>, length: Option<Value>) -> Result<ObjectId, Error> {
        if let Some(known) = self.find(name.text) {
            return Ok(known);
        }
        let (base, address) = match self.objects.last() {
            Some(last) => (last.base.0 + last.cells(), last.address + last.surroundings().end + MARGIN),
            None => (0, ORIGIN),
        };
        let cells = length.unwrap_or(1).max(1);
        if cells > limits::LOCATIONS as Value - Value::from(base) {
            return Err(Error::limit(name.span, "too many locations and array cells", limits::LOCATIONS));
        }
        let (base, length) = (LocationId(base), length.map(|_| cells as u32));
        self.objects.push(Object { name, base, length, declared: None, initial: Vec::new(), address, escapes: false });
        self.names.insert(name.text, self.objects.len() - 1);
        Ok(self.objects.len() - 1)
    }

    /// Notes a declaration. herd7 checks no types, so the initial state and the threads may differ.
    pub(super) fn give_type(&mut self, object: ObjectId, ty: Type, span: Span) -> Result<(), Error> {
        let object = &mut self.objects[object];
        match object.declared {
            _ if ty == Type::VOID => {}
            Some(known) if !object.is_accessible(known, ty) => {
                let message = format!("`{}` is declared with types of different sizes", object.name.text);
                return Err(Error::new(span, message).help("mixed-size accesses are not modelled"));
            }
            // An integer can hold an address, whereas a pointer would not wrap as the integer does.
            Some(known) if !known.is_pointer() => {}
            _ => object.declared = Some(ty),
        }
        Ok(())
    }

    /// The object of a name, and the cell that an index stands for.
    pub(super) fn cell(&mut self, name: Name<'a>, index: Option<Value>) -> Result<(ObjectId, u32), Error> {
        let object = self.declare(name, None)?;
        match u32::try_from(index.unwrap_or(0)) {
            Ok(cell) if cell < self.objects[object].cells() => Ok((object, cell)),
            _ => Err(Error::new(name.span, "this index is out of range")),
        }
    }

    pub(super) fn value(&mut self, constant: Constant<'a>) -> Result<i128, Error> {
        match constant {
            Constant::Number { value, .. } => Ok(value),
            Constant::AddressOf(name) => {
                let object = self.declare(name, None)?;
                self.objects[object].escapes = true;
                Ok(self.objects[object].address.into())
            }
        }
    }

    /// Puts an object's address in a register. As a constant it would be folded with whatever is
    /// added to it, and then nothing would tell which object the sum belongs to.
    pub(super) fn address_of(&mut self, object: ObjectId, builder: &mut Builder, span: Span) -> Result<Operand, Error> {
        let object = &mut self.objects[object];
        object.escapes = true;
        Ok(builder.keep(builder.mark(), object.address.into(), span)?.into())
    }

    /// The object whose address a value is.
    pub(super) fn object_at(&self, value: i128) -> Option<ObjectId> {
        let found = self.objects.binary_search_by_key(&value, |object| object.address.into());
        found.ok().filter(|&object| self.objects[object].escapes)
    }

    /// What stands for a reference in a draft.
    pub(super) fn refer(&mut self, reference: Reference) -> Address {
        self.references.push(reference);
        Address::of(LocationId::new(self.references.len() - 1))
    }

    /// The position in [`Self::references`] of what an address of a draft stands for.
    pub(super) fn referred(address: Address) -> usize {
        address.base.index()
    }
}
