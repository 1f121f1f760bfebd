//! The abstract states of the pair invariant, and those that are still to be followed.

use std::collections::VecDeque;

use acquit_sets::{Added, Antichains};
use hashbrown::HashTable;

/// For each key, an antichain of matrices. Two of them are joined if they agree on the words that
/// are kept `apart`, so with no such words each key has one matrix.
#[derive(Default)]
pub(super) struct Table {
    apart: Vec<usize>,
    /// The keys, end to end.
    keys: Vec<u32>,
    index: HashTable<u32>,
    hasher: ahash::RandomState,
    matrices: Antichains,
    /// One for each entry of `matrices`.
    entries: Vec<Entry>,
    queue: VecDeque<u32>,
}

struct Entry {
    key: u32,
    is_queued: bool,
}

impl Table {
    pub(super) fn new(apart: Vec<usize>) -> Self {
        Self { apart, ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.matrices.maximal()
    }

    /// Adds a matrix to a key's, and says whether the key is new.
    pub(super) fn join(&mut self, key: &[u32], matrix: &[u64]) -> bool {
        let Self { keys, index, hasher, .. } = self;
        let stored = |id: u32| &keys[id as usize * key.len()..][..key.len()];
        let fresh = index.len() as u32;
        let id = *index
            .entry(hasher.hash_one(key), |&id| stored(id) == key, |&id| hasher.hash_one(stored(id)))
            .or_insert(fresh)
            .get();
        if id == fresh {
            self.keys.extend_from_slice(key);
        }
        let joins = |known: &[u64]| self.apart.iter().all(|&word| known[word] == matrix[word]);
        let entry = match self.matrices.join(id, matrix, joins) {
            Added::Covered(_) => return false,
            Added::Joined(entry) => entry,
            Added::New(entry) => {
                self.entries.push(Entry { key: id, is_queued: false });
                entry
            }
        };
        if !std::mem::replace(&mut self.entries[entry as usize].is_queued, true) {
            self.queue.push_back(entry);
        }
        id == fresh
    }

    /// Copies out a state that has grown since it was last followed, if there is one.
    pub(super) fn pop(&mut self, key: &mut [u32], matrix: &mut [u64]) -> bool {
        while let Some(entry) = self.queue.pop_front() {
            let Entry { key: id, is_queued } = &mut self.entries[entry as usize];
            *is_queued = false;
            if !self.matrices.is_subsumed(entry) {
                key.copy_from_slice(&self.keys[*id as usize * key.len()..][..key.len()]);
                matrix.copy_from_slice(self.matrices.set(entry));
                return true;
            }
        }
        false
    }
}
