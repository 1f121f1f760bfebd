//! What a litmus test says ahead of its threads, and tests that are meant for another model.

mod common;

use acquit_lang::{Options, Source, parse};
use common::{Stop, assert_refused, read, run};

const FOUR_ROUNDS: [&str; 2] =
    ["C t\nKEY\n{}\nP0() { int r = 0; while (r < 4) r++; }", "X86 t\nKEY\n{}\nP0;\nL: INC EAX;\nCMP EAX,5;\nJNE L;"];

#[test]
fn unroll_beats_the_option_but_cuts_nothing_by_itself() {
    for text in FOUR_ROUNDS {
        let is_cut = |key, options: Options| {
            run(&parse(&Source::new("t", &text.replace("KEY", key)), &options).unwrap()).end == Err(Stop::Cutoff)
        };
        let unroll = |rounds| Options::default().unroll(rounds);
        assert!(is_cut("", unroll(2)) && is_cut("Unroll=3", unroll(9)));
        assert!(!is_cut("Unroll=4", unroll(2)) && !is_cut("\"text\"\nunroll = 4 \nUnroll=1", unroll(2)));
        assert!(is_cut("(* Unroll=4 *)", unroll(2)) && is_cut("try it with Unroll=4", unroll(2)));
        assert!(!is_cut("Unroll=1", Options::default()));
    }
}

#[test]
fn a_key_that_changes_the_meaning_is_refused() {
    let with = |key| FOUR_ROUNDS[1].replace("KEY", key);
    read(&with("Variant=telechat,S128\nCycle=Rfe PodRR\nRelax="));
    assert_refused(&with("Variant=telechat, self"), "the variant `self`");
    assert_refused(&with("variant=normw"), "the variant `normw`");
    assert_refused(&with("MT=x:WC"), "memory types");
    assert_refused(&with("Unroll=many"), "a number");
}

#[test]
fn a_test_for_the_kernel_is_told_so() {
    for (initial, parameter, body) in [
        ("atomic_t n = ATOMIC_INIT(0);", "atomic_t *n", "int r = atomic_fetch_add(5, n);"),
        ("", "int *n", "int r = atomic_fetch_add(5, n);"),
        ("", "int *n", "int a = 5; int r = atomic_fetch_sub(a, n);"),
        ("", "int *n", "int r = READ_ONCE(*n);"),
        ("", "int *n", "smp_store_release(n, 1);"),
        ("", "spinlock_t *n", "spin_lock(n);"),
        ("", "int *n", "rcu_read_lock();"),
        ("", "struct srcu_struct *n", ""),
        ("", "int *n", "int r = cmpxchg(n, 0, 1) ? 1 : 2;"),
        ("", "int *n", "atomic_fetch_add_relaxed(1, n);"),
    ] {
        assert_refused(&format!("C t\n{{ {initial} }}\nP0({parameter}) {{ {body} }}"), "Linux kernel's memory model");
    }
    assert_refused("C t\nVariant=lkmmv2\n{}\nP0() {}", "Linux kernel's memory model");
    read("C t\n{}\nP0(atomic_int* spin_lock) { atomic_store(spin_lock, 1); /* as smp_mb() */ }");
    assert_refused("C t\n{}\nP0() { oops(); /* as smp_mb() */ }", "`oops`");
}
