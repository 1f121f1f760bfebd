//! Families of sets in which only the maximal ones count.

use crate::words;

const NONE: u32 = u32::MAX;

/// Any number of antichains of sets, in one allocation. All sets have the same number of
/// [words](crate::words).
///
/// A search keeps one antichain for each key of its table, where a state with a larger set simulates
/// one with a smaller. Antichains and their entries are both numbered from 0, in order of arrival.
#[derive(Debug, Default)]
pub struct Antichains {
    /// For each antichain, its newest entry.
    firsts: Vec<u32>,
    /// For each entry the next of its antichain, or itself once it is subsumed.
    nexts: Vec<u32>,
    /// The sets of the entries, end to end.
    sets: Vec<u64>,
    width: usize,
    subsumed: usize,
}

/// What became of a set that was added to an antichain, with the entry that stands for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    /// The entry contained it already.
    Covered(u32),
    /// The entry has grown to contain it.
    Joined(u32),
    /// The entry is new.
    New(u32),
}

impl Antichains {
    /// Adds a set to an antichain, which is one that exists or the next. Entries that it contains
    /// are subsumed, and leave the antichain.
    #[inline]
    pub fn insert(&mut self, antichain: u32, set: &[u64]) -> Added {
        self.join(antichain, set, |_| false)
    }

    /// As [`Self::insert`], but if the set `joins` with an entry's, the entry becomes their union.
    /// That over-approximates, and the union is not compared with the other entries again.
    #[inline]
    pub fn join(&mut self, antichain: u32, set: &[u64], joins: impl Fn(&[u64]) -> bool) -> Added {
        let antichain = antichain as usize;
        if antichain == self.firsts.len() {
            self.firsts.push(NONE);
        }
        debug_assert!(self.nexts.is_empty() || self.width == set.len(), "all sets have one length");
        self.width = set.len();

        let (mut previous, mut entry, mut partner) = (NONE, self.firsts[antichain], None);
        while entry != NONE {
            let (known, next) = (self.set(entry), self.nexts[entry as usize]);
            if words::is_subset(set, known) {
                return Added::Covered(entry);
            }
            if partner.is_none() && joins(known) {
                (partner, previous) = (Some(entry), entry);
            } else if words::is_subset(known, set) {
                if previous == NONE {
                    self.firsts[antichain] = next;
                } else {
                    self.nexts[previous as usize] = next;
                }
                self.nexts[entry as usize] = entry;
                self.subsumed += 1;
            } else {
                previous = entry;
            }
            entry = next;
        }

        if let Some(entry) = partner {
            words::unite(&mut self.sets[entry as usize * self.width..][..self.width], set);
            return Added::Joined(entry);
        }
        let entry = self.nexts.len() as u32;
        self.nexts.push(std::mem::replace(&mut self.firsts[antichain], entry));
        self.sets.extend_from_slice(set);
        Added::New(entry)
    }

    /// The set of an entry.
    #[inline]
    pub fn set(&self, entry: u32) -> &[u64] {
        &self.sets[entry as usize * self.width..][..self.width]
    }

    /// Whether there is such an entry, and a later set of its antichain has contained it.
    #[inline]
    pub fn is_subsumed(&self, entry: u32) -> bool {
        self.nexts.get(entry as usize) == Some(&entry)
    }

    /// How many entries are not subsumed, in all antichains together.
    pub fn maximal(&self) -> usize {
        self.nexts.len() - self.subsumed
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn just_the_maximal_sets_of_each_antichain_remain(sets in vec((0..2u32, 0..64u64), 0..40)) {
            let sets = [vec![(0, 0), (1, 0)], sets].concat();
            let (mut antichains, mut owners) = (Antichains::default(), Vec::new());
            for &(owner, set) in &sets {
                if antichains.insert(owner, &[set]) == Added::New(owners.len() as u32) {
                    owners.push(owner);
                }
            }
            let kept = (0..).zip(owners).filter(|&(entry, _)| !antichains.is_subsumed(entry));
            let kept: BTreeSet<_> = kept.map(|(entry, owner)| (owner, antichains.set(entry)[0])).collect();
            let is_maximal = |one: &(u32, u64)| sets.iter().all(|two| two == one || two.0 != one.0 || one.1 & !two.1 != 0);
            prop_assert_eq!(antichains.maximal(), kept.len());
            prop_assert_eq!(kept, sets.iter().copied().filter(is_maximal).collect());
        }
    }

    #[test]
    fn a_set_joins_only_its_partner() {
        let mut antichains = Antichains::default();
        let mut add = |set: [u64; 2]| antichains.join(0, &set, |known| known[0] == set[0]);
        assert_eq!([add([1, 1]), add([2, 1]), add([1, 2])], [Added::New(0), Added::New(1), Added::Joined(0)]);
        assert_eq!(add([1, 3]), Added::Covered(0));
        assert_eq!(add([3, 1]), Added::New(2));
        assert_eq!([0, 1].map(|entry| antichains.is_subsumed(entry)), [false, true]);
    }
}
