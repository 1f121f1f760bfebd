//! What a search for weaker orders gives.

use acquit_lang::{Order, Program, Source, Span};

use super::OrderUse;
use crate::{Doubt, Engine, Proof, Trial, Witness};

/// The liveness that every weakening had to keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kept {
    /// The result is proved to [terminate](crate::terminates).
    Termination,
    /// It is proved to [progress](crate::progresses).
    Progress,
    /// Neither was proved of the program. A bounded search finds no run of the result in which all
    /// threads wait for ever.
    NoHangFound,
    /// The program can hang whatever its orders are.
    Nothing,
}

/// An order that is changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reordering {
    /// The access or fence, in the original text.
    pub span: Span,
    /// What the order is for.
    pub of: OrderUse,
    /// What it was.
    pub from: Order,
    /// What it is now.
    pub to: Order,
}

/// Why an order is not made one step weaker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Evidence {
    /// The program with that step, and a run that breaks it. Both quote the original text.
    Breaks(Box<Program>, Box<Witness>),
    /// The step could be neither proved nor refuted.
    Open(Doubt),
}

/// One step down from the result that is not taken.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Need {
    /// The order of the result, and the weaker one.
    pub step: Reordering,
    /// What stands against it.
    pub evidence: Evidence,
}

/// An order that cannot be changed in the text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Fixed {
    /// The access or fence.
    pub span: Span,
    /// What the order is for.
    pub of: OrderUse,
    /// The order.
    pub order: Order,
    /// Why not, as a clause.
    pub reason: &'static str,
}

/// A text with other orders, which has been read anew and proved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuned {
    /// The changes, in the order of the text.
    pub changes: Vec<Reordering>,
    /// The text with them.
    pub source: Source,
    /// Why that text is safe. Its assumptions include those of its liveness.
    pub proof: Proof,
    /// The liveness that it has besides.
    pub kept: Kept,
    /// Each single further weakening.
    pub needs: Vec<Need>,
    /// The orders above `relaxed` that were out of reach.
    pub fixed: Vec<Fixed>,
}

impl Tuned {
    /// Whether every single further weakening has a witness.
    pub fn is_minimal(&self) -> bool {
        self.needs.iter().all(|need| matches!(need.evidence, Evidence::Breaks(..)))
    }
}

/// What can be done about a program's orders.
#[derive(Clone, Debug)]
pub enum Tuning {
    /// These orders are right.
    Done(Box<Tuned>),
    /// This run breaks the program with every order that can be changed made `seq_cst`.
    Hopeless(Box<Witness>),
    /// It is not known.
    Unknown(Doubt),
}

/// A tuning, and how it was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Weakening {
    /// The tuning.
    pub tuning: Tuning,
    /// The program of the original text that its spans, or its hopeless run, belong to.
    pub program: Program,
    /// The engine that had the last word on safety.
    pub engine: Engine,
    /// What a user should know besides.
    pub warnings: Vec<String>,
    /// The methods that ran for the last word, and what each found.
    pub trials: Vec<Trial>,
}
