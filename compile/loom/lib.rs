//! Stands in for the `loom` crate, so that tests written for it can be checked by acquit.
//!
//! loom explores a test by running it many times over simulated types. Here the types are real and
//! the test runs once: acquit explores it. All of this code is verified along with the test, so it
//! shares as little memory as it can, and leaks a few bytes rather than count references.

pub mod cell;
pub mod future;
pub mod sync;
pub mod thread;

pub use model::model;
pub use std::thread_local;

/// Steers loom's search. acquit explores everything.
pub fn explore() {}
pub fn stop_exploring() {}
pub fn skip_branch() {}

pub const MAX_THREADS: usize = 5;

pub mod model {
    use std::path::PathBuf;
    use std::time::Duration;

    pub fn model<F: Fn() + Sync + Send + 'static>(test: F) {
        test();
    }

    /// loom's bounds. None of them has any effect.
    #[derive(Debug, Default)]
    #[non_exhaustive]
    pub struct Builder {
        pub max_threads: usize,
        pub max_branches: usize,
        pub max_permutations: Option<usize>,
        pub max_duration: Option<Duration>,
        pub preemption_bound: Option<usize>,
        pub checkpoint_file: Option<PathBuf>,
        pub checkpoint_interval: usize,
        pub expect_explicit_explore: bool,
        pub location: bool,
        pub log: bool,
    }

    impl Builder {
        pub fn new() -> Self {
            Self { max_threads: crate::MAX_THREADS, max_branches: 1000, ..Self::default() }
        }

        pub fn checkpoint_file(&mut self, _file: &str) -> &mut Self {
            self
        }

        pub fn check<F: Fn() + Sync + Send + 'static>(&self, test: F) {
            test();
        }
    }
}

pub mod hint {
    pub fn spin_loop() {}

    /// As in loom, to get here is a failure rather than undefined.
    #[track_caller]
    pub unsafe fn unreachable_unchecked() -> ! {
        panic!("`unreachable_unchecked` was reached")
    }
}

pub mod alloc {
    pub use std::alloc::{Layout, alloc, alloc_zeroed, dealloc};

    /// loom reports a leak of one of these. acquit does not look for leaks.
    #[derive(Debug)]
    pub struct Track<T>(T);

    impl<T> Track<T> {
        pub fn new(value: T) -> Self {
            Self(value)
        }

        pub fn get_ref(&self) -> &T {
            &self.0
        }

        pub fn get_mut(&mut self) -> &mut T {
            &mut self.0
        }

        pub fn into_inner(self) -> T {
            self.0
        }
    }
}

#[macro_export]
macro_rules! lazy_static {
    ($($(#[$attribute:meta])* $visibility:vis static ref $name:ident: $type:ty = $value:expr;)*) => {
        $($(#[$attribute])* $visibility static $name: ::std::sync::LazyLock<$type> =
            ::std::sync::LazyLock::new(|| $value);)*
    };
}
