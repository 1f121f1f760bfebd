//! Adds one event to the graph: its clock, its thread's next state, and the cut of spin loops.

use acquit_lang::{LocationId, Order, Site, ThreadId, Value};
use acquit_lts::{Access, Growth, Halt, Label, Meter, Pause, Stop};

use super::branches::{Branches, Flow};
use super::partial::{Id, Kind, NONE, Node, Partial};
use super::plan::Plan;
use super::results::{Goal, Harvest};
use super::seq_cst::SeqCstOrder;
use crate::Synchronisation;
use crate::axioms::ReleaseSequences;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Running,
    Halted(Halt),
    /// It is back in the state that it had after its node of this index.
    Spinning(u32),
}

/// A thread's state after one of its nodes.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub(super) pause: Pause,
    pub(super) status: Status,
    pub(super) registers: u32,
    pub(super) clock: u32,
    /// The index of the last node after which it was in a critical block, or 0 for its start.
    pub(super) last_critical: Option<u32>,
    /// Its accesses so far in loops with no fixed end.
    looped: u32,
}

/// One core's share of a search.
///
/// Local states, registers and clocks live on stacks that the graphs along the current branch
/// share, so that a revisit copies only nodes.
pub(super) struct Worker<'a> {
    pub(super) plan: &'a Plan<'a, 'a>,
    pub(super) graph: Partial,
    /// The first are the threads' starts.
    pub(super) locals: Vec<Local>,
    pub(super) registers: Vec<Value>,
    pub(super) clocks: Vec<u32>,
    pub(super) spare_graphs: Vec<Partial>,
    pub(super) scratch: Vec<Id>,
    pub(super) marks: Vec<bool>,
    pub(super) seq_cst: SeqCstOrder,
    /// For each thread, the first position that its next read may read from.
    pub(super) postponed: Vec<Id>,
    pub(super) branches: Branches<'a>,
    pub(super) harvest: Harvest,
    pub(super) meter: Meter,
}

fn join(clocks: &mut [u32], into: usize, from: usize, length: usize) {
    let (older, newer) = clocks.split_at_mut(into);
    newer[..length].iter_mut().zip(&older[from..from + length]).for_each(|(own, &other)| *own = other.max(*own));
}

impl<'a> Worker<'a> {
    pub(super) fn new(plan: &'a Plan<'a, 'a>, branches: Branches<'a>, meter: Meter) -> Self {
        let threads = plan.program.threads.len();
        let mut registers = Vec::new();
        let starts = plan.program.thread_ids().map(|thread| {
            let (pause, own) = plan.interpreter.start(thread);
            let offset = registers.len() as u32;
            registers.extend(own);
            let status = pause.halt().map_or(Status::Running, Status::Halted);
            Local { pause, status, registers: offset, clock: 0, last_critical: pause.critical.map(|_| 0), looped: 0 }
        });
        Self {
            plan,
            graph: Partial::new(threads, plan.program.locations.len()),
            locals: starts.collect(),
            registers,
            clocks: vec![0; plan.hb_offset + threads],
            spare_graphs: Vec::new(),
            scratch: Vec::new(),
            marks: Vec::new(),
            seq_cst: SeqCstOrder::default(),
            postponed: vec![0; threads],
            branches,
            harvest: Harvest::default(),
            meter,
        }
    }

    pub(super) fn threads(&self) -> usize {
        self.graph.heads.len()
    }

    /// A thread's state after a node, or at its start.
    #[inline]
    pub(super) fn after(&self, thread: ThreadId, id: Id) -> &Local {
        &self.locals[if id == NONE { thread.index() } else { self.graph[id].local as usize }]
    }

    #[inline]
    pub(super) fn local(&self, thread: ThreadId) -> &Local {
        self.after(thread, self.graph.heads[thread.index()])
    }

    pub(super) fn registers_of(&self, thread: ThreadId, local: &Local) -> &[Value] {
        &self.registers[local.registers as usize..][..self.plan.program.threads[thread.index()].registers as usize]
    }

    /// What comes before a state in `po ∪ rf`.
    #[inline]
    pub(super) fn causal(&self, local: &Local) -> &[u32] {
        &self.clocks[local.clock as usize..][..self.threads()]
    }

    /// What happens before a state.
    #[inline]
    pub(super) fn hb(&self, local: &Local) -> &[u32] {
        &self.clocks[local.clock as usize + self.plan.hb_offset..][..self.threads()]
    }

    pub(super) fn local_of(&self, id: Id) -> &Local {
        &self.locals[self.graph[id].local as usize]
    }

    /// The access that a running thread stands at, as the model sees it.
    #[inline]
    pub(super) fn access(&self, thread: ThreadId) -> Access {
        let Some(access) = self.local(thread).pause.access() else { unreachable!("the thread is running") };
        if self.plan.model.fences_are_updates() {
            access.fence_as_update(self.plan.program.fence_location())
        } else {
            access
        }
    }

