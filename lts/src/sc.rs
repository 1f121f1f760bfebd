//! Sequential consistency, the simplest memory system.

use acquit_lang::{LocationId, Program, ThreadId, Value};

use crate::{Access, Effect, Fidelity, Key, MemorySystem, WriteId};

/// One memory that every access reaches at once.
#[derive(Clone, Copy)]
pub struct Sc<'p>(&'p Program);

impl<'p> Sc<'p> {
    /// The memory of a program.
    pub fn new(program: &'p Program) -> Self {
        Self(program)
    }
}

impl MemorySystem for Sc<'_> {
    /// The last write of each location.
    type State = Vec<(Value, WriteId)>;

    fn initial(&self) -> Self::State {
        self.0.locations.iter().map(|location| (location.initial, WriteId::INITIAL)).collect()
    }

    fn access(
        &self,
        state: &Self::State,
        _: ThreadId,
        access: Access,
        id: WriteId,
        out: &mut Vec<(Effect, Self::State)>,
    ) {
        let read = access.location().filter(|_| access.reads()).map(|location| state[location.index()]);
        let effect = read.map_or(Effect::NONE, |(value, source)| Effect::read(value, source));
        let mut next = state.clone();
        if let Some((location, value)) = access.write(effect.result) {
            next[location.index()] = (value, id);
        }
        out.push((effect, next));
    }

    fn latest(&self, state: &Self::State, location: LocationId) -> Value {
        state[location.index()].0
    }

    fn key(&self, state: &Self::State, _: &[ThreadId], key: &mut Key) -> Fidelity {
        state.iter().for_each(|&(value, _)| key.push(value));
        Fidelity::Exact
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn ignores(&self, access: Access) -> bool {
        matches!(access, Access::Fence(_))
    }
}
