//! Why there is no verdict, or no question, and what could be done about it.

use std::fmt;

use acquit_lang::Span;
use acquit_lts::{Growing, Stop};

use crate::{Engine, Model};

/// Something to try. A caller that has words of its own for these, such as flags, can use those.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// Allow more time, or make the program smaller.
    MoreTime,
    /// Allow more memory, or make the program smaller.
    MoreMemory,
    /// Do not insist on one engine.
    AnyEngine,
    /// Ask under one of these models.
    Models(Vec<Model>),
    /// Make the program robust with fences, after which it is easier to prove.
    MakeRobust,
    /// Change the program, as this says.
    Edit(String),
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MoreTime => f.write_str("allow more time, or make the program smaller"),
            Self::MoreMemory => f.write_str("allow more memory, or make the program smaller"),
            Self::AnyEngine => f.write_str("let the engine be chosen"),
            Self::Models(models) => {
                write!(f, "use {}", models.iter().map(|model| model.name()).collect::<Vec<_>>().join(" or "))
            }
            Self::MakeRobust => f.write_str("fences that make the program robust also make it easier to prove"),
            Self::Edit(edit) => f.write_str(edit),
        }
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
    /// What to do instead, in words.
    pub help: Option<String>,
    /// The same as a value, if it is one of those that have one.
    pub suggestion: Option<Advice>,
}

impl Refusal {
    pub(crate) fn new(message: impl Into<String>, advice: Advice) -> Self {
        Self { message: message.into(), span: None, help: Some(advice.to_string()), suggestion: Some(advice) }
    }

    pub(crate) fn at(self, span: Span) -> Self {
        Self { span: Some(span), ..self }
    }

    pub(crate) fn of_engine(engine: Engine, model: Model) -> Self {
        Self::new(format!("the {engine} engine cannot answer this under {model}"), Advice::AnyEngine)
    }
}

impl From<acquit_lang::Error> for Refusal {
    fn from(error: acquit_lang::Error) -> Self {
        Self { message: error.message, span: Some(error.span), help: error.help, suggestion: None }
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
    /// What could be tried, in words.
    pub advice: Vec<String>,
    /// The same as values.
    pub suggestions: Vec<Advice>,
}

impl Doubt {
    /// The reason, as a clause.
    pub fn reason(&self) -> String {
        match &self.stop {
            None | Some(Stop::Effort | Stop::Inexact) => "no method found a proof or a counterexample".to_owned(),
            Some(stop) => stop.to_string(),
        }
    }

    pub(crate) fn advise(&mut self, advice: Advice) {
        self.advice.push(advice.to_string());
        self.suggestions.push(advice);
    }
}

impl From<Stop> for Doubt {
    fn from(stop: Stop) -> Self {
        let mut doubt = Self::default();
        match &stop {
            Stop::Timeout => doubt.advise(Advice::MoreTime),
            Stop::Memory => doubt.advise(Advice::MoreMemory),
            // To make a variable wrap round would bring in bugs that the program does not have.
            Stop::Growth(growth) => doubt.advise(Advice::Edit(match &growth.what {
                Growing::Variable(name) => format!("give the loop in which `{name}` grows a fixed number of rounds"),
                Growing::Choice => "choose from a smaller range".to_owned(),
                _ => "give the loop a fixed number of rounds".to_owned(),
            })),
            _ => {}
        }
        Self { stop: Some(stop), ..doubt }
    }
}
