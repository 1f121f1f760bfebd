//! RC11's `psc` on vector clocks, to be read beside [`axioms::rc11`](crate::axioms::rc11).
//!
//! ```text
//! scb = po ∪ (po≠loc ; hb ; po≠loc) ∪ hb|loc ∪ mo ∪ fr
//! psc = ([SC] ∪ [Fsc];hb) ; scb ; ([SC] ∪ hb;[Fsc])  ∪  [Fsc] ; (hb ∪ hb;eco;hb) ; [Fsc]
//! ```
//!
//! `psc` contains `po`, so the `seq_cst` events that come before a given one are a prefix of each
//! thread. The walk backwards therefore only ever raises a clock.

use acquit_lang::{LocationId, Order, ThreadId};

use super::partial::{Id, Kind, NONE, Node, Partial};

/// The working memory of the walk, kept for its allocations.
#[derive(Default)]
pub(super) struct SeqCstOrder {
    /// For each thread, its nodes in program order. Node `index` is at `index - 1`.
    threads: Vec<Vec<Id>>,
    /// The `seq_cst` events within this clock come before the start in `psc⁺`.
    events: Vec<u32>,
    /// So do the `seq_cst` fences within this one.
    fences: Vec<u32>,
    /// The predecessors of the events within this one have been added.
    visited: Vec<u32>,
    /// For each write, whether it and its readers have been added as sources of `mo` and `fr`.
    overwritten: Vec<bool>,
}

/// A graph with its happens-before: each node's clock, which counts the node itself.
pub(super) struct Ordered<'a, H> {
    pub(super) graph: &'a Partial,
    pub(super) hb: H,
}

fn is_fence(node: &Node) -> bool {
    node.kind == Kind::Fence && node.order == Order::SeqCst
}

fn location(node: &Node) -> Option<LocationId> {
    (!matches!(node.kind, Kind::Fence | Kind::Choice { .. })).then_some(node.location)
}

/// Whether `po≠loc` can relate a node to an access.
fn is_elsewhere(node: &Node, access: &Node) -> bool {
    !matches!(node.kind, Kind::Choice { .. }) && location(node) != location(access)
}

