//! A small program for each rule, which is proved only with it, and for each side condition, whose bug
//! is missed without it. The graph search has the last word on which is which.

use acquit_lang::Program;
use acquit_lts::{Budget, Starvation};
use acquit_models_decl::{Explorer, Model};
use acquit_views::{Outcome, Precision, Prover, Schedule};

/// Reads some threads, with short names for the orders. `na` makes an access plain.
fn program(threads: &str) -> Program {
    let mut text = format!("const ROUNDS = 0; shared u, w, x, y, z; data d; {threads}");
    for (short, long) in [
        ("rlx)", "relaxed)"),
        ("acq)", "acquire)"),
        ("rel)", "release)"),
        ("sc)", "seq_cst)"),
        ("na)", "relaxed /*plain*/)"),
    ] {
        for before in [" ", "("] {
            text = text.replace(&format!("{before}{short}"), &format!("{before}{long}"));
        }
    }
    acquit_random::program(&text, 0)
}

fn prover(program: &Program, model: Model) -> Prover<'_> {
    let abstraction = match model {
        Model::Sc => acquit_views::Model::Sc,
        Model::Sra => acquit_views::Model::Sra,
        Model::Wra => acquit_views::Model::SraWithoutWriteRaces,
        Model::Ra => acquit_views::Model::Ra,
        Model::Rc11 => acquit_views::Model::Rc11,
        _ => acquit_views::Model::Cpp20,
    };
    Prover::new(program, abstraction)
}

fn budget() -> Budget {
    Budget::unlimited().with_steps(2_000_000)
}

fn is_proved(prover: Prover<'_>) -> bool {
    matches!(prover.prove_safe(&budget(), |_| None::<()>), Ok(Outcome::Proved(_)))
}

/// The program has no bug within a few rounds, and is proved at this precision with this schedule.
#[track_caller]
fn proved_with(model: Model, schedule: Schedule, precision: Precision, threads: &str) {
    let program = program(threads);
    let found = Explorer::new(&program, model).bound(8).find_violation(&Budget::unlimited()).unwrap();
    assert!(found.witness.is_none(), "it has a bug");
    assert!(is_proved(prover(&program, model).schedule(schedule).precisions(precision, precision)), "it is not proved");
}

#[track_caller]
fn proved(threads: &str) {
    proved_with(Model::Rc11, Schedule::EarlyReads, Precision::Paths, threads);
}

/// The program has a bug, and no abstraction proves it.
#[track_caller]
fn refuted_under(model: Model, threads: &str) {
    let program = program(threads);
    let has_bug =
        |accesses| Explorer::new(&program, model).bound(accesses).find_violation(&budget()).unwrap().witness.is_some();
    assert!([8, 20, 1000].into_iter().any(has_bug), "it has no bug");
    for &schedule in Schedule::ALL {
        for &precision in Precision::ALL {
            let prover = prover(&program, model).schedule(schedule).precisions(precision, precision);
            assert!(!is_proved(prover), "it is proved at {precision:?} with {schedule:?}");
        }
    }
}

#[track_caller]
fn refuted(threads: &str) {
    refuted_under(Model::Rc11, threads);
}

/// Message passing, with the steps that send and those that receive into `r`.
fn message(send: &str, receive: &str) -> String {
    format!("thread A {{ d = 1; {send} }} thread B {{ {receive} if r == 1 {{ assert d == 1; }} }}")
}

#[test]
fn only_a_release_and_an_acquire_synchronise() {
    proved(&message("x.store(1, rel);", "let r = x.load(acq);"));
    refuted(&message("x.store(1, rlx);", "let r = x.load(acq);"));
    refuted(&message("x.store(1, rel);", "let r = x.load(rlx);"));
    refuted(&message("x.store(2, rel); y.store(1, rlx);", "await y.load(rlx); x.store(3, rel); let r = 1;"));
}

