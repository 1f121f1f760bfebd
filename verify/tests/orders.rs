//! `weaken` on random programs, judged by the graph search alone, which knows nothing of slots, of
//! reused runs or of the text.

use std::collections::BTreeMap;
use std::time::Duration;

use acquit_lang::{Op, Options, Order, Program, Source, parse};
use acquit_models_decl::Explorer;
use acquit_random::Theme;
use acquit_verify::{Budget, Evidence, Kept, Model, Settings, Tuning, weaken};

fn is_unsafe(program: &Program, model: Model) -> bool {
    Explorer::new(program, model).find_violation(&Budget::unlimited()).unwrap().witness.is_some()
}

fn hangs(program: &Program, model: Model) -> bool {
    Explorer::new(program, model).find_hang(&Budget::unlimited()).unwrap().witness.is_some()
}

/// Each program in which one order of the text is weaker, by any number of steps.
fn weakenings(program: &Program) -> Vec<Program> {
    let mut programs = BTreeMap::new();
    let reachable: Vec<_> = program.threads.iter().map(|thread| thread.reachable()).collect();
    for (site, at) in program.instructions().filter(|(site, _)| reachable[site.thread.index()][site.pc.index()]) {
        for weaker in [Order::Relaxed, Order::Acquire, Order::Release, Order::AcqRel] {
            for on_failure in [false, true] {
                let mut op = at.op;
                let order = match (&mut op, on_failure) {
                    (Op::Load { order, .. }, false) | (Op::Cas { failure: order, .. }, true) if !weaker.releases() => {
                        order
                    }
                    (Op::Store { order, .. }, false) if !weaker.acquires() => order,
                    (Op::Update { order, .. } | Op::Cas { order, .. } | Op::Fence(order), false) => order,
                    _ => continue,
                };
                if *order != weaker && order.is_at_least(weaker) {
                    *order = weaker;
                    programs.entry((at.span, weaker, on_failure)).or_insert_with(|| program.clone()).replace(site, op);
                }
            }
        }
    }
    programs.into_values().collect()
}

#[test]
fn the_result_is_right_and_every_single_weakening_of_it_is_wrong() {
    let cases = std::env::var("PROPTEST_CASES").map_or(60, |cases| cases.parse().unwrap());
    let (mut needs, mut strengthened, mut hopeless) = (0, 0, 0);
    for seed in 0..cases {
        for theme in [Theme::Orders, Theme::SeqCst, Theme::Races, Theme::Locks] {
            let (text, options) = (acquit_random::text(theme, seed), Options::default().define("ROUNDS", 1));
            let program = parse(&Source::new("random.acq", &text), &options).unwrap();
            let (model, settings) = ([Model::Rc11, Model::Cpp20][seed as usize % 2], Settings::default().jobs(2));
            match weaken(&program, &options, model, settings, Duration::MAX, &Budget::unlimited()).unwrap().tuning {
                Tuning::Done(tuned) => {
                    let (new, keeps_ending) =
                        (parse(&tuned.source, &options).unwrap(), tuned.kept == Kept::Termination);
                    let is_wrong =
                        |program: &Program| is_unsafe(program, model) || keeps_ending && hangs(program, model);
                    let shown = format!("{text}\nbecame\n{}", tuned.source.text());
                    assert!(!is_wrong(&new) && tuned.is_minimal() && tuned.fixed.is_empty(), "{shown}");
                    assert!(keeps_ending || hangs(&program, model) || is_unsafe(&program, model), "{shown}");
                    if matches!(tuned.kept, Kept::Termination | Kept::Nothing) {
                        assert!(weakenings(&new).iter().all(is_wrong), "{shown}");
                    }
                    for need in &tuned.needs {
                        let Evidence::Breaks(weaker, _) = &need.evidence else { unreachable!() };
                        assert!(is_unsafe(weaker, model) || hangs(weaker, model), "{shown}");
                    }
                    needs += tuned.needs.len();
                    strengthened += usize::from(is_unsafe(&program, model));
                }
                Tuning::Hopeless(..) => {
                    assert!(is_unsafe(&program, Model::Sc), "{text}");
                    hopeless += 1;
                }
                Tuning::Unknown(doubt) => panic!("{}:\n{text}", doubt.reason()),
            }
        }
    }
    assert!(needs > 50 && strengthened > 5 && hopeless > 5, "{needs}, {strengthened}, {hopeless}");
}

#[test]
fn with_no_time_to_search_the_orders_stay_and_minimality_is_open() {
    let text = "shared f; data d; thread A { d = 1; f.store(1, seq_cst); } thread B { if f { assert d == 1; } }";
    let (options, budget) = (Options::default(), Budget::unlimited());
    let program = parse(&Source::new("mp.acq", text), &options).unwrap();
    let found = weaken(&program, &options, Model::Cpp20, Settings::default(), Duration::ZERO, &budget).unwrap();
    let Tuning::Done(tuned) = found.tuning else { panic!("{:?}", found.tuning) };
    assert!(tuned.changes.is_empty() && !tuned.is_minimal() && tuned.source.text() == text);
}
