//! A program on the abstract memory.

use acquit_counters::{Counters, Points};
use acquit_lang::{Site, ThreadId, Value};
use acquit_lts::{Access, StateId, Threads};

use crate::control::{Control, State};
use crate::counting::{Counting, countings};
use crate::futures::Futures;
use crate::layout::Layout;
use crate::rules::Memory;

/// The threads, the memory and the counters, with the buffers that their steps reuse.
pub(crate) struct System<'p, const W: usize> {
    pub(crate) threads: Threads<'p>,
    pub(crate) memory: Memory<W>,
    pub(crate) countings: Vec<Counting<W>>,
    /// For each location, the one of those that it belongs to.
    pub(crate) families: Vec<Option<usize>>,
    /// Whether a violation other than a race is an alarm. If not, a thread that goes wrong just halts.
    pub(crate) watches_safety: bool,
    /// Whether failed spins are left out, and a hop takes the unnoticed steps after its first.
    pub(crate) reduces: bool,
    pub(crate) futures: Futures,
    pub(crate) spare: Vec<State<W>>,
    pub(crate) points: [Points; 2],
}

impl<'p, const W: usize> System<'p, W> {
    pub(crate) fn new(
        threads: Threads<'p>,
        layout: Layout,
        (counters, slack): (&Counters, Value),
        watches_safety: bool,
        reduces: bool,
    ) -> Self {
        let (countings, families) = countings(counters, layout.cells.len(), slack);
        let futures = if reduces { Futures::new(threads.program(), &layout, &families) } else { Futures::default() };
        let memory = Memory::new(layout);
        Self {
            threads,
            memory,
            countings,
            families,
            watches_safety,
            reduces,
            futures,
            spare: Vec::new(),
            points: Default::default(),
        }
    }

    /// The access that a thread stands at, as the model sees it.
    #[inline]
    pub(crate) fn access(&self, local: StateId) -> Option<Access> {
        Some(
            self.memory
                .layout
                .model
                .access(self.threads.pause(local).access()?, self.threads.program().fence_location()),
        )
    }

    pub(crate) fn site(&self, control: &Control, thread: ThreadId) -> Site {
        Site { thread, pc: self.threads.pause(control.locals[thread.index()]).pc }
    }
}