#[test]
fn fences_synchronise_through_atomic_accesses() {
    proved(&message("fence(rel); x.store(1, rlx);", "let r = x.load(rlx); fence(acq);"));
    refuted(&message("fence(acq); x.store(1, rlx); fence(rel);", "let r = x.load(rlx); fence(acq);"));
    refuted(&message("fence(rel); x.store(1, rlx);", "fence(acq); let r = x.load(rlx); fence(rel);"));
}

#[test]
fn a_stale_read_acquires_what_its_write_carried() {
    let with = |order: &str| {
        format!(
            "thread A {{ d = 1; x.store(1, rel); x.store(2, rel); y.store(1, rlx); }}
             thread B {{ await y.load(rlx); if x.load({order}) == 1 {{ assert d == 1; }} }}"
        )
    };
    proved(&with("acq"));
    refuted(&with("rlx"));
}

#[test]
fn reads_are_coherent() {
    let with = |claim: &str| {
        format!(
            "thread A {{ x.store(1, rlx); x.store(2, rlx); x.store(3, rlx); y.store(1, rlx); }}
             thread B {{ await y.load(rlx); let a = x.load(rlx); let b = x.load(rlx); assert {claim}; }}"
        )
    };
    proved(&with("a <= b"));
    refuted(&with("a != 1 || b != 1"));
    refuted(&with("a != 1 || b != 1").replace("x.load(rlx)", "x.load(acq)"));
    refuted(&with("a != 1 || b != 2"));
    proved("thread A { x.store(1, rlx); assert x.load(rlx) == 1; } thread B { await x.load(rlx); }");
}

#[test]
fn release_sequences_go_on_through_updates_and_under_rc11_through_own_stores() {
    let with = |step: &str| {
        message("x.store(2, rel);", "let r = x.load(acq);") + &format!("thread C {{ await x.load(rlx) == 2; {step} }}")
    };
    proved(&with("x.swap(1, rlx);"));
    proved(&with("x.swap(1, rel);"));
    refuted(&with("x.store(1, rlx);"));
    refuted(&with("x.store(1, rel);"));
    let own = message("x.store(2, rel); x.store(1, rlx);", "let r = x.load(acq);");
    proved(&own);
    refuted_under(Model::Cpp20, &own);
    proved(&message("fence(rel); x.store(1, rlx); x.store(2, rel);", "let r = x.load(acq);"));
}

#[test]
fn a_write_can_be_late_but_not_between_an_update_and_its_source() {
    let two_plus_two = "thread A { x = 1; y = 2; } thread B { y = 1; x = 2; } forbid x == 1 && y == 1;";
    refuted_under(Model::Ra, two_plus_two);
    proved_with(Model::Sra, Schedule::EarlyReads, Precision::Sets, two_plus_two);
    proved(
        "thread A { let a = x.swap(1, rlx); y.store(1, rlx); }
         thread B { await y.load(rlx); let b = x.swap(2, rlx); x.store(3, rlx); } forbid A.a == 0 && B.b == 0;",
    );
    let with = |claim: &str| {
        format!(
            "thread A {{ x.store(1, rlx); y.store(1, rlx); }}
             thread B {{ await y.load(rlx); x.store(2, rlx); let b = x.load(rlx); z.store(1, rlx); }}
             thread C {{ await z.load(rlx); let c = x.load(rlx); let e = x.load(rlx); }} forbid {claim};"
        )
    };
    proved(&with("B.b == 0"));
    refuted(&with("B.b == 1"));
    refuted(&with("C.c == 0 && C.e == 2 && x == 1"));
    refuted(&with("C.c == 2 && C.e == 1"));
    refuted(
        "thread A { x.store(1, rlx); y.store(1, rlx); }
         thread B { await y.load(rlx); x.store(2, rlx); x.store(3, rlx); } forbid x == 1;",
    );
}

