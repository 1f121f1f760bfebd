//! FAIR.

use acquit_lts::Starvation;
use acquit_models_decl::Model;
use acquit_views::Outcome;

use crate::support::{budget, program, prover};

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

#[test]
fn a_cycle_that_only_subsumption_closes_is_no_starvation() {
    let dekker = "shared flag[2];
        thread P[me in 0..2] { loop {
            flag[me].store(1, rlx); fence(sc);
            while flag[1 - me].load(acq) == 1 {
                if x.load(rlx) != me { flag[me].store(0, rlx); await x.load(rlx) == me; flag[me].store(1, rlx); fence(sc); }
            }
            critical { d = me; }
            x.store(1 - me, rlx); flag[me].store(0, rel);
        } }";
    assert!(is_live(Starvation::Required, dekker));
    assert!(!is_live(Starvation::Required, &dekker.replace("x.store(1 - me, rlx);", "")));
}

#[test]
fn only_finitely_many_late_writes_fit_before_the_latest() {
    // B goes on only while its store goes before that of A.
    let threads = "thread A { x.store(1, rlx); } thread B { loop { x.store(2, rlx); if x.load(rlx) == 2 { break; } } }";
    assert!(is_live(Starvation::Irrelevant, threads));
}
