//! Settles the type of each object's cells, and refuses the accesses that do not fit them.
//!
//! A cell is read and written whole. So an access of another size is modelled only where it amounts
//! to that: on x86, a load of a cell's lower half, and stores to the lower half of a cell whose upper
//! half is always 0.

use super::Architecture;
use super::memory::{Memory, Object};
use super::provenance::Target;
use super::types::Type;
use crate::{Error, Location, LocationId, Op, Span, Thread, UpdateOp, Value};

/// What the cells of one object are like.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// Their type, which gives their size.
    pub(super) ty: Type,
    /// The type of the part that can change.
    pub(super) held: Type,
}

/// An access that can reach an object.
struct Use {
    ty: Type,
    op: Op,
    offset: Option<Value>,
    span: Span,
}

/// The shape of each object.
pub(super) fn shapes<'t>(
    memory: &Memory<'_>,
    targets: &[Vec<Target>],
    threads: impl Iterator<Item = &'t Thread>,
) -> Result<Vec<Shape>, Error> {
    let mut uses: Vec<_> = memory.objects.iter().map(|_| Vec::new()).collect();
    for instruction in threads.flat_map(|thread| &thread.code) {
        let Some((address, _)) = instruction.op.access() else { continue };
        let reference = Memory::referred(address);
        for &Target { object, offset } in &targets[reference] {
            let ty = memory.references[reference].ty;
            uses[object].push(Use { ty, op: instruction.op, offset, span: instruction.span });
        }
    }
    let mut shapes = Vec::new();
    for (object, uses) in memory.objects.iter().zip(&uses) {
        shapes.push(match memory.architecture {
            Architecture::C => c_shape(object, uses)?,
            x86 => x86_shape(object, uses, x86)?,
        });
    }
    Ok(shapes)
}

fn mixed(span: Span, message: String) -> Error {
    Error::new(span, message).help("mixed-size accesses are not modelled")
}

fn misfit(object: &Object<'_>, ty: Type, access: &Use) -> Error {
    let (name, bits) = (object.name.text, access.ty.bits());
    let kind = if access.ty == Type::BOOL { "a `bool`".to_owned() } else { format!("{bits} bits") };
    mixed(access.span, format!("this accesses {kind} of `{name}`, whose type has {}", ty.bits()))
}

/// Refuses an access that is known to cover part of a cell without starting where the cell does.
fn check_alignment(object: &Object<'_>, ty: Type, access: &Use) -> Result<(), Error> {
    let overlapping = 1 - access.ty.bytes()..Value::from(object.cells()) * ty.bytes();
    match access.offset {
        Some(offset) if overlapping.contains(&offset) && offset % ty.bytes() != 0 => {
            Err(mixed(access.span, format!("this accesses `{}` from its byte {offset} on", object.name.text)))
        }
        _ => Ok(()),
    }
}

fn c_shape(object: &Object<'_>, uses: &[Use]) -> Result<Shape, Error> {
    let ty = object.declared.or(uses.first().map(|access| access.ty)).unwrap_or(Type::INT);
    for access in uses {
        // The cell wraps the result of a fetch-and-add, so it must do that at the access's width.
        let computes = matches!(access.op, Op::Update { op: UpdateOp::Fetch(_), .. });
        if !object.is_accessible(ty, access.ty) || computes && ty.bits() != access.ty.bits() {
            return Err(misfit(object, ty, access));
        }
        check_alignment(object, ty, access)?;
    }
    Ok(Shape { ty, held: ty })
}

fn x86_shape(object: &Object<'_>, uses: &[Use], architecture: Architecture) -> Result<Shape, Error> {
    let name = object.name.text;
    let starts_within = |range: std::ops::Range<i128>| object.initial.iter().all(|(_, value)| range.contains(value));
    // As in herd7, what has no type is an `int`, unless it is plainly wider.
    let is_wide = uses.iter().any(|access| access.ty.bits() == 64) || !starts_within(-(1 << 31)..1 << 32);
    let ty = match object.declared {
        Some(ty) => ty,
        None if is_wide && object.length.is_none() && architecture == Architecture::X86_64 => Type::LONG,
        None => Type::INT,
    };
    let mut written = None;
    for access in uses {
        let bits = access.ty.bits();
        if bits > ty.bits() || ty.bits() > 64 {
            return Err(misfit(object, ty, access));
        }
        check_alignment(object, ty, access)?;
        if access.offset.is_some_and(|offset| !(0..Value::from(object.cells()) * ty.bytes()).contains(&offset)) {
            let message = format!("this address lies outside `{name}`");
            return Err(Error::new(access.span, message).help("what is next to a location in memory is not modelled"));
        }
        if matches!(access.op, Op::Load { .. }) {
            continue;
        } else if *written.get_or_insert(bits) != bits {
            return Err(mixed(access.span, format!("`{name}` is written with both 32 and 64 bits")));
        } else if bits < ty.bits() && !starts_within(0..1 << bits) {
            return Err(mixed(access.span, format!("this writes half of `{name}`, whose other half is not 0")));
        }
    }
    let held = written.filter(|&bits| bits < ty.bits()).map_or(ty, |bits| Type::integer(bits, false));
    Ok(Shape { ty, held })
}

/// The cells of all objects, with their initial values.
pub(super) fn locations(memory: &Memory<'_>, shapes: &[Shape]) -> Result<Vec<Location>, Error> {
    let mut locations = Vec::new();
    for (object, shape) in memory.objects.iter().zip(shapes) {
        let name = object.name.text;
        for cell in 0..object.cells() {
            let name = if object.length.is_some() { format!("{name}[{cell}]") } else { name.to_owned() };
            locations.push(Location { name, initial: 0, wrap: shape.held.wrap() });
        }
        for &(cell, number) in &object.initial {
            let cuts_an_address = memory.object_at(number).is_some() && shape.ty.bits() < 32;
            let Some(value) = shape.ty.converted(number).filter(|_| !cuts_an_address) else {
                return Err(Error::new(object.name.span, format!("`{name}` cannot hold its initial value")));
            };
            locations[(object.base.0 + cell) as usize].initial = value;
        }
    }
    Ok(locations)
}

/// The address of each cell that a value can point to, in ascending order.
pub(super) fn addresses(memory: &Memory<'_>, shapes: &[Shape]) -> Vec<(Value, LocationId)> {
    let mut addresses = Vec::new();
    for (object, shape) in memory.objects.iter().zip(shapes).filter(|(object, _)| object.escapes) {
        for cell in 0..object.cells() {
            addresses.push((object.address + Value::from(cell) * shape.ty.bytes(), LocationId(object.base.0 + cell)));
        }
    }
    addresses
}