#[test]
fn a_late_write_is_before_the_writes_that_it_skips_and_no_others() {
    let with = |claim: &str| {
        format!(
            "thread A {{ x.store(1, rlx); x.store(3, rlx); y.store(1, rlx); }}
             thread B {{ await y.load(rlx); x.store(2, rlx); let b = x.load(rlx); z.store(1, rlx); }}
             thread C {{ await z.load(rlx); let c = x.load(rlx); let e = x.load(rlx); }} forbid {claim};"
        )
    };
    refuted(&with("B.b == 1"));
    refuted(&with("C.c == 2 && C.e == 1"));
    proved(
        "thread A { x.store(1, rlx); await z.load(rlx); let a = x.load(rlx); y.store(1, rlx); } thread C { await x.load(rlx); w.store(1, rlx); }
         thread B { await w.load(rlx); x.store(2, rlx); z.store(1, rlx); } forbid A.a == 2 && x == 1;",
    );
}

#[test]
fn a_late_write_carries_a_view_and_is_readable_wherever_the_one_before_it_is() {
    let with = |order: &str| {
        format!(
            "thread A {{ x.store(2, rlx); y.store(1, rlx); }}
             thread B {{ await y.load(rlx); d = 1; x.store(1, {order}); z.store(1, rlx); }}
             thread C {{ await z.load(rlx); if x.load(acq) == 1 {{ assert d == 1; }} }}"
        )
    };
    proved(&with("rel"));
    refuted(&with("rlx"));
    refuted(
        "thread A { x.store(2, rlx); w.store(1, rlx); w.store(2, rlx); y.store(1, rlx); }
         thread B { await y.load(rlx); x.store(1, rlx); z.store(1, rlx); }
         thread C { await z.load(rlx); let a = w.load(acq); let b = x.load(rlx); } forbid C.a == 1 && C.b == 1 && x == 2;",
    );
}

#[test]
fn accesses_race_if_one_writes_and_one_is_plain() {
    let with = |first: &str, second: &str| {
        format!("thread A {{ {first} y.store(1, rlx); }} thread B {{ await y.load(rlx); {second} }}")
    };
    let [load, store, read, write] = ["x.load(rlx);", "x.store(1, rlx);", "x.load(na);", "x.store(1, na);"];
    for (one, two) in [(load, write), (store, write), (store, read), (read, write), (write, write)] {
        refuted(&with(one, two));
        refuted(&with(two, one));
    }
    proved(
        "thread A { x.store(1, na); y.store(1, rel); x.load(na); x.load(na); } thread B { await y.load(acq); x.load(na); }",
    );
    proved(
        "thread A { x.store(1, rlx); y.store(1, rel); } thread B { x.store(2, rlx); z.store(1, rel); }
         thread C { await y.load(acq); await z.load(acq); x.store(3, na); }",
    );
    proved("thread A { d = 1; y.store(1, rel); } thread B[me in 0..2] { await y.load(acq); assert d == 1; }");
    // The mark of one reader is not that of another.
    refuted(
        "thread A { x.load(na); y.store(1, rlx); } thread B { await y.load(rlx); x.load(na); z.store(1, rel); }
         thread C { await z.load(acq); x.store(1, na); }",
    );
    // A mark is left after a stale write, which therefore does not carry it.
    refuted(
        "thread A { x.store(1, rel); x.store(2, rel); d = 1; y.store(1, rlx); } thread B { await y.load(rlx); if x.load(acq) == 1 { d = 2; } }",
    );
}

#[test]
fn an_update_can_go_before_a_plain_write_that_it_does_not_happen_after() {
    for update in ["x.swap(3, acq);", "x.cas(1, 3, acquire, acq);"] {
        let with = |order: &str| {
            format!(
                "thread A {{ x.store(1, na); x.swap(2, rel); y.store(1, rel); }} thread B {{ await y.load({order}); {update} }}"
            )
        };
        refuted(&with("rlx"));
        proved(&with("acq"));
    }
}

