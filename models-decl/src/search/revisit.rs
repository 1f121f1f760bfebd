//! The exploration for models with a modification order.
//!
//! Threads run in order, and each read tries every write that is there already. A new write may
//! also *revisit* an earlier read that does not lead to it: what was added after that read, and
//! does not lead to the write, is dropped. Many graphs could make the same revisit, so only one
//! may: that in which the read and all dropped events were added *maximally*, each taking the
//! latest write or the last place.

use acquit_lang::{LocationId, ThreadId};
use acquit_lts::Access;

use super::branches::Flow;
use super::events::{Status, Worker};
use super::partial::{Id, Kind, NONE, Node, Partial};

impl Worker<'_> {
    /// Explores every extension of the graph. No thread before `first` can move.
    pub(super) fn explore(&mut self, first: ThreadId) -> Flow {
        self.meter.tick(self.harvest.graphs as usize)?;
        let mut threads = (first.0..self.threads() as u32).map(ThreadId);
        let Some(thread) = threads.find(|&thread| self.local(thread).status == Status::Running) else {
            return self.finish();
        };
        self.branches.enter()?;
        match self.access(thread) {
            Access::Store { location, value, order } => {
                self.touching(location, |this| {
                    this.write(Node::new(Kind::Write, order, thread, location, value), thread)
                })?;
            }
            access @ (Access::Load { location, .. }
            | Access::Update { location, .. }
            | Access::Cas { location, .. }) => {
                self.touching(location, |this| this.read(thread, access, location))?;
            }
            access => self.step_without_memory(thread, access, |this| this.explore(thread))?,
        }
        self.branches.leave();
        Ok(())
    }

    /// The latest write that a thread knows, itself or through a read. Coherence rules out reading
    /// from any before it, and writing before it.
    #[inline]
    fn is_floor(&self, thread: ThreadId, write: Id) -> bool {
        let (graph, hb) = (&self.graph, self.hb(self.local(thread)));
        if graph[write].is_in(hb) || graph.readers(write).any(|read| graph[read].is_in(hb)) {
            return true;
        }
        self.plan.follows[thread.index()].is_some_and(|follows| follows.in_coherence) && {
            let leader = self.leader(thread);
            leader != NONE && write == if graph[leader].kind.writes() { leader } else { graph[leader].earlier }
        }
    }

    fn read(&mut self, thread: ThreadId, access: Access, location: LocationId) -> Flow {
        let blind = self.plan.spots[thread.index()][self.local(thread).pause.pc.index()].blind;
        let (id, last) = (self.graph.len(), self.graph.last(location));
        let mut write = last;
        loop {
            let is_floor = self.is_floor(thread, write);
            if (is_floor || !blind) && self.branches.take() {
                let node = self.read_node(thread, access, write);
                let node = if blind { Node { kind: Kind::BlindRead, ..node } } else { node };
                self.with_node(id, node, |this| {
                    // Nothing can revisit or drop a read that skipped a later write, so a thread
                    // that spins on one stays stuck, and no graph from here on is needed.
                    let stuck = write != last && !blind && matches!(this.local(thread).status, Status::Spinning(_));
                    if stuck { Ok(()) } else { this.after_read(id, thread) }
                })?;
            }
            if is_floor {
                return Ok(());
            }
            write = self.graph[write].earlier;
        }
    }

    fn after_read(&mut self, read: Id, first: ThreadId) -> Flow {
        if self.graph[read].kind != Kind::UpdateRead {
            return self.explore(first);
        }
        self.branches.enter()?;
        self.write(self.update_node(read), first)?;
        self.branches.leave();
        Ok(())
    }

    fn write(&mut self, node: Node, first: ThreadId) -> Flow {
        self.place(node, node.thread, |this, _| this.explore(first))?;

        let prefix = self.push_prefix(node.thread);
        let (graph, clock) = (&self.graph, &self.clocks[prefix..]);
        let mut earliest = NONE;
        for write in graph.writes_from(graph.last(node.location)) {
            earliest = graph.readers(write).filter(|&read| !graph[read].is_in(clock)).fold(earliest, Id::min);
            // A read of anything earlier has skipped a write that leads to the new one.
            if graph[write].is_in(clock) {
                break;
            }
        }
        // An update whose place is taken needs its rival dropped.
        let rival = (node.kind == Kind::UpdateWrite && !graph.is_open(node.earlier)).then(|| graph[node.earlier].later);
        for id in (earliest..graph.len()).rev() {
            let (other, clock) = (&self.graph[id], &self.clocks[prefix..]);
            if other.is_in(clock) {
                continue;
            }
            if !self.is_maximal(id, clock) {
                break;
            }
            if other.kind.is_reader()
                && other.location == node.location
                && rival.is_none_or(|rival| id < rival)
                && self.branches.take()
            {
                self.revisit(id, node, prefix)?;
            }
        }
        self.clocks.truncate(prefix);
        Ok(())
    }

    /// Pushes the clock of all that leads to a thread's next node, and says where it is.
    fn push_prefix(&mut self, thread: ThreadId) -> usize {
        let leader = self.leader(thread);
        let from = if leader == NONE { self.local(thread) } else { self.local_of(leader) }.clock as usize;
        self.clocks.extend_from_within(from..from + self.threads());
        self.clocks.len() - self.threads()
    }

    /// Tries each place in modification order that suits both the writer and `reader`.
    #[inline]
    fn place(&mut self, node: Node, reader: ThreadId, explore: impl Fn(&mut Self, Id) -> Flow) -> Flow {
        let (id, is_update) = (self.graph.len(), node.kind == Kind::UpdateWrite);
        let mut earlier = self.graph.last(node.location);
        loop {
            if (!is_update || earlier == node.earlier) && self.graph.is_open(earlier) && self.branches.take() {
                self.with_node(id, Node { earlier, ..node }, |this| explore(this, id))?;
            }
            let is_floor = if is_update { earlier == node.earlier } else { self.is_floor(node.thread, earlier) };
            if is_floor
                || self.plan.cells[node.location.index()].unobserved
                || reader != node.thread && self.is_floor(reader, earlier)
            {
                return Ok(());
            }
            earlier = self.graph[earlier].earlier;
        }
    }

    /// Whether a node took the latest write, or the last place, among the nodes that were added
    /// before it or lie in `prefix`.
    #[inline]
    fn is_maximal(&self, id: Id, prefix: &[u32]) -> bool {
        let (graph, node) = (&self.graph, &self.graph[id]);
        let counts = |other: Id| other < id || graph[other].is_in(prefix);
        match node.kind {
            Kind::Read | Kind::UpdateRead => counts(node.earlier) && !graph.writes_after(node.earlier).any(counts),
            Kind::Write if self.plan.cells[node.location.index()].unobserved => true,
            Kind::Write | Kind::UpdateWrite => {
                !graph.writes_after(id).any(counts) && graph.readers(id).all(|read| read > id)
            }
            Kind::Choice { first } => first,
            Kind::Initial | Kind::BlindRead | Kind::Fence => true,
        }
    }

    fn revisit(&mut self, read: Id, mut write: Node, prefix: usize) -> Flow {
        let reader = self.graph[read].thread;
        let spare = self.spare_graphs.pop().unwrap_or_else(|| Partial::new(self.threads(), self.graph.lasts.len()));
        let whole = std::mem::replace(&mut self.graph, spare);
        self.graph.restrict(&whole, read, &self.clocks[prefix..], &mut self.scratch);
        if write.kind == Kind::UpdateWrite {
            write.earlier = self.scratch[write.earlier as usize];
        }
        self.branches.enter()?;
        self.place(write, reader, |this, write| {
            let node = this.read_node(reader, this.access(reader), write);
            this.with_node(read, node, |this| this.after_read(read, ThreadId(0)))
        })?;
        self.branches.leave();
        self.spare_graphs.push(std::mem::replace(&mut self.graph, whole));
        Ok(())
    }
}
