//! Which bytes threads share, and how those are cut into cells.
//!
//! Every access that is lowered is noted here. Bytes stay *private*, so that each thread works on a
//! copy of its own, for as long as no two accesses of them [conflict](conflict). Then each read of a
//! private byte has one write that it can read, which is the one that its thread's copy holds, and
//! no access of the byte races. So leaving those accesses out changes no verdict.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use ahash::{AHashMap, AHashSet};

use crate::family::Family;
use crate::ids::{ObjectId, ThreadNumber};

/// An access, as far as it matters for sharing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Touch {
    pub(crate) thread: ThreadNumber,
    pub(crate) bytes: Range<u32>,
    pub(crate) writes: bool,
    pub(crate) atomic: bool,
    /// The threads that its thread has started so far, and those that it has joined.
    pub(crate) started: u64,
    pub(crate) joined: u64,
}

pub(crate) fn overlap(one: &Range<u32>, two: &Range<u32>) -> Option<Range<u32>> {
    Some(one.start.max(two.start)..one.end.min(two.end)).filter(|common| !common.is_empty())
}

/// Whether two accesses of one byte, by different threads, need it to be shared.
///
/// They do not if both read. Nor if one comes before its thread starts the other's thread or an
/// ancestor of that: a new thread gets a copy of its parent's memory. Nor if one is a read by a
/// thread that the other's thread has joined.
fn conflict(one: &Touch, two: &Touch, family: &Family) -> bool {
    let is_harmless = |first: &Touch, second: &Touch| {
        family.heir(first.thread, second.thread).is_some_and(|heir| first.started & heir.bit() == 0)
            || !first.writes && second.joined & first.thread.bit() != 0
    };
    (one.writes || two.writes) && !is_harmless(one, two) && !is_harmless(two, one)
}

#[derive(Default)]
struct Uses {
    touches: AHashMap<ThreadNumber, Vec<Touch>>,
    /// The bytes that must be shared.
    contended: Vec<Range<u32>>,
    cells: Option<Arc<[Range<u32>]>>,
}

impl Uses {
    /// The cells for the contended bytes and `more`. They end where accesses do, and at each
    /// eighth byte, but never within an atomic access.
    fn cut(&self, more: &[Range<u32>], newest: Option<&Touch>) -> Vec<Range<u32>> {
        let touches = || self.touches.values().flatten().chain(newest);
        let mut shared: Vec<_> = self.contended.iter().chain(more).cloned().collect();
        let is_in =
            |ranges: &[Range<u32>], bytes: &Range<u32>| ranges.iter().any(|range| overlap(range, bytes).is_some());
        let atomics = touches().filter(|touch| touch.atomic && is_in(&shared, &touch.bytes));
        let atomics: AHashSet<_> = atomics.map(|touch| touch.bytes.clone()).collect();
        shared.extend(atomics.iter().cloned());

        let mut cuts = BTreeSet::new();
        for range in touches().map(|touch| &touch.bytes).chain(&shared) {
            cuts.extend([range.start, range.end]);
        }
        for range in &shared {
            cuts.extend((range.start.next_multiple_of(8)..range.end).step_by(8));
        }
        for atomic in &atomics {
            (atomic.start + 1..atomic.end).filter(|cut| cut % 8 != 0).for_each(|cut| _ = cuts.remove(&cut));
        }
        let stretches = cuts.iter().zip(cuts.iter().skip(1)).map(|(&start, &end)| start..end);
        stretches.filter(|stretch| is_in(&shared, stretch)).collect()
    }
}

/// What noting an access would change.
pub(crate) struct Change {
    contended: Vec<Range<u32>>,
    cells: Vec<Range<u32>>,
}

#[derive(Default)]
pub(crate) struct Sharing {
    objects: AHashMap<ObjectId, Uses>,
    noted: AHashSet<(ObjectId, Touch)>,
    /// The objects whose cells are out of date, each with the bytes that have been found contended since.
    postponed: BTreeMap<ObjectId, Vec<Range<u32>>>,
}

impl Sharing {
    /// An object's shared cells, in order.
    pub(crate) fn cells(&self, object: ObjectId) -> Option<&Arc<[Range<u32>]>> {
        self.objects.get(&object)?.cells.as_ref()
    }