/// Store buffering, with the steps between each thread's store and its load.
fn buffering([store, load]: [&str; 2], between: [&str; 2]) -> String {
    format!(
        "thread A {{ x.store(1, {store}); {} let a = y.load({load}); }}
         thread B {{ y.store(1, {store}); {} let b = x.load({load}); }} forbid A.a == 0 && B.b == 0;",
        between[0], between[1]
    )
}

#[test]
fn seq_cst_forbids_store_buffering() {
    let mixed = "thread A { x.store(1, sc); let a = y.load(sc); }
                 thread B { y.store(1, rlx); fence(sc); let b = x.load(rlx); } forbid A.a == 0 && B.b == 0;";
    for text in [&buffering(["sc"; 2], [""; 2]), &buffering(["rlx"; 2], ["fence(sc);"; 2]), mixed] {
        for &schedule in Schedule::ALL {
            proved_with(Model::Rc11, schedule, Precision::Paths, text);
        }
    }
    refuted(&buffering(["sc", "acq"], [""; 2]));
    refuted(&buffering(["rel", "sc"], [""; 2]));
    refuted(&buffering(["rlx"; 2], ["fence(sc);", "fence(acq_rel);"]));
    refuted(&mixed.replace("x.store(1, sc)", "x.store(1, rel)"));
    refuted(&mixed.replace("y.load(sc)", "y.load(acq)"));
}

#[test]
fn seq_cst_orders_independent_writes() {
    let with = |store: &str, load: &str, between: &str| {
        format!(
            "thread A {{ x.store(1, {store}); }} thread B {{ y.store(1, {store}); }}
             thread C {{ let a = x.load({load}); {between} let b = y.load({load}); }}
             thread D {{ let a = y.load({load}); {between} let b = x.load({load}); }}
             forbid C.a == 1 && C.b == 0 && D.a == 1 && D.b == 0;"
        )
    };
    proved(&with("sc", "sc", ""));
    proved(&with("rlx", "rlx", "fence(sc);"));
    refuted(&with("rel", "sc", ""));
    proved(
        "thread A { x.store(1, sc); y.store(2, sc); } thread B { y.store(1, sc); x.store(2, sc); } forbid x == 1 && y == 1;",
    );
}

