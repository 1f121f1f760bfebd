//! The matrix of an abstract state, and what a read and a write do to it.
//!
//! Each row is a set of kinds of stale writes. A thread has these rows:
//!
//! | Row | The kinds that it may read ... |
//! |---|---|
//! | `first` | next |
//! | `after_stale(k)` | after it has read a stale write of kind `k` |
//! | `after_latest(x)` | after it has read the latest write of `x` |
//!
//! Reading only ever loses options, so every row is a subset of its thread's `first`, and
//! `after_stale(k)` is empty unless `first` has `k`. The rules keep both facts.

use std::ops::Range;

use acquit_lang::{LocationId, Order, ThreadId};
use acquit_lts::Label;
use acquit_sets::words;
use smallvec::SmallVec;

use crate::bad::contended_store;
use crate::space::{Action, KindId, Space};

/// A row of the matrix.
#[derive(Clone, Copy)]
pub(super) struct Row(usize);

/// A copy of a row.
type Kinds = SmallVec<[u64; 2]>;

/// The rows of one thread. It has none for a read that it never makes.
struct ThreadRows {
    /// All of them, from `first` on.
    all: Range<usize>,
    /// By kind.
    after_stale: Vec<Option<Row>>,
    /// By position in [`Layout::written`].
    after_latest: Vec<Option<Row>>,
}

impl ThreadRows {
    fn first(&self) -> Row {
        Row(self.all.start)
    }
}

/// Where everything lies in a matrix.
pub(super) struct Layout {
    /// The words in a row.
    stride: usize,
    threads: Vec<ThreadRows>,
    /// The locations that some thread writes.
    pub(super) written: Vec<LocationId>,
    /// For each location, its position in `written`.
    slots: Vec<Option<u32>>,
    /// For each written location whose stale writes matter, the kinds of all other locations.
    other_kinds: Vec<Option<Kinds>>,
}

impl Layout {
    pub(super) fn new(space: &Space<'_>) -> Self {
        let written: Vec<_> = space.kinds.iter().filter(|kind| kind.initial).map(|kind| kind.location).collect();
        let mut slots = vec![None; space.program().locations.len()];
        for (slot, location) in (0..).zip(&written) {
            slots[location.index()] = Some(slot);
        }
        let stride = words::needed(space.kinds.len()).max(1);
        let mut layout = Self { stride, threads: Vec::new(), other_kinds: vec![None; written.len()], written, slots };
        for thread in space.program().thread_ids() {
            layout.add_thread(space, thread);
        }
        layout
    }

    fn add_thread(&mut self, space: &Space<'_>, thread: ThreadId) {
        let first = self.rows();
        let mut all = first..first + 1;
        let mut new_row = || {
            all.end += 1;
            Row(all.end - 1)
        };
        let (mut after_stale, mut after_latest) = (vec![None; space.kinds.len()], vec![None; self.written.len()]);
        // Stale writes matter to a store, which they put in a write-write race, and to an atomic load.
        for local in space.locals(thread) {
            if let Some(location) = contended_store(space, thread, local) {
                self.track(space, location);
            }
        }
        for &(label, _) in space.closed.automata[thread.index()].edges.iter().flatten() {
            let (Action::Read(location, value) | Action::Update(location, value, _)) = space.action(label) else {
                continue;
            };
            if label.order() == Order::NonAtomic {
                continue;
            }
            after_latest[self.slot(location)].get_or_insert_with(&mut new_row);
            if matches!(label, Label::Read { .. }) {
                self.track(space, location);
                for kind in space.kinds_of(location, value) {
                    after_stale[kind].get_or_insert_with(&mut new_row);
                }
            }
        }
        self.threads.push(ThreadRows { all, after_stale, after_latest });
    }

    fn track(&mut self, space: &Space<'_>, location: LocationId) {
        let slot = self.slot(location);
        self.other_kinds[slot].get_or_insert_with(|| {
            let mut others = Kinds::from_vec(words::all_below(space.kinds.len()));
            space.kinds_at(location).for_each(|kind| words::remove(&mut others, kind));
            others
        });
    }

    fn rows(&self) -> usize {
        self.threads.last().map_or(0, |last| last.all.end)
    }

    /// The matrix in which no write is stale.
    pub(super) fn empty(&self) -> Vec<u64> {
        vec![0; self.rows() * self.stride]
    }

    /// The position of a location in [`Self::written`], if it has one.
    #[inline]
    pub(super) fn find_slot(&self, location: LocationId) -> Option<usize> {
        self.slots[location.index()].map(|slot| slot as usize)
    }

    #[inline]
    pub(super) fn slot(&self, location: LocationId) -> usize {
        self.find_slot(location).expect("an action names only locations that are written")
    }

