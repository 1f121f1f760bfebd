//! Option lists, and sets of them as facts about a memory (Lahav and Boker, Definitions 5.6 and 5.7).

use acquit_lang::{LocationId, ThreadId, Value};
use smallvec::SmallVec;

use crate::backward::Feature;
use crate::space::{KindId, Space};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    /// Reads a write of the kind.
    Plain,
    /// Reads the latest write, which has the kind's value: loSRA's RMW flag.
    Latest,
    /// Reads a write of the kind that is not the latest.
    Stale,
    /// Reads a write of the kind that only this thread may update: loLRA's RMW thread.
    Tagged(ThreadId),
    /// Writes the location: loLRA's write option.
    Write,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Opt {
    pub(crate) location: LocationId,
    kind: u32,
    pub(crate) mark: Mark,
}

impl Opt {
    pub(crate) fn read(space: &Space<'_>, kind: KindId, mark: Mark) -> Self {
        Self { location: space.kinds[kind].location, kind: kind as u32, mark }
    }

    pub(crate) fn write(location: LocationId) -> Self {
        Self { location, kind: u32::MAX, mark: Mark::Write }
    }

    pub(crate) fn kind(self) -> KindId {
        self.kind as usize
    }

    pub(crate) fn value(self, space: &Space<'_>) -> Value {
        space.kinds[self.kind()].value
    }

    /// Whether the mark only adds to what the kind says.
    fn implies_plain(self, space: &Space<'_>) -> bool {
        match self.mark {
            Mark::Latest => space.kinds_of(self.location, self.value(space)).len() == 1,
            mark => mark != Mark::Write,
        }
    }

    fn implies(self, general: Self, space: &Space<'_>) -> bool {
        self == general || general.mark == Mark::Plain && self.kind == general.kind && self.implies_plain(space)
    }
}

pub(crate) type Opts = SmallVec<[Opt; 3]>;

/// A fact: if only this thread moved, it could take these options in this order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct List {
    pub(crate) thread: ThreadId,
    pub(crate) options: Opts,
}

impl List {
    fn implies(&self, general: &Self, space: &Space<'_>) -> bool {
        let mut own = self.options.iter();
        self.thread == general.thread
            && general.options.iter().all(|&wanted| own.any(|option| option.implies(wanted, space)))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    /// The values of some locations' latest writes, each as the first kind that has it. Sorted.
    pub(crate) latest: SmallVec<[KindId; 2]>,
    pub(crate) lists: Vec<List>,
}

impl Facts {
    /// Adds the value of a latest write, unless it contradicts another.
    #[must_use]
    pub(crate) fn add_latest(&mut self, space: &Space<'_>, kind: KindId) -> Option<()> {
        match self.latest.iter().find(|&&other| space.kinds[other].location == space.kinds[kind].location) {
            Some(&other) => (other == kind).then_some(()),
            None => {
                self.latest.insert(self.latest.partition_point(|&other| other < kind), kind);
                Some(())
            }
        }
    }

    pub(crate) fn and_latest(&self, space: &Space<'_>, location: LocationId, value: Value) -> Option<Self> {
        let mut facts = self.clone();
        facts.add_latest(space, space.kinds_of(location, value).next()?)?;
        Some(facts)
    }

    /// What the values of the latest writes were before a write, unless it contradicts them.
    pub(crate) fn latest_before(&self, space: &Space<'_>, location: LocationId, value: Value) -> Option<Self> {
        let mut facts = self.and_latest(space, location, value)?;
        facts.latest.retain(|kind| space.kinds[*kind].location != location);
        Some(facts)
    }

    /// Drops the options and lists that say nothing new.
    pub(crate) fn normalised(mut self, space: &Space<'_>) -> Self {
        for List { options, .. } in &mut self.lists {
            // The latest write can always be read, and `latest` has its value.
            while options.last().is_some_and(|last| matches!(last.mark, Mark::Latest | Mark::Write)) {
                options.pop();
            }
            for index in (0..options.len()).rev() {
                let Opt { location, mark, .. } = options[index];
                if mark == Mark::Write
                    && options[index..].iter().all(|later| later.location != location || later.mark == Mark::Write)
                {
                    options.remove(index);
                }
            }
            // What can be read once can be read again.
            options.dedup();
        }
        for index in (0..self.lists.len()).rev() {
            let list = &self.lists[index];
            if list.options.is_empty()
                || self
                    .lists
                    .iter()
                    .enumerate()
                    .any(|(other, stronger)| other != index && stronger.implies(list, space))
            {
                self.lists.remove(index);
            }
        }
        self
    }