    /// Notes an access if that leaves the cells as they are, and else says how it would change them.
    pub(crate) fn try_note(&mut self, object: ObjectId, touch: &Touch, family: &Family) -> Option<Change> {
        if self.noted.contains(&(object, touch.clone())) {
            return None;
        }
        let uses = self.objects.entry(object).or_default();
        let mut contended = Vec::new();
        for other in uses.touches.iter().filter(|(thread, _)| **thread != touch.thread).flat_map(|(_, others)| others) {
            let is_new = |common: &Range<u32>| !uses.contended.contains(common) && !contended.contains(common);
            let common = overlap(&touch.bytes, &other.bytes).filter(is_new);
            contended.extend(common.filter(|_| conflict(touch, other, family)));
        }
        let present = uses.cells.as_deref().unwrap_or_default();
        let cuts_a_cell =
            present.iter().any(|cell| overlap(cell, &touch.bytes).is_some()) && !present.contains(&touch.bytes);
        let stays = contended.is_empty() && !cuts_a_cell;
        let cells = if stays { Vec::new() } else { uses.cut(&contended, Some(touch)) };
        if !stays && cells != present {
            return Some(Change { contended, cells });
        }
        uses.contended.extend(contended);
        self.note(object, touch);
        None
    }

    fn note(&mut self, object: ObjectId, touch: &Touch) {
        self.noted.insert((object, touch.clone()));
        self.objects.entry(object).or_default().touches.entry(touch.thread).or_default().push(touch.clone());
    }

    /// What it would change to share some bytes, although no accesses of them conflict.
    pub(crate) fn change_to_share(&mut self, object: ObjectId, bytes: Range<u32>) -> Option<Change> {
        let uses = self.objects.entry(object).or_default();
        if uses.contended.contains(&bytes) {
            return None;
        }
        let contended = vec![bytes];
        let cells = uses.cut(&contended, None);
        (cells != uses.cells.as_deref().unwrap_or_default()).then_some(Change { contended, cells })
    }

    pub(crate) fn apply(&mut self, object: ObjectId, change: Change) {
        let uses = self.objects.entry(object).or_default();
        uses.contended.extend(change.contended);
        uses.cells = Some(change.cells.into());
    }

    /// Notes an access, but leaves the change that it makes until [`Self::settle`].
    pub(crate) fn postpone(&mut self, object: ObjectId, touch: &Touch, change: Change) {
        self.note(object, touch);
        self.postponed.entry(object).or_default().extend(change.contended);
    }

    /// Makes the changes that have been postponed.
    pub(crate) fn settle(&mut self) {
        for (object, mut contended) in std::mem::take(&mut self.postponed) {
            contended.sort_unstable_by_key(|bytes| (bytes.start, bytes.end));
            contended.dedup();
            let cells = self.objects[&object].cut(&contended, None);
            self.apply(object, Change { contended, cells });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::Birth;

    const OBJECT: ObjectId = ObjectId(0);

    fn plain(thread: u32, bytes: Range<u32>, writes: bool) -> Touch {
        Touch { thread: ThreadNumber(thread), bytes, writes, atomic: false, started: 0, joined: 0 }
    }

    /// The cells after some accesses by the main thread and its children 1 and 2.
    fn cells(touches: &[Touch]) -> Vec<(u32, u32)> {
        let (mut family, mut sharing) = (Family::default(), Sharing::default());
        for elders in 0..2 {
            family.add(Birth { parent: ThreadNumber::MAIN, elders, function: 0, argument: None });
        }
        for touch in touches {
            if let Some(change) = sharing.try_note(OBJECT, touch, &family) {
                sharing.postpone(OBJECT, touch, change);
            }
        }
        sharing.settle();
        sharing.cells(OBJECT).into_iter().flat_map(|cells| cells.iter()).map(|cell| (cell.start, cell.end)).collect()
    }

    #[test]
    fn what_a_child_inherits_stays_private() {
        let after_first = Touch { started: 0b10, ..plain(0, 0..4, true) };
        assert_eq!(cells(&[after_first.clone(), plain(2, 0..4, true)]), []);
        assert_eq!(cells(&[after_first, plain(1, 0..4, false)]), [(0, 4)]);
    }

    #[test]
    fn a_join_spares_the_childs_reads_but_not_its_writes() {
        let after_join = Touch { started: 0b10, joined: 0b10, ..plain(0, 0..4, true) };
        assert_eq!(cells(&[plain(1, 0..4, false), after_join.clone()]), []);
        assert_eq!(cells(&[plain(1, 0..4, true), after_join]), [(0, 4)]);
    }

    #[test]
    fn cells_end_where_accesses_do_but_not_within_an_atomic() {
        let atomic = Touch { atomic: true, ..plain(2, 8..12, false) };
        let touches = [plain(1, 0..16, true), plain(2, 2..10, false), atomic];
        assert_eq!(cells(&touches), [(2, 8), (8, 12)]);
    }
}
