//! What a search for fences is for, and what it gives.

use acquit_lang::{Program, Source, Span};

use crate::{Answer, Doubt, Engine, Proof, Trial, Verdict, Witness};

/// What fences are to achieve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenceGoal {
    /// That the program is safe.
    Safe,
    /// That it is robust against sc.
    Robust,
    /// That every fair run [ends](crate::terminates).
    Terminates,
    /// That it [progresses](crate::progresses).
    Progresses,
}

/// A fence that is added or removed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The first thread that passes it.
    pub thread: String,
    /// In the original text, the fence itself or else what the new one goes before.
    pub span: Span,
}

/// What can be done about a program.
#[derive(Clone, Debug)]
pub enum Repair {
    /// With these changes it reaches the goal.
    #[non_exhaustive]
    Done {
        /// The changes, in the order of the text.
        changes: Vec<Change>,
        /// The text with them, or the text as it was if only the places were asked for.
        source: Source,
        /// Why that text reaches the goal.
        proof: Proof,
        /// Whether it is proved that no fewer fences would do.
        minimal: bool,
    },
    /// This run stands in the way, whatever is done about fences.
    Hopeless(Box<Witness>),
    /// It is not known.
    Unknown(Doubt),
}

/// A repair, and how it was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mending {
    /// The repair.
    pub repair: Repair,
    /// The program that a [`Repair::Hopeless`] run belongs to.
    pub program: Program,
    /// The engine that had the last word.
    pub engine: Engine,
    /// What a user should know besides.
    pub warnings: Vec<String>,
    /// The methods that ran for the last word, and what each found.
    pub trials: Vec<Trial>,
}

impl Mending {
    /// The end of a search at an answer that is no proof.
    pub(super) fn failed(program: Program, answer: Answer) -> Self {
        let repair = match answer.verdict {
            Verdict::Fails(witness) => Repair::Hopeless(witness),
            Verdict::Unknown(doubt) => Repair::Unknown(doubt),
            Verdict::Holds(_) => Repair::Unknown(Doubt::default()),
        };
        Self { repair, program, engine: answer.engine, warnings: Vec::new(), trials: answer.trials }
    }
}
