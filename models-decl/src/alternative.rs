//! The other presentations of sra and tso in *Taming Release-Acquire Consistency*.
//!
//! Each asks whether some order exists, and tries them all. They are references for testing, and
//! suit only small executions. Fences must be updates of a hidden location.

use acquit_graphs::{EventId, Relation, Relations};
use acquit_lang::{LocationId, Value};
use acquit_lts::Label;

/// Whether `holds` of some total order on all writes that extends the graph's modification order.
fn some_global_order(g: &Relations<'_>, holds: &dyn Fn(&Relation) -> bool) -> bool {
    fn extend(
        g: &Relations<'_>,
        placed: &mut Vec<EventId>,
        left: &[EventId],
        holds: &dyn Fn(&Relation) -> bool,
    ) -> bool {
        if left.is_empty() {
            let pairs =
                placed.iter().enumerate().flat_map(|(index, &a)| placed[index + 1..].iter().map(move |&b| (a, b)));
            return holds(&Relation::from_pairs(g.po.size(), pairs));
        }
        left.iter().filter(|&&next| left.iter().all(|&other| !g.mo.contains(other, next))).any(|&next| {
            let rest: Vec<_> = left.iter().copied().filter(|&other| other != next).collect();
            placed.push(next);
            let found = extend(g, placed, &rest, holds);
            placed.pop();
            found
        })
    }
    let writes = g.graph.ids().filter(|&id| g.graph[id].writes());
    let (mut initial, others): (Vec<_>, Vec<_>) = writes.partition(|&id| g.graph[id].thread.is_none());
    extend(g, &mut initial, &others, holds)
}

/// Whether no read takes its value from a write that `order` puts before another of its location,
/// when that other is related to the read by `visible`.
fn no_overwritten_read(g: &Relations<'_>, order: &Relation, visible: &Relation) -> bool {
    order.and(&g.same_location).then(&g.writes()).then(visible).then(&g.rf_inverse).reflexive_event().is_none()
}

/// Definition 10.
fn is_modification_order(g: &Relations<'_>, mo: &Relation) -> bool {
    mo.then(&g.hb).reflexive_event().is_none() && no_overwritten_read(g, mo, &g.hb.or(mo))
}

/// sra with one modification order over all locations (Proposition 7).
pub fn sra_by_global_order(g: &Relations<'_>) -> bool {
    g.hb.reflexive_event().is_none() && some_global_order(g, &|mo| is_modification_order(g, mo))
}

/// tso with one modification order over all locations (Theorem 5).
pub fn tso_by_global_order(g: &Relations<'_>) -> bool {
    let holds = |mo: &Relation| {
        let from_memory = mo.then(&g.rfe()).or(&mo.then(&g.updates())).then(&g.po);
        is_modification_order(g, mo) && no_overwritten_read(g, mo, &from_memory)
    };
    g.hb.reflexive_event().is_none() && some_global_order(g, &holds)
}

/// tso by a total store order (Definition 18). More pairs can only break its last condition, so
/// the least order for each sequence of writes is the only one to try.
pub fn tso_by_store_order(g: &Relations<'_>) -> bool {
    let (stores, loads) = (g.writes().minus(&g.updates()), g.reads().minus(&g.updates()));
    let required = g.po.minus(&stores.then(&g.po).then(&loads)).or(&g.rfe());
    some_global_order(g, &|writes| {
        let tso = required.or(writes).plus();
        tso.reflexive_event().is_none() && no_overwritten_read(g, &g.writes().then(&tso), &g.po.or(&tso))
    })
}

/// A write that has been originated.
struct Origin {
    location: LocationId,
    value: Value,
    /// The writes that its thread had observed by then, as a set of positions.
    observed: u64,
}

/// sra by legal histories (Theorem 2): whether the threads can perform these reads, writes and
/// updates, of which at most 64 may write.
pub fn has_legal_history(threads: &[&[Label]], initial: &dyn Fn(LocationId) -> Value) -> bool {
    extend_history(&mut threads.iter().map(|&labels| (labels, 0)).collect::<Vec<_>>(), &mut Vec::new(), initial)
}

/// Each thread has the labels that it has yet to originate, and the writes that it has observed.
fn extend_history(
    threads: &mut [(&[Label], u64)],
    writes: &mut Vec<Origin>,
    initial: &dyn Fn(LocationId) -> Value,
) -> bool {
    if threads.iter().all(|(left, _)| left.is_empty()) {
        return true;
    }
    (0..threads.len()).any(|thread| {
        let before @ (left, observed) = threads[thread];
        let Some((label, rest)) = left.split_first() else { return false };
        let Some(location) = label.location() else { unreachable!("histories have only accesses") };
        let latest = writes.iter().rposition(|write| write.location == location);
        // Observing early gains nothing, so a thread observes only what it reads next.
        let candidates =
            (0..writes.len()).filter(|&index| label.read().is_some() && writes[index].location == location);
        candidates.map(Some).chain([None]).collect::<Vec<_>>().into_iter().any(|newly| {
            // Condition 2: a write is observed after all that its thread had observed.
            let observed = observed | newly.map_or(0, |index| 1 << index | writes[index].observed);
            let last =
                (0..writes.len()).rfind(|&index| observed >> index & 1 == 1 && writes[index].location == location);
            // Condition 1: a read gets the last observed write.
            if label.read().is_some_and(|value| value != last.map_or(initial(location), |index| writes[index].value)) {
                return false;
            }
            // Condition 3: an update has observed the latest one.
            if matches!(label, Label::Update { .. }) && last != latest {
                return false;
            }
            let count = writes.len();
            threads[thread] = (rest, observed | label.written().map_or(0, |_| 1 << count));
            writes.extend(label.written().map(|value| Origin { location, value, observed }));
            let legal = extend_history(threads, writes, initial);
            writes.truncate(count);
            threads[thread] = before;
            legal
        })
    })
}
