//! The relations that the papers derive from an execution graph.

use crate::{Event, EventId, Graph, Relation};

/// A graph with its common relations.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Relations<'g> {
    /// The graph.
    pub graph: &'g Graph,
    /// Program order. Initial writes come before every other event.
    pub po: Relation,
    /// Reads-from.
    pub rf: Relation,
    /// `rf⁻¹`.
    pub rf_inverse: Relation,
    /// Modification order.
    pub mo: Relation,
    /// From-read: `(rf⁻¹ ; mo) \ id`.
    pub fr: Relation,
    /// Happens-before where everything synchronises: `(po ∪ rf)⁺`.
    pub hb: Relation,
    /// Pairs of accesses of one location.
    pub same_location: Relation,
}

impl<'g> Relations<'g> {
    /// Derives the relations of a graph.
    pub fn of(graph: &'g Graph) -> Self {
        let size = graph.events().len();
        let po = Relation::from_fn(size, |a, b| match (graph[a].thread, graph[b].thread) {
            (Some(first), Some(second)) => first == second && a < b,
            (first, second) => first < second,
        });
        let same_location =
            Relation::from_fn(size, |a, b| graph[a].location().is_some() && graph[a].location() == graph[b].location());
        let position = |write: EventId| (graph[write].thread.is_some(), graph.rank(write), write);
        let ordered =
            |&(a, b): &(EventId, EventId)| graph[a].writes() && graph[b].writes() && position(a) < position(b);
        let mo = Relation::from_pairs(size, same_location.pairs().filter(ordered));
        let rf = Relation::from_pairs(size, graph.ids().filter_map(|read| Some((graph.source(read)?, read))));
        let rf_inverse = rf.inverse().named("rf⁻¹");
        Self {
            graph,
            fr: rf_inverse.then(&mo).distinct().named("fr"),
            hb: po.or(&rf).plus().named("hb"),
            po: po.named("po"),
            rf: rf.named("rf"),
            mo: mo.named("mo"),
            rf_inverse,
            same_location,
        }
    }

    /// `[A]`, for the events `A` that satisfy a predicate.
    pub fn only(&self, wanted: impl Fn(&Event) -> bool) -> Relation {
        let events = self.graph.ids().filter(|&event| wanted(&self.graph[event]));
        Relation::from_pairs(self.po.size(), events.map(|event| (event, event)))
    }

    /// `[R]`: reads and updates.
    pub fn reads(&self) -> Relation {
        self.only(Event::reads)
    }

    /// `[W]`: writes and updates.
    pub fn writes(&self) -> Relation {
        self.only(Event::writes)
    }

    /// `[RMW]`.
    pub fn updates(&self) -> Relation {
        self.only(Event::is_update)
    }

    /// External reads-from: `rf \ po`.
    pub fn rfe(&self) -> Relation {
        self.rf.minus(&self.po).named("rfe")
    }

    /// Extended coherence order: `(rf ∪ mo ∪ fr)⁺`.
    pub fn eco(&self) -> Relation {
        self.rf.or(&self.mo).or(&self.fr).plus().named("eco")
    }

    /// Pairs of accesses of one location, one of them a write, that `hb` orders neither way.
    pub fn races(&self, hb: &Relation) -> Relation {
        let (graph, size) = (self.graph, self.po.size());
        let unordered = self.same_location.minus(hb).minus(&hb.inverse()).distinct();
        Relation::from_pairs(size, unordered.pairs().filter(|&(a, b)| graph[a].writes() || graph[b].writes()))
    }
}
