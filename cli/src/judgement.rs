//! The one form that every result takes, before any of it is put into words.

use std::sync::Arc;

use acquit_lang::{Language, Order, Program, Source, Value};
use acquit_verify::{Answer, Change, Doubt, Engine, Listing, Model, Proof, Stop, Trial, Tuned, Verdict, Witness};

use crate::herd::Summary;
use crate::status::Status;
use crate::story::Story;
use crate::text::list;

/// What a verdict is about.
#[derive(Clone)]
pub(crate) enum Property {
    Safe,
    Terminates,
    Progresses,
    Robust(Model),
    RobustWithoutSpins(Model),
    /// With the name of the old program.
    Refines(String),
}

impl Property {
    /// What it is called when it holds, and when it fails.
    fn verdicts(&self) -> [&'static str; 2] {
        match self {
            Self::Safe => ["safe", "unsafe"],
            Self::Terminates => ["terminates", "diverges"],
            Self::Progresses => ["progresses", "starves"],
            Self::Robust(_) | Self::RobustWithoutSpins(_) => ["robust", "not-robust"],
            Self::Refines(_) => ["refines", "differs"],
        }
    }

    /// What it says of a program.
    pub(crate) fn claim(&self, program: &Program) -> String {
        match self {
            Self::Safe => safety_claim(program),
            Self::Terminates => "every run that is fair to threads and to memory ends".to_owned(),
            Self::Progresses => {
                "in every fair run each thread finishes, keeps entering its critical block, or leaves every spin loop"
                    .to_owned()
            }
            Self::Robust(against) => format!("{against} allows every execution graph too"),
            Self::RobustWithoutSpins(against) => {
                format!("{against} allows every execution graph too that has no failed round of a spin loop")
            }
            Self::Refines(old) => format!("every final state is one of {old}"),
        }
    }
}

/// What `safe` says of a program.
fn safety_claim(program: &Program) -> String {
    let has = |wanted: fn(&acquit_lang::Instruction) -> bool| program.instructions().any(|(_, at)| wanted(at));
    let ending = if program.litmus.is_some() {
        "no final state goes against the test's condition"
    } else {
        "no final state is forbidden"
    };
    // Lowering settles many checks, which leave no instruction behind.
    let language = program.native.as_ref().map(|native| native.language);
    let calm = if language == Some(Language::Rust) { "nothing panics" } else { "no assertion fails" };
    let is_compiled = language.is_some();
    let claims = [
        (has(|at| at.critical), "no two threads are in critical blocks at once"),
        (is_compiled || has(|at| matches!(at.op, acquit_lang::Op::Assert(_))), calm),
        (is_compiled, "every access is valid"),
        (!program.forbidden.is_empty(), ending),
        (is_compiled || has(|at| matches!(at.op.access(), Some((_, Order::NonAtomic)))), "there is no data race"),
    ];
    let claims: Vec<_> =
        claims.into_iter().filter(|&(applies, _)| applies).map(|(_, claim)| claim.to_owned()).collect();
    format!(
        "in runs of any length, {}",
        if claims.is_empty() { "no index or division goes wrong".to_owned() } else { list(claims) }
    )
}

/// What is done to a program's fences.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Edit {
    Add,
    Remove,
    /// They get other orders, and so do its accesses.
    Reorder,
}

impl Edit {
    /// What it changes, as a heading and a field.
    pub(crate) fn subject(self) -> &'static str {
        if self == Self::Reorder { "orders" } else { "fences" }
    }
}

/// Changes with which a program has a property.
pub(crate) struct Mended {
    pub(crate) edit: Edit,
    pub(crate) changes: Vec<Change>,
    /// The text with them.
    pub(crate) source: Source,
    pub(crate) proof: Proof,
    pub(crate) minimal: bool,
}

/// The changes from one text to another, as a unified diff of each file.
fn diff(old: &Source, new: &Source) -> String {
    let of_file = |((_, old), (_, new)): ((u32, &Source), (u32, &Source))| {
        let name = crate::text::plain(old.name());
        similar::TextDiff::from_lines(old.text(), new.text()).unified_diff().header(&name, &name).to_string()
    };
    old.files().zip(new.files()).map(of_file).collect()
}

/// What was found.
pub(crate) enum Finding {
    Proved(Property, Proof),
    Refuted(Property, Box<Witness>),
    Unknown(Doubt),
    /// Every final state, with herd7's account if it was asked for, and why some are missing.
    Listed {
        listing: Listing,
        summary: Option<Summary>,
        explanations: Vec<Judgement>,
    },
    /// Why a model does not allow a final state, or what the program's condition asks about.
    Forbidden {
        state: Option<Vec<Value>>,
        cycle: Result<Option<Box<Witness>>, Stop>,
    },
    Mended(Property, Mended),
    /// Other memory orders, and whether to show the run that keeps each from being weaker.
    Tuned {
        tuned: Box<Tuned>,
        explain: bool,
    },
    /// A run that stands in the way, whatever is done about fences.
    Hopeless(Property, Edit, Box<Witness>),
}

