//! The machine for sra of *Taming Release-Acquire Consistency*, section 4, and its two variants.

use acquit_lang::{LocationId, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, MemorySystem, WriteId};

/// The forms of [`MessageBuffers`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// Figure 8: each processor has one outgoing buffer, in which each of the others has an index.
    Standard,
    /// Without the rule CLEAN, and so without local memories: a processor looks in its own buffer.
    WithoutClean,
    /// A queue from each processor to each other one, and no indexes.
    PairwiseQueues,
}

#[derive(Clone, Copy, Debug)]
struct Message {
    location: LocationId,
    value: Value,
    timestamp: u32,
    id: WriteId,
}

#[derive(Clone, Debug)]
struct Processor {
    memory: Vec<Message>,
    /// One buffer, or a queue to each processor.
    outgoing: Vec<im::Vector<Message>>,
    /// For each processor, the first message of its buffer that this one has not observed.
    indexes: Vec<usize>,
}

/// A state of [`MessageBuffers`].
#[derive(Clone, Debug)]
pub struct MachineState {
    processors: Vec<Processor>,
    /// The write of each location with the greatest timestamp.
    newest: Vec<Message>,
}

/// Processors with local memories, which pass writes on to each other in order. It has very many
/// states, so it is a reference for the other machines rather than an engine.
#[derive(Clone, Copy)]
pub struct MessageBuffers<'p> {
    program: &'p Program,
    variant: Variant,
}

impl<'p> MessageBuffers<'p> {
    /// The machine for a program.
    pub fn new(program: &'p Program, variant: Variant) -> Self {
        Self { program, variant }
    }

    fn local(&self, processor: &Processor, location: LocationId) -> Message {
        let sent = || processor.outgoing[0].iter().rev().find(|message| message.location == location).copied();
        (self.variant == Variant::WithoutClean).then(sent).flatten().unwrap_or(processor.memory[location.index()])
    }

    /// Writes a message to a processor's memory, and reports it to the others.
    fn perform(&self, state: &mut MachineState, at: usize, message: Message) {
        let processor = &mut state.processors[at];
        if self.variant != Variant::WithoutClean {
            processor.memory[message.location.index()] = message;
        }
        for (to, queue) in processor.outgoing.iter_mut().enumerate() {
            if self.variant != Variant::PairwiseQueues || to != at {
                queue.push_back(message);
            }
        }
    }

    /// PROCESS or SKIP.
    fn receive(&self, state: &MachineState, at: usize, from: usize) -> Option<MachineState> {
        let pairwise = self.variant == Variant::PairwiseQueues;
        let message =
            *state.processors[from].outgoing[if pairwise { at } else { 0 }].get(state.processors[at].indexes[from])?;
        let mut next = state.clone();
        if pairwise {
            next.processors[from].outgoing[at].pop_front();
        } else {
            next.processors[at].indexes[from] += 1;
        }
        if self.local(&state.processors[at], message.location).timestamp < message.timestamp {
            self.perform(&mut next, at, message);
        }
        Some(next)
    }

    /// CLEAN.
    fn clean(&self, state: &MachineState, at: usize) -> Option<MachineState> {
        let observed =
            state.processors.iter().enumerate().all(|(other, processor)| other == at || processor.indexes[at] > 0);
        let mut next = (self.variant == Variant::Standard && observed).then(|| state.clone())?;
        next.processors[at].outgoing[0].pop_front()?;
        next.processors
            .iter_mut()
            .for_each(|processor| processor.indexes[at] = processor.indexes[at].saturating_sub(1));
        Some(next)
    }
}

impl MemorySystem for MessageBuffers<'_> {
    type State = MachineState;

    fn initial(&self) -> MachineState {
        let threads = self.program.threads.len();
        let locations = (0..).map(LocationId).zip(&self.program.locations);
        let memory: Vec<_> = locations
            .map(|(location, cell)| Message { location, value: cell.initial, timestamp: 0, id: WriteId::INITIAL })
            .collect();
        let queues = if self.variant == Variant::PairwiseQueues { threads } else { 1 };
        let processor =
            Processor { memory: memory.clone(), outgoing: vec![im::Vector::new(); queues], indexes: vec![0; threads] };
        MachineState { processors: vec![processor; threads], newest: memory }
    }

    /// READ, WRITE and UPDATE.
    fn access(
        &self,
        state: &MachineState,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, MachineState)>,
    ) {
        let access = access.fence_as_update(self.program.fence_location());
        let Some(location) = access.location() else { return out.push((Effect::NONE, state.clone())) };
        let (local, newest) = (self.local(&state.processors[thread.index()], location), state.newest[location.index()]);
        let mut next = state.clone();
        if let Some((_, value)) = access.write(local.value) {
            if access.reads() && local.timestamp != newest.timestamp {
                return;
            }
            let message = Message { location, value, timestamp: newest.timestamp + 1, id };
            next.newest[location.index()] = message;
            self.perform(&mut next, thread.index(), message);
        }
        out.push((Effect::read(local.value, local.id), next));
    }

    fn internal(&self, state: &MachineState, out: &mut Vec<(Option<WriteId>, MachineState)>) {
        let processors = 0..state.processors.len();
        for at in processors.clone() {
            let received =
                processors.clone().filter(|&from| from != at).filter_map(|from| self.receive(state, at, from));
            out.extend(received.chain(self.clean(state, at)).map(|next| (None, next)));
        }
    }

    fn latest(&self, state: &MachineState, location: LocationId) -> Value {
        state.newest[location.index()].value
    }

    fn key(&self, state: &MachineState, _: &[ThreadId], key: &mut Key) -> Fidelity {
        let push = |message: &Message, key: &mut Key| {
            key.push_index(message.location.index());
            key.push_bits(message.timestamp.into());
            key.push(message.value);
        };
        for processor in &state.processors {
            processor.indexes.iter().for_each(|&index| key.push_index(index));
            processor.outgoing.iter().for_each(|queue| key.push_index(queue.len()));
            processor.memory.iter().chain(processor.outgoing.iter().flatten()).for_each(|message| push(message, key));
        }
        state.newest.iter().for_each(|message| push(message, key));
        Fidelity::Exact
    }
}
