//! The abstract transitions: one thread's step, on every write that it may use.

use std::rc::Rc;

use acquit_counters::{Overflow, Remap};
use acquit_lang::{LocationId, Order, Site, ThreadId};
use acquit_lts::{Access, Growth, Halt, Label, Stop};

use crate::Model;
use crate::alarm::{Hop, Trouble};
use crate::control::{Control, State};
use crate::elements::{Crowded, Kind};
use crate::hop::{Progress, Traits};
use crate::layout::ThreadSet;
use crate::races::may_precede_plain_write;
use crate::rules::{Objection, Step};
use crate::summary::Summary;
use crate::system::System;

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

/// Is given each hop and the state that it leads to, or `None` if it is a failed spin.
pub(crate) trait Sink<const W: usize>: FnMut(Hop, Traits, Option<&State<W>>) {}
impl<const W: usize, F: FnMut(Hop, Traits, Option<&State<W>>)> Sink<W> for F {}

impl<const W: usize> System<'_, W> {
    pub(crate) fn initial(&mut self) -> Result<State<W>, Break> {
        let (program, layout) = (self.threads.program(), &self.memory.layout);
        let locals = program.thread_ids().map(|thread| self.threads.start(thread)).collect::<Result<_, _>>()?;
        let written = program.locations.iter().zip(&layout.cells).filter(|(_, cell)| cell.value.is_some());
        let mut control =
            Control { locals, values: written.map(|(location, _)| location.initial).collect(), reader: None };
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
        let local = state.control.locals[thread];
        let progress = Progress::new(ThreadId::new(thread), local, self.threads.pause(local).pc);
        self.steps(state, progress, sink)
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
        // PLAIN-WRITE has dropped the writes before a plain one. A load finds that race by reading the
        // plain write itself, but an update may have no room to go after it.
        if matches!(access, Access::Update { .. } | Access::Cas { .. })
            && self.memory.layout.model != Model::Sc
            && may_precede_plain_write(&self.memory.elements, state.summary.sets[thread.index()], location)
        {
            return Err(Break::Alarm(
                Trouble::Race(self.site(&state.control, thread), location),
                Hop { steps: 1, ..progress.hop },
            ));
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
        self.forget_dead(state, progress.hop.thread.index(), progress.from);
        if self.reduces {
            self.acquire_ahead(state, progress);
        }
        self.normalise(state);
        state.control.reader = self.keeps_its_turn(&state.control, progress).then_some(progress.hop.thread.index());
        sink(progress.hop, progress.traits, Some(state));
        Ok(())
    }
}
