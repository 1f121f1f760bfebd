//! Which locations are taken for counters.

use acquit_counters::{Counters, Overflow, Points, Scale};
use acquit_lang::{BinaryOp, Op, Options, Pc, Program, Site, Source, ThreadId, Wrap, parse};
use acquit_lts::{Focus, Interpreter};

/// A thread that keeps moving `x`, with its old value in `a`.
fn program(declarations: &str, uses: &str, clauses: &str) -> Program {
    let text = format!("shared {declarations}; thread T {{ loop {{ let a = x.fetch_add(1); {uses} }} }} {clauses}");
    parse(&Source::new("t.acq", &text), &Options::default()).unwrap()
}

fn counters(program: &Program) -> Counters {
    Counters::of(&Interpreter::new(program, Focus::Violations))
}

#[test]
fn a_counter_may_be_moved_compared_subtracted_and_divided_with_remainder() {
    for uses in ["y = a + 3;", "assert a != y;", "assert a - y < 4;", "y = a; cells[a % 2] = 1;", "y = a & -4;"] {
        assert_eq!(counters(&program("x, y = 1000, cells[2]", uses, "")).names(), ["x", "y"], "{uses}");
    }
}

#[test]
fn any_other_use_makes_it_exact() {
    let forbidden = [
        "assert a * 2 != 7;",
        "assert a / 2 != 7;",
        "assert a + y != 7;",
        "assert cells[a] == 0;",
        "assert choose(0..a) != 7;",
        "small = a; assert small != 3;",
        "assert a & 4096 == 0;",
        // A difference that is kept, or that is compared with another or with a large constant.
        "let gap = a - y; fence(); assert gap != 7;",
        "assert a - y != y - a + 1;",
        "assert a - y != 100;",
        // Too long a stride, too long a period, and constants too far apart.
        "x = a + 17;",
        "assert a + 9 + 9 != y;",
        "assert a % 65 != 7;",
        "assert a != 0 && a != 300;",
    ];
    for uses in forbidden {
        let names = counters(&program("x, y = 1000, cells[2], small mod 4", uses, "")).names();
        assert!(!names.contains(&"x".to_owned()), "{uses}");
    }
    assert!(counters(&program("x, y = 1000", "let gap = a - y + 1; fence(); assert gap != 7;", "")).names().is_empty());
    assert!(counters(&program("x", "", "forbid x == 7;")).names().is_empty());
}

#[test]
fn a_counter_that_can_wrap_soon_is_exact() {
    assert!(counters(&program("x mod 1000", "assert a != 7;", "")).names().is_empty());
    for (bits, is_counter) in [(16, false), (32, true)] {
        let mut program = program("x", "assert a != 7;", "");
        program.locations[0].wrap = Wrap::Signed(bits);
        assert_eq!(!counters(&program).names().is_empty(), is_counter, "{bits} bits");
    }
    let mut scale = Scale::new(counters(&program("x", "", "")).families()[0].clone(), 0);
    let mut points = Points::default();
    assert_eq!(scale.points([i64::MAX - 5], false, &mut points), Err(Overflow));
    scale.points([3 << 61], false, &mut points).unwrap();
    assert!(scale.start(&points).is_err());
}

#[test]
fn only_a_counter_that_keeps_growing_is_running() {
    for (uses, is_running) in [
        ("assert a != -1;", true),
        ("if a == 3 { x = 0; }", false),
        ("assert a != -1; assume choose(0..2) == 0;", true),
    ] {
        let program = program("x", uses, "");
        let running = counters(&program).running(&Interpreter::new(&program, Focus::Violations));
        assert_eq!(!running.names().is_empty(), is_running, "{uses}");
    }
}

#[test]
fn a_constant_or_a_use_that_depends_on_the_sign_pins_the_family() {
    let is_pinned = |program: &Program| {
        counters(program).families()[0].meets_constants(Site { thread: ThreadId::new(0), pc: Pc(0) })
    };
    for uses in ["assert a;", "x.cas(7, a);", "y = a & 4294967295;"] {
        assert!(is_pinned(&program("x, y", uses, "")), "{uses}");
    }
    let signed = [
        ("assert a % 2 != 7;", BinaryOp::Rem, BinaryOp::TruncatingRem),
        ("assert a < y;", BinaryOp::Lt, BinaryOp::UnsignedLt),
    ];
    for (uses, old, new) in signed {
        let mut program = program("x, y = 1000", uses, "");
        assert!(!is_pinned(&program), "{uses}");
        for instruction in &mut program.threads[0].code {
            if let Op::Compute { op, .. } = &mut instruction.op
                && *op == old
            {
                *op = new;
            }
        }
        assert!(is_pinned(&program), "{uses}");
    }
}
