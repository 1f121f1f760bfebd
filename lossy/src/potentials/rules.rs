//! The weakest precondition of a set of option lists under a read, a write and an update.
//!
//! **READ** of `x = v` by `τ`: an option for that read goes in front of every list of `τ`.
//!
//! **WRITE** of `x = v` by `τ`: in each list `L` of each thread `π`, choose the positions `P` that
//! this write *supplies*, possibly none. `L` becomes `L'`, and `τ` gains the part of `L'` from the
//! first position of `P` on. That part is the *justification*: a thread that reads a write can go on
//! only as the writer could (the papers' shared-memory causality principle).
//!
//! | | `L'` | Allowed if |
//! |---|---|---|
//! | loSRA | `L` without `P` | no option on `x` stays; or `π ≠ τ`, and those that stay are unflagged and before all of `P` |
//! | loLRA | `L` without `P`, with a write option of `x` for the last of `P` | no other option on `x` lies between positions of `P`, nor before them if `π = τ` |
//! | loWRA | `L` without `P` | as in loLRA, but only write options are in the way |
//!
//! In loLRA and loWRA all supplied options must agree on their tag, and every list of `τ` then gets a
//! write option of `x` in front.
//!
//! **UPDATE**: its write is undone, and then its read, whose option is flagged or tagged.

use acquit_lang::{LocationId, ThreadId, Value};
use acquit_models_op::Causal;
use smallvec::SmallVec;

use crate::options::{Facts, List, Mark, Opt, Opts};
use crate::space::Space;

/// The write that is undone.
#[derive(Clone, Copy)]
pub(super) struct Write {
    pub(super) thread: ThreadId,
    pub(super) location: LocationId,
    pub(super) value: Value,
}

/// One way to undo a write in one list.
struct Undone {
    /// `L'`.
    list: List,
    justification: Opts,
    /// The thread that the supplied options reserve the write for.
    tag: Option<ThreadId>,
}

/// Puts an option in front of every list of a thread, counting one empty list.
pub(super) fn prefixed(facts: &Facts, thread: ThreadId, option: Opt) -> Facts {
    let mut facts = facts.clone();
    if facts.lists.iter().all(|list| list.thread != thread) {
        facts.lists.push(List { thread, options: Opts::new() });
    }
    for list in &mut facts.lists {
        if list.thread == thread {
            list.options.insert(0, option);
        }
    }
    facts
}

#[derive(Clone, Copy)]
pub(super) struct Rules<'s, 'p> {
    pub(super) space: &'s Space<'p>,
    pub(super) model: Causal,
}

impl Rules<'_, '_> {
    /// READ, once for each writer that the value can have.
    pub(super) fn before_read(
        self,
        facts: &Facts,
        thread: ThreadId,
        location: LocationId,
        value: Value,
        out: &mut Vec<Facts>,
    ) {
        for kind in self.space.kinds_of(location, value) {
            out.push(prefixed(facts, thread, Opt::read(self.space, kind, Mark::Plain)).normalised(self.space));
        }
    }

    /// UPDATE, which reads the value `read` and makes `write`.
    pub(super) fn before_update(self, facts: &Facts, read: Value, write: Write, out: &mut Vec<Facts>) {
        let Self { space, model } = self;
        let (thread, kinds) = (write.thread, space.kinds_of(write.location, read));
        if kinds.is_empty() {
            return;
        }
        for between in self.before_write(facts, write) {
            match model {
                // It reads the latest write. There is only one, so the first kind stands for any writer.
                Causal::Sra => {
                    let mut earlier = prefixed(&between, thread, Opt::read(space, kinds.start, Mark::Latest));
                    if earlier.add_latest(space, kinds.start).is_some() {
                        out.push(earlier.normalised(space));
                    }
                }
                // It reads a write that no other thread's update does.
                Causal::Lra | Causal::Wra => {
                    for kind in kinds.clone() {
                        let option = Opt::read(space, kind, Mark::Tagged(thread));
                        out.push(prefixed(&between, thread, option).normalised(space));
                    }
                }
            }
        }
    }

    /// WRITE, once for each combination of a way to undo it in each list.
    pub(super) fn before_write(self, facts: &Facts, write: Write) -> Vec<Facts> {
        let Some(mut start) = facts.latest_before(self.space, write.location, write.value) else { return Vec::new() };
        let lists = std::mem::take(&mut start.lists);
        // The facts for the lists so far, each with the tag that its supplied options have.
        let mut combinations: Vec<(Facts, Option<ThreadId>)> = vec![(start, None)];
        for list in &lists {
            let ways = self.ways_to_undo(write, list);
            let mut longer = Vec::new();
            for (facts, tag) in &combinations {
                for way in &ways {
                    if tag.is_some() && way.tag.is_some() && way.tag != *tag {
                        continue;
                    }
                    let mut facts = facts.clone();
                    facts
                        .lists
                        .extend([way.list.clone(), List { thread: write.thread, options: way.justification.clone() }]);
                    longer.push((facts, tag.or(way.tag)));
                }
            }
            combinations = longer;
        }
        let finished = combinations.into_iter().map(|(facts, _)| match self.model {
            Causal::Sra => facts,
            Causal::Lra | Causal::Wra => prefixed(&facts, write.thread, Opt::write(write.location)),
        });
        finished.map(|facts| facts.normalised(self.space)).collect()
    }

