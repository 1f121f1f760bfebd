//! Total store order with late loads in place of late stores.
//!
//! A store reaches memory at once, and each thread reads from some earlier snapshot of memory,
//! overlaid with its own later stores. This is the load-buffer semantics of Abdulla, Atig,
//! Bouajjani and Ngo (CONCUR 2016), with the buffers as full as they can be.

use acquit_lang::{LocationId, Order, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, Label, MemorySystem, Sc, WriteId};

/// The history of memory, and how far along it each thread has come.
#[derive(Clone, Copy)]
pub struct Snapshots<'p>(&'p Program);

#[derive(Clone, Copy, Debug)]
struct Store {
    thread: ThreadId,
    location: LocationId,
    value: Value,
    id: WriteId,
}

/// A state of [`Snapshots`]. Snapshot `k` is memory after the first `k` stores of the history.
#[derive(Clone, Debug)]
pub struct SnapshotState {
    oldest: Vec<(Value, WriteId)>,
    history: Vec<Store>,
    positions: Vec<u32>,
}

impl SnapshotState {
    /// The snapshot that a thread has come to.
    pub fn position(&self, thread: ThreadId) -> usize {
        self.positions[thread.index()] as usize
    }

    /// The value of a location in the newest snapshot.
    pub fn latest(&self, location: LocationId) -> Value {
        self.in_snapshot(self.history.len(), location).0
    }

    fn in_snapshot(&self, snapshot: usize, location: LocationId) -> (Value, WriteId) {
        let last = self.history[..snapshot].iter().rfind(|store| store.location == location);
        last.map_or(self.oldest[location.index()], |store| (store.value, store.id))
    }

    /// The writes that a thread at snapshot `from` can read, each with the first snapshot that has it.
    pub fn readable(
        &self,
        thread: ThreadId,
        from: usize,
        location: LocationId,
    ) -> impl Iterator<Item = (usize, Value, WriteId)> {
        let is_own = |store: &Store| store.thread == thread && store.location == location;
        let start = self.history.iter().rposition(is_own).map_or(from, |own| from.max(own + 1));
        let (value, id) = self.in_snapshot(start, location);
        let later = (start + 1..).zip(&self.history[start..]).filter(move |(_, store)| store.location == location);
        std::iter::once((from, value, id)).chain(later.map(|(snapshot, store)| (snapshot, store.value, store.id)))
    }

    fn move_to(&mut self, thread: ThreadId, snapshot: usize) {
        self.positions[thread.index()] = snapshot as u32;
        let passed = self.positions.iter().copied().min().unwrap_or(0);
        for store in self.history.drain(..passed as usize) {
            self.oldest[store.location.index()] = (store.value, store.id);
        }
        self.positions.iter_mut().for_each(|position| *position -= passed);
    }
}

impl<'p> Snapshots<'p> {
    /// The machine for a program.
    pub fn new(program: &'p Program) -> Self {
        Self(program)
    }
}

impl MemorySystem for Snapshots<'_> {
    type State = SnapshotState;

    fn initial(&self) -> SnapshotState {
        SnapshotState {
            oldest: Sc::new(self.0).initial(),
            history: Vec::new(),
            positions: vec![0; self.0.threads.len()],
        }
    }

    fn access(
        &self,
        state: &SnapshotState,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, SnapshotState)>,
    ) {
        let mut answer = |effect: Effect, snapshot: usize| {
            let mut next = state.clone();
            next.history.extend(access.write(effect.result).map(|(location, value)| Store {
                thread,
                location,
                value,
                id,
            }));
            let catches_up = matches!(access.label(effect.result), Label::Update { .. } | Label::Fence(Order::SeqCst));
            next.move_to(thread, if catches_up { next.history.len() } else { snapshot });
            out.push((effect, next));
        };
        let Some(location) = access.location().filter(|_| access.reads()) else {
            return answer(Effect::NONE, state.position(thread));
        };
        let (_, latest) = state.in_snapshot(state.history.len(), location);
        for (snapshot, value, source) in state.readable(thread, state.position(thread), location) {
            if source == latest || access.write(value).is_none() {
                answer(Effect::read(value, source), snapshot);
            }
        }
    }

    fn latest(&self, state: &SnapshotState, location: LocationId) -> Value {
        state.latest(location)
    }

    fn key(&self, state: &SnapshotState, threads: &[ThreadId], key: &mut Key) -> Fidelity {
        state.positions.iter().for_each(|&position| key.push_index(position as usize));
        Sc::new(self.0).key(&state.oldest, threads, key);
        for store in &state.history {
            key.push_index(store.thread.index());
            key.push_index(store.location.index());
            key.push(store.value);
        }
        Fidelity::Exact
    }

    fn retire(&self, state: &mut SnapshotState, thread: ThreadId) {
        state.move_to(thread, state.history.len());
    }
}
