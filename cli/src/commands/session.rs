//! What the commands share: reading files, choosing models, and collecting results.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use acquit_lang::{Program, Source};
use acquit_verify::{Doubt, Model, Refusal, Settings, Stop, Witness, admit_alias, default_model};

use crate::args::{ModelChoice, Options};
use crate::diagnostic::Diagnostic;
use crate::json::{self, Record};
use crate::supervise::{is_interrupted, supervise};
use crate::text::words::Story;
use crate::text::{self, Remarks};
use crate::{Status, files, picture, report, terminal};

/// One result, as text, pictures and the report show it.
#[derive(Default)]
pub(crate) struct Shown {
    pub(crate) file: String,
    pub(crate) model: &'static str,
    pub(crate) verdict: String,
    pub(crate) status: Status,
    pub(crate) remarks: Remarks,
    pub(crate) warnings: Vec<String>,
    pub(crate) program: Option<Arc<Program>>,
    pub(crate) witness: Option<Witness>,
}

impl Shown {
    pub(super) fn new(program: &Arc<Program>, choice: Choice, warnings: Vec<String>) -> Self {
        Self {
            file: program.source.name().to_owned(),
            model: choice.name,
            warnings,
            program: Some(Arc::clone(program)),
            ..Self::default()
        }
    }

    pub(super) fn unknown(self, doubt: &Doubt) -> Self {
        Self { verdict: "unknown".to_owned(), status: Status::Unknown, remarks: text::of_doubt(doubt), ..self }
    }

    pub(crate) fn story(&self) -> Option<Story<'_>> {
        Some(Story { program: self.program.as_deref()?, witness: self.witness.as_ref()? })
    }

    pub(super) fn text(&self) -> String {
        let witness = self.story().map(text::witness::render).unwrap_or_default();
        text::headline(&self.file, &self.verdict, self.status, self.model)
            + &text::warnings(&self.warnings)
            + &text::remarks(&self.remarks)
            + &witness
    }

    pub(super) fn record(&self, engine: acquit_verify::Engine) -> Record<'_> {
        let mut record = Record::new(&self.file, self.model, engine, &self.warnings);
        record.verdict = Some(&self.verdict);
        self.story().into_iter().for_each(|story| record.add(serde_json::json!({ "witness": json::witness(story) })));
        record
    }
}

/// A model, under the name by which it was asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Choice {
    pub(super) model: Model,
    pub(super) name: &'static str,
    /// Whether it came from `all`, and so may be passed over where it does not apply.
    optional: bool,
}

impl Choice {
    /// The models for a program, or if it could not be read, the best guess at them.
    pub(super) fn all(options: &Options, program: Option<&Program>) -> Vec<Self> {
        let named = |model: Model, optional| Self { model, name: model.name(), optional };
        let mut choices = Vec::<Self>::new();
        for choice in options.models.iter().flat_map(|&choice| match choice {
            ModelChoice::All => Model::ALL.iter().map(|&model| named(model, true)).collect(),
            ModelChoice::One(model) => vec![named(model, false)],
            ModelChoice::Alias(name, model) => vec![Self { model, name, optional: false }],
        }) {
            choices.extend(Some(choice).filter(|choice| choices.iter().all(|earlier| earlier.name != choice.name)));
        }
        choices.extend(choices.is_empty().then(|| named(program.map_or(Model::Ra, default_model), false)));
        choices
    }

    /// Refuses another name for a model where the two differ.
    pub(super) fn admit(self, program: &Program) -> Result<(), Refusal> {
        if self.name == self.model.name() { Ok(()) } else { admit_alias(program, self.name, self.model) }
    }
}

