//! What the answers say beyond their verdicts, and the search for fences against brute force.

use acquit_lang::{Options, Program, Source, edit, parse};
use acquit_verify::{
    Budget, Checker, Discipline, Engine, FenceGoal, Model, Problem, Repair, Settings, Stop, Verdict, mend, outcomes,
    prune, robust,
};
use proptest::prelude::*;

fn source(text: &str) -> Source {
    Source::new("test.acq", text)
}

fn program(text: &str) -> Program {
    parse(&source(text), &Options::default().with_places()).unwrap()
}

fn check(text: &str, model: Model) -> acquit_verify::Answer {
    Checker::new(&program(text), Settings::default()).check(model, &Budget::unlimited()).unwrap()
}

#[test]
fn the_language_means_what_its_reference_says() {
    let text = "
        shared x = 7 mod 4, order, a[3];
        fn note(digit) { order = order * 10 + digit; return digit; }
        fn nothing(n) { n = n + 1; }
        thread T {
            let least = 1 << 63;
            assert -7 / 2 == -4 && -7 % 2 == 1 && 7 / -2 == -3 && least / -1 == least && least - 1 > 0;
            assert 1 << 65 == 2 && 1 + 2 * 3 == 7 && 1 | 2 == 3 && 6 & 3 ^ 1 == 3 && !5 == 0 && nothing(1) == 0;
            assert x == 3 && x.fetch_add(2) == 3 && x.cas(0, 2) == 1 && x.swap(-1) == 1 && x == 3;
            a[note(1)] = note(2) + note(3);
            assert 0 && note(4) || note(5) || note(6);
            let end = 3;
            for i in 0..end { end = 0; if i == 1 { continue; } note(i + 7); }
            assert order == 123579 && a[1] == 5;
            choose(1..1);
            assert 0;
        }";
    let answer = check(text, Model::Sc);
    assert!(matches!(answer.verdict, Verdict::Holds(_)) && answer.warnings.is_empty(), "{answer:?}");
}

#[test]
fn a_witness_has_no_idle_spins_and_no_bystanders() {
    let text = "shared x, noise; thread Noise { loop { noise = 1 - noise; } }
        thread A { await x == 1; assert 0; } thread B { x = 2; x = 1; }";
    for &engine in &Engine::ALL[..4] {
        let answer =
            Checker::new(&program(text), Settings::default().engine(engine)).check(Model::Sra, &Budget::unlimited());
        let Verdict::Fails(witness) = answer.unwrap().verdict else { panic!("{engine} finds no bug") };
        assert_eq!(witness.steps.iter().map(|step| step.thread.0).collect::<Vec<_>>(), [2, 2, 1], "{engine}");
    }
}

#[test]
fn a_race_depends_on_what_synchronises() {
    let text = |order| {
        format!("shared f; data d; thread A {{ d = 1; f.store(1, {order}); }} thread B {{ await f == 1; let r = d; }}")
    };
    let races = |order, model| matches!(check(&text(order), model).verdict, Verdict::Fails(witness) if matches!(witness.problem, Problem::Race(_)));
    assert!(races("relaxed", Model::Rc11) && races("release", Model::StrongCoh));
    assert!(!races("release", Model::Rc11) && !races("relaxed", Model::Ra));
    assert!(check(&text("relaxed"), Model::Ra).warnings[0].contains("rc11"));
}

#[test]
fn what_no_run_reaches_is_warned_of_for_that_model_alone() {
    let text = "shared x, y, z; thread A { x = 1; if y == 0 { z = 1; } } thread B { y = 1; if x == 0 && z == 1 { \
                assert y; } }";
    assert_eq!(check(text, Model::Sc).warnings, ["no run under sc reaches the assertion at line 1"]);
    assert!(check(text, Model::Tso).warnings.is_empty());
    assert!(check("shared x; thread A { await x; critical {} }", Model::Ra).warnings[0].contains("critical block"));
    assert!(check("shared x; thread A { loop { x = 1; } } forbid x == 1;", Model::Ra).warnings[0].contains("finishes"));
    assert!(check("shared x; thread A { if x { assert 0; } if 0 { critical {} } }", Model::Ra).warnings.is_empty());
}

#[test]
fn values_are_finite_if_the_program_keeps_them_so() {
    let counter = "shared l, n; thread P[i in 0..2] { loop { await l.cas(0, 1) == 0; n = n + 1; assert n == 1; n = n \
                   - 1; l = 0; } }";
    for model in [Model::Tso, Model::Sra, Model::Wra] {
        let answer = Checker::new(&program(counter), Settings::default().engine(Engine::Backward))
            .check(model, &Budget::unlimited());
        assert!(matches!(answer.unwrap().verdict, Verdict::Holds(_)), "{model}");
    }
    let late_bug = "shared n; thread T { loop { n = n + 1; assert n != 3000; } }";
    assert!(matches!(check(late_bug, Model::Ra).verdict, Verdict::Fails(_)));
    let Verdict::Unknown(doubt) =
        check("shared n; thread T { loop { n = n + 1; assert n * 2 != 1; } }", Model::Ra).verdict
    else {
        panic!()
    };
    assert!(matches!(doubt.stop, Some(Stop::Growth(_))));
}

