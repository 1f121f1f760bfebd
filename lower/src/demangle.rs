//! The names of Rust's symbols.

/// A Rust symbol's path, without its hash.
pub(crate) fn rust_path(name: &str) -> Option<String> {
    // Link-time optimisation adds a number to the names that it would otherwise have twice.
    let name = name.rsplit_once('.').filter(|(_, suffix)| suffix.parse::<u64>().is_ok()).map_or(name, |(name, _)| name);
    rustc_demangle::try_demangle(name).ok().map(|path| format!("{path:#}"))
}