impl SeqCstOrder {
    /// Whether `psc` has a cycle, given that it had none before the node `newest`, which nothing
    /// follows in happens-before.
    pub(super) fn has_cycle<'a>(&mut self, g: &Ordered<'a, impl Fn(Id) -> &'a [u32]>, newest: Id) -> bool {
        let graph = g.graph;
        self.threads.resize_with(graph.heads.len(), Vec::new);
        for (nodes, &head) in self.threads.iter_mut().zip(&graph.heads) {
            nodes.clear();
            nodes.extend(graph.back_from(head));
            nodes.reverse();
        }
        // A new edge starts at the node or at a fence that happens before it. Of a thread's fences
        // the last has every such edge that the others have.
        (0..self.threads.len()).any(|thread| {
            let known = &self.threads[thread][..(g.hb)(newest)[thread] as usize];
            let fence = known.iter().copied().rfind(|&id| is_fence(&graph[id]));
            fence.is_some_and(|fence| self.precedes_itself(g, fence))
        }) || graph[newest].order == Order::SeqCst && self.precedes_itself(g, newest)
    }

    fn precedes_itself<'a>(&mut self, g: &Ordered<'a, impl Fn(Id) -> &'a [u32]>, start: Id) -> bool {
        for clock in [&mut self.events, &mut self.fences, &mut self.visited] {
            clock.clear();
            clock.resize(self.threads.len(), 0);
        }
        self.overwritten.clear();
        self.overwritten.resize(g.graph.nodes.len(), false);
        self.add_predecessors(g, start);
        loop {
            for (thread, nodes) in self.threads.iter().enumerate() {
                let beyond = nodes.get(self.events[thread] as usize..self.fences[thread] as usize).unwrap_or_default();
                if let Some(&fence) = beyond.iter().rfind(|&&id| is_fence(&g.graph[id])) {
                    self.events[thread] = g.graph[fence].index;
                }
            }
            if g.graph[start].is_in(&self.events) {
                return true;
            }
            let Some(thread) = (0..self.threads.len()).find(|&thread| self.visited[thread] < self.events[thread])
            else {
                return false;
            };
            let (from, to) = (self.visited[thread] as usize, self.events[thread] as usize);
            self.visited[thread] = self.events[thread];
            // Whatever comes before a fence comes before the thread's later fences too.
            let mut has_later_fence = false;
            for position in (from..to).rev() {
                let (id, node) = (self.threads[thread][position], &g.graph[self.threads[thread][position]]);
                if node.order == Order::SeqCst && !(is_fence(node) && has_later_fence) {
                    has_later_fence |= is_fence(node);
                    self.add_predecessors(g, id);
                }
            }
        }
    }

    fn add_predecessors<'a>(&mut self, g: &Ordered<'a, impl Fn(Id) -> &'a [u32]>, id: Id) {
        let node = &g.graph[id];
        self.add_events(node.thread, node.index - 1);
        if node.previous != NONE {
            self.add_fences((g.hb)(node.previous));
        }
        if node.kind == Kind::Fence { self.before_fence(g, id) } else { self.before_access(g, id) }
    }

    fn before_access<'a>(&mut self, g: &Ordered<'a, impl Fn(Id) -> &'a [u32]>, id: Id) {
        let (graph, node) = (g.graph, &g.graph[id]);
        // `po≠loc ; hb ; po≠loc`.
        if let Some(middle) = graph.back_from(node.previous).find(|&other| is_elsewhere(&graph[other], node)) {
            for (thread, &known) in (g.hb)(middle).iter().enumerate() {
                let mut events = self.threads[thread][..known as usize].iter().rev().map(|&id| &graph[id]);
                let Some(last) = events.next() else { continue };
                let first = events.find(|earlier| last.kind == Kind::Fence || is_elsewhere(earlier, last));
                if let Some(first) = first {
                    self.add_events(first.thread, first.index);
                }
            }
        }
        if node.kind.writes() {
            // `mo` and `fr`, which for a write contain `hb|loc`.
            self.add_overwritten(g, node.earlier);
        } else {
            // `hb|loc`.
            for other in graph.accesses(node.location) {
                if other != id && graph[other].is_in((g.hb)(id)) {
                    self.add_source(g, other);
                }
            }
        }
    }

    fn before_fence<'a>(&mut self, g: &Ordered<'a, impl Fn(Id) -> &'a [u32]>, id: Id) {
        let (graph, hb) = (g.graph, (g.hb)(id));
        for (thread, &known) in hb.iter().enumerate() {
            if thread == graph[id].thread.index() || known == 0 {
                continue;
            }
            // `po ; hb` reaches all but the thread's last event, and `hb` or `hb|loc ; hb` may reach that.
            let last = self.threads[thread][known as usize - 1];
            let follows = |other: Id| {
                other != last
                    && graph[other].kind != Kind::Initial
                    && graph[other].is_in(hb)
                    && graph[last].is_in((g.hb)(other))
            };
            let is_reached = location(&graph[last]).is_none_or(|location| graph.accesses(location).any(follows));
            self.add_events(ThreadId::new(thread), known - u32::from(!is_reached));
        }
        for &last in graph.lasts.iter().filter(|&&last| last != NONE) {
            let mut follows_read = false;
            for write in graph.writes_from(last).take_while(|&write| graph[write].kind != Kind::Initial) {
                // Before a write that the fence knows only through a read of it, only fences count:
                // `hb ; eco ; hb`.
                if follows_read {
                    graph.readers(write).for_each(|read| self.add_fences((g.hb)(read)));
                }
                if graph[write].is_in(hb) {
                    // `(mo ∪ fr) ; hb`.
                    self.add_overwritten(g, graph[write].earlier);
                    break;
                }
                follows_read |= graph.readers(write).any(|read| graph[read].is_in(hb));
                if follows_read {
                    self.add_fences((g.hb)(write));
                    if graph[graph[write].earlier].kind == Kind::Initial {
                        graph.readers(graph[write].earlier).for_each(|read| self.add_fences((g.hb)(read)));
                    }
                }
            }
        }
    }

    /// Adds a write, those before it in modification order, and the readers of all these.
    fn add_overwritten<'a>(&mut self, g: &Ordered<'a, impl Fn(Id) -> &'a [u32]>, write: Id) {
        for write in g.graph.writes_from(write) {
            if std::mem::replace(&mut self.overwritten[write as usize], true) {
                return;
            }
            self.add_source(g, write);
            g.graph.readers(write).for_each(|read| self.add_source(g, read));
        }
    }

    /// Adds what an edge of `scb` from an access starts: `[SC] ∪ [Fsc];hb`.
    fn add_source<'a>(&mut self, g: &Ordered<'a, impl Fn(Id) -> &'a [u32]>, id: Id) {
        let node = &g.graph[id];
        if node.kind != Kind::Initial {
            self.add_fences((g.hb)(id));
            if node.order == Order::SeqCst {
                self.add_events(node.thread, node.index);
            }
        }
    }

    fn add_events(&mut self, thread: ThreadId, up_to: u32) {
        self.events[thread.index()] = self.events[thread.index()].max(up_to);
    }

    fn add_fences(&mut self, clock: &[u32]) {
        self.fences.iter_mut().zip(clock).for_each(|(own, &other)| *own = other.max(*own));
    }
}
