//! Calls of each language, found and rewritten. `@` marks where a compiler says that a call is.

use acquit_lang::Order::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::Language::{self, C, Cpp, Rust};
use super::{File, splice};
use crate::orders::OrderUse::{self, Fence, Load, Store, Success, Update};

fn rewritten(language: Language, marked: &str, kind: OrderUse, old: &[Order], new: &[Order]) -> String {
    let (at, text) = (marked.find('@').unwrap(), marked.replace('@', ""));
    let file = File::new(&text, language);
    match file.call(at..at + 1, (kind, old[0]), |_| false) {
        Ok(call) => splice(&text, file.rewrite(&call, old, new)),
        Err(reason) => reason.to_owned(),
    }
}

#[test]
fn an_order_keeps_its_style() {
    for (language, old, new) in [
        (C, "@atomic_load_explicit(&a[f(1, 2)], memory_order_seq_cst)", "memory_order_acquire)"),
        (C, "@__atomic_load_n(p, __ATOMIC_SEQ_CST /* ) */)", "p, __ATOMIC_ACQUIRE /* ) */)"),
        (C, "@MY_LOAD(p, memory_order_seq_cst)", "MY_LOAD(p, memory_order_acquire)"),
        (Cpp, "x.@load(std::memory_order::seq_cst)", "x.load(std::memory_order::acquire)"),
        (Cpp, "@p[1]->x.load(std::memory_order_seq_cst)", "x.load(std::memory_order_acquire)"),
        (Rust, "self.x.@load(atomic::Ordering::SeqCst,\n)", "load(atomic::Ordering::Acquire,\n)"),
        (Rust, "head.@load(Ordering::SeqCst, guard)", "load(Ordering::Acquire, guard)"),
    ] {
        let text = rewritten(language, old, Load, &[SeqCst], &[Acquire]);
        assert!(text.ends_with(new), "{old} became {text}");
    }
}

#[test]
fn a_bare_rust_order_is_used_only_where_it_is_in_scope() {
    let call = |head| rewritten(Rust, &format!("{head} x.@store(1, SeqCst)"), Store, &[SeqCst], &[Release]);
    assert!(call("use Ordering::*;").ends_with("(1, Release)"));
    assert!(call("use Ordering::{Release, SeqCst};").ends_with("(1, Release)"));
    assert!(call("use Ordering::SeqCst; y.load(Ordering::Relaxed);").ends_with("(1, Ordering::Release)"));
    assert!(call("use a::Ordering::SeqCst; // Release\n").ends_with("(1, core::sync::atomic::Ordering::Release)"));
}

#[test]
fn an_order_that_is_left_out_is_added() {
    let cas = |language, text, new: [Order; 2]| rewritten(language, text, Success, &[SeqCst; 2], &new);
    assert_eq!(
        cas(C, "@atomic_compare_exchange_weak(p, &e, 1)", [Acquire, Relaxed]),
        "atomic_compare_exchange_weak_explicit(p, &e, 1, memory_order_acquire, memory_order_relaxed)"
    );
    assert_eq!(
        cas(Cpp, "x.@compare_exchange_weak(e, 1)", [AcqRel, Acquire]),
        "x.compare_exchange_weak(e, 1, std::memory_order_acq_rel)"
    );
    assert_eq!(
        cas(Cpp, "x.@compare_exchange_weak(e, 1, memory_order_seq_cst)", [SeqCst, Relaxed]),
        "x.compare_exchange_weak(e, 1, memory_order_seq_cst, std::memory_order_relaxed)"
    );
    assert_eq!(rewritten(Cpp, "x.@load()", Load, &[SeqCst], &[Relaxed]), "x.load(std::memory_order_relaxed)");
    assert_eq!(
        rewritten(C, "@atomic_flag_clear(&f)", Store, &[SeqCst], &[Release]),
        "atomic_flag_clear_explicit(&f, memory_order_release)"
    );
}

#[test]
fn a_constant_gives_way_but_a_parameter_does_not() {
    let swap = |language, text| rewritten(language, text, Update, &[SeqCst], &[Acquire]);
    assert_eq!(
        swap(C, "@atomic_exchange_explicit(p, 1, LOCK)"),
        "atomic_exchange_explicit(p, 1, memory_order_acquire)"
    );
    assert_eq!(swap(C, "@__atomic_add_fetch(p, 1, LOCK)"), "__atomic_add_fetch(p, 1, __ATOMIC_ACQUIRE)");
    assert!(swap(Cpp, "constexpr auto mo = f(); x.@exchange(1, mo)").ends_with("(1, std::memory_order_acquire)"));
    assert_eq!(swap(C, "@atomic_exchange_explicit(p, 1, order)"), "it is passed in or computed");
    assert_eq!(swap(Rust, "x.@swap(1, if a { SeqCst } else { AcqRel })"), "it is passed in or computed");
    for hidden in ["@LOCK(p)", "x @+= 1", "@pthread_mutex_lock(&m)", "@atomic_exchange(p, 1", "x@"] {
        assert_eq!(swap(C, hidden), "it is not spelled at this place");
    }
}

#[test]
fn a_call_is_found_among_the_arguments_of_a_macro() {
    let text = "@atomic_store(p, atomic_load(q) + ')')";
    assert_eq!(
        rewritten(C, text, Load, &[SeqCst], &[Relaxed]),
        "atomic_store(p, atomic_load_explicit(q, memory_order_relaxed) + ')')"
    );
    let twice = "@assert(atomic_load(p) == atomic_load(q))";
    assert_eq!(rewritten(C, twice, Load, &[SeqCst], &[Relaxed]), "several accesses share this place");
}

#[test]
fn strings_lifetimes_and_nested_comments_hide_nothing() {
    let text =
        r##"fn f<'a>() { /* /* " */ ( */ x.@fetch_update(SeqCst, Ordering::SeqCst, |v| g(r#"")"#, '(', "\")")) }"##;
    let new = rewritten(Rust, text, Success, &[SeqCst; 2], &[Release, Relaxed]);
    assert!(new.contains("fetch_update(Ordering::Release, Ordering::Relaxed, |v|"), "{new}");
}

#[test]
fn a_fence_goes_with_its_line_or_leaves_what_the_grammar_needs() {
    let without = |language, text| rewritten(language, text, Fence, &[SeqCst], &[Relaxed]);
    assert_eq!(without(Rust, "a();\n    @atomic::fence(SeqCst);\n    b();"), "a();\n    b();");
    assert_eq!(without(Rust, "match a { 0 => @fence(SeqCst), }"), "match a { 0 => (), }");
    assert_eq!(without(Cpp, "{ ::std::@atomic_thread_fence(MO); // why\n}"), "{ // why\n}");
    assert_eq!(without(C, "if (a) @atomic_thread_fence(MO); b();"), "if (a) (void)0; b();");
    assert_eq!(without(C, "@FENCE(memory_order_seq_cst);"), "it is not spelled at this place");
}
