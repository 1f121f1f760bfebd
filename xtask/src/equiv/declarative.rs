//! The graph search against brute force over the plain axioms.

use std::collections::BTreeMap;

use acquit_lts::Budget;
use acquit_models_decl::{Explorer, Model};

use super::candidates::allowed;
use super::case::Case;

/// Each final state has as many executions, and a race or none, by both.
pub(super) fn search_and_axioms(case: &Case) -> Result<(), String> {
    let Some(candidates) = case.candidates() else { return Ok(()) };
    // Without a modification order, the search keeps the rounds of a spin loop that write.
    let keeps_rounds = case.sketch.spins_writing();
    for &model in Model::ALL.iter().filter(|model| model.has_modification_order() || !keeps_rounds) {
        let mut expected = BTreeMap::<_, (u64, bool)>::new();
        for candidate in allowed(candidates, model) {
            let (executions, racy) = expected.entry(case.seen_by(model, &candidate.state)).or_default();
            (*executions, *racy) = (*executions + 1, *racy || candidate.races(model));
        }
        let listing = Explorer::new(case.program(model), model)
            .outcomes(&Budget::unlimited())
            .map_err(|stop| stop.to_string())?;
        let found: BTreeMap<_, _> =
            listing.outcomes.into_iter().map(|(state, tally)| (state, (tally.executions, tally.racy))).collect();
        if let Some(state) = found.keys().chain(expected.keys()).find(|&state| found.get(state) != expected.get(state))
        {
            let (found, expected) = (found.get(state), expected.get(state));
            return Err(format!(
                "under {model}, {} has (executions, race) {found:?} by the search and {expected:?} by the axioms",
                case.describe(state)
            ));
        }
    }
    Ok(())
}
