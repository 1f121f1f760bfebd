//! What each access and each fence does to a summary.

use acquit_lang::{LocationId, Order, Value};
use acquit_lts::Label;
use acquit_sets::Bits;
use smallvec::{SmallVec, smallvec};

use crate::elements::{Crowded, Elements, Kind};
use crate::layout::{Layout, Slot, ThreadSet};
use crate::races::{leave_mark, may_race};
use crate::reach;
use crate::seq_cst::{Event, access_floor};
use crate::summary::{Summary, Views};

/// Why a step has no successor.
pub(crate) enum Objection {
    Race,
    Crowded,
}

impl From<Crowded> for Objection {
    fn from(_: Crowded) -> Self {
        Self::Crowded
    }
}

/// The abstract memory of one program.
pub(crate) struct Memory<const W: usize> {
    pub(crate) layout: Layout,
    pub(crate) elements: Elements<W>,
    /// The locations that have a column, in order.
    columns: Vec<LocationId>,
}

/// One access of one thread.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) thread: usize,
    pub(crate) location: LocationId,
    pub(crate) label: Label,
    /// The kind of the write that it takes or follows, unless that is the latest.
    pub(crate) stale: Option<usize>,
    /// The value of the latest write before it.
    pub(crate) latest: Value,
}

impl<const W: usize> Memory<W> {
    pub(crate) fn new(layout: Layout) -> Self {
        let columns =
            (0..layout.cells.len()).filter(|&cell| layout.cells[cell].column.is_some()).map(LocationId::new).collect();
        Self { elements: Elements::new(layout.cells.len(), layout.rows), layout, columns }
    }

    #[inline]
    pub(crate) fn views<'a>(&'a self, summary: &'a mut Summary<W>) -> Views<'a, W> {
        Views::new(&self.layout, summary, self.elements.all_kinds)
    }

    /// The kinds of the stale writes of a location that coherence lets a thread use.
    #[inline]
    pub(crate) fn readable(&self, summary: &Summary<W>, thread: usize, location: LocationId) -> Bits<W> {
        summary.sets[thread] & self.elements.kinds_at(location)
    }

    /// Whether a thread may take a readable stale write, or go straight after it, with this label.
    #[inline]
    pub(crate) fn allows(&self, summary: &Summary<W>, thread: usize, kind: usize, label: Label) -> bool {
        let (Kind { location, open, .. }, writes) = (self.elements.kinds[kind], label.written().is_some());
        (open || !writes)
            && reach::may_skip(&self.layout, &summary.reach, thread, &self.layout.cells[location.index()], writes)
            && (label.order() != Order::SeqCst
                || access_floor(self.layout.threads[thread].access_floors, &summary.sets).contains(kind))
    }

    /// FENCE.
    pub(crate) fn fence(&self, summary: &mut Summary<W>, thread: usize, order: Order) {
        let (order, holder) = (self.layout.model.order(order, true), &self.layout.threads[thread]);
        let mut views = self.views(summary);
        if let Some(acquire) = holder.acquire.filter(|_| order.acquires()) {
            views.join(thread, acquire);
        }
        if order == Order::SeqCst {
            views.seq_cst_fence(thread);
        }
        if order.releases() {
            holder.release.iter().chain(&holder.heads).for_each(|&view| views.copy(view, thread));
        }
    }

    /// An access of a location that is shared.
    #[inline]
    pub(crate) fn access(&mut self, summary: &mut Summary<W>, step: Step) -> Result<(), Objection> {
        let Step { thread, location, label, stale, .. } = step;
        let (layout, elements) = (&self.layout, &mut self.elements);
        let (cell, writes) = (&layout.cells[location.index()], label.written().is_some());
        let event = Event { thread, cell, order: layout.model.order(label.order(), false), writes, stale };
        let mut views = Views::new(layout, summary, elements.all_kinds);
        let elsewhere = !elements.kinds_at(location);
        // The kinds of the writes that are after its source, and all that is not of its location.
        let later = stale.map_or(elsewhere, |kind| views.after(thread, kind) | elsewhere);
        if label.read().is_some() {
            read(&mut views, event, later);
        }
        if cell.can_race {
            if may_race(elements, views.sets[thread], location, label) {
                return Err(Objection::Race);
            }
            leave_mark(&mut views, elements, thread, location, label)?;
        }
        if event.order == Order::NonAtomic {
            if writes {
                plain_write(&mut views, event, elsewhere);
            }
            return Ok(());
        }
        if stale.is_some() {
            views.reach.stale(thread, cell, writes);
        } else {
            views.reach.fresh(thread, cell, writes);
        }
        views.fence_edges(event);
        views.access_edges(event);
        match (label.written(), stale) {
            (None, _) => {}
            (Some(_), None) => write_last(&mut views, elements, event, step)?,
            (Some(value), Some(earlier)) => {
                let kind = elements.kind(Kind { location, value, open: true })?;
                views.kinds = elements.all_kinds;
                write_late(&mut views, event, [earlier, kind], later & !elsewhere, elements.kinds_at(location));
            }
        }
        Ok(())
    }

