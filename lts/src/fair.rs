//! Finds endless runs that are fair to every thread and to memory.
//!
//! A cycle of states is fair to threads if each of them moves in it or has finished. It is taken
//! as fair to memory if it passes a state where memory has no step of its own left: everything
//! written by then has reached everyone (*Making Weak Memory Models Fair*, Definition 2.12). On a
//! memory without such steps, or with finitely many writes, that is all the fair cycles there are.

use std::collections::VecDeque;

use acquit_lang::ThreadId;

use crate::visited::Node;
use crate::{Budget, Halt, MemorySystem, Move, Reductions, Run, Search, StateId, Stop, Threads, components};

/// An endless run: a finite one whose last steps can be repeated for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lasso {
    /// The way to the cycle, and once round it.
    pub run: Run,
    /// The position of the cycle's first step.
    pub cycle: usize,
}

/// Which endless runs are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Starvation {
    /// All of them.
    Irrelevant,
    /// Those in which a thread stops entering its critical block or, if it has none, stays in a
    /// spin loop.
    Required,
}

#[derive(Clone, Copy)]
struct Edge {
    to: Node,
    /// `None` for memory.
    thread: Option<ThreadId>,
    /// Whether the thread gets anywhere by it.
    useful: bool,
    /// Whether it is a spurious failure, which a fair run does not repeat for ever.
    spurious: bool,
}

#[derive(Default)]
struct StateGraph {
    edges: Vec<Edge>,
    /// Where each node's edges end.
    ends: Vec<usize>,
    locals: Vec<StateId>,
}

/// Looks for a fair endless run in which no `assume` or `assert` fails. The second result says
/// whether the search was exact, so that finding none means that there is none.
///
/// # Errors
///
/// If the budget ends before one is found, or a variable seems to grow without end.
pub fn find_fair_cycle<M: MemorySystem>(
    threads: &mut Threads<'_>,
    memory: M,
    starvation: Starvation,
    budget: &Budget,
) -> Result<(Option<Lasso>, bool), Stop> {
    let program = threads.program();
    let has_critical: Vec<_> = program.threads.iter().map(|thread| thread.code.iter().any(|at| at.critical)).collect();
    let mut search = Search::new(threads, memory, Reductions { retirement: true, ..Reductions::NONE });
    let mut meter = budget.meter("search for fair cycles", "states");
    let mut graph = StateGraph::default();
    let mut next_look = 64;
    loop {
        let expanded = search.expand(&mut meter, |system, state| {
            let discarded =
                |&local| !matches!(system.threads.pause(local).halt(), None | Some(Halt::Finished | Halt::Idle));
            state.locals.iter().any(discarded)
        });
        if let Ok(Some((_, state, _))) = &expanded {
            graph.locals.extend(&state.locals);
            for &(step, to) in &search.edges {
                let Move::Thread(thread, label, _) = step else {
                    graph.edges.push(Edge { to, thread: None, useful: false, spurious: false });
                    continue;
                };
                let (threads, local) = (&mut *search.system.threads, state.locals[thread.index()]);
                let target = threads.step(local, label.result())?;
                let useful =
                    if has_critical[thread.index()] { threads.pause(target).entered } else { !label.is_idle() };
                let spurious = threads.is_spurious(local, label.result());
                graph.edges.push(Edge { to, thread: Some(thread), useful, spurious });
            }
            graph.ends.push(graph.edges.len());
            if graph.ends.len() < next_look {
                continue;
            }
            next_look *= 4;
        }
        let victims: Vec<_> = match starvation {
            Starvation::Irrelevant => vec![None],
            Starvation::Required => program.thread_ids().map(Some).collect(),
        };
        for victim in victims {
            budget.check()?;
            let cycles = Cycles { graph: &graph, threads: search.system.threads, victim };
            if let Some((start, cycle)) = cycles.fair_cycle() {
                let mut path = search.path_to(start);
                let stem = path.len();
                path.extend(cycle);
                let moves = search.replay(&path)?;
                let cycle = moves[..stem].iter().filter(|step| matches!(step, Move::Thread(..))).count();
                return Ok((Some(Lasso { run: Run::of_moves(&moves), cycle }), true));
            }
        }
        if expanded?.is_none() {
            return Ok((None, search.complete().is_ok()));
        }
    }
}

