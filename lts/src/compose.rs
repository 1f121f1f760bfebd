//! Threads and a memory system, running together.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use acquit_lang::{LocationId, Order, ThreadId, Value};
use smallvec::SmallVec;

use crate::{Access, Effect, Growth, Halt, MemorySystem, Move, StateId, Stop, Threads, Violation, WriteId};

/// A state of the threads and the memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct State<M> {
    /// Each thread's local state.
    pub locals: SmallVec<[StateId; 8]>,
    /// The memory's state.
    pub memory: M,
    /// The moves that led here.
    pub depth: u32,
}

/// Ways to explore fewer states. None of them loses a violation or a final state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reductions {
    /// Takes a step that no other thread can notice at once, instead of in every order.
    pub partial_order: bool,
    /// Treats states as one if they differ only in which twin is where.
    pub symmetry: bool,
    /// Leaves out an update that changes neither its location nor its thread. This is sound only
    /// on a memory with a modification order.
    pub idle_updates: bool,
    /// Lets memory forget what it keeps for threads that have halted.
    pub retirement: bool,
}

impl Reductions {
    /// Every transition of every state.
    pub const NONE: Self = Self { partial_order: false, symmetry: false, idle_updates: false, retirement: false };
    /// All reductions.
    pub const ALL: Self = Self { partial_order: true, symmetry: true, idle_updates: true, retirement: true };
    /// Those that keep every step that a thread can take.
    pub const KEEPING_UPDATES: Self = Self { idle_updates: false, ..Self::ALL };
}

/// The transition system of a program on a memory.
pub struct Composition<'t, 'p, M: MemorySystem> {
    /// The threads.
    pub threads: &'t mut Threads<'p>,
    /// The memory.
    pub memory: M,
    pub(crate) reductions: Reductions,
    /// For each location, whether at most one thread can touch it.
    private: Vec<bool>,
    /// For each location, whether some access of it is not atomic.
    plain: Vec<bool>,
    answers: Vec<(Effect, M::State)>,
    has_doubted_race: AtomicBool,
}

impl<'t, 'p, M: MemorySystem> Composition<'t, 'p, M> {
    /// Puts threads and a memory together.
    pub fn new(threads: &'t mut Threads<'p>, memory: M, reductions: Reductions) -> Self {
        let program = threads.program();
        let mut users = vec![None; program.locations.len()];
        let mut private = vec![true; program.locations.len()];
        let mut plain = vec![false; program.locations.len()];
        let mut seen = ahash::AHashSet::new();
        for (site, instruction) in program.instructions() {
            let reach = instruction.op.access().map_or(0..0, |(address, _)| address.reach());
            if let Some((_, Order::NonAtomic)) = instruction.op.access() {
                plain[reach.clone()].fill(true);
            }
            if seen.insert((site.thread, reach.clone())) {
                reach.for_each(|cell| private[cell] &= *users[cell].get_or_insert(site.thread) == site.thread);
            }
        }
        Self {
            threads,
            memory,
            reductions,
            private,
            plain,
            answers: Vec::new(),
            has_doubted_race: AtomicBool::new(false),
        }
    }

    /// The first state.
    ///
    /// # Errors
    ///
    /// If a variable seems to grow without end.
    pub fn initial(&mut self) -> Result<State<M::State>, Stop> {
        let locals =
            self.threads.program().thread_ids().map(|thread| self.threads.start(thread)).collect::<Result<_, _>>()?;
        let mut state = State { locals, memory: self.memory.initial(), depth: 0 };
        self.threads.program().thread_ids().for_each(|thread| self.retire_if_halted(&mut state, thread));
        Ok(state)
    }

    /// Replaces the contents of `out` by the transitions from a state, always in the same order.
    ///
    /// # Errors
    ///
    /// If a variable seems to grow without end.
    pub fn successors(&mut self, state: &State<M::State>, out: &mut Vec<(Move, State<M::State>)>) -> Result<(), Stop> {
        out.clear();
        for thread in self.threads.program().thread_ids() {
            let (first, local) = (out.len(), state.locals[thread.index()]);
            self.steps(state, thread, out)?;
            // Steps that move forward in the code cannot form a cycle that starves the others.
            let moves_on =
                |(_, next): &(Move, State<M::State>)| self.threads.moves_on(local, next.locals[thread.index()]);
            if self.reductions.partial_order
                && self.is_invisible(local)
                && out.len() > first
                && out[first..].iter().all(moves_on)
            {
                out.drain(..first);
                return Ok(());
            }
        }
        self.memory_steps(state, out);
        Ok(())
    }

    /// Adds the transitions that memory can take by itself.
    pub(crate) fn memory_steps(&self, state: &State<M::State>, out: &mut Vec<(Move, State<M::State>)>) {
        let mut internal = Vec::new();
        self.memory.internal(&state.memory, &mut internal);
        out.extend(internal.into_iter().map(|(committed, memory)| {
            (Move::Memory(committed), State { locals: state.locals.clone(), memory, depth: state.depth + 1 })
        }));
    }

