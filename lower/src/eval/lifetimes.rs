//! Objects on the stack and the heap come and go.

use acquit_lang::{Defect, Order, Role};
use acquit_llvm::Local;

use super::cells::{ALIVE, FREED, GONE};
use super::core::{Evaluator, Pause, Run, defect, unsupported};
use crate::guesses::Finding;
use crate::ids::{LIFE, ObjectId};
use crate::limits;
use crate::objects::Origin;
use crate::residual::Ending;
use crate::term::Term;
use crate::value::{UNINITIALISED, Value};

const NO_REUSE: &str = "no new block gets the address of a freed one that other threads could reach";

fn checked_size(size: u64) -> Run<u32> {
    let size = u32::try_from(size).ok().filter(|&size| size <= ObjectId::LARGEST);
    size.ok_or_else(|| unsupported(&format!("an object of more than {} bytes", ObjectId::LARGEST)))
}

impl Evaluator<'_> {
    /// Notes that the lives of some objects change, and pauses if other threads can see that.
    fn prepare_lives(&mut self, objects: &[ObjectId]) -> Run {
        for &object in objects {
            self.touch(object, LIFE, true, false)?;
        }
        let is_shared = |&object: &ObjectId| !self.cells(object, &(0..LIFE.end)).is_empty();
        if objects.iter().any(is_shared) { self.merge_first() } else { Ok(()) }
    }

    /// Makes an object's bytes undefined, and gives its [`LIFE`] a value.
    fn set_life(&mut self, object: ObjectId, life: i64) -> Run {
        // Where any thread may free a block, only its shared cell says whether one has. Its owner's memory
        // then stays as it is, so that states do not differ in which blocks the thread has freed itself.
        let is_told_by_cell = life == FREED
            && self.world.guesses.has(Finding::FreedElsewhere(object))
            && !self.cells(object, &LIFE).is_empty();
        let is_kept = is_told_by_cell && self.world.objects.origin(object).owner() == Some(self.thread);
        let was_alive = is_kept || self.state.memory.remove(&object).is_some();
        self.state.books.unwritten.retain(|&(other, _)| other != object);
        self.state.books.checked.retain(|&other| other != object);
        for cell in self.cells(object, &(0..LIFE.end)) {
            if cell == LIFE && !(life == ALIVE && was_alive) {
                self.store_cell(object, &cell, &Term::Known(life), Order::NonAtomic, Role::Lifetime)?;
            } else if cell != LIFE && life == ALIVE && self.is_doubtful(object, &cell) {
                self.store_cell(object, &cell, &Term::Known(UNINITIALISED), Order::NonAtomic, Role::Internal)?;
            } else if cell != LIFE && life == ALIVE {
                self.state.books.unwritten.push((object, cell.start));
            }
        }
        if life != GONE && !is_told_by_cell {
            self.write_private(object, Value::from(life).placed(LIFE));
        }
        Ok(())
    }

    /// A stack slot of the top frame.
    pub(crate) fn allocate_on_stack(&mut self, local: Local, size: u64) -> Run<ObjectId> {
        let (thread, context, size) = (self.thread, self.point().context, checked_size(size)?);
        let object = self.world.objects.id(Origin::Stack { thread, context, local, size });
        if self.state.frame().objects.contains(&object) {
            return Err(unsupported("`alloca` in a loop"));
        }
        self.start_life(object)?;
        self.state.frame_mut().objects.push(object);
        Ok(object)
    }

    pub(crate) fn start_life(&mut self, object: ObjectId) -> Run {
        self.prepare_lives(&[object])?;
        self.set_life(object, ALIVE)
    }

    /// Ends the lives of those of some stack slots that are alive.
    pub(crate) fn end_lives(&mut self, objects: &[ObjectId]) -> Run {
        let alive: Vec<_> = objects.iter().copied().filter(|object| self.state.memory.contains_key(object)).collect();
        self.prepare_lives(&alive)?;
        alive.into_iter().try_for_each(|object| self.set_life(object, GONE))
    }

    /// A block of the heap. It is the first of its kind that the thread's memory does not have.
    pub(crate) fn allocate(&mut self, size: u64) -> Run<ObjectId> {
        let (thread, point, size) = (self.thread, self.point(), checked_size(size)?);
        let mut escaped = 0;
        for slot in 0..limits::BLOCKS {
            if slot > 1 && !self.mode.changes_guesses() {
                return Err(Pause::Deferred);
            }
            let object = self.world.objects.id(Origin::Heap { thread, point, slot, size });
            if !self.state.memory.contains_key(&object) {
                return self.start_life(object).map(|()| object);
            }
            escaped += usize::from(self.world.guesses.has(Finding::Escapes(object)) && !self.is_in_prelude());
            if escaped >= limits::SHARED_BLOCKS {
                let sentence = format!("a thread allocates more than {escaped} blocks that other threads can reach");
                return Err(Pause::End(Ending::Limit(sentence)));
            }
        }
        Err(Pause::End(Ending::Limit(format!("a thread allocates more than {} blocks", limits::BLOCKS))))
    }

    /// The block that starts at an address, and its size.
    pub(crate) fn block_at(&mut self, address: &Value) -> Run<(ObjectId, u32)> {
        let address = self.known(address)?;
        match self.world.objects.at(address).map(|(object, offset)| (object, offset, self.world.objects.origin(object)))
        {
            Some((object, 0, Origin::Heap { size, .. })) => Ok((object, size)),
            _ => Err(defect(Defect::InvalidAccess, "frees what is not the start of a block of the heap")),
        }
    }

    pub(crate) fn free(&mut self, address: &Value) -> Run {
        let (object, _) = self.block_at(address)?;
        let may_be_dead = self.consult_life(object, Defect::DoubleFree)?;
        self.prepare_lives(&[object])?;
        if !self.cells(object, &LIFE).is_empty() {
            self.world.residual.assumptions.insert(NO_REUSE);
            if self.world.objects.origin(object).owner() != Some(self.thread) {
                self.require(Finding::FreedElsewhere(object))?;
            }
        }
        if may_be_dead {
            self.check_life(object, Defect::DoubleFree)?;
        }
        self.set_life(object, FREED)
    }

    /// Takes out of the thread's memory the blocks of its own that nothing points to any more.
    pub(crate) fn collect_garbage(&mut self) {
        let is_collectable = |object: ObjectId| {
            matches!(self.world.objects.origin(object), Origin::Heap { thread, .. } if thread == self.thread)
                && !self.world.guesses.has(Finding::Escapes(object))
        };
        let mut garbage: Vec<_> = self.state.memory.keys().copied().filter(|&object| is_collectable(object)).collect();
        if garbage.is_empty() {
            return;
        }
        let mut keep = |number: i64| garbage.retain(|&object| Some(object) != ObjectId::behind(number));
        for (_, value) in self.state.slots() {
            value.for_each_term(&mut |term| {
                term.for_each_leaf(&mut |leaf| leaf.known().into_iter().for_each(&mut keep))
            });
        }
        self.state.books.calls.iter().for_each(|&(_, argument)| keep(argument));
        for object in garbage {
            self.state.memory.remove(&object);
            self.world.residual.recycled.insert(object);
        }
    }
}
