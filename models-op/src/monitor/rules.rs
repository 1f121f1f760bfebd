//! The state of the monitor, and what each access does to it.

use acquit_lang::{LocationId, Order, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, Label, MemorySystem, Sc, StateId, Threads, WriteId};
use smallvec::{SmallVec, smallvec};

use super::matrix::Row::{self, Accesses, Latest, Next, NextStore, OwnStores};
use super::matrix::{Column, Matrix, Shape};
use super::watched::{Use, Watched, watch};

/// The models that a [`Monitor`] can watch for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Against {
    /// Total store order.
    Tso,
    /// Strong release/acquire.
    Sra,
    /// Release/acquire.
    Ra,
    /// Strong coherence.
    StrongCoh,
}

impl Against {
    fn fences_are_updates(self) -> bool {
        matches!(self, Self::Sra | Self::Ra)
    }

    /// Whether a store can go before a write that its thread is bound to. Under tso and sra a
    /// machine puts each write last, so a smallest graph that sc forbids ends in a read.
    fn can_insert_writes(self) -> bool {
        matches!(self, Self::Ra | Self::StrongCoh)
    }
}

/// The stale writes that can be used always form a suffix of the modification order. Each of these
/// levels describes a longer suffix than the one before, so the common part of two is the lower.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stale {
    #[default]
    None,
    /// They can only be read, and all have the value of the last of them.
    OneValue,
    /// They can only be read.
    Readable,
    /// A write can go straight after one of them.
    Writable,
}

/// What is known of the last two writes of a watched location.
#[derive(Clone, Copy, Debug, Default)]
struct History {
    /// The value before the latest, if values matter and some thread can read it, and else 0.
    stale_value: Value,
    /// Under tso, who made the latest write.
    writer: Option<ThreadId>,
}

/// A state of a [`Monitor`].
#[derive(Clone, Debug)]
pub struct MonitorState {
    memory: Vec<(Value, WriteId)>,
    bound: Matrix<bool>,
    stale: Matrix<Stale>,
    /// By column.
    histories: SmallVec<[History; 8]>,
}

/// Sequential consistency, with the bookkeeping for [`Monitor::can_deviate`].
pub struct Monitor<'p> {
    program: &'p Program,
    against: Against,
    /// By location.
    watched: Vec<Option<Watched>>,
}

impl<'p> Monitor<'p> {
    /// The monitor for a program.
    pub fn new(program: &'p Program, against: Against) -> Self {
        Self::build(program, against, Use::is_compared)
    }

    /// A monitor that also follows the stale values of what one thread writes and loops load, so that
    /// [`Self::only_stale_value`] can tell them.
    pub fn with_stale_values(program: &'p Program, against: Against) -> Self {
        Self::build(program, against, |used| used.is_compared() || used.is_awaited())
    }

    fn build(program: &'p Program, against: Against, values_matter: fn(Use) -> bool) -> Self {
        let mut uses = Use::of_all(program);
        if !against.fences_are_updates() {
            uses[program.fence_location().index()] = Use::default();
        }
        Self { program, against, watched: watch(&uses, values_matter) }
    }

    /// One that watches nothing, and so has the states of sc. It still takes a fence for a step that
    /// other threads can notice.
    pub(super) fn blind(&self) -> Self {
        Self { watched: vec![None; self.watched.len()], ..*self }
    }

    /// The columns of the locations that are watched.
    pub(super) fn columns(&self) -> impl Iterator<Item = Column> {
        self.watched.iter().flatten().map(|watched| watched.column)
    }

    /// An access as the weak model sees it.
    pub(super) fn seen(&self, access: Access) -> Access {
        if self.against.fences_are_updates() { access.fence_as_update(self.program.fence_location()) } else { access }
    }

    /// The column of an access's location, and how stale a write of it the thread can use.
    fn staleness(&self, state: &MonitorState, thread: ThreadId, access: Access) -> Option<(Column, Stale)> {
        let column = self.watched[access.location()?.index()]?.column;
        let mut level = state.stale.get(Next(thread), column);
        if self.against == Against::Tso {
            // A load may overtake its thread's stores, but not one of its own location.
            level = level.min(state.stale.get(OwnStores(thread), column));
        }
        Some((column, level))
    }