    fn is_invisible(&self, local: StateId) -> bool {
        let pause = self.threads.pause(local);
        pause.critical.is_none()
            && pause.access().is_some_and(|access| match access {
                Access::Choose { .. } => true,
                Access::Load { location, .. } | Access::Store { location, .. } => self.private[location.index()],
                _ => self.memory.ignores(access),
            })
    }

    /// Adds the transitions of one thread.
    ///
    /// # Errors
    ///
    /// If a variable seems to grow without end.
    pub fn steps(
        &mut self,
        state: &State<M::State>,
        thread: ThreadId,
        out: &mut Vec<(Move, State<M::State>)>,
    ) -> Result<(), Stop> {
        let local = state.locals[thread.index()];
        let Some(access) = self.threads.pause(local).access() else { return Ok(()) };
        let mut answers = std::mem::take(&mut self.answers);
        match access {
            Access::Choose { low, high } if high.abs_diff(low) > self.threads.interpreter().limits().choices => {
                let site = acquit_lang::Site { thread, pc: self.threads.pause(local).pc };
                return Err(Stop::Growth(Growth::of_choice(self.threads.program(), site)));
            }
            Access::Choose { low, high } => {
                answers.extend((low..high).map(|value| (Effect::read(value, WriteId::INITIAL), state.memory.clone())));
            }
            _ => self.memory.access(&state.memory, thread, access, WriteId(state.depth + 1), &mut answers),
        }
        for (effect, memory) in answers.drain(..) {
            let label = access.label(effect.result);
            let target = self.threads.step(local, label.result())?;
            // A step that could race leaves a trace in a memory that looks for races.
            let is_idle =
                target == local && label.is_idle() && !label.location().is_some_and(|at| self.plain[at.index()]);
            if self.reductions.idle_updates && is_idle {
                continue;
            }
            let mut next = State { locals: SmallVec::from_slice(&state.locals), memory, depth: state.depth + 1 };
            next.locals[thread.index()] = target;
            self.retire_if_halted(&mut next, thread);
            out.push((Move::Thread(thread, label, effect), next));
        }
        self.answers = answers;
        Ok(())
    }

    fn retire_if_halted(&self, state: &mut State<M::State>, thread: ThreadId) {
        if self.reductions.retirement && self.threads.pause(state.locals[thread.index()]).halt().is_some() {
            self.memory.retire(&mut state.memory, thread);
        }
    }

    fn latest(&self, state: &State<M::State>) -> impl Fn(LocationId) -> Value {
        |location| self.memory.latest(&state.memory, location)
    }

    /// What is wrong with a state, if anything.
    pub fn violation(&self, state: &State<M::State>) -> Option<Violation> {
        match self.threads.violation(&state.locals, self.latest(state)) {
            Some(Violation::Forbidden(_)) if !self.memory.is_committed(&state.memory) => None,
            Some(violation) => Some(violation),
            None => self.race(state),
        }
    }

    /// A [`Violation::Race`] that has happened on the way to a state, or is about to.
    pub fn race(&self, state: &State<M::State>) -> Option<Violation> {
        let reported = self.memory.race(&state.memory).or_else(|| self.race_of_cas(state));
        reported.map(Violation::Race).or_else(|| self.threads.race(&state.locals))
    }

    /// A thread that stands at a plain load, and one whose `cas` of that location can succeed.
    ///
    /// One that can only fail here may still race, by succeeding earlier. No state need show that, so
    /// a search that has met such a pair proves nothing.
    fn race_of_cas(&self, state: &State<M::State>) -> Option<[ThreadId; 2]> {
        for (reader, writer, cas) in self.threads.loads_beside_cas(&state.locals) {
            let mut answers = Vec::new();
            self.memory.access(&state.memory, writer, cas, WriteId(state.depth + 1), &mut answers);
            if answers.iter().any(|(effect, _)| cas.write(effect.result).is_some()) {
                return Some([reader.min(writer), reader.max(writer)]);
            }
            self.has_doubted_race.store(true, Relaxed);
        }
        None
    }

    /// Whether [`Self::race`] has said no of a state that may lie on the way to a race.
    pub(crate) fn may_have_missed_race(&self) -> bool {
        self.has_doubted_race.load(Relaxed)
    }

    /// The value of each observable, if every thread has finished and nothing is buffered.
    pub fn outcome(&self, state: &State<M::State>) -> Option<Vec<Value>> {
        let finished = state.locals.iter().all(|&local| self.threads.pause(local).halt() == Some(Halt::Finished));
        (finished && self.memory.is_committed(&state.memory))
            .then(|| self.threads.observe(&state.locals, self.latest(state)))
    }
}
