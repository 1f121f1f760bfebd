//! Shares a few cores among more threads, in proportion to their weights.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How long a thread runs before it asks whether another's turn has come.
const SLICE: Duration = Duration::from_millis(4);

/// One thread's claim on the cores.
struct Claim {
    weight: u32,
    /// The time that it has had, with its next slice, for each unit of its weight.
    pass: Duration,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Waiting,
    Running(Instant),
    Done,
}

/// Stride scheduling (Waldspurger and Weihl, 1995): a free core goes to the thread that is furthest
/// behind. One that overruns its slice, because its steps are slow, waits the longer for it.
pub(crate) struct Cores {
    cores: usize,
    claims: Mutex<Vec<Claim>>,
    changed: Condvar,
}

impl Cores {
    /// Threads are named by the positions of their weights.
    pub(crate) fn new(cores: usize, weights: impl IntoIterator<Item = u32>) -> Self {
        let claims = weights.into_iter().map(|weight| Claim { weight, pass: SLICE / weight, state: State::Waiting });
        Self { cores, claims: Mutex::new(claims.collect()), changed: Condvar::new() }
    }

    /// Waits for a thread's turn.
    pub(crate) fn take(&self, thread: usize) {
        self.wait(thread, lock(&self.claims));
    }

    fn wait(&self, thread: usize, mut claims: MutexGuard<'_, Vec<Claim>>) {
        let must_wait = |claims: &mut Vec<Claim>| {
            let is_ahead = |(other, claim): &(usize, &Claim)| match claim.state {
                State::Waiting => (claim.pass, *other) < (claims[thread].pass, thread),
                State::Running(_) => true,
                State::Done => false,
            };
            claims.iter().enumerate().filter(is_ahead).count() >= self.cores
        };
        if must_wait(&mut claims) {
            self.changed.notify_all();
        }
        let mut claims = self.changed.wait_while(claims, must_wait).unwrap_or_else(PoisonError::into_inner);
        claims[thread].state = State::Running(Instant::now());
    }

    /// Ends a thread's claim.
    pub(crate) fn give_up(&self, thread: usize) {
        lock(&self.claims)[thread].state = State::Done;
        self.changed.notify_all();
    }

    /// Lets another thread run, if this one has had its slice and the other is further behind.
    pub(crate) fn pass_on(&self, thread: usize) {
        let mut claims = lock(&self.claims);
        let claim = &mut claims[thread];
        if let State::Running(since) = claim.state
            && since.elapsed() >= SLICE
        {
            (claim.pass, claim.state) = (claim.pass + since.elapsed() / claim.weight, State::Waiting);
            self.wait(thread, claims);
        }
    }
}