pub(super) struct Session<'a> {
    pub(super) options: &'a Options,
    status: Status,
    /// Whether any question was put at all.
    answered: bool,
    /// The results that a picture or the report will need.
    kept: Vec<Shown>,
    /// The names given to `-D` that no file has had so far, and the constants that files have had.
    unused: Vec<&'a str>,
    constants: Vec<String>,
    /// Whether an empty line is due before the next result.
    spaced: bool,
    /// How long the last file took to read, until a model has been charged with that.
    reading_time: Duration,
}

impl<'a> Session<'a> {
    /// Runs a command over some files, and then writes its pictures and its report.
    pub(super) fn run(options: &'a Options, inputs: &[&Path], command: impl FnOnce(&mut Self)) -> Status {
        let unused = options.defines.iter().map(|(name, _)| name.as_str()).collect();
        let mut session = Self {
            options,
            status: Status::Holds,
            answered: false,
            kept: Vec::new(),
            unused,
            constants: Vec::new(),
            spaced: false,
            reading_time: Duration::ZERO,
        };
        let outputs: Vec<_> =
            [&options.svg, &options.dot, &options.report].into_iter().flatten().map(PathBuf::as_path).collect();
        match files::check_outputs(&outputs, inputs) {
            Ok(()) => {
                command(&mut session);
                session.finish();
            }
            Err(error) => session.fail(&error),
        }
        session.status
    }

    /// Runs a command on each file that can be read.
    pub(super) fn for_each(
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

    pub(super) fn settings(&self) -> Settings {
        Settings::default().engine(self.options.engine).jobs(self.options.jobs())
    }

    pub(super) fn reading(&self, unroll: Option<u32>) -> acquit_lang::Options {
        let options = self
            .options
            .defines
            .iter()
            .fold(acquit_lang::Options::default(), |options, (name, value)| options.define(name, *value));
        unroll.into_iter().fold(options, acquit_lang::Options::unroll)
    }

    /// Whether more work is wanted. If not, what is left undone is unknown.
    pub(super) fn goes_on(&mut self) -> bool {
        let goes_on = !is_interrupted() && terminal::is_open();
        self.note(if goes_on { Status::Holds } else { Status::Unknown });
        goes_on
    }

    /// Reads a program, or says why not.
    pub(super) fn load(&mut self, path: &Path, unroll: Option<u32>) -> Option<Arc<Program>> {
        let (name, own, reading) = (path.to_string_lossy(), path.to_owned(), self.reading(unroll));
        let job = move |_: &_| {
            files::read(&own).and_then(|source| {
                acquit_lang::parse(&source, &reading).map_err(|error| Diagnostic::of(&source, error))
            })
        };
        let start = Instant::now();
        let result = supervise(self.options, &name, Duration::ZERO, job);
        self.reading_time = start.elapsed();
        match result {
            Ok(Ok(program)) => {
                self.unused.retain(|name| !program.constants.iter().any(|constant| constant == name));
                self.constants.extend(program.constants.iter().take(100).cloned());
                return Some(Arc::new(program));
            }
            Ok(Err(error)) => {
                self.unused.clear();
                self.fail(&error);
            }
            Err(stop) => {
                self.unused.clear();
                for choice in Choice::all(self.options, None) {
                    self.give_up(
                        Shown { file: name.to_string(), model: choice.name, ..Shown::default() },
                        &stop.clone().into(),
                        self.options.engine,
                    );
                }
            }
        }
        None
    }

    /// Whether every `-D` has named a constant so far. If not, it says so.
    pub(super) fn knows_defines(&mut self) -> bool {
        let unused = std::mem::take(&mut self.unused);
        for name in &unused {
            let help = if self.constants.is_empty() {
                "there is no `const` to override".to_owned()
            } else {
                format!("there is {}", text::list(self.constants.clone()))
            };
            self.fail(&Diagnostic::new(format!("`-D {name}` names no constant")).help(help));
        }
        unused.is_empty()
    }

    /// Puts one question to one model, within the limits. `None` means that it was dealt with.
    pub(super) fn attempt<T: Send + 'static>(
        &mut self,
        program: &Arc<Program>,
        choice: Choice,
        job: impl FnOnce(&Program, &acquit_verify::Budget) -> Result<T, Refusal> + Send + 'static,
    ) -> Option<T> {
        if !self.goes_on() {
            return None;
        }
        let (own, what) = (Arc::clone(program), format!("{} under {}", program.source.name(), choice.name));
        let result: Result<_, Stop> =
            supervise(self.options, &what, std::mem::take(&mut self.reading_time), move |budget| {
                choice.admit(&own).and_then(|()| job(&own, budget))
            });
        match result {
            Ok(Ok(answer)) => return Some(answer),
            Ok(Err(refusal)) => self.refuse(&program.source, choice, refusal),
            Err(stop) => self.give_up(Shown::new(program, choice, Vec::new()), &stop.into(), self.options.engine),
        }
        None
    }

