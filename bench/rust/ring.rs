//! One thread sends numbers to another through a ring of two slots.

mod harness;

use harness::{Ordering::*, *};

const ROUNDS: usize = 3;

struct Ring {
    head: AtomicUsize,
    tail: AtomicUsize,
    slots: [UnsafeCell<usize>; 2],
}

// SAFETY: the slots from the head up to the tail are the receiver's, and the others the sender's.
unsafe impl Sync for Ring {}

fn send(ring: &Ring) {
    for number in 0..ROUNDS {
        let tail = ring.tail.load(Relaxed);
        while tail - ring.head.load(Acquire) == 2 {
            spin_loop();
        }
        ring.slots[tail % 2].with_mut(|slot| unsafe { *slot = number });
        ring.tail.store(tail + 1, Release);
    }
}

fn receive(ring: &Ring) {
    for number in 0..ROUNDS {
        let head = ring.head.load(Relaxed);
        while ring.tail.load(Acquire) == head {
            spin_loop();
        }
        assert_eq!(ring.slots[head % 2].with(|slot| unsafe { *slot }), number);
        ring.head.store(head + 1, Release);
    }
}

fn main() {
    model(|| {
        let slots = [UnsafeCell::new(0), UnsafeCell::new(0)];
        both(Ring { head: AtomicUsize::new(0), tail: AtomicUsize::new(0), slots }, send, receive);
    });
}
