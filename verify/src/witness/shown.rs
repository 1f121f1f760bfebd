//! A witness and its parts.

use acquit_graphs::{EventId, Violation};
use acquit_lang::{Instruction, LocationId, Program, Role, Site, Span, ThreadId, Value};
use acquit_lts::{Fault, Label, Run};
use acquit_models_decl::Execution;

use super::Replay;
use crate::Model;

/// One step of a [`Witness`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Who takes it.
    pub thread: ThreadId,
    /// What it does.
    pub label: Label,
    /// Its text.
    pub span: Span,
    /// The position of the step whose write it reads. `None` is the initial write, or no read.
    pub source: Option<usize>,
    /// Of two writes of one location, the one with the lower rank is earlier in modification order.
    pub rank: usize,
    /// An earlier step that wrote the location, and that this one does not see: a stale read
    /// misses it, and a write goes before it in modification order.
    pub missed: Option<usize>,
    /// What its instruction stands for.
    pub role: Role,
}

/// An event of a [`Witness`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    /// The initial write of a location.
    Initial(LocationId),
    /// The step at a position.
    Step(usize),
}

impl Node {
    /// Its number as users see it: steps count from 1, and 0 is an initial write.
    pub fn number(self) -> usize {
        if let Self::Step(position) = self { position + 1 } else { 0 }
    }
}

/// An edge of an execution graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// Where it starts.
    pub from: Node,
    /// The name of its relation, such as `rf`.
    pub relation: &'static str,
    /// Where it ends.
    pub to: Node,
}

/// A read that keeps a thread in its loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wait {
    /// The position of the read.
    pub read: usize,
    /// A write that would have sent the thread another way, and the one that overtook it. `None`
    /// means that no such write is ever made.
    pub overtaken: Option<[usize; 2]>,
}

/// A thread that gets nowhere in an endless run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stuck {
    /// The thread.
    pub thread: ThreadId,
    /// Where it is stuck.
    pub span: Span,
    /// What it keeps reading.
    pub waits: Vec<Wait>,
}

/// What a run shows. Numbers are positions of steps.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Problem {
    /// A thread goes wrong at this text.
    Fault(ThreadId, Fault, Span),
    /// Two threads are in these critical blocks.
    Critical([(ThreadId, Span); 2]),
    /// Two steps race.
    Race([usize; 2]),
    /// The run ends in a state that this clause forbids.
    Forbidden(Span, Vec<(String, Value)>),
    /// The run ends in this state.
    Outcome(Vec<(String, Value)>),
    /// A model does not allow the run.
    #[non_exhaustive]
    Cycle {
        /// That model.
        model: Model,
        /// The axiom that is broken.
        axiom: &'static str,
        /// The cycle that it forbids.
        edges: Vec<Edge>,
        /// Two accesses of one thread that seem to have changed places.
        reordered: Option<[usize; 2]>,
    },
    /// The run goes on for ever.
    #[non_exhaustive]
    Endless {
        /// The first of the steps that repeat.
        cycle: usize,
        /// The threads that get nowhere.
        stuck: Vec<Stuck>,
        /// The threads that keep doing something.
        running: Vec<ThreadId>,
    },
}

/// A run, and what it shows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Witness {
    /// The model that it is about.
    pub model: Model,
    /// Its steps.
    pub steps: Vec<Step>,
    /// What it shows.
    pub problem: Problem,
    /// The instruction that goes wrong, if the problem is a fault.
    pub fault: Option<Site>,
    pub(crate) run: Run,
    /// For each step, its position in the run. Steps that would tell a user nothing are left out.
    pub(crate) positions: Vec<usize>,
}

impl Witness {
    pub(crate) fn new(program: &Program, model: Model, run: Run, replay: &Replay, problem: Problem) -> Self {
        let mut latest: Vec<Option<usize>> = vec![None; program.locations.len()];
        let steps = run.steps.iter().zip(&replay.sites).enumerate().map(|(position, (step, &site))| {
            let rank = |write: Option<usize>| write.map(|write| run.steps[write].rank);
            let own = if step.label.read().is_some() { step.source } else { Some(position) };
            let newest = step.label.location().and_then(|location| latest[location.index()]);
            if let Some(location) =
                step.label.location().filter(|_| step.label.written().is_some() && rank(newest) < Some(step.rank))
            {
                latest[location.index()] = Some(position);
            }
            let (&Instruction { span, role, .. }, missed) =
                (program.instruction(site), newest.filter(|_| rank(newest) > rank(own)));
            Step { thread: step.thread, label: step.label, span, source: step.source, rank: step.rank, missed, role }
        });
        let fault = match problem {
            Problem::Fault(thread, ..) => Some(Site { thread, pc: replay.last[thread.index()].pause.pc }),
            _ => None,
        };
        Self { model, steps: steps.collect(), problem, fault, positions: (0..run.steps.len()).collect(), run }
    }

    /// The edges of its graph beside program order: `rf`, `mo` from each write to the next, and
    /// `fr` from each load to the write that follows its source. lra and wra have only `rf`.
    pub fn edges(&self) -> Vec<Edge> {
        let mut orders = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (position, step) in self.steps.iter().enumerate().filter(|(_, step)| step.label.written().is_some()) {
            orders.entry(step.label.location()).or_default().push(position);
        }
        let mut next = std::collections::BTreeMap::new();
        for (location, mut writes) in orders.into_iter().filter(|_| self.model.has_modification_order()) {
            writes.sort_by_key(|&write| self.steps[write].rank);
            let nodes = writes.into_iter().map(Node::Step);
            next.extend(location.map(Node::Initial).into_iter().chain(nodes.clone()).zip(nodes));
        }
        let mut edges = Vec::new();
        for (position, step) in self.steps.iter().enumerate() {
            let Some(location) = step.label.location().filter(|_| step.label.read().is_some()) else { continue };
            let (source, read) = (step.source.map_or(Node::Initial(location), Node::Step), Node::Step(position));
            edges.push(Edge { from: source, relation: "rf", to: read });
            edges.extend(next.get(&source).filter(|&&to| to != read).map(|&to| Edge {
                from: read,
                relation: "fr",
                to,
            }));
        }
        edges.extend(next.into_iter().map(|(from, to)| Edge { from, relation: "mo", to }));
        edges
    }
}

impl Problem {
    /// The problem that an execution breaks an axiom of `model`.
    pub(crate) fn cycle(model: Model, violation: &Violation, execution: &Execution) -> Self {
        let graph = &execution.graph;
        let node = |event: EventId| {
            let initial = Node::Initial(LocationId(graph[event].location().map_or(0, |location| location.0)));
            execution.step(event).map_or(initial, Node::Step)
        };
        let cycle = &violation.cycle;
        let in_order = cycle.iter().zip(cycle.iter().cycle().skip(1)).filter(|(edge, _)| {
            graph[edge.from].thread == graph[edge.to].thread
                && edge.from < edge.to
                && !matches!(edge.relation, "rf" | "mo" | "fr")
        });
        // A load that overtakes a store is the likeliest culprit.
        let culprit = in_order
            .min_by_key(|(edge, next)| (next.relation != "fr", next.relation != "mo", !graph[edge.from].writes()));
        Self::Cycle {
            model,
            axiom: violation.axiom,
            edges: cycle
                .iter()
                .map(|edge| Edge { from: node(edge.from), relation: edge.relation, to: node(edge.to) })
                .collect(),
            reordered: culprit.and_then(|(edge, _)| Some([execution.step(edge.from)?, execution.step(edge.to)?])),
        }
    }
}
