//! Lowers what random runs come to, then what lies near that, and then what searches have come to.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use acquit_llvm::Symbol;
use acquit_lts::{Budget, Dice};
use ahash::{AHashMap, AHashSet};

use super::simulation::{Event, Simulation};
use crate::error::Error;
use crate::eval::{self, Expansion, Mode};
use crate::ids::{Point, ThreadNumber};
use crate::residual::{NodeId, Outcome, Step};
use crate::world::World;

/// The steps of one random run, beside those that lower something.
const RUN_STEPS: usize = 6000;
/// Random runs end once this many in a row have lowered nothing.
const QUIET_RUNS: usize = 12;
/// They also end after this many runs that kept their guesses.
const MOST_RUNS: usize = 400;
/// Speculation adds this many nodes at most, and as many again as there are.
const SPECULATED_NODES: usize = 6000;
/// It takes this many ways that no run has been seen to take, one after another.
const COLD_WAYS: u32 = 6;
/// The segments after a cut-off that a search has come to, which may change guesses too.
const TRUSTED_SEGMENTS: u32 = 12;

/// Why exploring does not go on.
enum Break {
    Void,
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Break {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// A loose end, in the order in which speculation takes them.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    cold_ways: u32,
    node: NodeId,
    thread: ThreadNumber,
    trust: u32,
}

pub(crate) struct Explorer {
    entry: Symbol,
    dice: Dice,
    is_started: bool,
    /// The ways that runs have taken, at each instruction in whatever context.
    taken: AHashMap<(Symbol, u32), BTreeSet<Outcome>>,
    /// The ways that a search has come to, and that change guesses. They outlast a restart.
    wanted: AHashSet<(ThreadNumber, Point, Option<Outcome>)>,
    /// The loose ends that a search has come to.
    reached: Vec<(ThreadNumber, NodeId)>,
    pub(crate) restarts: usize,
}

fn site(world: &World, point: Point) -> (Symbol, u32) {
    (world.code.context(point.context).routine.symbol, point.at)
}

impl Explorer {
    pub(crate) fn new(entry: Symbol) -> Self {
        let (taken, wanted) = (AHashMap::new(), AHashSet::new());
        Self { entry, dice: Dice::default(), is_started: false, taken, wanted, reached: Vec::new(), restarts: 0 }
    }

    /// Notes that a search has come to a loose end, or to a dispatch with a value that it has no case for.
    pub(crate) fn note_arrival(&mut self, world: &mut World, thread: ThreadNumber, node: NodeId, value: Outcome) {
        let strand = world.residual.strand(thread);
        let node = strand.case(node, value).unwrap_or(node);
        let (point, Step::Waiting(waiting)) = (strand.node(node).point, &strand.node(node).step) else { return };
        let outcome = waiting.outcome;
        if waiting.is_costly {
            self.wanted.insert((thread, point, outcome));
        }
        self.taken.entry(site(world, point)).or_default().extend(outcome);
        self.reached.push((thread, node));
    }

    /// Lowers until the guesses hold for all that has been lowered.
    pub(crate) fn explore(&mut self, world: &mut World, budget: &Budget) -> Result<(), Error> {
        loop {
            match self.attempt(world, budget) {
                Ok(()) => return Ok(()),
                Err(Break::Void) => (self.is_started, self.restarts) = (false, self.restarts + 1),
                Err(Break::Failed(error)) => {
                    self.is_started = false;
                    return Err(error);
                }
            }
        }
    }

    fn attempt(&mut self, world: &mut World, budget: &Budget) -> Result<(), Break> {
        if !self.is_started {
            self.reached.clear();
            eval::start(world, self.entry)?;
            self.simulate(world, budget)?;
            self.is_started = true;
        }
        self.speculate(world, budget)
    }

    fn simulate(&mut self, world: &mut World, budget: &Budget) -> Result<(), Break> {
        let mut quiet = 0;
        for _ in 0..MOST_RUNS {
            let size = world.residual.size();
            self.run(world, budget)?;
            quiet = if world.residual.size() == size { quiet + 1 } else { 0 };
            if quiet == QUIET_RUNS {
                break;
            }
        }
        Ok(())
    }

