//! What an instruction stands for in the source.

/// What an instruction stands for, where its operation alone does not say.
///
/// A role never changes which finite runs a program has. It decides how a step is put into words,
/// and which endless runs are fair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// Just what its operation says.
    #[default]
    Ordinary,
    /// A choice of 0 or 1, where 1 makes a weak compare-exchange fail although it reads the value
    /// that it expects. A fair run does not choose 1 for ever.
    SpuriousFailure,
    /// A fence that is part of another instruction, such as x86's `lock cmpxchg`, and so cannot be
    /// taken out of the text.
    ImpliedFence,
    /// A step of a library's or a front end's own, which a witness shows only if it must.
    Internal,
    /// A plain access of the cell that says whether an object is alive. A write of 1 allocates the
    /// object, one of 2 frees it, one of 3 ends its life on the stack, and a read stands for the access that follows it.
    Lifetime,
    /// A volatile access, which is a plain one.
    Volatile,
    /// The [`Op::Nop`](crate::Op::Nop) at which a critical block is entered or left.
    Boundary,
    /// Part of a call of the thread library.
    Library(Service),
    /// An assertion that fails if the program does this.
    Defect(Defect),
}

/// What a call of the thread library does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Service {
    /// Starts another thread.
    Spawn,
    /// Waits to be started.
    Start,
    /// Says that the thread has finished.
    Finish,
    /// Waits for another thread to finish.
    Join,
    /// Takes a mutex, or waits for it.
    Lock,
    /// Gives a mutex back.
    Unlock,
    /// Waits on a condition variable or a futex.
    Sleep,
    /// Wakes the threads that wait on one.
    Wake,
    /// Chooses whether a long time has passed, so that a time-out expires.
    Clock,
}

/// Something that C, C++ and Rust give no meaning to, or that has none here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Defect {
    /// An access to a block of the heap that has been freed, or to a variable whose life has ended.
    UseAfterFree,
    /// A second `free` of one block.
    DoubleFree,
    /// An access outside any object that is alive.
    InvalidAccess,
    /// A use of memory that has not been written.
    Uninitialised,
    /// An unlock by a thread that does not hold the lock.
    InvalidUnlock,
    /// Something that is not modelled. A run that comes here shows no bug, and no verdict can be given.
    Unsupported,
}
