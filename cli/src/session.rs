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
use crate::load::Subject;
use crate::native::{Failure, Native, Purpose};
use crate::output::Output;
use crate::status::Status;
use crate::supervise::{is_interrupted, supervise};
use crate::{files, load, rust, terminal, text};

/// One run of one command.
pub(crate) struct Session<'a> {
    pub(crate) options: &'a Options,
    pub(crate) output: Output<'a>,
    /// The names given to `-D` that no file has had so far, and the constants that files have had.
    unused: Vec<&'a str>,
    constants: Vec<String>,
    /// How long the last file took to read, until a model has been charged with that.
    reading_time: Duration,
    /// What compiled programs are lowered for, and the last program that was loaded, if it is one.
    pub(crate) purpose: Purpose,
    native: Option<Arc<Native>>,
    /// What the last program was made of.
    pub(crate) subject: Option<Subject>,
}

impl<'a> Session<'a> {
    /// Runs a command, and then writes its pictures and its report. None of those may replace one of
    /// the `programs` that the command reads or writes.
    pub(crate) fn run(options: &'a Options, programs: &[&Path], command: impl FnOnce(&mut Self)) -> Status {
        let has_c = programs.iter().any(|path| load::takes_macros(path));
        let has_rust = programs.iter().any(|path| is_rust(options, path));
        let admitted = match options.defines.first() {
            Some(define) if programs.iter().all(|path| is_rust(options, path)) => {
                let error = Diagnostic::new(format!("`-D {}` means nothing to Rust", define.name()));
                Err(error.help("use `--features`, or `--cfg` in RUSTFLAGS"))
            }
            _ => options.toolchain.admit(has_c, has_rust),
        };
        if let Err(error) =
            admitted.and_then(|()| files::check_outputs(&options.outputs().collect::<Vec<_>>(), programs))
        {
            terminal::eprint(&error.render());
            return Status::BadInput;
        }
        // Any name can be a macro.
        let unused = options.defines.iter().filter(|_| !has_c).map(|define| define.name()).collect();
        let mut session = Self {
            options,
            output: Output::new(options),
            unused,
            constants: Vec::new(),
            reading_time: Duration::ZERO,
            purpose: Purpose::default(),
            native: None,
            subject: None,
        };
        command(&mut session);
        session.knows_defines();
        session.output.finish()
    }

    /// Runs a command on each file that can be read.
    pub(crate) fn for_each(
        options: &'a Options,
        paths: &[PathBuf],
        purpose: Purpose,
        mut command: impl FnMut(&mut Self, &Arc<Program>),
    ) -> Status {
        Self::run(options, &paths.iter().map(PathBuf::as_path).collect::<Vec<_>>(), |session| {
            session.purpose = purpose;
            if options.toolchain.rust.as_cargo {
                return session.for_each_case(paths, &mut command);
            }
            for path in paths {
                if rust::is_rust(path) {
                    session.for_each_case(std::slice::from_ref(path), &mut command);
                    continue;
                }
                let program = if session.goes_on() { session.load(path, None) } else { None };
                if let Some(program) = program.filter(|_| paths.len() > 1 || session.knows_defines()) {
                    command(session, &program);
                }
            }
        })
    }

    /// Builds Rust, and runs a command on each test or binary that was asked for.
    fn for_each_case(&mut self, operands: &[PathBuf], command: &mut impl FnMut(&mut Self, &Arc<Program>)) {
        let Some(plan) = self.plan(operands) else { return };
        if plan.as_tests {
            self.output.begin_tests(plan.filtered_out);
        }
        let mut cases = plan.cases.into_iter();
        while cases.len() > 0 && self.goes_on() {
            let Some(case) = cases.next() else { break };
            self.output.begin_test(&case);
            if !case.ignored
                && let Some(program) = self.load_subject(Subject::Case(case), None)
            {
                command(self, &program);
            }
        }
        self.output.end_tests(cases.len());
    }

    /// Builds Rust, or says why not.
    fn plan(&mut self, operands: &[PathBuf]) -> Option<rust::Plan> {
        if !self.goes_on() {
            return None;
        }
        match rust::plan(&self.options.toolchain, operands) {
            Ok(Some(plan)) => return Some(plan),
            Ok(None) => {
                terminal::eprint("the build was interrupted\n");
                self.output.note(Status::Unknown);
            }
            Err(error) => self.output.fail(&error),
        }
        None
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
        if !is_rust(self.options, path) {
            return self.load_subject(Subject::File(path.to_owned()), unroll);
        }
        let mut cases = self.plan(&[path.to_owned()])?.cases;
        cases.retain(|case| !case.ignored);
        if cases.len() > 1 {
            let names = text::list(cases.iter().take(10).map(|case| format!("`{}`", case.name)).collect());
            let error = Diagnostic::new(format!("this command takes one program, but there are {}", cases.len()));
            self.output.fail(&error.help(format!("choose one by a filter with `--exact`: among them are {names}")));
            return None;
        }
        self.load_subject(Subject::Case(cases.pop()?), None)
    }

    fn load_subject(&mut self, subject: Subject, unroll: Option<u32>) -> Option<Arc<Program>> {
        let (name, model, loader) =
            (subject.name(), subject.likely_model(), load::Loader::new(self.options, unroll, self.purpose));
        self.subject = Some(subject.clone());
        let start = Instant::now();
        let result = supervise(self.options, &name, Duration::ZERO, move |budget| loader.load(&subject, budget));
        self.reading_time = start.elapsed();
        match result.unwrap_or_else(|stop| Err(Failure::Stopped(stop))) {
            Ok((program, native)) => {
                self.native = native;
                self.unused.retain(|name| !program.constants.iter().any(|constant| constant == name));
                self.constants.extend(program.constants.iter().take(100).cloned());
                return Some(program);
            }
            Err(Failure::Refused(error)) => self.output.fail(&error),
            Err(Failure::Stopped(stop)) => {
                for choice in Choice::all_or(self.options, model) {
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
        question: impl Fn(&Program, &Budget) -> Result<Reply, Refusal> + Send + 'static,
    ) -> Option<Judgement> {
        if !self.goes_on() {
            return None;
        }
        let (own, file) = (Arc::clone(program), program.source.name());
        let native = self.native.clone().filter(|_| program.native.is_some());
        let question =
            move |program: &Program, budget: &Budget| choice.admit(program).and_then(|()| question(program, budget));
        let job = move |budget: &Budget| match native {
            Some(native) => native.ask(budget, question),
            None => Ok(question(&own, budget)),
        };
        let spent = std::mem::take(&mut self.reading_time);
        let reply = match supervise(self.options, &format!("{file} under {}", choice.name), spent, job) {
            Ok(Ok(Ok(reply))) => reply,
            Ok(Ok(Err(refusal))) => {
                self.refuse(&program.source, choice, refusal);
                return None;
            }
            Ok(Err(Failure::Refused(error))) => {
                self.output.fail(&error);
                return None;
            }
            Ok(Err(Failure::Stopped(stop))) | Err(stop) => self.unknown(stop),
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

/// Whether an operand stands for Rust.
fn is_rust(options: &Options, operand: &Path) -> bool {
    options.toolchain.rust.as_cargo || rust::is_rust(operand)
}
