//! Atomic accesses and fences. On private bytes they are plain ones: no other thread can read from
//! them, so they synchronise with nothing.

use std::ops::Range;

use acquit_lang::{BinaryOp, Defect, Op, Order, Role, UpdateOp};
use acquit_llvm::{Ordering, Shape, Update};

use super::cells::{Target, Use};
use super::core::{Evaluator, Run, defect, unsupported};
use super::plain::UNINITIALISED_READ;
use crate::term::Term;
use crate::value::Value;
use acquit_lang::Language;

pub(crate) fn order(ordering: Ordering) -> Order {
    match ordering {
        Ordering::Unordered | Ordering::Monotonic => Order::Relaxed,
        Ordering::Acquire => Order::Acquire,
        Ordering::Release => Order::Release,
        Ordering::AcqRel => Order::AcqRel,
        Ordering::SeqCst => Order::SeqCst,
    }
}

fn update_op(update: Update) -> Run<UpdateOp> {
    Ok(UpdateOp::Fetch(match update {
        Update::Xchg => return Ok(UpdateOp::Swap),
        Update::Add => BinaryOp::Add,
        Update::Sub => BinaryOp::Sub,
        Update::And => BinaryOp::And,
        Update::Nand => BinaryOp::Nand,
        Update::Or => BinaryOp::Or,
        Update::Xor => BinaryOp::Xor,
        Update::Max => BinaryOp::Max,
        Update::Min => BinaryOp::Min,
        Update::UMax => BinaryOp::UnsignedMax,
        Update::UMin => BinaryOp::UnsignedMin,
        _ => return Err(unsupported("this kind of `atomicrmw`")),
    }))
}

/// A compare-exchange, with its operands evaluated.
pub(crate) struct Exchange {
    pub(crate) address: Value,
    pub(crate) bits: u32,
    pub(crate) expected: Term,
    pub(crate) new: Term,
    pub(crate) orderings: [Ordering; 2],
}

impl Exchange {
    pub(crate) fn result(&self, old: Term, succeeded: Term) -> Value {
        Evaluator::pair(&Value::Number(old), self.bits / 8, &Value::Number(succeeded), Shape::Int(8))
    }
}

