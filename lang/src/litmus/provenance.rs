//! Finds the objects that each access of a draft can reach.
//!
//! Addresses are made-up numbers, so nothing may depend on which numbers they are. This is a
//! points-to analysis, flow-sensitive for registers and flow-insensitive for memory, that follows
//! each address with its offset. It refuses arithmetic that would expose the number, and an access
//! may reach only an object whose address went into its root.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::memory::{Memory, ObjectId, Reference, Root};
use crate::{Address, BinaryOp, Error, Instruction, Op, Operand, Span, Test, Thread, UpdateOp, Value};

/// An object that an access can reach.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) object: ObjectId,
    /// The byte at which the access starts, if that is always the same.
    pub(super) offset: Option<Value>,
}

/// How far an address has moved from the start of its object.
#[derive(Clone, Copy, PartialEq)]
enum Offset {
    Exact(Value),
    /// Somewhere in the object's surroundings.
    Near,
    Anywhere,
}

/// What a register or an object may hold: any number unless `constant` says which, or one of the
/// addresses.
#[derive(Clone, Default, PartialEq)]
struct Fact {
    constant: Option<Value>,
    addresses: BTreeMap<ObjectId, Offset>,
}

struct Analysis<'m, 'a> {
    memory: &'m Memory<'a>,
    /// What the cells of each object may hold.
    contents: Vec<Fact>,
    /// The targets of each reference.
    targets: Vec<Vec<Target>>,
    changed: bool,
    /// The first fault of the current sweep. Only that of the last sweep counts.
    refusal: Option<Error>,
}

/// The targets of each of the memory's references.
pub(super) fn targets<'t>(
    memory: &Memory<'_>,
    threads: impl Iterator<Item = &'t Thread>,
) -> Result<Vec<Vec<Target>>, Error> {
    let named = |reference: &Reference| match (reference.root, reference.index) {
        (Root::Object(object), Operand::Constant(index)) => {
            vec![Target { object, offset: index.checked_mul(reference.scale) }]
        }
        (Root::Object(object), Operand::Register(_)) => vec![Target { object, offset: None }],
        (Root::Pointer(_), _) => Vec::new(),
    };
    let targets = memory.references.iter().map(named).collect();
    if !memory.objects.iter().any(|object| object.escapes) {
        return Ok(targets);
    }
    let contents = vec![Fact::default(); memory.objects.len()];
    let mut analysis = Analysis { memory, contents, targets, changed: false, refusal: None };
    for (id, object) in memory.objects.iter().enumerate() {
        for &(_, value) in &object.initial {
            let fact = analysis.constant(value as Value);
            analysis.store(id, &fact);
        }
    }
    let mut threads: Vec<_> = threads.map(|thread| (thread, BTreeMap::new())).collect();
    loop {
        (analysis.changed, analysis.refusal) = (false, None);
        for (thread, arrivals) in &mut threads {
            analysis.sweep(thread, arrivals);
        }
        if !analysis.changed {
            return analysis.refusal.map_or(Ok(analysis.targets), Err);
        }
    }
}

impl Analysis<'_, '_> {
    /// Goes through a thread once. `arrivals` has the registers with which jumps arrive.
    fn sweep(&mut self, thread: &Thread, arrivals: &mut BTreeMap<usize, Vec<Fact>>) {
        let mut state = Some(vec![self.constant(0); thread.registers as usize]);
        for (pc, instruction) in thread.code.iter().enumerate() {
            if let Some(arriving) = arrivals.get(&pc) {
                let registers = state.get_or_insert_with(|| arriving.clone());
                self.join_all(registers, arriving);
            }
            let Some(registers) = &mut state else { continue };
            let Op::Jump { to, when } = instruction.op else {
                self.step(instruction, registers);
                continue;
            };
            let grew = match arrivals.entry(to.index()) {
                Entry::Occupied(mut known) => self.join_all(known.get_mut(), registers),
                Entry::Vacant(unknown) => {
                    unknown.insert(registers.clone());
                    true
                }
            };
            self.changed |= grew;
            if when == Test::Always {
                state = None;
            }
        }
    }

    fn step(&mut self, &Instruction { op, span, .. }: &Instruction, registers: &mut [Fact]) {
        let result = match op {
            Op::Copy { value, .. } => self.fact(value, registers),
            // `r ^ r` is how a test makes a dependency on an address, and `r & r` tests one.
            Op::Compute { op: BinaryOp::Xor | BinaryOp::Sub, left, right, .. } if left == right => self.constant(0),
            Op::Compute { op: BinaryOp::And | BinaryOp::Or, left, right, .. } if left == right => {
                self.fact(left, registers)
            }
            Op::Compute { op, left, right, .. } => {
                self.compute(op, &self.fact(left, registers), &self.fact(right, registers), span)
            }
            _ => match op.access() {
                Some((address, _)) => self.access(op, address, registers, span),
                None => Fact::default(),
            },
        };
        if let Some(target) = op.target() {
            registers[target.index()] = result;
        }
    }

