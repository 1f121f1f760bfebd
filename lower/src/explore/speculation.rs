//! Lowers loose ends that no run has come to, starting with those behind the fewest ways that none has taken.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use acquit_lts::Budget;

use super::record::{Break, Record};
use crate::eval::{self, Expansion, Mode};
use crate::ids::ThreadNumber;
use crate::residual::{NodeId, Step};
use crate::world::World;

/// It starts this many segments at one point of the code at most, or as many as start there already.
/// Otherwise it would unroll for ever a loop that no run goes round often.
const SEGMENTS: u32 = 6;
/// It takes this many ways that no run has been seen to take, one after another.
const COLD_WAYS: u32 = 6;
/// The segments after a cut-off that a search has come to, which may change guesses too.
const TRUSTED_SEGMENTS: u32 = 12;

/// A loose end, in the order in which they are taken.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    cold_ways: u32,
    node: NodeId,
    thread: ThreadNumber,
    /// How many more segments may change guesses.
    trust: u32,
}

pub(super) struct Speculation<'a> {
    world: &'a mut World,
    record: &'a mut Record,
    queue: BinaryHeap<Reverse<Candidate>>,
}

impl<'a> Speculation<'a> {
    pub(super) fn new(world: &'a mut World, record: &'a mut Record) -> Self {
        Self { world, record, queue: BinaryHeap::new() }
    }

    /// Lowers the loose ends that a search has `reached`, and then others of some `threads`, until the
    /// residual program has `most_nodes`.
    pub(super) fn run(
        mut self,
        reached: &[(ThreadNumber, NodeId)],
        threads: &[ThreadNumber],
        most_nodes: usize,
        budget: &Budget,
    ) -> Result<(), Break> {
        for (_, tally) in self.record.tallies.iter_mut().filter(|((thread, _), _)| threads.contains(thread)) {
            tally.allowed = tally.allowed.max(tally.count + tally.count.max(SEGMENTS));
        }
        for &(thread, node) in reached {
            self.follow(Candidate { cold_ways: 0, node, thread, trust: 0 })?;
        }
        for &thread in threads {
            self.enqueue(&Candidate { cold_ways: 0, node: NodeId(0), thread, trust: 0 }, 0);
        }
        while let Some(Reverse(candidate)) = self.queue.pop().filter(|_| self.world.residual.size() < most_nodes) {
            budget.check()?;
            let tally = self.record.tally(self.world, candidate.thread, candidate.node);
            // What is void is followed only as far as it may change more guesses.
            let is_of_use = !self.world.residual.is_void || candidate.trust > 0;
            if is_of_use && tally.count < tally.allowed.max(SEGMENTS) {
                self.follow(candidate)?;
            }
        }
        if self.world.residual.is_void { Err(Break::Void) } else { Ok(()) }
    }

    fn follow(&mut self, mut from: Candidate) -> Result<(), Break> {
        let strand = self.world.residual.strand(from.thread);
        let (size, node) = (strand.nodes.len(), strand.node(from.node));
        let (point, Step::Waiting(waiting)) = (node.point, &node.step) else { return Ok(()) };
        if self.record.wanted.contains(&(from.thread, point, waiting.outcome)) {
            from.trust = TRUSTED_SEGMENTS;
        } else if waiting.is_costly {
            return Ok(());
        }
        let mode = match from.trust {
            TRUSTED_SEGMENTS => Mode::Reached,
            1.. => Mode::Likely,
            0 => Mode::Speculative,
        };
        match eval::expand(self.world, from.thread, from.node, mode)? {
            Expansion::Void => return Err(Break::Void),
            Expansion::Deferred => {}
            Expansion::Done => {
                self.record.tallies.entry((from.thread, point)).or_default().count += 1;
                self.add_cases(from.thread, from.node);
                self.enqueue(&Candidate { trust: from.trust.saturating_sub(1), ..from }, size);
            }
        }
        Ok(())
    }

    /// Gives a dispatch a case for each value that its instruction has had anywhere.
    fn add_cases(&mut self, thread: ThreadNumber, node: NodeId) {
        let dispatch = self.world.residual.strand(thread).node(node);
        if let (point, Step::Dispatch { term, .. }) = (dispatch.point, &dispatch.step) {
            let is_pointer = term.size() == 0;
            for value in self.record.ways(self.world, point).filter(|&value| value > 1 || !is_pointer) {
                self.world.residual.strand(thread).case(node, value);
            }
        }
    }

    /// Queues the loose ends among a thread's nodes from position `first` on.
    fn enqueue(&mut self, from: &Candidate, first: usize) {
        let mut position = first;
        while position < self.world.residual.strand(from.thread).nodes.len() {
            let id = NodeId(position as u32);
            self.add_cases(from.thread, id);
            let node = self.world.residual.strands[from.thread.index()].node(id);
            if let Step::Waiting(waiting) = &node.step {
                let is_taken = |outcome| self.record.ways(self.world, node.point).any(|way| way == outcome);
                let cold_ways = from.cold_ways + u32::from(!waiting.outcome.is_none_or(is_taken));
                if cold_ways <= COLD_WAYS {
                    self.queue.push(Reverse(Candidate { cold_ways, node: id, ..*from }));
                }
            }
            position += 1;
        }
    }
}
