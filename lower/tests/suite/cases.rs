//! The programs in `tests/cases`, each of which states what is expected of it.
//!
//! A file has many cases, so that it is compiled once. Each is a function to start at, which is
//! declared by `CASE(name, "expected")`, or in Rust by `case!(name, "expected", ...)`. What is expected is a
//! list such as `safe; hangs`. After a colon an item can give a part of the message or of the faulty line.

use std::path::{Path, PathBuf};

use acquit_compile::{Cargo, Compiled, Wanted};
use acquit_verify::Model;

use crate::compilers::{clangs, compile};
use crate::judge::Question;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(name)
}

/// Runs the cases of a file, and lists those that go wrong.
fn failures(file: &str, compiler: &str, compiled: &Compiled, prefix: &str) -> Vec<String> {
    let text = std::fs::read_to_string(path(file)).unwrap();
    let starts = text.lines().filter_map(|line| line.strip_prefix("CASE(").or(line.strip_prefix("case!(")));
    let cases: Vec<_> = starts.map(|rest| (rest.split(',').next().unwrap(), rest.split('"').nth(1).unwrap())).collect();
    assert!(!cases.is_empty(), "{file} has no case");
    let (wanted, mut failures) = (std::env::var("ACQUIT_CASE").unwrap_or_default(), Vec::new());
    for (name, expectations) in cases.into_iter().filter(|(name, _)| name.contains(&wanted)) {
        for expected in expectations.split("; ") {
            let (word, part) = expected.split_once(": ").unwrap_or((expected, ""));
            let question = match word {
                "terminates" | "hangs" => Question::Terminates(Model::Cpp20),
                _ => Question::Safe(Model::Cpp20),
            };
            let found = question.about_compiled(compiled, Some(&format!("{prefix}{name}")));
            if found.word != word || !found.detail.contains(part) {
                failures
                    .push(format!("{file}: {name}, by {compiler}: {} {}, not {expected}", found.word, found.detail));
            }
        }
    }
    failures
}

/// The first file has the cases, and the others are linked with it.
fn run(files: &[&str]) {
    let paths: Vec<_> = files.iter().map(|name| path(name)).collect();
    let of = |clang: &String| failures(files[0], clang, &compile(clang, &paths[0], &paths[1..]), "");
    let all: Vec<_> = clangs().iter().flat_map(of).collect();
    assert!(all.is_empty(), "\n{}", all.join("\n"));
}

macro_rules! files {
    ($($test:ident: $($file:literal),+;)*) => {
        $(#[test]
        fn $test() {
            run(&[$($file),+]);
        })*
    };
}

files! {
    threads: "threads.c";
    locks: "locks.c";
    waits: "waits.c";
    atomics: "atomics.c";
    heap: "heap.c";
    stack: "stack.c";
    library: "library.c";
    linking: "linking.c", "linked.c";
    shortcuts: "shortcuts.c";
    refusals_and_limits: "refusals.c";
    cpp_threads: "threads.cpp";
    cpp_objects: "objects.cpp";
}

#[test]
fn rust() {
    let mut cargo = Cargo::default();
    cargo.by_default = Wanted::Tests;
    let suites = cargo.build_file(&path("std.rs"), &()).unwrap_or_else(|error| panic!("{error:#?}"));
    let compiled = suites[0].compiled(&suites[0].entries[0], "std.rs").unwrap();
    let all = failures("std.rs", "rustc", &compiled, "program::");
    assert!(all.is_empty(), "\n{}", all.join("\n"));
}

#[test]
fn a_rust_main_that_can_return_an_error_is_not_safe() {
    let suites = Cargo::default().build_file(&path("result.rs"), &()).unwrap_or_else(|error| panic!("{error:#?}"));
    let compiled = suites[0].compiled(&suites[0].entries[0], "result.rs").unwrap();
    let found = Question::Safe(Model::Cpp20).about_compiled(&compiled, compiled.entry.as_deref());
    assert!(found.word == "assertion" && found.detail.contains("returns `Err`"), "{found:?}");
}
