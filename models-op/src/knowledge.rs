//! One compact machine for sra, lra and wra: each thread and each write carries the set of writes
//! that it knows and the set of writes that are dead to it.

use acquit_lang::{LocationId, Op, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, MemorySystem, WriteId};
use acquit_sets::words;
use smallvec::SmallVec;

use crate::Causal;

/// A write that is not yet dead to every thread.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LiveWrite {
    /// Its location.
    pub location: LocationId,
    /// Its value.
    pub value: Value,
    /// Who wrote it, or `None` if it is initial.
    pub writer: Option<ThreadId>,
    /// The thread whose update has read it.
    pub taken_by: Option<ThreadId>,
    /// Whether it was the last of its location to be made.
    pub latest: bool,
    id: WriteId,
}

/// What one thread has to respect: a set of dead writes and then, except under sra, a set of known ones.
#[derive(Clone, Debug)]
pub struct Awareness(SmallVec<[u64; 2]>);

impl Awareness {
    /// Whether the write at this position of [`KnowledgeState::writes`] cannot be read.
    #[inline]
    pub fn is_dead(&self, write: usize) -> bool {
        words::contains(&self.0, write)
    }

    fn insert(&mut self, word_offset: usize, write: usize) {
        words::insert(&mut self.0[word_offset..], write);
    }
}

/// A state of [`Knowledge`].
#[derive(Clone, Debug)]
pub struct KnowledgeState {
    model: Causal,
    writes: Vec<LiveWrite>,
    /// An awareness for each thread, and then for each write.
    rows: Vec<u64>,
    threads: u32,
    /// The words in one set.
    stride: u32,
}

impl KnowledgeState {
    /// The writes, in the order in which they were made. A location may have none until it is written.
    pub fn writes(&self) -> &[LiveWrite] {
        &self.writes
    }

    fn width(&self) -> usize {
        self.stride as usize * if self.model == Causal::Sra { 1 } else { 2 }
    }

    fn row(&self, row: usize) -> &[u64] {
        &self.rows[row * self.width()..][..self.width()]
    }

    /// A thread's awareness.
    #[inline]
    pub fn awareness(&self, thread: ThreadId) -> Awareness {
        Awareness(SmallVec::from_slice(self.row(thread.index())))
    }

    /// Changes an awareness as reading the write at this position does.
    #[inline]
    pub fn read(&self, awareness: &mut Awareness, write: usize) {
        words::unite(&mut awareness.0, self.row(self.threads as usize + write));
        if self.model == Causal::Lra {
            self.kill(awareness, self.writes[write].location, Some(write));
        }
    }

    /// Changes an awareness as writing a location does.
    pub fn overwrite(&self, awareness: &mut Awareness, location: LocationId) {
        self.kill(awareness, location, None);
    }

    /// Under sra all writes of the location die, and else those that are known.
    fn kill(&self, awareness: &mut Awareness, location: LocationId, spared: Option<usize>) {
        for (write, live) in
            self.writes.iter().enumerate().filter(|&(write, live)| live.location == location && Some(write) != spared)
        {
            if self.model == Causal::Sra
                || live.writer.is_none()
                || words::contains(&awareness.0[self.stride as usize..], write)
            {
                awareness.insert(0, write);
            }
        }
    }

    /// Makes room for one more write.
    fn reserve(&mut self) {
        let stride = self.stride as usize;
        if self.writes.len() == 64 * stride {
            self.rows = self.rows.chunks(stride).flat_map(|set| set.iter().copied().chain([0])).collect();
            self.stride += 1;
        }
    }

    fn remove(&mut self, write: usize) {
        let (row, width) = (self.threads as usize + write, self.width());
        self.writes.remove(write);
        self.rows.drain(row * width..(row + 1) * width);
        for set in self.rows.chunks_mut(self.stride as usize) {
            words::remove_and_shift(set, write);
        }
    }
}

/// The machine for sra, lra or wra.
#[derive(Clone)]
pub struct Knowledge<'p> {
    program: &'p Program,
    model: Causal,
    /// For each location, whether anything but updates touches it.
    plain: Vec<bool>,
    eager: Vec<LocationId>,
}

impl<'p> Knowledge<'p> {
    /// The machine for a program.
    pub fn new(program: &'p Program, model: Causal) -> Self {
        let mut plain = vec![false; program.locations.len()];
        for (_, instruction) in program.instructions() {
            if let Op::Load { address, .. } | Op::Store { address, .. } | Op::Cas { address, .. } = instruction.op {
                plain[address.reach()].fill(true);
            }
        }
        Self { program, model, plain, eager: Vec::new() }
    }

    /// Lists the initial writes of these locations from the start, not only once they are written.
    #[must_use]
    pub fn with_initial_writes(self, locations: impl IntoIterator<Item = LocationId>) -> Self {
        Self { eager: locations.into_iter().collect(), ..self }
    }

