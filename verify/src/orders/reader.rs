//! How a search for orders gets programs from texts, without knowing their language.

use acquit_lang::{Options, Program, Source, parse};
use acquit_lts::Budget;

use crate::Question;

/// A front end, which reads an edited text as it did the original.
pub trait Reader: Sync {
    /// Reads or compiles a text, for questions of safety or for those of liveness.
    ///
    /// # Errors
    ///
    /// Why it cannot be read.
    fn read(&self, source: &Source, question: Question, budget: &Budget) -> Result<Box<dyn Reading>, String>;

    /// Whether a file is the user's own, so that [`Self::read`] would heed a change to it.
    fn may_edit(&self, _file: &Source) -> bool {
        true
    }
}

/// A text that has been read. Its program may be made only as far as questions have needed it.
pub trait Reading: Send {
    /// Hands the program to `settles`, with the budget to search it under, and again a larger one for
    /// as long as that gives `false` and has come to a cut-off.
    ///
    /// # Errors
    ///
    /// Why there is no program.
    fn ask(&mut self, budget: &Budget, settles: &mut dyn FnMut(&Program, &Budget) -> bool) -> Result<(), String>;
}

/// The reader of `.acq` and of litmus tests.
impl Reader for Options {
    fn read(&self, source: &Source, _: Question, _: &Budget) -> Result<Box<dyn Reading>, String> {
        Ok(Box::new(parse(source, self).map_err(|error| error.to_string())?))
    }
}

impl Reading for Program {
    fn ask(&mut self, budget: &Budget, settles: &mut dyn FnMut(&Program, &Budget) -> bool) -> Result<(), String> {
        settles(self, budget);
        Ok(())
    }
}
