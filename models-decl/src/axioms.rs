//! Each model as named axioms, to be read beside its paper.
//!
//! An update is one event, in both `R` and `W`. Each function gives the first axiom that a graph
//! breaks, with a cycle.
#![expect(clippy::missing_errors_doc, reason = "said once, above")]

use std::collections::BTreeSet;

use acquit_graphs::{Event, Kind, Mode, Relation, Relations, Violation, acyclic, irreflexive};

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

fn c11(g: &Relations<'_>, sequences: ReleaseSequences) -> Result<(), Violation> {
    acyclic("no-thin-air", [&g.po, &g.rf])?;
    let (hb, eco) = (c11_happens_before(g, sequences), g.eco());
    irreflexive("coherence", [&hb, &eco])?;
    acyclic("update-coherence", [&g.rf, &g.mo])?;
    atomicity(g)?;

    let other_location = g.po.minus(&g.same_location);
    let scb =
        g.po.or(&other_location.then(&hb).then(&other_location)).or(&hb.and(&g.same_location)).or(&g.mo).or(&g.fr);
    let events = g.only(|event| event.mode == Mode::SeqCst);
    let fences = events.and(&fences(g));
    let base = events.or(&fences.then(&hb)).then(&scb).then(&events.or(&hb.then(&fences)));
    let between_fences = fences.then(&hb.or(&hb.then(&eco).then(&hb))).then(&fences);
    acyclic("seq-cst-order", [&base.or(&between_fences).named("psc")])
}

/// RC11's happens-before: program order and synchronisation.
pub(crate) fn c11_happens_before(g: &Relations<'_>, sequences: ReleaseSequences) -> Relation {
    // A consume access is in none of these sets, and so never synchronises.
    let atomic = g.only(|event| !matches!(event.mode, Mode::NonAtomic | Mode::Consume));
    let release = g.only(|event| matches!(event.mode, Mode::Release | Mode::AcqRel | Mode::SeqCst));
    let acquire = g.only(|event| matches!(event.mode, Mode::Acquire | Mode::AcqRel | Mode::SeqCst));

    let later_write = match sequences {
        ReleaseSequences::C11 => g.writes().then(&g.po.and(&g.same_location).optional()).then(&g.writes().and(&atomic)),
        ReleaseSequences::Cpp20 => g.writes().and(&atomic),
    };
    let release_sequence = later_write.then(&g.rf.then(&g.updates()).star());
    let releases = release.then(&fences(g).then(&g.po).optional());
    let acquires = atomic.then(&g.po.then(&fences(g)).optional()).then(&acquire);
    let synchronises_with = releases.then(&release_sequence).then(&g.rf).then(&acquires);
    g.po.or(&synchronises_with).plus().named("hb")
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
