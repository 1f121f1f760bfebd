//! What every question with a verdict gives.

use crate::portfolio::Conclusion;
use crate::{Doubt, Engine, Proof, Trial, Witness};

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
    /// The methods that ran, and what each found.
    pub trials: Vec<Trial>,
}

impl Verdict {
    /// The verdict that a checked run gives.
    pub(crate) fn fails(witness: Witness) -> Self {
        Self::Fails(Box::new(witness.folded()))
    }
}

impl Answer {
    pub(crate) fn new(verdict: Verdict, engine: Engine) -> Self {
        Self { verdict, engine, warnings: Vec::new(), trials: Vec::new() }
    }

    pub(crate) fn warning(mut self, warnings: Vec<String>) -> Self {
        self.warnings.splice(..0, warnings);
        self
    }

    pub(crate) fn holds(&self) -> bool {
        matches!(self.verdict, Verdict::Holds(_))
    }
}

impl From<Conclusion<Verdict>> for Answer {
    fn from(Conclusion { answer, engine, trials }: Conclusion<Verdict>) -> Self {
        Self { trials, ..Self::new(answer.unwrap_or_else(Verdict::Unknown), engine) }
    }
}
