//! Accesses, fences and races.

use acquit_models_decl::Model;
use acquit_views::{Precision, Schedule};

use crate::support::{proved, proved_with, refuted, refuted_under};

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

#[test]
fn whoever_waits_for_all_writers_has_seen_the_last_even_in_a_merged_summary() {
    let waiting_for = |flags: &str| {
        format!(
            "shared done[2];
             thread P[me in 0..2] {{ await x.swap(1, acq) == 0; d = d + 1; x.store(0, rel); done[me].store(1, rel); }}
             thread Main {{ for one in {flags} {{ await done[one].load(acq) == 1; }} assert d > 0; }}"
        )
    };
    proved_with(Model::Cpp20, Schedule::EarlyReads, Precision::Sets, &waiting_for("0..2"));
    refuted(&waiting_for("0..1"));
}
