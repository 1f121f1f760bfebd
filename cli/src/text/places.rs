//! Files and lines, as a reader is told of them. JSON and SARIF have each file's whole path.

use acquit_lang::{Source, Span};

use super::style::plain;

/// A file's name, without the way to the folder in which cargo unpacks dependencies.
pub(crate) fn short_name(path: &str) -> &str {
    let in_registry = path.split_once("/registry/src/").and_then(|(_, rest)| Some(rest.split_once('/')?.1));
    let in_git = path.split_once("/git/checkouts/").map(|(_, rest)| rest);
    in_registry.or(in_git).filter(|rest| rest.contains('/') && rest.ends_with(".rs")).unwrap_or(path)
}

/// Whether a span is in no file of the user's, as is a step that a library takes when a thread starts or ends.
pub(crate) fn is_nowhere(source: &Source, span: Span) -> bool {
    source.locate(span).0.text().is_empty()
}

/// Such as `7`, or `lock.h:7` outside the file that names the program.
pub(crate) fn brief(source: &Source, span: Span) -> String {
    let (file, line) = (source.locate(span).0.name(), source.line(span));
    if is_nowhere(source, span) {
        "-".to_owned()
    } else if file == source.name() {
        line.to_string()
    } else {
        format!("{}:{line}", plain(file.rsplit('/').next().unwrap_or(file)))
    }
}

/// Such as `line 7`, or `line 7 of spin-0.9.8/src/mutex.rs` outside the file that names the program.
pub(crate) fn mention(source: &Source, span: Span) -> String {
    if is_nowhere(source, span) {
        return "a line of a library".to_owned();
    }
    let file = source.locate(span).0.name();
    source.mention(span).replacen(file, short_name(file), 1)
}

#[cfg(test)]
mod tests {
    use super::short_name;

    #[test]
    fn only_the_files_of_dependencies_are_shortened() {
        assert_eq!(
            short_name("/home/me/.cargo/registry/src/index-12ab/spin-0.9.8/src/lib.rs"),
            "spin-0.9.8/src/lib.rs"
        );
        assert_eq!(short_name("/home/me/.cargo/git/checkouts/spin-12ab/34cd/src/lib.rs"), "spin-12ab/34cd/src/lib.rs");
        for own in ["src/lib.rs", "crates/registry/src/lib.rs", "crates/registry/src/index/mod.rs"] {
            assert_eq!(short_name(own), own);
        }
    }
}
