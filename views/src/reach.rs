//! Which latest writes reach each thread, along the edges of `po ∪ rf ∪ mo ∪ fr` that point forward
//! in the order of steps.
//!
//! Every execution graph has an order of steps in which a thread skips the latest write of a
//! location only if that write reaches the access (the rule NEEDLESS). Any other stale access could
//! have been run earlier, and leaving those out removes most false alarms. This is the bookkeeping of
//! Lahav and Margalit's robustness monitor (PLDI 2019), carried on past the first stale access.
//!
//! A row is a set of columns, each standing for the latest write of one location. There is a row
//! for each thread, and these for each location.

use crate::layout::{Cell, Layout};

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
    let Some((word, bit)) = cell.column.map(bit) else { return false };
    let has = |row: usize| rows[row * layout.reach_stride() + word] & bit != 0;
    has(thread) || earlier_stale(cell, writes).is_some_and(has)
}

/// The rows of a summary that is being changed.
pub(crate) struct Reach<'a> {
    pub(crate) rows: &'a mut [u16],
    pub(crate) stride: usize,
}

impl Reach<'_> {
    #[inline]
    fn add(&mut self, into: usize, from: usize) {
        for word in 0..self.stride {
            self.rows[into * self.stride + word] |= self.rows[from * self.stride + word];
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
                self.rows.iter_mut().skip(word).step_by(self.stride).for_each(|row| *row &= !bit);
                self.rows[thread * self.stride + word] |= bit;
            }
            self.add(first + LATEST, thread);
        }
        self.add(first + ACCESSES, thread);
    }

    /// The same for a stale access. Its edges to the writes that it skips point backward, and are
    /// not followed.
    pub(crate) fn stale(&mut self, thread: usize, cell: &Cell, writes: bool) {
        let Some(first) = cell.reach else { return };
        // What reaches the write that it takes, or those that it follows, reaches these rows too.
        self.add(thread, first + if writes { ACCESSES } else { LATEST });
        if let Some(row) = earlier_stale(cell, writes) {
            self.add(thread, row);
            self.add(first + STALE_ACCESSES, thread);
        }
        if writes {
            self.add(first + LATE_WRITES, thread);
        }
        self.add(first + ACCESSES, thread);
    }

    /// FORGET: keeps only the columns in `wanted`, and nothing for a thread that has halted.
    #[inline]
    pub(crate) fn normalise(&mut self, wanted: &[u16], mut halted: u64) {
        if let [wanted] = wanted {
            self.rows.iter_mut().for_each(|row| *row &= wanted);
        } else {
            self.rows.iter_mut().zip(wanted.iter().cycle()).for_each(|(row, wanted)| *row &= wanted);
        }
        while halted != 0 {
            self.rows[halted.trailing_zeros() as usize * self.stride..][..self.stride].fill(0);
            halted &= halted - 1;
        }
    }
}

/// Adds a column to a row.
#[inline]
pub(crate) fn insert(row: &mut [u16], column: usize) {
    let (word, bit) = bit(column);
    row[word] |= bit;
}