    pub(crate) fn implies(&self, general: &Self, space: &Space<'_>) -> bool {
        general.latest.iter().all(|kind| self.latest.contains(kind))
            && general.lists.iter().all(|wanted| self.lists.iter().any(|list| list.implies(wanted, space)))
    }

    pub(crate) fn size(&self) -> usize {
        self.latest.len() + self.options().count()
    }

    pub(crate) fn options(&self) -> impl Iterator<Item = Opt> {
        self.lists.iter().flat_map(|list| list.options.iter().copied())
    }

    pub(crate) fn are_initial(&self, space: &Space<'_>) -> bool {
        self.latest.iter().all(|&kind| space.kinds[kind].initial)
            && self.options().all(|option| {
                option.mark == Mark::Write || option.mark != Mark::Stale && space.kinds[option.kind()].initial
            })
    }

    /// `may_unmark` says on which locations a marked option can become a plain one.
    pub(crate) fn weakenings(&self, space: &Space<'_>, may_unmark: impl Fn(LocationId) -> bool) -> Vec<Self> {
        let mut all = Vec::new();
        let mut add = |change: &dyn Fn(&mut Self)| {
            let mut weaker = self.clone();
            change(&mut weaker);
            all.push(weaker.normalised(space));
        };
        (0..self.lists.len()).for_each(|list| add(&|facts| drop(facts.lists.remove(list))));
        for (index, &kind) in self.latest.iter().enumerate() {
            if !self.options().any(|option| option.mark == Mark::Latest && option.kind() == kind) {
                add(&|facts| _ = facts.latest.remove(index));
            }
        }
        for (list, List { options, .. }) in self.lists.iter().enumerate() {
            for (index, &option) in options.iter().enumerate() {
                if options.len() > 1 {
                    add(&|facts| _ = facts.lists[list].options.remove(index));
                }
                if option.mark != Mark::Plain && option.implies_plain(space) && may_unmark(option.location) {
                    add(&|facts| facts.lists[list].options[index].mark = Mark::Plain);
                }
            }
        }
        all
    }

    pub(crate) fn required(&self, space: &Space<'_>, mut visit: impl FnMut(Feature)) {
        self.latest.iter().for_each(|&kind| visit(Feature::Latest(kind)));
        for list in &self.lists {
            for option in list.options.iter().filter(|option| option.implies_plain(space)) {
                let feature = if option.mark == Mark::Stale { Feature::Stale } else { Feature::Readable };
                visit(feature(list.thread, option.kind()));
            }
        }
    }

    /// `by_writer` says whether kinds stand for their writers' writes alone.
    pub(crate) fn describe(&self, space: &Space<'_>, by_writer: bool) -> Vec<String> {
        let program = space.program();
        let name = |location: LocationId| &program.locations[location.index()].name;
        let equation =
            |kind: KindId| format!("{} = {}", name(space.kinds[kind].location), program.show(space.kinds[kind].value));
        let option = |option: &Opt| {
            if option.mark == Mark::Write {
                return format!("write {}", name(option.location));
            }
            let ambiguous = by_writer
                && option.mark != Mark::Latest
                && space.kinds_of(option.location, option.value(space)).len() > 1;
            let writer = space.kinds[option.kind()].writer.filter(|_| ambiguous);
            let from = writer.map_or(String::new(), |writer| format!(" from {}", program.threads[writer.index()].name));
            match option.mark {
                Mark::Latest if option.location == program.fence_location() => "pass a fence".to_owned(),
                Mark::Latest => format!("read the latest {}", equation(option.kind())),
                Mark::Stale => format!("read a stale {}{from}", equation(option.kind())),
                Mark::Tagged(thread) => format!(
                    "read {}{from} (for {} to update)",
                    equation(option.kind()),
                    program.threads[thread.index()].name
                ),
                _ => format!("read {}{from}", equation(option.kind())),
            }
        };
        let lists = self.lists.iter().map(|list| {
            let options: Vec<_> = list.options.iter().map(option).collect();
            format!("{} can still {}", program.threads[list.thread.index()].name, options.join(", then "))
        });
        let visible = self.latest.iter().filter(|&&kind| space.kinds[kind].location != program.fence_location());
        visible.map(|&kind| format!("the latest {}", equation(kind))).chain(lists).collect()
    }
}
