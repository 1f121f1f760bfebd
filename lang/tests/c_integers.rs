//! The integers of a C litmus test behave as GCC's do.

mod common;

use std::fmt::Write;
use std::process::Command;

use common::{Stop, assert_refused, holds, read, run, seeded, state};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

fn test(body: &str) -> String {
    format!("C t\n{{}}\nP0(atomic_int* x) {{ {body} }}\nlocations [0:r]")
}

#[test]
fn widths_signs_and_conversions() {
    for (body, value) in [
        ("unsigned a = 4294967295; int r = a + 1 == 0;", "1"),
        ("long wide = 0; int a = 2147483647; int r = a + 1 < 0;", "1"),
        ("int r = -1 < 0u;", "0"),
        ("int r = -1L < 0u;", "1"),
        ("unsigned char a = 200; int r = a + a;", "400"),
        ("int r = (signed char) 200;", "-56"),
        ("int r = (unsigned short) -1;", "65535"),
        ("bool r = 256;", "1"),
        ("bool r = 1; r++;", "1"),
        ("unsigned long r = -1;", "18446744073709551615"),
        ("unsigned long a = -1; long r = a / 2;", "9223372036854775807"),
        ("unsigned r = -1; r >>= 1;", "2147483647"),
        ("long r = 1 << 31L;", "-2147483648"),
        ("long r = -0x80000000;", "2147483648"),
        ("long r = -2147483648;", "-2147483648"),
        ("int r = 010;", "8"),
        ("int *p, r = 4294967297;", "1"),
        ("{ char i = 0; } int r; { int i = 300; r = i; }", "300"),
        ("r = 2147483647; r = r + 1;", "-2147483648"),
        ("(void) atomic_fetch_add(x, 4294967298); int r = *x;", "2"),
    ] {
        assert_eq!(state(&test(body)), format!("0:r={value}"), "{body}");
    }
}

#[test]
fn a_location_takes_its_type_from_the_state_or_the_threads() {
    let two = |initial: &str, parameter: &str, body: &str| {
        state(&format!("C t\n{{ {initial} }}\nP0({parameter} x) {{ {body} }}\nlocations [0:r; x]"))
    };
    assert_eq!(two("x = 4294967296", "atomic_long*", "long r = *x;"), "0:r=4294967296 [x]=4294967296");
    assert_eq!(two("x = -1", "atomic_uint*", "long r = *x;"), "0:r=4294967295 [x]=4294967295");
    assert_eq!(two("x = true", "atomic_bool*", "int r = atomic_exchange(x, 2);"), "0:r=1 [x]=1");
    assert_eq!(two("uint8_t x = 255", "uint8_t*", "int r = atomic_fetch_add(x, 1);"), "0:r=255 [x]=0");
    let exchange = "unsigned e = -1; int r = atomic_compare_exchange_strong(x, &e, -2);";
    assert_eq!(two("int x = -1", "atomic_uint*", exchange), "0:r=1 [x]=-2");
    assert_eq!(two("int x[2] = {1, 2}", "int*", "int r = x[1];"), "0:r=2 x[0]=1 x[1]=2");
}

#[test]
fn a_condition_compares_as_c_does() {
    for (declaration, constant, equal) in [
        ("unsigned r = -1;", "-1", true),
        ("unsigned r = -1;", "4294967295u", true),
        ("int r = -1;", "4294967295", false),
        ("int r = -1;", "0xffffffff", true),
        ("int r = 0;", "4294967296", false),
        ("unsigned char r = 255;", "-1", false),
        ("bool r = 2;", "2", false),
        ("bool r = 2;", "true", true),
    ] {
        assert_eq!(holds(&format!("{} exists (0:r={constant})", test(declaration))), Ok(equal), "{declaration}");
    }
}

#[test]
fn what_c_leaves_undefined_is_a_fault() {
    assert_eq!(holds(&test("int n = 32; int r = 1 << n;")), Err(Stop::Assertion));
    assert_eq!(holds(&test("int n = -1; int r = 1L >> n;")), Err(Stop::Assertion));
    assert_eq!(holds(&test("unsigned long n = 0; int r = 1 / n;")), Err(Stop::Division));
}

#[test]
fn what_is_not_modelled_is_refused() {
    for (body, words) in [
        ("int r = 1 << 32;", "shift is undefined"),
        ("float r = 1;", "the type `float`"),
        ("int r = (double) 1;", "the type `double`"),
        ("node_t *r = 0;", "the type `node_t`"),
        ("int r, void = 1;", "expected a name"),
        ("short long r;", "do not make a type"),
        ("__int128 a = 1; __int128 r = a << 64;", "128-bit"),
        ("unsigned long a = -1; __int128 r = a;", "128-bit"),
        ("int a = 1; int r = a-- - 1;", "whole statements"),
        ("int *p = x; *p++;", "whole statements"),
        ("int r = 1; { char r = 2; }", "another type"),
        ("r = 1; r = 4294967296;", "declare it"),
        ("long e = 0; atomic_compare_exchange_strong(x, &e, 1);", "mixed-size"),
        ("char r = *(char*) x;", "mixed-size"),
    ] {
        assert_refused(&test(body), words);
    }
    assert_refused("C t\n{ x = 010; }\nP0(int* x) {}", "octal");
    assert_refused("C t\n{}\nP0(int* x) {}\nP1(long* x) {}", "different sizes");
    assert!(read(&test("int r = 1; { int r = 2; }")).warnings[0].contains("one variable"));
}

