//! Advice for C and Rust that is not `.acq`.

use crate::Error;
use crate::syntax::is_word;

const NO_TYPES: &str = "there are no types: every value is a 64-bit integer";
const NO_IMPORTS: &str = "nothing needs to be included or imported";

fn is_type(word: &str) -> bool {
    let basic = ["int", "long", "short", "char", "unsigned", "signed", "bool", "auto", "volatile", "_Atomic", "static"];
    basic.contains(&word) || word.ends_with("_t") || word.starts_with("atomic") || word == "std"
}

/// For the first word of an item, or else of a statement.
pub(super) fn for_word(word: &str, starts_item: bool) -> Option<&'static str> {
    Some(match word {
        "void" if starts_item => "write a function as `fn f(a, b) { ... }`, and a thread as `thread T { ... }`",
        "use" | "using" | "extern" if starts_item => NO_IMPORTS,
        "struct" | "enum" | "typedef" => NO_TYPES,
        _ if starts_item && (is_type(word) || word == "let") => {
            "write `shared x = 0;` for an atomic location, `data x = 0;` for a plain one, and `fn f(a) { ... }` for a \
             function"
        }
        _ if starts_item => return None,
        _ if is_type(word) || word == "var" || word == "const" => "declare a variable as `let x = 0;`",
        "do" => "there is no `do`: write `loop { ...; if !test { break; } }`",
        "switch" | "match" => "write `if a == 0 { ... } else if a == 1 { ... }`",
        "unsafe" => "a `data` location needs no `unsafe`",
        _ => return None,
    })
}

/// For a call of a function that the program does not have.
pub(super) fn for_function(name: &str) -> Option<String> {
    let operation = name.trim_start_matches('_').strip_prefix("atomic_").unwrap_or_default();
    let call = match operation.trim_end_matches("_explicit").trim_end_matches("_n") {
        "load" => "x.load(acquire)".to_owned(),
        "store" => "x.store(1, release)".to_owned(),
        "exchange" => "x.swap(1)".to_owned(),
        "thread_fence" => "fence(seq_cst)".to_owned(),
        fetch if fetch.starts_with("fetch_") => format!("x.{fetch}(1)"),
        exchange if exchange.starts_with("compare_exchange") => "x.compare_exchange(expected, new)".to_owned(),
        _ if name == "assert_eq" || name == "assert_ne" => format!("{name}!(a, b);"),
        _ if name.starts_with("pthread_") => "thread T { ... }".to_owned(),
        _ => return None,
    };
    Some(format!("write it as `{call}`"))
}

/// For a method that locations do not have.
pub(super) fn for_method(name: &str) -> Option<&'static str> {
    Some(match name {
        "exchange" => "did you mean `swap`?",
        "compare_and_swap" => "did you mean `cas`?",
        "compare_exchange_strong" => "`compare_exchange` is true on success, but does not update the expected value",
        "is_ok" | "is_err" => "it can only follow `compare_exchange(..)` or `compare_exchange_weak(..)` directly",
        _ => return None,
    })
}

/// Adds advice to a fault of grammar, going by the text around it.
pub(super) fn add(error: Error, text: &str) -> Error {
    let (before, after) = text.split_at(error.span.start as usize);
    let line = before.trim_end().rsplit('\n').next().unwrap_or_default();
    let line = line.split("//").next().unwrap_or_default();
    let statement = line.rsplit([';', '{', '}']).next().unwrap_or_default().trim();
    let hint = for_sign(statement, after.trim_start()).or_else(|| for_statement(statement, after.trim_start()));
    Error { help: error.help.or(hint.map(String::from)), ..error }
}

/// For the punctuation at which the reader stopped. `before` is what it has read of the statement.
fn for_sign(before: &str, after: &str) -> Option<&'static str> {
    let steps = ["++", "--"].iter().any(|sign| before.ends_with(sign) || after.starts_with(sign));
    Some(match after.chars().next()? {
        _ if steps || before.ends_with('+') && after.starts_with('+') => {
            "write `r += 1;` for a variable, and `x.fetch_add(1);` or `x = x + 1;` for a location"
        }
        '#' if after.starts_with("#define") => "write `const N = 2;`, or a function",
        '#' if after.starts_with("#i") => NO_IMPORTS,
        '#' => "a comment starts with `//`",
        '?' => "there is no `?:`: write `let r = b; if test { r = a; }`",
        '~' => "write `-1 ^ e` to flip every bit",
        '*' => "a parameter stands for a location that is passed as `&x`, and needs no `*`",
        '!' if before.ends_with(is_word) => "the only macros are `assert!`, `assert_eq!` and `assert_ne!`",
        ':' if ["let", "const", "shared", "data", "fn"].contains(&first_word(before)) => NO_TYPES,
        '-' if after.starts_with("->") => NO_TYPES,
        '&' if first_word(before) == "fn" => "write `&` at the call, as in `unlock(&x)`",
        _ => return None,
    })
}

/// For the kind of statement or item in which the reader stopped.
fn for_statement(before: &str, after: &str) -> Option<&'static str> {
    let (first, next) = (first_word(before), first_word(after));
    Some(match first {
        "for" if before == "for" && after.starts_with('(') => {
            "write `for i in 0..n { ... }`, or `loop { ... }` for `for (;;)`"
        }
        "if" | "while" if after.starts_with('=') => "compare with `==`",
        "if" | "else" | "while" | "for" if !after.starts_with('{') && (before == "else" || before.ends_with(')')) => {
            "a body needs braces, even if it is empty"
        }
        "let" if after.starts_with(';') && !before.contains('=') => "give it a first value, as in `let r = 0;`",
        "let" if before.contains("= if ") || before.ends_with("= if") => {
            "`if` gives no value: write `let r = b; if test { r = a; }`"
        }
        "const" | "shared" | "data" | "let" | "fn" if before.split(|c| !is_word(c)).any(is_type) => NO_TYPES,
        _ if next == "as" => NO_TYPES,
        _ => return for_word(first, false),
    })
}

fn first_word(text: &str) -> &str {
    &text[..text.find(|c| !is_word(c)).unwrap_or(text.len())]
}
