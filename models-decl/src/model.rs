//! The memory models, and how they relate.

use std::fmt;
use std::str::FromStr;

use acquit_graphs::{Graph, Relation, Relations, Violation};

use crate::{axioms, power};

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
        Self::StrongCoh,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sc => "sc",
            Self::Tso => "tso",
            Self::Psi => "psi",
            Self::Sra => "sra",
            Self::Power => "power",
            Self::Ra => "ra",
            Self::Lra => "lra",
            Self::Wra => "wra",
            Self::StrongCoh => "strongcoh",
            Self::Rc11 => "rc11",
        }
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
            Self::Rc11 => &[Self::StrongCoh],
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
        !matches!(self, Self::Lra | Self::Wra)
    }

    /// Whether a full fence is an update of a hidden location (Taming, section 5).
    pub fn fences_are_updates(self) -> bool {
        !matches!(self, Self::Sc | Self::Tso | Self::StrongCoh | Self::Rc11)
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
        match self {
            Self::Sc => axioms::sc(g),
            Self::Tso => axioms::tso(g),
            Self::Psi => axioms::psi(g),
            Self::Sra => axioms::sra(g),
            Self::Power => power::consistent(g.graph, power::Barriers::STANDARD),
            Self::Ra => axioms::ra(g),
            Self::Lra => axioms::lra(g),
            Self::Wra => axioms::wra(g),
            Self::StrongCoh => axioms::strongcoh(g),
            Self::Rc11 => axioms::rc11(g),
        }
    }

    /// The data races of a graph: conflicting accesses, one of them not atomic, that the model's
    /// happens-before does not order.
    pub fn data_races(self, g: &Relations<'_>) -> Relation {
        let atomic = g.only(|event| event.mode != acquit_graphs::Mode::NonAtomic);
        let hb = match self {
            Self::StrongCoh => g.po.clone(),
            Self::Rc11 => axioms::rc11_happens_before(g),
            _ => g.po.or(&atomic.then(&g.rf).then(&atomic)).plus(),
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
        let known = Self::ALL.iter().find(|model| model.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| UnknownModel(name.to_owned()))
    }
}
