//! std's own locks, and atomics with loom's further methods.

pub use std::sync::{
    Arc, Barrier, Condvar, LockResult, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockResult,
    WaitTimeoutResult, mpsc,
};

use std::sync::atomic::{AtomicU32, Ordering};

/// A token that one thread waits for, with the orders of std's `park` and `unpark`.
#[derive(Debug, Default)]
pub struct Notify(AtomicU32);

impl Notify {
    pub const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// This is a swap, so that the waiter synchronises with every notifier and not just the last.
    pub fn notify(&self) {
        self.0.swap(1, Ordering::Release);
    }

    /// A round that fails writes nothing, which makes this a plain wait to the verifier.
    pub fn wait(&self) {
        while self.0.compare_exchange(1, 0, Ordering::Acquire, Ordering::Relaxed).is_err() {}
    }
}

pub mod atomic {
    pub use std::sync::atomic::{Ordering, fence};

    pub fn spin_loop_hint() {}

    /// Wraps one of std's atomics, with those of its read-modify-writes that are listed.
    macro_rules! atomic {
        ($name:ident $(<$parameter:ident>)?, $value:ty, [$($update:ident)*]) => {
            #[derive(Debug)]
            #[repr(transparent)]
            pub struct $name $(<$parameter>)? (std::sync::atomic::$name $(<$parameter>)?);

            impl $(<$parameter>)? $name $(<$parameter>)? {
                pub const fn new(value: $value) -> Self {
                    Self(std::sync::atomic::$name::new(value))
                }

                pub fn into_inner(self) -> $value {
                    self.0.into_inner()
                }

                pub fn with_mut<R>(&mut self, access: impl FnOnce(&mut $value) -> R) -> R {
                    access(self.0.get_mut())
                }

                pub unsafe fn unsync_load(&self) -> $value {
                    unsafe { *self.0.as_ptr() }
                }

                pub fn load(&self, order: Ordering) -> $value {
                    self.0.load(order)
                }

                pub fn store(&self, value: $value, order: Ordering) {
                    self.0.store(value, order)
                }

                pub fn compare_and_swap(&self, old: $value, new: $value, order: Ordering) -> $value {
                    self.0.compare_and_swap(old, new, order)
                }

                pub fn compare_exchange(
                    &self,
                    old: $value,
                    new: $value,
                    success: Ordering,
                    failure: Ordering,
                ) -> Result<$value, $value> {
                    self.0.compare_exchange(old, new, success, failure)
                }

                pub fn compare_exchange_weak(
                    &self,
                    old: $value,
                    new: $value,
                    success: Ordering,
                    failure: Ordering,
                ) -> Result<$value, $value> {
                    self.0.compare_exchange_weak(old, new, success, failure)
                }

                pub fn fetch_update<F: FnMut($value) -> Option<$value>>(
                    &self,
                    success: Ordering,
                    failure: Ordering,
                    change: F,
                ) -> Result<$value, $value> {
                    self.0.fetch_update(success, failure, change)
                }

                pub fn try_update(
                    &self,
                    success: Ordering,
                    failure: Ordering,
                    change: impl FnMut($value) -> Option<$value>,
                ) -> Result<$value, $value> {
                    self.fetch_update(success, failure, change)
                }

                pub fn update(
                    &self,
                    success: Ordering,
                    failure: Ordering,
                    mut change: impl FnMut($value) -> $value,
                ) -> $value {
                    let (Ok(old) | Err(old)) = self.fetch_update(success, failure, |old| Some(change(old)));
                    old
                }

                $(pub fn $update(&self, value: $value, order: Ordering) -> $value {
                    self.0.$update(value, order)
                })*
            }

            impl $(<$parameter>)? Default for $name $(<$parameter>)? {
                fn default() -> Self {
                    Self(Default::default())
                }
            }

            impl $(<$parameter>)? From<$value> for $name $(<$parameter>)? {
                fn from(value: $value) -> Self {
                    Self::new(value)
                }
            }
        };
    }

    macro_rules! integers {
        ($($name:ident $value:ty),*) => {
            $(atomic!(
                $name,
                $value,
                [swap fetch_add fetch_sub fetch_and fetch_nand fetch_or fetch_xor fetch_max fetch_min]
            );)*
        };
    }

    atomic!(AtomicPtr<T>, *mut T, [swap]);
    atomic!(AtomicBool, bool, [swap fetch_and fetch_nand fetch_or fetch_xor]);
    integers!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
    integers!(AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
}
