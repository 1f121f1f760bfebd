//! Breadth-first search of a program on a memory system.

use std::collections::{BTreeSet, VecDeque};

use acquit_lang::{ThreadId, Value};

use crate::visited::{Node, Visited};
use crate::{
    Budget, Complete, Composition, Fidelity, Key, MemorySystem, Meter, Move, Reductions, Run, State, Stop, Threads,
};

/// A state, and a shortest run to it.
pub type Reached<M> = (Run, State<M>);
/// A node, its state, and whether that was wanted.
type Expanded<M> = (Node, State<M>, bool);

/// Visits each state once, nearest first.
pub struct Search<'t, 'p, M: MemorySystem> {
    /// What is searched.
    pub system: Composition<'t, 'p, M>,
    visited: Visited,
    /// For each node, the one that it was found from, and which successor of that it is.
    parents: Vec<(Node, u32)>,
    frontier: VecDeque<State<M::State>>,
    expanded: Node,
    /// The transitions of the state that was last expanded.
    pub(crate) edges: Vec<(Move, Node)>,
    successors: Vec<(Move, State<M::State>)>,
    key: Key,
    extent: Vec<u64>,
    order: Vec<ThreadId>,
    /// Each set of twins with more than one member.
    twins: Vec<Vec<ThreadId>>,
    fidelity: Fidelity,
    depth: u32,
    /// Whether no state is left to expand.
    ended: bool,
}

impl<'t, 'p, M: MemorySystem> Search<'t, 'p, M> {
    /// Prepares a search.
    pub fn new(threads: &'t mut Threads<'p>, memory: M, reductions: Reductions) -> Self {
        let order: Vec<_> = threads.program().thread_ids().collect();
        let mut twins = vec![Vec::new(); order.len()];
        order.iter().for_each(|&thread| twins[threads.interpreter().twin(thread).index()].push(thread));
        twins.retain(|class| class.len() > 1 && reductions.symmetry && memory.is_symmetric());
        Self {
            system: Composition::new(threads, memory, reductions),
            visited: Visited::default(),
            parents: Vec::new(),
            frontier: VecDeque::new(),
            expanded: 0,
            edges: Vec::new(),
            successors: Vec::new(),
            key: Key::default(),
            extent: Vec::new(),
            order,
            twins,
            fidelity: Fidelity::Exact,
            depth: 0,
            ended: false,
        }
    }

    /// The number of states found so far.
    pub fn states(&self) -> usize {
        self.parents.len()
    }

    /// Whether some threads are twins, whose order the search ignores.
    pub fn uses_symmetry(&self) -> bool {
        !self.twins.is_empty()
    }

    /// Whether every key so far was exact, so that a search that has ended has seen everything.
    pub fn is_exact(&self) -> bool {
        self.fidelity == Fidelity::Exact
    }

    /// The evidence that the search has seen every state, which a proof needs.
    ///
    /// # Errors
    ///
    /// If it has not ended, has taken different states for one, was asked for races and may have missed
    /// one, or has met a thread that was cut short.
    pub fn complete(&self) -> Result<Complete, Stop> {
        if !self.ended || !self.is_exact() || self.system.may_have_missed_race() {
            return Err(Stop::Inexact);
        }
        self.system.threads.interpreter().complete()
    }

