//! The clangs that are installed.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use acquit_compile::{Clang, Compiled};

/// Each version that is installed. With none a test is skipped, and says so. In CI it fails.
pub(crate) fn clangs() -> &'static [String] {
    static FOUND: LazyLock<Vec<String>> = LazyLock::new(|| {
        let runs = |name: &String| Command::new(name).arg("--version").output().is_ok();
        let versions: Vec<_> = (14..=22).map(|version| format!("clang-{version}")).filter(runs).collect();
        if versions.is_empty() { ["clang".to_owned()].into_iter().filter(runs).collect() } else { versions }
    });
    if FOUND.is_empty() {
        assert!(std::env::var_os("CI").is_none(), "CI must have clang");
        _ = writeln!(std::io::stderr(), "skipped: there is no clang");
    }
    &FOUND
}

/// The clang for a random program. The versions take turns.
pub(crate) fn clang_for(seed: u64) -> Option<&'static str> {
    let all = clangs();
    all.get(seed as usize % all.len().max(1)).map(String::as_str)
}

pub(crate) fn compile(program: &str, file: &Path, linked: &[PathBuf]) -> Compiled {
    let mut clang = Clang::default();
    (clang.program, clang.linked) = (Some(program.into()), linked.to_vec());
    clang.compile(file, &()).unwrap_or_else(|error| panic!("{error:#?}"))
}

/// Compiles a text of C. Its file lasts as long as the folder does.
pub(crate) fn compile_text(program: &str, text: &str) -> (Compiled, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("random.c");
    std::fs::write(&file, text).unwrap();
    (compile(program, &file, &[]), folder)
}
