//! What a C or Rust programmer types first means what they expect, or gets advice.

mod common;

use acquit_lang::{Op, Options, Role, Source, parse};
use common::{Stop, assert_refused, read, run, run_with, state};

fn thread(body: &str) -> String {
    format!("shared x, y = 5, a[3] = [7, 8, 9]; data d; thread T {{ {body} }}")
}

fn trace(text: &str) -> String {
    run(&read(text)).trace.join(", ")
}

#[test]
fn an_assertion_can_be_a_macro() {
    for (statement, passes) in [
        ("assert!(d == 42);", false),
        ("assert!(d == 0);", true),
        ("assert! (d == 0,);", true),
        ("assert!(d == 42, \"not {} \\\" ); //\", 1 / 0);", false),
        ("assert!(!(d == 42), \"why\");", true),
        ("assert !(d == 42);", true),
        ("assert!d;", true),
        ("assert!(d == 42) && y == 5;", true),
        ("assert_eq!(y, 2 + 3);", true),
        ("assert_eq!(y & 4, 5, \"odd\");", false),
        ("assert_ne!(y, 5);", false),
    ] {
        assert_eq!(run(&read(&thread(statement))).end.err(), (!passes).then_some(Stop::Assertion), "{statement}");
    }
    assert!(read(&thread("assert!(x) || y;")).warnings[0].contains("negation"));
    for text in [thread("assume!(x == 1);"), thread("await!(x);"), thread("") + " forbid!(x == 1);"] {
        assert_refused(&text, "or its negation");
    }
    assert_eq!(state(&thread("assume !(x == 1); await !(x); if!(x) { y = 1; } let r = y;")), "T.r=1");
}

#[test]
fn variables_and_ranges() {
    for (body, end) in [
        ("let mut r = true; let s = false;", "T.r=1 T.s=0"),
        ("let r = 7; r += 3; r -= 1; r *= 4; r /= 2; r %= 7; r <<= 3; r >>= 1; r |= 3; r &= 22; r ^= 1;", "T.r=19"),
        ("let r = 0; for i in 1..=4 { r += i; } for i in 1..=0 { r = 0; }", "T.r=10"),
        ("let r = 0; for _ in 0..2 { for _ in 0..3 { r += 1; } }", "T.r=6"),
        ("let r = 0; for _ in 9223372036854775806..=9223372036854775807 { r += 1; }", "T.r=2"),
        ("_ = x.swap(3); { let _ = x.fetch_add(1); let _ = x.fetch_add(1); } let r = x;", "T.r=5"),
        ("let r = a[0] * 100 + a[1] * 10 + a[2];", "T.r=789"),
        ("let r = choose(4..=4); let s = choose(y..=y);", "T.r=4 T.s=5"),
        ("let r = choose(9223372036854775807..=9223372036854775807);", "T.r=9223372036854775807"),
    ] {
        assert_eq!(state(&thread(body)), end, "{body}");
    }
    assert_eq!(run_with(&read(&thread("let r = choose(0..=3);")), |_| 99).end, Ok(vec![3]));
    assert_eq!(read("thread P[_ in 1..=3] { for _ in 0..1 {} }").threads[2].name, "P[3]");
    assert_eq!(
        state("const B = true; shared m[2] = {5, B} mod 4; thread T {} forbid m[0] == m[1] == false;"),
        "m[0]=1 m[1]=1"
    );
    assert_refused(&thread("let _ = 1; let _ = 2; x = _;"), "`_` has no value");
    assert_refused(&thread("x += 1;"), "fetch_add");
    assert_refused(&thread("for i in 0..2 { i += 1; }"), "cannot be assigned");
    assert_refused("shared a[3] = {0}; thread T {}", "fills every cell");
}

#[test]
fn the_new_words_are_still_names() {
    let text = "const false = 7; shared true = 3, Relaxed, release;
        fn assert_eq(mut) { return mut + 1; }
        thread T { let mut = true + false; let _ = assert_eq(mut); _ = _ + 1; release.store(Relaxed, release); }";
    assert_eq!(state(text), "T.mut=10 T._=12");
    assert_eq!(state("const relaxed = 3, N = relaxed; shared x; thread T { let r = N + x.load(relaxed); }"), "T.r=3");
}

