//! Threads, straight over pthreads. std's would bring dozens of atomic operations with each spawn.

use std::cell::Cell;
use std::ffi::c_void;
use std::{io, ptr};

pub use std::thread::{AccessError, LocalKey, panicking};

use crate::sync::Notify;

type Start = extern "C" fn(*mut c_void) -> *mut c_void;

extern "C" {
    fn pthread_create(thread: *mut usize, attributes: *const c_void, start: Start, argument: *mut c_void) -> i32;
    fn pthread_join(thread: usize, result: *mut *mut c_void) -> i32;
}

std::thread_local! {
    static CURRENT: Cell<Option<&'static Shared>> = const { Cell::new(None) };
}

/// What every handle of a thread points to. It is never freed.
#[derive(Debug)]
struct Shared {
    token: Notify,
    name: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Thread(&'static Shared);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadId(usize);

impl Thread {
    fn new(name: Option<String>) -> Self {
        Self(Box::leak(Box::new(Shared { token: Notify::new(), name })))
    }

    pub fn id(&self) -> ThreadId {
        ThreadId(self.0 as *const Shared as usize)
    }

    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    pub fn unpark(&self) {
        self.0.token.notify();
    }
}

pub fn current() -> Thread {
    if let Some(shared) = CURRENT.get() {
        return Thread(shared);
    }
    let thread = Thread::new(None);
    CURRENT.set(Some(thread.0));
    thread
}

/// As in loom, this returns only after an `unpark`.
pub fn park() {
    current().0.token.wait();
}

pub fn yield_now() {}

/// What a thread is given, and gives back. Creating and joining the thread order all accesses of it.
struct Packet<F, T> {
    thread: Thread,
    work: Option<F>,
    result: Option<T>,
}

extern "C" fn start<F: FnOnce() -> T, T>(packet: *mut c_void) -> *mut c_void {
    let packet = unsafe { &mut *(packet as *mut Packet<F, T>) };
    CURRENT.set(Some(packet.thread.0));
    if let Some(work) = packet.work.take() {
        unsafe { ptr::write(&mut packet.result, Some(work())) };
    }
    ptr::null_mut()
}

/// The result of a thread that is never joined is leaked.
#[derive(Debug)]
pub struct JoinHandle<T> {
    native: usize,
    thread: Thread,
    result: *mut Option<T>,
}

unsafe impl<T: Send> Send for JoinHandle<T> {}
unsafe impl<T: Send> Sync for JoinHandle<T> {}

impl<T> JoinHandle<T> {
    pub fn join(self) -> std::thread::Result<T> {
        unsafe { pthread_join(self.native, ptr::null_mut()) };
        Ok(unsafe { ptr::read(self.result) }.expect("a thread that has ended has a result"))
    }

    pub fn thread(&self) -> &Thread {
        &self.thread
    }
}

pub fn spawn<F: FnOnce() -> T + 'static, T: 'static>(work: F) -> JoinHandle<T> {
    spawn_named(None, work)
}

fn spawn_named<F: FnOnce() -> T + 'static, T: 'static>(name: Option<String>, work: F) -> JoinHandle<T> {
    let thread = Thread::new(name);
    let packet = Box::into_raw(Box::new(Packet::<F, T> { thread: thread.clone(), work: Some(work), result: None }));
    let result = unsafe { ptr::addr_of_mut!((*packet).result) };
    let mut native = 0;
    let error = unsafe { pthread_create(&mut native, ptr::null(), start::<F, T>, packet as *mut c_void) };
    assert!(error == 0, "a thread could not be created");
    JoinHandle { native, thread, result }
}

#[derive(Debug, Default)]
pub struct Builder {
    name: Option<String>,
}

impl Builder {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn name(self, name: String) -> Self {
        Self { name: Some(name) }
    }

    pub fn stack_size(self, _bytes: usize) -> Self {
        self
    }

    pub fn spawn<F: FnOnce() -> T + Send + 'static, T: Send + 'static>(self, work: F) -> io::Result<JoinHandle<T>> {
        Ok(spawn_named(self.name, work))
    }
}
