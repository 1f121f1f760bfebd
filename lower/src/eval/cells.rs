//! From an address to the bytes that it names, and from shared bytes to locations.

use std::ops::Range;

use acquit_lang::{Address, BinaryOp, Defect, LocationId, Op, Order, Role};
use acquit_llvm::Shape;
use smallvec::SmallVec;

use super::core::{Evaluator, Pause, Run, defect};
use crate::guesses::Finding;
use crate::ids::{LIFE, ObjectId};
use crate::objects::Origin;
use crate::residual::Cell;
use crate::sharing::{Touch, overlap};
use crate::term::Term;
use crate::value::{self, UNINITIALISED, Value};

/// What [`LIFE`] holds. It is 0 before an object is allocated.
pub(crate) const ALIVE: i64 = 1;
pub(crate) const FREED: i64 = 2;
/// The life of a stack slot has ended. In private memory the slot is then just absent.
pub(crate) const GONE: i64 = 3;

/// What an access does with its bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Read,
    Write,
    AtomicRead,
    AtomicWrite,
}

/// The bytes of an access, which are within their object.
pub(crate) struct Target {
    pub(crate) object: ObjectId,
    pub(crate) bytes: Range<u32>,
    /// The shared cells that they overlap.
    pub(crate) cells: SmallVec<[Range<u32>; 2]>,
    /// Whether only a run can tell if the object is alive.
    pub(crate) may_be_dead: bool,
}

impl Target {
    pub(crate) fn is_shared(&self) -> bool {
        self.may_be_dead || !self.cells.is_empty()
    }
}

