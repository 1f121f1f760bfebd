//! The execution graph of a run.

use acquit_graphs::{Event, EventId, Graph, Kind, Location, Mode, Thread};
use acquit_lang::{Order, Program};
use acquit_lts::{Label, Run};

use crate::{Fences, Model};

/// A run's graph, as one model sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Execution {
    /// The graph.
    pub graph: Graph,
    /// For each event, the position of its step in the run, or `None` for an initial write.
    pub steps: Vec<Option<usize>>,
}

fn mode(order: Order) -> Mode {
    match order {
        Order::NonAtomic => Mode::NonAtomic,
        Order::Consume => Mode::Consume,
        Order::Relaxed => Mode::Relaxed,
        Order::Acquire => Mode::Acquire,
        Order::Release => Mode::Release,
        Order::AcqRel => Mode::AcqRel,
        Order::SeqCst => Mode::SeqCst,
    }
}

impl Execution {
    /// The graph of a run. Choices have no event, nor have fences that the model ignores. A step
    /// may read from a later one, which no consistent graph needs but an inconsistent one may.
    pub fn of(run: &Run, program: &Program, model: Model) -> Self {
        let (hidden, fences) = (program.fence_location(), model.description().fences);
        let (mut graph, mut steps) = (Graph::default(), Vec::new());
        let mut events = vec![None; run.steps.len()];
        let mut last_fence = None;
        for (position, step) in run.steps.iter().enumerate() {
            let label = if model.fences_are_updates() { step.label.fence_as_update(hidden) } else { step.label };
            let kind = match label {
                Label::Read { location, .. } => Kind::Read(Location(location.0)),
                Label::Write { location, .. } => Kind::Write(Location(location.0)),
                Label::Update { location, .. } => Kind::Update(Location(location.0)),
                Label::Fence(_) if fences == Fences::ByOrder => Kind::Fence,
                Label::Fence(Order::SeqCst) if fences == Fences::Full => Kind::Fence,
                Label::Fence(_) | Label::Choice(_) => continue,
            };
            let event = Event::new(Thread(step.thread.0), kind, mode(label.order()));
            let initial = event.location().map(|location| graph.initial(location));
            let id = graph.push(event, initial.filter(|_| event.reads()));
            if label.location() != Some(hidden) {
                graph.set_rank(id, step.rank);
            } else if let Some(previous) = last_fence.replace(id) {
                graph.set_source(id, previous);
            }
            steps.resize(id.0, None);
            steps.push(Some(position));
            events[position] = Some(id);
        }
        for (step, &event) in run.steps.iter().zip(&events) {
            if let (Some(read), Some(write)) = (event, step.source.and_then(|source| events[source])) {
                graph.set_source(read, write);
            }
        }
        Self { graph, steps }
    }

    /// The position in the run of an event's step.
    pub fn step(&self, event: EventId) -> Option<usize> {
        self.steps[event.0]
    }
}