impl Evaluator<'_> {
    /// The bytes of an atomic access, and their cell if they are shared.
    pub(crate) fn locate_atomic(
        &mut self,
        address: &Value,
        shape: Shape,
        how: Use,
    ) -> Run<(Target, Option<Range<u32>>)> {
        if !matches!(shape, Shape::Int(8 | 16 | 32 | 64)) {
            return Err(unsupported(&format!("an atomic access of {} bytes", shape.size())));
        }
        let target = self.locate(address, shape.size(), how)?;
        let cell = match &target.cells[..] {
            [] => None,
            [cell] if *cell == target.bytes => Some(cell.clone()),
            _ => return Err(unsupported("a mixed-size access, to atomics that overlap,")),
        };
        if cell.is_some() && how == Use::AtomicWrite {
            self.prepare_release(Some(target.object))?;
        }
        Ok((target, cell))
    }

    /// The number in the private bytes of an atomic.
    fn read_atomic(&mut self, target: &Target) -> Run<Term> {
        let (mut pieces, bits) = (Vec::new(), target.bytes.len() as u32 * 8);
        self.read_private(target.object, target.bytes.clone(), &mut pieces)?;
        let value = Value::gathered(pieces, target.bytes.start, Shape::Int(bits));
        self.awaited = Some((target.object, target.bytes.clone()));
        if value == Value::Undefined {
            // If the object is not even there, that is the fault to tell of.
            self.approach(target)?;
        }
        self.number(&value, bits)?.ok_or_else(|| defect(Defect::Uninitialised, UNINITIALISED_READ))
    }

    fn require_written(&self, target: &Target) -> Run {
        if self.is_unwritten(target.object, &target.bytes) {
            return Err(defect(Defect::Uninitialised, UNINITIALISED_READ));
        }
        Ok(())
    }

    pub(crate) fn atomic_load(&mut self, address: &Value, shape: Shape, ordering: Ordering) -> Run<Value> {
        let (target, cell) = self.locate_atomic(address, shape, Use::AtomicRead)?;
        let Some(cell) = cell else {
            let value = self.read_atomic(&target)?;
            return self.approach(&target).map(|()| Value::Number(value));
        };
        self.require_written(&target)?;
        self.approach(&target)?;
        self.load_cell(target.object, &cell, order(ordering), Role::Ordinary, true)
    }

    pub(crate) fn atomic_store(&mut self, address: &Value, shape: Shape, value: &Value, ordering: Ordering) -> Run {
        let (target, cell) = self.locate_atomic(address, shape, Use::AtomicWrite)?;
        let pieces = value.placed(target.bytes.clone());
        let Some(cell) = cell else {
            return self.approach(&target).map(|()| self.write_private(target.object, pieces));
        };
        let term = self.term_for_cell(target.object, &cell, &pieces)?;
        self.approach(&target)?;
        self.state.books.checked.clear();
        self.store_cell(target.object, &cell, &term, order(ordering), Role::Ordinary)
    }

    pub(crate) fn update(
        &mut self,
        address: &Value,
        bits: u32,
        update: Update,
        operand: &Value,
        ordering: Ordering,
    ) -> Run<Value> {
        let (op, order) = (update_op(update)?, order(ordering));
        let operand = self.defined(operand, bits)?;
        let (target, cell) = self.locate_atomic(address, Shape::Int(bits), Use::AtomicWrite)?;
        let stored = |old: &Term| match op {
            UpdateOp::Swap => operand.clone(),
            UpdateOp::Fetch(op) => old.clone().apply(op, operand.clone()).narrowed(bits),
        };
        let Some(cell) = cell else {
            // C programs use such an update as a fence, which under tso it is.
            if order == Order::SeqCst && self.world.options.language == Language::C && !self.is_in_prelude() {
                self.share(target.object, target.bytes.clone())?;
            }
            let old = self.read_atomic(&target)?;
            self.approach(&target)?;
            let new = self.result(stored(&old))?;
            self.write_private(target.object, new.placed(target.bytes));
            return Ok(Value::Number(old));
        };
        self.require_written(&target)?;
        self.let_escape(&operand)?;
        self.approach(&target)?;
        self.state.books.checked.clear();
        let address = self.location(target.object, cell.clone())?;
        let may_overflow = bits < 64 && matches!(update, Update::Add | Update::Sub);
        let old = if may_overflow && self.is_doubtful(target.object, &cell) {
            // The cell does not wrap what is stored in it, since it must be able to hold the mark
            // for no value. So the sum is made here, in the runs that go on to update what they read.
            let seen = self.emit_into(Role::Internal, |target| Op::Load { target, address, order: Order::Relaxed });
            let (expected, new) = (seen.into(), self.operand(&stored(&Term::Register(seen))));
            let cas = |target| Op::Cas { target, address, expected, new, order, failure: Order::Relaxed };
            let old = self.emit_into(Role::Ordinary, cas);
            let is_same = self.operand(&Term::Register(old).apply(BinaryOp::Eq, Term::Register(seen)));
            self.emit(Op::Assume(is_same), Role::Internal);
            old
        } else {
            let operand = self.operand(&operand);
            self.emit_into(Role::Ordinary, |target| Op::Update { target, address, op, operand, order })
        };
        self.check_initialised(target.object, &cell, &Term::Register(old));
        Ok(Value::Number(Term::Register(old)))
    }

    /// A compare-exchange that fails only if it reads another value, or, if `is_spurious`, one
    /// that reads the expected value and fails all the same.
    pub(crate) fn exchange(&mut self, exchange: &Exchange, is_spurious: bool) -> Run<Value> {
        let (target, cell) = self.locate_atomic(&exchange.address, Shape::Int(exchange.bits), Use::AtomicWrite)?;
        let Some(cell) = cell else {
            let old = self.read_atomic(&target)?;
            let succeeds = self.decide(&old, BinaryOp::Eq, exchange.expected.clone())? && !is_spurious;
            self.approach(&target)?;
            if succeeds {
                self.write_private(target.object, Value::Number(exchange.new.clone()).placed(target.bytes));
            }
            return Ok(exchange.result(old, i64::from(succeeds).into()));
        };
        self.require_written(&target)?;
        self.let_escape(&exchange.new)?;
        self.approach(&target)?;
        self.state.books.checked.clear();
        let (address, [order, failure]) = (self.location(target.object, cell.clone())?, exchange.orderings.map(order));
        let old = if is_spurious {
            self.emit_into(Role::Ordinary, |target| Op::Load { target, address, order: failure })
        } else {
            let (expected, new) = (self.operand(&exchange.expected), self.operand(&exchange.new));
            self.emit_into(Role::Ordinary, |target| Op::Cas { target, address, expected, new, order, failure })
        };
        self.check_initialised(target.object, &cell, &Term::Register(old));
        let matches = Term::Register(old).apply(BinaryOp::Eq, exchange.expected.clone());
        if is_spurious {
            let matches = self.operand(&matches);
            self.emit(Op::Assume(matches), Role::Internal);
            return Ok(exchange.result(Term::Register(old), Term::Known(0)));
        }
        Ok(exchange.result(Term::Register(old), matches))
    }

    pub(crate) fn fence(&mut self, ordering: Ordering) -> Run {
        // All that the prelude does happens before all else.
        if !self.is_in_prelude() {
            self.prepare_release(None)?;
            self.merge_first()?;
            self.state.books.checked.clear();
            self.emit(Op::Fence(order(ordering)), Role::Ordinary);
        }
        Ok(())
    }
}
