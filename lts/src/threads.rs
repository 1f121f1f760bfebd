//! The local states of a program's threads, numbered as they are met, and the bad combinations.

use std::collections::BTreeSet;
use std::sync::Arc;

use acquit_lang::{LocationId, Op, Order, Pc, Program, Role, Site, ThreadId, Value};
use ahash::AHashMap;

use crate::growth::Watch;
use crate::{Access, Budget, Fault, Focus, Growth, Halt, Interpreter, Label, Pause, Run, Stop};

/// A local state. Threads that are twins share theirs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateId(pub u32);

/// What is wrong with a state of the whole program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// A thread went wrong by itself.
    Fault(ThreadId, Fault),
    /// Two threads are in critical blocks.
    Critical([ThreadId; 2]),
    /// Two threads stand at, or have made, conflicting accesses that nothing orders.
    Race([ThreadId; 2]),
    /// Every thread has finished, and this clause of [`Program::forbidden`] holds or divides by zero.
    Forbidden(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Identity {
    site: Site,
    flags: (Option<Halt>, bool, bool),
    registers: Arc<[Value]>,
    /// The accesses made so far that could race, without their values.
    touched: Arc<[Label]>,
}

/// Every thread of a program as a labelled transition system, built on demand.
#[derive(Clone)]
pub struct Threads<'p> {
    interpreter: Arc<Interpreter<'p>>,
    states: Vec<(Pause, Identity)>,
    index: AHashMap<Identity, StateId>,
    successors: AHashMap<(StateId, Value), StateId>,
    /// For each location, its initial value and those that steps have stored.
    values: Vec<BTreeSet<Value>>,
    /// The locations whose accesses are remembered in local states.
    remembered: Vec<bool>,
    /// For each thread, the instructions that it has come to.
    passed: Vec<Vec<bool>>,
    watch: Option<Watch>,
}

/// The kind of an access, for telling whether it conflicts with another.
fn shape(label: Label) -> Option<Label> {
    let (location, order) =
        (label.location()?, if label.order() == Order::NonAtomic { Order::NonAtomic } else { Order::Relaxed });
    Some(match label.written() {
        Some(_) => Label::Write { location, value: 0, order },
        None => Label::Read { location, value: 0, order },
    })
}

impl<'p> Threads<'p> {
    /// Prepares a program.
    pub fn new(program: &'p Program, focus: Focus) -> Self {
        Self::within(program, focus, &Budget::unlimited())
    }

    /// Prepares a program, to be run within the limits of a budget.
    pub fn within(program: &'p Program, focus: Focus, budget: &Budget) -> Self {
        Self {
            interpreter: Arc::new(Interpreter::within(program, focus, budget)),
            states: Vec::new(),
            index: AHashMap::new(),
            successors: AHashMap::new(),
            values: program.locations.iter().map(|location| [location.initial].into()).collect(),
            remembered: vec![false; program.locations.len()],
            passed: program.threads.iter().map(|thread| vec![false; thread.code.len()]).collect(),
            watch: Some(Watch::new(program, budget.limits().values)),
        }
    }

    /// For a memory on which nothing synchronises, so that two conflicting accesses race however
    /// far apart they are. Call it before any state is asked for.
    #[must_use]
    pub fn without_synchronisation(mut self) -> Self {
        for (_, instruction) in self.program().instructions() {
            if let Some((address, Order::NonAtomic)) = instruction.op.access() {
                self.remembered[address.reach()].fill(true);
            }
        }
        self
    }

    /// Stops watching for growth, for steps that no run need take.
    pub(crate) fn speculate(&mut self) {
        self.watch = None;
    }