/// Where a relaxed read forces the order of steps, `psc` may still go the other way.
#[test]
fn the_order_of_steps_is_not_that_of_seq_cst() {
    refuted("thread A { x.store(1, sc); y.store(1, rlx); } thread B { await y.load(rlx); assert x.load(sc) == 1; }");
    refuted("thread A { x.store(1, rlx); fence(sc); } thread B { fence(sc); assert x.load(rlx) == 1; }");
    // The order of two fences is not happens-before.
    refuted("thread A { d = 1; fence(sc); if x.load(rlx) == 0 { y.store(1, rlx); } } thread B { await w.load(rlx); x.store(1, rlx); fence(sc); d = 2; }
             thread C { await y.load(rlx); w.store(1, rlx); }");
}

/// Passes `u` on to `z`. That fixes the order of steps, and does not let two fences synchronise.
const RELAY: &str = "thread Relay { await u.load(rlx); z.store(1, rlx); }";

/// Store buffering in which the first thread runs first: it goes on only if it has read `y` as 0.
fn buffering_in_turn(first: &str, load: &str, second: &str, claim: &str) -> String {
    format!(
        "thread A {{ {first} if y.load({load}) == 0 {{ u.store(1, rlx); }} }} {RELAY}
         thread B {{ await z.load(rlx); {second} assert x.load({claim}) == 1; }}"
    )
}

#[test]
fn a_floor_passes_only_between_seq_cst_events() {
    let [x_sc, y_sc] = ["x.store(1, sc);", "y.store(1, sc);"];
    proved(&buffering_in_turn(x_sc, "sc", y_sc, "sc"));
    refuted(&buffering_in_turn("x.store(1, rlx);", "sc", y_sc, "sc"));
    refuted(&buffering_in_turn(x_sc, "rlx", y_sc, "sc"));
    refuted(&buffering_in_turn(x_sc, "sc", "y.store(1, rlx);", "sc"));
    refuted(&buffering_in_turn(x_sc, "sc", y_sc, "rlx"));
    refuted(&buffering_in_turn(x_sc, "sc", "y.store(1, sc); fence(acq_rel);", "rlx"));
    refuted("thread A { x.store(1, sc); y.store(1, sc); } thread B { await y.load(rlx); assert x.load(sc) == 1; }");
    refuted("thread A { x.store(1, sc); y.store(1, rlx); } thread B { await y.load(sc); assert x.load(sc) == 1; }");
    // Two reads of one write have no edge between them.
    let reads = buffering_in_turn("x.store(1, rlx); fence(sc);", "rlx", "y.load(rlx); fence(sc);", "rlx");
    refuted(&(reads + "thread C { await w.load(rlx); y.store(1, rlx); }"));
    // A late write has a floor too.
    let late =
        buffering_in_turn("await w.load(rlx); x.store(1, sc);", "sc", y_sc, "sc").replace("sc) == 1", "sc) != 0");
    proved(&(late + "thread C { x.store(2, rlx); w.store(1, rlx); }"));
}

#[test]
fn the_floor_of_a_fence_passes_along_happens_before() {
    let with = |seen: i64| {
        format!(
            "thread A {{ x.store(1, rlx); fence(sc); z.store(1, rel); }} thread D {{ await z.load(rlx); z.store(2, rlx); }}
             thread B {{ await z.load(acq) == {seen}; if y.load(rlx) == 0 {{ w.store(1, rlx); }} }}
             thread C {{ await w.load(rlx); y.store(1, rlx); fence(sc); assert x.load(rlx) == 1; }}"
        )
    };
    proved(&with(1));
    refuted(&with(2));
}

#[test]
fn a_stale_read_comes_before_only_what_has_passed_its_source() {
    let with = |steps: &str, load: &str, [writer, other]: [&str; 2]| {
        format!(
            "thread A {{ y.store(1, rlx); w.store(1, rlx); await z.load(rlx); {writer} }} thread C {{ await z.load(rlx); {other} }}
             thread B {{ await w.load(rlx); {steps} if y.load({load}) == 0 {{ u.store(1, rlx); }} }} {RELAY}"
        )
    };
    let (fenced, check) = ("x.store(1, rlx); fence(sc);", "fence(sc); assert x.load(rlx) == 1;");
    proved(&with(fenced, "rlx", [check, ""]));
    proved(&with(fenced, "rlx", ["", &format!("await y.load(rlx); {check}")]));
    refuted(&with(fenced, "rlx", ["", check]));
    refuted(&with("x.store(1, sc);", "sc", ["y.load(sc);", "assert x.load(rlx) == 1;"]));
    refuted(&with("x.store(1, sc);", "sc", ["", "assert x.load(sc) == 1;"]));
}

#[test]
fn a_stale_read_is_needed_wherever_any_edge_leads_to_it() {
    // By `rf`, by `mo`, by `fr`, and by `rf` from a late write.
    refuted("thread A { x.store(1, rlx); y.store(1, rlx); } thread B { await y.load(rlx); assert x.load(rlx) == 1; }");
    refuted_under(Model::Ra, "thread A { x = 1; y = 1; } thread B { y = 2; let b = x; } forbid y == 2 && B.b == 0;");
    refuted_under(Model::Ra, &buffering(["rel", "acq"], [""; 2]));
    let late = "thread A { x.store(1, rlx); y.store(1, rlx); } thread B { await y.load(rlx); z.store(1, rlx); x.store(2, rlx); }
                thread C { let c = x.load(rlx); let e = z.load(rlx); }";
    refuted(&format!("{late} forbid C.c == 2 && x == 1;"));
    refuted(&format!("{late} forbid C.c == 2 && C.e == 0 && x == 1;"));
    // Where reads are late, a load needs no edge, even if its location has late writes.
    refuted(&format!("thread C {{ if z.load(rlx) {{ x = 2; y = 2; }} }} {}", buffering(["rlx"; 2], [""; 2])));
    // A write that replaces a view gives back what that had passed.
    for order in ["rlx", "rel"] {
        refuted(&format!(
            "thread A {{ x.store(1, rlx); z.store(2, rel); }} thread B {{ await z.load(rlx); z.store(1, {order}); }}
             thread C {{ await z.load(acq) == 1; assert x.load(rlx) == 1; }}"
        ));
    }
}

#[test]
fn needless_stale_reads_are_left_out() {
    let seqlock = "thread Writer { loop { let value = choose(0..2); let old = x.load(rlx); x.store(old + 1, rlx); fence(rel);
                       y.store(value, rlx); z.store(value, rlx); x.store(old + 2, rel); } }
                   thread Reader { loop { let before = x.load(acq); let a = y.load(rlx); let b = z.load(rlx); fence(acq);
                       if before % 2 == 0 && x.load(rlx) == before { assert a == b; } } }";
    let program = program(seqlock);
    assert!(is_proved(prover(&program, Model::Rc11).precisions(Precision::Pairs, Precision::Pairs)));
    assert!(!is_proved(prover(&program, Model::Rc11).schedule(Schedule::LateReads)));
}

