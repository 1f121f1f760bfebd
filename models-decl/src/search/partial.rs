//! The graph under construction: events in the order in which they were added, with the
//! modification order and each write's readers as linked lists.

use std::ops::{Index, IndexMut};

use acquit_lang::{LocationId, Order, ThreadId, Value};

/// A position in [`Partial::nodes`].
pub(super) type Id = u32;
pub(super) const NONE: Id = Id::MAX;

/// An update is two nodes, so that its read can be revisited like any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Initial,
    Write,
    UpdateWrite,
    Read,
    UpdateRead,
    /// A read that is never revisited, and is in no list of readers.
    BlindRead,
    Fence,
    /// A choice, and whether it took the first value.
    Choice {
        first: bool,
    },
}

impl Kind {
    pub(super) fn writes(self) -> bool {
        matches!(self, Self::Initial | Self::Write | Self::UpdateWrite)
    }

    /// Whether it is in its source's list of readers.
    pub(super) fn is_reader(self) -> bool {
        matches!(self, Self::Read | Self::UpdateRead)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) kind: Kind,
    pub(super) order: Order,
    pub(super) thread: ThreadId,
    /// Its number in its thread, from 1. An initial write has 0, and so every clock knows it.
    pub(super) index: u32,
    /// The one before it in its thread.
    pub(super) previous: Id,
    pub(super) location: LocationId,
    pub(super) value: Value,
    /// For a read its source, and for a write the one before it in modification order.
    pub(super) earlier: Id,
    /// For a read the next reader of its source, and for a write the next in modification order.
    pub(super) later: Id,
    pub(super) first_reader: Id,
    /// Where its thread's state after it is kept.
    pub(super) local: u32,
}

impl Node {
    pub(super) fn new(kind: Kind, order: Order, thread: ThreadId, location: LocationId, value: Value) -> Self {
        Self {
            kind,
            order,
            thread,
            index: 0,
            previous: NONE,
            location,
            value,
            earlier: NONE,
            later: NONE,
            first_reader: NONE,
            local: 0,
        }
    }

    /// Whether a clock counts it.
    #[inline]
    pub(super) fn is_in(&self, clock: &[u32]) -> bool {
        self.index <= clock[self.thread.index()]
    }
}

#[derive(Default)]
pub(super) struct Partial {
    pub(super) nodes: Vec<Node>,
    /// Each thread's last node.
    pub(super) heads: Vec<Id>,
    /// Each location's last write in modification order, once it has been touched.
    pub(super) lasts: Vec<Id>,
}

impl Index<Id> for Partial {
    type Output = Node;

    #[inline]
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }
}

impl IndexMut<Id> for Partial {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut Node {
        &mut self.nodes[id as usize]
    }
}

pub(super) fn chain(first: Id, next: impl Fn(Id) -> Id) -> impl Iterator<Item = Id> {
    let mut id = first;
    std::iter::from_fn(move || {
        let current = (id != NONE).then_some(id)?;
        id = next(current);
        Some(current)
    })
}

impl Partial {
    pub(super) fn new(threads: usize, locations: usize) -> Self {
        Self { nodes: Vec::new(), heads: vec![NONE; threads], lasts: vec![NONE; locations] }
    }

    pub(super) fn len(&self) -> Id {
        self.nodes.len() as Id
    }

    pub(super) fn last(&self, location: LocationId) -> Id {
        self.lasts[location.index()]
    }

    /// A write and those before it in modification order, latest first.
    pub(super) fn writes_from(&self, write: Id) -> impl Iterator<Item = Id> {
        chain(write, |id| self[id].earlier)
    }

    /// The writes after one in modification order.
    pub(super) fn writes_after(&self, write: Id) -> impl Iterator<Item = Id> {
        chain(self[write].later, |id| self[id].later)
    }

    pub(super) fn readers(&self, write: Id) -> impl Iterator<Item = Id> {
        chain(self[write].first_reader, |id| self[id].later)
    }