    /// The program.
    pub fn program(&self) -> &'p Program {
        self.interpreter.program()
    }

    /// The interpreter.
    pub fn interpreter(&self) -> &Interpreter<'p> {
        &self.interpreter
    }

    /// Whether a thread, or a twin of it, has come to an instruction in any step so far.
    pub fn has_passed(&self, site: Site) -> bool {
        self.passed[self.interpreter.twin(site.thread).index()][site.pc.index()]
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    /// Takes the steps of a run, and gives the state of each thread at its end.
    ///
    /// # Errors
    ///
    /// If a variable seems to grow without end.
    pub fn follow(&mut self, run: &Run) -> Result<Vec<StateId>, Stop> {
        let mut locals: Vec<_> =
            self.program().thread_ids().map(|thread| self.start(thread)).collect::<Result<_, _>>()?;
        for step in &run.steps {
            locals[step.thread.index()] = self.step(locals[step.thread.index()], step.label.result())?;
        }
        Ok(locals)
    }

    pub(crate) fn values(&self) -> &[BTreeSet<Value>] {
        &self.values
    }

    /// Where a thread rests in a state.
    #[inline]
    pub fn pause(&self, state: StateId) -> &Pause {
        &self.states[state.0 as usize].0
    }

    /// Its registers there. Dead ones are 0.
    pub fn registers(&self, state: StateId) -> &[Value] {
        &self.states[state.0 as usize].1.registers
    }

    /// A thread's first state.
    ///
    /// # Errors
    ///
    /// If a variable seems to grow without end.
    pub fn start(&mut self, thread: ThreadId) -> Result<StateId, Stop> {
        let thread = self.interpreter.twin(thread);
        let (pause, registers) =
            self.interpreter.start_tracing(thread, |pc| self.passed[thread.index()][pc.index()] = true);
        self.intern(thread, pause, registers.into(), Arc::new([]))
    }

    /// The state after the access of `state` has read or chosen `result`.
    ///
    /// # Errors
    ///
    /// If a variable seems to grow without end.
    #[inline]
    pub fn step(&mut self, state: StateId, result: Value) -> Result<StateId, Stop> {
        match self.successors.get(&(state, result)) {
            Some(&next) => Ok(next),
            None => self.first_step(state, result),
        }
    }

    /// The state that differs from one at a step only in its registers.
    ///
    /// # Errors
    ///
    /// If a variable seems to grow without end.
    pub fn with_registers(&mut self, state: StateId, registers: &[Value]) -> Result<StateId, Stop> {
        let (pause, Identity { site, touched, .. }) = self.states[state.0 as usize].clone();
        let pause = self.interpreter.with_registers(site.thread, pause, registers);
        self.intern(site.thread, pause, registers.into(), touched)
    }

    /// Whether reading a value stores nothing new and leaves a thread in the state that it is in.
    pub fn stays(&self, state: StateId, value: Value) -> bool {
        let (pause, identity) = &self.states[state.0 as usize];
        let mut registers = identity.registers.to_vec();
        pause.access().is_some_and(|access| {
            access.label(value).is_idle()
                && access.location().is_some_and(|location| !self.remembered[location.index()])
        }) && {
            let next = self.interpreter.speculate(identity.site.thread, pause.pc, value, &mut registers, |_| {});
            next.closes_round(&registers, pause, &identity.registers)
        }
    }

    fn first_step(&mut self, state: StateId, result: Value) -> Result<StateId, Stop> {
        let (pause, Identity { site, registers, mut touched, .. }) = self.states[state.0 as usize].clone();
        let label = pause.access().map_or(Label::Choice(result), |access| access.label(result));
        if let (Some(location), Some(value)) = (label.location(), label.written()) {
            self.values[location.index()].insert(value);
            if let Some(watch) = &mut self.watch {
                watch.stored(self.interpreter.program(), location, value).map_err(Stop::Growth)?;
            }
        }
        if label.location().is_some_and(|location| self.remembered[location.index()]) {
            touched = touched.iter().copied().chain(shape(label)).collect::<BTreeSet<_>>().into_iter().collect();
        }
        let mut registers = registers.to_vec();
        let passed = &mut self.passed[site.thread.index()];
        let visit = |pc: Pc| passed[pc.index()] = true;
        let pause = match self.watch {
            Some(_) => self.interpreter.resume_tracing(site.thread, site.pc, result, &mut registers, visit),
            None => self.interpreter.speculate(site.thread, site.pc, result, &mut registers, visit),
        };
        let next = self.intern(site.thread, pause, registers.into(), touched)?;
        self.successors.insert((state, result), next);
        Ok(next)
    }

    fn intern(
        &mut self,
        thread: ThreadId,
        pause: Pause,
        registers: Arc<[Value]>,
        touched: Arc<[Label]>,
    ) -> Result<StateId, Stop> {
        let (program, site) = (self.program(), Site { thread, pc: pause.pc });
        let flags = (pause.halt(), pause.critical.is_some(), pause.entered);
        let identity = Identity { site, flags, registers, touched };
        if let Some(&known) = self.index.get(&identity) {
            return Ok(known);
        }
        if let Some(watch) = &mut self.watch {
            if pause.halt() == Some(Halt::Runaway) {
                return Err(Stop::Growth(Growth::of_runaway(program, site)));
            }
            watch.reached(program, site, &identity.registers).map_err(Stop::Growth)?;
        }
        let id = StateId(self.states.len() as u32);
        self.index.insert(identity.clone(), id);
        self.states.push((pause, identity));
        Ok(id)
    }

    /// The accesses by which a thread in this state can race: the one that it stands at, and those
    /// that it remembers. A `cas` counts as a load, since it may fail; see [`Self::possibly_exposed`].
    pub fn exposed(&self, state: StateId) -> impl Iterator<Item = Label> {
        let (pause, identity) = &self.states[state.0 as usize];
        let pending = pause.access().and_then(|access| match access {
            Access::Cas { expected, .. } => shape(access.label(!expected)),
            _ => shape(access.label(0)),
        });
        pending.into_iter().chain(identity.touched.iter().copied())
    }

    /// As [`Self::exposed`], and with the write of a `cas` that may succeed. A search that looks at
    /// local states alone must rule out races of all these before it proves anything.
    pub fn possibly_exposed(&self, state: StateId) -> impl Iterator<Item = Label> {
        let success = match self.pause(state).access() {
            Some(access @ Access::Cas { expected, .. }) => shape(access.label(expected)),
            _ => None,
        };
        self.exposed(state).chain(success)
    }

    /// Whether the step from a state that reads or chooses `result` is a spurious failure.
    pub fn is_spurious(&self, state: StateId, result: Value) -> bool {
        let (pause, identity) = &self.states[state.0 as usize];
        pause.access().is_some()
            && result != 0
            && self.program().instruction(identity.site).role == Role::SpuriousFailure
    }

    /// Whether a `cas` and a plain load can meet on one location. Whether those race depends on
    /// what the `cas` reads, which local states do not show.
    pub fn may_hide_races(program: &Program) -> bool {
        // For each location, up to two threads with a `cas` and up to two with a plain load.
        let mut users = vec![[[None::<ThreadId>; 2]; 2]; program.locations.len()];
        for (site, instruction) in program.instructions() {
            let (kind, address) = match instruction.op {
                Op::Cas { address, .. } => (0, address),
                Op::Load { address, order: Order::NonAtomic, .. } => (1, address),
                _ => continue,
            };
            for user in &mut users[address.reach()] {
                let slot = usize::from(user[kind][0].is_some_and(|first| first != site.thread));
                user[kind][slot] = Some(site.thread);
            }
        }
        users.iter().any(|[swaps, loads]| swaps.iter().flatten().any(|a| loads.iter().flatten().any(|b| a != b)))
    }

    /// What is wrong, if anything, when the threads are in these states.
    pub fn violation(&self, locals: &[StateId], latest: impl Fn(LocationId) -> Value) -> Option<Violation> {
        let (mut inside, mut finished) = (None, true);
        for (thread, &state) in (0..).map(ThreadId).zip(locals) {
            let pause = self.pause(state);
            if let Some(Halt::Faulted(fault)) = pause.halt() {
                return Some(Violation::Fault(thread, fault));
            }
            if let Some(other) = pause.critical.and_then(|_| inside.replace(thread)) {
                return Some(Violation::Critical([other, thread]));
            }
            finished &= pause.halt() == Some(Halt::Finished);
        }
        if let Some(race) = self.race(locals) {
            return Some(race);
        }
        if !finished || self.program().forbidden.is_empty() {
            return None;
        }
        let state = self.observe(locals, latest);
        self.program().clause_against(&state).map(Violation::Forbidden)
    }

    /// A [`Violation::Race`] between threads in these states.
    pub fn race(&self, locals: &[StateId]) -> Option<Violation> {
        for (thread, &state) in (0..).map(ThreadId).zip(locals) {
            for plain in self.exposed(state).filter(|label| label.order() == Order::NonAtomic) {
                let races = |&(other, &state): &(ThreadId, &StateId)| {
                    other != thread && self.exposed(state).any(|label| label.conflicts_with(plain))
                };
                if let Some((other, _)) = (0..).map(ThreadId).zip(locals).find(races) {
                    return Some(Violation::Race([thread.min(other), thread.max(other)]));
                }
            }
        }
        None
    }

    /// The final state, as [`Interpreter::observe`] gives it.
    pub fn observe(&self, locals: &[StateId], latest: impl Fn(LocationId) -> Value) -> Vec<Value> {
        let mut state = Vec::new();
        self.interpreter.observe(|thread| self.registers(locals[thread.index()]), latest, &mut state);
        state
    }

    /// Whether a step from one state to another moves forward in the code.
    pub(crate) fn moves_on(&self, from: StateId, to: StateId) -> bool {
        self.pause(to).pc > self.pause(from).pc
    }
}