#[test]
fn pairs_tell_what_reaches_a_thread_from_what_it_has_not_passed() {
    let text = "thread A { x = 1; fence(); if y == 0 { critical {} } }
                thread B { y = 1; fence(); if x == 0 { critical {} } } thread C { fence(); }";
    proved_with(Model::Ra, Schedule::EarlyReads, Precision::Pairs, text);
    assert!(!is_proved(prover(&program(text), Model::Ra).precisions(Precision::Sets, Precision::Sets)));
}

#[test]
fn a_spin_is_left_out_only_if_it_has_no_effect() {
    refuted("thread A { loop { x.store(1, rlx); } } thread B { assert x.load(rlx) == 0; }");
    refuted("thread A { loop { x.load(rlx); } } thread B { x.store(1, na); }");
    refuted("thread A { await x.load(rlx) == 2; } thread B { y.store(1, rlx); x.store(1, na); }");
    refuted(
        "thread A { await y.load(rlx); loop { d = 1; z.load(rlx); } } thread B { y.store(1, rlx); z.store(1, rlx); d = 2; }",
    );
    refuted("thread A { loop { x.swap(1, rlx); fence(acq); } } thread B { assert x.load(rlx) == 0; }");
    refuted("thread A { x.load(rlx); loop { y.load(rlx); d = 1; fence(acq); } } thread B { y.store(1, rlx); d = 2; }");
}

#[test]
fn a_spin_is_not_left_out_if_it_reads_plainly_or_counts_or_writes_without_a_modification_order() {
    refuted("thread A { loop { y.load(rlx); let a = d; fence(acq); } } thread B { y.store(1, rlx); d = 2; }");
    refuted_under(Model::Wra, "thread A { loop { x.fetch_add(0); } } thread B { x = 1; assert x == 1; }");
    let counting = "shared limit = 300; thread A { let n = 0; loop { assert n != limit; n = n + 1; fence(acq); } }";
    refuted_under(Model::Sc, counting);
}

#[test]
fn a_thread_pauses_wherever_another_could_tell() {
    refuted("thread A { x.load(rlx); critical {} fence(acq); } thread B { x.load(rlx); critical {} fence(acq); }");
    refuted(
        "thread A { z.load(rlx); critical {} x.store(1, rlx); } thread B { z.load(rlx); critical {} y.store(1, rlx); }",
    );
    refuted("thread A { let a = x.load(rlx); } thread B { let b = x.load(rlx); } forbid A.a == 0 && B.b == 0;");
    refuted("thread A { let a = d; await x.load(rlx); } thread B { d = 1; await x.load(rlx); }");
    // A store that another thread's could come before is not taken early.
    refuted_under(Model::Sra, "thread A { y = 1; x = 1; } thread B { await y; x = 2; } forbid x == 1;");
}

