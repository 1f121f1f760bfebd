//! The states that a search has found.

use acquit_sets::{Added, Antichains};
use hashbrown::HashTable;

/// A state, numbered in the order in which it was found.
pub(crate) type Node = u32;

/// Each key once, and with it the antichain of its largest [extents](crate::MemorySystem::extent).
#[derive(Default)]
pub(crate) struct Visited {
    /// The keys, end to end.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    table: HashTable<(u32, u32)>,
    hasher: ahash::RandomState,
    /// Its entries are the nodes. Where a memory has no extents, it is empty and the keys are.
    extents: Antichains,
}

impl Visited {
    /// The key's number, and whether it is new.
    fn number(&mut self, key: &[u8]) -> (u32, bool) {
        let spread = |short: u32| u64::from(short).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let short = self.hasher.hash_one(key) as u32;
        let stored =
            |number: usize| &self.bytes[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]];
        if let Some(&(number, _)) =
            self.table.find(spread(short), |&(number, own)| own == short && stored(number as usize) == key)
        {
            return (number, false);
        }
        let number = self.ends.len() as u32;
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
        self.table.insert_unique(spread(short), (number, short), |&(_, own)| spread(own));
        (number, true)
    }

    /// The node that stands for a state, and whether it is new.
    pub(crate) fn insert(&mut self, key: &[u8], extent: &[u64]) -> (Node, bool) {
        let (number, is_new) = self.number(key);
        if extent.is_empty() {
            return (number, is_new);
        }
        match self.extents.insert(number, extent) {
            Added::New(node) => (node, true),
            Added::Covered(node) | Added::Joined(node) => (node, false),
        }
    }

    /// Whether a later node can do all that this one can.
    pub(crate) fn is_outgrown(&self, node: Node) -> bool {
        self.extents.is_subsumed(node)
    }
}
