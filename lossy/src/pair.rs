//! The pair invariant: a finite over-approximation of the states that are reachable under sra.
//!
//! For each combination of local states and latest writes it keeps, for each thread, the kinds of
//! stale writes that it may read next, and for each write that it may read, the kinds that it may
//! read after that. These are all its option lists of length two, joined by union.
//!
//! A plain read of a `data` location takes the latest write. That is exact up to the first race,
//! and the invariant fails as soon as it holds one.

use acquit_lang::{LocationId, Order, ThreadId, Value};
use acquit_lts::{Budget, Closed, Label, Local, StateId, Stop, Threads};
use smallvec::SmallVec;

use crate::bad::contended_store;
use crate::bits;
use crate::pair_table::Table;
use crate::space::{Action, Fences, KindId, Space};

/// Where everything lies in an abstract state's matrix, whose rows are sets of kinds.
struct Layout {
    stride: usize,
    rows: usize,
    /// For each thread, its row of first reads. Its other rows follow.
    firsts: Vec<usize>,
    /// For each thread and kind, the row for a stale write of it, if the thread can read one.
    stale_rows: Vec<Vec<Option<usize>>>,
    /// For each thread and written location, the row for its latest write, if the thread reads that.
    latest_rows: Vec<Vec<Option<usize>>>,
    /// For each location, its position among the written ones.
    slots: Vec<usize>,
    /// For each written location, the set of its kinds if its stale writes matter.
    tracked: Vec<Option<Vec<u64>>>,
}

impl Layout {
    fn new(space: &Space<'_>) -> Self {
        let program = space.program();
        let written: Vec<_> = space.kinds.iter().filter(|kind| kind.initial).map(|kind| kind.location).collect();
        let mut slots = vec![usize::MAX; program.locations.len()];
        written.iter().enumerate().for_each(|(slot, location)| slots[location.index()] = slot);
        let stride = bits::words_for(space.kinds.len()).max(1);
        let mut layout = Self {
            stride,
            rows: 0,
            firsts: Vec::new(),
            stale_rows: Vec::new(),
            latest_rows: Vec::new(),
            slots,
            tracked: vec![None; written.len()],
        };
        for (thread, automaton) in program.thread_ids().zip(&space.closed.automata) {
            let mut rows = layout.rows..;
            layout.firsts.extend(rows.next());
            let (mut stale, mut latest) = (vec![None; space.kinds.len()], vec![None; written.len()]);
            let mut track = |location: LocationId| {
                let set = layout.tracked[layout.slots[location.index()]].get_or_insert_with(|| vec![0; stride]);
                space.kinds_at(location).for_each(|kind| bits::insert(set, kind));
            };
            space
                .locals(thread)
                .filter_map(|local| contended_store(space, thread, local))
                .filter(|&location| !space.kinds_at(location).is_empty())
                .for_each(&mut track);
            for &(label, _) in automaton.edges.iter().flatten().filter(|(label, _)| label.order() != Order::NonAtomic) {
                let (Action::Read(location, value) | Action::Update(location, value, _)) = space.action(label) else {
                    continue;
                };
                latest[layout.slots[location.index()]].get_or_insert_with(|| rows.next().unwrap_or(0));
                if matches!(label, Label::Read { .. }) {
                    track(location);
                    space
                        .kinds_of(location, value)
                        .for_each(|kind| _ = stale[kind].get_or_insert_with(|| rows.next().unwrap_or(0)));
                }
            }
            layout.rows = rows.start;
            layout.stale_rows.push(stale);
            layout.latest_rows.push(latest);
        }
        layout.firsts.push(layout.rows);
        layout
    }

    fn row<'m>(&self, matrix: &'m [u64], row: usize) -> &'m [u64] {
        &matrix[row * self.stride..][..self.stride]
    }

    fn row_mut<'m>(&self, matrix: &'m mut [u64], row: usize) -> &'m mut [u64] {
        &mut matrix[row * self.stride..][..self.stride]
    }

    fn copy_of(&self, matrix: &[u64], row: usize) -> SmallVec<[u64; 2]> {
        SmallVec::from_slice(self.row(matrix, row))
    }

    /// Leaves a thread only the kinds in `allowed`, now and later.
    fn restrict(&self, matrix: &mut [u64], thread: ThreadId, allowed: &[u64]) {
        let (first, end) = (self.firsts[thread.index()], self.firsts[thread.index() + 1]);
        let lost: SmallVec<[u64; 2]> =
            self.row(matrix, first).iter().zip(allowed).map(|(had, allowed)| had & !allowed).collect();
        if lost.iter().all(|&word| word == 0) {
            return;
        }
        (first..end).for_each(|row| bits::intersect(self.row_mut(matrix, row), allowed));
        bits::members(&lost)
            .filter_map(|kind| self.stale_rows[thread.index()][kind])
            .for_each(|row| self.row_mut(matrix, row).fill(0));
    }

    /// A write, whose location's latest write was of kind `old`.
    fn write(&self, matrix: &mut [u64], writer: ThreadId, slot: usize, old: KindId) {
        if let Some(of_location) = &self.tracked[slot] {
            for (thread, rows) in self.firsts.windows(2).enumerate() {
                // Nothing could rule out the latest write, so it follows every possible read.
                let first = self.copy_of(matrix, rows[0]);
                let stale = bits::members(&first).filter_map(|kind| self.stale_rows[thread][kind]);
                for row in stale.chain(self.latest_rows[thread].iter().flatten().copied()).chain([rows[0]]) {
                    bits::insert(self.row_mut(matrix, row), old);
                }
                if let (Some(row), Some(latest)) = (self.stale_rows[thread][old], self.latest_rows[thread][slot]) {
                    let after = self.copy_of(matrix, latest);
                    bits::unite(self.row_mut(matrix, row), &after);
                }
            }
            self.restrict(matrix, writer, &of_location.iter().map(|word| !word).collect::<SmallVec<[u64; 2]>>());
        }
        let writers = self.copy_of(matrix, self.firsts[writer.index()]);
        for (rows, &first) in self.latest_rows.iter().zip(&self.firsts) {
            if let Some(row) = rows[slot] {
                matrix.copy_within(first * self.stride..(first + 1) * self.stride, row * self.stride);
                bits::intersect(self.row_mut(matrix, row), &writers);
            }
        }
    }
}

