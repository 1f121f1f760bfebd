//! All that sets one memory model apart from another.

use acquit_graphs::{Relations, Violation};

use crate::axioms::ReleaseSequences;

/// What a model makes of a fence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fences {
    /// Nothing, because all is ordered already or because nothing can be.
    Ignored,
    /// A full fence is an event, and weaker ones are nothing.
    Full,
    /// A full fence is an update of a hidden location (Taming, section 5), and weaker ones are nothing.
    Updates,
    /// Every fence is an event with its memory order.
    ByOrder,
}

/// Which reads synchronise with the writes that they read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Synchronisation {
    /// Every atomic read of an atomic write.
    Always,
    /// None.
    Never,
    /// Those that C11's memory orders say.
    ByOrders(ReleaseSequences),
}

/// What a model asks of a graph beyond coherence and atomicity, in the form that the graph search checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BeyondCoherence {
    Nothing,
    /// It has no modification order, and asks only that no read's source is hidden from it. If
    /// `by_reads`, another read can hide it as well as a write.
    Unordered {
        by_reads: bool,
    },
    /// No cycle in `po ∪ rf ∪ mo`.
    WriteOrder,
    /// No cycle in `ppo ∪ rfe ∪ mo ∪ fr`.
    StoreOrder,
    /// No cycle in `po ∪ rf ∪ mo ∪ fr`.
    TotalOrder,
    /// No cycle in RC11's `psc`.
    SeqCstOrder,
    /// Whatever its axioms say, which include that every read synchronises.
    Axioms,
    /// Whatever its axioms say. They know no happens-before, so the search assumes none.
    AxiomsAlone,
}

/// A memory model, as everything but the choice of engines sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Description {
    /// Its name on the command line.
    pub name: &'static str,
    /// Other names for it.
    pub aliases: &'static [&'static str],
    /// What it is, in a few words.
    pub summary: &'static str,
    /// Its axioms.
    pub axioms: fn(&Relations<'_>) -> Result<(), Violation>,
    /// What it makes of a fence.
    pub fences: Fences,
    /// Its happens-before, which also decides what is a data race.
    pub synchronisation: Synchronisation,
    pub(crate) beyond_coherence: BeyondCoherence,
}
