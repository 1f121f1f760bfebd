//! The threads that have been met, and who starts whom.

use crate::ids::ThreadNumber;
use crate::limits;

/// What tells one thread from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Birth {
    pub(crate) parent: ThreadNumber,
    /// How many threads the parent has started before.
    pub(crate) elders: u32,
    /// The address of the function that it runs, and its argument if that is known.
    pub(crate) function: i64,
    pub(crate) argument: Option<i64>,
}

/// The births of all threads but the main one.
#[derive(Default)]
pub(crate) struct Family(Vec<Birth>);

impl Family {
    pub(crate) fn find(&self, birth: Birth) -> Option<ThreadNumber> {
        self.0.iter().position(|&known| known == birth).map(|position| ThreadNumber(position as u32 + 1))
    }

    /// Numbers a new thread, unless there are too many.
    pub(crate) fn add(&mut self, birth: Birth) -> Option<ThreadNumber> {
        (self.0.len() + 1 < limits::THREADS).then(|| {
            self.0.push(birth);
            ThreadNumber(self.0.len() as u32)
        })
    }

    pub(crate) fn birth(&self, thread: ThreadNumber) -> Option<Birth> {
        Some(self.0[thread.index().checked_sub(1)?])
    }

    /// The child of `ancestor` that is `thread` or leads to it.
    pub(crate) fn heir(&self, ancestor: ThreadNumber, mut thread: ThreadNumber) -> Option<ThreadNumber> {
        loop {
            match self.birth(thread)?.parent {
                parent if parent == ancestor => return Some(thread),
                parent => thread = parent,
            }
        }
    }
}
