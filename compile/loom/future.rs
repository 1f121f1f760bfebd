//! Runs a future on the current thread.

use std::future::Future;
use std::pin::pin;
use std::sync::Mutex;
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

use crate::sync::Notify;

/// A waker is a pointer to a `Notify` that is never freed, so cloning and dropping one do nothing.
static WAKER: RawWakerVTable = RawWakerVTable::new(clone, wake, wake, release);

unsafe fn clone(notify: *const ()) -> RawWaker {
    RawWaker::new(notify, &WAKER)
}

unsafe fn wake(notify: *const ()) {
    unsafe { &*(notify as *const Notify) }.notify();
}

unsafe fn release(_notify: *const ()) {}

pub fn block_on<F: Future>(future: F) -> F::Output {
    let notify: &'static Notify = Box::leak(Box::new(Notify::new()));
    let waker = unsafe { Waker::from_raw(clone(notify as *const Notify as *const ())) };
    let mut context = Context::from_waker(&waker);
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut context) {
            return output;
        }
        notify.wait();
    }
}

#[derive(Debug, Default)]
pub struct AtomicWaker(Mutex<Option<Waker>>);

impl AtomicWaker {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn register(&self, waker: Waker) {
        *self.0.lock().unwrap() = Some(waker);
    }

    pub fn register_by_ref(&self, waker: &Waker) {
        self.register(waker.clone());
    }

    pub fn take_waker(&self) -> Option<Waker> {
        self.0.lock().unwrap().take()
    }

    pub fn wake(&self) {
        if let Some(waker) = self.take_waker() {
            waker.wake();
        }
    }
}