#[test]
fn an_order_has_many_spellings() {
    for (order, rusts) in [
        ("relaxed", "Relaxed"),
        ("acquire", "Acquire"),
        ("release", "Release"),
        ("acq_rel", "AcqRel"),
        ("seq_cst", "SeqCst"),
    ] {
        for spelling in
            ["@", "Ordering::@", "std::sync::atomic::Ordering::@", "#", "memory_order_#", "std::memory_order::#"]
        {
            let spelling = spelling.replace('@', rusts).replace('#', order);
            let text = format!(
                "const O = {spelling}, P = O; shared x; fn f(o) {{ fence(o); }}
                thread T {{ x.swap(1, {spelling}); x.swap(1, P); f({spelling}); }}"
            );
            assert_eq!(trace(&text), format!("write x {order}, write x {order}, fence {order}"));
            assert!(read(&text).explicit_orders);
        }
    }
    assert_refused(&thread("x.load(Ordering::Release);"), "expected one of these");
    assert_refused(&thread("x.load(memory_order_consume);"), "`consume` is not modelled");
    assert_refused("const O = Relaxed; thread T { let r = O; }", "not a number");
    let overridden = parse(&Source::new("t", "const O = Relaxed; thread T {}"), &Options::default().define("O", 1));
    assert!(overridden.unwrap_err().message.contains("is given a number"));
}

#[test]
fn compare_exchange_is_true_on_success() {
    let body = "let r = y.compare_exchange(4, 1); let s = y.compare_exchange(5, 0, AcqRel, Relaxed).is_ok();
        let t = y.compare_exchange_weak(0, 2).is_err(); let u = y;";
    assert_eq!(state(&thread(body)), "T.r=0 T.s=1 T.t=0 T.u=2");
    let weak = read(&thread("let r = y.compare_exchange_weak(5, 1, release);"));
    assert!(weak.instructions().any(|(_, at)| at.role == Role::SpuriousFailure && matches!(at.op, Op::Choose { .. })));
    let failed = run_with(&weak, |usual| usual.max(1));
    assert_eq!((failed.trace.join(""), failed.end), ("read y relaxed".to_owned(), Ok(vec![0])));
}

#[test]
fn a_function_can_take_a_location() {
    let functions = "fn outer(l) { inner(l); } fn inner(l) { l.swap(1); l = l + 1; }
        fn first(array) { return array[0]; } fn set(l, v) { l = v; } fn twice(v) { return v + v; } fn idle(l) {}";
    for (body, expected) in [
        ("outer(x);", "write x acq_rel, read x acquire, write x release"),
        ("inner(a[x]);", "read x acquire, write a[0] acq_rel, read a[0] acquire, write a[0] release"),
        ("first(a); first(&a); idle(a);", "read a[0] acquire, read a[0] acquire"),
        ("set(&d, y); set(&mut a[2], 1);", "read y acquire, write d non-atomic, write a[2] release"),
        ("twice(y);", "read y acquire"),
        ("twice(&y);", "read y acquire, read y acquire"),
    ] {
        let text = format!("{functions} {}", thread(body));
        assert_eq!((trace(&text), read(&text).warnings), (expected.to_owned(), Vec::new()), "{body}");
    }
    assert_eq!(
        state(&format!("{functions} {}", thread("let r = 1; set(r, 2); let s = twice(r + y);"))),
        "T.r=1 T.s=12"
    );
    for (body, words) in [
        ("let r = 0; outer(r);", "`outer` uses `l` as a location"),
        ("inner(x + 1);", "location"),
        ("inner(d);", "only plain loads"),
        ("inner(a);", "is an array"),
        ("first(x);", "not an array"),
        ("let r = 0; set(&r, 1);", "location"),
    ] {
        assert_refused(&format!("{functions} {}", thread(body)), words);
    }
}

