//! `cargo xtask loops`: random programs that loop for ever, under ra, rc11 and cpp20.
//!
//! Every run of a program with its loops cut to a few rounds is a run of the endless one. So where
//! the graph search finds a bug in one of those, the verdict must not be `safe`. A verdict of
//! `unsafe` needs no such check, since its witness has passed the axioms.

use std::time::{Duration, Instant};

use acquit_lts::{Budget, Focus, Starvation, Stop, Threads, find_fair_cycle};
use acquit_models_decl::{Explorer, Model};
use acquit_models_op::Sc;
use acquit_random::Theme;
use acquit_verify::{Answer, Checker, Engine, Refusal, Settings, Verdict, progresses};
use rayon::prelude::*;

use crate::Outcome;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The seed of the first program
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many programs to try, each under all three models
    #[arg(long, default_value_t = 500, value_name = "N")]
    programs: u64,
    /// Ask whether each progresses, in place of whether it is safe
    #[arg(long)]
    progress: bool,
    /// The seconds for each program and model
    #[arg(long, default_value_t = 2.0)]
    timeout: f64,
    /// Print each program that stays unknown
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Result {
    Holds,
    Fails,
    Unknown,
    Wrong,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let (start, pool) = (Instant::now(), rayon::ThreadPoolBuilder::new().stack_size(64 << 20).build()?);
    let seeds = arguments.seed..arguments.seed + arguments.programs;
    let results: Vec<_> = pool.install(|| {
        let each = |seed| [Model::Ra, Model::Rc11, Model::Cpp20].map(|model| judge(seed, model, arguments));
        seeds.into_par_iter().flat_map_iter(each).collect()
    });
    let count = |wanted| results.iter().filter(|&&result| result == wanted).count();
    println!(
        "{} verdicts on {} programs in {:.0?}: {} hold, {} fail, {} are wrong, and {} ({:.2}%) are unknown",
        results.len(),
        arguments.programs,
        start.elapsed(),
        count(Result::Holds),
        count(Result::Fails),
        count(Result::Wrong),
        count(Result::Unknown),
        100.0 * count(Result::Unknown) as f64 / results.len() as f64
    );
    Ok(count(Result::Wrong) == 0)
}

fn judge(seed: u64, model: Model, arguments: &Arguments) -> Result {
    let text = acquit_random::text(Theme::ALL[(seed % Theme::ALL.len() as u64) as usize], seed);
    let program = acquit_random::program(&text, 0);
    let ask = |engine| -> std::result::Result<Answer, Refusal> {
        let budget = Budget::unlimited().with_timeout(Duration::from_secs_f64(arguments.timeout));
        let settings = Settings::default().engine(engine).without_warnings();
        if arguments.progress {
            progresses(&program, model, settings, &budget)
        } else {
            Checker::new(&program, settings).check(model, &budget)
        }
    };
    let is_proved =
        |answer: &std::result::Result<Answer, Refusal>| matches!(answer, Ok(Answer { verdict: Verdict::Holds(_), .. }));
    let answer = ask(Engine::Auto);
    let (result, remark) = match answer.as_ref().map(|answer| &answer.verdict) {
        Ok(Verdict::Holds(_)) if is_refuted(&text, model, arguments.progress) => {
            (Result::Wrong, "proved, but refuted".to_owned())
        }
        Ok(Verdict::Holds(_)) => (Result::Holds, String::new()),
        // A search for bugs may have been quicker than a wrong proof.
        Ok(Verdict::Fails(_)) if is_proved(&ask(Engine::Invariant)) => {
            (Result::Wrong, "refuted, but proved".to_owned())
        }
        Ok(Verdict::Fails(_)) => (Result::Fails, String::new()),
        Ok(Verdict::Unknown(doubt)) if !matches!(doubt.stop, Some(Stop::Defect(_))) => {
            (Result::Unknown, format!("{}; {}", doubt.reason(), doubt.established.join("; ")))
        }
        Ok(Verdict::Unknown(doubt)) => (Result::Wrong, doubt.reason()),
        Err(refusal) => (Result::Wrong, refusal.to_string()),
    };
    if result == Result::Wrong || result == Result::Unknown && arguments.verbose {
        println!("// Seed {seed} under {model}: {remark}\n{text}");
    }
    result
}

/// Whether a search that shares nothing with the provers finds a counterexample.
fn is_refuted(text: &str, model: Model, progress: bool) -> bool {
    let budget = || Budget::unlimited().with_steps(100_000);
    if !progress {
        return (1..=4).any(|rounds| {
            let found = Explorer::new(&acquit_random::program(text, rounds), model).find_violation(&budget());
            found.is_ok_and(|found| found.witness.is_some())
        });
    }
    let program = acquit_random::program(text, 0);
    let cycle = find_fair_cycle(
        &mut Threads::new(&program, Focus::Violations),
        Sc::new(&program),
        Starvation::Required,
        &budget(),
    );
    // A round of a spin loop that passes through a critical block is no hang.
    let has_critical = text.contains("critical");
    cycle.is_ok_and(|(lasso, _)| lasso.is_some())
        || !has_critical
            && Explorer::new(&program, model).bound(10).find_hang(&budget()).is_ok_and(|found| found.witness.is_some())
}
