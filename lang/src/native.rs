//! What a program that was compiled from C, C++ or Rust says beside its code.

use std::collections::BTreeMap;

/// What a program that was compiled from C, C++ or Rust says beside its code.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Native {
    /// What goes wrong at an assertion or a cut-off, such as the message of a panic. The key is
    /// the position of the thread, and that of the instruction.
    pub notes: BTreeMap<(usize, usize), String>,
    /// What the values that are addresses point to, such as `&lock.tail`.
    pub pointers: BTreeMap<i64, String>,
    /// What a verdict that holds takes for granted, each as a sentence.
    pub assumptions: Vec<String>,
}