    pub(super) fn refuse(&mut self, source: &Source, choice: Choice, refusal: Refusal) {
        if choice.optional {
            terminal::eprint(&format!(
                "{}: {} is left out: {}\n",
                text::plain(source.name()),
                choice.name,
                text::plain(&refusal.message)
            ));
        } else {
            self.fail(&Diagnostic::of(source, refusal));
        }
    }

    pub(super) fn fail(&mut self, error: &Diagnostic) {
        terminal::eprint(&error.render());
        self.note(Status::BadInput);
    }

    pub(super) fn note(&mut self, status: Status) {
        self.status = self.status.max(status);
    }

    pub(super) fn give_up(&mut self, shown: Shown, doubt: &Doubt, engine: acquit_verify::Engine) {
        let shown = shown.unknown(doubt);
        self.emit(&shown, engine, |record| record.add_doubt(doubt));
        self.keep(shown);
    }

    /// Prints a result as text, or as JSON with whatever `complete` adds.
    pub(super) fn emit<'s>(
        &mut self,
        shown: &'s Shown,
        engine: acquit_verify::Engine,
        complete: impl FnOnce(&mut Record<'s>),
    ) {
        if self.options.json {
            let mut record = shown.record(engine);
            complete(&mut record);
            terminal::print_plain(record.line().as_bytes());
        } else {
            self.print(&shown.text());
        }
    }

    /// Prints a paragraph, with an empty line after any that has one in it.
    pub(super) fn print(&mut self, text: &str) {
        let gap = if std::mem::replace(&mut self.spaced, text.contains("\n\n")) { "\n" } else { "" };
        terminal::print(&format!("{gap}{text}"));
    }

    /// Counts a result towards the exit code, the pictures and the report.
    pub(super) fn keep(&mut self, shown: Shown) {
        self.answered = true;
        self.note(shown.status);
        if self.options.report.is_some() || self.kept.is_empty() && shown.witness.is_some() {
            self.kept.push(shown);
        }
    }

    fn finish(&mut self) {
        self.knows_defines();
        if !self.answered && self.status == Status::Holds {
            self.fail(&Diagnostic::new("none of the models can be asked this"));
        }
        let (options, kept) = (self.options, std::mem::take(&mut self.kept));
        let story = kept.iter().find_map(Shown::story);
        let outputs = [
            (&options.svg, story.filter(|_| options.svg.is_some()).map(picture::svg::render)),
            (&options.dot, story.filter(|_| options.dot.is_some()).map(picture::dot::render)),
            (&options.report, (options.report.is_some() && !kept.is_empty()).then(|| report::render(&kept))),
        ];
        for (path, text) in outputs.into_iter().filter_map(|(path, text)| Some((path.as_ref()?, text))) {
            match text.map(|text| files::write(path, text.as_bytes())) {
                Some(Err(error)) => self.fail(&error),
                Some(Ok(())) => {}
                None => terminal::eprint(&format!(
                    "there is no witness to show, so `{}` was not written\n",
                    text::plain(&path.to_string_lossy())
                )),
            }
        }
    }
}
