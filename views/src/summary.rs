//! The abstract state of memory, and the operations on views that the rules are made of.
//!
//! Every set over-approximates: a larger one allows more steps and more races. So the summary of
//! several states is the union of theirs, and the join of two views is an intersection.

use acquit_sets::Bits;

use crate::layout::{Layout, Slot, ThreadSet};
use crate::reach::Reach;

/// What is known of memory besides its latest values.
#[derive(Debug, Default)]
pub(crate) struct Summary<const W: usize> {
    /// For each slot, the kinds that may still be read and the marks that may not have been seen.
    /// Then for each view and each kind that it has, its *row*: what it may have after acquiring a
    /// write of that kind. A row has a kind of its own location only for a write that is later.
    pub(crate) sets: Vec<Bits<W>>,
    /// See [`reach`](crate::reach).
    pub(crate) reach: Vec<u16>,
}

impl<const W: usize> Clone for Summary<W> {
    fn clone(&self) -> Self {
        Self { sets: self.sets.clone(), reach: self.reach.clone() }
    }

    #[inline]
    fn clone_from(&mut self, other: &Self) {
        self.sets.clone_from(&other.sets);
        self.reach.clone_from(&other.reach);
    }
}

impl<const W: usize> Summary<W> {
    /// The summary at the start, when no write is stale and no access has been made.
    pub(crate) fn initial(layout: &Layout) -> Self {
        Self { sets: vec![Bits::NONE; layout.sets()], reach: vec![0; layout.reach_words()] }
    }
}

/// A summary that is being changed.
pub(crate) struct Views<'a, const W: usize> {
    pub(crate) layout: &'a Layout,
    pub(crate) sets: &'a mut [Bits<W>],
    pub(crate) reach: Reach<'a>,
    /// Every kind so far. The other members of a set are marks.
    pub(crate) kinds: Bits<W>,
}

impl<'a, const W: usize> Views<'a, W> {
    #[inline]
    pub(crate) fn new(layout: &'a Layout, summary: &'a mut Summary<W>, kinds: Bits<W>) -> Self {
        Self { layout, sets: &mut summary.sets, reach: Reach::new(layout, &mut summary.reach), kinds }
    }

    /// The kinds for which a view has a row.
    #[inline]
    fn row_kinds(&self, view: Slot) -> impl Iterator<Item = usize> + use<W> {
        if self.layout.rows == 0 { Bits::NONE } else { self.sets[view] & self.kinds }.members()
    }

    /// The slots that go with a view for the order of fences, as distances from it.
    #[inline]
    fn layers(&self) -> impl Iterator<Item = usize> + use<W> {
        let views = self.layout.views;
        (1..if self.layout.has_fence_order { 3 } else { 1 }).map(move |layer| layer * views)
    }

    /// What a view may have after acquiring a write of a kind that it has.
    #[inline]
    pub(crate) fn after(&self, view: Slot, kind: usize) -> Bits<W> {
        if self.layout.rows == 0 { self.sets[view] } else { self.sets[self.layout.row(view, kind)] }
    }

    /// Makes a view pass everything but what is `allowed`.
    #[inline]
    pub(crate) fn restrict(&mut self, view: Slot, allowed: Bits<W>) {
        if self.sets[view].is_subset(allowed) {
            return;
        }
        for kind in self.row_kinds(view) {
            let row = &mut self.sets[self.layout.row(view, kind)];
            *row = if allowed.contains(kind) { *row & allowed } else { Bits::NONE };
        }
        self.sets[view] &= allowed;
    }

    /// The same for a thread's current view and its acquire view.
    #[inline]
    pub(crate) fn restrict_thread(&mut self, thread: usize, allowed: Bits<W>) {
        for view in self.layout.own_views(thread) {
            self.restrict(view, allowed);
        }
    }

    /// Makes a view pass all that another has.
    #[inline]
    pub(crate) fn join(&mut self, view: Slot, other: Slot) {
        self.restrict(view, self.sets[other]);
        self.reach.join_views(view, other);
        for kind in self.row_kinds(view) {
            let theirs = self.sets[self.layout.row(other, kind)];
            self.sets[self.layout.row(view, kind)] &= theirs;
        }
        for layer in self.layers() {
            let theirs = self.sets[other + layer];
            self.sets[view + layer] &= theirs;
        }
    }

    /// Makes a view the same as another.
    #[inline]
    pub(crate) fn copy(&mut self, view: Slot, other: Slot) {
        let (from, to) = (self.layout.row(other, 0), self.layout.row(view, 0));
        self.sets.copy_within(from..from + self.layout.rows, to);
        self.sets[view] = self.sets[other];
        self.reach.copy_view(view, other);
        for layer in self.layers() {
            self.sets[view + layer] = self.sets[other + layer];
        }
    }

