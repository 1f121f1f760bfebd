//! The verdicts of each engine, against each other and against brute force.

use acquit_lang::Program;
use acquit_lts::{Budget, Focus, Starvation, Stop, Threads, find_fair_cycle};
use acquit_models_decl::{Execution, Explorer, Model};
use acquit_models_op::{Sc, StoreBuffers, ViewModel, Views};
use acquit_verify::{Answer, Checker, Engine, Refusal, Settings, Verdict, progresses, robust, terminates};

use super::candidates::allowed;
use super::sketch::{Action, Case, within};

/// Whether the property holds, if that is known within some steps.
fn holds(steps: u64, ask: impl FnOnce(&Budget) -> Result<Answer, Refusal>) -> Result<Option<bool>, String> {
    let verdict = within(steps, |budget| match ask(budget).map(|answer| answer.verdict) {
        Ok(Verdict::Unknown(doubt)) => Err(doubt.stop.unwrap_or(Stop::Effort)),
        Ok(verdict) => Ok(Some(matches!(verdict, Verdict::Holds(_)))),
        Err(_) => Ok(None),
    });
    Ok(verdict?.flatten())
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
        for &engine in Engine::ALL.iter().filter(|&&engine| !is_hopeless(engine)) {
            verdicts.push((
                engine.name(),
                holds(6_000, |budget| Checker::new(program, Settings::default().engine(engine)).check(model, budget))?,
            ));
        }
        all.push((model, agreed("safe", model, &verdicts)?));
    }
    monotone("safe", &all)
}

pub(super) fn robustness(case: &Case) -> Result<(), String> {
    let program = &case.plain;
    for model in [Model::Tso, Model::Psi, Model::Sra, Model::Ra, Model::StrongCoh, Model::Rc11] {
        let ask = |engine, against| {
            holds(6_000, |budget| robust(program, model, against, Settings::default().engine(engine), budget))
        };
        let is_sequential = |candidate: &super::candidates::Candidate| {
            Model::Sc.check(&Execution::of(&candidate.run, program, model).graph).is_ok()
        };
        let expected = case
            .candidates()
            .filter(|_| case.sketch.always_finishes())
            .map(|candidates| allowed(candidates, model).all(is_sequential));
        let by_graphs = if case.sketch.endless { None } else { ask(Engine::Declarative, Model::Sc)? };
        agreed(
            "robust",
            model,
            &[
                ("brute force", expected),
                ("the monitor", ask(Engine::Operational, Model::Sc)?),
                ("the graph search", by_graphs),
            ],
        )?;
        if model == Model::Ra && !case.sketch.endless {
            for against in [Model::Tso, Model::Sra] {
                agreed(
                    &format!("robust against {against}"),
                    model,
                    &[
                        ("any engine", ask(Engine::Auto, against)?),
                        ("the graph search", ask(Engine::Declarative, against)?),
                    ],
                )?;
            }
        }
    }
    Ok(())
}

/// The two notions of fairness agree: a machine has a fair cycle just if some graph ends in a hang.
pub(super) fn fairness(case: &Case) -> Result<(), String> {
    let program = &case.plain;
    if !case.sketch.spins() && !case.sketch.endless {
        return Ok(());
    }
    let (mut ends, mut moves_on) = (Vec::new(), Vec::new());
    for model in [Model::Sc, Model::Tso, Model::Sra, Model::Ra, Model::StrongCoh, Model::Rc11] {
        let ask =
            |engine| holds(6_000, |budget| terminates(program, model, Settings::default().engine(engine), budget));
        let mut verdicts = vec![("any engine", ask(Engine::Auto)?), ("backward search", ask(Engine::Backward)?)];
        if !case.sketch.endless {
            let by_graphs = within(100_000, |budget| Explorer::new(program, model).find_hang(budget))?;
            verdicts.extend([
                ("the graphs", by_graphs.map(|found| found.witness.is_none())),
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