    /// The value of every stale write that an access could read, if they are known to share one.
    pub fn only_stale_value(&self, state: &MonitorState, thread: ThreadId, access: Access) -> Option<Value> {
        let (column, level) = self.staleness(state, thread, access)?;
        (level == Stale::OneValue).then(|| state.histories[column].stale_value)
    }

    /// Whether the weak model lets this access give a graph that sc does not allow.
    pub fn can_deviate(&self, state: &MonitorState, thread: ThreadId, access: Access) -> bool {
        let access = self.seen(access);
        let Some((column, level)) = self.staleness(state, thread, access) else { return false };
        if !state.bound.get(Next(thread), column) {
            // Skipping the latest write closes no cycle: sc has that graph too, by another run.
            return false;
        }
        match (access, level) {
            (_, Stale::None) => false,
            (_, Stale::Writable) | (Access::Load { .. }, _) => true,
            // With no room for its write, a `cas` can use a stale write only by failing. `Readable` has
            // two values, so one of them is not the expected one.
            (Access::Cas { expected, .. }, Stale::OneValue) => state.histories[column].stale_value != expected,
            (Access::Cas { .. }, Stale::Readable) => true,
            _ => false,
        }
    }

    /// Whether some thread [can deviate](Self::can_deviate) at its next access, and not only by a failed round
    /// of a spin loop: a stale read whose one possible value leaves it in its local state.
    pub fn leaves_sc(&self, state: &MonitorState, threads: &Threads<'_>, locals: &[StateId]) -> bool {
        self.program.thread_ids().zip(locals).any(|(thread, &local)| {
            threads.pause(local).access().is_some_and(|access| {
                self.can_deviate(state, thread, access)
                    && !self.only_stale_value(state, thread, access).is_some_and(|value| threads.stays(local, value))
            })
        })
    }

    /// Follows a step as the weak model sees it. `old` was the latest value of its location.
    pub(super) fn follow(&self, state: &mut MonitorState, thread: ThreadId, label: Label, old: Value) {
        // An update is a fence even if nobody else touches its location.
        if self.against == Against::Tso && matches!(label, Label::Fence(Order::SeqCst) | Label::Update { .. }) {
            tso_fence(&mut state.stale, thread);
        }
        if let Some(watched) = label.location().and_then(|location| self.watched[location.index()]) {
            self.track(state, thread, label, watched, old);
        }
    }

    /// Follows an access of a watched location, whose latest value was `old`.
    fn track(&self, state: &mut MonitorState, thread: ThreadId, label: Label, watched: Watched, old: Value) {
        let column = watched.column;
        let (reads, writes) = (label.read().is_some(), label.written().is_some());
        if writes {
            sc_write(&mut state.bound, thread, column);
            self.age(state, watched, label, old);
        } else {
            sc_read(&mut state.bound, thread, column);
        }
        let stale = &mut state.stale;
        match self.against {
            // RA: reading a write acquires its view, and a write releases that of its thread. Where all
            // writes go last, as in an sc run, sra differs only in AGE.
            Against::Sra | Against::Ra => {
                if reads {
                    acquire(stale, Next(thread), Latest(column));
                }
                if writes {
                    stale.set(Next(thread), column, Stale::None);
                    stale.copy(Latest(column), Next(thread));
                }
            }
            // COHERENCE: a thread learns of one location at a time.
            Against::StrongCoh => stale.set(Next(thread), column, Stale::None),
            // TSO: a row has what comes before its point in `ppo ∪ rfe ∪ mo ∪ fr`.
            Against::Tso => {
                if writes {
                    tso_store(stale, thread, column);
                    state.histories[column].writer = Some(thread);
                    if reads {
                        tso_fence(stale, thread);
                    }
                } else if state.histories[column].writer != Some(thread) {
                    // rfe. A thread can read its own store from its buffer, and learns nothing by that.
                    acquire(stale, Next(thread), Latest(column));
                }
                // A load comes before its thread's later stores by ppo, and its location's by fr.
                acquire(stale, NextStore(thread), Next(thread));
                acquire(stale, Accesses(column), Next(thread));
            }
        }
    }

