//! The small numbers that name the parts of a program.

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// The id at a position.
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The id as a position.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type! {
    /// A position in [`Program::threads`](crate::Program::threads).
    ThreadId
}
index_type! {
    /// A position in [`Program::locations`](crate::Program::locations).
    LocationId
}
index_type! {
    /// One of a thread's registers.
    Register
}
index_type! {
    /// A position in [`Thread::code`](crate::Thread::code). One past the end means that the thread has finished.
    Pc
}

impl Pc {
    /// The following position.
    #[inline]
    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// An instruction of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    /// Whose it is.
    pub thread: ThreadId,
    /// Where it stands.
    pub pc: Pc,
}
