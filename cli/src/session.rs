//! Loads programs and puts questions to them, each within the limits.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use acquit_lang::{Program, Source};
use acquit_verify::{Budget, Refusal, Settings, Stop};

use crate::args::Options;
use crate::choice::Choice;
use crate::diagnostic::Diagnostic;
use crate::judgement::{Finding, Judgement, Reply};
use crate::output::Output;
use crate::status::Status;
use crate::supervise::{is_interrupted, supervise};
use crate::{files, load, terminal, text};

/// One run of one command.
pub(crate) struct Session<'a> {
    pub(crate) options: &'a Options,
    pub(crate) output: Output<'a>,
    /// The names given to `-D` that no file has had so far, and the constants that files have had.
    unused: Vec<&'a str>,
    constants: Vec<String>,
    /// How long the last file took to read, until a model has been charged with that.
    reading_time: Duration,
}

impl<'a> Session<'a> {
    /// Runs a command, and then writes its pictures and its report. None of those may replace one of
    /// the `programs` that the command reads or writes.
    pub(crate) fn run(options: &'a Options, programs: &[&Path], command: impl FnOnce(&mut Self)) -> Status {
        if let Err(error) = files::check_outputs(&options.outputs().collect::<Vec<_>>(), programs) {
            terminal::eprint(&error.render());
            return Status::BadInput;
        }
        let unused = options.defines.iter().map(|define| define.name()).collect();
        let mut session =
            Self { options, output: Output::new(options), unused, constants: Vec::new(), reading_time: Duration::ZERO };
        command(&mut session);
        session.knows_defines();
        session.output.finish()
    }

    /// Runs a command on each file that can be read.
    pub(crate) fn for_each(
        options: &'a Options,
        paths: &[PathBuf],
        mut command: impl FnMut(&mut Self, &Arc<Program>),
    ) -> Status {
        Self::run(options, &paths.iter().map(PathBuf::as_path).collect::<Vec<_>>(), |session| {
            for path in paths {
                let program = if session.goes_on() { session.load(path, None) } else { None };
                if let Some(program) = program.filter(|_| paths.len() > 1 || session.knows_defines()) {
                    command(session, &program);
                }
            }
        })
    }

    pub(crate) fn settings(&self) -> Settings {
        Settings::default().engine(self.options.engine).jobs(self.options.jobs())
    }

    /// Whether more work is wanted. If not, what is left undone is unknown.
    pub(crate) fn goes_on(&mut self) -> bool {
        let goes_on = !is_interrupted() && terminal::is_open();
        self.output.note(if goes_on { Status::Holds } else { Status::Unknown });
        goes_on
    }

    /// Reads a program, or says why not.
    pub(crate) fn load(&mut self, path: &Path, unroll: Option<u32>) -> Option<Arc<Program>> {
        let (name, own, loader) = (path.to_string_lossy(), path.to_owned(), load::Loader::new(self.options, unroll));
        if load::is_native(path) {
            // Any name can be a macro.
            self.unused.clear();
        }
        let start = Instant::now();
        let result = supervise(self.options, &name, Duration::ZERO, move |budget| loader.load(&own, budget));
        self.reading_time = start.elapsed();
        match result.and_then(|loaded| loaded) {
            Ok(Ok(program)) => {
                self.unused.retain(|name| !program.constants.iter().any(|constant| constant == name));
                self.constants.extend(program.constants.iter().take(100).cloned());
                return Some(program);
            }
            Ok(Err(error)) => self.output.fail(&error),
            Err(stop) => {
                for choice in Choice::all(self.options, None) {
                    self.output.show(Judgement::new(&name, choice.name, None, self.unknown(stop.clone())));
                }
            }
        }
        self.unused.clear();
        None
    }

    /// Whether every `-D` has named a constant so far. If not, it says so.
    pub(crate) fn knows_defines(&mut self) -> bool {
        let unused = std::mem::take(&mut self.unused);
        for name in &unused {
            let help = if self.constants.is_empty() {
                "there is no `const` to override".to_owned()
            } else {
                format!("there is {}", text::list(self.constants.clone()))
            };
            self.output.fail(&Diagnostic::new(format!("`-D {name}` names no constant")).help(help));
        }
        unused.is_empty()
    }

    /// Puts one question to one model. `None` means that it was refused, which has been said.
    pub(crate) fn ask(
        &mut self,
        program: &Arc<Program>,
        choice: Choice,
        question: impl FnOnce(&Program, &Budget) -> Result<Reply, Refusal> + Send + 'static,
    ) -> Option<Judgement> {
        if !self.goes_on() {
            return None;
        }
        let (own, file) = (Arc::clone(program), program.source.name());
        let job = move |budget: &Budget| choice.admit(&own).and_then(|()| question(&own, budget));
        let spent = std::mem::take(&mut self.reading_time);
        let reply = match supervise(self.options, &format!("{file} under {}", choice.name), spent, job) {
            Ok(Ok(reply)) => reply,
            Ok(Err(refusal)) => {
                self.refuse(&program.source, choice, refusal);
                return None;
            }
            Err(stop) => self.unknown(stop),
        };
        Some(Judgement::new(file, choice.name, Some(Arc::clone(program)), reply))
    }

    fn unknown(&self, stop: Stop) -> Reply {
        Reply::new(Finding::Unknown(stop.into()), self.options.engine)
    }

    pub(crate) fn refuse(&mut self, source: &Source, choice: Choice, refusal: Refusal) {
        if choice.optional {
            let (file, reason) = (text::plain(source.name()), text::plain(&refusal.message));
            terminal::eprint(&format!("{file}: {} is left out: {reason}\n", choice.name));
        } else {
            self.output.fail(&Diagnostic::of(source, refusal));
        }
    }
}