    /// How many moves from the start the search has come.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    fn insert(&mut self, state: State<M::State>, parent: (Node, u32)) -> Node {
        for class in &self.twins {
            let mut sorted: smallvec::SmallVec<[ThreadId; 8]> = class[..].into();
            sorted.sort_by_key(|thread| state.locals[thread.index()]);
            class.iter().zip(sorted).for_each(|(slot, thread)| self.order[slot.index()] = thread);
        }
        self.key.0.clear();
        self.order.iter().for_each(|thread| self.key.push_bits(state.locals[thread.index()].0.into()));
        let fidelity = self.system.memory.key(&state.memory, &self.order, &mut self.key);
        if fidelity == Fidelity::Coarse {
            self.fidelity = fidelity;
        }
        self.extent.clear();
        self.system.memory.extent(&state.memory, &self.order, &mut self.extent);
        let (node, new) = self.visited.insert(&self.key.0, &self.extent);
        if new {
            self.parents.push(parent);
            self.frontier.push_back(state);
        }
        node
    }

    /// Takes the nearest state that is left, and finds its successors unless it is `wanted`.
    pub(crate) fn expand(
        &mut self,
        meter: &mut Meter,
        wanted: impl FnOnce(&Composition<'t, 'p, M>, &State<M::State>) -> bool,
    ) -> Result<Option<Expanded<M::State>>, Stop> {
        meter.tick(self.parents.len())?;
        if self.parents.is_empty() {
            let initial = self.system.initial()?;
            self.insert(initial, (0, 0));
        }
        let Some(state) = self.frontier.pop_front() else {
            self.ended = true;
            return Ok(None);
        };
        let node = self.expanded;
        (self.expanded, self.depth) = (node + 1, state.depth);
        self.edges.clear();
        let is_wanted = wanted(&self.system, &state);
        if !is_wanted && !self.visited.is_outgrown(node) {
            let mut successors = std::mem::take(&mut self.successors);
            self.system.successors(&state, &mut successors)?;
            for (index, (step, next)) in (0..).zip(successors.drain(..)) {
                let target = self.insert(next, (node, index));
                self.edges.push((step, target));
                // A large state counts as several steps, so that steps stay in proportion to time.
                (0..=self.key.0.len() / 64).try_for_each(|_| meter.tick(self.parents.len()))?;
            }
            self.successors = successors;
        }
        Ok(Some((node, state, is_wanted)))
    }

    /// A shortest run to a state that is `wanted`, and that state.
    ///
    /// # Errors
    ///
    /// If the budget ends, or a variable seems to grow without end.
    pub fn find(
        &mut self,
        budget: &Budget,
        wanted: impl FnMut(&Composition<'t, 'p, M>, &State<M::State>) -> bool,
    ) -> Result<Option<Reached<M::State>>, Stop> {
        self.find_recording(budget, wanted, |_, _, _| {})
    }

    /// As [`Self::find`], and gives `record` each state that is not wanted, with its transitions.
    ///
    /// States come in the order of their numbers, from 0, and a transition has the number of its target.
    /// That is the graph of the system only without symmetry, and on a memory in which no state's
    /// [extent](MemorySystem::extent) differs from another's.
    ///
    /// # Errors
    ///
    /// As [`Self::find`].
    pub fn find_recording(
        &mut self,
        budget: &Budget,
        mut wanted: impl FnMut(&Composition<'t, 'p, M>, &State<M::State>) -> bool,
        mut record: impl FnMut(&Composition<'t, 'p, M>, &State<M::State>, &[(Move, u32)]),
    ) -> Result<Option<Reached<M::State>>, Stop> {
        let mut meter = budget.meter("forward search", "states");
        while let Some((node, state, is_wanted)) = self.expand(&mut meter, &mut wanted)? {
            if is_wanted {
                return Ok(Some((Run::of_moves(&self.replay(&self.path_to(node))?), state)));
            }
            record(&self.system, &state, &self.edges);
        }
        Ok(None)
    }

    /// A shortest run to a violation.
    ///
    /// # Errors
    ///
    /// As [`Self::find`].
    pub fn find_violation(&mut self, budget: &Budget) -> Result<Option<Run>, Stop> {
        self.find_violation_within(usize::MAX, budget)
    }

    /// As [`Self::find_violation`], but once the search is no longer exact and has found this many
    /// states, it ends with nothing.
    ///
    /// # Errors
    ///
    /// As [`Self::find`].
    pub fn find_violation_within(&mut self, states: usize, budget: &Budget) -> Result<Option<Run>, Stop> {
        let mut meter = budget.meter("forward search", "states");
        while let Some((node, _, violates)) =
            self.expand(&mut meter, |system, state| system.violation(state).is_some())?
        {
            if violates {
                return Ok(Some(Run::of_moves(&self.replay(&self.path_to(node))?)));
            } else if !self.is_exact() && self.states() >= states {
                break;
            }
        }
        Ok(None)
    }

    /// Every final state.
    ///
    /// # Errors
    ///
    /// As [`Self::find`].
    pub fn outcomes(&mut self, budget: &Budget) -> Result<BTreeSet<Vec<Value>>, Stop> {
        let mut outcomes = BTreeSet::new();
        self.find(budget, |system, state| {
            outcomes.extend(system.outcome(state));
            false
        })?;
        Ok(outcomes)
    }

    /// Which successor to take at each state on the way to a node.
    pub(crate) fn path_to(&self, node: Node) -> Vec<u32> {
        let nodes = std::iter::successors(Some(node), |&node| Some(self.parents[node as usize].0));
        let mut path: Vec<_> = nodes.take_while(|&node| node != 0).map(|node| self.parents[node as usize].1).collect();
        path.reverse();
        path
    }

    pub(crate) fn replay(&mut self, path: &[u32]) -> Result<Vec<Move>, Stop> {
        let mut state = self.system.initial()?;
        let mut moves = Vec::new();
        for &index in path {
            self.system.successors(&state, &mut self.successors)?;
            let step;
            (step, state) = self.successors.swap_remove(index as usize);
            moves.push(step);
        }
        Ok(moves)
    }
}