    /// The last node of the first access of the twin that a thread must follow, if it has not started.
    #[inline]
    pub(super) fn leader(&self, thread: ThreadId) -> Id {
        match self.plan.follows[thread.index()] {
            Some(follows) if self.graph.heads[thread.index()] == NONE => {
                let nodes = self.graph.back_from(self.graph.heads[follows.twin.index()]);
                nodes.filter(|&id| self.graph[id].kind != Kind::UpdateRead).last().unwrap_or(NONE)
            }
            _ => NONE,
        }
    }

    /// Runs `explore` with the initial write of a location in the graph.
    #[inline]
    pub(super) fn touching(&mut self, location: LocationId, explore: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let fresh = self.graph.last(location) == NONE;
        if fresh {
            let value = self.plan.program.locations[location.index()].initial;
            self.graph.lasts[location.index()] = self.graph.len();
            self.graph.nodes.push(Node::new(Kind::Initial, Order::NonAtomic, ThreadId(0), location, value));
        }
        explore(self)?;
        if fresh {
            self.graph.nodes.pop();
            self.graph.lasts[location.index()] = NONE;
        }
        Ok(())
    }

    /// The node by which a thread's access reads a write.
    #[inline]
    pub(super) fn read_node(&self, thread: ThreadId, access: Access, write: Id) -> Node {
        let Node { location, value, .. } = self.graph[write];
        let label = access.label(value);
        let kind = if matches!(label, Label::Update { .. }) { Kind::UpdateRead } else { Kind::Read };
        Node { earlier: write, ..Node::new(kind, label.order(), thread, location, value) }
    }

    /// The write that completes the update whose read is `read`.
    pub(super) fn update_node(&self, read: Id) -> Node {
        let Node { thread, order, location, value, earlier, .. } = self.graph[read];
        let written = self.access(thread).label(value).written().unwrap_or(value);
        Node { earlier, ..Node::new(Kind::UpdateWrite, order, thread, location, written) }
    }

    /// Puts a node at position `id`, runs `explore` if the graph is consistent, and takes it out.
    #[inline]
    pub(super) fn with_node(&mut self, id: Id, node: Node, explore: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let heights = (self.locals.len(), self.registers.len(), self.clocks.len());
        self.add(id, node);
        // A thread goes on only in a consistent graph, so that all that it meets is real.
        if self.is_consistent(id)? {
            if node.kind != Kind::UpdateRead {
                self.resume(id)?;
            }
            if matches!(self.plan.goal, Goal::Violation) {
                self.look_for_violation(id)?;
            }
            explore(self)?;
        }
        self.graph.detach(id);
        self.locals.truncate(heights.0);
        self.registers.truncate(heights.1);
        self.clocks.truncate(heights.2);
        Ok(())
    }

    fn add(&mut self, id: Id, node: Node) {
        let (local, leader) = (*self.local(node.thread), self.leader(node.thread));
        self.graph.attach(id, Node { local: self.locals.len() as u32, ..node });
        let clock = self.tick(id, local.clock as usize, leader);
        self.locals.push(Local { clock, ..local });
    }

    /// Runs the thread of the newest node on to its next access.
    #[inline]
    fn resume(&mut self, id: Id) -> Flow {
        let (node, mut local) = (self.graph[id], *self.local_of(id));
        let site = Site { thread: node.thread, pc: local.pause.pc };
        let result = if node.kind == Kind::UpdateWrite { self.graph[node.previous].value } else { node.value };
        let (old, new) = (local.registers as usize, self.registers.len());
        self.registers.extend_from_within(old..old + self.plan.program.threads[site.thread.index()].registers as usize);
        local.registers = new as u32;
        local.pause = self.plan.interpreter.resume(site.thread, site.pc, result, &mut self.registers[new..]);
        local.last_critical = local.pause.critical.map(|_| node.index).or(local.last_critical);
        local.looped += u32::from(self.plan.spots[site.thread.index()][site.pc.index()].in_open_loop);
        local.status = self.status(id, &local);
        if local.looped > self.plan.patience || self.branches.is_too_deep() {
            return Err(Stop::Growth(Growth::of_loop(self.plan.program, site)).into());
        }
        if let Status::Halted(halt) = local.status {
            self.harvest.note(halt);
        }
        self.locals[node.local as usize] = local;
        Ok(())
    }

