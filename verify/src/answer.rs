//! What every question takes and gives.

use std::fmt;

use acquit_lang::Span;
use acquit_lts::{Growing, Stop};

use crate::Witness;

/// A way of answering.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever of the others answers first.
    #[default]
    Auto,
    /// Backward search over lossy machines.
    Backward,
    /// The pair invariant for sra.
    Invariant,
    /// Forward search of the machines.
    Operational,
    /// The search of execution graphs.
    Declarative,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] = &[Self::Auto, Self::Backward, Self::Invariant, Self::Operational, Self::Declarative];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Backward => "backward",
            Self::Invariant => "invariant",
            Self::Operational => "operational",
            Self::Declarative => "declarative",
        }
    }

    pub(crate) fn admits(self, other: Self) -> bool {
        self == Self::Auto || self == other
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How to go about a question. The default is any engine, on one core.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub(crate) engine: Engine,
    jobs: usize,
    pub(crate) explain: bool,
    /// If set, each attempt gets this many times the steps of its first try, and no more.
    pub(crate) effort: Option<u64>,
    /// Whether to skip the search for what no run reaches.
    pub(crate) verdict_only: bool,
}

impl Settings {
    /// Uses this engine alone.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Uses up to this many cores.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Prefers a proof whose lemmas can be put in words, and gives them.
    #[must_use]
    pub fn explain(self, explain: bool) -> Self {
        Self { explain, ..self }
    }

    pub(crate) fn cores(self) -> usize {
        self.jobs.max(1)
    }

    /// The settings for a question that is asked on the way to another.
    pub(crate) fn inner(self, effort: Option<u64>) -> Self {
        Self { effort, explain: false, verdict_only: true, ..self }
    }
}

/// Why a question cannot be put to this program, model or engine.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Refusal {
    /// What is in the way.
    pub message: String,
    /// The text that it concerns.
    pub span: Option<Span>,
    /// What to do instead.
    pub help: Option<String>,
}

impl Refusal {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: Some(help.into()) }
    }

    pub(crate) fn at(self, span: Span) -> Self {
        Self { span: Some(span), ..self }
    }

    pub(crate) fn of_engine(engine: Engine, model: crate::Model) -> Self {
        Self::new(format!("the {engine} engine cannot answer this under {model}"), "leave out `--engine`")
    }
}

impl From<acquit_lang::Error> for Refusal {
    fn from(error: acquit_lang::Error) -> Self {
        Self { message: error.message, span: Some(error.span), help: error.help }
    }
}

/// Why a property holds of runs of every length.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// The argument, a sentence for each step.
    pub steps: Vec<String>,
    /// The lemmas in words, if they were asked for and the engine has any.
    pub lemmas: Vec<String>,
}

impl Proof {
    pub(crate) fn new(step: impl Into<String>) -> Self {
        Self { steps: vec![step.into()], lemmas: Vec::new() }
    }

    pub(crate) fn then(mut self, step: impl Into<String>) -> Self {
        self.steps.push(step.into());
        self
    }
}

/// Why there is no verdict.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Doubt {
    /// The limit that ended the search. `None` means that every method ran out of ideas.
    pub stop: Option<Stop>,
    /// What was shown nonetheless.
    pub established: Vec<String>,
    /// What could be tried.
    pub advice: Vec<String>,
}

impl Doubt {
    /// The reason, as a clause.
    pub fn reason(&self) -> String {
        match &self.stop {
            None | Some(Stop::Effort) => "no method found a proof or a counterexample".to_owned(),
            Some(stop) => stop.to_string(),
        }
    }
}

impl From<Stop> for Doubt {
    fn from(stop: Stop) -> Self {
        let advice = match &stop {
            Stop::Timeout => Some("raise `--timeout`, or make the program smaller with `-D`".to_owned()),
            Stop::Memory => Some("raise `--max-memory`, or make the program smaller with `-D`".to_owned()),
            Stop::Growth(growth) => Some(match &growth.what {
                Growing::Variable(name) => format!(
                    "keep `{name}` finite: declare a shared location with `mod`, as in `shared x = 0 mod 4;`, or use \
                     `%` or `assume`"
                ),
                Growing::Choice => "choose from a smaller range".to_owned(),
                _ => "give the loop a fixed number of rounds".to_owned(),
            }),
            _ => None,
        };
        Self { stop: Some(stop), established: Vec::new(), advice: advice.into_iter().collect() }
    }
}

/// Whether a property holds.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// It is proved.
    Holds(Proof),
    /// This run breaks it.
    Fails(Box<Witness>),
    /// Neither could be shown.
    Unknown(Doubt),
}

/// A verdict, and how it was reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The verdict.
    pub verdict: Verdict,
    /// The engine that gave it, or that was asked for if there is none.
    pub engine: Engine,
    /// What a user should know besides.
    pub warnings: Vec<String>,
}

impl Answer {
    pub(crate) fn new(verdict: Verdict, engine: Engine) -> Self {
        Self { verdict, engine, warnings: Vec::new() }
    }

    pub(crate) fn warning(mut self, warnings: Vec<String>) -> Self {
        self.warnings.splice(..0, warnings);
        self
    }

    pub(crate) fn holds(&self) -> bool {
        matches!(self.verdict, Verdict::Holds(_))
    }
}

/// Such as "1 state" or "12,345 states".
pub(crate) fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let digits = number.try_into().unwrap_or(u64::MAX).to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", groups.join(","), if digits == "1" { "" } else { "s" })
}
