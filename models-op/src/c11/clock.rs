//! Vector clocks with two layers.

use acquit_lang::ThreadId;
use smallvec::{SmallVec, smallvec};

/// The number of an event within its thread, from 1.
pub(super) type Epoch = u32;

/// What is ordered before a thread's next event, or before whoever acquires a write.
///
/// The first layer is happens-before, which decides races. The second is what must be *respected*:
/// that, and all that happens before an earlier `seq_cst` fence. It decides coherence, and has one
/// more entry, for a pretended thread whose events are all the `seq_cst` writes.
#[derive(Clone, Debug)]
pub(super) struct Clock(SmallVec<[Epoch; 9]>);

impl Clock {
    pub(super) fn zero(threads: usize) -> Self {
        Self(smallvec![0; 2 * threads + 1])
    }

    fn threads(&self) -> usize {
        self.0.len() / 2
    }

    pub(super) fn happens_before(&self) -> &[Epoch] {
        &self.0[..self.threads()]
    }

    pub(super) fn respected(&self) -> &[Epoch] {
        &self.0[self.threads()..]
    }

    pub(super) fn join(&mut self, other: &Self) {
        for (own, &theirs) in self.0.iter_mut().zip(&other.0) {
            *own = theirs.max(*own);
        }
    }

    /// Counts a new event of the clock's own thread.
    pub(super) fn tick(&mut self, thread: ThreadId) -> Epoch {
        let (threads, epoch) = (self.threads(), self.0[thread.index()] + 1);
        self.0[thread.index()] = epoch;
        self.0[threads + thread.index()] = epoch;
        epoch
    }

    /// Respects what `other` does, without being ordered after it by happens-before.
    pub(super) fn respect(&mut self, other: &Self) {
        let threads = self.threads();
        for (own, &theirs) in self.0[threads..].iter_mut().zip(other.respected()) {
            *own = theirs.max(*own);
        }
    }

    /// Counts a new `seq_cst` write.
    pub(super) fn tick_seq_cst(&mut self) -> Epoch {
        let last = self.0.len() - 1;
        self.0[last] += 1;
        self.0[last]
    }
}