const TYPES: &[&str] = &[
    "bool",
    "char",
    "signed char",
    "unsigned char",
    "short",
    "unsigned short",
    "int",
    "unsigned",
    "long",
    "unsigned long",
    "long long int",
    "uint8_t",
    "int16_t",
    "uint32_t",
    "int64_t",
    "size_t",
];

fn literal() -> impl Strategy<Value = String> {
    let edge = (select(&[0, 7, 8, 15, 16, 31, 32, 63, 64][..]), -2..2_i128);
    let edge = edge.prop_map(|(bits, near)| ((1_i128 << bits) + near) as u64);
    let value = prop_oneof![edge, 0..40_u64, any::<u32>().prop_map(u64::from), any::<u64>()];
    (value, 0..3, select(&["", "", "", "u", "l", "UL", "ll"][..])).prop_map(|(value, radix, suffix)| match radix {
        0 if value < 1 << 63 => format!("{value}{suffix}"),
        1 => format!("0{value:o}{suffix}"),
        _ => format!("{value:#x}{suffix}"),
    })
}

/// `left op right`, or with a `sign` of `=` its assignment. A count stays in range, and a divisor is not 0 or -1.
fn apply(left: &str, op: &str, sign: &str, right: &str) -> String {
    match op {
        "<<" | ">>" => format!("{left} {op}{sign} (({right}) & 31)"),
        "/" | "%" => format!("{left} {op}{sign} ((({right}) | 2) & ~1)"),
        _ => format!("{left} {op}{sign} {right}"),
    }
}

const ARITHMETIC: &[&str] = &["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"];

fn expression() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![literal(), select(&["a", "b", "c", "*m", "a", "b"][..]).prop_map(String::from)];
    leaf.prop_recursive(4, 16, 2, |inner| {
        let op = prop_oneof![2 => select(ARITHMETIC), 1 => select(&["<", "<=", ">", ">=", "==", "!=", "&&", "||"][..])];
        prop_oneof![
            4 => (inner.clone(), op, inner.clone()).prop_map(|(left, op, right)| format!("({})", apply(&left, op, "", &right))),
            1 => (select(&["-", "~", "!"][..]), inner.clone()).prop_map(|(op, inner)| format!("{op}({inner})")),
            1 => (select(TYPES), inner).prop_map(|(ty, inner)| format!("({ty}) {inner}")),
        ]
    })
}

/// The type and the first value of the location `m`, and statements that set `r` and change `m`.
fn case() -> impl Strategy<Value = (&'static str, i64, String)> {
    let variables = prop::array::uniform3((select(TYPES), literal()));
    let compound = (select(&["a", "b", "*m"][..]), select(ARITHMETIC), expression());
    let update = (select(&["exchange", "fetch_add", "fetch_sub", "fetch_xor"][..]), literal());
    (select(TYPES), any::<i64>(), variables, compound, update, expression()).prop_map(
        |(ty, initial, variables, (place, op, operand), (update, amount), result)| {
            let mut body = String::new();
            for (name, (ty, value)) in ["a", "b", "c"].into_iter().zip(variables) {
                _ = write!(body, "{ty} {name} = {value}; ");
            }
            let update = if ty == "bool" { "exchange" } else { update };
            _ = write!(body, "{}; c = atomic_{update}(m, {amount}); ", apply(place, op, "=", &operand));
            (ty, initial, format!("{body}long r = {result};"))
        },
    )
}

#[test]
fn random_programs_agree_with_gcc() {
    if Command::new("gcc").arg("--version").output().is_err() || !cfg!(target_pointer_width = "64") {
        // Past the test harness, which would swallow the output of a test that passes.
        _ = std::io::Write::write_all(&mut std::io::stderr(), b"skipped: this test needs a 64-bit gcc on PATH\n");
        return;
    }
    let mut runner = TestRunner::new(seeded(1500));
    let cases: Vec<_> = (0..runner.config().cases).map(|_| case().new_tree(&mut runner).unwrap().current()).collect();
    let mut program = String::new();
    for header in ["stdatomic", "stdbool", "stddef", "stdint", "stdio"] {
        _ = writeln!(program, "#include <{header}.h>");
    }
    program += "int main(void) {\n";
    for (ty, initial, body) in &cases {
        let print = r#"printf("%ld %ld\n", r, (long) *m);"#;
        _ = writeln!(program, "{{ {ty} cell = {initial}, *m = &cell; {body} {print} }}");
    }
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (source, binary) = (folder.join("integers.c"), folder.join("integers"));
    std::fs::write(&source, program + "}\n").unwrap();
    let flags = ["-w", "-fwrapv", "-fsigned-char", "-o"];
    assert!(Command::new("gcc").args(flags).args([&binary, &source]).status().unwrap().success());
    let printed = String::from_utf8(Command::new(&binary).output().unwrap().stdout).unwrap();
    assert_eq!(printed.lines().count(), cases.len());
    for ((ty, initial, body), expected) in cases.iter().zip(printed.lines()) {
        let text = format!("C t\n{{ m = {initial}; }}\nP0({ty}* m) {{ {body} }}\nlocations [0:r; m]");
        let end = run(&read(&text)).end.map(|values| format!("{} {}", values[0], values[1]));
        assert_eq!(end.as_deref(), Ok(expected), "{text}");
    }
}
