//! Renders results as they come, keeps the exit code, and writes the pictures and the report.

use crate::args::{ModelChoice, Options};
use crate::diagnostic::Diagnostic;
use crate::json::Record;
use crate::judgement::Judgement;
use crate::rust::Case;
use crate::status::Status;
use crate::tally::Tally;
use crate::text::{self, result};
use crate::{files, picture, report, sarif, terminal};

pub(crate) struct Output<'a> {
    options: &'a Options,
    status: Status,
    /// Whether any question was answered at all.
    answered: bool,
    /// The results that a picture or the report will need.
    kept: Vec<Judgement>,
    /// The SARIF log so far, if one is wanted.
    log: Option<sarif::Log>,
    /// Whether an empty line is due before the next result.
    spaced: bool,
    /// What is wrong with the command line, though not so wrong that it cannot be run.
    warnings: Vec<String>,
    /// The Rust tests that are being checked, if any are.
    tally: Option<Tally>,
}

impl<'a> Output<'a> {
    pub(crate) fn new(options: &'a Options) -> Self {
        let unread = options.models.iter().filter_map(|choice| match choice {
            ModelChoice::Cat(model) => Some(format!(
                "the .cat file is not read: its name alone selects the built-in {model}, so no change to it has any effect"
            )),
            _ => None,
        });
        let warnings: Vec<_> = unread.collect();
        for warning in &warnings {
            terminal::eprint(&format!("warning: {warning}\n"));
        }
        let log = options.sarif.as_ref().map(|_| sarif::Log::default());
        Self {
            options,
            status: Status::Holds,
            answered: false,
            kept: Vec::new(),
            log,
            spaced: false,
            warnings,
            tally: None,
        }
    }

    pub(crate) fn note(&mut self, status: Status) {
        self.status = self.status.max(status);
    }

    pub(crate) fn fail(&mut self, error: &Diagnostic) {
        match &mut self.tally {
            Some(tally) if !self.options.json => terminal::print(&tally.refuse(error.render())),
            _ => terminal::eprint(&error.render()),
        }
        self.log.iter_mut().for_each(|log| log.add_error(&error.render()));
        self.note(Status::BadInput);
    }

    /// Until [`Self::end_tests`], each result is that of a test.
    pub(crate) fn begin_tests(&mut self, filtered_out: usize) {
        let names_models = self.options.models.len() > 1 || self.options.models.contains(&ModelChoice::All);
        self.tally = Some(Tally::new(filtered_out, names_models, self.options.verbose));
    }

    pub(crate) fn begin_test(&mut self, case: &Case) {
        if let Some(text) = self.tally.as_mut().map(|tally| tally.begin(case)).filter(|_| !self.options.json) {
            terminal::print(&text);
        }
    }

    pub(crate) fn end_tests(&mut self, unchecked: usize) {
        if let Some(tally) = self.tally.take().filter(|_| !self.options.json) {
            terminal::print(&tally.finish(unchecked));
        }
    }

    /// Prints a result as text or as JSON, and keeps it.
    pub(crate) fn show(&mut self, mut judgement: Judgement) {
        if self.options.json {
            terminal::print_plain(self.json(&mut judgement).as_bytes());
        } else if let Some(tally) = &mut self.tally {
            terminal::print(&tally.add(&judgement));
        } else {
            self.print(&result::render(&judgement));
        }
        self.keep(judgement);
    }

    /// A result as a line of JSON, which also has the warnings that standard error was given.
    pub(crate) fn json(&self, judgement: &mut Judgement) -> String {
        judgement.warnings.extend_from_slice(&self.warnings);
        let mut record = Record::of(judgement, self.options.verbose);
        record.add(self.tally.as_ref().map(|tally| tally.fields(judgement)).unwrap_or_default());
        record.line()
    }

    /// Prints a paragraph, with an empty line after any that has one in it.
    pub(crate) fn print(&mut self, text: &str) {
        let gap = if std::mem::replace(&mut self.spaced, text.contains("\n\n")) { "\n" } else { "" };
        terminal::print(&format!("{gap}{text}"));
    }

    /// Counts a result that has been printed towards the exit code, the pictures and the report.
    pub(crate) fn keep(&mut self, judgement: Judgement) {
        if self.options.verbose && !self.options.json {
            terminal::eprint(&result::trials(&judgement));
        }
        if let Some(log) = &mut self.log {
            match self.tally.as_ref().and_then(|tally| Some((tally.source()?, tally.judge(&judgement)))) {
                Some((_, (Status::Holds, Some(_)))) => {}
                Some((source, (_, surprise))) => log.add(&judgement, Some(sarif::Test { source, surprise })),
                None => log.add(&judgement, None),
            }
        }
        self.answered = true;
        self.note(self.tally.as_ref().map_or(judgement.status(), |tally| tally.judge(&judgement).0));
        let has_witness = judgement.with_explanations().any(|judgement| judgement.story().is_some());
        if self.options.report.is_some() || self.kept.is_empty() && has_witness {
            self.kept.push(judgement);
        }
    }

    /// Writes the pictures and the report, and says how the command went.
    pub(crate) fn finish(mut self) -> Status {
        if !self.answered && self.status == Status::Holds {
            self.fail(&Diagnostic::new("none of the models can be asked this"));
        }
        let (options, kept) = (self.options, std::mem::take(&mut self.kept));
        let results: Vec<_> = kept.iter().flat_map(Judgement::with_explanations).collect();
        let story = results.iter().find_map(|judgement| judgement.story());
        let outputs = [
            (&options.svg, story.filter(|_| options.svg.is_some()).map(picture::svg::render)),
            (&options.dot, story.filter(|_| options.dot.is_some()).map(picture::dot::render)),
            (&options.report, (options.report.is_some() && !results.is_empty()).then(|| report::render(&results))),
            (&options.sarif, self.log.take().map(sarif::Log::render)),
        ];
        for (path, text) in outputs {
            let Some(path) = path else { continue };
            match text.map(|text| files::write(path, text.as_bytes())) {
                Some(Err(error)) => self.fail(&error),
                Some(Ok(())) => {}
                None => terminal::eprint(&format!(
                    "there is no witness to show, so `{}` was not written\n",
                    text::plain(&path.to_string_lossy())
                )),
            }
        }
        self.status
    }
}
