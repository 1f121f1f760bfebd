//! opSRA, opLRA and opWRA: machines whose states are execution graphs (Lahav and Boker, Figure 3;
//! Singh and Lahav, section 3.1).

use acquit_graphs::{Event, EventId, Graph, Kind, Location, Mode, Relation, Relations, Thread};
use acquit_lang::{LocationId, Program, ThreadId, Value};
use acquit_lts::{Access, Effect, Fidelity, Key, Label, MemorySystem, WriteId};

use crate::Causal;

/// Adds each access to a graph, if the graph stays consistent. It forgets nothing, so it is a
/// reference for the other machines rather than an engine.
#[derive(Clone, Copy)]
pub struct GraphMachine<'p> {
    program: &'p Program,
    model: Causal,
}

/// An access that [`GraphMachine`] has taken.
#[derive(Clone, Copy, Debug)]
pub struct Taken {
    thread: ThreadId,
    label: Label,
    id: WriteId,
    source: WriteId,
}

impl<'p> GraphMachine<'p> {
    /// The machine for a program.
    pub fn new(program: &'p Program, model: Causal) -> Self {
        Self { program, model }
    }

    /// The graph of a history, with the initial write of `location`, and the writes of that.
    fn graph(&self, history: &im::Vector<Taken>, location: LocationId) -> (Graph, Vec<(EventId, Value, WriteId)>) {
        let mut graph = Graph::default();
        let mut writes = vec![(
            graph.initial(Location(location.0)),
            self.program.locations[location.index()].initial,
            WriteId::INITIAL,
        )];
        let mut events = Vec::new();
        for taken in history {
            let own = Location(taken.label.location().unwrap_or_default().0);
            let kind = match taken.label {
                Label::Read { .. } => Kind::Read(own),
                Label::Write { .. } => Kind::Write(own),
                _ => Kind::Update(own),
            };
            let source =
                events.iter().find(|&&(id, _)| id == taken.source).map_or(graph.initial(own), |&(_, event)| event);
            let event =
                graph.push(Event::new(Thread(taken.thread.0), kind, Mode::AcqRel), taken.label.read().map(|_| source));
            events.push((taken.id, event));
            writes.extend(taken.label.written().filter(|_| own.0 == location.0).map(|value| (event, value, taken.id)));
        }
        (graph, writes)
    }
}

impl MemorySystem for GraphMachine<'_> {
    type State = im::Vector<Taken>;

    fn initial(&self) -> Self::State {
        im::Vector::new()
    }

    fn access(
        &self,
        history: &Self::State,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, Self::State)>,
    ) {
        let access = access.fence_as_update(self.program.fence_location());
        let mut answer = |effect: Effect| {
            let (mut next, label) = (history.clone(), access.label(effect.result));
            next.extend(label.location().map(|_| Taken { thread, label, id, source: effect.source }));
            out.push((effect, next));
        };
        let Some(location) = access.location().filter(|_| access.reads()) else { return answer(Effect::NONE) };

        let (graph, writes) = self.graph(history, location);
        let g = Relations::of(&graph);
        let known = g.hb.optional().then(&g.only(|event| event.thread == Some(Thread(thread.0))));
        let same_location_hb = g.hb.and(&g.same_location);
        let overwritten = same_location_hb.then(&g.writes()).then(&known);
        let hidden = match self.model {
            Causal::Sra => g.mo.then(&known),
            Causal::Lra => overwritten.or(&same_location_hb.minus(&g.rf).then(&g.reads()).then(&known)),
            Causal::Wra => overwritten,
        };
        let taken = if self.model == Causal::Sra { g.mo.clone() } else { g.rf.then(&g.updates()) };
        let in_domain = |relation: &Relation, write| relation.successors(write).next().is_some();
        for (write, value, source) in writes {
            if !(in_domain(&hidden, write) || access.write(value).is_some() && in_domain(&taken, write)) {
                answer(Effect::read(value, source));
            }
        }
    }

    fn latest(&self, history: &Self::State, location: LocationId) -> Value {
        let last = history
            .iter()
            .rev()
            .filter(|taken| taken.label.location() == Some(location))
            .find_map(|taken| taken.label.written());
        last.unwrap_or(self.program.locations[location.index()].initial)
    }

    fn key(&self, history: &Self::State, _: &[ThreadId], key: &mut Key) -> Fidelity {
        let mut events: Vec<_> = history.iter().collect();
        events.sort_by_key(|taken| taken.thread);
        for taken in &events {
            let location = taken.label.location().unwrap_or_default();
            let earlier_write = |other: &&&Taken| {
                other.id < taken.id && other.label.location() == Some(location) && other.label.written().is_some()
            };
            key.push_index(taken.thread.index());
            key.push_index(
                4 * location.index()
                    + 2 * usize::from(taken.label.read().is_some())
                    + usize::from(taken.label.written().is_some()),
            );
            key.push_index(events.iter().position(|other| other.id == taken.source).map_or(0, |position| position + 1));
            if let Some(value) = taken.label.written() {
                key.push(value);
                key.push_index(if self.model == Causal::Sra { events.iter().filter(earlier_write).count() } else { 0 });
            }
        }
        Fidelity::Exact
    }
}
