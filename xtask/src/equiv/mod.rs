//! `cargo xtask equiv`: holds the presentations of each model to each other.

mod candidates;
mod case;
mod classics;
mod declarative;
mod engines;
mod generate;
mod hunts;
mod limits;
mod machines;
mod patience;
mod repairs;
mod sketch;
mod theorems;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use crate::Outcome;
use case::Case;
use sketch::Sketch;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The seed of the random programs
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Try all programs with up to this many accesses, as far as half the time and programs allow
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(0..=6))]
    size: u8,
    /// Go on for this many seconds in all: 30, unless --programs is given
    #[arg(long, visible_alias = "seconds", value_name = "SECONDS")]
    time: Option<u64>,
    /// Stop after this many programs in all
    #[arg(long, value_name = "N")]
    programs: Option<u64>,
    /// Run only the checks whose names contain this
    #[arg(long, value_name = "WORD", default_value = "")]
    only: String,
}

/// A comparison. Its error says what disagrees.
type Check = fn(&Case) -> Result<(), String>;

const CHECKS: [(&str, Check); 14] = [
    ("graph search and axioms", declarative::search_and_axioms),
    ("machines", machines::outcomes),
    ("backward search", machines::backward),
    ("pair invariant", machines::pair_invariant),
    ("theorems about graphs", theorems::graphs),
    ("theorems about programs", theorems::programs),
    ("transformations", theorems::transformations),
    ("safety", engines::safety),
    ("robustness", engines::robustness),
    ("fairness", engines::fairness),
    ("fences", repairs::fences),
    ("refinement", repairs::refinement),
    ("verdicts at limits", limits::verdicts),
    ("listings at limits", limits::listings),
];

/// The microseconds that each check has taken.
static SPENT: [AtomicU64; CHECKS.len()] = [const { AtomicU64::new(0) }; CHECKS.len()];

fn passes(check: Check, case: &Case) -> Result<(), String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(case)))
        .unwrap_or_else(|_| Err("it panics".to_owned()))
}

/// The first disagreement on a program, shrunk, as the text of an `.acq` file.
fn disagreement(sketch: &Sketch, only: &str) -> Option<String> {
    let case = Case::of(sketch);
    let mut checks = CHECKS.into_iter().zip(&SPENT).filter(|((name, _), _)| name.contains(only));
    let (name, check, mut complaint) = checks.find_map(|((name, check), spent)| {
        let (start, result) = (Instant::now(), passes(check, &case));
        spent.fetch_add(start.elapsed().as_micros() as u64, Relaxed);
        Some((name, check, result.err()?))
    })?;
    let mut sketch = sketch.clone();
    while let Some(smaller) = sketch
        .simplifications()
        .into_iter()
        .find_map(|smaller| Some((passes(check, &Case::of(&smaller)).err()?, smaller)))
    {
        (complaint, sketch) = smaller;
    }
    Some(format!("// Disagreement in {name}: {complaint}\n{sketch}"))
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let start = Instant::now();
    let time = arguments.time.or(arguments.programs.is_none().then_some(30)).map_or(Duration::MAX, Duration::from_secs);
    let (most, done) = (arguments.programs.unwrap_or(u64::MAX), AtomicU64::new(0));
    let bar = ProgressBar::no_length()
        .with_style(ProgressStyle::with_template("{spinner} {human_pos} programs in {elapsed}: {msg}")?);
    let goes_on = || start.elapsed() < time && done.load(Relaxed) < most;
    let keeps_listing = || start.elapsed() < time / 2 && done.load(Relaxed) < most / 2;
    let compare = |sketch: Sketch| {
        done.fetch_add(1, Relaxed);
        bar.inc(1);
        disagreement(&sketch, &arguments.only)
    };
    let pool = rayon::ThreadPoolBuilder::new().stack_size(64 << 20).build()?;
    let (mut complete, mut listed, mut small) = (0, 0, 0);
    let found = pool.install(|| {
        for size in 1..=arguments.size {
            bar.set_message(format!("all with {size} accesses"));
            let all = generate::all(size.into());
            listed += all.len() as u64;
            if let found @ Some(_) = all.into_par_iter().take_any_while(|_| keeps_listing()).find_map_any(compare) {
                return found;
            }
            complete = if done.load(Relaxed) == listed { size } else { complete };
        }
        small = done.load(Relaxed);
        bar.set_message("random ones");
        (0..)
            .take_while(|_| goes_on())
            .par_bridge()
            .find_map_any(|index| compare(generate::random(arguments.seed, index)))
    });
    bar.finish_and_clear();
    if let Some(text) = found {
        println!("// After {} programs.\n{text}", done.load(Relaxed));
        return Ok(false);
    }
    let all_found = pool.install(hunts::run);
    let done = done.into_inner();
    println!(
        "no disagreement on {done} programs in {:.0?}: all with up to {complete} accesses, and {} random ones of seed \
         {}",
        start.elapsed(),
        done - small,
        arguments.seed
    );
    println!("{}", patience::comparisons());
    let spent =
        CHECKS.iter().zip(&SPENT).map(|((name, _), spent)| format!("{name} {:.1} s", spent.load(Relaxed) as f64 / 1e6));
    println!("time by check: {}", spent.collect::<Vec<_>>().join(", "));
    Ok(all_found)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]
        #[test]
        fn all_presentations_agree(seed: u64) {
            let found = disagreement(&generate::random(seed, seed), "");
            prop_assert!(found.is_none(), "{}", found.unwrap_or_default());
        }
    }

    #[test]
    fn small_programs_are_listed_up_to_symmetry() {
        // A load, a store, a swap or a fence, whichever the location.
        assert_eq!(generate::all(1).len(), 4);
        // In one thread: 18 pairs of accesses, 6 with one fence and 1 with two. In two: 12, 3 and 1.
        assert_eq!(generate::all(2).len(), 25 + 16);
    }
}
