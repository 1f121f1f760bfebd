//! Finite thread systems, closed under every value that each location can hold.

use std::collections::BTreeSet;

use acquit_lang::{Site, ThreadId, Value};
use ahash::AHashMap;

use crate::{Access, Budget, Growth, Halt, Label, Meter, StateId, Stop, Threads};

/// A position in [`Automaton::states`].
pub type Local = usize;

/// One thread's states and transitions. It starts in state 0.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Automaton {
    /// The states. `None` stands for everything beyond the chosen values and states: if it is
    /// reachable they were too few, and if it is not they were enough.
    pub states: Vec<Option<StateId>>,
    /// The transitions from each state, by the value read or chosen. One that would store a value
    /// beyond the chosen ones leads to `None`, and stores nothing new.
    pub edges: Vec<Vec<(Label, Local)>>,
    index: AHashMap<Option<StateId>, Local>,
}

impl Automaton {
    /// The state after reading or choosing `result`.
    pub fn successor(&self, from: Local, result: Value) -> Option<Local> {
        let edges = &self.edges[from];
        edges.binary_search_by_key(&result, |(label, _)| label.result()).ok().map(|index| edges[index].1)
    }

    /// The position of `None`, if any transition leads there.
    pub fn beyond(&self) -> Option<Local> {
        self.index.get(&None).copied()
    }

    fn add(&mut self, state: Option<StateId>) -> Local {
        *self.index.entry(state).or_insert_with(|| {
            self.states.push(state);
            self.edges.push(Vec::new());
            self.states.len() - 1
        })
    }
}

/// All that the threads can do if each read may give any value of its location.
///
/// Taken thread by thread, the values can grow for ever where the program's cannot, as with a
/// counter that is raised and lowered under a lock. So the closure stops at a given size.
#[non_exhaustive]
pub struct Closed<'p> {
    /// The states that the automata refer to.
    pub threads: Threads<'p>,
    /// One for each thread.
    pub automata: Vec<Automaton>,
    /// For each location, the values that it can hold.
    pub values: Vec<BTreeSet<Value>>,
}

impl<'p> Closed<'p> {
    /// Closes the threads. It keeps all values and states that they have met, and adds up to
    /// `slack` values for each location and a thousand times as many states for each thread.
    ///
    /// # Errors
    ///
    /// If the budget ends, or a thread is cut short before its first access.
    pub fn new(met: &Threads<'p>, slack: usize, budget: &Budget) -> Result<Self, Stop> {
        let mut threads = met.clone();
        for thread in met.program().thread_ids() {
            let start = threads.start(thread)?;
            if is_cut_short(&threads, start) {
                threads.interpreter().complete()?;
            }
        }
        threads.speculate();
        let mut values = threads.values().to_vec();
        let most_values: Vec<_> = values.iter().map(|values| values.len() + slack).collect();
        let known = met.len();
        let mut meter = budget.meter("thread systems", "local states");
        loop {
            let before: usize = values.iter().map(BTreeSet::len).sum();
            let mut closure = Closure {
                threads: &mut threads,
                values: &mut values,
                most_values: &most_values,
                known,
                spare_states: slack * 1000,
            };
            let automata = met
                .program()
                .thread_ids()
                .map(|thread| closure.automaton(thread, &mut meter))
                .collect::<Result<_, _>>()?;
            if values.iter().map(BTreeSet::len).sum::<usize>() == before {
                return Ok(Self { threads, automata, values });
            }
        }
    }
}

/// Whether it is not known what a thread would do from a state. Such a state lies beyond any closure.
fn is_cut_short(threads: &Threads<'_>, state: StateId) -> bool {
    matches!(threads.pause(state).halt(), Some(Halt::Runaway | Halt::Cutoff))
}

struct Closure<'a, 'p> {
    threads: &'a mut Threads<'p>,
    values: &'a mut [BTreeSet<Value>],
    most_values: &'a [usize],
    /// States with ids below this were met on real runs.
    known: usize,
    spare_states: usize,
}

impl Closure<'_, '_> {
    fn automaton(&mut self, thread: ThreadId, meter: &mut Meter) -> Result<Automaton, Stop> {
        let mut automaton = Automaton::default();
        automaton.add(Some(self.threads.start(thread)?));
        let mut from = 0;
        while let Some(&state) = automaton.states.get(from) {
            if let Some((state, access)) = state.and_then(|state| Some((state, self.threads.pause(state).access()?))) {
                let results: Box<dyn Iterator<Item = Value>> = match (access, access.location()) {
                    (Access::Choose { low, high }, _)
                        if high.abs_diff(low) > self.threads.interpreter().limits().choices =>
                    {
                        let site = Site { thread, pc: self.threads.pause(state).pc };
                        return Err(Stop::Growth(Growth::of_choice(self.threads.program(), site)));
                    }
                    (Access::Choose { low, high }, _) => Box::new(low..high),
                    (_, Some(location)) if access.reads() => {
                        Box::new(self.values[location.index()].clone().into_iter())
                    }
                    _ => Box::new(0..1),
                };
                for result in results {
                    meter.tick(automaton.states.len())?;
                    let (label, to) = self.edge(state, access.label(result), &automaton)?;
                    let to = automaton.add(to);
                    automaton.edges[from].push((label, to));
                }
            }
            from += 1;
        }
        Ok(automaton)
    }

    fn edge(&mut self, from: StateId, label: Label, automaton: &Automaton) -> Result<(Label, Option<StateId>), Stop> {
        if let (Some(location), Some(written)) = (label.location(), label.written()) {
            let values = &mut self.values[location.index()];
            if !values.contains(&written) && values.len() >= self.most_values[location.index()] {
                let without_write = match label {
                    Label::Update { location, read, order, .. } => {
                        Label::Update { location, read, written: read, order }
                    }
                    _ => Label::Choice(0),
                };
                return Ok((without_write, None));
            }
            values.insert(written);
        }
        let to = self.threads.step(from, label.result())?;
        let fits = (to.0 as usize) < self.known
            || automaton.states.len() < self.known + self.spare_states
            || automaton.index.contains_key(&Some(to));
        Ok((label, (fits && !is_cut_short(self.threads, to)).then_some(to)))
    }
}
