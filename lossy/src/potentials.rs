//! loSRA, loLRA and loWRA, run backwards.
//!
//! Undoing a write means choosing, in each list, the options that it supplied. The list loses
//! them, and the writer must have had what followed the first of them: a thread that reads a write
//! can go on only as the writer could (the *shared-memory causality principle*).

use acquit_lang::{LocationId, ThreadId, Value};
use acquit_models_op::{Awareness, Causal, Knowledge, KnowledgeState};
use smallvec::SmallVec;

use crate::backward::{Domain, Feature};
use crate::options::{Facts, List, Mark, Opt, Opts};
use crate::space::{Action, KindId, Space};

pub(crate) struct Potentials<'s, 'p> {
    space: &'s Space<'p>,
    model: Causal,
    machine: Knowledge<'p>,
}

/// The write being undone.
#[derive(Clone, Copy)]
struct Write {
    thread: ThreadId,
    location: LocationId,
    value: Value,
}

/// One way to undo a write in one list.
struct Undone {
    list: List,
    /// What the writer must have been able to do.
    justification: Opts,
    /// The thread that the supplied options reserve the write for.
    tag: Option<ThreadId>,
}

impl<'s, 'p> Potentials<'s, 'p> {
    pub(crate) fn new(space: &'s Space<'p>, model: Causal) -> Self {
        let written = space.kinds.iter().filter(|kind| kind.initial).map(|kind| kind.location);
        Self { space, model, machine: Knowledge::new(space.program(), model).with_initial_writes(written) }
    }

    /// Puts an option in front of every list of a thread, counting one empty list.
    fn prefixed(facts: &Facts, thread: ThreadId, option: Opt) -> Facts {
        let mut facts = facts.clone();
        if facts.lists.iter().all(|list| list.thread != thread) {
            facts.lists.push(List { thread, options: Opts::new() });
        }
        facts.lists.iter_mut().filter(|list| list.thread == thread).for_each(|list| list.options.insert(0, option));
        facts
    }

    fn before_read(
        &self,
        facts: &Facts,
        thread: ThreadId,
        location: LocationId,
        value: Value,
        mark: Mark,
        out: &mut Vec<Facts>,
    ) {
        for kind in self.space.kinds_of(location, value) {
            let mut earlier = Self::prefixed(facts, thread, Opt::read(self.space, kind, mark));
            if mark == Mark::Latest {
                // There is only one latest write, so its writer need not be named.
                return out.extend(earlier.add_latest(self.space, kind).map(|()| earlier.normalised(self.space)));
            }
            out.push(earlier.normalised(self.space));
        }
    }

    fn can_supply(&self, write: Write, option: Opt) -> bool {
        option.location == write.location
            && !matches!(option.mark, Mark::Write | Mark::Stale)
            && option.value(self.space) == write.value
            && (option.mark == Mark::Latest || self.space.kinds[option.kind()].writer == Some(write.thread))
    }

    /// Whether the write may have supplied exactly the options at the `chosen` positions.
    fn is_allowed(&self, write: Write, list: &List, chosen: &[usize]) -> bool {
        let is_own = list.thread == write.thread;
        let mut staying = list
            .options
            .iter()
            .enumerate()
            .filter(|(index, option)| option.location == write.location && !chosen.contains(index));
        if self.model == Causal::Sra {
            return staying.all(|(index, option)| {
                !is_own && option.mark != Mark::Latest && chosen.first().is_none_or(|&first| index < first)
            });
        }
        let (Some(&first), Some(&last)) = (chosen.first(), chosen.last()) else { return true };
        let in_the_way = |option: &Opt| self.model == Causal::Lra || option.mark == Mark::Write;
        !staying.any(|(index, option)| in_the_way(option) && index < last && (is_own || first < index))
    }

    fn undo(&self, write: Write, list: &List, chosen: &[usize]) -> Option<Undone> {
        let mut tag = None;
        let mut options = Opts::new();
        let mut suffix = usize::MAX;
        for (index, &option) in list.options.iter().enumerate() {
            if !chosen.contains(&index) {
                // Before this write, a write that is stale now may have been the latest.
                let was_stale = option.location == write.location && option.mark == Mark::Stale;
                options.push(if was_stale { Opt::read(self.space, option.kind(), Mark::Plain) } else { option });
                continue;
            }
            if matches!(option.mark, Mark::Tagged(thread) if *tag.get_or_insert(thread) != thread) {
                return None;
            }
            suffix = suffix.min(options.len());
            if self.model == Causal::Lra && chosen.last() == Some(&index) {
                options.push(Opt::write(write.location));
            }
        }
        let justification = options.get(suffix..).unwrap_or_default().into();
        Some(Undone { list: List { thread: list.thread, options }, justification, tag })
    }

    fn ways_to_undo(&self, write: Write, list: &List) -> Vec<Undone> {
        let mut choices = vec![SmallVec::<[usize; 4]>::new()];
        for (index, _) in list.options.iter().enumerate().filter(|&(_, &option)| self.can_supply(write, option)) {
            for earlier in 0..choices.len() {
                choices.push(choices[earlier].iter().copied().chain([index]).collect());
            }
        }
        choices
            .iter()
            .filter(|chosen| self.is_allowed(write, list, chosen))
            .filter_map(|chosen| self.undo(write, list, chosen))
            .collect()
    }

