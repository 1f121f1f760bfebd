//! The floors of `seq_cst`.

use acquit_models_decl::Model;
use acquit_views::{Precision, Schedule};

use crate::support::{buffering, proved, proved_with, refuted};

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
