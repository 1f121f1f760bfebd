//! The abstract transitions: one thread's step, on every write that it may use.

use std::rc::Rc;

use acquit_counters::{Counters, Overflow, Points, Remap};
use acquit_lang::{LocationId, Order, Site, ThreadId, Value};
use acquit_lts::{Access, Growth, Halt, Label, StateId, Stop, Threads};

use crate::Model;
use crate::alarm::{Hop, Trouble};
use crate::control::{Control, State};
use crate::counting::{Counting, countings};
use crate::elements::{Crowded, Kind};
use crate::layout::{Layout, ThreadSet};
use crate::rules::{Memory, Objection, Step};
use crate::summary::Summary;

/// Why the search for an invariant ends early.
pub(crate) enum Break {
    /// With the hop that runs into it.
    Alarm(Trouble, Hop),
    Crowded,
    Overflow,
    Stopped(Box<Stop>),
}

impl From<Stop> for Break {
    fn from(stop: Stop) -> Self {
        Self::Stopped(Box::new(stop))
    }
}

impl From<Crowded> for Break {
    fn from(_: Crowded) -> Self {
        Self::Crowded
    }
}

impl From<Overflow> for Break {
    fn from(_: Overflow) -> Self {
        Self::Overflow
    }
}

/// What a hop does, as far as fairness and progress go.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// Whether it enters a critical block.
    pub(crate) enters: bool,
    /// Whether it stores anything new.
    pub(crate) changes: bool,
    pub(crate) spurious: bool,
    /// The location of the stale write that it uses.
    pub(crate) stale: Option<LocationId>,
    /// The location of its first step, if that writes.
    pub(crate) written: Option<LocationId>,
}

/// A hop in the making.
#[derive(Clone, Copy)]
struct Progress {
    hop: Hop,
    traits: Traits,
    /// The local state that it started from, unless a counter has been moved since.
    origin: Option<StateId>,
    /// Whether it has touched a location on which there can be a race.
    leaves_marks: bool,
    has_chosen: bool,
    has_jumped_back: bool,
}

/// Is given each hop and the state that it leads to, or `None` if it is a failed spin.
pub(crate) trait Sink<const W: usize>: FnMut(Hop, Traits, Option<&State<W>>) {}
impl<const W: usize, F: FnMut(Hop, Traits, Option<&State<W>>)> Sink<W> for F {}

/// The most steps in one hop.
const LONGEST_HOP: u8 = 200;

/// A program on the abstract memory.
pub(crate) struct System<'p, const W: usize> {
    pub(crate) threads: Threads<'p>,
    pub(crate) memory: Memory<W>,
    pub(crate) countings: Vec<Counting<W>>,
    /// For each location, the one of those that it belongs to.
    families: Vec<Option<usize>>,
    /// Whether a violation other than a race is an alarm. If not, a thread that goes wrong just halts.
    watches_safety: bool,
    /// Whether failed spins are left out, and a hop takes the unnoticed steps after its first.
    reduces: bool,
    spare: Vec<State<W>>,
    points: [Points; 2],
}

impl<'p, const W: usize> System<'p, W> {
    pub(crate) fn new(
        threads: Threads<'p>,
        layout: Layout,
        (counters, slack): (&Counters, Value),
        watches_safety: bool,
        reduces: bool,
    ) -> Self {
        let (countings, families) = countings(counters, layout.cells.len(), slack);
        let memory = Memory::new(layout);
        Self {
            threads,
            memory,
            countings,
            families,
            watches_safety,
            reduces,
            spare: Vec::new(),
            points: Default::default(),
        }
    }

    pub(crate) fn initial(&mut self) -> Result<State<W>, Break> {
        let (program, layout) = (self.threads.program(), &self.memory.layout);
        let locals = program.thread_ids().map(|thread| self.threads.start(thread)).collect::<Result<_, _>>()?;
        let written = program.locations.iter().zip(&layout.cells).filter(|(_, cell)| cell.value.is_some());
        let mut control = Control { locals, values: written.map(|(location, _)| location.initial).collect() };
        for counting in &mut self.countings {
            counting.points(&self.threads, layout, &control, None, &mut self.points[0])?;
            let remap = counting.scale.start(&self.points[0])?;
            counting.move_control(&mut self.threads, layout, &remap, &mut control)?;
        }
        for thread in program.thread_ids() {
            self.judge(&control, Hop { thread, ..Hop::default() })?;
        }
        Ok(State { control, summary: Summary::initial(&self.memory.layout) })
    }

