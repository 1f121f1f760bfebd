//! The finite alphabets that a program gives its lossy machines: local states, steps and writes.

use std::collections::BTreeMap;
use std::ops::Range;

use acquit_lang::{LocationId, Order, Program, ThreadId, Value};
use acquit_lts::{Closed, Label, Local, Pause};
use acquit_sets::words;

/// Pairs of local states, from and to.
type Edges = Vec<(Local, Local)>;

/// All that an option says of the write that it reads. Two writes of one kind need not be told
/// apart, because reading the earlier constrains a thread no more (Lahav and Boker, Example 5.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Kind {
    pub(crate) location: LocationId,
    pub(crate) value: Value,
    pub(crate) writer: Option<ThreadId>,
    /// The initial write is of this kind. Being earlier than all others, it can share one.
    pub(crate) initial: bool,
}

/// A position in [`Space::kinds`].
pub(crate) type KindId = usize;

/// What a step is to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    Silent,
    Fence,
    Read(LocationId, Value),
    Write(LocationId, Value),
    Update(LocationId, Value, Value),
}

/// What a full fence is to a memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fences {
    Updates,
    Kept,
    Ignored,
}

pub(crate) struct Space<'p> {
    pub(crate) closed: Closed<'p>,
    /// Sorted. A location that nobody writes has none.
    pub(crate) kinds: Vec<Kind>,
    kinds_by_location: Vec<Range<KindId>>,
    /// For each thread, its edges by action.
    pub(crate) transitions: Vec<Vec<(Action, Edges)>>,
    /// Where each thread's words lie in a set of local states.
    pub(crate) words: Vec<Range<usize>>,
    /// The set of all local states.
    pub(crate) all_states: Vec<u64>,
    fences: Fences,
}

impl<'p> Space<'p> {
    pub(crate) fn new(closed: Closed<'p>, fences: Fences) -> Self {
        let program = closed.threads.program();
        let mut kinds = Vec::new();
        for (writer, automaton) in program.thread_ids().zip(&closed.automata) {
            for &(label, _) in automaton.edges.iter().flatten() {
                let label =
                    if fences == Fences::Updates { label.fence_as_update(program.fence_location()) } else { label };
                kinds.extend(label.location().zip(label.written()).map(|(location, value)| Kind {
                    location,
                    value,
                    writer: Some(writer),
                    initial: false,
                }));
            }
        }
        kinds.sort_unstable();
        kinds.dedup();
        let mut initials = Vec::new();
        for of_location in kinds.chunk_by_mut(|a, b| a.location == b.location) {
            let location = of_location[0].location;
            let value = program.locations[location.index()].initial;
            match of_location.iter_mut().find(|kind| kind.value == value) {
                Some(kind) => kind.initial = true,
                None => initials.push(Kind { location, value, writer: None, initial: true }),
            }
        }
        kinds.append(&mut initials);
        kinds.sort_unstable();
        let start = |location: usize| kinds.partition_point(|kind| kind.location.index() < location);
        let kinds_by_location =
            (0..program.locations.len()).map(|location| start(location)..start(location + 1)).collect();

        let (mut words, mut all_states) = (Vec::new(), Vec::new());
        for automaton in &closed.automata {
            let first = all_states.len();
            all_states.extend(words::all_below(automaton.states.len()));
            words.push(first..all_states.len());
        }
        let mut space = Self { closed, kinds, kinds_by_location, transitions: Vec::new(), words, all_states, fences };
        space.transitions = program.thread_ids().map(|thread| space.group_edges(thread)).collect();
        space
    }

    fn group_edges(&self, thread: ThreadId) -> Vec<(Action, Vec<(Local, Local)>)> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (from, edges) in self.closed.automata[thread.index()].edges.iter().enumerate() {
            edges.iter().for_each(|&(label, to)| groups.entry(self.action(label)).or_default().push((from, to)));
        }
        groups.into_iter().collect()
    }

    pub(crate) fn program(&self) -> &'p Program {
        self.closed.threads.program()
    }

    pub(crate) fn action(&self, label: Label) -> Action {
        match label {
            Label::Read { location, value, .. } if !self.kinds_at(location).is_empty() => Action::Read(location, value),
            Label::Write { location, value, .. } => Action::Write(location, value),
            Label::Update { location, read, written, .. } => Action::Update(location, read, written),
            Label::Fence(Order::SeqCst) if self.fences == Fences::Updates => {
                Action::Update(self.program().fence_location(), 0, 0)
            }
            Label::Fence(Order::SeqCst) if self.fences == Fences::Kept => Action::Fence,
            _ => Action::Silent,
        }
    }

    /// Where a thread rests in a local state, unless that lies beyond the closure.
    pub(crate) fn pause(&self, thread: ThreadId, local: Local) -> Option<&Pause> {
        self.closed.automata[thread.index()].states[local].map(|state| self.closed.threads.pause(state))
    }

    pub(crate) fn locals(&self, thread: ThreadId) -> Range<Local> {
        0..self.closed.automata[thread.index()].states.len()
    }

    /// A thread's part of a set of local states.
    pub(crate) fn part<'s>(&self, states: &'s [u64], thread: ThreadId) -> &'s [u64] {
        &states[self.words[thread.index()].clone()]
    }

    pub(crate) fn part_mut<'s>(&self, states: &'s mut [u64], thread: ThreadId) -> &'s mut [u64] {
        &mut states[self.words[thread.index()].clone()]
    }

    pub(crate) fn kinds_at(&self, location: LocationId) -> Range<KindId> {
        self.kinds_by_location[location.index()].clone()
    }

    /// The kinds of the writes of a value. The first stands for them all where writers do not matter.
    #[inline]
    pub(crate) fn kinds_of(&self, location: LocationId, value: Value) -> Range<KindId> {
        let all = self.kinds_at(location);
        let start = all.start + self.kinds[all.clone()].partition_point(|kind| kind.value < value);
        start..start + self.kinds[start..all.end].iter().take_while(|kind| kind.value == value).count()
    }

    /// The kind of a write, which is initial if it has no writer.
    #[inline]
    pub(crate) fn kind(&self, location: LocationId, value: Value, writer: Option<ThreadId>) -> Option<KindId> {
        self.kinds_of(location, value).find(|&kind| self.kinds[kind].is_by(writer))
    }

    /// Whether two threads can write a location.
    pub(crate) fn has_two_writers(&self, location: LocationId) -> bool {
        let mut writers = self.kinds[self.kinds_at(location)].iter().filter_map(|kind| kind.writer);
        writers.next().is_some_and(|first| writers.any(|other| other != first))
    }
}

impl Kind {
    #[inline]
    pub(crate) fn is_by(&self, writer: Option<ThreadId>) -> bool {
        if writer.is_some() { self.writer == writer } else { self.initial }
    }
}