    fn before_write(&self, facts: &Facts, write: Write) -> Vec<Facts> {
        let Some(mut start) = facts.latest_before(self.space, write.location, write.value) else { return Vec::new() };
        let lists = std::mem::take(&mut start.lists);
        let mut partial = vec![(start, None)];
        for list in &lists {
            let ways = self.ways_to_undo(write, list);
            let extended = partial.iter().flat_map(|(facts, tag): &(Facts, Option<ThreadId>)| {
                ways.iter().filter(move |way| way.tag.is_none() || tag.is_none() || way.tag == *tag).map(move |way| {
                    let mut facts = facts.clone();
                    facts
                        .lists
                        .extend([way.list.clone(), List { thread: write.thread, options: way.justification.clone() }]);
                    (facts, tag.or(way.tag))
                })
            });
            partial = extended.collect();
        }
        let finished = partial.into_iter().map(|(facts, _)| match self.model {
            Causal::Sra => facts,
            Causal::Lra | Causal::Wra => Self::prefixed(&facts, write.thread, Opt::write(write.location)),
        });
        finished.map(|facts| facts.normalised(self.space)).collect()
    }

    /// Whether a thread with this awareness can take the options, and then the other lists hold.
    /// `tags` are the threads that writes have been reserved for so far.
    fn can_take(
        &self,
        memory: &KnowledgeState,
        mut awareness: Awareness,
        options: &[Opt],
        lists: &[List],
        tags: &mut Vec<(usize, ThreadId)>,
    ) -> bool {
        let Some((&option, rest)) = options.split_first() else {
            return lists.split_first().is_none_or(|(list, lists)| {
                self.can_take(memory, memory.awareness(list.thread), &list.options, lists, tags)
            });
        };
        if option.mark == Mark::Write {
            memory.overwrite(&mut awareness, option.location);
            return self.can_take(memory, awareness, rest, lists, tags);
        }
        let kind = &self.space.kinds[option.kind()];
        for (write, live) in memory.writes().iter().enumerate() {
            if live.location != kind.location || live.value != kind.value || awareness.is_dead(write) {
                continue;
            }
            let reserved_for =
                || live.taken_by.or(tags.iter().find(|&&(reserved, _)| reserved == write).map(|&(_, thread)| thread));
            let fits = match option.mark {
                Mark::Latest => live.latest,
                Mark::Stale => kind.is_by(live.writer) && !live.latest,
                Mark::Tagged(thread) => kind.is_by(live.writer) && reserved_for().is_none_or(|other| other == thread),
                _ => kind.is_by(live.writer),
            };
            if !fits {
                continue;
            }
            let (mut next, height) = (awareness.clone(), tags.len());
            memory.read(&mut next, write);
            if let Mark::Tagged(thread) = option.mark {
                tags.push((write, thread));
            }
            if self.can_take(memory, next, rest, lists, tags) {
                return true;
            }
            tags.truncate(height);
            // Unless reservations clash, no later write of the kind does better than the first.
            if !matches!(option.mark, Mark::Tagged(_)) && self.model != Causal::Lra {
                break;
            }
        }
        false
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
            .then(|| Self::prefixed(&Facts::default(), thread, Opt::read(self.space, kind, Mark::Stale)))
    }

    fn before(&self, facts: &Facts, thread: ThreadId, action: Action, out: &mut Vec<Facts>) {
        match action {
            Action::Silent | Action::Fence => out.push(facts.clone()),
            Action::Read(location, value) => self.before_read(facts, thread, location, value, Mark::Plain, out),
            Action::Write(location, value) => out.extend(self.before_write(facts, Write { thread, location, value })),
            Action::Update(location, read, value) => {
                let mark = if self.model == Causal::Sra { Mark::Latest } else { Mark::Tagged(thread) };
                for between in self.before_write(facts, Write { thread, location, value }) {
                    self.before_read(&between, thread, location, read, mark, out);
                }
            }
        }
    }

    fn implies(&self, specific: &Facts, general: &Facts) -> bool {
        specific.implies(general, self.space)
    }

    fn holds_initially(&self, facts: &Facts) -> bool {
        let reads_after_writing = |list: &List| {
            let options = &list.options;
            let overwritten = |index: usize| options[..index].contains(&Opt::write(options[index].location));
            (0..options.len()).any(|index| options[index].mark != Mark::Write && overwritten(index))
        };
        let tagged = || facts.options().filter(|option| matches!(option.mark, Mark::Tagged(_)));
        facts.are_initial(self.space)
            && !facts.lists.iter().any(reads_after_writing)
            && tagged().all(|one| tagged().all(|other| one.location != other.location || one.mark == other.mark))
    }

    fn holds(&self, facts: &Facts, memory: &KnowledgeState) -> bool {
        let is_latest = |&kind: &KindId| {
            let kind = &self.space.kinds[kind];
            memory.writes().iter().any(|live| live.latest && live.location == kind.location && live.value == kind.value)
        };
        facts.latest.iter().all(is_latest)
            && self.can_take(memory, memory.awareness(ThreadId(0)), &[], &facts.lists, &mut Vec::new())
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
