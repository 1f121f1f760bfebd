//! The pair invariant: a finite over-approximation of the states that are reachable under sra.
//!
//! It is an abstract interpretation of loSRA (Lahav and Boker, Definition 5.8), run forwards, and is
//! from no paper. An abstract state has the local states and the kind of each latest write, exactly.
//! Of each thread's potential it has the option lists of length two, as a bit [`matrix`], where the
//! rules READ and WRITE are. States that differ only in their matrices are joined by union.
//!
//! It is sound because a list is a subsequence of one in the potential only if each pair of its options
//! is: the rules allow every step that loSRA does, and are monotone in the matrix. It is incomplete
//! because it forgets longer lists, and which lists of two threads go together.
//!
//! A plain read of a `data` location takes the latest write. That is exact up to the first race,
//! and the invariant fails as soon as it holds one.

mod matrix;
mod table;

use acquit_lang::{LocationId, Order, ThreadId, Value};
use acquit_lts::{Budget, Closed, Label, Local, StateId, Stop, Threads};
use smallvec::SmallVec;

use crate::bad::contended_store;
use crate::space::{Action, Fences, KindId, Space};
use matrix::{Layout, Row};
use table::Table;

/// What the pair invariant shows about a program under sra.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PairInvariant {
    /// Whether it rules out every violation. If not, the rest says nothing.
    pub safe: bool,
    /// Whether it rules out every write-write race on `shared` locations.
    pub write_race_free: bool,
    /// The number of its abstract states.
    pub states: usize,
}

impl PairInvariant {
    /// Computes the invariant, and calls `visit` with each combination of local states in it.
    ///
    /// # Errors
    ///
    /// If the budget ends.
    pub fn of(threads: &Threads<'_>, budget: &Budget, visit: impl FnMut(&[StateId])) -> Result<Self, Stop> {
        Self::within(&Space::new(Closed::new(threads, 8, budget)?, Fences::Updates), false, budget, visit)
    }

    /// With `split`, states are joined only if their threads have the same first reads, which is
    /// slower and more precise.
    pub(crate) fn within(
        space: &Space<'_>,
        split: bool,
        budget: &Budget,
        visit: impl FnMut(&[StateId]),
    ) -> Result<Self, Stop> {
        let layout = &Layout::new(space);
        let table = Table::new(if split { layout.words_of_firsts() } else { Vec::new() });
        let mut state = State { key: vec![0; space.closed.automata.len()], matrix: layout.empty() };
        let mut fixpoint = Fixpoint { space, layout, table, visit, next: state.clone(), safe: true };
        for &location in &layout.written {
            let initial = space.program().locations[location.index()].initial;
            state.key.push(fixpoint.latest_kind(location, initial, None) as u32);
        }
        fixpoint.next.clone_from(&state);
        fixpoint.add_next();

        let (mut meter, mut write_race_free) = (budget.meter("pair invariant", "states"), true);
        while fixpoint.safe && fixpoint.table.pop(&mut state.key, &mut state.matrix) {
            for (thread, automaton) in space.program().thread_ids().zip(&space.closed.automata) {
                meter.tick(fixpoint.table.len())?;
                let local = state.key[thread.index()] as Local;
                // A store races with each write of its location that its thread has not yet seen overwritten.
                if let Some(location) = contended_store(space, thread, local)
                    && space.kinds_at(location).any(|kind| layout.may_read(&state.matrix, thread, kind))
                {
                    write_race_free = false;
                }
                for &(label, to) in &automaton.edges[local] {
                    fixpoint.follow(&state, thread, label, to);
                }
            }
        }
        Ok(Self { safe: fixpoint.safe, write_race_free, states: fixpoint.table.len() })
    }
}

#[derive(Clone)]
struct State {
    /// Each thread's local state, and then the kind of each written location's latest write.
    key: Vec<u32>,
    matrix: Vec<u64>,
}

/// What one step does to memory.
#[derive(Clone, Copy, Default)]
struct Effect {
    /// The row of the write that it reads, if reading that synchronises.
    read: Option<Row>,
    write: Option<(LocationId, Value)>,
}

