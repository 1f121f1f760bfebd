//! What safety and liveness share in their use of the invariant of views.

use acquit_lang::Program;
use acquit_views::{Alarm, Trouble};

use crate::table::Row;
use crate::{Assumption, Model, Proof, Reason};

/// The weakest model under which a proof by the abstraction that serves `model` holds.
pub(crate) fn proved_under(model: Model) -> Model {
    match Row::of(model).views {
        acquit_views::Model::Sra | acquit_views::Model::SraWithoutWriteRaces => Model::Sra,
        _ => model,
    }
}

/// The proof that an invariant gives.
pub(crate) fn proof(invariant: &acquit_views::Proof, reason: Reason) -> Proof {
    let mut proof = Proof::new(invariant.complete, reason);
    if !invariant.counters.is_empty() {
        proof.assume(Assumption::NoWrapAround(invariant.counters.clone()));
    }
    proof
}

/// Says where a proof broke.
pub(crate) fn where_it_broke(program: &Program, alarm: Option<&Alarm>) -> String {
    let Some(alarm) = alarm else { return "there are too many values or threads for an invariant of views".to_owned() };
    let place = |site: acquit_lang::Site| {
        format!(
            "{} at {}",
            program.threads[site.thread.index()].name,
            program.source.mention(program.instruction(site).span)
        )
    };
    let name = |location: acquit_lang::LocationId| &program.locations[location.index()].name;
    let what = match alarm.trouble {
        Trouble::Fault(site) => format!("{} goes wrong", place(site)),
        Trouble::Critical(site) => format!("{} enters a critical block that is taken", place(site)),
        Trouble::Race(site, location) => format!("{} races on {}", place(site), name(location)),
        Trouble::WriteRace(site, location) => format!("{} races with another write of {}", place(site), name(location)),
        Trouble::Forbidden(clause) => {
            format!("{} forbids a final state", program.source.mention(program.forbidden[clause].span))
        }
        Trouble::Endless(site) => format!("{} goes round for ever", place(site)),
        _ => "something goes wrong".to_owned(),
    };
    format!("no invariant of views excludes that {what}, but no real run was found in which it does")
}