    /// Pushes the clock of a node, whose thread had the clock at `before`.
    #[inline]
    fn tick(&mut self, id: Id, before: usize, leader: Id) -> u32 {
        let (node, threads, hb) = (self.graph[id], self.threads(), self.plan.hb_offset);
        let clock = self.clocks.len();
        self.clocks.extend_from_within(before..before + hb + threads);
        if leader != NONE {
            let from = self.local_of(leader).clock as usize;
            join(&mut self.clocks, clock, from, threads);
        }
        if node.kind.is_reader() && self.graph[node.earlier].kind != Kind::Initial {
            let from = self.local_of(node.earlier).clock as usize;
            let synchronises = self.plan.synchronisation == Synchronisation::Always;
            join(&mut self.clocks, clock, from, if synchronises { hb + threads } else { threads });
        }
        if let Synchronisation::ByOrders(sequences) = self.plan.synchronisation
            && node.order.acquires()
        {
            // An acquire fence acquires through every atomic read before it.
            let mut read = if node.kind == Kind::Fence { node.previous } else { id };
            while read != NONE {
                let Node { kind, order, earlier, previous, .. } = self.graph[read];
                if kind.is_reader() && order.is_at_least(Order::Relaxed) {
                    self.acquire(clock + hb, earlier, sequences);
                }
                read = if node.kind == Kind::Fence && !(kind == Kind::Fence && order.acquires()) {
                    previous
                } else {
                    NONE
                };
            }
        }
        self.clocks[clock + node.thread.index()] = node.index;
        self.clocks[clock + hb + node.thread.index()] = node.index;
        clock as u32
    }

    /// Joins into a clock the heads of all release sequences that contain a write.
    fn acquire(&mut self, into: usize, mut write: Id, sequences: ReleaseSequences) {
        loop {
            let Node { kind, order, location, earlier, .. } = self.graph[write];
            let is_head = |&id: &Id| {
                let node = &self.graph[id];
                let earlier_write =
                    sequences == ReleaseSequences::C11 && node.kind.writes() && node.location == location;
                node.order.releases() && (id == write || node.kind == Kind::Fence || earlier_write)
            };
            if let Some(head) = self.graph.back_from(write).find(is_head).filter(|_| order.is_at_least(Order::Relaxed))
            {
                let (from, threads) = (self.local_of(head).clock as usize + self.plan.hb_offset, self.threads());
                join(&mut self.clocks, into, from, threads);
            }
            if kind != Kind::UpdateWrite || order.acquires() && order.releases() {
                return;
            }
            write = earlier;
        }
    }

    /// Whether a thread goes on after its node `id`, which leaves it in state `local`.
    #[inline]
    fn status(&self, id: Id, local: &Local) -> Status {
        let thread = self.graph[id].thread;
        if let Some(halt) = local.pause.halt() {
            return Status::Halted(halt);
        }
        if !self.plan.spots[thread.index()][local.pause.pc.index()].in_open_loop {
            return Status::Running;
        }
        match self.spin_start(id, local) {
            Some(index) => Status::Spinning(index),
            None if self.plan.bound.is_some_and(|bound| local.looped >= bound) => Status::Halted(Halt::Cutoff),
            None => Status::Running,
        }
    }

    /// If the thread has been in this state often enough with nothing stored since, the index of
    /// the node after which it last was. Taking such a round out of a consistent graph leaves one.
    fn spin_start(&self, id: Id, local: &Local) -> Option<u32> {
        let (thread, plan) = (self.graph[id].thread, self.plan);
        let mut allowed = if let Goal::Run { spins, .. } = plan.goal { spins } else { 0 };
        let mut last_visit = None;
        let mut visits = 0;
        for id in self.graph.back_from(id) {
            let node = &self.graph[id];
            match node.kind {
                Kind::Write => return None,
                // Without a modification order, readers of an idle update may have no other source.
                Kind::UpdateWrite
                    if !plan.model.has_modification_order() && node.location != plan.program.fence_location() =>
                {
                    return None;
                }
                Kind::UpdateWrite if node.value != self.graph[node.previous].value => return None,
                Kind::UpdateWrite => continue,
                // Where reading need not synchronise, what a thread does after a failed round can let
                // another thread race with any access of that round, atomic or not. One round is enough.
                Kind::Read | Kind::UpdateRead
                    if plan.keeps_racy_rounds && plan.cells[node.location.index()].can_race =>
                {
                    allowed = 1;
                }
                _ => {}
            }
            let before = self.after(thread, node.previous);
            let position = |local: &Local| (local.pause.pc, local.pause.critical.is_some());
            if position(before) == position(local)
                && self.registers_of(thread, before) == self.registers_of(thread, local)
            {
                let start = *last_visit.get_or_insert(node.index - 1);
                visits += 1;
                if visits > allowed {
                    return Some(start);
                }
            }
        }
        None
    }

    /// Adds the nodes that need no choice of a write: a fence, or each value of a choice.
    pub(super) fn step_without_memory(
        &mut self,
        thread: ThreadId,
        access: Access,
        explore: impl Fn(&mut Self) -> Flow,
    ) -> Flow {
        let (low, high) = if let Access::Choose { low, high } = access { (low, high) } else { (0, 1) };
        for value in low..high {
            if self.branches.take() {
                let kind =
                    if matches!(access, Access::Fence(_)) { Kind::Fence } else { Kind::Choice { first: value == low } };
                let node = Node::new(kind, access.label(value).order(), thread, LocationId(u32::MAX), value);
                self.with_node(self.graph.len(), node, &explore)?;
            } else if self.branches.is_exhausted() {
                break;
            }
        }
        Ok(())
    }
}
