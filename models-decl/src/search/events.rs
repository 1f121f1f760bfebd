//! Adds one event to the graph, and takes it out again.
//!
//! [`Worker::with_node`] is the one way in, and does four things in this order:
//!
//! 1. It links the node into the graph, and gives it its vector clocks (`clocks`).
//! 2. It checks what the model asks beyond coherence (`consistency`). Coherence holds already,
//!    since the explorations offer only coherent choices.
//! 3. It runs the thread on to its next access, and stops it if it has come round a spin loop (`spins`).
//! 4. It looks for a violation that the node brings about (`goals`).
//!
//! So a thread only ever runs in a consistent graph, and whatever it meets there is real.

use acquit_lang::{LocationId, Order, Site, ThreadId, Value};
use acquit_lts::{Access, Growth, Halt, Label, Meter, Pause, Stop};

use super::branches::{Branches, Flow};
use super::partial::{Id, Kind, NONE, Node, Partial};
use super::plan::Plan;
use super::results::{Goal, Harvest};
use super::seq_cst::SeqCstOrder;

/// The location of a fence or a choice.
const NO_LOCATION: LocationId = LocationId(u32::MAX);

/// Whether a thread can add another node.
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
    /// Where its registers start in [`Worker::registers`].
    pub(super) registers: u32,
    /// Where its clocks start in [`Worker::clocks`].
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
    /// This and the next three are kept only for their allocations.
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

    /// A thread's present state.
    #[inline]
    pub(super) fn local(&self, thread: ThreadId) -> &Local {
        self.after(thread, self.graph.heads[thread.index()])
    }

    pub(super) fn registers_of(&self, thread: ThreadId, local: &Local) -> &[Value] {
        &self.registers[local.registers as usize..][..self.plan.program.threads[thread.index()].registers as usize]
    }

    /// The state of a node's thread after that node.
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

    /// Symmetry reduction: a thread that has not started must come after the first access of the
    /// symmetric thread before it. This is the last node of that access, or `NONE`.
    #[inline]
    pub(super) fn leader(&self, thread: ThreadId) -> Id {
        let Some(follows) = self.plan.follows[thread.index()] else { return NONE };
        if self.graph.heads[thread.index()] != NONE {
            return NONE;
        }
        let nodes = self.graph.back_from(self.graph.heads[follows.twin.index()]);
        nodes.filter(|&id| self.graph[id].kind != Kind::UpdateRead).last().unwrap_or(NONE)
    }

    /// Runs `explore` with the initial write of a location in the graph. It is added only when first
    /// needed, so that memory which no thread touches costs nothing.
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
            let initial = self.graph.nodes.pop();
            debug_assert!(initial.is_some_and(|node| node.kind == Kind::Initial), "nodes leave in reverse order");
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
        let Some(written) = self.access(thread).label(value).written() else {
            unreachable!("a thread stands at its update until that has written")
        };
        Node { earlier, ..Node::new(Kind::UpdateWrite, order, thread, location, written) }
    }

    /// Puts a node at position `id`, runs `explore` if the graph is consistent, and takes it out.
    #[inline]
    pub(super) fn with_node(&mut self, id: Id, node: Node, explore: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let heights = (self.locals.len(), self.registers.len(), self.clocks.len());
        self.add(id, node);
        if self.is_consistent(id)? {
            // The read of an update leaves its thread where it is: the write must come first.
            if node.kind != Kind::UpdateRead {
                self.resume(id)?;
            }
            if matches!(self.plan.goal, Goal::Violation) {
                self.look_for_violation(id)?;
            }
            explore(self)?;
        }
        debug_assert_eq!(self.graph.heads[node.thread.index()], id, "`explore` leaves the graph as it found it");
        self.graph.detach(id);
        self.locals.truncate(heights.0);
        self.registers.truncate(heights.1);
        self.clocks.truncate(heights.2);
        Ok(())
    }

    /// Links a node in. Its state is for now that of its thread before it, with new clocks.
    fn add(&mut self, id: Id, node: Node) {
        let (local, leader) = (*self.local(node.thread), self.leader(node.thread));
        debug_assert!(local.status == Status::Running, "only a running thread adds a node");
        self.graph.attach(id, Node { local: self.locals.len() as u32, ..node });
        let clock = self.tick(id, local.clock as usize, leader);
        self.locals.push(Local { clock, ..local });
    }

    /// Runs the thread of the newest node on to its next access.
    #[inline]
    fn resume(&mut self, id: Id) -> Flow {
        let (node, mut local) = (self.graph[id], *self.local_of(id));
        let site = Site { thread: node.thread, pc: local.pause.pc };
        // The result of an update is the value that it read.
        let result = if node.kind == Kind::UpdateWrite { self.graph[node.previous].value } else { node.value };

        // The old registers stay, for when the search comes back to the node before this one.
        let (old, new) = (local.registers as usize, self.registers.len());
        self.registers.extend_from_within(old..old + self.plan.program.threads[site.thread.index()].registers as usize);
        local.registers = new as u32;
        local.pause = self.plan.interpreter.resume(site.thread, site.pc, result, &mut self.registers[new..]);
        if local.pause.critical.is_some() {
            local.last_critical = Some(node.index);
        }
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

    /// Adds the nodes that need no choice of a write: a fence, or each value of a choice.
    pub(super) fn step_without_memory(
        &mut self,
        thread: ThreadId,
        access: Access,
        explore: impl Fn(&mut Self) -> Flow,
    ) -> Flow {
        let values = match access {
            Access::Choose { low, high } => low..high,
            Access::Fence(_) => 0..1,
            _ => unreachable!("{access:?} touches memory"),
        };
        for value in values.clone() {
            if self.branches.take() {
                let kind = match access {
                    Access::Fence(_) => Kind::Fence,
                    _ => Kind::Choice { first: value == values.start },
                };
                let node = Node::new(kind, access.label(value).order(), thread, NO_LOCATION, value);
                self.with_node(self.graph.len(), node, &explore)?;
            } else if self.branches.is_exhausted() {
                break;
            }
        }
        Ok(())
    }
}