#[test]
fn racing_writes_raise_an_alarm_where_there_is_no_modification_order() {
    refuted_under(Model::Wra, "thread A { x = 1; } thread B { x = 2; let a = x; let b = x; assert a != 1 || b != 2; }");
    refuted_under(
        Model::Wra,
        "thread A { x = 1; } thread B { x = 2; let a = x; let b = x; let c = x; assert a != 1 || b != 2 || c != 1; }",
    );
}

#[test]
fn a_counter_that_nothing_writes_is_shifted_with_the_rest() {
    refuted_under(Model::Sc, "shared limit = 300; thread A { loop { assert x.fetch_add(1) != limit; } }");
}

#[test]
fn counters_keep_their_gaps_their_residues_and_their_constants() {
    let ahead = |claim: &str| {
        format!(
            "thread A {{ loop {{ let a = x.fetch_add(1); let b = y; assert {claim}; }} }} thread B {{ y.fetch_add(1); }}"
        )
    };
    for claim in ["a != 40", "a - b != 14", "a % 7 != 6 || a - b < 3", "a < b + 15"] {
        refuted_under(Model::Sc, &ahead(claim));
    }
    // A gap that has become wide can close again.
    refuted_under(Model::Sc, "shared far = 300; thread A { loop { assert x.fetch_add(1) != far.fetch_sub(1); } }");
    // A stale value can be far behind, and two stale values can be far apart.
    let behind = |claim: &str| {
        format!(
            "thread A {{ loop {{ y.store(x.fetch_add(1, rlx), rlx); }} }}
                 thread B {{ let a = y.load(rlx); let b = x.load(rlx); assert {claim}; }}"
        )
    };
    refuted(&behind("a - b != 8"));
    refuted(&behind("a - b != 2 || a - x.load(rlx) != 1"));
    proved(
        "thread A { loop { y.store(x.fetch_add(1, rlx), rel); } } thread B { loop { let a = y.load(acq); assert a <= x.load(rlx); } }",
    );
}

/// Whether every fair run is proved to end, or else every thread to make progress.
fn is_live(starvation: Starvation, threads: &str) -> bool {
    let program = program(threads);
    let outcome = prover(&program, Model::Rc11).prove_live(starvation, &budget(), |_| None::<()>);
    matches!(outcome, Ok(Outcome::Proved(_)))
}

#[test]
fn a_fair_run_moves_every_thread_and_sees_every_write() {
    let ends = |threads| is_live(Starvation::Irrelevant, threads);
    assert!(ends("thread A { x.store(1, rlx); y.store(1, rlx); } thread B { await y.load(rlx); await x.load(rlx); }"));
    assert!(ends(
        "thread A { x.store(1, rlx); y.store(1, rlx); } thread B { await y.load(rlx); while x.load(rlx) == 0 { z.store(1, rlx); } } thread C { z.load(rlx); }"
    ));
    assert!(!ends("thread A { x.store(1, rlx); x.store(0, rlx); } thread B { await x.load(rlx); }"));
    // Each reads only stale values of the other's flag, which is written for ever.
    assert!(!ends(
        "thread A { loop { x.store(1, rlx); if y.load(rlx) { break; } x.store(0, rlx); } }
         thread B { loop { y.store(1, rlx); if x.load(rlx) { break; } y.store(0, rlx); } }"
    ));
    let lock = "thread P[me in 0..2] { loop { await x.swap(1, acq) == 0; critical {} x.store(0, rel); } }";
    assert!(!is_live(Starvation::Required, lock));
    let turns = "thread P[me in 0..2] { loop { await x.load(acq) == me; critical {} x.store(1 - me, rel); } }";
    assert!(is_live(Starvation::Required, turns));
}

