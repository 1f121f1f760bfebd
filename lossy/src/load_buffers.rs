//! Total store order as a lossy machine: the load buffers of [`Snapshots`], run backwards.
//!
//! A thread has at most one list: the values that it can read, in order, from its snapshots. The
//! newest snapshot is memory itself.

use acquit_lang::{LocationId, ThreadId, Value};
use acquit_models_op::{SnapshotState, Snapshots};

use crate::backward::{Domain, Feature};
use crate::options::{Facts, List, Mark, Opt, Opts};
use crate::space::{Action, Space};

pub(crate) struct LoadBuffers<'s, 'p>(pub(crate) &'s Space<'p>);

impl LoadBuffers<'_, '_> {
    /// A fence leaves a thread with memory as its only snapshot.
    fn before_fence(&self, facts: &Facts, thread: ThreadId) -> Option<Facts> {
        let mut earlier = facts.clone();
        earlier.lists.retain(|list| list.thread != thread);
        let options = facts.lists.iter().filter(|list| list.thread == thread).flat_map(|list| &list.options);
        options.into_iter().try_for_each(|option| earlier.add_latest(self.0, option.kind()))?;
        Some(earlier)
    }

    /// A write adds a snapshot for everyone, and overwrites the location in the writer's others.
    fn before_write(&self, facts: &Facts, writer: ThreadId, location: LocationId, value: Value) -> Vec<Facts> {
        let supplied = |option: &Opt| option.location == location && option.value(self.0) == value;
        let mut partial = vec![Facts { lists: Vec::new(), ..facts.clone() }];
        for List { thread, options } in &facts.lists {
            let mut ways: Vec<(Opts, &[Opt])> = Vec::new();
            if *thread != writer {
                // The new snapshot serves the end of the list, from an option that needs it.
                let splits = (0..=options.len()).filter(|&split| options.get(split).is_none_or(supplied));
                ways.extend(splits.map(|split| (options[..split].into(), &options[split..])));
            } else if options.iter().all(|option| option.location != location || supplied(option)) {
                ways.push((options.iter().copied().filter(|option| option.location != location).collect(), &[]));
            }
            let extended = partial.iter().flat_map(|facts| {
                ways.iter().filter_map(|(older, newest)| {
                    let mut facts = facts.clone();
                    facts.lists.push(List { thread: *thread, options: older.clone() });
                    newest.iter().try_for_each(|option| facts.add_latest(self.0, option.kind()))?;
                    Some(facts)
                })
            });
            partial = extended.collect();
        }
        partial
            .iter()
            .filter_map(|facts| Some(facts.latest_before(self.0, location, value)?.normalised(self.0)))
            .collect()
    }
}

impl<'p> Domain for LoadBuffers<'_, 'p> {
    type Facts = Facts;
    type Machine = Snapshots<'p>;

    fn space(&self) -> &Space<'_> {
        self.0
    }

    fn machine(&self) -> Snapshots<'p> {
        Snapshots::new(self.0.program())
    }

    fn and_latest(&self, facts: &Facts, location: LocationId, value: Value) -> Option<Facts> {
        facts.and_latest(self.0, location, value)
    }

    fn before(&self, facts: &Facts, thread: ThreadId, action: Action, out: &mut Vec<Facts>) {
        match action {
            Action::Silent => out.push(facts.clone()),
            Action::Fence => out.extend(self.before_fence(facts, thread)),
            Action::Read(location, value) => {
                let option = Opt::read(self.0, self.0.kinds_of(location, value).start, Mark::Plain);
                let mut earlier = facts.clone();
                match earlier.lists.iter_mut().find(|list| list.thread == thread) {
                    Some(list) => list.options.insert(0, option),
                    None => earlier.lists.push(List { thread, options: [option][..].into() }),
                }
                out.push(earlier.normalised(self.0));
            }
            Action::Write(location, value) => out.extend(self.before_write(facts, thread, location, value)),
            Action::Update(location, read, written) => {
                let earlier = self
                    .before_fence(facts, thread)
                    .into_iter()
                    .flat_map(|facts| self.before_write(&facts, thread, location, written));
                out.extend(earlier.filter_map(|facts| facts.and_latest(self.0, location, read)));
            }
        }
    }

    fn implies(&self, specific: &Facts, general: &Facts) -> bool {
        specific.implies(general, self.0)
    }

    fn holds_initially(&self, facts: &Facts) -> bool {
        facts.are_initial(self.0)
    }

    fn holds(&self, facts: &Facts, memory: &SnapshotState) -> bool {
        let can_read = |list: &List| {
            list.options.iter().try_fold(memory.position(list.thread), |from, option| {
                let mut readable = memory.readable(list.thread, from, option.location);
                readable.find(|&(_, value, _)| value == option.value(self.0)).map(|(snapshot, ..)| snapshot)
            })
        };
        facts.latest.iter().map(|&kind| &self.0.kinds[kind]).all(|kind| memory.latest(kind.location) == kind.value)
            && facts.lists.iter().all(|list| can_read(list).is_some())
    }

    fn weakenings(&self, facts: &Facts) -> Vec<Facts> {
        facts.weakenings(self.0, |_| false)
    }

    fn size(&self, facts: &Facts) -> usize {
        facts.size()
    }

    fn features(&self, memory: &SnapshotState, mut visit: impl FnMut(Feature)) {
        for thread in self.0.program().thread_ids() {
            for location in self.0.kinds.iter().filter(|kind| kind.initial).map(|kind| kind.location) {
                let readable = memory.readable(thread, memory.position(thread), location);
                readable
                    .filter_map(|(_, value, _)| self.0.kinds_of(location, value).next())
                    .for_each(|kind| visit(Feature::Readable(thread, kind)));
            }
        }
    }

    fn required(&self, facts: &Facts, visit: impl FnMut(Feature)) {
        facts.required(self.0, visit);
    }

    fn describe(&self, facts: &Facts) -> Vec<String> {
        facts.describe(self.0, false)
    }
}
