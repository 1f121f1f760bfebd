//! The memory models, and how they relate.

use std::fmt;
use std::str::FromStr;

use acquit_graphs::{Graph, Relation, Relations, Violation};

use crate::axioms::{self, ReleaseSequences};
use crate::description::{BeyondCoherence, Description, Fences, Synchronisation};
use crate::power;

/// A memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Model {
    /// Sequential consistency.
    Sc,
    /// x86's total store order.
    Tso,
    /// Parallel snapshot isolation, with transactions of one instruction.
    Psi,
    /// Strong release/acquire.
    Sra,
    /// Power, running release/acquire code under the standard compilation.
    Power,
    /// The release/acquire fragment of C11.
    Ra,
    /// Localized release/acquire.
    Lra,
    /// Weak release/acquire.
    Wra,
    /// Strong coherence: the relaxed fragment of RC11.
    StrongCoh,
    /// Repaired C11.
    Rc11,
    /// Repaired C11 with the release sequences of C++20, which Rust has too.
    Cpp20,
}

/// A name that is no model's.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown model `{0}`")]
pub struct UnknownModel(String);

impl Model {
    /// Every model. Where one allows all that another does, it comes later.
    pub const ALL: &[Self] = &[
        Self::Sc,
        Self::Tso,
        Self::Psi,
        Self::Sra,
        Self::Power,
        Self::Ra,
        Self::Lra,
        Self::Wra,
        Self::Rc11,
        Self::Cpp20,
        Self::StrongCoh,
    ];

    /// All that sets it apart.
    pub fn description(self) -> &'static Description {
        match self {
            Self::Sc => &Description {
                name: "sc",
                aliases: &[],
                summary: "sequential consistency",
                axioms: axioms::sc,
                fences: Fences::Ignored,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::TotalOrder,
            },
            Self::Tso => &Description {
                name: "tso",
                aliases: &["x86"],
                summary: "x86's total store order",
                axioms: axioms::tso,
                fences: Fences::Full,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::StoreOrder,
            },
            Self::Psi => &Description {
                name: "psi",
                aliases: &[],
                summary: "parallel snapshot isolation",
                axioms: axioms::psi,
                fences: Fences::Updates,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::Axioms,
            },
            Self::Sra => &Description {
                name: "sra",
                aliases: &[],
                summary: "strong release/acquire",
                axioms: axioms::sra,
                fences: Fences::Updates,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::WriteOrder,
            },
            Self::Power => &Description {
                name: "power",
                aliases: &[],
                summary: "release/acquire compiled to Power",
                axioms: |g| power::consistent(g.graph, power::Barriers::STANDARD),
                fences: Fences::Updates,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::AxiomsAlone,
            },
            Self::Ra => &Description {
                name: "ra",
                aliases: &[],
                summary: "C11's release/acquire",
                axioms: axioms::ra,
                fences: Fences::Updates,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::Nothing,
            },
            Self::Lra => &Description {
                name: "lra",
                aliases: &[],
                summary: "localized release/acquire",
                axioms: axioms::lra,
                fences: Fences::Updates,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::Unordered { by_reads: true },
            },
            Self::Wra => &Description {
                name: "wra",
                aliases: &[],
                summary: "weak release/acquire",
                axioms: axioms::wra,
                fences: Fences::Updates,
                synchronisation: Synchronisation::Always,
                beyond_coherence: BeyondCoherence::Unordered { by_reads: false },
            },
            Self::StrongCoh => &Description {
                name: "strongcoh",
                aliases: &[],
                summary: "strong coherence: all relaxed",
                axioms: axioms::strongcoh,
                fences: Fences::Ignored,
                synchronisation: Synchronisation::Never,
                beyond_coherence: BeyondCoherence::Nothing,
            },
            Self::Rc11 => &Description {
                name: "rc11",
                aliases: &["c11"],
                summary: "repaired C11, with memory orders",
                axioms: axioms::rc11,
                fences: Fences::ByOrder,
                synchronisation: Synchronisation::ByOrders(ReleaseSequences::C11),
                beyond_coherence: BeyondCoherence::SeqCstOrder,
            },
            Self::Cpp20 => &Description {
                name: "cpp20",
                aliases: &["c++20", "rust"],
                summary: "rc11 with C++20's release sequences",
                axioms: axioms::cpp20,
                fences: Fences::ByOrder,
                synchronisation: Synchronisation::ByOrders(ReleaseSequences::Cpp20),
                beyond_coherence: BeyondCoherence::SeqCstOrder,
            },
        }
    }

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        self.description().name
    }

    /// The models just above this one.
    fn next_weaker(self) -> &'static [Self] {
        match self {
            Self::Sc => &[Self::Tso, Self::Psi, Self::Rc11],
            Self::Tso | Self::Psi => &[Self::Sra],
            Self::Sra => &[Self::Power],
            Self::Power => &[Self::Ra],
            Self::Ra => &[Self::Lra, Self::StrongCoh],
            Self::Lra => &[Self::Wra],
            Self::Rc11 => &[Self::Cpp20],
            Self::Cpp20 => &[Self::StrongCoh],
            Self::Wra | Self::StrongCoh => &[],
        }
    }

    /// Whether every behaviour under this model is one under `other`, for every program.
    pub fn is_within(self, other: Self) -> bool {
        self == other
            || (self, other) == (Self::Power, Self::Sra)
            || self.next_weaker().iter().any(|next| next.is_within(other))
    }

    /// Whether its graphs have a modification order, and so its locations a final value.
    pub fn has_modification_order(self) -> bool {
        !matches!(self.description().beyond_coherence, BeyondCoherence::Unordered { .. })
    }

    /// Whether a full fence is an update of a hidden location (Taming, section 5).
    pub fn fences_are_updates(self) -> bool {
        self.description().fences == Fences::Updates
    }

    /// Whether memory orders make a difference under it.
    pub fn has_memory_orders(self) -> bool {
        matches!(self.description().synchronisation, Synchronisation::ByOrders(_))
    }

    /// Checks a graph against the model's axioms.
    ///
    /// # Errors
    ///
    /// The first axiom that it breaks.
    pub fn check(self, graph: &Graph) -> Result<(), Violation> {
        self.check_relations(&Relations::of(graph))
    }

    /// As [`Self::check`], for a graph whose relations are at hand.
    ///
    /// # Errors
    ///
    /// The first axiom that it breaks.
    pub fn check_relations(self, g: &Relations<'_>) -> Result<(), Violation> {
        (self.description().axioms)(g)
    }

    /// The data races of a graph: conflicting accesses, one of them not atomic, that the model's
    /// happens-before does not order.
    pub fn data_races(self, g: &Relations<'_>) -> Relation {
        let atomic = g.only(|event| event.mode != acquit_graphs::Mode::NonAtomic);
        let hb = match self.description().synchronisation {
            Synchronisation::Never => g.po.clone(),
            Synchronisation::ByOrders(sequences) => axioms::c11_happens_before(g, sequences),
            Synchronisation::Always => g.po.or(&atomic.then(&g.rf).then(&atomic)).plus(),
        };
        let races = g.races(&hb);
        races.minus(&atomic.then(&races).then(&atomic))
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Model {
    type Err = UnknownModel;

    fn from_str(name: &str) -> Result<Self, UnknownModel> {
        let is_name = |own: &&str| own.eq_ignore_ascii_case(name);
        let known =
            Self::ALL.iter().find(|model| is_name(&model.name()) || model.description().aliases.iter().any(is_name));
        known.copied().ok_or_else(|| UnknownModel(name.to_owned()))
    }
}
