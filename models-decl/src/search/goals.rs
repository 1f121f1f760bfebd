//! What a search does with the graphs that it meets.

use acquit_lang::{Order, Role, Site, ThreadId};
use acquit_lts::{Halt, Label, Run, Step};

use super::branches::{Break, Flow};
use super::events::{Status, Worker};
use super::partial::{Id, Kind, NONE, Node};
use super::results::{Goal, Hang, Harvest, Tally};
use crate::description::BeyondCoherence;

impl Worker<'_> {
    fn report(&mut self, run: Run, rounds: Vec<usize>) -> Flow {
        self.harvest.witness = Some(Hang { run, rounds });
        Err(Break::Done)
    }

    /// Deals with a graph in which no thread can move.
    pub(super) fn finish(&mut self) -> Flow {
        let (mut complete, mut discarded) = (true, false);
        for thread in self.plan.program.thread_ids() {
            let local = self.local(thread);
            match local.status {
                Status::Halted(Halt::Finished) => continue,
                Status::Halted(Halt::Runaway) => _ = self.plan.interpreter.complete()?,
                Status::Halted(Halt::Cutoff | Halt::Faulted(_) | Halt::Blocked) => discarded = true,
                _ => {}
            }
            complete = false;
        }
        self.harvest.graphs += 1;
        let wanted = match self.plan.goal {
            Goal::Run { wanted, .. } => wanted(&self.run(None)),
            Goal::Hang => return if complete || discarded { Ok(()) } else { self.look_for_hang() },
            _ if !complete => false,
            Goal::Violation if self.plan.program.forbidden.is_empty() => false,
            Goal::Violation => {
                self.observe();
                self.plan.program.clause_against(&self.harvest.state).is_some()
            }
            Goal::Outcome(wanted) => {
                self.observe();
                wanted(&self.harvest.state)
            }
            Goal::Outcomes => {
                self.count();
                false
            }
        };
        if wanted { self.report(self.run(None), Vec::new()) } else { Ok(()) }
    }

    fn observe(&mut self) {
        let mut state = std::mem::take(&mut self.harvest.state);
        let latest = |location| match self.graph.last(location) {
            NONE => self.plan.program.locations[location.index()].initial,
            write => self.graph[write].value,
        };
        self.plan.interpreter.observe(|thread| self.registers_of(thread, self.local(thread)), latest, &mut state);
        self.harvest.state = state;
    }

    fn count(&mut self) {
        self.observe();
        let racy = self.plan.can_race && (0..self.graph.len()).any(|id| self.rival(id).is_some());
        let Harvest { outcomes, state, .. } = &mut self.harvest;
        let tally = match outcomes.get_mut(state) {
            Some(tally) => tally,
            None => outcomes.entry(state.clone()).or_default(),
        };
        *tally = Tally { executions: tally.executions + 1, racy: tally.racy || racy };
    }

    /// What is ordered before an access, as far as races go: a plain access does not synchronise.
    fn ordered_before(&self, id: Id) -> &[u32] {
        let graph = &self.graph;
        let read = if graph[id].kind == Kind::UpdateWrite { &graph[graph[id].previous] } else { &graph[id] };
        let plain =
            read.kind.is_reader() && (read.order == Order::NonAtomic || graph[read.earlier].order == Order::NonAtomic);
        let local = if plain { self.after(read.thread, read.previous) } else { self.local_of(id) };
        // Power keeps no happens-before, since its coherence needs none.
        if self.plan.beyond_coherence == BeyondCoherence::AxiomsAlone { self.causal(local) } else { self.hb(local) }
    }

    /// An access that races with a node.
    fn rival(&self, id: Id) -> Option<Id> {
        let is_access = |kind| matches!(kind, Kind::Read | Kind::Write | Kind::UpdateWrite);
        let node = &self.graph[id];
        if !is_access(node.kind) || !self.plan.cells[node.location.index()].can_race {
            return None;
        }
        self.graph.accesses(node.location).find(|&other_id| {
            let other = &self.graph[other_id];
            is_access(other.kind)
                && other.thread != node.thread
                && (node.kind.writes() || other.kind.writes())
                && (node.order == Order::NonAtomic || other.order == Order::NonAtomic)
                && !other.is_in(self.ordered_before(id))
                && !node.is_in(self.ordered_before(other_id))
        })
    }

    /// Reports a violation that the newest node brings about.
    pub(super) fn look_for_violation(&mut self, id: Id) -> Flow {
        match self.rival(id) {
            Some(rival) => self.report_prefix(id, rival),
            None if self.graph[id].kind == Kind::UpdateRead => Ok(()),
            None => self.look_at_thread(self.graph[id].thread),
        }
    }

    /// Reports a thread that has just gone wrong, or come into a critical block with another.
    pub(super) fn look_at_thread(&mut self, thread: ThreadId) -> Flow {
        let (head, local) = (self.graph.heads[thread.index()], self.local(thread));
        if matches!(local.status, Status::Halted(Halt::Faulted(_))) {
            return self.report_prefix(head, NONE);
        }
        // The other was inside after some node, and nothing that it did later leads here.
        for other in self.plan.program.thread_ids().filter(|&other| local.pause.critical.is_some() && other != thread) {
            if let Some(index) =
                self.local(other).last_critical.filter(|&index| index >= self.causal(local)[other.index()])
            {
                let inside =
                    self.graph.back_from(self.graph.heads[other.index()]).find(|&id| self.graph[id].index == index);
                return self.report_prefix(head, inside.unwrap_or(NONE));
            }
        }
        Ok(())
    }

    /// Reports all that leads to two nodes.
    fn report_prefix(&mut self, one: Id, two: Id) -> Flow {
        let mut prefix = vec![0; self.threads()];
        for id in [one, two].into_iter().filter(|&id| id != NONE) {
            prefix.iter_mut().zip(self.causal(self.local_of(id))).for_each(|(own, &other)| *own = other.max(*own));
        }
        self.report(self.run(Some(&prefix)), Vec::new())
    }

    /// Reports the graph if every spinning thread has just read the latest values.
    fn look_for_hang(&mut self) -> Flow {
        let graph = &self.graph;
        let in_round =
            |id: Id| matches!(self.local(graph[id].thread).status, Status::Spinning(start) if graph[id].index > start);
        let round = |thread: ThreadId| graph.back_from(graph.heads[thread.index()]).take_while(move |&id| in_round(id));
        let threads = self.plan.program.thread_ids();
        // The only writes in a round are updates that store what they read.
        let reads_latest = |id: Id| !graph[id].kind.is_reader() || graph.writes_after(graph[id].earlier).all(in_round);
        let is_spurious = |id: Id| {
            let Node { thread, previous, value, .. } = graph[id];
            let site = Site { thread, pc: self.after(thread, previous).pause.pc };
            value != 0 && self.plan.program.instruction(site).role == Role::SpuriousFailure
        };
        if !threads.clone().flat_map(round).all(|id| reads_latest(id) && !is_spurious(id)) {
            return Ok(());
        }
        let rounds =
            threads.map(|thread| round(thread).filter(|&id| graph[id].kind != Kind::UpdateRead).count()).collect();
        self.report(self.run(None), rounds)
    }

    /// The graph, or the part of it in `prefix`, as a run. An update that has only read is a read.
    pub(super) fn run(&self, prefix: Option<&[u32]>) -> Run {
        let graph = &self.graph;
        let mut ids: Vec<_> = (0..graph.len())
            .filter(|&id| graph.is_attached(&graph[id]) && prefix.is_none_or(|prefix| graph[id].is_in(prefix)))
            .filter(|&id| graph[id].kind != Kind::UpdateRead || graph.heads[graph[id].thread.index()] == id)
            .collect();
        ids.sort_by_cached_key(|&id| self.causal(self.local_of(id)).iter().sum::<u32>());
        let (mut positions, mut ranks) = (vec![None; graph.nodes.len()], vec![0; graph.nodes.len()]);
        ids.iter().enumerate().for_each(|(position, &id)| positions[id as usize] = Some(position));
        for initial in (0..graph.len()).filter(|&id| graph[id].kind == Kind::Initial) {
            graph.writes_after(initial).enumerate().for_each(|(rank, write)| ranks[write as usize] = rank);
        }
        let steps = ids.into_iter().map(|id| {
            let node = graph[id];
            let (location, value, order) = (node.location, node.value, node.order);
            let (label, source) = match node.kind {
                Kind::UpdateWrite if location == self.plan.program.fence_location() => {
                    (Label::Fence(Order::SeqCst), NONE)
                }
                Kind::UpdateRead if location == self.plan.program.fence_location() => (Label::Choice(0), NONE),
                Kind::UpdateWrite => {
                    let read = graph[node.previous];
                    (Label::Update { location, read: read.value, written: value, order }, read.earlier)
                }
                Kind::Read | Kind::UpdateRead | Kind::BlindRead => {
                    (Label::Read { location, value, order }, node.earlier)
                }
                Kind::Write | Kind::Initial => (Label::Write { location, value, order }, NONE),
                Kind::Fence => (Label::Fence(order), NONE),
                Kind::Choice { .. } => (Label::Choice(value), NONE),
            };
            Step::new(node.thread, label, positions.get(source as usize).copied().flatten(), ranks[id as usize])
        });
        Run { steps: steps.collect() }
    }
}
