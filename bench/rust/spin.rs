//! Two threads count under a spin lock.

mod harness;

use harness::{Ordering::*, *};

const ROUNDS: usize = 4;

struct Lock {
    locked: AtomicBool,
    count: UnsafeCell<usize>,
}

// SAFETY: only the thread that holds the lock touches the count.
unsafe impl Sync for Lock {}

fn work(lock: &Lock) {
    for _ in 0..ROUNDS {
        while lock.locked.compare_exchange(false, true, Acquire, Relaxed).is_err() {
            spin_loop();
        }
        lock.count.with_mut(|count| unsafe { *count += 1 });
        lock.locked.store(false, Release);
    }
}

fn main() {
    model(|| {
        let lock = both(Lock { locked: AtomicBool::new(false), count: UnsafeCell::new(0) }, work, work);
        assert_eq!(lock.count.with(|count| unsafe { *count }), 2 * ROUNDS);
    });
}