impl Evaluator<'_> {
    /// Finds the bytes at an address, and notes that this thread uses them.
    pub(crate) fn locate(&mut self, address: &Value, size: u64, how: Use) -> Run<Target> {
        let address = self.known(address)?;
        let Some((object, start)) = self.world.objects.at(address) else {
            let sentence =
                if (0..4096).contains(&address) { "follows a null pointer" } else { "follows a wild pointer" };
            return Err(defect(Defect::InvalidAccess, sentence));
        };
        let contents = self.world.objects.contents(&self.world.code.module, object)?;
        if u64::from(start).saturating_add(size) > contents.size.into() {
            return Err(defect(Defect::InvalidAccess, "accesses memory outside its object"));
        }
        let (bytes, writes) = (start..start + size as u32, matches!(how, Use::Write | Use::AtomicWrite));
        if contents.is_constant && writes {
            return Err(defect(Defect::InvalidAccess, "writes to a constant"));
        } else if contents.is_constant {
            return Ok(Target { object, bytes, cells: SmallVec::new(), may_be_dead: false });
        }
        let may_be_dead = self.consult_life(object, Defect::UseAfterFree)?;
        self.touch(object, bytes.clone(), writes, matches!(how, Use::AtomicRead | Use::AtomicWrite))?;
        let cells = self.cells(object, &bytes);
        Ok(Target { object, bytes, cells, may_be_dead })
    }

    pub(crate) fn touch(&mut self, object: ObjectId, bytes: Range<u32>, writes: bool, atomic: bool) -> Run {
        // What the main thread does while it is alone conflicts with nothing.
        if self.is_in_prelude() {
            return Ok(());
        }
        let books = &self.state.books;
        let touch = Touch { thread: self.thread, bytes, writes, atomic, started: books.started, joined: books.joined };
        let sharing = &mut self.world.guesses.sharing;
        let Some(change) = sharing.try_note(object, &touch, &self.world.family) else { return Ok(()) };
        if !self.mode.changes_guesses() {
            return Err(Pause::Deferred);
        }
        sharing.postpone(object, &touch, change);
        self.world.residual.is_void = true;
        Ok(())
    }

    /// The shared cells that some bytes overlap.
    pub(crate) fn cells(&self, object: ObjectId, bytes: &Range<u32>) -> SmallVec<[Range<u32>; 2]> {
        let cells = self.world.guesses.sharing.cells(object).filter(|_| !self.is_in_prelude());
        cells
            .into_iter()
            .flat_map(|cells| cells.iter())
            .filter(|cell| overlap(cell, bytes).is_some())
            .cloned()
            .collect()
    }

    /// Ends the thread if it knows an object to be dead, and says whether a run must still check that.
    ///
    /// One check serves until the thread's next atomic write or fence. A `free` that races with a
    /// later access does not happen after the check, since nothing in between releases. So it
    /// either races with the check too, or happens before it, and the check fails.
    pub(crate) fn consult_life(&mut self, object: ObjectId, if_freed: Defect) -> Run<bool> {
        let origin = self.world.objects.origin(object);
        let Some(owner) = origin.owner() else { return Ok(false) };
        let is_lost = owner != self.thread || !self.state.memory.contains_key(&object);
        if is_lost && matches!(origin, Origin::Heap { .. }) {
            self.note_escape(object)?;
        }
        self.touch(object, LIFE, false, false)?;
        let knows = owner == self.thread && !self.world.guesses.has(Finding::FreedElsewhere(object));
        if !knows && !self.cells(object, &LIFE).is_empty() {
            return Ok(!self.state.books.checked.contains(&object));
        }
        let mut life = Vec::new();
        self.read_private(object, LIFE, &mut life)?;
        match life[0].value.known() {
            Some(ALIVE) => Ok(false),
            Some(FREED) => Err(defect(if_freed, "")),
            _ if matches!(origin, Origin::Stack { .. }) => {
                Err(defect(if_freed, "uses a variable whose life has ended"))
            }
            _ => Err(defect(Defect::InvalidAccess, "")),
        }
    }

    /// Emits the check that an object is alive.
    pub(crate) fn check_life(&mut self, object: ObjectId, if_freed: Defect) -> Run {
        let address = self.location(object, LIFE)?;
        let life = self.emit_into(Role::Lifetime, |target| Op::Load { target, address, order: Order::NonAtomic });
        self.emit(Op::Assert(life.into()), Role::Defect(Defect::InvalidAccess));
        let is_alive = self.operand(&Term::Register(life).apply(BinaryOp::Eq, ALIVE));
        self.emit(Op::Assert(is_alive), Role::Defect(if_freed));
        let checked = &mut self.state.books.checked;
        checked.insert(checked.partition_point(|&other| other < object), object);
        Ok(())
    }

    /// What comes before the steps of an access, once nothing more is to be decided.
    pub(crate) fn approach(&mut self, target: &Target) -> Run {
        if target.is_shared() {
            self.merge_first()?;
        }
        if target.may_be_dead { self.check_life(target.object, Defect::UseAfterFree) } else { Ok(()) }
    }

    pub(crate) fn is_doubtful(&self, object: ObjectId, cell: &Range<u32>) -> bool {
        self.world.guesses.has(Finding::Doubtful(object, cell.start))
    }

    pub(crate) fn is_unwritten(&self, object: ObjectId, cell: &Range<u32>) -> bool {
        self.state.books.unwritten.contains(&(object, cell.start))
    }

    /// What comes before a step that can release: an atomic write of `written`, a fence, or a spawn.
    ///
    /// Another thread gets past its check of a new object only through such a step. So a cell that
    /// is written before the first of them is never read uninitialised, and needs no test for it.
    /// A write to a new object itself does not count, since its readers have made that check.
    pub(crate) fn prepare_release(&mut self, written: Option<ObjectId>) -> Run {
        let unwritten = self.state.books.unwritten.clone();
        if unwritten.is_empty() || unwritten.iter().any(|&(object, _)| Some(object) == written) {
            return Ok(());
        }
        unwritten.into_iter().try_for_each(|(object, offset)| self.require(Finding::Doubtful(object, offset)))
    }

    /// The location for a shared cell.
    pub(crate) fn location(&mut self, object: ObjectId, bytes: Range<u32>) -> Run<Address> {
        if let Some(&known) = self.world.residual.cell_ids.get(&(object, bytes.start)) {
            return Ok(Address::of(known));
        }
        let contents = self.world.objects.contents(&self.world.code.module, object)?;
        let written = self.world.residual.initial.as_ref().and_then(|memory| memory.get(&object));
        let mut pieces = value::covering(contents.pieces.as_deref().unwrap_or_default(), bytes.clone());
        for piece in written.into_iter().flat_map(|written| written.iter()) {
            if let Some(common) = overlap(&piece.range(), &bytes) {
                value::write(&mut pieces, value::covering(std::slice::from_ref(piece), common));
            }
        }
        let (bits, is_doubtful) = (bytes.len() as u32 * 8, self.is_doubtful(object, &bytes));
        let is_undefined_global =
            contents.pieces.is_some() && pieces.iter().all(|piece| piece.value == Value::Undefined);
        if is_undefined_global {
            self.require(Finding::Doubtful(object, bytes.start))?;
        }
        let initial = match self.number(&Value::gathered(pieces, bytes.start, Shape::Int(bits)), bits)? {
            Some(term) => term.known().expect("the prelude reads nothing from other threads"),
            None if is_doubtful => UNINITIALISED,
            None => 0,
        };
        let residual = &mut self.world.residual;
        let location = LocationId::new(residual.cells.len());
        residual.cell_ids.insert((object, bytes.start), location);
        residual.cells.push(Cell { object, bytes, initial, is_doubtful });
        Ok(Address::of(location))
    }
}
