//! COLUMNS: watches for the deviations at one location at a time.
//!
//! Every rule of the monitor computes a cell from cells of the same column, and a deviation is read off one
//! column. So the columns can be followed apart, along one graph of the states of sc. The cost is then
//! the sum of the columns' states, where one search has up to their product. A column has few states of its
//! own, so its steps are cached.

use std::collections::VecDeque;

use acquit_lang::{ThreadId, Value};
use acquit_lts::{Budget, Complete, MemorySystem, Meter, Move, Reductions, Run, Search, StateId, Stop, Threads};
use acquit_sets::{Added, Antichains};
use ahash::AHashMap;

use super::matrix::Column;
use super::rules::{Monitor, MonitorState};

/// What [`Monitor::watch_by_columns`] finds.
#[derive(Debug)]
#[non_exhaustive]
pub enum Watch {
    /// No sc run has a violation, and none can deviate but by a failed round of a spin loop.
    #[non_exhaustive]
    Robust {
        /// The states of all columns together.
        states: usize,
        /// The evidence that every state of sc was seen.
        complete: Complete,
    },
    /// This sc run has a violation.
    Violated(Run),
    /// Some run may deviate.
    Deviates,
}

/// All that a column's step depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Action {
    thread: ThreadId,
    /// Where the thread stands, which gives its access.
    local: StateId,
    /// The latest value of the location, before the step.
    old: Value,
}

/// The states of sc, by number, and the steps between them.
#[derive(Default)]
struct Graph {
    /// For each state, the local state of each thread.
    locals: Vec<StateId>,
    /// The transitions of all states end to end: the number of an action, and of its target.
    edges: Vec<(u32, u32)>,
    ends: Vec<usize>,
    actions: Vec<Action>,
    action_numbers: AHashMap<Action, u32>,
}

impl Graph {
    fn add_edge(&mut self, action: Action, target: u32) {
        let number = *self.action_numbers.entry(action).or_insert_with(|| {
            self.actions.push(action);
            self.actions.len() as u32 - 1
        });
        self.edges.push((number, target));
    }

    fn edges_of(&self, node: usize) -> &[(u32, u32)] {
        &self.edges[node.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[node]]
    }
}

/// The monitor with one column, as an automaton that is built as far as it is run.
struct Automaton<'m, 'p> {
    monitor: &'m Monitor<'p>,
    column: Column,
    /// Each state, and its column as a set.
    states: Vec<(MonitorState, Vec<u64>)>,
    numbers: AHashMap<Vec<u64>, u32>,
    /// By state, action, and whether the thread halts after it.
    steps: AHashMap<(u32, u32, bool), u32>,
}

impl Automaton<'_, '_> {
    fn number(&mut self, mut state: MonitorState) -> u32 {
        *self.numbers.entry(state.narrow(self.column)).or_insert_with_key(|set| {
            self.states.push((state, set.clone()));
            self.states.len() as u32 - 1
        })
    }

    fn step(&mut self, from: u32, (number, action): (u32, Action), halts: bool, threads: &Threads<'_>) -> u32 {
        if let Some(&known) = self.steps.get(&(from, number, halts)) {
            return known;
        }
        let access = threads.pause(action.local).access().expect("a thread that moves stands at a step");
        let (label, mut next) = (self.monitor.seen(access).label(action.old), self.states[from as usize].0.clone());
        self.monitor.follow(&mut next, action.thread, label, action.old);
        if halts {
            self.monitor.retire(&mut next, action.thread);
        }
        let to = self.number(next);
        self.steps.insert((from, number, halts), to);
        to
    }
}

impl Monitor<'_> {
    /// Searches sc for a violation, and then watches its runs for a deviation that is more than a failed
    /// round of a spin loop. This ends later than one [`Search`] of the monitor where there is a deviation,
    /// and makes no use of symmetry, but is far quicker on a large program that is robust.
    ///
    /// # Errors
    ///
    /// If the budget ends, a thread is cut short, or a variable seems to grow without end.
    pub fn watch_by_columns(&self, threads: &mut Threads<'_>, budget: &Budget) -> Result<Watch, Stop> {
        let (mut graph, mut reductions) = (Graph::default(), Reductions::ALL);
        reductions.symmetry = false;
        let mut search = Search::new(threads, self.blind(), reductions);
        let found = search.find_recording(
            budget,
            |system, state| system.violation(state).is_some(),
            |_, state, edges| {
                for &(step, target) in edges {
                    let Move::Thread(thread, label, _) = step else { unreachable!("sc has no steps of its own") };
                    let old = label.location().map_or(0, |location| self.latest(&state.memory, location));
                    graph.add_edge(Action { thread, local: state.locals[thread.index()], old }, target);
                }
                graph.locals.extend(&state.locals);
                graph.ends.push(graph.edges.len());
            },
        )?;
        if let Some((run, _)) = found {
            return Ok(Watch::Violated(run));
        }
        let (complete, mut states) = (search.complete()?, 0);
        let mut meter = budget.meter("robustness monitor", "states");
        for column in self.columns() {
            if self.column_deviates(column, &graph, threads, &mut states, &mut meter)? {
                return Ok(Watch::Deviates);
            }
        }
        Ok(Watch::Robust { states: states.max(graph.ends.len()), complete })
    }

    /// Follows one column along every path of the graph, and adds its states to `states`.
    fn column_deviates(
        &self,
        column: Column,
        graph: &Graph,
        threads: &Threads<'_>,
        states: &mut usize,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let mut automaton =
            Automaton { monitor: self, column, states: Vec::new(), numbers: AHashMap::new(), steps: AHashMap::new() };
        let count = threads.program().threads.len();
        let locals = |node: u32| &graph.locals[node as usize * count..][..count];
        // For each state of sc that has been reached, the antichain of the largest columns that it has.
        let (mut largest, mut antichains, mut reached) = (Antichains::default(), vec![None; graph.ends.len()], 0..);
        let mut waiting = VecDeque::new();
        let mut reach = |node: u32, own: u32, set: &[u64], largest: &mut Antichains| {
            let antichain = *antichains[node as usize].get_or_insert_with(|| reached.next().expect("it is endless"));
            let Added::New(entry) = largest.insert(antichain, set) else { return None };
            Some((entry, node, own))
        };
        let first = automaton.number(self.initial());
        waiting.extend(reach(0, first, &automaton.states[first as usize].1, &mut largest));
        while let Some((entry, node, own)) = waiting.pop_front() {
            if largest.is_subsumed(entry) {
                continue;
            }
            *states += 1;
            // Such a state takes a fraction of the time of a search's step.
            if states.is_multiple_of(4) {
                meter.tick(*states)?;
            }
            if self.leaves_sc(&automaton.states[own as usize].0, threads, locals(node)) {
                return Ok(true);
            }
            for &(number, target) in graph.edges_of(node as usize) {
                let action = graph.actions[number as usize];
                let halts = threads.pause(locals(target)[action.thread.index()]).halt().is_some();
                let next = automaton.step(own, (number, action), halts, threads);
                waiting.extend(reach(target, next, &automaton.states[next as usize].1, &mut largest));
            }
        }
        Ok(false)
    }
}
