//! What a model asks beyond coherence, which the exploration keeps by construction.
//!
//! The graph was consistent before its newest node, so a cycle must pass through that, and only a
//! node that skipped a write has an edge out of it.

use acquit_lang::Order;
use acquit_lts::Stop;

use super::events::Worker;
use super::partial::{Id, Kind, NONE, Partial};
use super::seq_cst::Ordered;
use crate::Execution;
use crate::description::BeyondCoherence;

impl Worker<'_> {
    #[inline]
    pub(super) fn is_consistent(&mut self, id: Id) -> Result<bool, Stop> {
        let node = &self.graph[id];
        let skipped = match node.kind {
            Kind::Write | Kind::UpdateWrite => node.later != NONE,
            Kind::Read | Kind::UpdateRead => self.graph[node.earlier].later != NONE,
            _ => false,
        };
        Ok(match self.plan.beyond_coherence {
            _ if !skipped => true,
            BeyondCoherence::Nothing | BeyondCoherence::Unordered { .. } => true,
            BeyondCoherence::WriteOrder => !node.kind.writes() || !self.is_on_cycle(id),
            BeyondCoherence::TotalOrder | BeyondCoherence::StoreOrder => !self.is_on_cycle(id),
            // `psc` lies within the relation that sc needs to be acyclic, which is quicker to walk.
            BeyondCoherence::SeqCstOrder => !self.is_on_cycle(id) || !self.has_seq_cst_cycle(id),
            BeyondCoherence::Axioms | BeyondCoherence::AxiomsAlone => {
                // The axioms take cubic time, which counts as many steps.
                let (program, model, size) = (self.plan.program, self.plan.model, self.graph.nodes.len());
                (0..size * size / 16).try_for_each(|_| self.meter.tick(self.harvest.graphs as usize))?;
                model.check(&Execution::of(&self.run(None), program, model).graph).is_ok()
            }
        })
    }

    fn has_seq_cst_cycle(&mut self, id: Id) -> bool {
        let mut order = std::mem::take(&mut self.seq_cst);
        let found = order.has_cycle(&Ordered { graph: &self.graph, hb: |id| self.hb(self.local_of(id)) }, id);
        self.seq_cst = order;
        found
    }

    /// Walks backwards along the one relation that sc, tso or sra needs to be acyclic.
    fn is_on_cycle(&mut self, start: Id) -> bool {
        let Self { graph, scratch: stack, marks: seen, plan, .. } = self;
        seen.clear();
        seen.resize(graph.nodes.len(), false);
        stack.clear();
        stack.push(start);
        while let Some(id) = stack.pop() {
            predecessors(graph, plan.beyond_coherence, id, |earlier| {
                if earlier != NONE && !std::mem::replace(&mut seen[earlier as usize], true) {
                    stack.push(earlier);
                }
            });
            if seen[start as usize] {
                return true;
            }
        }
        false
    }
}

fn predecessors(graph: &Partial, relation: BeyondCoherence, id: Id, mut visit: impl FnMut(Id)) {
    let node = &graph[id];
    if relation == BeyondCoherence::StoreOrder {
        // Everything waits for the last node that is not a store, and all but a load for the last store.
        let is_store = |id: Id| graph[id].kind == Kind::Write;
        let orders = |id: Id| graph[id].kind != Kind::Fence || graph[id].order == Order::SeqCst;
        let mut earlier =
            graph.back_from(node.previous).filter(|&id| orders(id) && !matches!(graph[id].kind, Kind::Choice { .. }));
        if node.kind == Kind::Read {
            earlier.find(|&id| !is_store(id)).map(&mut visit);
        } else if let Some(last) = earlier.next() {
            visit(last);
            if graph[last].kind == Kind::Read {
                earlier.find(|&id| graph[id].kind != Kind::Read).map(&mut visit);
            }
        }
    } else {
        visit(node.previous);
    }
    if node.kind.is_reader() && (relation != BeyondCoherence::StoreOrder || graph[node.earlier].thread != node.thread) {
        visit(node.earlier);
    } else if matches!(node.kind, Kind::Write | Kind::UpdateWrite) {
        visit(node.earlier);
        if relation != BeyondCoherence::WriteOrder {
            graph.readers(node.earlier).for_each(visit);
        }
    }
}
