//! Binary relations on the events of one graph, as bit matrices.

use acquit_sets::words;
use smallvec::{SmallVec, smallvec};

use crate::EventId;

/// A set of pairs of events. A set of events `A` is written as the relation `[A]`, which relates
/// each of them to itself.
#[derive(Clone, Debug)]
pub struct Relation {
    name: &'static str,
    size: usize,
    /// The words in a row.
    stride: usize,
    bits: SmallVec<[u64; 24]>,
}

impl PartialEq for Relation {
    fn eq(&self, other: &Self) -> bool {
        self.bits == other.bits
    }
}

impl Relation {
    /// The empty relation on `size` events.
    pub fn empty(size: usize) -> Self {
        let stride = words::needed(size);
        Self { name: "", size, stride, bits: smallvec![0; size * stride] }
    }

    /// The pairs that satisfy a predicate.
    pub fn from_fn(size: usize, mut related: impl FnMut(EventId, EventId) -> bool) -> Self {
        let pairs = (0..size).flat_map(|from| (0..size).map(move |to| (EventId(from), EventId(to))));
        Self::from_pairs(size, pairs.filter(|&(from, to)| related(from, to)))
    }

    /// The given pairs.
    pub fn from_pairs(size: usize, pairs: impl IntoIterator<Item = (EventId, EventId)>) -> Self {
        let mut relation = Self::empty(size);
        for (from, to) in pairs {
            words::insert(&mut relation.bits[from.0 * relation.stride..], to.0);
        }
        relation
    }

    /// The same relation under the name that a [`Violation`](crate::Violation) gives its edges.
    #[must_use]
    pub fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    pub(crate) fn name(&self) -> &'static str {
        self.name
    }

    /// The number of events.
    pub fn size(&self) -> usize {
        self.size
    }

    fn row(&self, from: usize) -> &[u64] {
        &self.bits[from * self.stride..][..self.stride]
    }

    /// Whether the pair is related.
    pub fn contains(&self, from: EventId, to: EventId) -> bool {
        words::contains(self.row(from.0), to.0)
    }

    /// The events that `from` is related to.
    pub fn successors(&self, from: EventId) -> impl Iterator<Item = EventId> {
        words::members(self.row(from.0)).map(EventId)
    }

    /// All related pairs, in order.
    pub fn pairs(&self) -> impl Iterator<Item = (EventId, EventId)> {
        (0..self.size).map(EventId).flat_map(|from| self.successors(from).map(move |to| (from, to)))
    }

    /// Whether no pair is related.
    pub fn is_empty(&self) -> bool {
        words::is_empty(&self.bits)
    }

    /// The first event that is related to itself.
    pub fn reflexive_event(&self) -> Option<EventId> {
        (0..self.size).map(EventId).find(|&event| self.contains(event, event))
    }

    fn zip(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        let mut result = self.clone();
        result.bits.iter_mut().zip(&other.bits).for_each(|(word, &theirs)| *word = combine(*word, theirs));
        result
    }

    /// `self ∪ other`.
    #[must_use]
    pub fn or(&self, other: &Self) -> Self {
        self.zip(other, |a, b| a | b)
    }

    /// `self ∩ other`.
    #[must_use]
    pub fn and(&self, other: &Self) -> Self {
        self.zip(other, |a, b| a & b)
    }

    /// `self \ other`.
    #[must_use]
    pub fn minus(&self, other: &Self) -> Self {
        self.zip(other, |a, b| a & !b)
    }

    /// `self ; other`.
    #[must_use]
    pub fn then(&self, other: &Self) -> Self {
        let mut result = Self::empty(self.size);
        if self.stride == 1 {
            for (row, &middles) in result.bits.iter_mut().zip(&self.bits) {
                *row = words::members(&[middles]).fold(0, |row, middle| row | other.bits[middle]);
            }
            return result;
        }
        for (from, row) in result.bits.chunks_exact_mut(self.stride.max(1)).enumerate() {
            for middle in words::members(self.row(from)) {
                words::unite(row, other.row(middle));
            }
        }
        result
    }

    /// `self⁻¹`.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self::from_pairs(self.size, self.pairs().map(|(from, to)| (to, from)))
    }

    /// `self?`, the reflexive closure.
    #[must_use]
    pub fn optional(&self) -> Self {
        self.or(&self.identity())
    }

    /// `self \ id`.
    #[must_use]
    pub fn distinct(&self) -> Self {
        self.minus(&self.identity())
    }

    fn identity(&self) -> Self {
        Self::from_pairs(self.size, (0..self.size).map(|event| (EventId(event), EventId(event))))
    }

    /// `self⁺`, the transitive closure.
    #[must_use]
    pub fn plus(&self) -> Self {
        let mut result = self.clone();
        if self.stride == 1 {
            let rows = &mut result.bits[..];
            for middle in 0..rows.len() {
                let onward = rows[middle];
                rows.iter_mut().for_each(|row| *row |= onward & (*row >> middle & 1).wrapping_neg());
            }
            return result;
        }
        for middle in 0..self.size {
            let onward = result.row(middle).to_vec();
            for row in result.bits.chunks_exact_mut(self.stride) {
                if words::contains(row, middle) {
                    words::unite(row, &onward);
                }
            }
        }
        result
    }

    /// `self*`, the reflexive and transitive closure.
    #[must_use]
    pub fn star(&self) -> Self {
        self.plus().optional()
    }

    /// The events in an order that extends the relation, if it is acyclic. Of the events that could
    /// come next, the one with the lowest id does.
    pub fn linearise(&self) -> Option<Vec<EventId>> {
        let mut waiting = vec![0; self.size];
        self.pairs().for_each(|(_, to)| waiting[to.0] += 1);
        let mut ready: std::collections::BTreeSet<_> =
            (0..self.size).filter(|&event| waiting[event] == 0).map(EventId).collect();
        let mut order = Vec::new();
        while let Some(event) = ready.pop_first() {
            order.push(event);
            for next in self.successors(event) {
                waiting[next.0] -= 1;
                if waiting[next.0] == 0 {
                    ready.insert(next);
                }
            }
        }
        (order.len() == self.size).then_some(order)
    }
}
