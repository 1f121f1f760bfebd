//! Two threads count under a ticket lock.

mod harness;

use harness::{Ordering::*, *};

const ROUNDS: usize = 3;

struct Lock {
    next: AtomicUsize,
    serving: AtomicUsize,
    count: UnsafeCell<usize>,
}

// SAFETY: only the thread that holds the lock touches the count.
unsafe impl Sync for Lock {}

fn work(lock: &Lock) {
    for _ in 0..ROUNDS {
        let ticket = lock.next.fetch_add(1, Relaxed);
        while lock.serving.load(Acquire) != ticket {
            spin_loop();
        }
        lock.count.with_mut(|count| unsafe { *count += 1 });
        lock.serving.store(ticket + 1, Release);
    }
}

fn main() {
    model(|| {
        let lock = both(Lock { next: AtomicUsize::new(0), serving: AtomicUsize::new(0), count: UnsafeCell::new(0) }, work, work);
        assert_eq!(lock.count.with(|count| unsafe { *count }), 2 * ROUNDS);
    });
}