    /// Gives the sink every hop of one thread.
    pub(crate) fn hops(&mut self, state: &State<W>, thread: usize, sink: &mut impl Sink<W>) -> Result<(), Break> {
        let progress = Progress {
            hop: Hop { thread: ThreadId::new(thread), ..Hop::default() },
            traits: Traits::default(),
            origin: Some(state.control.locals[thread]),
            leaves_marks: false,
            has_chosen: false,
            has_jumped_back: false,
        };
        self.steps(state, progress, sink)
    }

    /// The access that a thread stands at, as the model sees it.
    #[inline]
    fn access(&self, local: StateId) -> Option<Access> {
        Some(
            self.memory
                .layout
                .model
                .access(self.threads.pause(local).access()?, self.threads.program().fence_location()),
        )
    }

    fn site(&self, control: &Control, thread: ThreadId) -> Site {
        Site { thread, pc: self.threads.pause(control.locals[thread.index()]).pc }
    }

    /// Takes each step that the hop's thread can take next.
    fn steps(&mut self, state: &State<W>, progress: Progress, sink: &mut impl Sink<W>) -> Result<(), Break> {
        let thread = progress.hop.thread;
        let Some(access) = self.access(state.control.locals[thread.index()]) else { return Ok(()) };
        if let Access::Choose { low, high } = access {
            if high.abs_diff(low) > self.threads.interpreter().limits().choices {
                return Err(
                    Stop::Growth(Growth::of_choice(self.threads.program(), self.site(&state.control, thread))).into()
                );
            }
            return (low..high).try_for_each(|value| self.step(state, Label::Choice(value), None, progress, sink));
        }
        let Some(location) = access.location() else { return self.step(state, access.label(0), None, progress, sink) };
        let latest = state.control.latest(self.threads.program(), &self.memory.layout, location);
        self.step(state, access.label(latest), None, progress, sink)?;
        // Up to the first race, a plain access happens after every write of its location.
        if access.label(latest).order() == Order::NonAtomic {
            return Ok(());
        }
        for kind in self.memory.readable(&state.summary, thread.index(), location).members() {
            if self.memory.layout.model == Model::SraWithoutWriteRaces && !access.reads() {
                return Err(Break::Alarm(
                    Trouble::WriteRace(self.site(&state.control, thread), location),
                    progress.hop,
                ));
            }
            match self.exact_places(state, location, kind)? {
                None => {
                    let label = access.label(self.memory.elements.kinds[kind].value);
                    if self.memory.allows(&state.summary, thread.index(), kind, label) {
                        self.step(state, label, Some(kind), progress, sink)?;
                    }
                }
                Some(remaps) => {
                    remaps.iter().try_for_each(|remap| self.step_on_counter(state, kind, remap, progress, sink))?
                }
            }
        }
        Ok(())
    }

    /// The ways to give a stale write an exact value, if it is that of a counter and has none.
    fn exact_places(
        &mut self,
        state: &State<W>,
        location: LocationId,
        kind: usize,
    ) -> Result<Option<Rc<[Remap]>>, Break> {
        let Some(counting) = self.families[location.index()].map(|family| &mut self.countings[family]) else {
            return Ok(None);
        };
        counting.points(&self.threads, &self.memory.layout, &state.control, None, &mut self.points[0])?;
        Ok(counting.scale.reads(&self.points[0], self.memory.elements.kinds[kind].value))
    }

    /// A step on a stale write of a counter, whose value a remap has made exact.
    fn step_on_counter(
        &mut self,
        state: &State<W>,
        kind: usize,
        remap: &Remap,
        mut progress: Progress,
        sink: &mut impl Sink<W>,
    ) -> Result<(), Break> {
        let (thread, old) = (progress.hop.thread.index(), self.memory.elements.kinds[kind]);
        let family = self.families[old.location.index()].expect("only counters are remapped");
        let local = self.countings[family].local(&mut self.threads, remap, thread, state.control.locals[thread])?;
        let label = self.access(local).expect("a remap leaves a thread at its access").label(remap.read);
        if !self.memory.allows(&state.summary, thread, kind, label) {
            return Ok(());
        }
        progress.origin = Some(local);
        if self.is_failed_spin(local, label, progress)? {
            sink(progress.hop, Traits { stale: Some(old.location), ..progress.traits }, None);
            return Ok(());
        }
        let mut exact = self.copy_of(state);
        self.countings[family].move_control(&mut self.threads, &self.memory.layout, remap, &mut exact.control)?;
        self.countings[family].move_kinds(&mut self.memory, remap, &mut exact)?;
        let kind = self.memory.elements.kind(Kind { value: remap.read, ..old })?;
        self.step(&exact, label, Some(kind), progress, sink)?;
        self.spare.push(exact);
        Ok(())
    }

