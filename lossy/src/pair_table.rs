//! The abstract states of the pair invariant, and those that are still to be followed.

use std::collections::VecDeque;

use hashbrown::HashTable;

use crate::bits;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Entry {
    key: u32,
    /// The next with the same key.
    next: u32,
    queued: bool,
}

/// A key is the local states, and then the kind of each latest write. It has one matrix for each
/// value of the words that are kept apart, except for those that another of its matrices contains.
#[derive(Default)]
pub(crate) struct Table {
    apart: Vec<usize>,
    keys: Vec<u32>,
    /// For each key, its first entry.
    firsts: Vec<u32>,
    index: HashTable<u32>,
    hasher: ahash::RandomState,
    entries: Vec<Entry>,
    matrices: Vec<u64>,
    queue: VecDeque<u32>,
    outgrown: usize,
}

impl Table {
    pub(crate) fn new(apart: Vec<usize>) -> Self {
        Self { apart, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len() - self.outgrown
    }

    /// Adds a matrix to a key's, and says whether the key is new.
    pub(crate) fn join(&mut self, key: &[u32], matrix: &[u64]) -> bool {
        let Self { keys, index, hasher, .. } = self;
        let stored = |id: u32| &keys[id as usize * key.len()..][..key.len()];
        let fresh = self.firsts.len() as u32;
        let id = *index
            .entry(hasher.hash_one(key), |&id| stored(id) == key, |&id| hasher.hash_one(stored(id)))
            .or_insert(fresh)
            .get();
        if id == fresh {
            self.keys.extend_from_slice(key);
            self.firsts.push(NONE);
        }
        let (mut before, mut at, mut alike) = (NONE, self.firsts[id as usize], None);
        while at != NONE {
            let (known, next) =
                (&self.matrices[at as usize * matrix.len()..][..matrix.len()], self.entries[at as usize].next);
            let (smaller, larger) = self.apart.iter().fold((true, true), |(smaller, larger), &word| {
                (smaller && matrix[word] & !known[word] == 0, larger && known[word] & !matrix[word] == 0)
            });
            if smaller && bits::is_subset(matrix, known) {
                return false;
            } else if larger && !smaller && bits::is_subset(known, matrix) {
                (self.entries[at as usize].queued, self.outgrown) = (false, self.outgrown + 1);
                *(if before == NONE {
                    &mut self.firsts[id as usize]
                } else {
                    &mut self.entries[before as usize].next
                }) = next;
            } else {
                (before, alike) = (at, alike.or((smaller && larger).then_some(at)));
            }
            at = next;
        }
        let at = alike.unwrap_or_else(|| {
            let next = std::mem::replace(&mut self.firsts[id as usize], self.entries.len() as u32);
            self.entries.push(Entry { key: id, next, queued: false });
            self.matrices.resize(self.matrices.len() + matrix.len(), 0);
            self.firsts[id as usize]
        });
        bits::unite(&mut self.matrices[at as usize * matrix.len()..][..matrix.len()], matrix);
        if !std::mem::replace(&mut self.entries[at as usize].queued, true) {
            self.queue.push_back(at);
        }
        id == fresh
    }

    /// Copies out a state that has grown since it was last followed, if there is one.
    pub(crate) fn pop(&mut self, key: &mut [u32], matrix: &mut [u64]) -> bool {
        while let Some(at) = self.queue.pop_front().map(|at| at as usize) {
            if std::mem::take(&mut self.entries[at].queued) {
                key.copy_from_slice(&self.keys[self.entries[at].key as usize * key.len()..][..key.len()]);
                matrix.copy_from_slice(&self.matrices[at * matrix.len()..][..matrix.len()]);
                return true;
            }
        }
        false
    }
}
