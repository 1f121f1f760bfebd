//! AHEAD: a thread that stands at an acquiring update gains at once what it is sure to gain there.

use acquit_lts::Access;

use crate::control::State;
use crate::hop::Progress;
use crate::system::System;

impl<const W: usize> System<'_, W> {
    /// Applies the rule after a hop, to its thread and to those that stand at what it has written.
    ///
    /// If updates alone write a location, each reads the latest write and carries its view on. So that
    /// view only grows, and the update will acquire at least what it has now. Until then the thread does
    /// nothing, so nothing can tell how stale it has been. Under ra this covers every full fence.
    #[inline]
    pub(crate) fn acquire_ahead(&self, state: &mut State<W>, progress: Progress) {
        let (layout, mover) = (&self.memory.layout, progress.hop.thread.index());
        let written = progress.traits.written.filter(|location| layout.cells[location.index()].users.only_update());
        for thread in if written.is_some() { 0..layout.threads.len() } else { mover..mover + 1 } {
            let Some(Access::Update { location, order, .. }) = self.access(state.control.locals[thread]) else {
                continue;
            };
            let cell = &layout.cells[location.index()];
            if let Some(latest) = cell.latest
                && (thread == mover || written == Some(location))
                && cell.users.only_update()
                && layout.model.order(order, false).acquires()
            {
                let mut views = self.memory.views(&mut state.summary);
                layout.own_views(thread).for_each(|view| views.join(view, latest));
            }
        }
    }
}
