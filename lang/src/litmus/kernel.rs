//! Tells a test for the Linux kernel from one for C11. Both start with `C`, and some of their
//! functions share a name but not a meaning.

use crate::error::abridged;
use crate::syntax::is_word;
use crate::{Error, Span};

const TYPES: [&str; 8] = [
    "atomic_t",
    "atomic64_t",
    "atomic_long_t",
    "refcount_t",
    "spinlock_t",
    "raw_spinlock_t",
    "rwlock_t",
    "srcu_struct",
];

/// How the names of the kernel's functions and macros start.
const STEMS: [&str; 28] = [
    "READ_ONCE",
    "WRITE_ONCE",
    "ACCESS_ONCE",
    "smp_",
    "spin_",
    "raw_spin_",
    "rcu_",
    "srcu_",
    "synchronize_",
    "lockless_dereference",
    "xchg",
    "cmpxchg",
    "atomic64_",
    "atomic_long_",
    "atomic_read",
    "atomic_set",
    "atomic_add",
    "atomic_sub",
    "atomic_inc",
    "atomic_dec",
    "atomic_and",
    "atomic_or",
    "atomic_xor",
    "atomic_xchg",
    "atomic_cmpxchg",
    "atomic_fetch_inc",
    "atomic_fetch_dec",
    "atomic_fetch_andnot",
];

pub(super) fn refusal(span: Span, what: &str) -> Error {
    Error::new(span, format!("{what} needs the Linux kernel's memory model, which acquit does not have"))
        .help("run the test with `herd7 -conf linux-kernel.cfg`, or write it with C11's atomics")
}

fn is_function(word: &str) -> bool {
    let has_order = ["_relaxed", "_acquire", "_release"].iter().any(|order| word.ends_with(order));
    STEMS.iter().any(|stem| word.starts_with(stem)) || word.starts_with("atomic_") && has_order
}

/// Refuses the first of the kernel's names from offset `at` on, outside comments.
pub(super) fn find(text: &str, mut at: usize) -> Option<Error> {
    loop {
        let rest = &text[at..];
        let first = rest.chars().next()?;
        let comment = [("//", "\n"), ("/*", "*/"), ("(* ", "*)"), ("(*\n", "*)")];
        if let Some((open, close)) = comment.into_iter().find(|(open, _)| rest.starts_with(open)) {
            at += open.len() + rest[open.len()..].find(close)? + close.len();
        } else if is_word(first) {
            let (word, after) = rest.split_at(rest.find(|c| !is_word(c)).unwrap_or(rest.len()));
            if TYPES.contains(&word) || is_function(word) && after.trim_start().starts_with('(') {
                return Some(refusal(Span::new(at, at + word.len()), &format!("`{}`", abridged(word))));
            }
            at += word.len();
        } else {
            at += first.len_utf8();
        }
    }
}
