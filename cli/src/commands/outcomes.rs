//! `acquit outcomes`.

use std::collections::BTreeMap;
use std::sync::Arc;

use acquit_lang::{Program, Quantifier, Value};
use acquit_verify::{Engine, Listing, Model, Outcome, Outcomes, Settings, outcomes, why_not};
use serde_json::json;

use super::session::{Choice, Session, Shown};
use crate::args::Input;
use crate::text::{self, words};
use crate::{Status, json, terminal};

type States = BTreeMap<Vec<Value>, Outcome>;

/// The most outcomes that are explained for one model.
const MOST_EXPLAINED: usize = 8;

/// A complete listing for one model.
pub(super) struct Listed {
    pub(super) choice: Choice,
    pub(super) engine: Engine,
    pub(super) listing: Listing,
    pub(super) shown: Shown,
}

impl Listed {
    /// The listing, if it is complete. If not, that is reported.
    pub(super) fn of(
        session: &mut Session<'_>,
        program: &Arc<Program>,
        choice: Choice,
        outcomes: Outcomes,
    ) -> Option<Self> {
        let shown = Shown::new(program, choice, outcomes.warnings);
        match outcomes.listing {
            Ok(listing) => Some(Self {
                choice,
                engine: outcomes.engine,
                shown: Shown { verdict: text::count(listing.states.len(), "outcome"), ..shown },
                listing,
            }),
            Err(doubt) => {
                session.give_up(shown, &doubt, outcomes.engine);
                None
            }
        }
    }

    pub(super) fn record<'a>(&'a self, program: &'a Program, explanations: &[Shown]) -> json::Record<'a> {
        let mut record = json::Record::new(&self.shown.file, self.choice.name, self.engine, &self.shown.warnings);
        record.add_listing(program, &self.listing);
        if !explanations.is_empty() {
            let each = explanations
                .iter()
                .map(|shown| json!({ "outcome": shown.remarks[0].1[0], "witness": shown.story().map(json::witness) }));
            record.add(json!({ "explanations": each.collect::<Vec<_>>() }));
        }
        record
    }

    /// Counts the listing and its explanations towards the pictures and the report.
    pub(super) fn keep(mut self, session: &mut Session<'_>, program: &Program, explanations: Vec<Shown>) {
        if session.options.report.is_some() {
            self.shown.remarks =
                vec![("states", self.listing.states.keys().take(1000).map(|state| describe(program, state)).collect())];
        }
        [self.shown].into_iter().chain(explanations).for_each(|shown| session.keep(shown));
    }

    /// Says why the model forbids what the program's condition asks about, and some other states.
    pub(super) fn explain(&self, session: &mut Session<'_>, program: &Arc<Program>, others: &States) -> Vec<Shown> {
        let is_forall = program.litmus.as_ref().is_some_and(|litmus| litmus.quantifier == Quantifier::Forall);
        let unmet =
            !program.forbidden.is_empty() && self.listing.states.values().all(|outcome| outcome.marked == is_forall);
        let unmet = unmet && others.values().all(|outcome| outcome.marked == is_forall);
        let others = others.keys().filter(|&state| !self.listing.states.contains_key(state)).map(Some);
        let model = self.choice.model;
        let explanations = unmet.then_some(None).into_iter().chain(others).take(MOST_EXPLAINED).filter_map(|state| {
            let own = state.cloned();
            let found = session.attempt(program, self.choice, move |program, budget| {
                Ok(why_not(program, model, own.as_deref(), budget))
            })?;
            let what = state.map_or_else(
                || words::quote(program, program.forbidden[0].span, 120),
                |state| describe(program, state),
            );
            let why = match &found {
                Ok(Some(_)) => None,
                Ok(None) => {
                    Some("no choice of values for the reads was found that gives it, whatever the model".to_owned())
                }
                Err(stop) => Some(format!("not explained: {stop}")),
            };
            let remarks = vec![("why not", vec![what]), ("answer", why.into_iter().collect())];
            Some(Shown {
                verdict: "forbidden".to_owned(),
                remarks,
                witness: found.ok().flatten(),
                ..Shown::new(program, self.choice, Vec::new())
            })
        });
        explanations.collect()
    }
}

fn describe(program: &Program, state: &[Value]) -> String {
    words::state(program, program.listed_names().zip(state.iter().copied()))
}

pub(super) fn run(input: &Input, explain: bool) -> Status {
    Session::for_each(&input.options, &input.files, |session, program| {
        let settings = session.settings();
        let list = |choice: Choice| {
            let found = session
                .attempt(program, choice, move |program, budget| outcomes(program, choice.model, settings, budget))?;
            Listed::of(session, program, choice, found)
        };
        let listed: Vec<_> = Choice::all(&input.options, Some(program)).into_iter().filter_map(list).collect();
        if !input.options.json && !listed.is_empty() {
            let mut warnings: Vec<_> = listed.iter().flat_map(|listed| listed.shown.warnings.clone()).collect();
            warnings.dedup();
            let listings: Vec<_> = listed.iter().map(|listed| (listed.choice.name, &listed.listing)).collect();
            session.print(&(text::outcomes::render(program, &listings) + &text::warnings(&warnings)));
        }
        let others = if explain { to_explain(session, program, &listed, settings) } else { States::new() };
        for listed in listed {
            let explanations = if explain { listed.explain(session, program, &others) } else { Vec::new() };
            if input.options.json {
                terminal::print_plain(listed.record(program, &explanations).line().as_bytes());
            } else {
                explanations.iter().for_each(|shown| terminal::print(&format!("\n{}", shown.text())));
            }
            listed.keep(session, program, explanations);
        }
    })
}

/// The states that some model of the table allows. Where there is one model and no condition,
/// they are those of the weakest models.
fn to_explain(session: &mut Session<'_>, program: &Arc<Program>, listed: &[Listed], settings: Settings) -> States {
    let mut states: States = listed.iter().flat_map(|listed| listed.listing.states.clone()).collect();
    if let ([only], true) = (listed, program.forbidden.is_empty()) {
        let weakest = move |program: &Program, budget: &_| {
            let list = |model| outcomes(program, model, settings.engine(Engine::Auto), budget).ok()?.listing.ok();
            Ok([Model::StrongCoh, Model::Wra].into_iter().filter_map(list).collect::<Vec<_>>())
        };
        states.extend(
            session.attempt(program, only.choice, weakest).into_iter().flatten().flat_map(|listing| listing.states),
        );
    }
    states
}
