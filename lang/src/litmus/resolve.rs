//! Turns a draft into a thread, by giving each access the cells that its reference stands for.

use super::cells::Shape;
use super::memory::{Memory, Reference, Root};
use super::provenance::Target;
use super::types::Type;
use crate::builder::Builder;
use crate::{Address, BinaryOp, Error, Instruction, LocationId, Op, Operand, Span, Thread, Value};

pub(super) struct Resolver<'m, 'a> {
    memory: &'m Memory<'a>,
    targets: &'m [Vec<Target>],
    shapes: &'m [Shape],
    builder: Builder,
}

impl<'m, 'a> Resolver<'m, 'a> {
    pub(super) fn new(memory: &'m Memory<'a>, targets: &'m [Vec<Target>], shapes: &'m [Shape]) -> Self {
        Self { memory, targets, shapes, builder: Builder::default() }
    }

    pub(super) fn resolve(&mut self, thread: &mut Thread) -> Result<(), Error> {
        self.builder.reserve(thread.registers);
        let labels: Vec<_> = (0..=thread.code.len()).map(|_| self.builder.label()).collect();
        let mut moved = Vec::new();
        for (&Instruction { op, span, role, .. }, &label) in thread.code.iter().zip(&labels) {
            self.builder.bind(label);
            moved.push(self.builder.here());
            if let Op::Jump { to, when } = op {
                self.builder.jump(when, labels[to.index()], span);
            } else if let Some((draft, _)) = op.access() {
                let mark = self.builder.mark();
                self.access(op, Memory::referred(draft), span)?;
                self.builder.release(mark);
            } else {
                self.builder.emit_as(role, op, span);
            }
        }
        self.builder.bind(labels[thread.code.len()]);
        let resolved = self.builder.finish(String::new());
        (thread.code, thread.registers) = (resolved.code, resolved.registers);
        for (_, pc) in &mut thread.gaps {
            *pc = moved[pc.index()];
        }
        Ok(())
    }

    /// Emits an access. The draft takes its values to be of the reference's type, which can differ
    /// from that of the cell in its sign, or in being narrower.
    fn access(&mut self, mut op: Op, id: usize, span: Span) -> Result<(), Error> {
        let (reference, targets) = (self.memory.references[id], &self.targets[id]);
        let held: Vec<Type> = targets.iter().map(|target| self.shapes[target.object].held).collect();
        if let Op::Cas { expected, .. } = &mut op
            && let Some(cell) = held.iter().find(|cell| !cell.covers(reference.ty))
        {
            if held.iter().any(|other| other.wrap() != cell.wrap()) {
                return Err(Error::new(span, "this compare-exchange can reach locations of different types"));
            }
            *expected = cell.narrow(*expected, &mut self.builder, span)?;
        }
        if let Op::Load { address, .. }
        | Op::Store { address, .. }
        | Op::Update { address, .. }
        | Op::Cas { address, .. } = &mut op
        {
            *address = self.address(reference, targets, span)?;
        }
        self.builder.emit(op, span);
        if let Some(target) = op.target().filter(|_| held.iter().any(|&cell| !reference.ty.covers(cell))) {
            let value = reference.ty.narrow(target.into(), &mut self.builder, span)?;
            self.builder.copy(target, value, span);
        }
        Ok(())
    }

    /// An address whose index is out of range unless the reference is to the start of a target's cell.
    fn address(&mut self, reference: Reference, targets: &[Target], span: Span) -> Result<Address, Error> {
        let (Some(first), Some(last)) = (targets.first(), targets.last()) else {
            return Ok(Address { base: LocationId(0), length: 0, index: 0.into() });
        };
        let (base, last) = (self.memory.objects[first.object].base, &self.memory.objects[last.object]);
        let length = last.base.0 + last.cells() - base.0;
        if matches!(reference.root, Root::Object(object) if self.shapes[object].ty.bytes() == reference.scale) {
            return Ok(Address { base, length, index: reference.index });
        }
        let displacement = self.builder.compute(BinaryOp::Mul, reference.index, reference.scale, span)?;
        // At most one target is hit, and adds one more than its position to this.
        let mut index = Operand::Constant(-1);
        let mark = self.builder.mark();
        for target in targets {
            self.builder.enter(span)?;
            let object = &self.memory.objects[target.object];
            let (size, cells) = (self.shapes[target.object].ty.bytes(), Value::from(object.cells()));
            let mut compute = |op, left: Operand, right: Operand| self.builder.compute(op, left, right, span);
            let start = match reference.root {
                Root::Object(_) => 0.into(),
                Root::Pointer(pointer) => compute(BinaryOp::Sub, pointer, object.address.into())?,
            };
            let offset = compute(BinaryOp::Add, start, displacement)?;
            let inside = compute(BinaryOp::UnsignedLt, offset, (cells * size).into())?;
            let spare = compute(BinaryOp::Rem, offset, size.into())?;
            let aligned = compute(BinaryOp::Eq, spare, 0.into())?;
            let mut hit = compute(BinaryOp::And, inside, aligned)?;
            if targets.len() > 1 {
                // No displacement may carry a pointer to another target into this one.
                let near = object.surroundings();
                let from_edge = compute(BinaryOp::Sub, start, near.start.into())?;
                let own = compute(BinaryOp::UnsignedLt, from_edge, (near.end - near.start).into())?;
                hit = compute(BinaryOp::And, hit, own)?;
            }
            let cell = compute(BinaryOp::Div, offset, size.into())?;
            let position = compute(BinaryOp::Add, cell, Value::from(object.base.0 - base.0 + 1).into())?;
            let share = compute(BinaryOp::Mul, position, hit)?;
            index = compute(BinaryOp::Add, index, share)?;
            index = self.builder.compact(mark, index, span)?;
            self.builder.leave();
        }
        Ok(Address { base, length, index })
    }
}
