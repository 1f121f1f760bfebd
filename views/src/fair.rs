//! Looks for a cycle of abstract states that a fair endless run could go round.

use acquit_lang::{LocationId, Site, ThreadId};
use acquit_lts::{Halt, Meter, Pause, Starvation, components};

use crate::control::State;
use crate::fixpoint::Fixpoint;
use crate::hop::Traits;
use crate::successors::Break;
use crate::table::Entry;
use crate::{Alarm, Trouble};

/// The entries that stand, with their hops.
struct Graph {
    edges: Vec<Edge>,
    /// Where each entry's edges end.
    ends: Vec<usize>,
    /// For each entry and thread, where the thread rests.
    pauses: Vec<acquit_lts::StateId>,
}

struct Edge {
    to: Entry,
    thread: ThreadId,
    traits: Traits,
    /// Whether it is a failed spin, which the run's graph is without.
    is_spin: bool,
}

impl Graph {
    fn range(&self, entry: usize) -> std::ops::Range<usize> {
        entry.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[entry]
    }
}

impl<const W: usize> Fixpoint<'_, W> {
    /// FAIR: an alarm if the finished table has a fair cycle of the kind that is wanted.
    pub(crate) fn fair_cycle(
        &mut self,
        state: &mut State<W>,
        starvation: Starvation,
        meter: &mut Meter,
    ) -> Result<Option<Alarm>, Break> {
        let graph = self.graph(state, meter)?;
        let program = self.system.threads.program();
        let victims: Vec<_> = match starvation {
            Starvation::Irrelevant => vec![None],
            Starvation::Required => program.thread_ids().map(Some).collect(),
        };
        for victim in victims {
            let has_critical =
                victim.is_some_and(|victim| program.threads[victim.index()].code.iter().any(|at| at.critical));
            let is_useful = |edge: &Edge| if has_critical { edge.traits.enters } else { edge.traits.changes };
            let serves_victim = |edge: &Edge| Some(edge.thread) == victim && is_useful(edge);
            let is_allowed = |edge: &Edge| !edge.traits.spurious && !serves_victim(edge);
            let mut allowed: Vec<_> = graph.edges.iter().map(is_allowed).collect();
            let component = fair_to_memory(&graph, &mut allowed, meter)?;
            if let Some((entry, site)) = self.fair_to_threads(&graph, &allowed, &component, victim) {
                return Ok(Some(Alarm {
                    trouble: Trouble::Endless(site),
                    path: self.path_to(entry),
                    schedule: self.system.memory.layout.schedule,
                }));
            }
        }
        Ok(None)
    }

    fn graph(&mut self, state: &mut State<W>, meter: &mut Meter) -> Result<Graph, Break> {
        let mut graph = Graph { edges: Vec::new(), ends: Vec::new(), pauses: Vec::new() };
        for entry in 0..self.table.len() as Entry {
            meter.tick(self.table.len())?;
            self.table.load(entry, state);
            graph.pauses.extend(&state.control.locals);
            for thread in (0..state.control.locals.len()).filter(|_| self.table.stands(entry)).collect::<Vec<_>>() {
                self.system.hops(state, thread, &mut |_, traits, next: Option<&State<W>>| {
                    let to = next
                        .map_or(Some(entry), |next| self.table.covering(next))
                        .expect("the table is closed under hops");
                    graph.edges.push(Edge { to, thread: ThreadId::new(thread), traits, is_spin: next.is_none() });
                })?;
            }
            graph.ends.push(graph.edges.len());
        }
        Ok(graph)
    }

    /// The first entry of a component in which every thread moves or has finished, and the victim, if
    /// there is one, has not finished. With it comes where such a thread stands.
    fn fair_to_threads(
        &self,
        graph: &Graph,
        allowed: &[bool],
        component: &[u32],
        victim: Option<ThreadId>,
    ) -> Option<(Entry, Site)> {
        let (threads, count) = (&self.system.threads, self.system.threads.program().threads.len());
        let mut movers = vec![0_u64; component.len()];
        for (entry, &own) in component.iter().enumerate() {
            for index in graph.range(entry).filter(|&index| allowed[index]) {
                movers[own as usize] |= 1 << graph.edges[index].thread.index();
            }
        }
        self.table.standing().find_map(|entry| {
            let mut endless = None;
            for (thread, &local) in graph.pauses[entry as usize * count..][..count].iter().enumerate() {
                let (pause, moves): (&Pause, _) =
                    (threads.pause(local), movers[component[entry as usize] as usize] >> thread & 1 == 1);
                match pause.halt() {
                    Some(Halt::Finished) => continue,
                    // A loop that touches no memory goes on for ever, and may keep entering a critical block.
                    Some(Halt::Idle) if victim.is_some() && pause.entered => continue,
                    Some(Halt::Idle) => {}
                    None if moves => {}
                    _ => return None,
                }
                let thread = ThreadId::new(thread);
                endless =
                    endless.or(victim.is_none_or(|victim| victim == thread).then_some(Site { thread, pc: pause.pc }));
            }
            Some((entry, endless?))
        })
    }
}

/// Takes out the edges that no run can take for ever if it is fair to memory, and those between
/// components. Gives the components that are left.
///
/// `mo` and `fr` are prefix-finite, so a write that has been overwritten is used only finitely often.
/// Stale accesses of a location therefore go on only while writes of it go last. A failed spin changes
/// nothing, so it can be taken to happen while its write is the latest, unless that write is late.
fn fair_to_memory(graph: &Graph, allowed: &mut [bool], meter: &mut Meter) -> Result<Vec<u32>, Break> {
    loop {
        let component = components(graph.ends.len(), |entry| {
            graph.range(entry).filter(|&index| allowed[index]).map(|index| graph.edges[index].to as usize)
        });
        // Each component with each location that is written in it, and whether by a late write.
        let mut written = ahash::AHashSet::<(u32, LocationId, bool)>::new();
        for (entry, &own) in component.iter().enumerate() {
            meter.tick(component.len())?;
            for index in graph.range(entry) {
                let Edge { to, traits, .. } = graph.edges[index];
                allowed[index] &= component[to as usize] == own;
                if let (true, Some(location)) = (allowed[index], traits.written) {
                    written.insert((own, location, traits.stale.is_some()));
                }
            }
        }
        let mut is_stable = true;
        for (entry, &own) in component.iter().enumerate() {
            for index in graph.range(entry) {
                let Edge { traits, is_spin, .. } = graph.edges[index];
                if allowed[index] && traits.stale.is_some_and(|location| !written.contains(&(own, location, is_spin))) {
                    (allowed[index], is_stable) = (false, is_stable && is_spin);
                }
            }
        }
        if is_stable {
            return Ok(component);
        }
    }
}