    /// A node and those before it in its thread, latest first.
    pub(super) fn back_from(&self, id: Id) -> impl Iterator<Item = Id> {
        chain(id, |id| self[id].previous)
    }

    /// Every write of a location and every reader of those.
    pub(super) fn accesses(&self, location: LocationId) -> impl Iterator<Item = Id> {
        self.writes_from(self.last(location)).flat_map(|write| std::iter::once(write).chain(self.readers(write)))
    }

    /// Whether no update sits straight after a write.
    pub(super) fn is_open(&self, write: Id) -> bool {
        self[write].later == NONE || self[self[write].later].kind != Kind::UpdateWrite
    }

    /// Whether a node is part of its thread, unlike a read that waits to be revisited.
    pub(super) fn is_attached(&self, node: &Node) -> bool {
        let head = self.heads[node.thread.index()];
        node.kind != Kind::Initial && head != NONE && node.index <= self[head].index
    }

    /// Makes a node its thread's last, at position `id`, and links it behind `node.earlier`.
    #[inline]
    pub(super) fn attach(&mut self, id: Id, mut node: Node) {
        node.previous = std::mem::replace(&mut self.heads[node.thread.index()], id);
        node.index = if node.previous == NONE { 1 } else { self[node.previous].index + 1 };
        if node.kind.is_reader() {
            node.later = std::mem::replace(&mut self[node.earlier].first_reader, id);
        } else if node.kind.writes() {
            node.later = std::mem::replace(&mut self[node.earlier].later, id);
            *self.link_back_from(node.later, node.location) = id;
        }
        if id == self.len() { self.nodes.push(node) } else { self[id] = node }
    }

    /// Undoes the last `attach`.
    #[inline]
    pub(super) fn detach(&mut self, id: Id) {
        let Node { kind, thread, previous, location, earlier, later, .. } = self[id];
        self.heads[thread.index()] = previous;
        if kind.is_reader() {
            self[earlier].first_reader = later;
        } else if kind.writes() {
            self[earlier].later = later;
            *self.link_back_from(later, location) = earlier;
        }
        if id + 1 == self.len() {
            self.nodes.pop();
        }
    }

    fn link_back_from(&mut self, write: Id, location: LocationId) -> &mut Id {
        if write == NONE { &mut self.lasts[location.index()] } else { &mut self[write].earlier }
    }

    /// Makes this the part of `whole` that was added before `read` or lies in `prefix`, and gives
    /// the new position of each node in `moved`. The read keeps its position, but is not attached.
    pub(super) fn restrict(&mut self, whole: &Self, read: Id, prefix: &[u32], moved: &mut Vec<Id>) {
        for node in self.nodes.iter().filter(|node| node.kind == Kind::Initial) {
            self.lasts[node.location.index()] = NONE;
        }
        self.heads.fill(NONE);
        self.nodes.clear();
        self.nodes.extend_from_slice(&whole.nodes[..=read as usize]);
        moved.clear();
        moved.extend(0..=read);
        for node in &whole.nodes[read as usize + 1..] {
            moved.push(if node.is_in(prefix) { self.len() } else { NONE });
            if node.is_in(prefix) {
                self.nodes.push(*node);
            }
        }
        let moved = |id: Id| moved.get(id as usize).copied().unwrap_or(NONE);
        let kept = |id: Id| id != read && moved(id) != NONE;
        for (id, node) in (0..).zip(&mut self.nodes).filter(|&(id, _)| id != read) {
            if node.kind != Kind::Initial {
                node.previous = moved(node.previous);
                self.heads[node.thread.index()] = id;
            }
            let first_kept = |mut id: Id, next: fn(&Node) -> Id| {
                while id != NONE && !kept(id) {
                    id = next(&whole[id]);
                }
                moved(id)
            };
            node.earlier = first_kept(node.earlier, |node| node.earlier);
            node.later = first_kept(node.later, |node| node.later);
            node.first_reader = first_kept(node.first_reader, |node| node.later);
            if node.kind.writes() && node.later == NONE {
                self.lasts[node.location.index()] = id;
            }
        }
    }
}
