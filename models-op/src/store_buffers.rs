//! Total store order with store buffers (*Making Weak Memory Models Fair*, section 2.1).

use acquit_lang::{LocationId, Order, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, Label, MemorySystem, Placement, Sc, WriteId};

/// One memory, and for each thread a queue of the stores that have yet to reach it.
#[derive(Clone, Copy)]
pub struct StoreBuffers<'p> {
    program: &'p Program,
    horizon: usize,
}

#[derive(Clone, Copy, Debug)]
struct Pending {
    thread: ThreadId,
    location: LocationId,
    value: Value,
    id: WriteId,
}

/// A state of [`StoreBuffers`].
#[derive(Clone, Debug)]
pub struct BufferState {
    memory: Vec<(Value, WriteId)>,
    /// All buffers together, oldest first.
    pending: Vec<Pending>,
}

impl BufferState {
    fn buffer(&self, thread: ThreadId) -> impl DoubleEndedIterator<Item = &Pending> {
        self.pending.iter().filter(move |store| store.thread == thread)
    }
}

impl<'p> StoreBuffers<'p> {
    /// The machine for a program.
    pub fn new(program: &'p Program) -> Self {
        Self { program, horizon: usize::MAX }
    }

    /// Tells states apart by only the newest `stores` of each buffer, so that a search ends.
    #[must_use]
    pub fn with_horizon(self, stores: usize) -> Self {
        Self { horizon: stores, ..self }
    }
}

impl MemorySystem for StoreBuffers<'_> {
    type State = BufferState;

    fn initial(&self) -> BufferState {
        BufferState { memory: Sc::new(self.program).initial(), pending: Vec::new() }
    }

    fn access(
        &self,
        state: &BufferState,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, BufferState)>,
    ) {
        let read = access.location().filter(|_| access.reads()).map(|location| {
            let own = state.buffer(thread).rfind(|store| store.location == location);
            own.map_or(state.memory[location.index()], |store| (store.value, store.id))
        });
        let mut effect = read.map_or(Effect::NONE, |(value, source)| Effect::read(value, source));
        let label = access.label(effect.result);
        let needs_empty_buffer = matches!(label, Label::Update { .. } | Label::Fence(Order::SeqCst));
        if needs_empty_buffer && state.buffer(thread).next().is_some() {
            return;
        }
        let mut next = state.clone();
        match label {
            Label::Write { location, value, .. } => {
                next.pending.push(Pending { thread, location, value, id });
                effect = effect.placed(Placement::Buffered);
            }
            Label::Update { location, written, .. } => next.memory[location.index()] = (written, id),
            _ => {}
        }
        out.push((effect, next));
    }

    fn internal(&self, state: &BufferState, out: &mut Vec<(Option<WriteId>, BufferState)>) {
        for thread in self.program.thread_ids() {
            if let Some(oldest) = state.pending.iter().position(|store| store.thread == thread) {
                let mut next = state.clone();
                let store = next.pending.remove(oldest);
                next.memory[store.location.index()] = (store.value, store.id);
                out.push((Some(store.id), next));
            }
        }
    }

    fn latest(&self, state: &BufferState, location: LocationId) -> Value {
        state.memory[location.index()].0
    }

    fn is_committed(&self, state: &BufferState) -> bool {
        state.pending.is_empty()
    }

    fn key(&self, state: &BufferState, threads: &[ThreadId], key: &mut Key) -> Fidelity {
        let mut fidelity = Sc::new(self.program).key(&state.memory, threads, key);
        for &thread in threads {
            for (age, store) in state.buffer(thread).rev().enumerate() {
                if age == self.horizon {
                    fidelity = Fidelity::Coarse;
                    break;
                }
                key.push_index(store.location.index() + 1);
                key.push(store.value);
            }
            key.push_index(0);
        }
        fidelity
    }

    fn is_symmetric(&self) -> bool {
        true
    }
}
