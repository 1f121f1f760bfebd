//! A weak memory that at some point becomes sequentially consistent for good.

use acquit_lang::{LocationId, Program, ThreadId, Value};

use crate::{Access, Effect, Fidelity, Key, MemorySystem, Placement, Sc, WriteId};

/// Any memory, with one more step of its own: every write reaches every thread, and from then on
/// each access takes the latest write.
///
/// Every model with a modification order allows such a run. A cycle after that step is fair to
/// memory, so [`find_fair_cycle`](crate::find_fair_cycle) finds the endless runs that need weak
/// behaviour only on the way to their cycle.
pub struct Settling<'p, M> {
    weak: M,
    sc: Sc<'p>,
}

/// A state of [`Settling`].
#[derive(Clone, Debug)]
pub struct SettlingState<S> {
    /// The weak memory, until it has settled.
    weak: Option<S>,
    /// The last write of each location.
    latest: Vec<(Value, WriteId)>,
    /// The writes that wait for their place in modification order.
    buffered: Vec<(WriteId, LocationId, Value)>,
}

impl<'p, M> Settling<'p, M> {
    /// The memory of a program, starting as `weak`.
    pub fn new(program: &'p Program, weak: M) -> Self {
        Self { weak, sc: Sc::new(program) }
    }
}

impl<M: MemorySystem> MemorySystem for Settling<'_, M> {
    type State = SettlingState<M::State>;

    fn initial(&self) -> Self::State {
        SettlingState { weak: Some(self.weak.initial()), latest: self.sc.initial(), buffered: Vec::new() }
    }

    fn access(
        &self,
        state: &Self::State,
        thread: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, Self::State)>,
    ) {
        let Some(weak) = &state.weak else {
            let mut answers = Vec::new();
            self.sc.access(&state.latest, thread, access, id, &mut answers);
            let settled = |(effect, latest)| (effect, SettlingState { weak: None, latest, buffered: Vec::new() });
            return out.extend(answers.into_iter().map(settled));
        };
        let mut answers = Vec::new();
        self.weak.access(weak, thread, access, id, &mut answers);
        for (effect, weak) in answers {
            let mut next =
                SettlingState { weak: Some(weak), latest: state.latest.clone(), buffered: state.buffered.clone() };
            if let Some((location, value)) = access.write(effect.result) {
                let latest = &mut next.latest[location.index()];
                match effect.placement {
                    Placement::Buffered => next.buffered.push((id, location, value)),
                    Placement::After(earlier) if earlier != latest.1 => {}
                    Placement::After(_) | Placement::Last => *latest = (value, id),
                }
            }
            out.push((effect, next));
        }
    }

    fn internal(&self, state: &Self::State, out: &mut Vec<(Option<WriteId>, Self::State)>) {
        let Some(weak) = &state.weak else { return };
        if self.weak.is_committed(weak) {
            out.push((None, SettlingState { weak: None, latest: state.latest.clone(), buffered: Vec::new() }));
        }
        let mut steps = Vec::new();
        self.weak.internal(weak, &mut steps);
        for (committed, weak) in steps {
            let mut next =
                SettlingState { weak: Some(weak), latest: state.latest.clone(), buffered: state.buffered.clone() };
            if let Some(index) = next.buffered.iter().position(|&(id, ..)| Some(id) == committed) {
                let (id, location, value) = next.buffered.remove(index);
                next.latest[location.index()] = (value, id);
            }
            out.push((committed, next));
        }
    }

    fn latest(&self, state: &Self::State, location: LocationId) -> Value {
        state.latest[location.index()].0
    }

    fn is_committed(&self, state: &Self::State) -> bool {
        state.buffered.is_empty()
    }

    fn key(&self, state: &Self::State, threads: &[ThreadId], key: &mut Key) -> Fidelity {
        key.push_index(usize::from(state.weak.is_some()));
        match &state.weak {
            Some(weak) => self.weak.key(weak, threads, key),
            None => self.sc.key(&state.latest, threads, key),
        }
    }

    fn retire(&self, state: &mut Self::State, thread: ThreadId) {
        if let Some(weak) = &mut state.weak {
            self.weak.retire(weak, thread);
        }
    }
}
