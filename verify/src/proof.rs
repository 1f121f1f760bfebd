//! Proofs as values, and the words for them.

use std::fmt;

use acquit_lts::{Complete, Starvation};

use crate::words::{count, names};
use crate::{Discipline, Model};

/// Why a property holds of runs of every length.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// The argument.
    pub reasons: Vec<Reason>,
    /// What it takes for granted. The property holds of the runs that these hold of.
    pub assumptions: Vec<Assumption>,
    /// The argument in words, a sentence for each reason.
    pub steps: Vec<String>,
    /// The lemmas in words, if they were asked for and the engine has any.
    pub lemmas: Vec<String>,
}

impl Proof {
    /// The only way to start a proof, and so to a verdict that holds. It takes the evidence that no
    /// run was cut short.
    pub(crate) fn new(_: Complete, reason: Reason) -> Self {
        Self { reasons: Vec::new(), assumptions: Vec::new(), steps: Vec::new(), lemmas: Vec::new() }.then(reason)
    }

    pub(crate) fn then(mut self, reason: Reason) -> Self {
        self.steps.push(reason.to_string());
        self.reasons.push(reason);
        self
    }

    pub(crate) fn assume(&mut self, assumption: Assumption) {
        if !self.assumptions.contains(&assumption) {
            self.assumptions.push(assumption);
        }
    }
}

/// Something that a proof takes for granted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Assumption {
    /// These counters never come to the end of their range.
    NoWrapAround(Vec<String>),
    /// Spurious failures come to an end.
    SpuriousFailuresEnd,
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoWrapAround(counters) if counters.len() == 1 => {
                write!(f, "the counter {} never wraps round", names(counters))
            }
            Self::NoWrapAround(counters) => write!(f, "the counters {} never wrap round", names(counters)),
            Self::SpuriousFailuresEnd => f.write_str("weak compare-exchanges do not fail spuriously for ever"),
        }
    }
}

/// One step of a [`Proof`]. Counts say how large the evidence was.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is described by the words that `Display` gives it")]
pub enum Reason {
    NothingToCheck,
    Graphs { model: Model, graphs: u64 },
    States { model: Model, states: usize },
    MonitoredStates(usize),
    RobustApartFromSpins(Model),
    Lemmas { model: Model, lemmas: usize },
    Invariant { model: Model, states: usize },
    NoWriteRaces,
    PsiBySwaps,
    PowerAsSra,
    Includes { weaker: Model, stronger: Model },
    AllSeqCst(Model),
    AllReleaseAcquire { model: Model, bound: Model },
    Follows(Discipline),
    AlsoFollows(Discipline),
    NoDeviation { model: Model, states: usize },
    GraphsAllowed { model: Model, against: Model, graphs: u64 },
    NoHang { model: Model, graphs: u64 },
    FairRunsEnd,
    NoFairCycle(Starvation),
    RobustWhenFair(Model),
    NoAbstractCycle { model: Model, states: usize, starvation: Starvation },
    Refinement { variables: usize, new: usize, old: usize },
}

/// What an endless run must be to break a property.
pub(crate) fn cycle_wanted(starvation: Starvation) -> &'static str {
    match starvation {
        Starvation::Irrelevant => "fair cycle",
        Starvation::Required => "fair cycle that starves a thread",
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let of_graphs = |graphs| count(graphs, "execution graph");
        let words = match *self {
            Self::NothingToCheck => "no instruction of the program can go wrong".to_owned(),
            Self::Graphs { model, graphs } => format!(
                "runs are bounded, apart from spinning, and a search of {} under {model} covers them all",
                of_graphs(graphs)
            ),
            Self::States { model, states } => {
                format!("the {model} machine has {} in all, and none is a violation", count(states, "reachable state"))
            }
            Self::MonitoredStates(states) => {
                format!("under sc there are {} in all, and none is a violation", count(states, "monitored state"))
            }
            Self::RobustApartFromSpins(model) => {
                format!("the program is robust: apart from failed spins, every {model} execution is one under sc")
            }
            Self::Lemmas { model, lemmas } => format!(
                "backward search under {model} ended with {}, which a separate checker accepts",
                count(lemmas, "lemma")
            ),
            Self::Invariant { model, states } => format!(
                "an invariant of {} holds in every run under {model}, and excludes every violation",
                count(states, "state")
            ),
            Self::NoWriteRaces => {
                "no two writes race, so sra, ra, lra and wra allow the same runs (Lahav and Boker, Theorem 3.14)"
                    .to_owned()
            }
            Self::PsiBySwaps => {
                "psi is sra with a swap for every store (Taming, section 8), which is how the program was run"
                    .to_owned()
            }
            Self::PowerAsSra => {
                "compiled to power, release/acquire code behaves exactly as under sra (Taming, Theorems 7 and 8)"
                    .to_owned()
            }
            Self::Includes { weaker, stronger } => format!("{weaker} allows all that {stronger} does"),
            Self::AllSeqCst(model) => {
                format!("every atomic access is seq_cst and there is no race, so {model} allows no more than sc")
            }
            Self::AllReleaseAcquire { model, bound } => {
                format!("every atomic access is at least release or acquire, so {model} allows no more than {bound}")
            }
            Self::Follows(discipline) => discipline.to_string(),
            Self::AlsoFollows(discipline) => format!("besides, {discipline}"),
            Self::NoDeviation { model, states } => format!(
                "in none of the {} under sc can an access under {model} go another way",
                count(states, "monitored state")
            ),
            Self::GraphsAllowed { model, against, graphs } => {
                format!(
                    "runs are bounded, apart from spinning, and {against} allows all {} of {model}",
                    of_graphs(graphs)
                )
            }
            Self::NoHang { model, graphs } => format!(
                "all that repeats is spinning, and in none of {} under {model} does every thread that is left spin on \
                 the latest writes",
                of_graphs(graphs)
            ),
            Self::FairRunsEnd => "so every fair run ends (Making Weak Memory Models Fair, Theorem 5.3)".to_owned(),
            Self::NoFairCycle(starvation) => format!("under sc there is no {}", cycle_wanted(starvation)),
            Self::RobustWhenFair(model) => format!(
                "the program is robust, so every fair run under {model} is one under sc (Making Weak Memory Models Fair, \
                 Theorem 4.15)"
            ),
            Self::NoAbstractCycle { model, states, starvation } => format!(
                "an invariant of {} holds in every run under {model}, and has no {}",
                count(states, "state"),
                cycle_wanted(starvation)
            ),
            Self::Refinement { variables, new, old } => format!(
                "over {}, the new program has {} and the old one has {old}, those among them",
                count(variables, "common variable"),
                count(new, "final state")
            ),
        };
        f.write_str(&words)
    }
}
