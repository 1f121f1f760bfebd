//! Conditions under which an ra-consistent graph is consistent with a stronger model, from
//! *Taming Release-Acquire Consistency*.
//!
//! A fence is an update of the location `fence`. `protected` is the paper's set `B`, as `[B]`.

use acquit_graphs::{Kind, Location, Relation, Relations};

/// Pairs of accesses of one location, one of them a write, that `hb` does not order (Definition 9).
pub fn races(g: &Relations<'_>) -> Relation {
    g.races(&g.hb)
}

/// Races between two writes. With none, the graph is sra-consistent (Proposition 3).
pub fn write_write_races(g: &Relations<'_>) -> Relation {
    g.writes().then(&races(g)).then(&g.writes())
}

/// Corollary 1: a graph with no race is sc-consistent.
pub fn is_race_free(g: &Relations<'_>) -> bool {
    races(g).is_empty()
}

/// `[A]` for the events that race with some other.
fn racy(g: &Relations<'_>) -> Relation {
    Relation::from_pairs(g.po.size(), races(g).pairs().map(|(event, _)| (event, event)))
}

/// Whether a `barrier` lies between the ends of each of the pairs that are on different locations.
fn separated(g: &Relations<'_>, pairs: &Relation, barrier: &Relation) -> bool {
    pairs.minus(&g.same_location).minus(&g.hb.then(barrier).then(&g.hb)).is_empty()
}

fn fences(g: &Relations<'_>, fence: Location) -> Relation {
    g.only(|event| event.kind == Kind::Update(fence))
}

/// Theorem 3: a graph is sc-consistent if a fence lies between any two racy accesses of different
/// locations that happens-before orders. It is not enough to ask this only of those whose path
/// starts and ends in program order: IRIW has no such pair, and is not sc-consistent.
pub fn has_fences_between_racy_accesses(g: &Relations<'_>, fence: Location) -> bool {
    separated(g, &racy(g).then(&g.hb).then(&racy(g)), &fences(g, fence))
}

/// Whether the graph has no write-write race, `hb` orders all protected events, and every race
/// involves one.
fn is_protected_by(g: &Relations<'_>, protected: &Relation) -> bool {
    let others = g.only(|_| true).minus(protected);
    let all_pairs = Relation::from_fn(g.po.size(), |a, b| a != b);
    let unordered = all_pairs.minus(&g.hb).minus(&g.hb.inverse());
    write_write_races(g).is_empty()
        && protected.then(&unordered).then(protected).is_empty()
        && others.then(&races(g)).then(&others).is_empty()
}

/// Theorem 4: with protected events, fences are needed only from a racy write to a racy read for
/// the graph to be sc-consistent.
pub fn has_fences_after_racy_writes(g: &Relations<'_>, fence: Location, protected: &Relation) -> bool {
    let (racy, fences) = (racy(g), fences(g, fence));
    let loads = g.reads().minus(&g.updates());
    let write_to_read = |side: &Relation| side.and(&g.writes()).then(&g.hb).then(&side.and(&loads));
    is_protected_by(g, protected)
        && separated(g, &write_to_read(&racy.and(protected)), &fences)
        && separated(g, &write_to_read(&racy.minus(protected)), &fences.or(protected))
}

/// Theorem 6: a graph without updates is tso-consistent if every race and every message between
/// threads involves a protected event.
pub fn communicates_through(g: &Relations<'_>, protected: &Relation) -> bool {
    let others = g.only(|_| true).minus(protected);
    g.updates().is_empty() && is_protected_by(g, protected) && others.then(&g.rfe()).then(&others).is_empty()
}
