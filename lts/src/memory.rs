//! What a memory system is.

use acquit_lang::{LocationId, ThreadId, Value};

use crate::{Access, Label};

/// Names a write within one run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WriteId(pub u32);

impl WriteId {
    /// The initial write of any location.
    pub const INITIAL: Self = Self(0);
}

/// Where a write goes in its location's modification order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// After all others.
    Last,
    /// Straight after this one.
    After(WriteId),
    /// After all others, at the time of the internal step that commits it.
    Buffered,
}

/// How memory answered an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effect {
    /// The value read, or 0.
    pub result: Value,
    /// The write that was read.
    pub source: WriteId,
    /// Where the write, if any, went.
    pub placement: Placement,
}

impl Effect {
    /// The answer to a store or a fence.
    pub const NONE: Self = Self::read(0, WriteId::INITIAL);

    /// The answer to a read. If the access also writes, that goes last.
    pub const fn read(result: Value, source: WriteId) -> Self {
        Self { result, source, placement: Placement::Last }
    }

    /// The same answer, with the write somewhere else.
    #[must_use]
    pub const fn placed(self, placement: Placement) -> Self {
        Self { placement, ..self }
    }
}

/// A state written out as bytes. Keys are compared whole, never by hash alone.
#[derive(Default)]
pub struct Key(pub(crate) Vec<u8>);

impl Key {
    /// Adds a number, in fewer bytes the closer it is to zero.
    #[inline]
    pub fn push(&mut self, value: Value) {
        self.push_bits(((value << 1) ^ (value >> 63)) as u64);
    }

    /// Adds a count or a position.
    #[inline]
    pub fn push_index(&mut self, index: usize) {
        self.push_bits(index as u64);
    }

    /// Adds a word of a bit set.
    #[inline]
    pub fn push_bits(&mut self, mut bits: u64) {
        while bits >= 0x80 {
            self.0.push(bits as u8 | 0x80);
            bits >>= 7;
        }
        self.0.push(bits as u8);
    }
}

/// How much of a state its key holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fidelity {
    /// States with equal keys have the same futures.
    Exact,
    /// Something was left out. A search that meets such a key can find runs, but proves nothing.
    Coarse,
}

/// A memory as a labelled transition system, in the sense of Lahav and Boker's Definition 4.1.
pub trait MemorySystem {
    /// Its states.
    type State: Clone;

    /// The state before any access.
    fn initial(&self) -> Self::State;

    /// Adds every way to answer a load, store, update or fence. A write is known as `id` from then on.
    fn access(
        &self,
        state: &Self::State,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, Self::State)>,
    );

    /// Adds the steps that memory can take by itself, each with the buffered write that it commits.
    fn internal(&self, _state: &Self::State, _out: &mut Vec<(Option<WriteId>, Self::State)>) {}

    /// The value of a location's last write in modification order, once nothing is buffered.
    fn latest(&self, state: &Self::State, location: LocationId) -> Value;

    /// Whether no write waits for its place in modification order.
    fn is_committed(&self, _state: &Self::State) -> bool {
        true
    }

    /// Writes out a state, without the ids of writes. What belongs to single threads goes in the
    /// order of `threads`, which is always the natural one unless the system is symmetric.
    fn key(&self, state: &Self::State, threads: &[ThreadId], key: &mut Key) -> Fidelity;

    /// Adds the part of a state that `key` leaves out, as a set of a fixed size. Of two states with
    /// one key, that with the larger set must take the same steps, and keep the larger set.
    fn extent(&self, _state: &Self::State, _threads: &[ThreadId], _set: &mut Vec<u64>) {}

    /// Two threads whose accesses have raced on the way to a state.
    ///
    /// Where every read synchronises, any race shows as two threads that stand at conflicting
    /// accesses, which a [`Composition`](crate::Composition) sees for itself. Any other memory must
    /// keep its own happens-before, and report its races here.
    fn race(&self, _state: &Self::State) -> Option<[ThreadId; 2]> {
        None
    }

    /// Whether `key` honours any order of threads.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// Lets memory forget what it keeps for a thread that will make no further access.
    fn retire(&self, _state: &mut Self::State, _thread: ThreadId) {}

    /// Whether this step changes nothing and is always possible, as a fence under sc.
    fn ignores(&self, _access: Access) -> bool {
        false
    }
}

impl Access {
    /// The location and the value that the access writes if it reads `result`.
    #[inline]
    pub fn write(self, result: Value) -> Option<(LocationId, Value)> {
        match self.label(result) {
            Label::Write { location, value, .. } | Label::Update { location, written: value, .. } => {
                Some((location, value))
            }
            _ => None,
        }
    }
}
