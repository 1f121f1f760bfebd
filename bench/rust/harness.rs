//! What the three programs beside this file share. With `--cfg loom` they run under loom, and otherwise on std.
#![allow(dead_code, unused_imports)]

#[cfg(loom)]
pub use loom::{cell::UnsafeCell, hint::spin_loop, model, sync::Arc, sync::atomic::*, thread};
#[cfg(not(loom))]
pub use std::{hint::spin_loop, sync::Arc, sync::atomic::*, thread};

#[cfg(not(loom))]
pub fn model(test: impl Fn()) {
    test();
}

/// The part of loom's cell that is used here.
#[cfg(not(loom))]
pub struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

#[cfg(not(loom))]
impl<T> UnsafeCell<T> {
    pub fn new(value: T) -> Self {
        Self(value.into())
    }

    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Runs two threads on one object, and gives that back once both have finished.
pub fn both<T: Send + Sync + 'static>(object: T, one: fn(&T), two: fn(&T)) -> Arc<T> {
    let object = Arc::new(object);
    let other = Arc::clone(&object);
    let child = thread::spawn(move || one(&other));
    two(&object);
    child.join().unwrap();
    object
}