    /// Whether the stale writes of a written location matter.
    pub(super) fn is_tracked(&self, slot: usize) -> bool {
        self.other_kinds[slot].is_some()
    }

    /// The positions of the words of all `first` rows.
    pub(super) fn words_of_firsts(&self) -> Vec<usize> {
        self.threads.iter().flat_map(|rows| self.span(rows.first())).collect()
    }

    #[inline]
    fn span(&self, Row(row): Row) -> Range<usize> {
        row * self.stride..(row + 1) * self.stride
    }

    /// Whether a thread may read a stale write of a kind next.
    #[inline]
    pub(super) fn may_read(&self, matrix: &[u64], thread: ThreadId, kind: KindId) -> bool {
        words::contains(&matrix[self.span(self.threads[thread.index()].first())], kind)
    }

    pub(super) fn after_stale(&self, thread: ThreadId, kind: KindId) -> Row {
        self.threads[thread.index()].after_stale[kind].expect("each kind that a thread loads has a row")
    }

    pub(super) fn after_latest(&self, thread: ThreadId, slot: usize) -> Row {
        self.threads[thread.index()].after_latest[slot].expect("each location that a thread reads has a row")
    }

    /// READ: the reader keeps only what may follow the write that it has read.
    pub(super) fn read(&self, matrix: &mut [u64], reader: ThreadId, after: Row) {
        let allowed = Kinds::from_slice(&matrix[self.span(after)]);
        self.restrict(matrix, reader, &allowed);
    }

    /// WRITE, to a location whose latest write was of kind `old`.
    pub(super) fn write(&self, matrix: &mut [u64], writer: ThreadId, slot: usize, old: KindId) {
        if let Some(other_kinds) = &self.other_kinds[slot] {
            // 1. The old latest write becomes stale.
            for rows in &self.threads {
                self.make_stale(matrix, rows, slot, old);
            }
            // 2. Under sra a write goes last, so its writer has overwritten all others of its location.
            self.restrict(matrix, writer, other_kinds);
        }
        // 3. Whoever reads the new write can go on only as both it and the writer could.
        let writers = Kinds::from_slice(&matrix[self.span(self.threads[writer.index()].first())]);
        for rows in &self.threads {
            if let Some(row) = rows.after_latest[slot] {
                matrix.copy_within(self.span(rows.first()), self.span(row).start);
                words::intersect(&mut matrix[self.span(row)], &writers);
            }
        }
        debug_assert!(self.is_well_formed(matrix));
    }

    /// Gives one thread the kind `old`, of what was until now the latest write of a location.
    fn make_stale(&self, matrix: &mut [u64], rows: &ThreadRows, slot: usize, old: KindId) {
        // Nothing could rule out the latest write, so it may follow every read that is possible.
        let first = Kinds::from_slice(&matrix[self.span(rows.first())]);
        words::insert(&mut matrix[self.span(rows.first())], old);
        for kind in words::members(&first) {
            if let Some(row) = rows.after_stale[kind] {
                words::insert(&mut matrix[self.span(row)], old);
            }
        }
        for &row in rows.after_latest.iter().flatten() {
            words::insert(&mut matrix[self.span(row)], old);
        }
        // What could follow it still can. Other writes of its kind share the row, hence the union.
        if let (Some(stale), Some(latest)) = (rows.after_stale[old], rows.after_latest[slot]) {
            let following = Kinds::from_slice(&matrix[self.span(latest)]);
            words::unite(&mut matrix[self.span(stale)], &following);
        }
    }

    /// Leaves a thread only the kinds in `allowed`, now and later.
    fn restrict(&self, matrix: &mut [u64], thread: ThreadId, allowed: &[u64]) {
        let rows = &self.threads[thread.index()];
        let mut lost = Kinds::from_slice(&matrix[self.span(rows.first())]);
        words::subtract(&mut lost, allowed);
        if words::is_empty(&lost) {
            // The other rows lie within `first`, so they lose nothing either.
            return;
        }
        for row in rows.all.clone() {
            words::intersect(&mut matrix[self.span(Row(row))], allowed);
        }
        for kind in words::members(&lost) {
            if let Some(row) = rows.after_stale[kind] {
                matrix[self.span(row)].fill(0);
            }
        }
    }

    /// Whether the two facts hold that are stated at the top.
    fn is_well_formed(&self, matrix: &[u64]) -> bool {
        self.threads.iter().all(|rows| {
            let first = &matrix[self.span(rows.first())];
            let is_in_use = |row: Option<Row>| row.is_some_and(|row| !words::is_empty(&matrix[self.span(row)]));
            rows.all.clone().all(|row| words::is_subset(&matrix[self.span(Row(row))], first))
                && rows
                    .after_stale
                    .iter()
                    .enumerate()
                    .all(|(kind, &row)| words::contains(first, kind) || !is_in_use(row))
        })
    }
}
