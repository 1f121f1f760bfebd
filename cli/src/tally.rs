//! The results of Rust tests, laid out as `cargo test` does: a line for each, the details, and a summary.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use acquit_verify::{Fault, Problem};
use anstyle::Style;
use serde_json::json;

use crate::judgement::{Finding, Judgement, Property};
use crate::rust::Case;
use crate::status::Status;
use crate::text::{DIM, GREEN, RED, YELLOW, paint, plain, result};

/// How a test went under one model.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Passed,
    Failed,
    Unknown,
    Refused,
    Ignored,
}

impl Outcome {
    /// Its word in a test's line, its word in the summary and in JSON, and its colour.
    fn words(self) -> (&'static str, &'static str, Style) {
        match self {
            Self::Passed => ("ok", "passed", GREEN),
            Self::Failed => ("FAILED", "failed", RED),
            Self::Unknown => ("unknown", "unknown", YELLOW),
            Self::Refused => ("REFUSED", "refused", RED),
            Self::Ignored => ("ignored", "ignored", YELLOW),
        }
    }
}

/// The tests of one package or workspace. Its methods give the text that is to be printed.
pub(crate) struct Tally {
    start: Instant,
    filtered_out: usize,
    /// Whether a line has to say which model it is about.
    names_models: bool,
    /// Whether a plain pass has details too.
    verbose: bool,
    current: Option<Case>,
    outcomes: Vec<Outcome>,
    details: Vec<String>,
}

impl Tally {
    pub(crate) fn new(filtered_out: usize, names_models: bool, verbose: bool) -> Self {
        let (outcomes, details) = (Vec::new(), Vec::new());
        Self { start: Instant::now(), filtered_out, names_models, verbose, current: None, outcomes, details }
    }

    /// Goes on to a test. The first of each executable has a heading.
    pub(crate) fn begin(&mut self, case: &Case) -> String {
        let mut text = String::new();
        if self.current.as_ref().is_none_or(|last| !Arc::ptr_eq(&last.suite, &case.suite)) {
            let source = case.suite.source.to_string_lossy();
            _ = writeln!(text, "\nchecking {}", plain(&source));
        }
        self.current = Some(case.clone());
        if case.ignored {
            text += &self.line(Outcome::Ignored, None, "");
        }
        text
    }

    /// Counts the current test as one that cannot be checked.
    pub(crate) fn refuse(&mut self, why: String) -> String {
        self.details.push(why);
        self.line(Outcome::Refused, None, "")
    }

    /// Counts a result for the current test.
    pub(crate) fn add(&mut self, judgement: &Judgement) -> String {
        let (status, surprise) = self.judge(judgement);
        let outcome = outcome_of(status);
        let assumes = judgement.proof().is_some_and(|(_, proof)| !judgement.assumptions(proof).is_empty());
        let is_plain = matches!(judgement.finding, Finding::Proved(..) | Finding::Refuted(..))
            && judgement.proof().is_none_or(|(_, proof)| proof.lemmas.is_empty())
            && judgement.warnings.is_empty();
        if outcome != Outcome::Passed || assumes || !is_plain || self.verbose {
            let note = surprise.map(|note| format!("{}: {note}\n", plain(&judgement.file))).unwrap_or_default();
            self.details.push(note + &result::render(judgement));
        }
        let remark = match judgement.story() {
            _ if outcome != Outcome::Passed => String::new(),
            // Nothing compares the panic with an `expected` text, so the reader is told which it is.
            Some(story) => format!(": {}", plain(&story.summary())),
            None if assumes => ", on the assumptions below".to_owned(),
            None => String::new(),
        };
        self.line(outcome, self.names_models.then_some(judgement.model), &remark)
    }

    /// What a result means for the exit code, and why, if its verdict would suggest otherwise.
    pub(crate) fn judge(&self, judgement: &Judgement) -> (Status, Option<&'static str>) {
        if !self.should_panic() {
            return (judgement.status(), None);
        }
        match &judgement.finding {
            Finding::Proved(Property::Safe, _) => (Status::Fails, Some("it should panic, but no run does")),
            Finding::Refuted(Property::Safe, witness) => match witness.problem {
                Problem::Fault(_, Fault::Assertion, _)
                    if judgement.story().is_some_and(|story| story.kind() == "assertion") =>
                {
                    (Status::Holds, Some("it should panic, and this run does"))
                }
                _ => (Status::Fails, Some("it should panic, but something else goes wrong")),
            },
            _ => (judgement.status(), None),
        }
    }

    /// The root file of the current test's crate.
    pub(crate) fn source(&self) -> Option<PathBuf> {
        self.current.as_ref().map(|case| case.suite.root_file())
    }

    /// What the JSON of a result says of the current test.
    pub(crate) fn fields(&self, judgement: &Judgement) -> serde_json::Value {
        let Some(Case { suite, name, .. }) = &self.current else { return json!({}) };
        json!({ "test": {
            "name": name,
            "package": suite.package,
            "source": suite.source.to_string_lossy(),
            "should_panic": self.should_panic(),
            "outcome": outcome_of(self.judge(judgement).0).words().1,
        } })
    }

    /// The details, and then the summary. `unchecked` tests were never reached.
    pub(crate) fn finish(self, unchecked: usize) -> String {
        let mut text = String::new();
        for detail in &self.details {
            _ = write!(text, "\n{detail}");
        }
        let count = |outcome| self.outcomes.iter().filter(|&&other| other == outcome).count();
        let worst = [Outcome::Refused, Outcome::Failed, Outcome::Unknown].into_iter().find(|&bad| count(bad) > 0);
        let (word, _, colour) = worst.unwrap_or(if unchecked > 0 { Outcome::Unknown } else { Outcome::Passed }).words();
        _ = write!(text, "\ntest result: {}.", paint(colour, word));
        for outcome in [Outcome::Passed, Outcome::Failed, Outcome::Unknown, Outcome::Refused, Outcome::Ignored] {
            _ = write!(text, " {} {};", count(outcome), outcome.words().1);
        }
        if unchecked > 0 {
            _ = write!(text, " {unchecked} not reached;");
        }
        _ = writeln!(
            text,
            " {} filtered out; finished in {:.2}s",
            self.filtered_out,
            self.start.elapsed().as_secs_f64()
        );
        text
    }

    fn should_panic(&self) -> bool {
        self.current.as_ref().is_some_and(|case| case.entry.should_panic)
    }

    fn line(&mut self, outcome: Outcome, model: Option<&str>, remark: &str) -> String {
        self.outcomes.push(outcome);
        let name = plain(self.current.as_ref().map_or("", |case| &case.name));
        let expectation = if self.should_panic() { " - should panic" } else { "" };
        let model = model.map(|model| format!(" under {model}")).unwrap_or_default();
        let (word, _, colour) = outcome.words();
        format!("test {name}{expectation}{model} ... {}{}\n", paint(colour, word), paint(DIM, remark))
    }
}

fn outcome_of(status: Status) -> Outcome {
    match status {
        Status::Holds => Outcome::Passed,
        Status::Fails => Outcome::Failed,
        Status::Unknown => Outcome::Unknown,
        Status::BadInput => Outcome::Refused,
    }
}
