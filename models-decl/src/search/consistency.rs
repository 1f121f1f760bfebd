//! What a model asks beyond coherence, which the exploration keeps by construction.
//!
//! The graph was consistent before its newest node, so a cycle must pass through that, and only a
//! node that skipped a write has an edge out of it.

use acquit_lang::Order;

use super::events::Worker;
use super::partial::{Id, Kind, NONE, Partial};
use crate::{Execution, Model};

impl Worker<'_> {
    #[inline]
    pub(super) fn is_consistent(&mut self, id: Id) -> bool {
        let node = &self.graph[id];
        let skipped = match node.kind {
            Kind::Write | Kind::UpdateWrite => node.later != NONE,
            Kind::Read | Kind::UpdateRead => self.graph[node.earlier].later != NONE,
            _ => false,
        };
        match self.plan.model {
            _ if !skipped => true,
            Model::Ra | Model::StrongCoh | Model::Lra | Model::Wra => true,
            Model::Sra => !node.kind.writes() || !self.is_on_cycle(id),
            Model::Sc | Model::Tso => !self.is_on_cycle(id),
            Model::Rc11 if !self.plan.has_seq_cst => true,
            Model::Rc11 | Model::Psi | Model::Power => {
                let (program, model) = (self.plan.program, self.plan.model);
                model.check(&Execution::of(&self.run(None), program, model).graph).is_ok()
            }
        }
    }

    /// Walks backwards along the one relation that sc, tso or sra needs to be acyclic.
    fn is_on_cycle(&mut self, start: Id) -> bool {
        let Self { graph, scratch: stack, marks: seen, plan, .. } = self;
        seen.clear();
        seen.resize(graph.nodes.len(), false);
        stack.clear();
        stack.push(start);
        while let Some(id) = stack.pop() {
            predecessors(graph, plan.model, id, |earlier| {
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

fn predecessors(graph: &Partial, model: Model, id: Id, mut visit: impl FnMut(Id)) {
    let node = &graph[id];
    if model == Model::Tso {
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
    if node.kind.is_reader() && (model != Model::Tso || graph[node.earlier].thread != node.thread) {
        visit(node.earlier);
    } else if matches!(node.kind, Kind::Write | Kind::UpdateWrite) {
        visit(node.earlier);
        if model != Model::Sra {
            graph.readers(node.earlier).for_each(visit);
        }
    }
}