    /// Notes the targets of an access and what it stores, and gives what it reads.
    fn access(&mut self, op: Op, address: Address, registers: &[Fact], span: Span) -> Fact {
        let id = Memory::referred(address);
        let Reference { root, index, scale, .. } = self.memory.references[id];
        let index = self.fact(index, registers);
        if !index.addresses.is_empty() {
            self.refuse_number(span);
        }
        if let Root::Pointer(pointer) = root {
            let addresses = self.fact(pointer, registers).addresses;
            // With several to choose from, the value has to say which object is meant.
            if addresses.len() > 1 && addresses.iter().any(|(&object, &offset)| !self.is_near(object, offset)) {
                let message = "this pointer can come from several locations, and may have left the one it came from";
                let help = "add the offset in the access itself, as in `p[i]` or `(%rax,%rbx,4)`";
                self.refusal.get_or_insert_with(|| Error::new(span, message).help(help));
            }
            let target = |(object, offset)| match (offset, index.constant) {
                (Offset::Exact(start), Some(index)) => {
                    Target { object, offset: Some(start.wrapping_add(index.wrapping_mul(scale))) }
                }
                _ => Target { object, offset: None },
            };
            self.targets[id] = addresses.into_iter().map(target).collect();
        }
        let mut read = Fact::default();
        for Target { object, .. } in self.targets[id].clone() {
            let old = self.contents[object].clone();
            self.join(&mut read, &old);
            let new = match op {
                Op::Update { op: UpdateOp::Fetch(op), operand, .. } => {
                    self.compute(op, &old, &self.fact(operand, registers), span)
                }
                Op::Store { value, .. } | Op::Update { operand: value, .. } | Op::Cas { new: value, .. } => {
                    self.fact(value, registers)
                }
                _ => continue,
            };
            self.store(object, &new);
        }
        read
    }

    fn compute(&mut self, op: BinaryOp, left: &Fact, right: &Fact, span: Span) -> Fact {
        use BinaryOp::{
            Add, And, Eq, Ge, Gt, Le, Lt, Mul, Ne, Or, SignExtend, Sub, UnsignedLe, UnsignedLt, Xor, ZeroExtend,
        };
        if matches!(op, And | Mul) && (left.constant == Some(0) || right.constant == Some(0)) {
            return self.constant(0);
        }
        let within_one = left.addresses.len() == 1 && left.addresses.keys().eq(right.addresses.keys());
        match (op, left.addresses.is_empty(), right.addresses.is_empty()) {
            (_, true, true) => {
                let constant = left.constant.zip(right.constant).and_then(|(left, right)| op.apply(left, right));
                Fact { constant, ..Fact::default() }
            }
            (Eq | Ne, ..) => Fact::default(),
            (Sub | Lt | Le | Gt | Ge | UnsignedLt | UnsignedLe, ..) if within_one => Fact::default(),
            (SignExtend | ZeroExtend, _, true) if right.constant >= Some(32) => left.clone(),
            (Xor | Or, _, true) if right.constant == Some(0) => left.clone(),
            (Xor | Or, true, _) if left.constant == Some(0) => right.clone(),
            (Add, _, true) => moved(left, right.constant),
            (Add, true, _) => moved(right, left.constant),
            (Sub, _, true) => moved(left, right.constant.map(Value::wrapping_neg)),
            _ => {
                self.refuse_number(span);
                Fact::default()
            }
        }
    }

    fn refuse_number(&mut self, span: Span) {
        let help = "an address can be copied, tested for equality, moved by an offset, and compared with another \
                    of the same array";
        let message = "this depends on the numeric value of an address, which is not modelled";
        self.refusal.get_or_insert_with(|| Error::new(span, message).help(help));
    }

    fn constant(&self, value: Value) -> Fact {
        match self.memory.object_at(value.into()) {
            Some(object) => Fact { constant: None, addresses: [(object, Offset::Exact(0))].into() },
            None => Fact { constant: Some(value), ..Fact::default() },
        }
    }

    fn fact(&self, operand: Operand, registers: &[Fact]) -> Fact {
        match operand {
            Operand::Constant(value) => self.constant(value),
            Operand::Register(register) => registers[register.index()].clone(),
        }
    }

    fn is_near(&self, object: ObjectId, offset: Offset) -> bool {
        match offset {
            Offset::Exact(offset) => self.memory.objects[object].surroundings().contains(&offset),
            Offset::Near => true,
            Offset::Anywhere => false,
        }
    }

    fn store(&mut self, object: ObjectId, value: &Fact) {
        let mut contents = std::mem::take(&mut self.contents[object]);
        self.changed |= self.join(&mut contents, value);
        self.contents[object] = contents;
    }

    /// Makes `fact` allow all that `other` does, and says whether it has changed.
    fn join(&self, fact: &mut Fact, other: &Fact) -> bool {
        let mut changed = fact.constant != other.constant && fact.constant.take().is_some();
        for (&object, &offset) in &other.addresses {
            let joined = match fact.addresses.get(&object) {
                None => offset,
                Some(&known) if known == offset => offset,
                Some(&known) if self.is_near(object, known) && self.is_near(object, offset) => Offset::Near,
                Some(_) => Offset::Anywhere,
            };
            changed |= fact.addresses.insert(object, joined) != Some(joined);
        }
        changed
    }

    fn join_all(&self, facts: &mut [Fact], others: &[Fact]) -> bool {
        let mut changed = false;
        for (fact, other) in facts.iter_mut().zip(others) {
            changed |= self.join(fact, other);
        }
        changed
    }
}

/// The addresses of `fact` with `distance` bytes added, if that is known.
fn moved(fact: &Fact, distance: Option<Value>) -> Fact {
    let mut moved = fact.clone();
    for offset in moved.addresses.values_mut() {
        *offset = match (*offset, distance) {
            (same, Some(0)) => same,
            (Offset::Exact(start), Some(distance)) => Offset::Exact(start.wrapping_add(distance)),
            _ => Offset::Anywhere,
        };
    }
    moved
}