    #[inline]
    fn copy_of(&mut self, state: &State<W>) -> State<W> {
        let mut copy = self.spare.pop().unwrap_or_default();
        copy.copy_from(state);
        copy
    }

    /// Whether an update that stores what it read can be left out of a graph. Without a modification
    /// order, its readers may have no other write to read.
    fn is_idle(&self, label: Label) -> bool {
        label.written().is_none() || label.is_idle() && self.memory.layout.model != Model::SraWithoutWriteRaces
    }

    fn can_race(&self, label: Label) -> bool {
        label.location().is_some_and(|location| self.memory.layout.cells[location.index()].can_race)
    }

    /// SPIN: whether a step completes a hop that stores nothing, leaves no mark, and ends where it
    /// began. Taking it out of a consistent graph leaves one with the same violations.
    #[inline]
    fn is_failed_spin(&mut self, local: StateId, label: Label, progress: Progress) -> Result<bool, Stop> {
        let is_quiet =
            !progress.traits.changes && !progress.leaves_marks && self.is_idle(label) && !self.can_race(label);
        Ok(self.reduces && is_quiet && Some(self.threads.step(local, label.result())?) == progress.origin)
    }

    /// Takes one step, which uses a stale write of a kind or else the latest.
    fn step(
        &mut self,
        state: &State<W>,
        label: Label,
        stale: Option<usize>,
        mut progress: Progress,
        sink: &mut impl Sink<W>,
    ) -> Result<(), Break> {
        let thread = progress.hop.thread.index();
        let local = state.control.locals[thread];
        let target = self.threads.step(local, label.result())?;
        let is_spin = self.is_failed_spin(local, label, progress)?;
        self.record(&mut progress, [local, target], label, stale);
        if is_spin {
            sink(progress.hop, Traits { written: None, ..progress.traits }, None);
            return Ok(());
        }
        let mut next = self.copy_of(state);
        next.control.locals[thread] = target;
        match (label, label.location()) {
            (Label::Fence(order), _) => self.memory.fence(&mut next.summary, thread, order),
            (_, Some(location)) => {
                let cell = &self.memory.layout.cells[location.index()];
                let latest = cell.value.map_or(0, |index| state.control.values[index]);
                if let (Some(index), Some(value), None) = (cell.value, label.written(), stale) {
                    next.control.values[index] = value;
                }
                match cell
                    .is_shared
                    .then(|| self.memory.access(&mut next.summary, Step { thread, location, label, stale, latest }))
                {
                    None | Some(Ok(())) => {}
                    Some(Err(Objection::Crowded)) => return Err(Break::Crowded),
                    Some(Err(Objection::Race)) => {
                        return Err(Break::Alarm(
                            Trouble::Race(self.site(&state.control, progress.hop.thread), location),
                            progress.hop,
                        ));
                    }
                }
            }
            _ => {}
        }
        self.judge(&next.control, progress.hop)?;
        let read = stale.map(|kind| self.memory.elements.kinds[kind]);
        self.settle(0, (&state.control, read), &mut next, progress, sink)?;
        self.spare.push(next);
        Ok(())
    }

    #[inline]
    fn record(&self, progress: &mut Progress, [local, target]: [StateId; 2], label: Label, stale: Option<usize>) {
        let (before, after) = (self.threads.pause(local), self.threads.pause(target));
        if progress.hop.steps == 0 {
            let is_counter = label.location().is_some_and(|location| self.families[location.index()].is_some());
            progress.hop.read =
                label.read().filter(|_| !is_counter && !matches!(before.access(), Some(Access::Fence(_))));
            progress.traits.stale = stale.and(label.location());
            progress.traits.written = label.written().and(label.location());
        }
        if let Label::Choice(value) = label {
            (progress.has_chosen, progress.hop.chosen) = (true, value);
            progress.traits.spurious |= self.threads.is_spurious(local, value);
        }
        progress.hop.steps += 1;
        progress.hop.pc = after.pc;
        progress.traits.enters |= after.entered;
        progress.traits.changes |= !self.is_idle(label);
        progress.leaves_marks |= self.can_race(label);
        progress.has_jumped_back |= after.pc <= before.pc && progress.hop.steps > 1;
    }

