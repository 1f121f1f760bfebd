//! Compiles programs, lowers them, verifies them, and compares each verdict with one that is known.
//!
//! `PROPTEST_CASES` sets the number of random programs, and `ACQUIT_CASE` picks cases by a part of their names.

#![cfg(target_os = "linux")]

mod cases;
mod choices;
mod compilers;
mod concurrent;
mod judge;
mod mutants;
mod sequential;
mod twins;
