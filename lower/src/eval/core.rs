//! The evaluator's state, and its means to emit nodes, ask for decisions and change guesses.
//!
//! An instruction first asks for all the decisions that it needs, and only then changes anything.
//! So after a [`Pause`] it can simply be run again.

use std::ops::Range;
use std::sync::Arc;

use acquit_lang::{BinaryOp, Defect, Op, Operand, Register, Role};
use acquit_llvm::Shape;

use crate::error::Error;
use crate::guesses::Finding;
use crate::ids::{ObjectId, Point, ThreadNumber};
use crate::objects::{Lack, Origin};
use crate::residual::{Ending, NodeId, Step, Strand};
use crate::state::State;
use crate::term::Term;
use crate::value::{self, UNINITIALISED, Value};
use crate::world::World;

/// The most operations in a term before it is computed into a register.
const LARGEST_TERM: u32 = 24;

/// Why the evaluator stops running instructions.
pub(crate) enum Pause {
    /// It must know whether this comparison holds.
    Test(Term),
    /// It must know the value of this term.
    Cases(Term),
    /// The state may have been met before.
    Merge,
    /// It has run long enough for others to have a turn.
    Yield,
    End(Ending),
    /// A guess has changed, so that all that has been lowered is void.
    Restart,
    /// A guess would have to change, which this mode does not allow.
    Deferred,
    Failed(Error),
}

pub(crate) type Run<T = ()> = Result<T, Pause>;

impl From<Error> for Pause {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Lack> for Pause {
    fn from(lack: Lack) -> Self {
        match lack {
            Lack::Unreadable(error) => Self::Failed(error.into()),
            Lack::Unsupported(what) => unsupported(&what),
        }
    }
}

pub(crate) fn defect(defect: Defect, sentence: impl Into<String>) -> Pause {
    Pause::End(Ending::Defect(defect, sentence.into()))
}

pub(crate) fn unsupported(what: &str) -> Pause {
    defect(Defect::Unsupported, format!("{what} is not modelled"))
}

/// How sure it is that a run comes to the code that is being lowered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Reached,
    /// It closely follows code that a search has come to. It may change guesses, but not give up unrolling a loop.
    Likely,
    /// Perhaps none does. Such code must not make more memory shared, or more threads.
    Speculative,
    /// The evaluator only looks where a path leads, and emits nothing.
    Probing,
}

impl Mode {
    pub(crate) fn changes_guesses(self) -> bool {
        matches!(self, Self::Reached | Self::Likely)
    }
}

pub(crate) struct Evaluator<'w> {
    pub(crate) world: &'w mut World,
    pub(crate) thread: ThreadNumber,
    pub(crate) state: State,
    /// The node that the next step goes into.
    pub(crate) cursor: NodeId,
    pub(crate) mode: Mode,
    /// The private bytes that it has last read with an atomic access.
    pub(crate) awaited: Option<(ObjectId, Range<u32>)>,
}

