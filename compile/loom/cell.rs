//! Cells. acquit sees the accesses that are made through their pointers, so nothing is tracked here.

pub use std::cell::Cell;

#[derive(Debug, Default)]
#[repr(transparent)]
pub struct UnsafeCell<T: ?Sized>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub const fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, access: F) -> R {
        access(self.0.get())
    }

    pub fn with_mut<F: FnOnce(*mut T) -> R, R>(&self, access: F) -> R {
        access(self.0.get())
    }

    pub fn get(&self) -> ConstPtr<T> {
        ConstPtr(self.0.get())
    }

    pub fn get_mut(&self) -> MutPtr<T> {
        MutPtr(self.0.get())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

#[derive(Debug)]
pub struct ConstPtr<T: ?Sized>(*const T);

impl<T: ?Sized> ConstPtr<T> {
    pub unsafe fn deref(&self) -> &T {
        unsafe { &*self.0 }
    }

    pub fn with<F: FnOnce(*const T) -> R, R>(&self, access: F) -> R {
        access(self.0)
    }
}

#[derive(Debug)]
pub struct MutPtr<T: ?Sized>(*mut T);

impl<T: ?Sized> MutPtr<T> {
    pub unsafe fn deref(&self) -> &mut T {
        unsafe { &mut *self.0 }
    }

    pub fn with<F: FnOnce(*mut T) -> R, R>(&self, access: F) -> R {
        access(self.0)
    }
}
