//! Checks a proof of unreachability, trusting nothing but the system.

use crate::System;

/// Why some lemmas are not a proof. Each number is a position in the slice concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    /// No lemma covers this bad configuration.
    #[error("no lemma covers bad configuration {0}")]
    BadUncovered(usize),
    /// The initial state lies in this lemma.
    #[error("lemma {0} holds of the initial state")]
    Initial(usize),
    /// No lemma covers some predecessor of this one.
    #[error("no lemma covers a predecessor of lemma {0}")]
    NotClosed(usize),
}

/// Checks that no state of any lemma is reachable, and so none that is `bad`.
///
/// # Errors
///
/// The first flaw.
pub fn check<S: System>(system: &S, bad: &[S::Config], lemmas: &[S::Config]) -> Result<(), Flaw> {
    // A wrong summary could only hide a covering lemma, and so reject a good proof.
    let summaries: Vec<_> = lemmas.iter().map(|lemma| system.summary(lemma)).collect();
    let covered = |config: &S::Config| {
        let absent = !system.summary(config);
        summaries.iter().zip(lemmas).any(|(summary, lemma)| summary & absent == 0 && system.covers(lemma, config))
    };
    if let Some(index) = bad.iter().position(|config| !covered(config)) {
        return Err(Flaw::BadUncovered(index));
    }
    let mut predecessors = Vec::new();
    for (index, lemma) in lemmas.iter().enumerate() {
        if system.holds_initially(lemma) {
            return Err(Flaw::Initial(index));
        }
        system.predecessors(lemma, &mut predecessors);
        if !predecessors.drain(..).all(|(_, config)| covered(&config)) {
            return Err(Flaw::NotClosed(index));
        }
    }
    Ok(())
}
