//! What a program that was compiled from C, C++ or Rust says beside its code.

use std::collections::BTreeMap;

use crate::ids::Site;

/// The language that a program was compiled from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// C.
    #[default]
    C,
    /// C++.
    Cpp,
    /// Rust.
    Rust,
}

/// What a program that was compiled from C, C++ or Rust says beside its code.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Native {
    /// What it was written in.
    pub language: Language,
    /// What goes wrong at an assertion or a cut-off, such as the message of a panic.
    pub notes: BTreeMap<Site, String>,
    /// What the values that are addresses point to, such as `&lock.tail`.
    pub pointers: BTreeMap<i64, String>,
    /// What a verdict that holds takes for granted, each as a sentence.
    pub assumptions: Vec<String>,
}