/// What a question came to, before it is tied to a file and a model.
pub(crate) struct Reply {
    pub(crate) finding: Finding,
    pub(crate) engine: Engine,
    pub(crate) warnings: Vec<String>,
    pub(crate) trials: Vec<Trial>,
    /// The program that the finding is about, if that is not the one that was asked about.
    pub(crate) program: Option<Program>,
}

impl Reply {
    pub(crate) fn new(finding: Finding, engine: Engine) -> Self {
        Self { finding, engine, warnings: Vec::new(), trials: Vec::new(), program: None }
    }

    pub(crate) fn of(property: &Property, Answer { verdict, engine, warnings, trials, .. }: Answer) -> Self {
        let finding = match verdict {
            Verdict::Holds(proof) => Finding::Proved(property.clone(), proof),
            Verdict::Fails(witness) => Finding::Refuted(property.clone(), witness),
            Verdict::Unknown(doubt) => Finding::Unknown(doubt),
        };
        Self { warnings, trials, ..Self::new(finding, engine) }
    }
}

/// The result for one file and model.
pub(crate) struct Judgement {
    pub(crate) file: String,
    pub(crate) model: &'static str,
    pub(crate) engine: Engine,
    pub(crate) warnings: Vec<String>,
    pub(crate) trials: Vec<Trial>,
    /// `None` if a limit was reached while it was being read.
    pub(crate) program: Option<Arc<Program>>,
    pub(crate) finding: Finding,
}

impl Judgement {
    pub(crate) fn new(file: &str, model: &'static str, program: Option<Arc<Program>>, reply: Reply) -> Self {
        let Reply { finding, engine, warnings, trials, program: own } = reply;
        Self { file: file.to_owned(), model, engine, warnings, trials, program: own.map(Arc::new).or(program), finding }
    }

    pub(crate) fn status(&self) -> Status {
        match self.finding {
            Finding::Proved(..) | Finding::Listed { .. } | Finding::Forbidden { .. } | Finding::Mended(..) => {
                Status::Holds
            }
            Finding::Tuned { .. } => Status::Holds,
            Finding::Refuted(..) | Finding::Hopeless(..) => Status::Fails,
            Finding::Unknown(_) => Status::Unknown,
        }
    }

    /// Its verdict, unless it is a listing.
    pub(crate) fn verdict(&self) -> Option<&'static str> {
        match &self.finding {
            Finding::Proved(property, _) | Finding::Mended(property, _) => Some(property.verdicts()[0]),
            Finding::Refuted(property, _) | Finding::Hopeless(property, ..) => Some(property.verdicts()[1]),
            Finding::Tuned { .. } => Some("safe"),
            Finding::Unknown(_) => Some("unknown"),
            Finding::Forbidden { .. } => Some("forbidden"),
            Finding::Listed { .. } => None,
        }
    }

    /// Its proof, and what that is a proof of.
    pub(crate) fn proof(&self) -> Option<(String, &Proof)> {
        match &self.finding {
            Finding::Proved(property, proof) | Finding::Mended(property, Mended { proof, .. }) => {
                Some((property.claim(self.program.as_ref()?), proof))
            }
            Finding::Tuned { tuned, .. } => Some((Property::Safe.claim(self.program.as_ref()?), &tuned.proof)),
            _ => None,
        }
    }

    /// Its changes to the program's text.
    pub(crate) fn diff(&self) -> Option<String> {
        let new = match &self.finding {
            Finding::Mended(_, mended) => &mended.source,
            Finding::Tuned { tuned, .. } => &tuned.source,
            _ => return None,
        };
        Some(diff(&self.program.as_ref()?.source, new))
    }

    /// What its proof takes for granted, each as a sentence.
    pub(crate) fn assumptions(&self, proof: &Proof) -> Vec<String> {
        let native = self
            .program
            .iter()
            .flat_map(|program| &program.native)
            .flat_map(|native| native.assumptions.iter().cloned());
        proof.assumptions.iter().map(ToString::to_string).chain(native).collect()
    }

    /// Its witness.
    pub(crate) fn story(&self) -> Option<Story<'_>> {
        match &self.finding {
            Finding::Refuted(_, witness)
            | Finding::Hopeless(.., witness)
            | Finding::Forbidden { cycle: Ok(Some(witness)), .. } => {
                Some(Story { program: self.program.as_deref()?, witness })
            }
            _ => None,
        }
    }

    /// Itself, and then the results that explain it.
    pub(crate) fn with_explanations(&self) -> impl Iterator<Item = &Self> {
        let explanations =
            if let Finding::Listed { explanations, .. } = &self.finding { &explanations[..] } else { &[] };
        std::iter::once(self).chain(explanations)
    }
}