    /// AGE: a write with this label makes the one before it, whose value is `old`, stale for everyone.
    fn age(&self, state: &mut MonitorState, watched: Watched, label: Label, old: Value) {
        let history = &mut state.histories[watched.column];
        // Nothing fits between an update and its source, and a lone writer never goes before itself.
        let leaves_room = self.against.can_insert_writes() && watched.has_two_writers && label.read().is_none();
        for level in state.stale.column(watched.column) {
            debug_assert!(*level != Stale::OneValue || watched.values_matter);
            *level = match *level {
                _ if leaves_room => Stale::Writable,
                Stale::None if watched.values_matter => Stale::OneValue,
                Stale::OneValue if history.stale_value == old => Stale::OneValue,
                level => level.max(Stale::Readable),
            };
        }
        if watched.values_matter {
            history.stale_value = old;
        }
    }
}

/// Puts what comes before one point before another: fewer stale writes can be used there.
#[inline]
fn acquire(stale: &mut Matrix<Stale>, into: Row, from: Row) {
    stale.merge(into, from, Stale::min);
}

/// SC, for a read: it comes after the latest write by rf.
fn sc_read(bound: &mut Matrix<bool>, thread: ThreadId, column: Column) {
    bound.merge(Next(thread), Latest(column), |own, other| own | other);
    bound.merge(Accesses(column), Next(thread), |own, other| own | other);
}

/// SC, for a write or an update: it comes after all accesses of its location by mo and fr, and is
/// so far before nothing but its own thread.
fn sc_write(bound: &mut Matrix<bool>, thread: ThreadId, column: Column) {
    bound.merge(Next(thread), Accesses(column), |own, other| own | other);
    for cell in bound.column(column) {
        *cell = false;
    }
    bound.set(Next(thread), column, true);
    bound.copy(Latest(column), Next(thread));
    bound.copy(Accesses(column), Next(thread));
}

/// TSO, for a store: it comes after all accesses of its location, and before its thread's later stores.
fn tso_store(stale: &mut Matrix<Stale>, thread: ThreadId, column: Column) {
    acquire(stale, NextStore(thread), Accesses(column));
    stale.set(NextStore(thread), column, Stale::None);
    stale.set(OwnStores(thread), column, Stale::None);
    stale.copy(Latest(column), NextStore(thread));
    stale.copy(Accesses(column), NextStore(thread));
}

/// TSO, for a full fence and on each side of an update: later loads wait for earlier stores.
fn tso_fence(stale: &mut Matrix<Stale>, thread: ThreadId) {
    stale.copy(Next(thread), NextStore(thread));
}

impl MonitorState {
    /// Forgets what cannot matter because no thread can use a write that stale. Threads only ever
    /// take the lower of two levels, so no other row needs to be higher than the highest of theirs.
    fn normalise(&mut self) {
        for (column, history) in self.histories.iter_mut().enumerate() {
            let highest = self.stale.column_of_threads(column).fold(Stale::None, Stale::max);
            for level in self.stale.column(column) {
                *level = highest.min(*level);
            }
            // Only a new write can make one stale, and that resets the column of `bound` anyway.
            if highest == Stale::None {
                self.bound.column(column).for_each(|cell| *cell = false);
                history.stale_value = 0;
            }
        }
    }

