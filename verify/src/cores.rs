//! Shares a few cores among more threads, in turns.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets a fixed number of threads run at a time, in the order in which they asked.
pub(crate) struct Cores {
    /// The free cores, and the threads that wait for one.
    state: Mutex<(usize, VecDeque<std::thread::ThreadId>)>,
    changed: Condvar,
}

impl Cores {
    pub(crate) fn new(cores: usize) -> Self {
        Self { state: Mutex::new((cores, VecDeque::new())), changed: Condvar::new() }
    }

    pub(crate) fn take(&self) -> Instant {
        let (me, mut state) = (std::thread::current().id(), lock(&self.state));
        state.1.push_back(me);
        let waiting = |(free, queue): &mut (usize, VecDeque<_>)| *free == 0 || queue.front() != Some(&me);
        let mut state = self.changed.wait_while(state, waiting).unwrap_or_else(PoisonError::into_inner);
        state.0 -= 1;
        state.1.pop_front();
        self.changed.notify_all();
        Instant::now()
    }

    pub(crate) fn give_back(&self) {
        lock(&self.state).0 += 1;
        self.changed.notify_all();
    }

    /// Lets a waiting thread run, if this one has had its core for long enough.
    pub(crate) fn pass_on(&self, since: &Mutex<Instant>, slice: Duration) {
        if let Ok(mut since) = since.try_lock()
            && since.elapsed() >= slice
        {
            self.give_back();
            *since = self.take();
        }
    }
}