#[test]
fn what_is_likely_not_meant_gets_one_warning() {
    let warnings = |body: &str| {
        read(&format!("shared x;\nfn set(l) {{ l = 0; }} fn on(l) {{ set(l); }}\nthread P[i in 0..2] {{ {body} }}"))
            .warnings
    };
    for (body, words) in [
        ("while !x.cas(0, 1) {}", "line 3: `cas` gives the old value"),
        ("while x != 0 || !(x.cas(0, 1, acquire)) {}", "old value"),
        ("while x.cas(0, 1) == false {}", "old value"),
        ("await x.cas(0, 1);", "old value"),
        ("loop { if x.cas(0, 1) { break; } }", "old value"),
        ("set(x);", "line 2: `l` holds a copy"),
        ("on(x);", "holds a copy"),
        ("let r = 1; --r;", "negates twice"),
    ] {
        assert!(matches!(&warnings(body)[..], [warning] if warning.contains(words)), "{body}");
    }
    for body in [
        "while x.cas(0, 1) {}",
        "while x.cas(0, 1) != 0 {}",
        "await !x.cas(0, 1);",
        "while !x.cas(1, 0) {}",
        "while x.cas(true, false) == false {}",
        "while !x.compare_exchange(0, 1) {}",
        "set(x + 0); set(x.load()); set(&x);",
    ] {
        assert_eq!(warnings(body), [""; 0], "{body}");
    }
}

#[test]
fn other_syntax_gets_advice() {
    for (body, words) in [
        ("int r = 0;", "`let x = 0;`"),
        ("bool done = false;", "`let x = 0;`"),
        ("let r: i32 = 0;", "no types"),
        ("let r;", "first value"),
        ("for (;;) {}", "`loop { ... }`"),
        ("for (int i = 0; i < 2; i++) {}", "`for i in 0..n"),
        ("x++;", "`r += 1;`"),
        ("++x;", "`r += 1;`"),
        ("x--;", "`r += 1;`"),
        ("let r = x ? 1 : 2;", "no `?:`"),
        ("let r = if x { 1 } else { 2 };", "gives no value"),
        ("do { x = 1; } while (x);", "no `do`"),
        ("do\n{ x = 1; } while (x);", "no `do`"),
        ("switch (x) { }", "else if"),
        ("match x { }", "else if"),
        ("while (x == 0);", "braces"),
        ("if (x) y = 1;", "braces"),
        ("if (x)\n y = 1;", "braces"),
        ("if x = 1 {}", "`==`"),
        ("let r = ~x;", "`-1 ^ e`"),
        ("*x = 1;", "needs no `*`"),
        ("let r = x as i32;", "no types"),
        ("println!(\"{}\", x);", "only macros"),
        ("let r = atomic_load(&x);", "`x.load(acquire)`"),
        ("atomic_store_explicit(&x, 1, memory_order_release);", "`x.store(1, release)`"),
        ("__atomic_fetch_add(&x, 1, __ATOMIC_RELAXED);", "`x.fetch_add(1)`"),
        ("atomic_thread_fence(memory_order_seq_cst);", "`fence(seq_cst)`"),
        ("x.exchange(1);", "`swap`"),
        ("x.compare_exchange_strong(0, 1);", "true on success"),
    ] {
        assert_refused(&thread(body), words);
    }
    for (item, words) in [
        ("#define N 2", "`const N = 2;`"),
        ("#include <stdatomic.h>", "nothing needs"),
        ("use std::sync::atomic::*;", "nothing needs"),
        ("int x = 0;", "`shared x = 0;`"),
        ("atomic_int x;", "`shared x = 0;`"),
        ("static X: AtomicUsize = AtomicUsize::new(0);", "`shared x = 0;`"),
        ("shared int x;", "no types"),
        ("const N: usize = 2;", "no types"),
        ("void f() {}", "`fn f(a, b)"),
        ("fn f(a: i32) {}", "no types"),
        ("fn f(int a) {}", "no types"),
        ("fn f() -> i32 {}", "no types"),
        ("fn f(&a) {}", "at the call"),
    ] {
        assert_refused(&format!("{item}\nthread T {{}}"), words);
    }
}
