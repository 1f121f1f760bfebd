//! The reductions: which steps are left out, and which are taken without a pause between them.

use acquit_lang::{LocationId, Order, Pc, Site, ThreadId};
use acquit_lts::{Access, Halt, Label, StateId, Stop};

use crate::alarm::Hop;
use crate::control::Control;
use crate::system::System;
use crate::{Model, Schedule};

/// The most steps in one hop.
const LONGEST_HOP: u8 = 200;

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
pub(crate) struct Progress {
    pub(crate) hop: Hop,
    pub(crate) traits: Traits,
    /// The local state that it started from, unless a counter has been moved since.
    pub(crate) origin: Option<StateId>,
    /// Where its thread stood then.
    pub(crate) from: Pc,
    /// Whether it has touched a location on which there can be a race.
    leaves_marks: bool,
    /// Whether it has written a shared location.
    has_published: bool,
    has_chosen: bool,
    has_jumped_back: bool,
}

impl Progress {
    /// A hop that has no step yet.
    pub(crate) fn new(thread: ThreadId, origin: StateId, from: Pc) -> Self {
        Self {
            hop: Hop { thread, ..Hop::default() },
            traits: Traits::default(),
            origin: Some(origin),
            from,
            leaves_marks: false,
            has_published: false,
            has_chosen: false,
            has_jumped_back: false,
        }
    }
}

impl<const W: usize> System<'_, W> {
    /// Whether an update that stores what it read can be left out of a graph. Without a modification
    /// order, its readers may have no other write to read.
    fn is_idle(&self, label: Label) -> bool {
        label.written().is_none() || label.is_idle() && self.memory.layout.model != Model::SraWithoutWriteRaces
    }

    fn can_race(&self, label: Label) -> bool {
        label.location().is_some_and(|location| self.memory.layout.cells[location.index()].can_race)
    }

    /// SPIN: whether a step completes a hop that stores nothing, leaves no mark, and ends where it
    /// began or at an `assume` that fails. Taking it out of a consistent graph leaves one with the same violations.
    #[inline]
    pub(crate) fn is_failed_spin(&mut self, local: StateId, label: Label, progress: Progress) -> Result<bool, Stop> {
        let is_quiet =
            !progress.traits.changes && !progress.leaves_marks && self.is_idle(label) && !self.can_race(label);
        if !self.reduces || !is_quiet {
            return Ok(false);
        }
        let target = self.threads.step(local, label.result())?;
        let pause = self.threads.pause(target);
        // For liveness a thread that is blocked differs from one that spins: its run is discarded.
        let is_blocked = self.watches_safety && pause.halt() == Some(Halt::Blocked) && pause.critical.is_none();
        Ok(Some(target) == progress.origin || is_blocked)
    }

    /// Adds a step from one local state to another to a hop.
    #[inline]
    pub(crate) fn record(
        &self,
        progress: &mut Progress,
        [local, target]: [StateId; 2],
        label: Label,
        stale: Option<usize>,
    ) {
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
        progress.has_published |= label
            .written()
            .and(label.location())
            .is_some_and(|location| self.memory.layout.cells[location.index()].is_shared);
        progress.has_jumped_back |= after.pc <= before.pc && progress.hop.steps > 1;
    }

    /// DELAY: whether nothing that a hop has done can matter until its thread has done more.
    #[inline]
    pub(crate) fn keeps_its_turn(&self, control: &Control, progress: Progress) -> bool {
        let pause = self.threads.pause(control.locals[progress.hop.thread.index()]);
        self.reduces
            && self.memory.layout.schedule == Schedule::LateReads
            && !progress.has_published
            && !progress.leaves_marks
            && pause.critical.is_none()
            && pause.halt() != Some(Halt::Finished)
    }

    /// HOP: whether the thread's next step is taken at once, because no other thread can tell when it is.
    #[inline]
    pub(crate) fn goes_on(&self, control: &Control, progress: Progress) -> bool {
        let local = control.locals[progress.hop.thread.index()];
        let Some(access) = self.access(local) else { return false };
        let is_unnoticed = match (access, access.location()) {
            (Access::Choose { .. }, _) => !progress.has_chosen,
            // EARLY-STORE.
            (Access::Store { .. }, Some(location)) if self.memory.layout.cells[location.index()].has_early_stores => {
                true
            }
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
