//! The two forms of an axiom, and the cycle that breaks one.

use std::collections::VecDeque;

use crate::{EventId, Relation};

/// One edge of a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// Where it starts.
    pub from: EventId,
    /// The name of its relation.
    pub relation: &'static str,
    /// Where it ends.
    pub to: EventId,
}

/// A broken axiom.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{axiom} is violated")]
#[non_exhaustive]
pub struct Violation {
    /// The axiom's name.
    pub axiom: &'static str,
    /// A cycle that it forbids.
    pub cycle: Vec<Edge>,
}

/// Requires that the union of the relations has no cycle.
///
/// # Errors
///
/// A shortest cycle. An edge that is in several of the relations is named after the first.
pub fn acyclic<const N: usize>(axiom: &'static str, parts: [&Relation; N]) -> Result<(), Violation> {
    let union = parts[1..].iter().fold(parts[0].clone(), |union, part| union.or(part));
    let closure = union.plus();
    let on_cycles = (0..union.size()).map(EventId).filter(|&event| closure.contains(event, event));
    // In a large graph, the best cycle through a few events is short enough.
    let Some(events) = on_cycles.take(32).map(|event| shortest_cycle(&union, event)).min_by_key(Vec::len) else {
        return Ok(());
    };
    let edges = events.iter().zip(events.iter().cycle().skip(1)).map(|(&from, &to)| {
        let relation = parts.iter().find(|part| part.contains(from, to)).map_or("", |part| part.name());
        Edge { from, relation, to }
    });
    Err(Violation { axiom, cycle: edges.collect() })
}

/// The events of a shortest cycle through `start`, which must lie on one.
fn shortest_cycle(relation: &Relation, start: EventId) -> Vec<EventId> {
    let mut parents = vec![None; relation.size()];
    let mut queue = VecDeque::from([start]);
    while let Some(event) = queue.pop_front().filter(|_| parents[start.0].is_none()) {
        for next in relation.successors(event) {
            if parents[next.0].is_none() {
                parents[next.0] = Some(event);
                queue.push_back(next);
            }
        }
    }
    let backwards = std::iter::successors(parents[start.0], |&event| parents[event.0].filter(|_| event != start));
    let mut cycle: Vec<_> = backwards.collect();
    cycle.reverse();
    cycle
}

/// Requires that the composition of the relations relates no event to itself.
///
/// # Errors
///
/// A cycle with one edge of each relation, except where that edge stays on its event.
pub fn irreflexive<const N: usize>(axiom: &'static str, parts: [&Relation; N]) -> Result<(), Violation> {
    let compose = |parts: &[&Relation]| parts[1..].iter().fold(parts[0].clone(), |path, part| path.then(part));
    let Some(start) = compose(&parts).reflexive_event() else { return Ok(()) };
    let mut cycle = Vec::new();
    let mut from = start;
    for (index, part) in parts.iter().enumerate() {
        let rest = (index + 1 < N).then(|| compose(&parts[index + 1..]));
        let leads_back = |&to: &EventId| rest.as_ref().is_some_and(|rest| rest.contains(to, start));
        let to = part.successors(from).find(leads_back).unwrap_or(start);
        if to != from || N == 1 {
            cycle.push(Edge { from, relation: part.name(), to });
        }
        from = to;
    }
    Err(Violation { axiom, cycle })
}
