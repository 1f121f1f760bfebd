//! DEAD: forgets the latest values that no thread can read, and all about the locations that no thread
//! can access any more.

use acquit_lang::{LocationId, Pc};
use acquit_sets::{Bits, words};

use crate::control::State;
use crate::system::System;

impl<const W: usize> System<'_, W> {
    /// Applies the rule to the state after a hop of one thread, which started at `from`.
    #[inline]
    pub(crate) fn forget_dead(&self, state: &mut State<W>, thread: usize, from: Pc) {
        let (futures, layout) = (&self.futures, &self.memory.layout);
        for (word, &candidates) in futures.candidates.iter().enumerate() {
            // Only what this thread could access has changed.
            let mut unread = candidates & futures.accesses[thread].at(from)[word];
            let mut unused = unread;
            for (other, &local) in state.control.locals.iter().enumerate() {
                let pause = self.threads.pause(local);
                if pause.halt().is_none() {
                    unread &= !futures.reads[other].at(pause.pc)[word];
                    unused &= !futures.accesses[other].at(pause.pc)[word];
                }
            }
            for bit in words::members(&[unread]) {
                let (location, cell) = (LocationId::new(word * 64 + bit), &layout.cells[word * 64 + bit]);
                state.control.values[cell.value.expect("a candidate has a value")] =
                    self.threads.program().locations[location.index()].initial;
                if unused >> bit & 1 == 1 && cell.is_shared {
                    self.forget_location(state, location);
                }
            }
        }
    }

    fn forget_location(&self, state: &mut State<W>, location: LocationId) {
        let (elements, mut views) = (&self.memory.elements, self.memory.views(&mut state.summary));
        let marks: Bits<W> = elements.marks_at(location).iter().map(|&(_, mark)| mark).collect();
        views.remove(elements.kinds_at(location) | marks);
        if let Some(latest) = self.memory.layout.cells[location.index()].latest {
            views.restrict(latest, Bits::NONE);
        }
    }
}
