//! The vector clocks of a node.
//!
//! A clock gives, for each thread, the index of its last node that comes before. Each node has one
//! for the causal order `(po ∪ rf)⁺`, which decides what a revisit keeps, and straight after it one
//! for happens-before, which decides coherence and races. Where the two orders are the same,
//! `hb_offset` is 0 and one clock serves as both.
//!
//! Under C11's orders the second clock is `hb` of [`axioms`](crate::axioms), a node at a time:
//!
//! ```text
//! rs = [W] ; (sb & loc)? ; [W & RLX] ; (rf ; [RMW])*        C++20 drops `[W] ; (sb & loc)?`
//! sw = [REL] ; ([F] ; sb)? ; rs ; rf ; [R & RLX] ; (sb ; [F])? ; [ACQ]
//! ```
//!
//! The new node is the `[ACQ]` at the right end, and `sw` is walked backwards from there.

use acquit_lang::Order;

use super::events::{Local, Worker};
use super::partial::{Id, Kind, NONE, Node};
use crate::Synchronisation;
use crate::axioms::ReleaseSequences;

/// Raises `length` entries from `into` on to those from `from` on, which lie lower on the stack.
#[inline]
fn join(clocks: &mut [u32], into: usize, from: usize, length: usize) {
    let (older, newer) = clocks.split_at_mut(into);
    for (own, &other) in newer[..length].iter_mut().zip(&older[from..from + length]) {
        *own = other.max(*own);
    }
}

impl Worker<'_> {
    /// What comes before a state in `po ∪ rf`.
    #[inline]
    pub(super) fn causal(&self, local: &Local) -> &[u32] {
        &self.clocks[local.clock as usize..][..self.threads()]
    }

    /// What happens before a state.
    #[inline]
    pub(super) fn hb(&self, local: &Local) -> &[u32] {
        &self.clocks[local.clock as usize + self.plan.hb_offset..][..self.threads()]
    }

    /// Pushes the clocks of a node, whose thread had those at `before`, and says where they are.
    #[inline]
    pub(super) fn tick(&mut self, id: Id, before: usize, leader: Id) -> u32 {
        let (node, threads, hb_offset) = (self.graph[id], self.threads(), self.plan.hb_offset);
        let (causal, hb) = (self.clocks.len(), self.clocks.len() + hb_offset);

        // po
        self.clocks.extend_from_within(before..before + hb_offset + threads);
        // The order of symmetric threads is causal, so that no revisit undoes it, but is not `hb`.
        if leader != NONE {
            debug_assert!(hb_offset > 0, "symmetry reduction needs two clocks");
            let from = self.local_of(leader).clock as usize;
            join(&mut self.clocks, causal, from, threads);
        }
        // rf. Every clock has the initial writes already.
        if node.kind.is_reader() && self.graph[node.earlier].kind != Kind::Initial {
            let from = self.local_of(node.earlier).clock as usize;
            let synchronises = self.plan.synchronisation == Synchronisation::Always;
            join(&mut self.clocks, causal, from, if synchronises { hb_offset + threads } else { threads });
        }
        // sw
        if let Synchronisation::ByOrders(sequences) = self.plan.synchronisation
            && node.order.acquires()
        {
            debug_assert!(hb_offset > 0, "memory orders need two clocks");
            if node.kind == Kind::Fence {
                self.acquire_by_fence(hb, node.previous, sequences);
            } else {
                self.acquire_by_read(hb, id, sequences);
            }
        }

        self.clocks[causal + node.thread.index()] = node.index;
        self.clocks[hb + node.thread.index()] = node.index;
        causal as u32
    }

    /// `sb ; [F]`: a fence acquires through node `id` and all before it in its thread.
    fn acquire_by_fence(&mut self, hb: usize, mut id: Id, sequences: ReleaseSequences) {
        while id != NONE {
            let Node { kind, order, previous, .. } = self.graph[id];
            if kind == Kind::Fence && order.acquires() {
                // That fence has dealt with the rest.
                return;
            }
            self.acquire_by_read(hb, id, sequences);
            id = previous;
        }
    }

    /// `(rf ; [RMW])* ; rf ; [R & RLX]`: if node `id` is an atomic read, joins into the clock at `hb`
    /// the head of each release sequence that contains its source.
    fn acquire_by_read(&mut self, hb: usize, id: Id, sequences: ReleaseSequences) {
        let read = self.graph[id];
        if !read.kind.is_reader() || !read.order.is_at_least(Order::Relaxed) {
            return;
        }
        let mut write = read.earlier;
        loop {
            if let Some(head) = self.release_head(write, sequences) {
                let (from, threads) = (self.local_of(head).clock as usize + self.plan.hb_offset, self.threads());
                join(&mut self.clocks, hb, from, threads);
            }
            // An update that acquires and releases has the earlier heads in its own clock.
            let Node { kind, order, earlier, .. } = self.graph[write];
            if kind != Kind::UpdateWrite || (order.acquires() && order.releases()) {
                return;
            }
            // By atomicity, the write before an update is its source.
            write = earlier;
        }
    }

    /// `[REL] ; ([F] ; sb)? ; [W] ; (sb & loc)? ; [W & RLX]`: the last release of a write's own thread
    /// whose sequence contains it. The clock of that one covers those of all earlier ones.
    #[inline]
    fn release_head(&self, write: Id, sequences: ReleaseSequences) -> Option<Id> {
        let Node { order, location, .. } = self.graph[write];
        if !order.is_at_least(Order::Relaxed) {
            return None;
        }
        self.graph.back_from(write).find(|&id| {
            let node = &self.graph[id];
            let is_carried_on = sequences == ReleaseSequences::C11 && node.kind.writes() && node.location == location;
            node.order.releases() && (id == write || node.kind == Kind::Fence || is_carried_on)
        })
    }
}
