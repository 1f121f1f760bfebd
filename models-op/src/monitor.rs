//! Decides robustness by a search under sc, after Lahav and Margalit (PLDI 2019).
//!
//! A smallest graph that a weak model allows and sc does not is an sc graph plus one access. That
//! access skips the latest write of its location, although the write comes before its thread in
//! `po ∪ rf ∪ mo ∪ fr`. So it is enough to follow sc runs, and track for each thread and location
//! whether the thread is *bound* to the latest write in that sense, and which *stale* writes the
//! weak model still lets it use. Both pass along the edges of the graph, so the same is tracked for
//! the latest write of each location, and for all of its accesses together.

use acquit_lang::{LocationId, Op, Order, Program, Thread, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, Label, MemorySystem, Sc, WriteId};
use smallvec::{SmallVec, smallvec};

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

/// The stale writes that can be used always form a suffix of the modification order. Each of these
/// levels describes a longer suffix than the one before, so the common part of two is the lower.
mod stale {
    pub(super) const NONE: u8 = 0;
    /// They can only be read, and all have the value of the last of them.
    pub(super) const ONE_VALUE: u8 = 1;
    /// They can only be read.
    pub(super) const READABLE: u8 = 2;
    /// A write can go straight after one of them.
    pub(super) const WRITABLE: u8 = 3;
}

/// A matrix with a column for each watched location.
#[derive(Clone, Debug)]
struct Matrix {
    cells: SmallVec<[u8; 128]>,
    width: usize,
}

impl Matrix {
    fn at(&mut self, row: usize, column: usize) -> &mut u8 {
        &mut self.cells[row * self.width + column]
    }

    fn row(&self, row: usize) -> &[u8] {
        &self.cells[row * self.width..][..self.width]
    }

    fn column(&mut self, column: usize) -> impl Iterator<Item = &mut u8> {
        self.cells.iter_mut().skip(column).step_by(self.width)
    }

    fn merge(&mut self, into: usize, from: usize, combine: impl Fn(u8, u8) -> u8) {
        let (cells, width) = (&mut self.cells[..], self.width);
        (0..width).for_each(|column| {
            cells[into * width + column] = combine(cells[into * width + column], cells[from * width + column])
        });
    }

    fn copy(&mut self, into: usize, from: usize) {
        self.merge(into, from, |_, new| new);
    }
}

/// A state of a [`Monitor`].
#[derive(Clone, Debug)]
pub struct MonitorState {
    memory: Vec<(Value, WriteId)>,
    bound: Matrix,
    stale: Matrix,
    /// For each watched location, the value before the latest, and who wrote the latest.
    previous: SmallVec<[(Value, Option<ThreadId>); 8]>,
}

/// How a program's text uses a location.
#[derive(Clone, Copy, Default)]
struct Use {
    user: Option<ThreadId>,
    writer: Option<ThreadId>,
    shared: bool,
    contended: bool,
    compared: bool,
    awaited: bool,
}

#[derive(Clone, Copy)]
struct Watched {
    column: usize,
    /// Whether the values of its stale writes can matter, as they do to a `cas`.
    compared: bool,
    /// Whether two threads write it.
    contended: bool,
}

/// Sequential consistency, with the bookkeeping for [`Monitor::can_deviate`].
pub struct Monitor<'p> {
    program: &'p Program,
    against: Against,
    /// For each location, unless it is never written or only one thread touches it.
    watched: Vec<Option<Watched>>,
    width: usize,
}

impl<'p> Monitor<'p> {
    /// The monitor for a program.
    pub fn new(program: &'p Program, against: Against) -> Self {
        Self::build(program, against, false)
    }

    /// A monitor that also follows the stale values of what one thread writes and loops load, so that
    /// [`Self::only_stale_value`] can tell them.
    pub fn with_stale_values(program: &'p Program, against: Against) -> Self {
        Self::build(program, against, true)
    }

