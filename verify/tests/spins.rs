//! Robustness without failed spins: the monitor against the graph search, and both against programs
//! in which each wait is an `assume`, which blocks.

use acquit_lang::{Options, Program, Source, parse};
use acquit_verify::{Budget, Engine, Model, Settings, Verdict, robust, robust_without_spins};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, TestRunner};

fn read(text: &str) -> Program {
    parse(&Source::new("waits.acq", text), &Options::default()).unwrap()
}

fn decided(verdict: &Verdict) -> Option<bool> {
    match verdict {
        Verdict::Holds(_) => Some(true),
        Verdict::Fails(_) => Some(false),
        Verdict::Unknown(doubt) => {
            assert!(!matches!(doubt.stop, Some(acquit_verify::Stop::Defect(_))), "{}", doubt.reason());
            None
        }
    }
}

fn without_spins(program: &Program, model: Model, engine: Engine) -> Option<bool> {
    let settings = Settings::default().engine(engine);
    decided(&robust_without_spins(program, model, Model::Sc, settings, &Budget::unlimited()).unwrap().verdict)
}

fn statement() -> impl Strategy<Value = String> {
    (0..10, prop::sample::select(&["x", "y"][..]), 0..3_u8).prop_map(|(kind, x, value)| match kind {
        0..4 => format!("{x} = {};", value.max(1)),
        4..7 => format!("await {x} == {value};"),
        7 => format!("await {x}.cas({value}, {}) == {value};", (value + 1) % 3),
        8 => format!("{x}.swap({value});"),
        _ => format!("if {x} == {value} {{ y = 2; }}"),
    })
}

/// Whether every complete execution of every beginning of the threads is allowed by sc. Only there is
/// no wait left half done, and the graph search counts those executions with no failed spin.
fn counts_agree(threads: &[Vec<String>], model: Model, done: &str) -> bool {
    let Some((first, rest)) = threads.split_first() else {
        let program = read(&done.replace("await", "assume"));
        let count = |model| acquit_models_decl::Explorer::new(&program, model).outcomes(&Budget::unlimited());
        return count(model).unwrap().executions() == count(Model::Sc).unwrap().executions();
    };
    (0..=first.len()).all(|length| {
        counts_agree(rest, model, &format!("{done} thread T{} {{ {} }}", rest.len(), first[..length].join(" ")))
    })
}

#[test]
fn the_engines_agree_with_blocking_waits() {
    let mut runner = TestRunner::new_with_rng(Config::default(), TestRunner::deterministic().new_rng());
    let threads = prop::collection::vec(prop::collection::vec(statement(), 2..4), 2..3);
    let (mut only_without_spins, mut by_monitor, mut refuted) = (0, 0, 0);
    for case in 0..Config::default().cases as usize * 3 {
        let threads = threads.new_tree(&mut runner).unwrap().current();
        let bodies =
            threads.iter().enumerate().map(|(index, body)| format!("thread T{index} {{ {} }}", body.join(" ")));
        let text = format!("shared x, y; {}", bodies.collect::<String>());
        let (program, model) = (read(&text), [Model::Ra, Model::Tso, Model::Sra, Model::StrongCoh][case % 4]);
        let expected = counts_agree(&threads, model, "shared x, y;");
        assert_eq!(without_spins(&program, model, Engine::Declarative), Some(expected), "{model}: {text}");
        let monitor = without_spins(&program, model, Engine::Operational);
        assert!(monitor.is_none_or(|robust| robust == expected), "{model}: {text}");
        let with_spins = robust(&program, model, Model::Sc, Settings::default(), &Budget::unlimited()).unwrap();
        if expected && decided(&with_spins.verdict) == Some(false) {
            only_without_spins += 1;
            by_monitor += usize::from(monitor.is_some());
        }
        refuted += usize::from(!expected);
    }
    assert!(only_without_spins > 10 && by_monitor > 5 && refuted > 10, "{only_without_spins}, {by_monitor}, {refuted}");
}

#[test]
fn an_endless_barrier_is_robust_only_without_its_spins() {
    let program = read(
        "shared turn[2];
         thread P[me in 0..2] { turn[me] = 1; await turn[1 - me] == 1; loop { turn[me] = 1; } }",
    );
    assert_eq!(without_spins(&program, Model::Ra, Engine::Auto), Some(true));
    let with_spins = robust(&program, Model::Ra, Model::Sc, Settings::default(), &Budget::unlimited()).unwrap();
    assert_eq!(decided(&with_spins.verdict), Some(false));
}
