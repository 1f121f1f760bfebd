//! A spin lock whose orders are all `SeqCst`. `acquit orders` finds the two that it needs.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

struct SpinLock<T> {
    locked: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: only the thread that holds the lock touches the value.
unsafe impl<T: Send> Sync for SpinLock<T> {}

impl<T> SpinLock<T> {
    fn with(&self, work: impl FnOnce(&mut T)) {
        while self.locked.compare_exchange_weak(false, true, Ordering::SeqCst, Ordering::SeqCst).is_err() {
            while self.locked.load(Ordering::SeqCst) {
                std::hint::spin_loop();
            }
        }
        // SAFETY: the lock is held.
        work(unsafe { &mut *self.value.get() });
        self.locked.store(false, Ordering::SeqCst);
    }
}

static OWNER: SpinLock<u32> = SpinLock { locked: AtomicBool::new(false), value: UnsafeCell::new(0) };

fn work(me: u32) {
    loop {
        OWNER.with(|owner| {
            *owner = me;
            assert!(*owner == me);
        });
    }
}

fn main() {
    thread::spawn(|| work(1));
    work(2);
}