    fn build(program: &'p Program, against: Against, spins: bool) -> Self {
        let mut uses = vec![Use::default(); program.locations.len()];
        let in_loops: Vec<_> = program.threads.iter().map(Thread::in_open_loop).collect();
        for (site, instruction) in program.instructions() {
            let reach = match instruction.op {
                Op::Fence(Order::SeqCst) if matches!(against, Against::Sra | Against::Ra) => uses.len() - 1..uses.len(),
                op => op.access().map_or(0..0, |(address, _)| address.reach()),
            };
            for cell in &mut uses[reach] {
                let is_load = matches!(instruction.op, Op::Load { .. });
                cell.shared |= *cell.user.get_or_insert(site.thread) != site.thread;
                cell.contended |= !is_load && *cell.writer.get_or_insert(site.thread) != site.thread;
                cell.compared |= matches!(instruction.op, Op::Cas { .. });
                cell.awaited |= spins && is_load && in_loops[site.thread.index()][site.pc.index()];
            }
        }
        let mut columns = 0..;
        let watched = uses.iter().map(|&Use { shared, writer, compared, contended, awaited, .. }| {
            let compared = compared || awaited && !contended;
            (shared && writer.is_some()).then(|| Watched { column: columns.next().unwrap_or(0), compared, contended })
        });
        Self { program, against, watched: watched.collect(), width: columns.start }
    }

    /// The rows of `stale` that each thread has. Under tso these are for its next load, for its
    /// next store, and for what its own stores have overwritten.
    fn thread_rows(&self) -> usize {
        if self.against == Against::Tso { 3 } else { 1 }
    }

    fn seen_by(&self, access: Access) -> Access {
        if matches!(self.against, Against::Sra | Against::Ra) {
            access.fence_as_update(self.program.fence_location())
        } else {
            access
        }
    }

    /// The column of an access's location, and how stale a write of it the thread can use.
    fn staleness(&self, state: &MonitorState, thread: ThreadId, access: Access) -> Option<(usize, u8)> {
        let (column, first) = (self.watched[access.location()?.index()]?.column, thread.index() * self.thread_rows());
        Some((column, state.stale.row(first)[column].min(state.stale.row(first + self.thread_rows() - 1)[column])))
    }

    /// The value of every stale write that an access could read, if they are known to share one.
    pub fn only_stale_value(&self, state: &MonitorState, thread: ThreadId, access: Access) -> Option<Value> {
        self.staleness(state, thread, access)
            .filter(|&(_, level)| level == stale::ONE_VALUE)
            .map(|(column, _)| state.previous[column].0)
    }

    /// Whether the weak model lets this access give a graph that sc does not allow.
    pub fn can_deviate(&self, state: &MonitorState, thread: ThreadId, access: Access) -> bool {
        let access = self.seen_by(access);
        let Some((column, level)) = self.staleness(state, thread, access) else { return false };
        state.bound.row(thread.index())[column] == 1
            && match access {
                Access::Load { .. } => level > stale::NONE,
                Access::Cas { expected, .. } if level == stale::ONE_VALUE => state.previous[column].0 != expected,
                Access::Cas { .. } => level > stale::NONE,
                _ => level == stale::WRITABLE,
            }
    }

    fn track_bonds(&self, bound: &mut Matrix, thread: usize, column: usize, writes: bool) {
        let latest = self.program.threads.len() + column;
        let accesses = latest + self.width;
        bound.merge(thread, if writes { accesses } else { latest }, u8::max);
        if writes {
            bound.column(column).for_each(|cell| *cell = 0);
            *bound.at(thread, column) = 1;
            bound.copy(latest, thread);
        }
        bound.merge(accesses, thread, u8::max);
    }

    /// Makes the latest write of a location, whose value is `old`, stale for everyone.
    fn age(
        &self,
        state: &mut MonitorState,
        Watched { column, compared, contended }: Watched,
        old: Value,
        by_update: bool,
    ) {
        let writable = contended && !by_update && matches!(self.against, Against::Ra | Against::StrongCoh);
        let same_value = state.previous[column].0 == old;
        for level in state.stale.column(column) {
            *level = match *level {
                _ if writable => stale::WRITABLE,
                stale::NONE if compared => stale::ONE_VALUE,
                stale::ONE_VALUE if same_value => stale::ONE_VALUE,
                level => level.max(stale::READABLE),
            };
        }
        state.previous[column].0 = if compared { old } else { 0 };
    }

