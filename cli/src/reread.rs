//! Compiles C, C++ and Rust again with edited files, none of which is saved.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use acquit_compile::Compiled;
use acquit_lang::{Program, Source};
use acquit_verify::{Budget, Question, Reader, Reading};

use crate::load::{Loader, Subject};
use crate::native::{Failure, Native, Purpose};

/// Files, by their absolute paths, and what they are to be taken to hold.
pub(crate) type Replaced = Vec<(PathBuf, Vec<u8>)>;

/// The reader of one compiled program.
pub(crate) struct Recompiler {
    loader: Loader,
    subject: Subject,
    /// The last compilation, which serves both safety and liveness.
    last: Mutex<Option<(Replaced, Compiled)>>,
}

impl Recompiler {
    pub(crate) fn new(loader: Loader, subject: Subject) -> Self {
        Self { loader, subject, last: Mutex::default() }
    }

    fn compile(&self, replaced: Replaced, budget: &Budget) -> Result<Compiled, Failure> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, compiled)) = last.as_ref().filter(|(known, _)| *known == replaced) {
            return Ok(compiled.clone());
        }
        let compiled = self.loader.compile(&self.subject, &replaced, budget)?;
        Ok(last.insert((replaced, compiled)).1.clone())
    }
}

/// A file's path and new contents, if they are not what is saved.
fn replacement(file: &Source) -> Option<(PathBuf, Vec<u8>)> {
    // The file for what stands nowhere has the program's name, and no text.
    let path = PathBuf::from(file.name()).canonicalize().ok().filter(|_| !file.text().is_empty())?;
    let is_saved = crate::files::read(&path).is_ok_and(|saved| saved.text() == file.text());
    (!is_saved).then(|| (path, file.encode()))
}

fn words(failure: Failure) -> String {
    match failure {
        Failure::Stopped(stop) => stop.to_string(),
        Failure::Refused(error) => {
            let text = anstream::adapter::strip_str(&error.render()).to_string();
            text.split_whitespace().take(120).collect::<Vec<_>>().join(" ")
        }
    }
}

impl Reader for Recompiler {
    fn read(&self, source: &Source, question: Question, budget: &Budget) -> Result<Box<dyn Reading>, String> {
        let compiled = self.compile(source.files().filter_map(|(_, file)| replacement(file)).collect(), budget);
        // With neither purpose, a run that comes to something that is not modelled refutes nothing.
        let purpose = if question == Question::Liveness { Purpose::PROGRESS } else { Purpose::default() };
        Ok(Box::new(compiled.and_then(|compiled| self.loader.lower(compiled, purpose)).map_err(words)?))
    }

    fn may_edit(&self, file: &Source) -> bool {
        let Subject::Case(case) = &self.subject else { return true };
        PathBuf::from(file.name()).canonicalize().is_ok_and(|path| case.suite.owns(&path))
    }
}

impl Reading for Native {
    fn ask(&mut self, budget: &Budget, settles: &mut dyn FnMut(&Program, &Budget) -> bool) -> Result<(), String> {
        self.lower_until(budget, settles).map_err(words)
    }
}
