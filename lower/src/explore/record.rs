//! What runs and searches have shown about where the code goes. It outlasts a restart.

use std::collections::BTreeSet;

use acquit_llvm::Symbol;
use ahash::{AHashMap, AHashSet};

use crate::error::Error;
use crate::ids::{Point, ThreadNumber};
use crate::residual::{NodeId, Outcome};
use crate::world::World;

/// Why exploring does not go on.
pub(super) enum Break {
    /// A guess has changed.
    Void,
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Break {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// The segments that start at one point of one thread.
#[derive(Default)]
pub(super) struct Tally {
    /// How many there are since the last start.
    pub(super) count: u32,
    /// How many speculation may bring them to.
    pub(super) allowed: u32,
}

#[derive(Default)]
pub(super) struct Record {
    /// The ways that runs have taken, at each instruction in whatever context.
    taken: AHashMap<(Symbol, u32), BTreeSet<Outcome>>,
    /// The ways that a search has come to, and that change guesses.
    pub(super) wanted: AHashSet<(ThreadNumber, Point, Option<Outcome>)>,
    pub(super) tallies: AHashMap<(ThreadNumber, Point), Tally>,
    pub(super) restarts: usize,
}

fn site(world: &World, point: Point) -> (Symbol, u32) {
    (world.code.context(point.context).routine.symbol, point.at)
}

impl Record {
    /// Notes that the branch or dispatch at a node has had an outcome.
    pub(super) fn note_way(&mut self, world: &World, thread: ThreadNumber, node: NodeId, outcome: Outcome) {
        let point = world.residual.strands[thread.index()].node(node).point;
        self.taken.entry(site(world, point)).or_default().insert(outcome);
    }

    /// The outcomes that the instruction at a point has had.
    pub(super) fn ways(&self, world: &World, point: Point) -> impl Iterator<Item = Outcome> + use<'_> {
        self.taken.get(&site(world, point)).into_iter().flatten().copied()
    }

    pub(super) fn tally(&mut self, world: &World, thread: ThreadNumber, node: NodeId) -> &mut Tally {
        self.tallies.entry((thread, world.residual.strands[thread.index()].node(node).point)).or_default()
    }
}