/// What the pair invariant shows about a program under sra.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PairInvariant {
    /// Whether it rules out every violation. If not, the rest says nothing.
    pub safe: bool,
    /// Whether it rules out every write-write race on `shared` locations.
    pub write_race_free: bool,
    /// The number of its abstract states.
    pub states: usize,
}

impl PairInvariant {
    /// Computes the invariant, and calls `visit` with each combination of local states in it.
    ///
    /// # Errors
    ///
    /// If the budget ends.
    pub fn of(threads: &Threads<'_>, budget: &Budget, visit: impl FnMut(&[StateId])) -> Result<Self, Stop> {
        Self::within(&Space::new(Closed::new(threads, 8, budget)?, Fences::Updates), false, budget, visit)
    }

    /// With `split`, states are joined only if their threads have the same first reads, which is
    /// slower and more precise.
    pub(crate) fn within(
        space: &Space<'_>,
        split: bool,
        budget: &Budget,
        mut visit: impl FnMut(&[StateId]),
    ) -> Result<Self, Stop> {
        let (layout, threads) = (Layout::new(space), space.words.len());
        let mut meter = budget.meter("pair invariant", "states");
        let mut result = Self { safe: true, write_race_free: true, states: 0 };
        let firsts = layout.firsts[..threads]
            .iter()
            .filter(|_| split)
            .flat_map(|&row| row * layout.stride..(row + 1) * layout.stride);
        let mut table = Table::new(firsts.collect());
        // Where stale writes do not matter, nor does the writer of the latest.
        let latest_kind =
            |location: LocationId, value: Value, writer| match layout.tracked[layout.slots[location.index()]] {
                Some(_) => space.kind(location, value, writer).unwrap_or(0) as u32,
                None => space.kinds_of(location, value).start as u32,
            };
        let initials =
            space.kinds.iter().filter(|kind| kind.initial).map(|kind| latest_kind(kind.location, kind.value, None));
        let mut key: Vec<u32> = std::iter::repeat_n(0, threads).chain(initials).collect();
        let mut matrix = vec![0; layout.rows * layout.stride];
        let (mut next_key, mut next_matrix) = (key.clone(), matrix.clone());
        let mut admit = |table: &mut Table, key: &[u32], matrix: &[u64]| {
            if !table.join(key, matrix) {
                return true;
            }
            let states =
                space.closed.automata.iter().zip(key).map(|(automaton, &local)| automaton.states[local as Local]);
            let latest = |location: LocationId| match key.get(threads.saturating_add(layout.slots[location.index()])) {
                Some(&kind) => space.kinds[kind as usize].value,
                None => space.program().locations[location.index()].initial,
            };
            states.collect::<Option<SmallVec<[_; 8]>>>().is_some_and(|locals| {
                visit(&locals);
                space.closed.threads.violation(&locals, latest).is_none()
            })
        };
        result.safe = admit(&mut table, &key, &matrix);
        while result.safe && table.pop(&mut key, &mut matrix) {
            for (thread, automaton) in space.program().thread_ids().zip(&space.closed.automata) {
                meter.tick(table.len())?;
                let (local, first) = (key[thread.index()] as Local, layout.row(&matrix, layout.firsts[thread.index()]));
                if let Some(location) = contended_store(space, thread, local) {
                    result.write_race_free &= space.kinds_at(location).all(|kind| !bits::contains(first, kind));
                }
                for &(label, to) in &automaton.edges[local] {
                    let mut step = |row: Option<usize>, written: Option<(LocationId, Value)>| {
                        next_key.clone_from(&key);
                        next_matrix.copy_from_slice(&matrix);
                        next_key[thread.index()] = to as u32;
                        row.inspect(|&row| layout.restrict(&mut next_matrix, thread, layout.row(&matrix, row)));
                        if let Some((location, value)) = written {
                            let slot = layout.slots[location.index()];
                            let old = std::mem::replace(
                                &mut next_key[threads + slot],
                                latest_kind(location, value, Some(thread)),
                            );
                            layout.write(&mut next_matrix, thread, slot, old as KindId);
                        }
                        result.safe &= admit(&mut table, &next_key, &next_matrix);
                    };
                    let (location, read, written) = match space.action(label) {
                        Action::Silent | Action::Fence => {
                            step(None, None);
                            continue;
                        }
                        Action::Write(location, value) => {
                            step(None, Some((location, value)));
                            continue;
                        }
                        Action::Read(location, read) => (location, read, None),
                        Action::Update(location, read, value) => (location, read, Some((location, value))),
                    };
                    let (slot, atomic) = (layout.slots[location.index()], label.order() != Order::NonAtomic);
                    if space.kinds[key[threads + slot] as usize].value == read {
                        step(layout.latest_rows[thread.index()][slot].filter(|_| atomic), written);
                    }
                    for kind in space
                        .kinds_of(location, read)
                        .filter(|&kind| atomic && written.is_none() && bits::contains(first, kind))
                    {
                        step(layout.stale_rows[thread.index()][kind], None);
                    }
                }
            }
        }
        Ok(Self { states: table.len(), ..result })
    }
}