    /// Raises an alarm if the thread of a hop has brought about a violation.
    #[inline]
    fn judge(&self, control: &Control, hop: Hop) -> Result<(), Break> {
        let (pause, thread) = (self.threads.pause(control.locals[hop.thread.index()]), hop.thread);
        let pauses = || control.locals.iter().map(|&local| self.threads.pause(local));
        let program = self.threads.program();
        let trouble = match (pause.halt(), pause.critical) {
            _ if !self.watches_safety => None,
            (Some(Halt::Faulted(_)), _) => Some(Trouble::Fault(Site { thread, pc: pause.pc })),
            (_, Some(pc)) if pauses().filter(|pause| pause.critical.is_some()).count() > 1 => {
                Some(Trouble::Critical(Site { thread, pc }))
            }
            (Some(Halt::Finished), _)
                if !program.forbidden.is_empty() && pauses().all(|pause| pause.halt() == Some(Halt::Finished)) =>
            {
                let state = self
                    .threads
                    .observe(&control.locals, |location| control.latest(program, &self.memory.layout, location));
                program.clause_against(&state).map(Trouble::Forbidden)
            }
            _ => None,
        };
        trouble.map_or(Ok(()), |trouble| Err(Break::Alarm(trouble, hop)))
    }

    fn normalise(&self, state: &mut State<W>) {
        let halted = state.control.locals.iter().rev().fold(0, |halted: ThreadSet, &local| {
            halted << 1 | ThreadSet::from(self.threads.pause(local).halt().is_some())
        });
        self.memory.normalise(&mut state.summary, halted);
    }

    /// Brings the families from `first` on into canonical form after a step, in each way that there
    /// is. `from` is the control state before the step, and the stale write that it used.
    fn settle(
        &mut self,
        first: usize,
        from: (&Control, Option<Kind>),
        state: &mut State<W>,
        mut progress: Progress,
        sink: &mut impl Sink<W>,
    ) -> Result<(), Break> {
        for family in first..self.countings.len() {
            let read =
                from.1.filter(|kind| self.families[kind.location.index()] == Some(family)).map(|kind| kind.value);
            let (counting, [before, after]) = (&mut self.countings[family], &mut self.points);
            counting.points(&self.threads, &self.memory.layout, from.0, read, before)?;
            counting.points(&self.threads, &self.memory.layout, &state.control, None, after)?;
            if before == after {
                continue;
            }
            let remaps = counting.scale.steps(&self.points)?;
            if let [Remap { is_identity: true, .. }] = *remaps {
                continue;
            }
            self.normalise(state);
            progress.origin = None;
            for remap in remaps.iter() {
                let mut moved = self.copy_of(state);
                self.countings[family].move_control(
                    &mut self.threads,
                    &self.memory.layout,
                    remap,
                    &mut moved.control,
                )?;
                self.countings[family].move_kinds(&mut self.memory, remap, &mut moved)?;
                self.settle(family + 1, from, &mut moved, progress, sink)?;
                self.spare.push(moved);
            }
            return Ok(());
        }
        if self.goes_on(&state.control, progress) {
            return self.steps(state, progress, sink);
        }
        self.normalise(state);
        sink(progress.hop, progress.traits, Some(state));
        Ok(())
    }

    /// HOP: whether the thread's next step is taken at once, because no other thread can tell when it is.
    #[inline]
    fn goes_on(&self, control: &Control, progress: Progress) -> bool {
        let local = control.locals[progress.hop.thread.index()];
        let Some(access) = self.access(local) else { return false };
        let is_unnoticed = match (access, access.location()) {
            (Access::Choose { .. }, _) => !progress.has_chosen,
            (_, Some(location)) => {
                access.label(0).order() == Order::NonAtomic || !self.memory.layout.cells[location.index()].is_shared
            }
            (_, None) => true,
        };
        // Another thread must get the chance to be in a critical block at the same time.
        let pause = self.threads.pause(local);
        let instruction = self.threads.program().instruction(Site { thread: progress.hop.thread, pc: pause.pc });
        let may_leave_critical = pause.critical.is_some() && !instruction.critical;
        self.reduces
            && is_unnoticed
            && !may_leave_critical
            && !progress.has_jumped_back
            && progress.hop.steps < LONGEST_HOP
    }
}
