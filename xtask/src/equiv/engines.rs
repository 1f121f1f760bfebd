//! The verdicts of each engine, against each other and against brute force.

use std::cell::RefCell;

use acquit_lang::Program;
use acquit_lts::{Focus, Starvation, Threads, find_fair_cycle};
use acquit_models_decl::{Explorer, Model};
use acquit_models_op::{Sc, StoreBuffers, ViewModel, Views};
use acquit_verify::{Checker, Engine, Question, Settings, progresses, robust, terminates};

use super::candidates::{allowed, by_fence_order};
use super::case::Case;
use super::patience::{holds, within};
use super::sketch::Action;

/// The engines that the table gives a model for a question.
pub(super) fn engines(question: Question, model: Model) -> impl Iterator<Item = Engine> {
    thread_local!(static KNOWN: RefCell<Vec<(Question, Model, Vec<Engine>)>> = const { RefCell::new(Vec::new()) });
    KNOWN.with_borrow_mut(|known| {
        let position = known.iter().position(|entry| (entry.0, entry.1) == (question, model)).unwrap_or_else(|| {
            known.push((question, model, question.engines(model)));
            known.len() - 1
        });
        known[position].2.clone().into_iter()
    })
}

/// The models under which a question can be asked.
pub(super) fn models(question: Question) -> Vec<Model> {
    Model::ALL.iter().copied().filter(|&model| engines(question, model).next().is_some()).collect()
}

/// Requires that those who have a verdict have the same, and gives it.
fn agreed(question: &str, model: Model, verdicts: &[(&str, Option<bool>)]) -> Result<Option<bool>, String> {
    let known: Vec<_> = verdicts.iter().filter_map(|&(name, verdict)| Some((name, verdict?))).collect();
    if known.windows(2).any(|pair| pair[0].1 != pair[1].1) {
        return Err(format!("whether it is {question} under {model}: {known:?}"));
    }
    Ok(known.first().map(|&(_, verdict)| verdict))
}

/// Requires that what holds under a model holds under every stronger one.
fn monotone(question: &str, verdicts: &[(Model, Option<bool>)]) -> Result<(), String> {
    for &(weaker, _) in verdicts.iter().filter(|(_, verdict)| *verdict == Some(true)) {
        if let Some((stronger, _)) =
            verdicts.iter().find(|(stronger, verdict)| *verdict == Some(false) && stronger.is_within(weaker))
        {
            return Err(format!("it is {question} under {weaker} but not under {stronger}"));
        }
    }
    Ok(())
}

pub(super) fn safety(case: &Case) -> Result<(), String> {
    let sketch = &case.sketch;
    if sketch.uses_data() || sketch.has(|action| matches!(action, Action::Assert(_) | Action::Critical)) {
        let by_races =
            case.candidates().filter(|_| sketch.always_finishes() && !sketch.has(|action| action == Action::Critical));
        return check_all(case, &case.plain, |model| {
            Some(!allowed(by_races?, model).any(|candidate| candidate.races(model)))
        });
    }
    // Otherwise the question is a state that only weak models have, if there is one.
    let Some(candidates) = case.candidates() else { return Ok(()) };
    let rarest = case.states(Model::StrongCoh).iter().min_by_key(|&state| {
        Model::ALL.iter().filter(|&&model| case.states(model).contains(&case.seen_by(model, state))).count()
    });
    let Some(state) = rarest.filter(|_| !sketch.spins_writing()) else { return Ok(()) };
    let state = if candidates.len().is_multiple_of(2) { state.clone() } else { case.seen_by(Model::Wra, state) };
    let expected = |model| Some(!allowed(candidates, model).any(|candidate| candidate.state.starts_with(&state)));
    check_all(case, &case.forbidding(&state), expected)
        .map_err(|complaint| format!("forbidding {}: {complaint}", case.describe(&state)))
}