    /// Makes a view pass nothing. [`Self::normalise`] then takes out what does not exist.
    #[inline]
    pub(crate) fn clear(&mut self, view: Slot) {
        self.sets[view] = Bits::ALL;
        self.reach.clear_view(view);
        for kind in self.row_kinds(view) {
            self.sets[self.layout.row(view, kind)] = Bits::ALL;
        }
        for layer in self.layers() {
            self.sets[view + layer] = Bits::ALL;
        }
    }

    /// Adds a new mark, which no view has seen and no stale write carries.
    #[inline]
    pub(crate) fn add_mark(&mut self, mark: usize) {
        for view in 0..self.layout.views {
            self.add_to_rows(view, mark);
            self.sets[view] |= Bits::of(mark);
        }
    }

    #[inline]
    fn add_to_rows(&mut self, view: Slot, element: usize) {
        for kind in self.row_kinds(view) {
            self.sets[self.layout.row(view, kind)] |= Bits::of(element);
        }
    }

    /// Adds a write that has been the latest until now, so that nothing has passed it. It carries a
    /// view that has the set `carried`.
    #[inline]
    pub(crate) fn add_overwritten(&mut self, kind: usize, carried: Bits<W>) {
        for view in (0..self.layout.views).filter(|_| self.layout.rows > 0) {
            self.add_to_rows(view, kind);
            let row = carried & self.sets[view];
            self.sets[self.layout.row(view, kind)] |= row;
        }
        for set in &mut self.sets[..self.layout.slots] {
            *set |= Bits::of(kind);
        }
    }

    /// Adds a write straight after one of the kind `earlier`. Whatever has passed that has passed it too.
    pub(crate) fn add_late(&mut self, kind: usize, earlier: usize, carried: Bits<W>) {
        for view in 0..self.layout.views {
            if self.layout.rows == 0 || !self.sets[view].contains(earlier) {
                continue;
            }
            for other in self.row_kinds(view) {
                let row = &mut self.sets[self.layout.row(view, other)];
                if other == earlier || row.contains(earlier) {
                    *row |= Bits::of(kind);
                }
            }
            let row = carried & self.sets[view];
            self.sets[self.layout.row(view, kind)] |= row;
        }
        for set in self.sets[..self.layout.slots].iter_mut().filter(|set| set.contains(earlier)) {
            *set |= Bits::of(kind);
        }
    }

    /// Takes some elements out of every set.
    pub(crate) fn remove(&mut self, elements: Bits<W>) {
        for view in 0..self.layout.views {
            self.restrict(view, !elements);
        }
        for set in &mut self.sets[self.layout.views..self.layout.slots] {
            *set &= !elements;
        }
    }

    /// FORGET: only what is joined into a running thread's current view can matter, so nothing else
    /// need hold what none of those has. Gives the union of their sets.
    #[inline]
    pub(crate) fn normalise(&mut self, halted: ThreadSet) -> Bits<W> {
        let (layout, mut all) = (self.layout, Bits::NONE);
        for (thread, holder) in layout.threads.iter().enumerate() {
            if halted >> thread & 1 == 0 {
                all |= self.sets[thread];
                continue;
            }
            for view in layout.own_views(thread).chain(holder.release).chain(holder.heads.iter().copied()) {
                self.restrict(view, Bits::NONE);
            }
        }
        if layout.rows == 0 {
            self.sets[layout.threads.len()..layout.views].iter_mut().for_each(|set| *set &= all);
        } else {
            self.normalise_rows(all);
        }
        let kinds = all & self.kinds;
        self.sets[layout.views..layout.slots].iter_mut().for_each(|set| *set &= kinds);
        all
    }

    fn normalise_rows(&mut self, all: Bits<W>) {
        let (layout, threads) = (self.layout, self.layout.threads.len());
        for view in threads..layout.views {
            self.restrict(view, all);
        }
        for kind in (all & self.kinds).members() {
            let row = (0..threads).fold(Bits::NONE, |row, thread| row | self.sets[layout.row(thread, kind)]);
            for view in threads..layout.views {
                self.sets[layout.row(view, kind)] &= row;
            }
        }
    }

    /// Replaces each kind of `moved` by those of its image.
    pub(crate) fn rename(&mut self, moved: Bits<W>, images: &[Bits<W>]) {
        let image = |set: Bits<W>| (set & moved).members().fold(set & !moved, |set, kind| set | images[kind]);
        let mut old_rows = smallvec::SmallVec::<[(usize, Bits<W>); 16]>::new();
        for view in 0..self.layout.views {
            for kind in self.row_kinds(view) {
                let row = &mut self.sets[self.layout.row(view, kind)];
                *row = image(*row);
                if moved.contains(kind) {
                    old_rows.push((kind, std::mem::replace(row, Bits::NONE)));
                }
            }
            for (kind, row) in old_rows.drain(..) {
                for kind in images[kind].members() {
                    self.sets[self.layout.row(view, kind)] |= row;
                }
            }
        }
        for set in &mut self.sets[..self.layout.slots] {
            *set = image(*set);
        }
    }
}
