//! The states that a search has found.

use hashbrown::HashTable;

/// A state, numbered in the order in which it was found.
pub(crate) type Node = u32;
const NONE: Node = Node::MAX;

/// Each key once, and with it the largest [extents](crate::MemorySystem::extent) seen so far.
#[derive(Default)]
pub(crate) struct Visited {
    /// The keys, end to end.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    table: HashTable<(u32, u32)>,
    hasher: ahash::RandomState,
    /// For each key, the first of its nodes that no other has outgrown.
    firsts: Vec<Node>,
    /// For each node the next such, or itself once it is outgrown.
    nexts: Vec<Node>,
    extents: Vec<u64>,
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
        self.firsts.extend(is_new.then_some(NONE));
        let within = |small: &[u64], large: &[u64]| small.iter().zip(large).all(|(small, large)| small & !large == 0);
        let (mut before, mut node) = (NONE, self.firsts[number as usize]);
        while node != NONE {
            let (known, next) =
                (&self.extents[node as usize * extent.len()..][..extent.len()], self.nexts[node as usize]);
            if within(extent, known) {
                return (node, false);
            } else if within(known, extent) {
                self.nexts[node as usize] = node;
                *(if before == NONE { &mut self.firsts[number as usize] } else { &mut self.nexts[before as usize] }) =
                    next;
            } else {
                before = node;
            }
            node = next;
        }
        let node = self.nexts.len() as Node;
        self.nexts.push(std::mem::replace(&mut self.firsts[number as usize], node));
        self.extents.extend_from_slice(extent);
        (node, true)
    }

    /// Whether a later node can do all that this one can.
    pub(crate) fn is_outgrown(&self, node: Node) -> bool {
        self.nexts.get(node as usize) == Some(&node)
    }
}