    fn add_initial_write(&self, state: &mut KnowledgeState, location: LocationId) {
        let value = self.program.locations[location.index()].initial;
        state.reserve();
        state.writes.push(LiveWrite {
            location,
            value,
            writer: None,
            taken_by: None,
            latest: true,
            id: WriteId::INITIAL,
        });
        state.rows.resize(state.rows.len() + state.width(), 0);
    }

    /// Whether the machine keeps more of a location than its latest write.
    pub fn keeps_old_writes(&self, location: LocationId) -> bool {
        self.model != Causal::Sra || self.plain[location.index()]
    }

    fn step(
        &self,
        state: &KnowledgeState,
        thread: ThreadId,
        source: Option<usize>,
        written: Option<(LocationId, Value)>,
        id: WriteId,
    ) -> KnowledgeState {
        let mut next = state.clone();
        next.reserve();
        let mut awareness = next.awareness(thread);
        source.inspect(|&source| next.read(&mut awareness, source));
        if let Some((location, value)) = written {
            source.inspect(|&source| next.writes[source].taken_by = Some(thread));
            next.overwrite(&mut awareness, location);
            if self.model != Causal::Sra {
                awareness.insert(next.stride as usize, next.writes.len());
            }
            next.writes.iter_mut().for_each(|live| live.latest &= live.location != location);
            next.writes.push(LiveWrite { location, value, writer: Some(thread), taken_by: None, latest: true, id });
            next.rows.extend_from_slice(&awareness.0);
        }
        let width = next.width();
        next.rows[thread.index() * width..][..width].copy_from_slice(&awareness.0);
        self.forget(&mut next);
        next
    }

    fn forget(&self, state: &mut KnowledgeState) {
        for write in (0..state.writes.len()).rev() {
            let live = &state.writes[write];
            let is_dead = |thread| words::contains(state.row(thread), write);
            if !live.latest && (!self.keeps_old_writes(live.location) || (0..state.threads as usize).all(is_dead)) {
                state.remove(write);
            }
        }
    }
}

impl MemorySystem for Knowledge<'_> {
    type State = KnowledgeState;

    fn initial(&self) -> KnowledgeState {
        let threads = self.program.threads.len();
        let mut state = KnowledgeState {
            model: self.model,
            writes: Vec::new(),
            rows: Vec::new(),
            threads: threads as u32,
            stride: 1,
        };
        state.rows.resize(threads * state.width(), 0);
        self.eager.iter().for_each(|&location| self.add_initial_write(&mut state, location));
        state
    }

    fn access(
        &self,
        state: &KnowledgeState,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, KnowledgeState)>,
    ) {
        let access = access.fence_as_update(self.program.fence_location());
        let Some(location) = access.location() else { return out.push((Effect::NONE, state.clone())) };
        if state.writes.iter().all(|live| live.location != location) {
            let value = self.program.locations[location.index()].initial;
            let mut next = state.clone();
            if access.write(value).is_none() {
                return out.push((Effect::read(value, WriteId::INITIAL), next));
            }
            self.add_initial_write(&mut next, location);
            return self.access(&next, thread, access, id, out);
        }
        if !access.reads() {
            return out.push((Effect::NONE, self.step(state, thread, None, access.write(0), id)));
        }
        let awareness = state.awareness(thread);
        for (write, live) in state.writes.iter().enumerate().rev().filter(|(_, live)| live.location == location) {
            let written = access.write(live.value);
            let may_update = if self.model == Causal::Sra { live.latest } else { live.taken_by.is_none() };
            if !awareness.is_dead(write) && (written.is_none() || may_update) {
                out.push((Effect::read(live.value, live.id), self.step(state, thread, Some(write), written, id)));
            }
        }
    }

    fn latest(&self, state: &KnowledgeState, location: LocationId) -> Value {
        let last = state.writes.iter().rfind(|live| live.location == location);
        last.map_or(self.program.locations[location.index()].initial, |live| live.value)
    }

    fn key(&self, state: &KnowledgeState, _: &[ThreadId], key: &mut Key) -> Fidelity {
        // Without a modification order, it does not matter in which order threads wrote.
        let mut order: SmallVec<[usize; 32]> = (0..state.writes.len()).collect();
        order.sort_by_key(|&write| {
            (state.writes[write].location, state.writes[write].writer.filter(|_| self.model != Causal::Sra))
        });
        key.push_index(order.len());
        for live in order.iter().map(|&write| &state.writes[write]) {
            key.push_index(
                4 * live.location.index()
                    + 2 * usize::from(live.taken_by.is_some())
                    + usize::from(live.writer.is_some()),
            );
            key.push(live.value);
        }
        let threads = state.threads as usize;
        for row in (0..threads).chain(order.iter().map(|write| threads + write)) {
            for (set, writes) in state
                .row(row)
                .chunks(state.stride as usize)
                .flat_map(|set| order.chunks(64).map(move |writes| (set, writes)))
            {
                key.push_bits(writes.iter().fold(0, |bits, &write| bits << 1 | u64::from(words::contains(set, write))));
            }
        }
        Fidelity::Exact
    }
}
