//! Each model as named axioms, to be read beside its paper.
//!
//! An update is one event, in both `R` and `W`. Each function gives the first axiom that a graph
//! breaks, with a cycle.
#![expect(clippy::missing_errors_doc, reason = "said once, above")]

use std::collections::BTreeSet;

use acquit_graphs::{Event, Kind, Mode, Relation, Relations, Violation, acyclic, irreflexive};

use crate::algebra::relation;

/// Sequential consistency (Shasha and Snir, as in *Making Weak Memory Models Fair*, section 3.1).
pub fn sc(g: &Relations<'_>) -> Result<(), Violation> {
    acyclic("total-order", [&g.po, &g.rf, &g.mo, &g.fr])
}

/// Total store order (*Making Weak Memory Models Fair*, section 3.2).
pub fn tso(g: &Relations<'_>) -> Result<(), Violation> {
    sc_per_location(g)?;
    let (stores, loads) = (g.writes().minus(&g.updates()), g.reads().minus(&g.updates()));
    let ppo = g.po.minus(&stores.then(&g.po).then(&loads)).named("ppo");
    acyclic("store-order", [&ppo, &g.rfe(), &g.mo, &g.fr])
}

/// Parallel snapshot isolation, for transactions of one instruction (Taming, section 8).
pub fn psi(g: &Relations<'_>) -> Result<(), Violation> {
    sra(g)?;
    let locations: BTreeSet<_> = g.graph.events().iter().filter_map(Event::location).collect();
    locations.into_iter().try_for_each(|location| {
        let fr = g.only(|event| event.location() == Some(location)).then(&g.fr).named("fr");
        acyclic("no-lost-conflict", [&g.po, &g.rf, &g.mo, &fr])
    })
}

/// Strong release/acquire (Lahav and Boker, section 3).
pub fn sra(g: &Relations<'_>) -> Result<(), Violation> {
    acyclic("irr-hb-mo", [&g.po, &g.rf, &g.mo])?;
    read_coherence(g)?;
    atomicity(g)
}

/// Release/acquire (Lahav and Boker, section 3.3).
pub fn ra(g: &Relations<'_>) -> Result<(), Violation> {
    irr_hb(g)?;
    irreflexive("write-coherence", [&g.mo, &g.hb])?;
    read_coherence(g)?;
    atomicity(g)
}

/// Localized release/acquire (Singh and Lahav, section 3).
pub fn lra(g: &Relations<'_>) -> Result<(), Violation> {
    wra(g)?;
    let overtaken = g.hb.and(&g.same_location).minus(&g.rf).then(&g.reads()).named("hb");
    irreflexive("local-read-coherence", [&overtaken, &g.hb, &g.rf_inverse])
}

/// Weak release/acquire (Singh and Lahav, section 3).
pub fn wra(g: &Relations<'_>) -> Result<(), Violation> {
    irr_hb(g)?;
    let overwritten = g.hb.and(&g.same_location).then(&g.writes()).named("hb");
    irreflexive("weak-coherence", [&overwritten, &g.hb, &g.rf_inverse])?;
    let rivals = g.updates().then(&g.same_location).then(&g.updates()).distinct().named("other update");
    irreflexive("weak-atomicity", [&g.rf, &rivals, &g.rf_inverse])
}

/// Strong coherence (*Making Weak Memory Models Fair*, section 3.4).
pub fn strongcoh(g: &Relations<'_>) -> Result<(), Violation> {
    irr_hb(g)?;
    sc_per_location(g)
}

/// Which writes carry on the release sequence of an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReleaseSequences {
    /// Updates, and later atomic writes of the location by the same thread.
    C11,
    /// Updates alone.
    Cpp20,
}

/// Repaired C11 (Lahav, Vafeiadis, Kang, Hur and Dreyer, PLDI 2017), in the form that herd7 uses.
pub fn rc11(g: &Relations<'_>) -> Result<(), Violation> {
    c11(g, ReleaseSequences::C11)
}

/// Repaired C11 with the release sequences of C++20. Unlike the standard it keeps `no-thin-air`, and
/// so forbids load buffering.
pub fn cpp20(g: &Relations<'_>) -> Result<(), Violation> {
    c11(g, ReleaseSequences::Cpp20)
}

/// The names are the paper's: `sb` is program order, and `rb` is from-read.
#[expect(non_snake_case, reason = "sets of events have the paper's names")]
fn c11(g: &Relations<'_>, sequences: ReleaseSequences) -> Result<(), Violation> {
    let Relations { po: sb, rf, mo, fr: rb, same_location: loc, .. } = g;
    acyclic("no-thin-air", [sb, rf])?;

    let (hb, eco) = (c11_happens_before(g, sequences), g.eco());
    // The paper has `hb ; eco?`, but `hb` lies within `(sb | rf)+`, which is irreflexive by now.
    irreflexive("coherence", [&hb, &eco])?;
    // With an update as one event, these two say that it comes straight after its source in `mo`.
    acyclic("update-coherence", [rf, mo])?;
    atomicity(g)?;

    let (SC, F) = (g.only(|event| event.mode == Mode::SeqCst), fences(g));
    let scb = relation!(sb | (sb - loc); hb; (sb - loc) | (hb & loc) | mo | rb);
    let psc_base = relation!(([SC] | [F & SC]; hb?); scb; ([SC] | hb?; [F & SC]));
    let psc_fences = relation!([F & SC]; (hb | hb; eco; hb); [F & SC]);
    acyclic("seq-cst-order", [&relation!(psc_base | psc_fences).named("psc")])
}

/// RC11's happens-before, from release sequences `rs` and synchronises-with `sw`.
#[expect(non_snake_case, reason = "sets of events have the paper's names")]
pub(crate) fn c11_happens_before(g: &Relations<'_>, sequences: ReleaseSequences) -> Relation {
    let Relations { po: sb, rf, same_location: loc, .. } = g;
    let (R, W, RMW, F) = (g.reads(), g.writes(), g.updates(), fences(g));
    // Each set has the events of at least that strength. A consume access is in none.
    let RLX = g.only(|event| !matches!(event.mode, Mode::NonAtomic | Mode::Consume));
    let REL = g.only(|event| matches!(event.mode, Mode::Release | Mode::AcqRel | Mode::SeqCst));
    let ACQ = g.only(|event| matches!(event.mode, Mode::Acquire | Mode::AcqRel | Mode::SeqCst));

    let rs = match sequences {
        ReleaseSequences::C11 => relation!([W]; (sb & loc)?; [W & RLX]; (rf; [RMW])*),
        ReleaseSequences::Cpp20 => relation!([W & RLX]; (rf; [RMW])*),
    };
    let sw = relation!([REL]; ([F]; sb)?; rs; rf; [R & RLX]; (sb; [F])?; [ACQ]);
    relation!((sb | sw)+).named("hb")
}

fn fences(g: &Relations<'_>) -> Relation {
    g.only(|event| event.kind == Kind::Fence)
}

fn irr_hb(g: &Relations<'_>) -> Result<(), Violation> {
    acyclic("irr-hb", [&g.po, &g.rf])
}

fn read_coherence(g: &Relations<'_>) -> Result<(), Violation> {
    irreflexive("read-coherence", [&g.mo, &g.hb, &g.rf_inverse])
}

fn atomicity(g: &Relations<'_>) -> Result<(), Violation> {
    irreflexive("atomicity", [&g.mo, &g.mo, &g.rf_inverse])
}

fn sc_per_location(g: &Relations<'_>) -> Result<(), Violation> {
    acyclic("sc-per-location", [&g.po.and(&g.same_location), &g.rf, &g.mo, &g.fr])
}
