//! Lowers what random runs come to, then what lies near that, and then what searches have come to.

use std::time::{Duration, Instant};

use acquit_llvm::Symbol;
use acquit_lts::{Budget, Dice};

use super::record::{Break, Record};
use super::runs::simulate;
use super::speculation::Speculation;
use crate::error::Error;
use crate::eval;
use crate::ids::ThreadNumber;
use crate::residual::{NodeId, Outcome, Step};
use crate::world::World;

/// One speculation adds this many nodes at most, and as many again as there are.
const SPECULATED_NODES: usize = 6000;
/// After a search that came to a cut-off, speculation may take this share of the time that was lost.
const SPECULATED_SHARE: u32 = 16;

pub(crate) struct Explorer {
    entry: Symbol,
    dice: Dice,
    record: Record,
    is_started: bool,
    /// The loose ends that a search has come to.
    reached: Vec<(ThreadNumber, NodeId)>,
    /// The size at which speculation ends.
    most_nodes: usize,
}

impl Explorer {
    pub(crate) fn new(entry: Symbol) -> Self {
        let (dice, record) = (Dice::default(), Record::default());
        Self { entry, dice, record, is_started: false, reached: Vec::new(), most_nodes: 0 }
    }

    /// How often a guess has been wrong, so that lowering started again.
    pub(crate) fn restarts(&self) -> usize {
        self.record.restarts
    }

    /// Notes that a search has come to a loose end, or to a dispatch with a value that it has no case for.
    pub(crate) fn note_arrival(&mut self, world: &mut World, thread: ThreadNumber, node: NodeId, value: Outcome) {
        let strand = world.residual.strand(thread);
        let node = strand.case(node, value).unwrap_or(node);
        let (point, Step::Waiting(waiting)) = (strand.node(node).point, &strand.node(node).step) else { return };
        let outcome = waiting.outcome;
        if waiting.is_costly {
            self.record.wanted.insert((thread, point, outcome));
        }
        if let Some(outcome) = outcome {
            self.record.note_way(world, thread, node, outcome);
        }
        self.reached.push((thread, node));
    }

    /// Lowers until the guesses hold for all that has been lowered. The more time the last search
    /// has `lost`, the more is lowered that the next one may need.
    pub(crate) fn explore(&mut self, world: &mut World, lost: Duration, budget: &Budget) -> Result<(), Error> {
        loop {
            match self.attempt(world, lost / SPECULATED_SHARE, budget) {
                Ok(()) => return Ok(()),
                Err(Break::Void) => (self.is_started, self.record.restarts) = (false, self.record.restarts + 1),
                Err(Break::Failed(error)) => {
                    self.is_started = false;
                    return Err(error);
                }
            }
        }
    }

    fn attempt(&mut self, world: &mut World, spare_time: Duration, budget: &Budget) -> Result<(), Break> {
        if !self.is_started {
            self.reached.clear();
            self.record.tallies.values_mut().for_each(|tally| tally.count = 0);
            eval::start(world, self.entry)?;
            simulate(world, &mut self.record, &mut self.dice, budget)?;
            self.is_started = true;
        }
        let start = Instant::now();
        loop {
            // The threads in which a search has come further than speculation are looked at first.
            let (reached, size) = (std::mem::take(&mut self.reached), world.residual.size());
            let is_behind = |thread: &ThreadNumber| reached.iter().any(|(other, _)| other == thread);
            let threads: Vec<_> =
                world.residual.threads().filter(|thread| reached.is_empty() || is_behind(thread)).collect();
            self.most_nodes = self.most_nodes.max(2 * size + SPECULATED_NODES);
            Speculation::new(world, &mut self.record).run(&reached, &threads, self.most_nodes, budget)?;
            if start.elapsed() >= spare_time || reached.is_empty() && world.residual.size() == size {
                return Ok(());
            }
        }
    }
}
