//! No limit may turn into a verdict: with any of them set very low, and with any instruction cut
//! off, every engine must give the right answer or none.

use acquit_lang::{Op, Program};
use acquit_lts::{Budget, Limits};
use acquit_models_decl::Model;
use acquit_verify::{Answer, Checker, Engine, Question, Refusal, Settings, outcomes, progresses, robust, terminates};

use super::case::Case;
use super::engines::{engines, models};
use super::patience::holds;

type Ask = fn(&Program, Model, Settings, &Budget) -> Result<Answer, Refusal>;

const QUESTIONS: [(&str, Question, Ask); 5] = [
    ("safe", Question::Safety, |program, model, settings, budget| Checker::new(program, settings).check(model, budget)),
    ("terminating", Question::Liveness, terminates),
    ("progressing", Question::Liveness, progresses),
    ("robust", Question::Robustness(Model::Sc), |program, model, settings, budget| {
        robust(program, model, Model::Sc, settings, budget)
    }),
    ("robust against sra", Question::Robustness(Model::Sra), |program, model, settings, budget| {
        robust(program, model, Model::Sra, settings, budget)
    }),
];

const STEPS: u64 = 4_000;

/// One way to hinder a search.
struct Hindrance {
    name: &'static str,
    program: Program,
    limits: Limits,
    steps: u64,
}

fn hindrances(case: &Case, program: &Program) -> Vec<Hindrance> {
    let lower: [(_, fn(&mut Limits)); 5] = [
        ("rounds between accesses", |limits| (limits.open_rounds, limits.counted_rounds) = (1, 1)),
        ("values", |limits| limits.values = 0),
        ("choices", |limits| limits.choices = 1),
        ("accesses in loops", |limits| limits.looped_accesses = 1),
        ("inexact states", |limits| limits.inexact_states = 2),
    ];
    let unhindered = |name| Hindrance { name, program: program.clone(), limits: Limits::default(), steps: STEPS };
    let mut all = vec![Hindrance { steps: case.one_of(&[1, 40, 100, 300], 1), ..unhindered("steps") }];
    for (name, lower) in lower {
        let mut hindrance = unhindered(name);
        lower(&mut hindrance.limits);
        all.push(hindrance);
    }
    let (mut cut, sites) =
        (unhindered("instructions"), program.instructions().map(|(site, _)| site).collect::<Vec<_>>());
    if !sites.is_empty() {
        cut.program.replace(case.one_of(&sites, 2), Op::Cutoff);
        all.push(cut);
    }
    all
}

pub(super) fn verdicts(case: &Case) -> Result<(), String> {
    let (hindrances, settings) = (hindrances(case, &case.plain), Settings::default().without_warnings());
    for (property, question, ask) in [QUESTIONS[0], case.one_of(&QUESTIONS[1..], 3)] {
        let model = case.one_of(&models(question), 4);
        let Some(right) = holds(STEPS, |budget| ask(&case.plain, model, settings, budget))? else { continue };
        for engine in engines(question, model) {
            for Hindrance { name, program, limits, steps } in &hindrances {
                let found =
                    holds(*steps, |budget| ask(program, model, settings.engine(engine), &budget.with_limits(*limits)))?;
                if found == Some(!right) {
                    return Err(format!(
                        "with few {name}, {engine} gets wrong whether it is {property} under {model}: {right}"
                    ));
                }
            }
        }
    }
    Ok(())
}

pub(super) fn listings(case: &Case) -> Result<(), String> {
    let model = case.one_of(Model::ALL, 5);
    if case.sketch.endless || case.sketch.spins_writing() {
        return Ok(());
    }
    for Hindrance { name, program, limits, steps } in hindrances(case, case.program(model)) {
        for engine in engines(Question::Outcomes, model).filter(|&engine| engine != Engine::Auto) {
            let budget = Budget::unlimited().with_steps(steps / 4).with_limits(limits);
            let found = outcomes(&program, model, Settings::default().engine(engine), &budget);
            if let Some(listing) = found.ok().and_then(|found| found.listing.ok()).filter(|listing| !listing.cut_off) {
                let what = format!("with few {name}, under {model}, {engine}");
                case.same(what, &listing.states.into_keys().collect(), case.states(model))?;
            }
        }
    }
    Ok(())
}