impl Evaluator<'_> {
    pub(crate) fn strand(&mut self) -> &mut Strand {
        self.world.residual.strand(self.thread)
    }

    pub(crate) fn point(&self) -> Point {
        self.state.frame().point()
    }

    /// Whether the main thread is still alone, and has emitted nothing.
    pub(crate) fn is_in_prelude(&self) -> bool {
        self.world.residual.initial.is_none()
    }

    /// Makes the main thread's memory the initial memory.
    pub(crate) fn end_prelude(&mut self) {
        if !self.is_in_prelude() {
            return;
        }
        self.world.residual.initial = Some(self.state.memory.clone());
        let World { objects, guesses, .. } = &*self.world;
        for (&object, pieces) in
            self.state.memory.iter().filter(|(object, _)| objects.origin(**object).owner().is_some())
        {
            for cell in guesses.sharing.cells(object).into_iter().flat_map(|cells| cells.iter()) {
                let is_unwritten =
                    value::covering(pieces, cell.clone()).iter().all(|piece| piece.value == Value::Undefined);
                if is_unwritten && !guesses.has(Finding::Doubtful(object, cell.start)) {
                    self.state.books.unwritten.push((object, cell.start));
                }
            }
        }
    }

    /// Fills the node at the cursor.
    pub(crate) fn close(&mut self, step: Step, role: Role) {
        let (cursor, point, is_critical) = (self.cursor, self.point(), self.state.books.is_critical);
        *self.strand().node_mut(cursor) = crate::residual::Node { step, point, role, is_critical };
    }

    pub(crate) fn emit(&mut self, op: Op, role: Role) {
        let pacing = &mut self.state.pacing;
        (pacing.activity.nodes, pacing.private_steps) = (pacing.activity.nodes + 1, 0);
        pacing.activity.writes += u32::from(matches!(op, Op::Store { .. } | Op::Update { .. } | Op::Cas { .. }));
        if self.mode != Mode::Probing {
            self.end_prelude();
            let point = self.point();
            let next = self.strand().add(Step::End(Ending::Finished), point, false);
            self.close(Step::Do(op, next), role);
            self.cursor = next;
        }
    }

    /// Emits an operation with a result.
    pub(crate) fn emit_into(&mut self, role: Role, op: impl FnOnce(Register) -> Op) -> Register {
        let target = self.strand().fresh_register();
        self.emit(op(target), role);
        target
    }

    /// Emits what computes a term.
    pub(crate) fn operand(&mut self, term: &Term) -> Operand {
        match term {
            &Term::Known(value) => Operand::Constant(value),
            &Term::Register(register) => Operand::Register(register),
            Term::Apply(application) => {
                let (op, left, right) =
                    (application.op, self.operand(&application.left), self.operand(&application.right));
                self.emit_into(Role::Ordinary, |target| Op::Compute { target, op, left, right }).into()
            }
        }
    }

    /// Emits what puts a term in a register.
    pub(crate) fn register(&mut self, term: &Term) -> Register {
        match self.operand(term) {
            Operand::Register(register) => register,
            value => self.emit_into(Role::Ordinary, |target| Op::Copy { target, value }),
        }
    }

    /// The value for a term, which is computed now if it has grown large.
    pub(crate) fn result(&mut self, term: Term) -> Run<Value> {
        if term.size() <= LARGEST_TERM {
            return Ok(Value::Number(term));
        }
        self.let_escape(&term)?;
        Ok(Value::Number(Term::Register(self.register(&term))))
    }

    /// Pauses unless the state has just been looked up. Every step on shared memory starts so.
    pub(crate) fn merge_first(&self) -> Run {
        if self.state.pacing.is_merged && self.mode != Mode::Probing { Ok(()) } else { Err(Pause::Merge) }
    }

    fn with_facts(&self, term: Term) -> Term {
        self.state.facts.iter().fold(term, |term, (part, value)| term.given(part, *value).unwrap_or(term))
    }

    /// Whether `left op right` holds.
    pub(crate) fn decide(&self, left: &Term, op: BinaryOp, right: impl Into<Term>) -> Run<bool> {
        let test = self.with_facts(left.clone()).apply(op, self.with_facts(right.into()));
        let test = self.with_facts(test);
        test.known().map(|holds| holds != 0).ok_or(Pause::Test(test))
    }

    /// A value as a number of at most 64 bits, unless all of it is undefined. Undefined parts are zeros.
    pub(crate) fn number(&mut self, value: &Value, bits: u32) -> Run<Option<Term>> {
        Ok(match value {
            Value::Undefined => None,
            Value::Number(term) => Some(term.clone()),
            Value::Doubtful(terms) => (!self.decide(&terms[0], BinaryOp::Eq, UNINITIALISED)?).then(|| terms[1].clone()),
            &Value::Forgotten(lapse) => return Err(self.restart_with(Finding::Needed(lapse))),
            Value::Bytes(pieces) => {
                let mut parts = Vec::new();
                for piece in value::covering(pieces, 0..bits.div_ceil(8).min(8)) {
                    let part = self.number(&piece.value, piece.range().len() as u32 * 8)?;
                    parts.extend(part.map(|part| (piece.range(), part)));
                }
                (!parts.is_empty()).then(|| value::concatenate(parts, 8).narrowed(bits.min(64)))
            }
        })
    }

    /// A value as a number, where an undefined one is a fault.
    pub(crate) fn defined(&mut self, value: &Value, bits: u32) -> Run<Term> {
        self.number(value, bits)?.ok_or_else(|| defect(Defect::Uninitialised, "uses a value that is not initialised"))
    }

    /// A value that must be known, such as an address. There is a case for each that occurs.
    pub(crate) fn known(&mut self, value: &Value) -> Run<i64> {
        let term = self.defined(value, 64)?;
        let term = self.with_facts(term);
        term.known().ok_or_else(|| Pause::Cases(term.root().clone()))
    }

    pub(crate) fn is_true(&mut self, value: &Value, bits: u32) -> Run<bool> {
        let term = self.defined(value, bits)?;
        Ok(!self.decide(&term, BinaryOp::Eq, 0)?)
    }

    /// Any number of a range. An instruction can choose once, and gets the same answer when it is run again.
    pub(crate) fn choose(&mut self, low: &Term, high: &Term, role: Role) -> Run<Value> {
        if self.state.transit.is_none() {
            self.merge_first()?;
            let (low, high) = (self.operand(low), self.operand(high));
            let chosen = self.emit_into(role, |target| Op::Choose { target, low, high });
            self.state.transit = Some(Value::Number(Term::Register(chosen)));
        }
        Ok(self.state.transit.clone().unwrap_or_default())
    }

    /// The value of an operand of the present instruction.
    pub(crate) fn value(&mut self, operand: &acquit_llvm::Operand) -> Run<Value> {
        match operand {
            acquit_llvm::Operand::Local(local) => Ok(self.state.frame().locals[local.0 as usize].clone()),
            acquit_llvm::Operand::Constant(shape, constant) => {
                Ok(self.world.objects.constant(&self.world.code.module, *shape, constant, self.thread)?)
            }
        }
    }

    /// A struct of two members, of which the second is at `offset`.
    pub(crate) fn pair(first: &Value, offset: u32, second: &Value, shape: Shape) -> Value {
        let pieces = first.placed(0..offset).into_iter().chain(second.placed(offset..offset + shape.size() as u32));
        Value::Bytes(pieces.collect::<Arc<[_]>>())
    }

    pub(crate) fn restart_with(&mut self, finding: Finding) -> Pause {
        let is_new = self.world.guesses.findings.insert(finding);
        assert!(is_new, "each restart has a new finding, or lowering would not end");
        Pause::Restart
    }

    /// Goes on with a finding. If it is new, all that is lowered until the next start is void.
    pub(crate) fn require(&mut self, finding: Finding) -> Run {
        if !self.world.guesses.has(finding) {
            if !self.mode.changes_guesses() {
                return Err(Pause::Deferred);
            }
            self.world.guesses.findings.insert(finding);
            self.world.residual.is_void = true;
        }
        Ok(())
    }

    /// Goes on if some bytes are shared, and else starts again with them shared.
    pub(crate) fn share(&mut self, object: ObjectId, bytes: Range<u32>) -> Run {
        let Some(change) = self.world.guesses.sharing.change_to_share(object, bytes) else { return Ok(()) };
        if !self.mode.changes_guesses() {
            return Err(Pause::Deferred);
        }
        self.world.guesses.sharing.apply(object, change);
        Err(Pause::Restart)
    }

    /// Notes that pointers to a block can lie where its thread does not see them.
    pub(crate) fn note_escape(&mut self, object: ObjectId) -> Run {
        let is_new = self.world.guesses.findings.insert(Finding::Escapes(object));
        if is_new && self.world.residual.recycled.contains(&object) { Err(Pause::Restart) } else { Ok(()) }
    }

    /// The same for each block whose address is in a term that goes to a register or a shared cell.
    pub(crate) fn let_escape(&mut self, term: &Term) -> Run {
        let mut blocks = Vec::new();
        term.for_each_leaf(&mut |leaf| blocks.extend(leaf.known().and_then(ObjectId::behind)));
        for block in blocks {
            let exists = self.world.objects.at(block.address()).is_some();
            if exists && matches!(self.world.objects.origin(block), Origin::Heap { .. }) {
                self.note_escape(block)?;
            }
        }
        Ok(())
    }
}