    fn track(&self, state: &mut MonitorState, thread: ThreadId, label: Label, watched: Watched, old: Value) {
        let (column, reads, writes) = (watched.column, label.read().is_some(), label.written().is_some());
        self.track_bonds(&mut state.bound, thread.index(), column, writes);
        if writes {
            self.age(state, watched, old, reads);
        }
        let own = thread.index() * self.thread_rows();
        let latest = self.program.threads.len() * self.thread_rows() + column;
        let stale = &mut state.stale;
        match self.against {
            Against::Tso => {
                let (loads, stores, overwritten, accesses) = (own, own + 1, own + 2, latest + self.width);
                if writes {
                    stale.merge(stores, accesses, u8::min);
                    *stale.at(stores, column) = stale::NONE;
                    *stale.at(overwritten, column) = stale::NONE;
                    stale.copy(latest, stores);
                    stale.copy(accesses, stores);
                    state.previous[column].1 = Some(thread);
                    if reads {
                        stale.copy(loads, stores);
                    }
                } else if state.previous[column].1 != Some(thread) {
                    stale.merge(loads, latest, u8::min);
                }
                stale.merge(stores, loads, u8::min);
                stale.merge(accesses, loads, u8::min);
            }
            Against::StrongCoh => *stale.at(own, column) = stale::NONE,
            Against::Sra | Against::Ra => {
                if reads {
                    stale.merge(own, latest, u8::min);
                }
                if writes {
                    *stale.at(own, column) = stale::NONE;
                    stale.copy(latest, own);
                }
            }
        }
    }

    /// Forgets what cannot matter because no thread can use a write that stale.
    fn normalise(&self, state: &mut MonitorState) {
        let thread_rows = self.program.threads.len() * self.thread_rows();
        for column in 0..self.width {
            let most = state.stale.column(column).take(thread_rows).fold(stale::NONE, |most, level| most.max(*level));
            state.stale.column(column).for_each(|level| *level = most.min(*level));
            if most == stale::NONE {
                state.bound.column(column).for_each(|cell| *cell = 0);
                state.previous[column].0 = 0;
            }
        }
    }
}

impl MemorySystem for Monitor<'_> {
    type State = MonitorState;

    fn initial(&self) -> MonitorState {
        let (threads, width) = (self.program.threads.len(), self.width);
        let matrix = |rows| Matrix { cells: smallvec![0; rows * width], width };
        let location_rows = match self.against {
            Against::Tso => 2 * width,
            Against::Sra | Against::Ra => width,
            Against::StrongCoh => 0,
        };
        MonitorState {
            memory: Sc::new(self.program).initial(),
            bound: matrix(threads + 2 * width),
            stale: matrix(threads * self.thread_rows() + location_rows),
            previous: smallvec![(0, None); width],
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
        let access = self.seen_by(access);
        let (old, source) = access.location().map_or((0, WriteId::INITIAL), |location| state.memory[location.index()]);
        let (label, mut next) = (access.label(old), state.clone());
        if let Some((location, value)) = access.write(old) {
            next.memory[location.index()] = (value, id);
        }
        if self.against == Against::Tso && matches!(label, Label::Fence(Order::SeqCst) | Label::Update { .. }) {
            next.stale.copy(3 * thread.index(), 3 * thread.index() + 1);
        }
        if let Some(watched) = label.location().and_then(|location| self.watched[location.index()]) {
            self.track(&mut next, thread, label, watched, old);
        }
        self.normalise(&mut next);
        out.push((Effect::read(old, source), next));
    }

    fn latest(&self, state: &MonitorState, location: LocationId) -> Value {
        state.memory[location.index()].0
    }

    fn key(&self, state: &MonitorState, threads: &[ThreadId], key: &mut Key) -> Fidelity {
        Sc::new(self.program).key(&state.memory, threads, key);
        for &(value, writer) in &state.previous {
            key.push(value);
            key.push_index(
                threads.iter().position(|&thread| Some(thread) == writer).map_or(0, |position| position + 1),
            );
        }
        Fidelity::Exact
    }

    /// More bonds and staler writes only ever allow more deviations.
    fn extent(&self, state: &MonitorState, threads: &[ThreadId], set: &mut Vec<u64>) {
        let (mut word, mut used) = (0, 0);
        for (matrix, rows, bits) in [(&state.bound, 1, 1), (&state.stale, self.thread_rows(), 3)] {
            let own =
                threads.iter().map(|thread| &matrix.cells[thread.index() * rows * self.width..][..rows * self.width]);
            for cells in
                own.chain([&matrix.cells[threads.len() * rows * self.width..]]).flat_map(|cells| cells.chunks(16))
            {
                used += bits * cells.len();
                if used > 64 {
                    set.push(std::mem::take(&mut word));
                    used = bits * cells.len();
                }
                word = cells.iter().fold(word, |word, &level| word << bits | ((1 << level) - 1));
            }
        }
        set.push(word);
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn retire(&self, state: &mut MonitorState, thread: ThreadId) {
        let rows = self.thread_rows() * self.width;
        state.stale.cells[thread.index() * rows..][..rows].fill(stale::NONE);
        state.bound.cells[thread.index() * self.width..][..self.width].fill(0);
    }
}
