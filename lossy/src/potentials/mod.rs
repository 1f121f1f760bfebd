//! loSRA (Lahav and Boker, Definition 5.8), loLRA (Singh and Lahav, Definition 5) and loWRA, run
//! backwards.
//!
//! An option list is read as a fact about a state: if only its thread moved from here, it could take
//! these options in this order. [`rules`] gives the facts before a step from those after it, and
//! [`satisfaction`] says whether a state has them.
//!
//! Departures from the papers, none of which changes what is reachable:
//!
//! 1. A plain read takes an option with no RMW flag or tag, which stands for one with any.
//! 2. An option with loSRA's flag names a value and no writer, as there is only one latest write.
//! 3. A write option with no later read of its location says nothing, and is dropped.
//! 4. The mark `Stale` is new. It states a write-write race, and no step of a thread puts one in.
//! 5. Neither paper gives loWRA's rules. They are loLRA's, less what makes a read hide a write.

mod rules;
mod satisfaction;

use acquit_lang::{LocationId, ThreadId, Value};
use acquit_models_op::{Causal, Knowledge, KnowledgeState};
use smallvec::SmallVec;

use crate::backward::{Domain, Feature};
use crate::options::{Facts, Mark, Opt};
use crate::space::{Action, KindId, Space};
use rules::{Rules, Write, prefixed};

pub(crate) struct Potentials<'s, 'p> {
    space: &'s Space<'p>,
    model: Causal,
    machine: Knowledge<'p>,
}

impl<'s, 'p> Potentials<'s, 'p> {
    pub(crate) fn new(space: &'s Space<'p>, model: Causal) -> Self {
        let written = space.kinds.iter().filter(|kind| kind.initial).map(|kind| kind.location);
        Self { space, model, machine: Knowledge::new(space.program(), model).with_initial_writes(written) }
    }
}

impl<'p> Domain for Potentials<'_, 'p> {
    type Facts = Facts;
    type Machine = Knowledge<'p>;

    fn space(&self) -> &Space<'_> {
        self.space
    }

    fn machine(&self) -> Knowledge<'p> {
        self.machine.clone()
    }

    fn and_latest(&self, facts: &Facts, location: LocationId, value: Value) -> Option<Facts> {
        facts.and_latest(self.space, location, value)
    }

    fn stale(&self, thread: ThreadId, kind: KindId) -> Option<Facts> {
        (self.model == Causal::Sra)
            .then(|| prefixed(&Facts::default(), thread, Opt::read(self.space, kind, Mark::Stale)))
    }

    fn before(&self, facts: &Facts, thread: ThreadId, action: Action, out: &mut Vec<Facts>) {
        let rules = Rules { space: self.space, model: self.model };
        match action {
            Action::Silent | Action::Fence => out.push(facts.clone()),
            Action::Read(location, value) => rules.before_read(facts, thread, location, value, out),
            Action::Write(location, value) => out.extend(rules.before_write(facts, Write { thread, location, value })),
            Action::Update(location, read, value) => {
                rules.before_update(facts, read, Write { thread, location, value }, out);
            }
        }
    }

    fn implies(&self, specific: &Facts, general: &Facts) -> bool {
        specific.implies(general, self.space)
    }

    fn holds_initially(&self, facts: &Facts) -> bool {
        satisfaction::holds_initially(self.space, facts)
    }

    fn holds(&self, facts: &Facts, memory: &KnowledgeState) -> bool {
        satisfaction::holds(self.space, self.model, facts, memory)
    }

    fn weakenings(&self, facts: &Facts) -> Vec<Facts> {
        facts.weakenings(self.space, |location| self.machine.keeps_old_writes(location))
    }

    fn size(&self, facts: &Facts) -> usize {
        facts.size()
    }

    fn features(&self, memory: &KnowledgeState, mut visit: impl FnMut(Feature)) {
        let kinds: SmallVec<[_; 32]> =
            memory.writes().iter().map(|live| self.space.kind(live.location, live.value, live.writer)).collect();
        for thread in self.space.program().thread_ids() {
            let awareness = memory.awareness(thread);
            for (write, live) in memory.writes().iter().enumerate() {
                if let Some(kind) = kinds[write].filter(|_| !awareness.is_dead(write)) {
                    visit(Feature::Readable(thread, kind));
                    if !live.latest {
                        visit(Feature::Stale(thread, kind));
                    }
                }
            }
        }
    }

    fn required(&self, facts: &Facts, visit: impl FnMut(Feature)) {
        facts.required(self.space, visit);
    }

    fn describe(&self, facts: &Facts) -> Vec<String> {
        facts.describe(self.space, true)
    }
}
