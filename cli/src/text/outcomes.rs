//! Final states, with several models side by side.

use std::collections::BTreeMap;

use acquit_lang::Program;
use acquit_verify::Listing;

use super::{count, plain, table};

/// One row for each state that any of the models allows. A cell counts the executions that end in it.
pub(crate) fn render(program: &Program, listings: &[(&str, &Listing)]) -> String {
    let states: BTreeMap<_, _> = listings.iter().flat_map(|(_, listing)| &listing.states).collect();
    let names = program.listed_names().cloned();
    let heading: Vec<_> = names
        .chain(["|".to_owned()])
        .chain(listings.iter().map(|&(model, _)| model.to_owned()))
        .chain([String::new()])
        .collect();
    let rows = states.iter().map(|(&state, outcome)| {
        let cells = listings.iter().map(|(_, listing)| match listing.states.get(state) {
            Some(outcome) => outcome.executions.map_or_else(|| "yes".to_owned(), |executions| executions.to_string()),
            None => "-".to_owned(),
        });
        let note = if !outcome.marked {
            ""
        } else if program.litmus.is_some() {
            "<- condition"
        } else {
            "<- forbid"
        };
        state
            .iter()
            .map(|&value| program.show(value))
            .chain(["|".to_owned()])
            .chain(cells)
            .chain([note.to_owned()])
            .collect()
    });
    let headlines = listings.iter().map(|(model, listing)| {
        let executions = listing
            .executions
            .map(|executions| format!(" in {}", count(executions as usize, "execution")))
            .unwrap_or_default();
        format!(
            "{}: {}{executions} under {model}\n",
            plain(program.source.name()),
            count(listing.states.len(), "outcome")
        )
    });
    let table = if states.is_empty() { String::new() } else { table(&heading, &rows.collect::<Vec<_>>()) };
    headlines.chain([table]).collect()
}
