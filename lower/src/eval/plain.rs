//! Plain loads and stores, of any size.

use std::ops::Range;
use std::sync::Arc;

use acquit_lang::{BinaryOp, Defect, Op, Order, Role};
use acquit_llvm::Shape;

use super::cells::{Target, Use};
use super::core::{Evaluator, Run, defect, unsupported};
use crate::guesses::Finding;
use crate::ids::ObjectId;
use crate::objects::Origin;
use crate::term::Term;
use crate::value::{self, Piece, UNINITIALISED, Value};

impl Target {
    /// The stretches of its bytes that are in no cell.
    fn private_parts(&self) -> impl Iterator<Item = Range<u32>> {
        let starts = [self.bytes.start].into_iter().chain(self.cells.iter().map(|cell| cell.end));
        let ends = self.cells.iter().map(|cell| cell.start).chain([self.bytes.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|part| !part.is_empty())
    }
}

pub(crate) const UNINITIALISED_READ: &str = "reads memory that is not initialised";

impl Evaluator<'_> {
    /// If `is_used`, it is a fault to read where nothing has been written, in a block of the heap or in
    /// a stack slot that another thread uses. Elsewhere the fault comes when the value steers the thread.
    pub(crate) fn load(&mut self, address: &Value, shape: Shape, role: Role, is_used: bool) -> Run<Value> {
        if shape.size() == 0 {
            return Ok(Value::Undefined);
        }
        let target = self.locate(address, shape.size(), Use::Read)?;
        let is_strict = is_used
            && match self.world.objects.origin(target.object) {
                Origin::Heap { .. } => true,
                Origin::Stack { thread, .. } => thread != self.thread || !target.cells.is_empty(),
                _ => false,
            };
        let mut pieces = Vec::new();
        for part in target.private_parts() {
            self.read_private(target.object, part, &mut pieces)?;
        }
        self.approach(&target)?;
        for cell in &target.cells {
            let is_whole = *cell == target.bytes;
            let value = self.load_cell(target.object, cell, Order::NonAtomic, role, is_strict && is_whole)?;
            let part = cell.start.max(target.bytes.start)..cell.end.min(target.bytes.end);
            pieces.extend(value::covering(&value.placed(cell.clone()), part));
        }
        pieces.sort_unstable_by_key(|piece| piece.start);
        match Value::gathered(pieces, target.bytes.start, shape) {
            Value::Undefined if is_strict => Err(defect(Defect::Uninitialised, UNINITIALISED_READ)),
            value => Ok(value),
        }
    }

    pub(crate) fn load_cell(
        &mut self,
        object: ObjectId,
        cell: &Range<u32>,
        order: Order,
        role: Role,
        is_strict: bool,
    ) -> Run<Value> {
        if self.is_unwritten(object, cell) {
            return Ok(Value::Undefined);
        }
        let address = self.location(object, cell.clone())?;
        let read = Term::Register(self.emit_into(role, |target| Op::Load { target, address, order }));
        if self.is_doubtful(object, cell) && !is_strict {
            return Ok(Value::Doubtful(Arc::new([read.clone(), read])));
        }
        self.check_initialised(object, cell, &read);
        Ok(Value::Number(read))
    }

    /// Emits the check that what was read from a cell had been written.
    pub(crate) fn check_initialised(&mut self, object: ObjectId, cell: &Range<u32>, read: &Term) {
        if self.is_doubtful(object, cell) {
            let is_initialised = self.operand(&read.clone().apply(BinaryOp::Ne, UNINITIALISED));
            self.emit(Op::Assert(is_initialised), Role::Defect(Defect::Uninitialised));
        }
    }

