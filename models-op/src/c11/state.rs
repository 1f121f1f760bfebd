//! The states of the C11 machine.

use std::rc::Rc;

use acquit_lang::{LocationId, Order, ThreadId, Value};
use acquit_lts::{Fidelity, Key, Label, WriteId};
use smallvec::SmallVec;

use super::clock::{Clock, Epoch};

/// A write that some thread can still read.
#[derive(Clone, Debug)]
pub(super) struct Message {
    pub(super) value: Value,
    pub(super) id: WriteId,
    /// Whether a write can still go straight after it, because no update has.
    pub(super) open: bool,
    /// What an acquiring reader is ordered after.
    pub(super) released: Clock,
    /// The event that wrote it, unless it is initial.
    pub(super) written: Option<(ThreadId, Epoch)>,
    /// For each entry of [`Clock::respected`], the first event that wrote or read it.
    pub(super) touched: SmallVec<[Epoch; 5]>,
}

pub(super) const NEVER: Epoch = Epoch::MAX;

/// A thread's last access of one kind to a location.
#[derive(Clone, Copy, Debug)]
pub(super) struct LastAccess {
    pub(super) thread: ThreadId,
    pub(super) writes: bool,
    pub(super) plain: bool,
    pub(super) epoch: Epoch,
}

impl LastAccess {
    pub(super) fn new(thread: ThreadId, label: Label, epoch: Epoch) -> Self {
        Self { thread, writes: label.written().is_some(), plain: label.order() == Order::NonAtomic, epoch }
    }

    pub(super) fn kind(self) -> (ThreadId, bool, bool) {
        (self.thread, self.writes, self.plain)
    }

    pub(super) fn happens_before(self, clock: &Clock) -> bool {
        self.epoch <= clock.happens_before()[self.thread.index()]
    }
}

/// One location.
#[derive(Clone, Debug)]
pub(super) struct Cell {
    /// In modification order. There is always one.
    pub(super) messages: Vec<Message>,
    /// The accesses that a later one could race with, sorted by kind.
    pub(super) accesses: Vec<LastAccess>,
}

impl Cell {
    /// The last message that a clock must respect. Coherence forbids reading an earlier one, and
    /// writing before it.
    pub(super) fn floor(&self, clock: &Clock) -> usize {
        let is_respected = |message: &Message| {
            message.touched.iter().zip(clock.respected()).any(|(touched, respected)| touched <= respected)
        };
        self.messages.iter().rposition(is_respected).unwrap_or(0)
    }

    /// The last message whose write happens before a clock.
    fn last_written(&self, clock: &Clock) -> usize {
        let is_known = |message: &Message| {
            message.written.is_some_and(|(thread, epoch)| epoch <= clock.happens_before()[thread.index()])
        };
        self.messages.iter().rposition(is_known).unwrap_or(0)
    }

    /// The floor of a `seq_cst` access. Going below it would put the access before an earlier
    /// `seq_cst` write in `psc`, or before a fence that a write happens before.
    pub(super) fn seq_cst_floor(&self, fences: &Clock) -> usize {
        let is_seq_cst = |message: &Message| message.touched.last() != Some(&NEVER);
        self.messages.iter().rposition(is_seq_cst).unwrap_or(0).max(self.last_written(fences))
    }
}

/// One thread's clocks.
#[derive(Clone, Debug)]
pub(super) struct Clocks {
    pub(super) current: Clock,
    /// What `current` becomes at an acquire fence.
    pub(super) acquire: Clock,
    /// What `current` was at the last release fence.
    pub(super) release: Clock,
    /// What it was at the last release write of each location, sorted by location.
    pub(super) heads: Vec<(LocationId, Clock)>,
}

/// A state of [`C11`](crate::C11). Clones share what they have not changed.
#[derive(Clone, Debug)]
pub struct C11State {
    pub(super) cells: Vec<Rc<Cell>>,
    /// `None` for a thread that has halted.
    pub(super) threads: Vec<Option<Rc<Clocks>>>,
    /// The join of the clocks of all `seq_cst` fences so far, and the count of `seq_cst` writes.
    pub(super) seq_cst: Clock,
    pub(super) race: Option<[ThreadId; 2]>,
}

impl C11State {
    /// Drops the messages of a location that every thread has passed, and the accesses that happen
    /// before every thread.
    pub(super) fn forget(&mut self, location: usize) {
        let (cell, clocks) = (&mut self.cells[location], || self.threads.iter().flatten().map(|own| &own.current));
        let first = clocks().map(|clock| cell.floor(clock)).min().unwrap_or(cell.messages.len() - 1);
        let can_race = |access: &LastAccess| !clocks().all(|clock| access.happens_before(clock));
        if first > 0 || !cell.accesses.iter().all(can_race) {
            let cell = Rc::make_mut(cell);
            cell.messages.drain(..first);
            cell.accesses.retain(can_race);
        }
    }

    /// Writes out all that decides the future: not the clocks, which grow for ever, but what each
    /// of them has passed. Of each location only the last `horizon` messages count.
    pub(super) fn write_key(&self, horizon: usize, mixes_seq_cst: bool, key: &mut Key) -> Fidelity {
        let hidden = |cell: &Cell| cell.messages.len().saturating_sub(horizon);
        let unsettled: SmallVec<[&Cell; 16]> = self
            .cells
            .iter()
            .map(|cell| &**cell)
            .filter(|cell| cell.messages.len() > 1 || !cell.accesses.is_empty())
            .collect();
        let push_clock = |clock: &Clock, key: &mut Key| {
            for cell in &unsettled {
                key.push_index(cell.floor(clock).saturating_sub(hidden(cell)));
                if mixes_seq_cst {
                    key.push_index(cell.last_written(clock).saturating_sub(hidden(cell)));
                }
                for accesses in cell.accesses.chunks(64) {
                    key.push_bits(
                        accesses.iter().fold(0, |bits, access| bits << 1 | u64::from(access.happens_before(clock))),
                    );
                }
            }
        };
        for cell in &self.cells {
            key.push_index(cell.messages.len() - hidden(cell));
            key.push_index(cell.accesses.len());
            for access in &cell.accesses {
                key.push_index(4 * access.thread.index() + 2 * usize::from(access.writes) + usize::from(access.plain));
            }
        }
        for cell in &self.cells {
            key.push_index(cell.seq_cst_floor(&self.seq_cst).saturating_sub(hidden(cell)));
            for message in &cell.messages[hidden(cell)..] {
                key.push(message.value);
                key.push_index(usize::from(message.open));
                push_clock(&message.released, key);
            }
        }
        for own in self.threads.iter().flatten() {
            for clock in [&own.current, &own.acquire, &own.release] {
                push_clock(clock, key);
            }
            key.push_index(own.heads.len());
            for (location, head) in &own.heads {
                key.push_index(location.index());
                push_clock(head, key);
            }
        }
        push_clock(&self.seq_cst, key);
        key.push_index(usize::from(self.race.is_some()));
        if unsettled.iter().all(|cell| hidden(cell) == 0) { Fidelity::Exact } else { Fidelity::Coarse }
    }
}