    /// One random run. A thread goes on for a burst of accesses, whose length each run draws anew.
    fn run(&mut self, world: &mut World, budget: &Budget) -> Result<(), Break> {
        let (mut simulation, burst) = (Simulation::default(), [2, 3, 6, 16, 64][self.dice.roll(5)]);
        let patience = [8, 8, 8, 300][self.dice.roll(4)];
        let mut steps = 0;
        while steps < RUN_STEPS {
            let threads = simulation.runnable(&world.residual);
            let Some(&thread) = threads.get(self.dice.roll(threads.len())) else { break };
            let (mut accesses, mut idle) = (1 + self.dice.roll(burst), 0);
            while accesses > 0 && steps < RUN_STEPS {
                steps += 1;
                match simulation.step(&mut world.residual, thread, &mut self.dice) {
                    Event::Moved => {}
                    Event::Stopped => break,
                    // Now and then a thread is left to spin, so that it comes to what it does after that.
                    Event::Accessed { changed: false } if idle < patience && burst > 6 => idle += 1,
                    Event::Accessed { .. } => accesses -= 1,
                    Event::Took(node, outcome) => {
                        let point = world.residual.strand(thread).node(node).point;
                        self.taken.entry(site(world, point)).or_default().insert(outcome);
                    }
                    Event::Loose(node) => {
                        budget.check()?;
                        if eval::expand(world, thread, node, Mode::Reached)? == Expansion::Void {
                            return Err(Break::Void);
                        }
                        // A thread that only computes must not keep the others from their turn.
                        if world.residual.strand(thread).has_yielded(node) {
                            break;
                        }
                        steps -= 1;
                    }
                }
            }
        }
        Ok(())
    }

    /// Lowers loose ends that no run has come to, starting with those behind the fewest ways that none has taken.
    fn speculate(&mut self, world: &mut World, budget: &Budget) -> Result<(), Break> {
        let most = 2 * world.residual.size() + SPECULATED_NODES;
        let mut queue = BinaryHeap::new();
        for (thread, node) in std::mem::take(&mut self.reached) {
            self.follow(world, Candidate { cold_ways: 0, node, thread, trust: 0 }, &mut queue)?;
        }
        for thread in world.residual.threads().collect::<Vec<_>>() {
            self.enqueue(world, &Candidate { cold_ways: 0, node: NodeId(0), thread, trust: 0 }, 0, &mut queue);
        }
        while let Some(Reverse(candidate)) = queue.pop().filter(|_| world.residual.size() < most) {
            budget.check()?;
            self.follow(world, candidate, &mut queue)?;
        }
        Ok(())
    }

    fn follow(
        &self,
        world: &mut World,
        mut from: Candidate,
        queue: &mut BinaryHeap<Reverse<Candidate>>,
    ) -> Result<(), Break> {
        let strand = world.residual.strand(from.thread);
        let (size, node) = (strand.nodes.len(), strand.node(from.node));
        let Step::Waiting(waiting) = &node.step else { return Ok(()) };
        if self.wanted.contains(&(from.thread, node.point, waiting.outcome)) {
            from.trust = TRUSTED_SEGMENTS;
        } else if waiting.is_costly {
            return Ok(());
        }
        let mode = if from.trust > 0 { Mode::Reached } else { Mode::Speculative };
        match eval::expand(world, from.thread, from.node, mode)? {
            Expansion::Void => return Err(Break::Void),
            Expansion::Deferred => {}
            Expansion::Done => {
                self.add_cases(world, from.thread, from.node);
                self.enqueue(world, &Candidate { trust: from.trust.saturating_sub(1), ..from }, size, queue);
            }
        }
        Ok(())
    }

    /// Gives a dispatch a case for each value that its instruction has had anywhere.
    fn add_cases(&self, world: &mut World, thread: ThreadNumber, node: NodeId) {
        let dispatch = world.residual.strand(thread).node(node);
        if let (point, Step::Dispatch { term, .. }) = (dispatch.point, &dispatch.step) {
            let is_pointer = term.size() == 0;
            for &value in
                self.taken.get(&site(world, point)).into_iter().flatten().filter(|&&value| value > 1 || !is_pointer)
            {
                world.residual.strand(thread).case(node, value);
            }
        }
    }

    /// Queues the loose ends among a thread's nodes from position `first` on.
    fn enqueue(&self, world: &mut World, from: &Candidate, first: usize, queue: &mut BinaryHeap<Reverse<Candidate>>) {
        let mut position = first;
        while position < world.residual.strand(from.thread).nodes.len() {
            let id = NodeId(position as u32);
            self.add_cases(world, from.thread, id);
            let node = world.residual.strands[from.thread.index()].node(id);
            if let Step::Waiting(waiting) = &node.step {
                let is_taken =
                    |outcome| self.taken.get(&site(world, node.point)).is_some_and(|ways| ways.contains(&outcome));
                let cold_ways = from.cold_ways + u32::from(!waiting.outcome.is_none_or(is_taken));
                if cold_ways <= COLD_WAYS {
                    queue.push(Reverse(Candidate { cold_ways, node: id, ..*from }));
                }
            }
            position += 1;
        }
    }
}
