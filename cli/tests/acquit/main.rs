//! The binary, run as a user would run it.

mod compilers;
mod docs;
mod examples;
mod faults;
mod files;
mod herd;
mod limits;
mod litmus;
mod native;
mod orders;
mod output;
mod pictures;
mod readings;
mod sarif;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// A scratch folder with a copy of the examples, in which commands run.
struct Folder(tempfile::TempDir);

struct Finished {
    code: i32,
    out: String,
    err: String,
}

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Whether there is a clang. If not, the caller skips its test, which is said. In CI it fails.
fn has_clang() -> bool {
    let mut names = (14..=22).map(|version| format!("clang-{version}")).chain(["clang".to_owned()]);
    let found = names.any(|name| Command::new(name).arg("--version").output().is_ok());
    if !found {
        assert!(std::env::var_os("CI").is_none(), "CI must have clang");
        _ = writeln!(std::io::stderr(), "skipped: there is no clang");
    }
    found
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

impl Folder {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        copy(&workspace().join("examples"), &folder.path().join("examples"));
        Self(folder)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn with(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a line of shell, with the binary on PATH.
    fn run(&self, line: &str) -> Finished {
        let binaries = Path::new(env!("CARGO_BIN_EXE_acquit")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell
            .args(["-c", line])
            .current_dir(&self.0)
            .env("PATH", path)
            .env("XDG_CACHE_HOME", self.path(".cache"))
            .env_remove("CARGO_TARGET_DIR")
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR");
        let output = shell.output().unwrap();
        // Whether one cargo has to wait for another depends on which tests run meanwhile.
        let is_stable = |line: &&str| !line.contains("Blocking waiting for file lock");
        let text = |bytes| String::from_utf8(bytes).unwrap().split_inclusive('\n').filter(is_stable).collect();
        Finished { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// A command, all that it prints, and its exit code.
    fn transcript(&self, line: &str) -> String {
        let Finished { code, out, .. } = self.run(&format!("{line} 2>&1"));
        format!("$ {line}\n{out}[exit {code}]\n")
    }

    fn records(&self, line: &str) -> Vec<Value> {
        self.run(&format!("{line} --json")).out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