#[test]
fn stale_writes_can_be_read_for_ever_if_there_are_ever_new_ones() {
    // In each round A stores to `x` and B does something. Setting `w` ends it all.
    let rounds = |stored: &str, step: &str| {
        format!(
            "thread A {{ let v = 0; while !w.load(rlx) {{ v = 1 - v; x.store({stored}, rlx); y.store(v, rlx); await z.load(rlx) == v || w.load(rlx); }} }}
             thread B {{ let v = 0; while !w.load(rlx) {{ v = 1 - v; await y.load(rlx) == v || w.load(rlx); {step} z.store(v, rlx); }} }}"
        )
    };
    let ends = |threads: &str| is_live(Starvation::Irrelevant, threads);
    assert!(!ends(&rounds("v", "if x.load(rlx) == v { w.store(1, rlx); }")));
    // Only late writes keep C spinning.
    let late = rounds("1", "x.store(2, rlx); assume x.load(rlx) == 1;");
    assert!(!ends(&(late + "thread C { await x.load(rlx) == 1; w.store(1, rlx); }")));
}

#[test]
fn a_weak_cas_does_not_fail_spuriously_for_ever() {
    assert!(is_live(Starvation::Irrelevant, "thread A { while !x.compare_exchange_weak(0, 1) {} }"));
}

/// The number of states in the invariant of a program that is proved.
fn states(threads: &str) -> usize {
    match prover(&program(threads), Model::Rc11).prove_safe(&budget(), |_| None::<()>) {
        Ok(Outcome::Proved(proof)) => proof.states,
        _ => panic!("it is not proved"),
    }
}

#[test]
fn a_value_that_will_be_overwritten_or_never_read_keeps_no_states_apart() {
    let with = |values: i64| {
        format!(
            "thread A {{ d = choose(0..{values}); x.store(1, rel); }}
             thread B {{ await x.load(acq); d = 1; y.store(1, rlx); assert d == 1; }}"
        )
    };
    assert_eq!(states(&with(9)), states(&with(1)));
}

#[test]
fn a_value_is_not_dead_while_anything_can_read_it() {
    // After a late write, on one way of a branch, behind an index, in a later round, and at the end.
    refuted("thread A { x.store(1, rlx); y.store(1, rlx); } thread B { await y.load(rlx); x.store(2, rlx); assert x.load(rlx) != 1; }");
    refuted("thread A { d = 1; x.store(1, rel); } thread B { await x.load(acq); if y.load(rlx) { d = 0; } assert d == 0; }");
    refuted("data a[2]; thread A { a[1] = 1; x.store(1, rel); } thread B { await x.load(acq); a[y.load(rlx)] = 0; assert a[1] == 0; }");
    refuted("thread A { loop { assert d == 0; d = 1; x.store(1, rel); } } thread B { await x.load(acq); }");
    refuted("thread A { x.store(1, rlx); } thread B { y.store(1, rlx); } forbid x == 1 && y == 1;");
}

#[test]
fn a_hop_to_a_failed_assumption_is_left_out_only_if_nothing_can_tell() {
    let with = |wait: &str| format!("thread A {{ d = 1; x.store(1, rel); }} thread B {{ {wait} x.load(acq); assert d == 1; }}");
    assert_eq!(states(&with("assume")), states(&with("await")));
    refuted("thread A { assume x.swap(1, rlx) == 1; } thread B { assert x.load(rlx) == 0; }");
    refuted("thread A { await x.load(rlx); assume d == 2; } thread B { d = 1; x.store(1, rlx); }");
    refuted("thread A { await x.load(rlx); critical { assume 0; } } thread B { critical { x.store(1, rlx); y.store(1, rlx); } }");
}
