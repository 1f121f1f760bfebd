//! Stops a thread that has come round a spin loop, so that a program which only waits has finitely
//! many graphs.
//!
//! [`Pause::closes_round`](acquit_lts::Pause::closes_round) defines a failed round, and names the two
//! cases in which it cannot be left out. In all others, taking it out of a consistent graph leaves
//! one with the same final state and violations. The search reaches that graph when the round's reads
//! take, or are revisited by, other writes.

use acquit_lts::Label;

use super::events::{Local, Worker};
use super::partial::{Id, Kind, Node};
use super::results::Goal;

impl Worker<'_> {
    /// If node `last`, which leaves its thread in state `local`, ends more failed rounds in a row than
    /// the search needs: the index of the node after which the latest of them began.
    pub(super) fn spin_start(&self, last: Id, local: &Local) -> Option<u32> {
        let (thread, plan) = (self.graph[last].thread, self.plan);
        let registers = self.registers_of(thread, local);
        let mut rounds_needed = if let Goal::Run { spins, .. } = plan.goal { spins } else { 0 };
        let (mut rounds, mut latest_start) = (0, None);
        for id in self.graph.back_from(last) {
            let node = &self.graph[id];
            if !self.can_be_left_out(node) {
                return None;
            }
            if node.kind == Kind::UpdateWrite {
                // No round begins between the two halves of an update.
                continue;
            }
            // Exception 1. Where reading need not synchronise, what a thread does after a failed round
            // can let another thread race with any access of that round, atomic or not. One round is
            // enough, because a race has only one access of this thread.
            if node.kind.is_reader() && plan.keeps_racy_rounds && plan.cells[node.location.index()].can_race {
                rounds_needed = 1;
            }
            let before = self.after(thread, node.previous);
            if local.pause.closes_round(registers, &before.pause, self.registers_of(thread, before)) {
                let start = *latest_start.get_or_insert(node.index - 1);
                rounds += 1;
                if rounds > rounds_needed {
                    return Some(start);
                }
            }
        }
        None
    }

    /// Whether no other thread needs a node.
    #[inline]
    fn can_be_left_out(&self, node: &Node) -> bool {
        let &Node { kind, location, order, value, previous, .. } = node;
        match kind {
            Kind::Initial | Kind::Write => false,
            Kind::UpdateWrite => {
                debug_assert_eq!(self.graph[previous].kind, Kind::UpdateRead);
                // Exception 2. With a modification order, its readers can read its source instead.
                let is_replaceable =
                    self.plan.model.has_modification_order() || location == self.plan.program.fence_location();
                is_replaceable
                    && Label::Update { location, read: self.graph[previous].value, written: value, order }.is_idle()
            }
            Kind::Read | Kind::UpdateRead | Kind::BlindRead | Kind::Fence | Kind::Choice { .. } => true,
        }
    }
}