fn check_all(case: &Case, program: &Program, expected: impl Fn(Model) -> Option<bool>) -> Result<(), String> {
    let (endless, writes_for_ever) = (case.sketch.endless, case.sketch.endless || case.sketch.spins_writing());
    let (remembering, mut all) = (Checker::new(program, Settings::default()), Vec::new());
    for &model in Model::ALL.iter().filter(|&&model| acquit_verify::admit(program, model).is_ok()) {
        let mut verdicts = vec![
            ("brute force", expected(model)),
            ("one checker for all models", holds(6_000, |budget| remembering.check(model, budget))?),
        ];
        // These have no end of graphs or states to go through where threads keep writing.
        let is_hopeless = |engine| {
            engine == Engine::Declarative && endless
                || engine == Engine::Operational && !model.has_modification_order() && writes_for_ever
        };
        for engine in engines(Question::Safety, model).filter(|&engine| !is_hopeless(engine)) {
            verdicts.push((
                engine.name(),
                holds(6_000, |budget| {
                    Checker::new(program, Settings::default().engine(engine).without_warnings()).check(model, budget)
                })?,
            ));
        }
        all.push((model, agreed("safe", model, &verdicts)?));
    }
    monotone("safe", &all)
}

pub(super) fn robustness(case: &Case) -> Result<(), String> {
    for against in [Model::Sc, Model::Tso, Model::Sra] {
        let question = Question::Robustness(against);
        for model in models(question).into_iter().filter(|model| !model.is_within(against)) {
            let mut verdicts = vec![("brute force", robust_by_brute_force(case, model, against))];
            for engine in
                engines(question, model).filter(|&engine| engine != Engine::Declarative || !case.sketch.endless)
            {
                let settings = Settings::default().engine(engine).without_warnings();
                verdicts.push((
                    engine.name(),
                    holds(3_000, |budget| robust(&case.plain, model, against, settings, budget))?,
                ));
            }
            agreed(&format!("robust against {against}"), model, &verdicts)?;
        }
    }
    Ok(())
}

fn robust_by_brute_force(case: &Case, model: Model, against: Model) -> Option<bool> {
    let candidates = case.candidates().filter(|_| case.sketch.always_finishes())?;
    Some(if model.fences_are_updates() {
        allowed(candidates, model).all(|candidate| against.check(&candidate.graph).is_ok())
    } else {
        // The order of fences is no part of this model's graphs, so the other may take any.
        by_fence_order(candidates)
            .all(|orders| !orders[0].is_allowed(model) || orders.iter().any(|one| one.is_allowed(against)))
    })
}

/// The two notions of fairness agree: a machine has a fair cycle just if some graph ends in a hang.
pub(super) fn fairness(case: &Case) -> Result<(), String> {
    let program = &case.plain;
    if !case.sketch.spins() && !case.sketch.endless {
        return Ok(());
    }
    let (mut ends, mut moves_on) = (Vec::new(), Vec::new());
    for model in models(Question::Liveness) {
        let ask =
            |engine| holds(6_000, |budget| terminates(program, model, Settings::default().engine(engine), budget));
        let mut verdicts = Vec::new();
        for engine in engines(Question::Liveness, model) {
            verdicts.push((engine.name(), ask(engine)?));
        }
        if !case.sketch.endless {
            let by_graphs = within(100_000, |budget| Explorer::new(program, model).find_hang(budget))?;
            verdicts.extend([
                ("the graphs", by_graphs.map(|found| found.complete.is_ok())),
                ("the machine", machine_terminates(program, model)?),
            ]);
        }
        ends.push((model, agreed("terminating", model, &verdicts)?));
        moves_on.push((model, holds(6_000, |budget| progresses(program, model, Settings::default(), budget))?));
    }
    monotone("terminating", &ends).and(monotone("progressing", &moves_on))
}

fn machine_terminates(program: &Program, model: Model) -> Result<Option<bool>, String> {
    let (threads, any) = (&mut Threads::new(program, Focus::Violations), Starvation::Irrelevant);
    let views = |model| Views::new(program, model).with_propagation();
    let found = within(5_000, |budget| match model {
        Model::Sc => find_fair_cycle(threads, Sc::new(program), any, budget),
        Model::Tso => find_fair_cycle(threads, StoreBuffers::new(program), any, budget),
        Model::Sra => find_fair_cycle(threads, views(ViewModel::Sra), any, budget),
        Model::Ra => find_fair_cycle(threads, views(ViewModel::Ra), any, budget),
        Model::StrongCoh => find_fair_cycle(threads, views(ViewModel::StrongCoh), any, budget),
        _ => Ok((None, false)),
    });
    Ok(found?.and_then(|(lasso, exact)| exact.then_some(lasso.is_none())))
}
