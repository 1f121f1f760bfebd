//! Checks an invariant against states that are known to be reachable.

use acquit_lang::{LocationId, ThreadId, Value};
use acquit_lts::{Run, Stop};

use crate::control::State;
use crate::elements::{Kind, Mark};
use crate::fixpoint::Fixpoint;

/// A reachable state, as something that shares nothing with the prover describes it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Snapshot {
    /// The run that leads to it. No step of it may skip a write needlessly: see the rule NEEDLESS.
    pub run: Run,
    /// Each stale write that a running thread can read with a relaxed load, by location and value.
    pub readable: Vec<(ThreadId, LocationId, Value)>,
    /// Each location whose last plain write does not happen before a running thread.
    pub unseen: Vec<(ThreadId, LocationId)>,
}

impl<const W: usize> Fixpoint<'_, W> {
    /// Whether some entry contains the abstraction of a state that has no counters.
    pub(crate) fn contains(&mut self, snapshot: &Snapshot, state: &mut State<W>) -> Result<bool, Stop> {
        let (program, memory) = (self.system.threads.program(), &self.system.memory);
        state.control.locals = self.system.threads.follow(&snapshot.run)?;
        for (location, cell) in (0..).map(LocationId).zip(&memory.layout.cells) {
            cell.value.inspect(|&index| state.control.values[index] = snapshot.run.final_value(program, location));
        }
        Ok(self.table.entries(&state.control).into_iter().any(|entry| {
            self.table.load(entry, state);
            let has = |thread: ThreadId, element: usize| state.summary.sets[thread.index()].contains(element);
            let may_read = |&(thread, location, value): &(ThreadId, LocationId, Value)| {
                let kinds = [false, true].map(|open| memory.elements.known_kind(Kind { location, value, open }));
                // No kinds are kept where no instruction could use one.
                !memory.layout.cells[location.index()].has_kinds
                    || kinds.into_iter().flatten().any(|kind| has(thread, kind))
            };
            let may_race = |&(thread, location): &(ThreadId, LocationId)| {
                let is_plain_write = |(mark, _): &&(Mark, usize)| mark.writes && mark.plain;
                let mut marks = memory.elements.marks_at(location).iter().filter(is_plain_write).peekable();
                marks.peek().is_none() || marks.any(|&(_, mark)| has(thread, mark))
            };
            snapshot.readable.iter().all(may_read) && snapshot.unseen.iter().all(may_race)
        }))
    }
}
