//! Which latest writes reach each thread, along the edges of `po ∪ rf ∪ mo ∪ fr` that point forward
//! in the order of steps.
//!
//! Every execution graph has an order of steps in which a thread skips the latest write of a
//! location only if that write reaches the access (the rule NEEDLESS). Any other stale access could
//! have been run earlier, and leaving those out removes most false alarms. This is the bookkeeping of
//! Lahav and Margalit's robustness monitor (PLDI 2019), carried on past the first stale access.
//!
//! Where reads are late the same is done without `fr`, so that it says nothing about loads, and only
//! keeps writes from being late needlessly.
//!
//! A row is a set of columns, each standing for the latest write of one location. There is a row
//! for each thread, and these for each location.
//!
//! A join of two summaries can take a column from one and a stale write from the other, and so allow
//! a stale access that neither does. PAIRS prevents most of that. Each view then has a *plane* of all
//! the rows, with only those columns of which that view, in the same state, still has a stale write.

use crate::Schedule;
use crate::layout::{Cell, Layout, Slot, ThreadSet};

/// What reaches its latest write.
const LATEST: usize = 0;
/// What reaches any of its accesses.
const ACCESSES: usize = 1;
/// What reaches its late writes, if it can have any.
const LATE_WRITES: usize = 2;
/// What reaches its late writes and its stale reads, likewise.
const STALE_ACCESSES: usize = 3;

fn bit(column: usize) -> (usize, u16) {
    (column / 16, 1 << (column % 16))
}

/// The row of the stale accesses from which an edge can lead into a stale access.
fn earlier_stale(cell: &Cell, writes: bool) -> Option<usize> {
    cell.reach.filter(|_| cell.has_late_writes).map(|first| first + if writes { STALE_ACCESSES } else { LATE_WRITES })
}

/// NEEDLESS: whether the latest write of a location can reach a stale access of it. The access's own
/// location leads to it from earlier writes and their readers, and the latest write reaches those
/// only if they were stale themselves.
#[inline]
pub(crate) fn may_skip(layout: &Layout, rows: &[u16], thread: usize, cell: &Cell, writes: bool) -> bool {
    let Some((word, bit)) = cell.column.map(bit) else { return true };
    if layout.schedule == Schedule::LateReads && !writes {
        return true;
    }
    let has = |row: usize| rows[layout.reach_row(row, thread) + word] & bit != 0;
    has(thread) || earlier_stale(cell, writes).is_some_and(has)
}

/// The rows of a summary that is being changed.
pub(crate) struct Reach<'a> {
    layout: &'a Layout,
    words: &'a mut [u16],
}

impl<'a> Reach<'a> {
    #[inline]
    pub(crate) fn new(layout: &'a Layout, words: &'a mut [u16]) -> Self {
        Self { layout, words }
    }

    /// Whether an edge that is followed leads from an access to the writes that come after it.
    #[inline]
    fn leads_on(&self, writes: bool) -> bool {
        writes || self.layout.schedule == Schedule::EarlyReads
    }

    /// The position of the first word of each plane.
    #[inline]
    fn planes(&self) -> impl Iterator<Item = usize> + use<> {
        let size = self.layout.reach_plane();
        (0..if self.layout.has_pairs { self.layout.views } else { 1 }).map(move |plane| plane * size)
    }

    #[inline]
    fn add(&mut self, into: usize, from: usize) {
        let stride = self.layout.reach_stride;
        for word in 0..stride {
            for plane in self.planes() {
                self.words[plane + into * stride + word] |= self.words[plane + from * stride + word];
            }
        }
    }

    /// Follows the edges into and out of an access that takes the latest write, or goes after it.
    #[inline]
    pub(crate) fn fresh(&mut self, thread: usize, cell: &Cell, writes: bool) {
        let Some(first) = cell.reach else { return };
        self.add(thread, first + if writes { ACCESSES } else { LATEST });
        if writes {
            if let Some((word, bit)) = cell.column.map(bit) {
                // The new write reaches nothing yet but its own thread.
                let stride = self.layout.reach_stride;
                self.words.iter_mut().skip(word).step_by(stride).for_each(|row| *row &= !bit);
                for plane in self.planes() {
                    self.words[plane + thread * stride + word] |= bit;
                }
            }
            self.add(first + LATEST, thread);
        }
        if self.leads_on(writes) {
            self.add(first + ACCESSES, thread);
        }
    }

    /// The same for a stale access. Its edges to the writes that it skips point backward, and are
    /// not followed.
    pub(crate) fn stale(&mut self, thread: usize, cell: &Cell, writes: bool) {
        let Some(first) = cell.reach else { return };
        // What reaches the write that it takes, or those that it follows, reaches these rows too.
        self.add(thread, first + if writes { ACCESSES } else { LATEST });
        if let Some(row) = earlier_stale(cell, writes) {
            self.add(thread, row);
        }
        if writes {
            self.add(first + LATE_WRITES, thread);
        }
        if self.leads_on(writes) {
            self.add(first + ACCESSES, thread);
            if cell.has_late_writes {
                self.add(first + STALE_ACCESSES, thread);
            }
        }
    }

    /// The planes of two views, if views have planes and these are not the same.
    #[inline]
    fn planes_of(&mut self, view: Slot, other: Slot) -> Option<[&mut [u16]; 2]> {
        let size = self.layout.has_pairs.then(|| self.layout.reach_plane())?;
        self.words.get_disjoint_mut([view, other].map(|view| view * size..(view + 1) * size)).ok()
    }

    /// PAIRS: the join of two views has a stale write only where both have.
    #[inline]
    pub(crate) fn join_views(&mut self, view: Slot, other: Slot) {
        if let Some([own, theirs]) = self.planes_of(view, other) {
            own.iter_mut().zip(theirs).for_each(|(own, theirs)| *own &= *theirs);
        }
    }

    #[inline]
    pub(crate) fn copy_view(&mut self, view: Slot, other: Slot) {
        if let Some([own, theirs]) = self.planes_of(view, other) {
            own.copy_from_slice(theirs);
        }
    }

    /// PAIRS: a view that passes nothing has every stale write that a thread has.
    #[inline]
    pub(crate) fn clear_view(&mut self, view: Slot) {
        for thread in 0..self.layout.threads.len() {
            if let Some([own, theirs]) = self.planes_of(view, thread) {
                own.iter_mut().zip(theirs).for_each(|(own, theirs)| *own |= *theirs);
            }
        }
    }

    /// FORGET: keeps only the columns in `wanted` in one plane.
    #[inline]
    pub(crate) fn keep(&mut self, plane: usize, wanted: &[u16]) {
        let size = self.layout.reach_plane();
        let words = self.words[plane * size..][..size].iter_mut();
        if let [wanted] = wanted {
            words.for_each(|word| *word &= wanted);
        } else {
            words.zip(wanted.iter().cycle()).for_each(|(word, wanted)| *word &= wanted);
        }
    }

    /// FORGET: nothing is kept for a thread that has halted.
    #[inline]
    pub(crate) fn normalise(&mut self, mut halted: ThreadSet) {
        let stride = self.layout.reach_stride;
        while halted != 0 {
            for plane in self.planes() {
                self.words[plane + halted.trailing_zeros() as usize * stride..][..stride].fill(0);
            }
            halted &= halted - 1;
        }
    }
}
