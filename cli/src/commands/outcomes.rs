//! `acquit outcomes`.

use std::collections::BTreeMap;
use std::sync::Arc;

use acquit_lang::{Program, Quantifier, Value};
use acquit_verify::{Budget, Engine, Listing, Model, Outcome, Outcomes, outcomes, why_not};

use crate::args::Input;
use crate::choice::Choice;
use crate::judgement::{Finding, Judgement, Reply};
use crate::native::Purpose;
use crate::session::Session;
use crate::status::Status;
use crate::terminal;
use crate::text::{self, result};

type States = BTreeMap<Vec<Value>, Outcome>;

/// The most outcomes that are explained for one model.
const MOST_EXPLAINED: usize = 8;

pub(super) fn reply(Outcomes { listing, engine, warnings, trials, .. }: Outcomes) -> Reply {
    let finding = match listing {
        Ok(listing) => Finding::Listed { listing, summary: None, explanations: Vec::new() },
        Err(doubt) => Finding::Unknown(doubt),
    };
    Reply { warnings, trials, ..Reply::new(finding, engine) }
}

fn listing(judgement: &Judgement) -> Option<&Listing> {
    if let Finding::Listed { listing, .. } = &judgement.finding { Some(listing) } else { None }
}

pub(super) fn run(input: &Input, explain: bool) -> Status {
    Session::for_each(&input.options, &input.files, Purpose::default(), |session, program| {
        if program.native.is_some() {
            return session.output.fail(&crate::diagnostic::Diagnostic::no_final_states());
        }
        let (settings, mut listed) = (session.settings(), Vec::new());
        for choice in Choice::all(&input.options, Some(program)) {
            let question =
                move |program: &Program, budget: &Budget| outcomes(program, choice.model, settings, budget).map(reply);
            match session.ask(program, choice, question) {
                Some(judgement) if listing(&judgement).is_some() => listed.push((choice, judgement)),
                Some(judgement) => session.output.show(judgement),
                None => {}
            }
        }
        if !input.options.json && !listed.is_empty() {
            let mut warnings: Vec<_> = listed.iter().flat_map(|(_, judgement)| judgement.warnings.clone()).collect();
            warnings.dedup();
            let listings: Vec<_> =
                listed.iter().filter_map(|(choice, judgement)| Some((choice.name, listing(judgement)?))).collect();
            session.output.print(&(text::outcomes::render(program, &listings) + &result::warnings(&warnings)));
        }
        let others = if explain { to_explain(session, program, &listed) } else { States::new() };
        for (choice, mut judgement) in listed {
            if explain {
                add_explanations(session, program, choice, &mut judgement, &others);
            }
            if input.options.json {
                session.output.show(judgement);
                continue;
            }
            for explanation in judgement.with_explanations().skip(1) {
                terminal::print(&format!("\n{}", result::render(explanation)));
            }
            session.output.keep(judgement);
        }
    })
}

/// Says why the model forbids what the program's condition asks about, and some other states.
pub(super) fn add_explanations(
    session: &mut Session<'_>,
    program: &Arc<Program>,
    choice: Choice,
    judgement: &mut Judgement,
    others: &States,
) {
    let Finding::Listed { listing, explanations, .. } = &mut judgement.finding else { return };
    let is_forall = program.litmus.as_ref().is_some_and(|litmus| litmus.quantifier == Quantifier::Forall);
    let is_unmet = !program.forbidden.is_empty()
        && listing.states.values().chain(others.values()).all(|outcome| outcome.marked == is_forall);
    let missing = others.keys().filter(|&state| !listing.states.contains_key(state)).cloned().map(Some);
    for state in is_unmet.then_some(None).into_iter().chain(missing).take(MOST_EXPLAINED) {
        let question = move |program: &Program, budget: &Budget| {
            let cycle = why_not(program, choice.model, state.as_deref(), budget).map(|found| found.map(Box::new));
            Ok(Reply::new(Finding::Forbidden { state: state.clone(), cycle }, Engine::Declarative))
        };
        explanations.extend(session.ask(program, choice, question));
    }
}

/// The states that some model of the table allows. Where there is one model and no condition,
/// they are those of the weakest models.
fn to_explain(session: &mut Session<'_>, program: &Arc<Program>, listed: &[(Choice, Judgement)]) -> States {
    let mut states: States = listed
        .iter()
        .filter_map(|(_, judgement)| listing(judgement))
        .flat_map(|listing| listing.states.clone())
        .collect();
    if let ([(choice, _)], true) = (listed, program.forbidden.is_empty()) {
        let settings = session.settings().engine(Engine::Auto);
        for model in
            [Model::StrongCoh, Model::Wra].into_iter().filter(|&model| acquit_verify::admit(program, model).is_ok())
        {
            let question =
                move |program: &Program, budget: &Budget| outcomes(program, model, settings, budget).map(reply);
            let weakest = session.ask(program, *choice, question);
            states.extend(weakest.iter().filter_map(listing).flat_map(|listing| listing.states.clone()));
        }
    }
    states
}