    /// Tries each `P`: every subset of the positions that the write can supply.
    fn ways_to_undo(self, write: Write, list: &List) -> Vec<Undone> {
        let mut subsets = vec![SmallVec::<[usize; 4]>::new()];
        for (position, &option) in list.options.iter().enumerate() {
            if self.can_supply(write, option) {
                for without in 0..subsets.len() {
                    let mut with = subsets[without].clone();
                    with.push(position);
                    subsets.push(with);
                }
            }
        }
        let mut ways = Vec::new();
        for supplied in &subsets {
            debug_assert!(supplied.is_sorted());
            let is_allowed = match self.model {
                Causal::Sra => sra_allows(write, list, supplied),
                Causal::Lra => is_unobstructed(write, list, supplied, |_| true),
                Causal::Wra => is_unobstructed(write, list, supplied, |option| option.mark == Mark::Write),
            };
            if is_allowed {
                ways.extend(self.undo(write, list, supplied));
            }
        }
        ways
    }

    fn can_supply(self, write: Write, option: Opt) -> bool {
        if option.location != write.location {
            return false;
        }
        match option.mark {
            // A write is not stale when it is made.
            Mark::Write | Mark::Stale => false,
            Mark::Latest => option.value(self.space) == write.value,
            Mark::Plain | Mark::Tagged(_) => {
                option.value(self.space) == write.value && self.space.kinds[option.kind()].writer == Some(write.thread)
            }
        }
    }

    /// `L'` and its justification, unless two supplied options have different tags.
    fn undo(self, write: Write, list: &List, supplied: &[usize]) -> Option<Undone> {
        let (mut options, mut tag) = (Opts::new(), None);
        for (position, &option) in list.options.iter().enumerate() {
            debug_assert!(match option.mark {
                Mark::Plain => true,
                Mark::Latest | Mark::Stale => self.model == Causal::Sra,
                Mark::Tagged(_) | Mark::Write => self.model != Causal::Sra,
            });
            if !supplied.contains(&position) {
                // Before this write, a write that is stale now may have been the latest.
                let was_stale = option.location == write.location && option.mark == Mark::Stale;
                options.push(if was_stale { Opt::read(self.space, option.kind(), Mark::Plain) } else { option });
                continue;
            }
            if let Mark::Tagged(thread) = option.mark
                && *tag.get_or_insert(thread) != thread
            {
                return None;
            }
            // Under lra, reading the write hides every other that the reader knew of its location,
            // just as writing the location would.
            if self.model == Causal::Lra && supplied.last() == Some(&position) {
                options.push(Opt::write(write.location));
            }
        }
        // Nothing before the first supplied position has moved.
        let justification = supplied.first().map_or_else(Opts::new, |&first| options[first..].into());
        Some(Undone { list: List { thread: list.thread, options }, justification, tag })
    }
}

/// The options on the write's location that it does not supply, with their positions.
fn staying(write: Write, list: &List, supplied: &[usize]) -> impl Iterator<Item = (usize, Opt)> {
    let options = list.options.iter().copied().enumerate();
    options.filter(move |(position, option)| option.location == write.location && !supplied.contains(position))
}

/// Under sra the write is the last in modification order, so an option that stays reads an earlier one.
fn sra_allows(write: Write, list: &List, supplied: &[usize]) -> bool {
    for (position, option) in staying(write, list, supplied) {
        let is_overwritten = list.thread == write.thread;
        let is_no_longer_latest = option.mark == Mark::Latest;
        let goes_back = supplied.first().is_some_and(|&first| first < position);
        if is_overwritten || is_no_longer_latest || goes_back {
            return false;
        }
    }
    true
}

/// Under lra and wra a thread loses a write that it knows by taking an option that `hides` it. The
/// writer knows its write from the start, and another thread from its first read of it.
fn is_unobstructed(write: Write, list: &List, supplied: &[usize], hides: impl Fn(Opt) -> bool) -> bool {
    let (Some(&first), Some(&last)) = (supplied.first(), supplied.last()) else { return true };
    let known_from = if list.thread == write.thread { 0 } else { first };
    !staying(write, list, supplied).any(|(position, option)| (known_from..last).contains(&position) && hides(option))
}
