//! Well-known shapes, each with the models that allow its outcome.

use acquit_lts::Budget;
use acquit_models_decl::{Explorer, Model};

/// The names of the models under which a program can go wrong.
fn failing(threads: &str, models: &[Model]) -> String {
    let program = acquit_random::program(&format!("shared x, y, z; data d; {threads}"), 1);
    let fails = |&&model: &&Model| {
        let found = Explorer::new(&program, model).find_violation(&Budget::unlimited()).unwrap();
        assert_eq!(found.witness.is_none(), found.complete.is_ok());
        found.witness.is_some()
    };
    models.iter().filter(fails).map(|model| model.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn release_and_acquire_accesses() {
    for (threads, models) in [
        // Store buffering, without and with fences.
        (
            "thread A { x = 1; let a = y; } thread B { y = 1; let b = x; } forbid A.a + B.b == 0;",
            "tso psi sra power ra lra wra rc11 cpp20 strongcoh",
        ),
        (
            "thread A { x = 1; fence(); let a = y; } thread B { y = 1; fence(); let b = x; } forbid A.a + B.b == 0;",
            "strongcoh",
        ),
        // Message passing, and load buffering.
        ("thread A { x = 1; y = 1; } thread B { if y { assert x; } }", "strongcoh"),
        ("thread A { let a = x; y = 1; } thread B { let b = y; x = 1; } forbid A.a + B.b == 2;", ""),
        // Independent reads of independent writes.
        (
            "thread A { x = 1; } thread B { y = 1; } thread C { let c = x > y; } thread D { let e = y > x; }
             forbid C.c && D.e;",
            "psi sra power ra lra wra rc11 cpp20 strongcoh",
        ),
        // 2+2W, with reads in place of final values.
        (
            "thread A { x = 1; y = 2; let a = y; } thread B { y = 1; x = 2; let b = x; } forbid A.a == 1 && B.b == 1;",
            "ra lra wra rc11 cpp20 strongcoh",
        ),
        // Each reads the other's store, and a reader goes back to a store that it has left.
        ("thread A { x = 1; let a = x; } thread B { x = 2; let b = x; } forbid A.a == 2 && B.b == 1;", "lra wra"),
        ("thread A { x = 1; } thread B { x = 2; } thread C { assert !(x == 1 && x == 2 && x == 1); }", "wra"),
    ] {
        assert_eq!(failing(threads, Model::ALL), models, "{threads}");
    }
}

#[test]
fn what_synchronises_under_memory_orders() {
    for (send, middle, receive, models) in [
        ("x.store(2, release);", "", "await x.load(acquire) == 2;", ""),
        ("x.store(2, relaxed);", "", "await x.load(acquire) == 2;", "rc11 cpp20"),
        ("x.store(2, release);", "", "await x.load(relaxed) == 2;", "rc11 cpp20"),
        ("fence(release); x.store(2, relaxed);", "", "await x.load(relaxed) == 2; fence(acquire);", ""),
        ("fence(release); x.store(2, relaxed);", "", "fence(acquire); await x.load(relaxed) == 2;", "rc11 cpp20"),
        // Release sequences: through an update, a store of the same thread, and one of another.
        ("x.store(1, release);", "x.cas(1, 2, relaxed);", "await x.load(acquire) == 2;", ""),
        ("x.store(1, release); x.store(2, relaxed);", "", "await x.load(acquire) == 2;", "cpp20"),
        (
            "x.store(1, release);",
            "if x.load(relaxed) { x.store(2, relaxed); }",
            "await x.load(acquire) == 2;",
            "rc11 cpp20",
        ),
    ] {
        let threads =
            format!("thread A {{ d = 1; {send} }} thread B {{ {middle} }} thread C {{ {receive} assert d; }}");
        assert_eq!(failing(&threads, &[Model::Rc11, Model::Cpp20]), models, "{threads}");
    }
}

#[test]
fn a_failed_round_of_a_spin_loop_can_race() {
    let threads = "
        thread A { while x.load(relaxed) == 0 { z.load(relaxed); } y.store(1, relaxed); }
        thread B { x.store(1, relaxed); if y.load(relaxed) { z.store(1, relaxed /*plain*/); } }";
    assert_eq!(failing(threads, Model::ALL), "rc11 cpp20 strongcoh");
}