    /// FORGET.
    #[inline]
    pub(crate) fn normalise(&self, summary: &mut Summary<W>, halted: ThreadSet) {
        let mut views = self.views(summary);
        let readable = views.normalise(halted);
        if self.columns.is_empty() {
            return;
        }
        let mut wanted: SmallVec<[u16; 8]> = smallvec![0; self.layout.reach_stride];
        if self.layout.has_pairs {
            for view in 0..self.layout.views {
                self.columns_of(views.sets[view], &mut wanted);
                views.reach.keep(view, &wanted);
            }
        } else {
            self.columns_of(readable, &mut wanted);
            views.reach.keep(0, &wanted);
        }
        views.reach.normalise(halted);
    }

    /// Makes a row of the columns of which a set has a kind.
    #[inline]
    fn columns_of(&self, set: Bits<W>, row: &mut [u16]) {
        for (word, locations) in row.iter_mut().zip(self.columns.chunks(16)) {
            *word = 0;
            for (bit, &location) in locations.iter().enumerate() {
                *word |= u16::from(!(set & self.elements.kinds_at(location)).is_empty()) << bit;
            }
        }
    }
}

/// READ and STALE-READ. `later` is what coherence leaves to the reader.
#[inline]
fn read<const W: usize>(
    views: &mut Views<'_, W>,
    Event { thread, cell, order, stale, writes }: Event<'_>,
    later: Bits<W>,
) {
    let acquire = views.layout.threads[thread].acquire.filter(|_| order.is_at_least(Order::Relaxed));
    let acquirers = acquire.into_iter().chain(order.acquires().then_some(thread));
    let Some(kind) = stale else {
        views.restrict_thread(thread, later);
        return cell.latest.into_iter().for_each(|latest| acquirers.clone().for_each(|view| views.join(view, latest)));
    };
    // The write that is read stays readable, unless the reader goes on to write after it. That case
    // still needs its kind, to put the new write in place.
    let carried = views.after(thread, kind) | Bits::of(kind);
    if !writes {
        views.restrict_thread(thread, later | Bits::of(kind));
    }
    acquirers.for_each(|view| views.restrict(view, carried));
}

/// The view that a thread's write carries, if it carries any. A release write heads a sequence.
#[inline]
fn released<const W: usize>(views: &mut Views<'_, W>, Event { thread, cell, order, .. }: Event<'_>) -> Option<Slot> {
    let head = cell.heads.iter().find(|&&(own, _)| own == thread).map(|&(_, head)| head);
    if order.releases() {
        head.inspect(|&head| views.copy(head, thread));
        return Some(thread);
    }
    head.or(views.layout.threads[thread].release).filter(|_| order.is_at_least(Order::Relaxed))
}

/// WRITE: the latest write becomes stale, and the new one takes its place.
#[inline]
fn write_last<const W: usize>(
    views: &mut Views<'_, W>,
    elements: &mut Elements<W>,
    event: Event<'_>,
    step: Step,
) -> Result<(), Crowded> {
    let (Event { thread, cell, .. }, location, is_update) = (event, step.location, step.label.read().is_some());
    if cell.has_kinds {
        let carried = cell.latest.map_or(Bits::ALL, |latest| views.sets[latest]) & !elements.kinds_at(location);
        let kind = elements.kind(Kind { location, value: step.latest, open: cell.has_late_writes && !is_update })?;
        views.add_overwritten(kind, carried);
        views.kinds = elements.all_kinds;
    }
    let elsewhere = !elements.kinds_at(location);
    views.restrict_thread(thread, elsewhere);
    views.wrote(event, elsewhere);
    let Some(latest) = cell.latest else { return Ok(()) };
    // An update carries on the release sequences of the write that it has read.
    match (released(views, event), is_update) {
        (Some(view), true) => views.join(latest, view),
        (Some(view), false) => views.copy(latest, view),
        (None, true) => {}
        (None, false) => views.clear(latest),
    }
    views.restrict(latest, elsewhere);
    Ok(())
}

/// LATE-WRITE: a write of the second kind goes straight after one of the first. `later` are the kinds
/// of the writes that follow it, among those of its location, which are `here`.
fn write_late<const W: usize>(
    views: &mut Views<'_, W>,
    event: Event<'_>,
    [earlier, kind]: [usize; 2],
    later: Bits<W>,
    here: Bits<W>,
) {
    let carried = released(views, event).map_or(Bits::ALL, |view| views.sets[view]);
    views.add_late(kind, earlier, carried & !here | later);
    let remaining = later | Bits::of(kind) | !here;
    // The acquire view may have passed the earlier write, and then it has passed the new one too.
    views.restrict_thread(event.thread, remaining);
    views.wrote(event, remaining);
}

/// PLAIN-WRITE: every access so far happens before it, and every later one after it, or else that
/// races. So no earlier write will be used again.
fn plain_write<const W: usize>(views: &mut Views<'_, W>, event: Event<'_>, elsewhere: Bits<W>) {
    if let Some(latest) = event.cell.latest {
        views.clear(latest);
    }
    if event.cell.has_kinds {
        views.remove(!elsewhere);
    }
    views.wrote(event, Bits::ALL);
}