/// The part of a state graph in which `victim`, if there is one, gets nowhere.
struct Cycles<'a, 'p> {
    graph: &'a StateGraph,
    threads: &'a Threads<'p>,
    victim: Option<ThreadId>,
}

impl Cycles<'_, '_> {
    fn all_edges(&self, node: usize) -> &[Edge] {
        &self.graph.edges[node.checked_sub(1).map_or(0, |before| self.graph.ends[before])..self.graph.ends[node]]
    }

    fn allows(&self, edge: &Edge) -> bool {
        (edge.to as usize) < self.graph.ends.len() && !edge.spurious && !(edge.useful && edge.thread == self.victim)
    }

    fn pause(&self, node: usize, thread: ThreadId) -> &crate::Pause {
        self.threads.pause(self.graph.locals[node * self.threads.program().threads.len() + thread.index()])
    }

    /// The nearest node on a fair cycle, and the successors to take to go round that.
    fn fair_cycle(&self) -> Option<(Node, Vec<u32>)> {
        let component = components(self.graph.ends.len(), |node| {
            self.all_edges(node).iter().filter(|edge| self.allows(edge)).map(|edge| edge.to as usize)
        });
        let mut members: Vec<_> = (0..component.len()).collect();
        members.sort_by_key(|&node| component[node]);
        let fair = members
            .chunk_by(|&a, &b| component[a] == component[b])
            .filter_map(|nodes| self.fair_start(nodes, &component));
        let start = fair.min()?;
        let mut path = Vec::new();
        let mut at = start;
        let mut waiting: Vec<_> =
            self.threads.program().thread_ids().filter(|&thread| self.pause(start, thread).halt().is_none()).collect();
        while !waiting.is_empty() || at != start {
            let wanted = |edge: &Edge| match edge.thread {
                _ if waiting.is_empty() => edge.to as usize == start,
                thread => thread.is_some_and(|thread| waiting.contains(&thread)),
            };
            for index in self.shortest_way(at, &component, wanted) {
                let edge = self.all_edges(at)[index];
                waiting.retain(|&thread| Some(thread) != edge.thread);
                path.push(index as u32);
                at = edge.to as usize;
            }
        }
        Some((start as Node, path))
    }

    /// The first node of a component at which memory is at rest, if the component is fair.
    fn fair_start(&self, nodes: &[usize], component: &[u32]) -> Option<usize> {
        let inner = |edge: &&Edge| self.allows(edge) && component[edge.to as usize] == component[nodes[0]];
        let mut endless = false;
        for thread in self.threads.program().thread_ids() {
            let pause = self.pause(nodes[0], thread);
            let runs_for_ever = match pause.halt() {
                Some(Halt::Finished) => false,
                Some(Halt::Idle) => true,
                None if nodes
                    .iter()
                    .flat_map(|&node| self.all_edges(node))
                    .filter(inner)
                    .any(|edge| edge.thread == Some(thread)) =>
                {
                    true
                }
                _ => return None,
            };
            let starves = !(pause.halt() == Some(Halt::Idle) && pause.entered);
            endless |= runs_for_ever && self.victim.is_none_or(|victim| victim == thread && starves);
        }
        nodes.iter().copied().find(|&node| endless && self.all_edges(node).iter().all(|edge| edge.thread.is_some()))
    }

    /// The successors to take, inside one component, up to and including a `wanted` edge.
    fn shortest_way(&self, from: usize, component: &[u32], wanted: impl Fn(&Edge) -> bool) -> Vec<usize> {
        let mut parents = ahash::AHashMap::from([(from, None)]);
        let mut queue = VecDeque::from([from]);
        while let Some(node) = queue.pop_front() {
            for (index, edge) in self.all_edges(node).iter().enumerate() {
                if !self.allows(edge) || component[edge.to as usize] != component[from] {
                    continue;
                }
                if wanted(edge) {
                    let backwards = std::iter::successors(Some((node, index)), |(node, _)| parents[node]);
                    let mut way: Vec<_> = backwards.map(|(_, index)| index).collect();
                    way.reverse();
                    return way;
                }
                parents.entry(edge.to as usize).or_insert_with(|| {
                    queue.push_back(edge.to as usize);
                    Some((node, index))
                });
            }
        }
        unreachable!("every edge of a strongly connected component can be reached from inside it")
    }
}
