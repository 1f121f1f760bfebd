//! The derived relations of one graph, and the cycles that axioms report in it.

use acquit_graphs::{Event, EventId, Graph, Location, Relation, Relations, Thread, acyclic, irreflexive};

/// Message passing that misses its message, beside an update of the flag that goes before its store.
///
/// ```text
/// initial: 0 = W x, 1 = W y      A: 2 = W x, 3 = W y      B: 4 = R y, 5 = R x      C: 6 = U y
/// ```
fn graph() -> Graph {
    let (x, y, mut graph) = (Location(0), Location(1), Graph::default());
    let (initial_x, initial_y) = (graph.initial(x), graph.initial(y));
    graph.push(Event::write(Thread(0), x), None);
    let flag = graph.push(Event::write(Thread(0), y), None);
    graph.push(Event::read(Thread(1), y), Some(flag));
    graph.push(Event::read(Thread(1), x), Some(initial_x));
    let update = graph.push(Event::update(Thread(2), y), Some(initial_y));
    graph.set_rank(update, 1);
    graph.set_rank(flag, 2);
    graph
}

fn pairs(relation: &Relation) -> Vec<(usize, usize)> {
    relation.pairs().map(|(from, to)| (from.0, to.0)).collect()
}

#[test]
fn each_relation_is_as_the_papers_define_it() {
    let graph = graph();
    let g = Relations::of(&graph);
    let in_threads = g.only(|event| event.thread.is_some());
    assert_eq!(pairs(&in_threads.then(&g.po)), [(2, 3), (4, 5)]);
    assert!(g.po.contains(EventId(0), EventId(6)) && !g.po.contains(EventId(0), EventId(1)));
    assert_eq!(pairs(&g.rf), [(0, 5), (1, 6), (3, 4)]);
    assert_eq!(pairs(&g.rfe()), [(3, 4)]);
    assert_eq!(pairs(&g.mo), [(0, 2), (1, 3), (1, 6), (6, 3)]);
    // An update does not read before itself.
    assert_eq!(pairs(&g.fr), [(5, 2), (6, 3)]);
    assert_eq!(pairs(&in_threads.then(&g.hb)), [(2, 3), (2, 4), (2, 5), (3, 4), (3, 5), (4, 5)]);
    assert_eq!(pairs(&in_threads.then(&g.eco())), [(3, 4), (5, 2), (6, 3), (6, 4)]);
    assert_eq!(pairs(&g.races(&g.hb)), [(3, 6), (4, 6), (6, 3), (6, 4)]);
}

#[test]
fn a_violation_has_a_cycle_with_the_names_of_its_relations() {
    let graph = graph();
    let g = Relations::of(&graph);
    assert_eq!(acyclic("irr-hb-mo", [&g.po, &g.rf, &g.mo]), Ok(()));
    assert_eq!(irreflexive("atomicity", [&g.mo, &g.mo, &g.rf_inverse]), Ok(()));
    let violation = irreflexive("read-coherence", [&g.mo, &g.hb, &g.rf_inverse]).unwrap_err();
    let edges: Vec<_> = violation.cycle.iter().map(|edge| (edge.from.0, edge.relation, edge.to.0)).collect();
    assert_eq!(edges, [(0, "mo", 2), (2, "hb", 5), (5, "rf⁻¹", 0)]);
}