struct Fixpoint<'a, 'p, V> {
    space: &'a Space<'p>,
    layout: &'a Layout,
    table: Table,
    visit: V,
    /// The successor that is being made.
    next: State,
    /// Whether no state so far has a violation, or lies beyond the closure of the threads.
    safe: bool,
}

impl<V: FnMut(&[StateId])> Fixpoint<'_, '_, V> {
    /// Where a key has the kind of the latest write of the location in a slot.
    fn position(&self, slot: usize) -> usize {
        self.space.closed.automata.len() + slot
    }

    /// The kind that a key gives a latest write. Where stale writes do not matter, nor does its writer.
    fn latest_kind(&self, location: LocationId, value: Value, writer: Option<ThreadId>) -> KindId {
        let kind = if self.layout.is_tracked(self.layout.slot(location)) {
            self.space.kind(location, value, writer)
        } else {
            self.space.kinds_of(location, value).next()
        };
        kind.expect("the initial write and the write of every edge have a kind")
    }

    fn latest_value(&self, state: &State, location: LocationId) -> Value {
        match self.layout.find_slot(location) {
            Some(slot) => self.space.kinds[state.key[self.position(slot)] as usize].value,
            None => self.space.program().locations[location.index()].initial,
        }
    }

    /// Takes an edge of a thread in every way that the state allows.
    #[inline]
    fn follow(&mut self, state: &State, thread: ThreadId, label: Label, to: Local) {
        let (space, layout) = (self.space, self.layout);
        let synchronises = label.order() != Order::NonAtomic;
        let after_latest = |location| synchronises.then(|| layout.after_latest(thread, layout.slot(location)));
        match space.action(label) {
            Action::Silent | Action::Fence => self.step(state, thread, to, Effect::default()),
            Action::Write(location, value) => {
                self.step(state, thread, to, Effect { read: None, write: Some((location, value)) });
            }
            // Under sra an update reads the latest write.
            Action::Update(location, old, new) => {
                if self.latest_value(state, location) == old {
                    self.step(state, thread, to, Effect { read: after_latest(location), write: Some((location, new)) });
                }
            }
            Action::Read(location, value) => {
                if self.latest_value(state, location) == value {
                    self.step(state, thread, to, Effect { read: after_latest(location), write: None });
                }
                for kind in space.kinds_of(location, value) {
                    if synchronises && layout.may_read(&state.matrix, thread, kind) {
                        self.step(
                            state,
                            thread,
                            to,
                            Effect { read: Some(layout.after_stale(thread, kind)), write: None },
                        );
                    }
                }
            }
        }
    }

    fn step(&mut self, state: &State, thread: ThreadId, to: Local, effect: Effect) {
        self.next.key.copy_from_slice(&state.key);
        self.next.matrix.copy_from_slice(&state.matrix);
        self.next.key[thread.index()] = to as u32;
        if let Some(after) = effect.read {
            self.layout.read(&mut self.next.matrix, thread, after);
        }
        if let Some((location, value)) = effect.write {
            let slot = self.layout.slot(location);
            let (position, new) = (self.position(slot), self.latest_kind(location, value, Some(thread)));
            let old = std::mem::replace(&mut self.next.key[position], new as u32);
            self.layout.write(&mut self.next.matrix, thread, slot, old as KindId);
        }
        self.add_next();
    }

    /// Joins the successor into the table. A violation depends only on the key, so each is checked once.
    fn add_next(&mut self) {
        if !self.table.join(&self.next.key, &self.next.matrix) {
            return;
        }
        let mut locals = SmallVec::<[StateId; 8]>::new();
        for (automaton, &local) in self.space.closed.automata.iter().zip(&self.next.key) {
            let Some(state) = automaton.states[local as Local] else {
                self.safe = false;
                return;
            };
            locals.push(state);
        }
        (self.visit)(&locals);
        if self.space.closed.threads.violation(&locals, |location| self.latest_value(&self.next, location)).is_some() {
            self.safe = false;
        }
    }
}
