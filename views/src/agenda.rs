//! The entries that wait to be expanded, and the order in which they are.

use std::collections::VecDeque;

use crate::control::State;
use crate::table::Entry;

/// Which entry is expanded next. This changes how long the search takes, but not what it may prove.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Policy {
    /// The one that has waited longest, so that the path to an alarm is short.
    BreadthFirst,
    /// The one whose threads can read the most. Its successors tend to contain those of the others,
    /// which are then joined into them or dropped before they have been expanded.
    LargestFirst,
}

pub(crate) struct Agenda {
    policy: Policy,
    /// The waiting entries by rank. The last queue is not empty.
    queues: Vec<VecDeque<Entry>>,
    /// Those in which a thread has kept its turn. They come first, so that its turn is seen as a whole.
    urgent: Vec<Entry>,
    is_waiting: Vec<bool>,
}

impl Agenda {
    pub(crate) fn new(policy: Policy) -> Self {
        Self { policy, queues: Vec::new(), urgent: Vec::new(), is_waiting: Vec::new() }
    }

    /// Notes that an entry is new, or has grown by a state.
    #[inline]
    pub(crate) fn push<const W: usize>(&mut self, entry: Entry, State { control, summary }: &State<W>) {
        self.is_waiting.resize(self.is_waiting.len().max(entry as usize + 1), false);
        if std::mem::replace(&mut self.is_waiting[entry as usize], true) {
            return;
        }
        if control.reader.is_some() {
            return self.urgent.push(entry);
        }
        let rank = match self.policy {
            Policy::BreadthFirst => 0,
            Policy::LargestFirst => summary.sets[..control.locals.len()].iter().map(|set| set.len()).sum(),
        };
        if self.queues.len() <= rank {
            self.queues.resize_with(rank + 1, VecDeque::new);
        }
        self.queues[rank].push_back(entry);
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Entry> {
        let entry = self.urgent.pop().or_else(|| self.queues.last_mut()?.pop_front())?;
        while self.queues.last().is_some_and(VecDeque::is_empty) {
            self.queues.pop();
        }
        self.is_waiting[entry as usize] = false;
        Some(entry)
    }
}