    /// Forgets all columns but one. Gives that as a set, such that a state can deviate there in every
    /// way that one with a smaller set can.
    pub(super) fn narrow(&mut self, kept: Column) -> Vec<u64> {
        for column in (0..self.histories.len()).filter(|&column| column != kept) {
            self.stale.column(column).for_each(|level| *level = Stale::None);
        }
        self.normalise();
        let bound: Vec<_> = self.bound.column(kept).map(|cell| *cell).collect();
        let stale: Vec<_> = self.stale.column(kept).map(|cell| *cell).collect();
        // Histories have no order. Beside its complement, no word is within another.
        let History { stale_value, writer } = self.histories[kept];
        let (value, writer) = (stale_value as u64, writer.map_or(0, |thread| thread.0 + 1));
        let mut set = vec![value, !value, u64::from(writer) << 32 | u64::from(!writer)];
        let mut packer = Packer { set: &mut set, word: 0, used: 0 };
        packer.add::<_, 1>(&bound, u8::from);
        packer.add::<_, 3>(&stale, |level| level as u8);
        packer.set.push(packer.word);
        set
    }
}

/// Writes cells out as a set. Level `n` is `n` ones, so that a higher level gives a larger set.
struct Packer<'s> {
    set: &'s mut Vec<u64>,
    word: u64,
    used: usize,
}

impl Packer<'_> {
    /// Adds cells whose levels are at most `BITS`.
    #[inline]
    fn add<T: Copy, const BITS: usize>(&mut self, cells: &[T], level: impl Fn(T) -> u8) {
        for chunk in cells.chunks(16) {
            if self.used + BITS * chunk.len() > 64 {
                self.set.push(std::mem::take(&mut self.word));
                self.used = 0;
            }
            self.used += BITS * chunk.len();
            self.word = chunk.iter().fold(self.word, |word, &cell| word << BITS | ((1 << level(cell)) - 1));
        }
    }
}

impl MemorySystem for Monitor<'_> {
    type State = MonitorState;

    fn initial(&self) -> MonitorState {
        let (threads, columns) = (self.program.threads.len() as u32, self.watched.iter().flatten().count());
        let shape = |per_thread, per_location| Shape { threads, columns: columns as u32, per_thread, per_location };
        MonitorState {
            memory: Sc::new(self.program).initial(),
            bound: Matrix::new(shape(1, 2)),
            stale: Matrix::new(match self.against {
                Against::Tso => shape(3, 2),
                Against::Sra | Against::Ra => shape(1, 1),
                Against::StrongCoh => shape(1, 0),
            }),
            histories: smallvec![History::default(); columns],
        }
    }

    fn access(
        &self,
        state: &MonitorState,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, MonitorState)>,
    ) {
        let access = self.seen(access);
        let (old, source) = access.location().map_or((0, WriteId::INITIAL), |location| state.memory[location.index()]);
        let mut next = state.clone();
        if let Some((location, value)) = access.write(old) {
            next.memory[location.index()] = (value, id);
        }
        self.follow(&mut next, thread, access.label(old), old);
        next.normalise();
        out.push((Effect::read(old, source), next));
    }

    fn latest(&self, state: &MonitorState, location: LocationId) -> Value {
        state.memory[location.index()].0
    }

    fn key(&self, state: &MonitorState, threads: &[ThreadId], key: &mut Key) -> Fidelity {
        Sc::new(self.program).key(&state.memory, threads, key);
        for history in &state.histories {
            key.push(history.stale_value);
            let writer = threads.iter().position(|&thread| Some(thread) == history.writer);
            key.push_index(writer.map_or(0, |position| position + 1));
        }
        Fidelity::Exact
    }

    /// More bonds and staler writes only ever allow more deviations.
    fn extent(&self, state: &MonitorState, threads: &[ThreadId], set: &mut Vec<u64>) {
        let mut packer = Packer { set, word: 0, used: 0 };
        for cells in state.bound.blocks(threads) {
            packer.add::<_, 1>(cells, u8::from);
        }
        for cells in state.stale.blocks(threads) {
            packer.add::<_, 3>(cells, |level| level as u8);
        }
        packer.set.push(packer.word);
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn retire(&self, state: &mut MonitorState, thread: ThreadId) {
        state.stale.clear(thread);
        state.bound.clear(thread);
    }
}
