//! What RC11's `psc` forbids.
//!
//! `psc` need not follow `po ∪ rf`, so the order of steps says nothing about it. These rules instead
//! follow edges that are *certain* to be in `psc`, and forbid only an access that would close a cycle
//! of them. That is sound in any order of steps, and an edge that they miss costs only precision.
//!
//! Each set here is a *floor*: it lacks the kinds of the writes that some earlier `seq_cst` event has
//! passed. There are two families, since an edge between fences can go by way of any `eco`, and an
//! edge from an access only by `mo` and `fr`.

use acquit_lang::Order;
use acquit_sets::Bits;

use crate::layout::{Cell, Slot};
use crate::summary::Views;

/// Of a location's two floors, the first is for reads of its latest write, and the second, for its
/// next write.
const AFTER_LATEST: Slot = 0;
const AFTER_ALL: Slot = 1;

/// Of a thread's three floors for accesses, this is that of its next `seq_cst` event,
const NEXT_EVENT: Slot = 0;
/// this is what its next fence adds to that,
const NEXT_FENCE: Slot = 1;
/// and this is that of its last fence.
const LAST_FENCE: Slot = 2;

/// An atomic access.
#[derive(Clone, Copy)]
pub(crate) struct Event<'a> {
    pub(crate) thread: usize,
    pub(crate) cell: &'a Cell,
    pub(crate) order: Order,
    pub(crate) writes: bool,
    /// The kind of the write that it takes or follows, unless that is the latest.
    pub(crate) stale: Option<usize>,
}

/// SC-ACCESS: the floor below which a thread's `seq_cst` access cannot go.
#[inline]
pub(crate) fn access_floor<const W: usize>(floors: Option<Slot>, sets: &[Bits<W>]) -> Bits<W> {
    floors.map_or(Bits::ALL, |first| sets[first + NEXT_EVENT])
}

impl<const W: usize> Views<'_, W> {
    /// The floor of the fences that happen before a view.
    fn fenced(&self, view: Slot) -> Slot {
        view + self.layout.views
    }

    /// The floor of the fences that come before a view by `hb;eco;hb`, and so before its next fence.
    fn pending(&self, view: Slot) -> Slot {
        view + 2 * self.layout.views
    }

    fn raise(&mut self, slot: Slot, floor: Bits<W>) {
        self.sets[slot] &= floor;
    }

    /// Makes a view respect a floor. That is no happens-before, so its marks stay.
    fn respect(&mut self, view: Slot, floor: Bits<W>) {
        self.restrict(view, floor | !self.kinds);
    }

    /// SC-FENCE: the thread respects what the `seq_cst` events before the fence have passed.
    pub(crate) fn seq_cst_fence(&mut self, thread: usize) {
        let mut floor = Bits::ALL;
        if let Some(first) = self.layout.threads[thread].access_floors {
            floor = self.sets[first + NEXT_EVENT] & self.sets[first + NEXT_FENCE];
            self.sets[first..first + 3].fill(floor);
        }
        if self.layout.has_fence_order {
            floor &= self.sets[self.pending(thread)];
        }
        for view in self.layout.own_views(thread) {
            self.respect(view, floor);
            if self.layout.has_fence_order {
                self.raise(self.fenced(view), self.sets[thread]);
            }
        }
    }

    /// FENCE-EDGES: follows `[Fsc] ; hb ; eco ; hb ; [Fsc]` through an access.
    pub(crate) fn fence_edges(&mut self, Event { thread, cell, writes, stale, .. }: Event<'_>) {
        let Some(first) = cell.fence_floors else { return };
        let own = self.sets[self.fenced(thread)];
        self.raise(first + AFTER_ALL, own);
        let Some(kind) = stale else {
            if writes {
                self.sets[first + AFTER_LATEST] = self.sets[first + AFTER_ALL];
            }
            for view in self.layout.own_views(thread) {
                self.raise(self.pending(view), self.sets[first + AFTER_LATEST]);
            }
            return;
        };
        // The access comes before every write that it skips, and so before whatever has passed its source.
        self.raise(first + AFTER_LATEST, own);
        for view in 0..self.layout.views {
            if !self.sets[self.fenced(view)].contains(kind) {
                self.raise(self.fenced(view), own);
                self.respect(view, own);
            }
            if !(self.sets[view] & self.sets[self.pending(view)]).contains(kind) {
                self.raise(self.pending(view), own);
            }
        }
        let layout = self.layout;
        self.raise_those_past(
            kind,
            own,
            layout.cells.iter().filter_map(|cell| cell.fence_floors).flat_map(|first| first..first + 2),
        );
    }

    /// ACCESS-EDGES: follows `po`, `mo`, `fr` and `rf` between `seq_cst` accesses, and between those
    /// and the fences of the same threads. It is called before the access's own write is added.
    pub(crate) fn access_edges(&mut self, Event { thread, cell, order, writes, stale }: Event<'_>) {
        let (Some(first), Some(own)) = (cell.access_floors, self.layout.threads[thread].access_floors) else { return };
        let is_seq_cst = order == Order::SeqCst;
        if stale.is_none() && writes {
            self.raise(own + if is_seq_cst { NEXT_EVENT } else { NEXT_FENCE }, self.sets[first + AFTER_ALL]);
        } else if stale.is_none() && is_seq_cst {
            self.raise(own + NEXT_EVENT, self.sets[first + AFTER_LATEST]);
        }
        // An edge of `mo` or `fr` from the access starts at the access itself, or at a fence before it.
        let floor = self.sets[own + if is_seq_cst { NEXT_EVENT } else { LAST_FENCE }];
        self.raise(first + AFTER_ALL, floor);
        let Some(kind) = stale else { return };
        let layout = self.layout;
        for (other, floors) in
            layout.threads.iter().enumerate().filter_map(|(other, holder)| Some((other, holder.access_floors?)))
        {
            if !self.sets[floors + LAST_FENCE].contains(kind) {
                layout.own_views(other).for_each(|view| self.respect(view, floor));
            }
            self.raise_those_past(kind, floor, floors..floors + 3);
        }
        self.raise_those_past(
            kind,
            floor,
            layout.cells.iter().filter_map(|cell| cell.access_floors).flat_map(|first| first..first + 2),
        );
    }

    /// SC-WRITE: notes a write that has been added, and that has passed all but `later` of its location.
    pub(crate) fn wrote(&mut self, Event { thread, cell, order, stale, .. }: Event<'_>, later: Bits<W>) {
        let (Some(first), Some(own)) = (cell.access_floors, self.layout.threads[thread].access_floors) else { return };
        self.raise(own + NEXT_FENCE, later);
        if order == Order::SeqCst {
            self.raise(own + NEXT_EVENT, later);
            self.raise(first + AFTER_ALL, self.sets[own + NEXT_EVENT]);
        }
        if stale.is_none() {
            self.sets[first + AFTER_LATEST] =
                if order == Order::SeqCst { self.sets[own + NEXT_EVENT] } else { Bits::ALL };
        }
    }

    fn raise_those_past(&mut self, kind: usize, floor: Bits<W>, slots: impl Iterator<Item = Slot>) {
        for slot in slots {
            if !self.sets[slot].contains(kind) {
                self.raise(slot, floor);
            }
        }
    }
}
