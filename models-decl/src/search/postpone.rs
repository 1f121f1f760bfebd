//! The exploration for lra and wra, which have no modification order.
//!
//! The first thread that can move does. A read takes a write that is there already, or is
//! *postponed*: it will take one that is yet to come. So each graph is built in exactly one order.
//! The list of a location's writes is here just the order in which they were added.

use acquit_lang::{LocationId, ThreadId};
use acquit_lts::Access;

use super::branches::Flow;
use super::events::{Status, Worker};
use super::partial::{Id, Kind, NONE, Node};
use crate::description::BeyondCoherence;

impl Worker<'_> {
    /// Explores every extension of the graph.
    pub(super) fn explore_postponing(&mut self) -> Flow {
        self.meter.tick(self.harvest.graphs as usize)?;
        let mut running =
            self.plan.program.thread_ids().filter(|&thread| self.local(thread).status == Status::Running).peekable();
        if running.peek().is_none() {
            return self.finish();
        }
        let has_news = |&thread: &ThreadId| {
            let last = self.access(thread).location().map_or(NONE, |location| self.graph.last(location));
            last >= self.postponed[thread.index()]
        };
        let Some(thread) = running.find(has_news) else { return Ok(()) };
        self.branches.enter()?;
        match self.access(thread) {
            Access::Store { location, value, order } => self.touching(location, |this| {
                let node = Node::new(Kind::Write, order, thread, location, value);
                if this.branches.take() { this.append(node) } else { Ok(()) }
            })?,
            access @ (Access::Load { location, .. }
            | Access::Update { location, .. }
            | Access::Cas { location, .. }) => {
                self.touching(location, |this| this.read_or_postpone(thread, access, location))?;
            }
            access => self.step_without_memory(thread, access, Self::explore_postponing)?,
        }
        self.branches.leave();
        Ok(())
    }

    fn append(&mut self, write: Node) -> Flow {
        let node = Node { earlier: self.graph.last(write.location), ..write };
        self.with_node(self.graph.len(), node, Self::explore_postponing)
    }

    fn read_or_postpone(&mut self, thread: ThreadId, access: Access, location: LocationId) -> Flow {
        let (id, first) = (self.graph.len(), std::mem::take(&mut self.postponed[thread.index()]));
        let mut write = self.graph.last(location);
        while write != NONE && write >= first {
            let node = self.read_node(thread, access, write);
            if self.may_read(node) && self.branches.take() {
                self.with_node(id, node, |this| match node.kind {
                    Kind::UpdateRead => this.append(this.update_node(id)),
                    _ => this.explore_postponing(),
                })?;
            }
            write = self.graph[write].earlier;
        }
        if self.branches.take() {
            self.postponed[thread.index()] = id;
            self.explore_postponing()?;
        }
        self.postponed[thread.index()] = first;
        Ok(())
    }

    /// Weak coherence, weak atomicity and, for lra, local read coherence.
    fn may_read(&self, read: Node) -> bool {
        let (graph, source, known) = (&self.graph, read.earlier, self.hb(self.local(read.thread)));
        let hides_source = |id: Id| {
            let other = &graph[id];
            let counts = if other.kind.writes() {
                id != source && other.kind != Kind::Initial
            } else {
                self.plan.beyond_coherence == (BeyondCoherence::Unordered { by_reads: true }) && other.earlier != source
            };
            counts && other.is_in(known) && graph[source].is_in(self.hb(self.local_of(id)))
        };
        let taken = || graph.readers(source).any(|other| graph[other].kind == Kind::UpdateRead);
        !(read.kind == Kind::UpdateRead && taken() || graph.accesses(read.location).any(hides_source))
    }
}