    pub(crate) fn store(&mut self, address: &Value, size: u64, value: &Value, role: Role) -> Run {
        if size == 0 {
            return Ok(());
        }
        let target = self.locate(address, size, Use::Write)?;
        let pieces = value.placed(target.bytes.clone());
        let mut terms = Vec::new();
        for cell in &target.cells {
            if cell.start < target.bytes.start || cell.end > target.bytes.end {
                return Err(unsupported("a mixed-size access, to part of an atomic that threads share,"));
            }
            terms.push(self.term_for_cell(target.object, cell, &pieces)?);
        }
        self.approach(&target)?;
        for (cell, term) in target.cells.iter().zip(terms) {
            self.store_cell(target.object, cell, &term, Order::NonAtomic, role)?;
        }
        for part in target.private_parts() {
            self.write_private(target.object, value::covering(&pieces, part));
        }
        Ok(())
    }

    /// What a cell holds once these pieces are stored.
    pub(crate) fn term_for_cell(&mut self, object: ObjectId, cell: &Range<u32>, pieces: &[Piece]) -> Run<Term> {
        let bits = cell.len() as u32 * 8;
        let value = Value::gathered(value::covering(pieces, cell.clone()), cell.start, Shape::Int(bits));
        // A copy from one such cell to another need not know which case it is.
        if let Value::Doubtful(terms) = &value
            && terms[0] == terms[1]
            && self.is_doubtful(object, cell)
        {
            return Ok(terms[0].clone());
        }
        let Some(term) = self.number(&value, bits)? else {
            self.require(Finding::Doubtful(object, cell.start))?;
            return Ok(Term::Known(UNINITIALISED));
        };
        self.let_escape(&term)?;
        Ok(term)
    }

    pub(crate) fn store_cell(
        &mut self,
        object: ObjectId,
        cell: &Range<u32>,
        term: &Term,
        order: Order,
        role: Role,
    ) -> Run {
        let (address, value) = (self.location(object, cell.clone())?, self.operand(term));
        self.emit(Op::Store { address, value, order }, role);
        self.state.books.unwritten.retain(|&unwritten| unwritten != (object, cell.start));
        Ok(())
    }

    /// `memcpy` and `memmove`: all is read before any is written.
    pub(crate) fn copy(&mut self, to: &Value, from: &Value, size: &Value) -> Run {
        let size = self.known(size)? as u64;
        if self.state.transit.is_none() {
            let before = self.state.pacing.activity;
            let read = self.load(from, Shape::Bytes(size), Role::Ordinary, false)?;
            if before == self.state.pacing.activity {
                return self.store(to, size, &read, Role::Ordinary);
            }
            self.state.transit = Some(read);
        }
        let read = self.state.transit.clone().unwrap_or_default();
        self.store(to, size, &read, Role::Ordinary)
    }

    /// `memset`.
    pub(crate) fn fill(&mut self, to: &Value, byte: &Value, size: &Value) -> Run {
        let size = self.known(size)? as u64;
        let Some(byte) = self.number(byte, 8)? else { return self.store(to, size, &Value::Undefined, Role::Ordinary) };
        if byte.known() == Some(0) || size > ObjectId::LARGEST.into() {
            return self.store(to, size, &0.into(), Role::Ordinary);
        }
        let word = byte.unsigned(8).apply(BinaryOp::Mul, 0x0101_0101_0101_0101);
        let words = (0..size as u32).step_by(8).map(|start| Piece {
            start,
            end: start + 8,
            value: Value::Number(word.clone()),
        });
        self.store(to, size, &Value::Bytes(words.collect()), Role::Ordinary)
    }

    /// The bytes at an address in a constant, up to its end, for a message.
    pub(crate) fn constant_bytes(&mut self, address: i64, most: u32) -> Option<Vec<u8>> {
        let (object, start) = self.world.objects.at(address)?;
        let contents = self.world.objects.contents(&self.world.code.module, object).ok()?;
        let pieces = contents.pieces.filter(|_| contents.is_constant)?;
        let byte = |offset| value::covering(&pieces, offset..offset + 1)[0].value.known().map(|byte| byte as u8);
        (start..contents.size.min(start.saturating_add(most))).map(byte).collect()
    }
}