#[test]
fn outcomes_are_listed_though_a_loop_writes_for_ever() {
    let pulse = program(
        "shared x, stop; thread A { while stop == 0 { x = 1; x = 2; } } thread B { let a = x; let b = x; stop = 1; }",
    );
    for model in [Model::Sc, Model::Tso, Model::Sra, Model::Lra, Model::Wra] {
        let listing = outcomes(&pulse, model, Settings::default(), &Budget::unlimited()).unwrap().listing.unwrap();
        assert_eq!(listing.states.len(), 7, "{model}: any two values, but 0 only at first");
    }
}

#[test]
fn disciplines_are_read_off_the_text() {
    let locked = |body| format!("shared l, x; thread P[i in 0..3] {{ loop {{ {body} }} }}");
    let follows = |text: &str| Discipline::of(&program(text));
    assert_eq!(follows(&locked("await l.cas(0, 1) == 0; x = i; l = 0;")), [Discipline::WritesUnderLock]);
    assert_eq!(follows(&locked("if l.cas(0, 1) != 0 { continue; } x = i; l = 0;")), [Discipline::WritesUnderLock]);
    for broken in
        ["l.cas(0, 1); x = i; l = 0;", "await l.cas(0, 1) == 0; l = 0; x = i;", "await l.cas(0, 1) != 0; x = i; l = 0;"]
    {
        assert_eq!(follows(&locked(broken)), [], "{broken}");
    }
    let clients =
        "shared s, c[2]; fn reply(me) { c[me] = s; } thread S { s = c[0] + c[1]; } thread C[i in 0..2] { reply(i); }";
    assert_eq!(follows(clients), [Discipline::OneWriter, Discipline::ClientServer]);
    assert_eq!(follows(&clients.replace("= s;", "= c[1 - me];")), [Discipline::OneWriter]);
    assert_eq!(follows("shared x; thread P[i in 0..2] { x = i; }"), [Discipline::TwoThreads]);
}

#[test]
fn a_fence_that_prevents_a_hang_is_not_redundant() {
    let text = "shared waiting, work, woken;
        thread Sleeper { waiting = 1; fence(); if work == 0 { await woken == 1; } fence(); }
        thread Waker { work = 1; fence(); if waiting == 1 { woken = 1; } }";
    let mending = prune(
        &source(text),
        &Options::default(),
        Model::Tso,
        FenceGoal::Safe,
        Settings::default(),
        &Budget::unlimited(),
    );
    let Repair::Done { source, .. } = mending.unwrap().repair else { panic!() };
    assert_eq!(source.text(), text.replace("} fence(); }", "} }"));
}

#[test]
fn a_fence_stays_out_of_a_spin_loop_if_it_can() {
    let text = "shared f[2]; thread P[me in 0..2] { f[me] = 1; loop { if f[1 - me] == 0 { break; } } critical {} }";
    let mending =
        mend(&source(text), &Options::default(), Model::Ra, FenceGoal::Safe, Settings::default(), &Budget::unlimited());
    let Repair::Done { source, .. } = mending.unwrap().repair else { panic!() };
    assert_eq!(source.text(), text.replace("1; loop", "1; fence(); loop"));
}

fn is_robust(source: &Source, model: Model) -> bool {
    let program = parse(source, &Options::default()).unwrap();
    let answer =
        robust(&program, model, Model::Sc, Settings::default().engine(Engine::Declarative), &Budget::unlimited());
    matches!(answer.unwrap().verdict, Verdict::Holds(_))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]
    #[test]
    fn no_smaller_set_of_fences_would_do(
        threads in prop::collection::vec(prop::collection::vec((any::<bool>(), 0..2), 2..4), 2..4),
        model in prop::sample::select(&[Model::Tso, Model::Sra, Model::Ra, Model::Rc11][..]),
    ) {
        let access = |&(stores, location): &(bool, i32)| if stores { format!("x[{location}] = 1;") } else { format!("x[{location}].load();") };
        let thread = |(index, accesses): (usize, &Vec<_>)| format!("thread T{index} {{ {} }}\n", accesses.iter().map(access).collect::<Vec<_>>().join(" "));
        let program = program(&format!("shared x[2];\n{}", threads.iter().enumerate().map(thread).collect::<String>()));
        let mending = mend(&program.source, &Options::default(), model, FenceGoal::Robust, Settings::default(), &Budget::unlimited());
        let Repair::Done { changes, source, minimal: true, .. } = mending.unwrap().repair else { panic!("{}", program.source.text()) };
        prop_assert!(is_robust(&source, model));
        let between: Vec<_> = program.places.iter().filter(|place| place.after.range().len() > 1 && place.before.range().len() > 1).collect();
        for subset in (0..1_u32 << between.len()).filter(|subset| (subset.count_ones() as usize) < changes.len()) {
            let places = between.iter().enumerate().filter(|(index, _)| subset >> index & 1 == 1).map(|(_, &place)| place);
            prop_assert!(!is_robust(&edit::insert_fences(&program, places), model));
        }
    }
}
