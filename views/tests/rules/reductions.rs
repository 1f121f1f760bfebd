//! The order of steps, what is left out or forgotten, and counters.

use acquit_models_decl::Model;
use acquit_views::{Outcome, Precision, Schedule};

use crate::support::{budget, buffering, is_proved, program, proved, proved_with, prover, refuted, refuted_under};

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
    // Each `cas` is a fence to which AHEAD does not apply.
    let text = "thread A { x = 1; z.cas(0, 0); if y == 0 { critical {} } }
                thread B { y = 1; z.cas(0, 0); if x == 0 { critical {} } } thread C { z.cas(0, 0); }";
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
    refuted(
        "thread A { x.store(1, rlx); y.store(1, rlx); } thread B { await y.load(rlx); x.store(2, rlx); assert x.load(rlx) != 1; }",
    );
    refuted(
        "thread A { d = 1; x.store(1, rel); } thread B { await x.load(acq); if y.load(rlx) { d = 0; } assert d == 0; }",
    );
    refuted(
        "data a[2]; thread A { a[1] = 1; x.store(1, rel); } thread B { await x.load(acq); a[y.load(rlx)] = 0; assert a[1] == 0; }",
    );
    refuted("thread A { loop { assert d == 0; d = 1; x.store(1, rel); } } thread B { await x.load(acq); }");
    refuted("thread A { x.store(1, rlx); } thread B { y.store(1, rlx); } forbid x == 1 && y == 1;");
}

#[test]
fn a_hop_to_a_failed_assumption_is_left_out_only_if_nothing_can_tell() {
    let with = |wait: &str| {
        format!("thread A {{ d = 1; x.store(1, rel); }} thread B {{ {wait} x.load(acq); assert d == 1; }}")
    };
    assert_eq!(states(&with("assume")), states(&with("await")));
    refuted("thread A { assume x.swap(1, rlx) == 1; } thread B { assert x.load(rlx) == 0; }");
    refuted("thread A { await x.load(rlx); assume d == 2; } thread B { d = 1; x.store(1, rlx); }");
    refuted(
        "thread A { await x.load(rlx); critical { assume 0; } } thread B { critical { x.store(1, rlx); y.store(1, rlx); } }",
    );
}

#[test]
fn a_thread_acquires_ahead_only_what_it_is_sure_to_acquire() {
    let waiter = |update: &str| format!("thread B {{ await z.load(rlx) == 1; {update}; assert x.load(rlx) == 1; }}");
    let sender = "thread A { x.store(1, rlx); y.swap(1, rel); z.store(1, rlx); }";
    let in_turn = "thread A { x.store(1, rlx); y.swap(1, rel); } thread B { if y.swap(2, acq) == 1 { assert x.load(rlx) == 1; } }";
    proved(in_turn);
    // The update does not acquire, or a store ends the release sequence before it runs.
    refuted(&in_turn.replace("2, acq", "2, rlx"));
    refuted(
        "thread A { x.store(1, rlx); y.swap(1, rel); }
         thread B { if y.swap(2, acq) == 3 { assert x.load(rlx) == 1; } }
         thread C { await y.load(rlx) == 1; y.store(3, rlx); }",
    );
    // A `cas` can fail on a stale write, where an update cannot.
    refuted(&format!("{sender} {}", waiter("y.cas(5, 6, acq)")));
    proved(&format!("{sender} {}", waiter("y.swap(2, acq)")));
}

#[test]
fn a_fence_that_is_about_to_run_keeps_stale_writes_out_of_a_merged_summary() {
    let text = "thread A { x = 1; fence(); if y == 0 { critical {} } }
                thread B { y = 1; fence(); if x == 0 { critical {} } } thread C { fence(); }";
    proved_with(Model::Ra, Schedule::EarlyReads, Precision::Sets, text);
}
