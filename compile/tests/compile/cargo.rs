//! Cargo, on workspaces that need no registry.

use std::fs;
use std::sync::Mutex;

use acquit_compile::{Cargo, Language, Suite, Wanted, Watcher};

use crate::Folder;

/// Notes the steps of a build.
#[derive(Default)]
struct Steps(Mutex<Vec<String>>);

impl Watcher for Steps {
    fn step(&self, step: &str) {
        if step.starts_with("Compiling") {
            self.0.lock().unwrap().push(step.to_owned());
        }
    }
}

pub(crate) fn manifest(name: &str, rest: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2021\"\n{rest}")
}

fn ir(suite: &Suite) -> String {
    suite.compiled(&suite.entries[0], "name").unwrap().modules.remove(0)
}

/// A binary whose profile would optimise its dependency, which lies outside of its workspace.
fn application() -> Folder {
    let rest = "[features]\nother = []\n[dependencies]\nhelper = { path = \"../helper\" }\n\
                [profile.dev.package.helper]\nopt-level = 3\n[workspace]\n";
    let main = "fn main() { helper::set(&mut 0, if cfg!(feature = \"other\") { 70002 } else { 70001 }) }";
    Folder::new()
        .with("app/Cargo.toml", &manifest("my-app", rest))
        .with("app/src/main.rs", main)
        .with("helper/Cargo.toml", &manifest("helper", "[workspace]\n"))
        .with("helper/src/lib.rs", "pub fn set(x: &mut u32, value: u32) { *x = 70000; *x = value; }")
}

#[test]
fn a_binary_is_built_once_with_no_optimisation_and_no_lock_file() {
    let (folder, mut cargo) = (application(), Cargo::default());
    let build = |cargo: &Cargo| {
        let steps = Steps::default();
        let suites = cargo.build(&folder.path("app"), None, &steps).unwrap();
        assert_eq!(suites.len(), 1);
        (suites[0].clone(), steps.0.into_inner().unwrap())
    };
    let (suite, steps) = build(&cargo);
    assert_eq!(steps, ["Compiling helper v0.1.0", "Compiling my-app v0.1.0"]);
    let compiled = suite.compiled(&suite.entries[0], "name").unwrap();
    assert_eq!((compiled.language, compiled.entry.as_deref()), (Language::Rust, Some("my_app::main")));
    assert_eq!((compiled.own_folders, compiled.base), (vec![folder.path("app")], folder.path("app")));
    let module = &compiled.modules[0];
    assert!(module.contains("store i32 70000") && module.contains("i32 70001"));
    assert!(module.contains(&format!("filename: \"src/main.rs\", directory: \"{}\"", folder.path("app").display())));
    assert!(!folder.path("app/Cargo.lock").exists());
    assert_eq!(folder.names("helper"), ["Cargo.toml", "src"]);

    // After a build with other features, the first one's IR is found again.
    cargo.features = vec!["my-app/other".to_owned()];
    assert!(ir(&build(&cargo).0).contains("i32 70002"));
    let (suite, steps) = build(&Cargo::default());
    assert!(steps.is_empty() && !ir(&suite).contains("i32 70002"));

    // A lock file that is out of date stays so, and a change to a source is noticed.
    let stale = "version = 3\n\n[[package]]\nname = \"my-app\"\nversion = \"0.1.0\"\n";
    fs::write(folder.path("app/Cargo.lock"), stale).unwrap();
    fs::write(folder.path("app/src/main.rs"), "fn main() { helper::set(&mut 0, 70003) }").unwrap();
    assert!(ir(&build(&Cargo::default()).0).contains("i32 70003"));
    assert_eq!(fs::read_to_string(folder.path("app/Cargo.lock")).unwrap(), stale);
}

#[test]
fn tests_are_listed_and_none_is_run() {
    let tests =
        "mod tests { #[test] fn plain() {} #[test] #[ignore] fn slow() {} #[test] #[should_panic] fn r#try() {} }";
    let rest = "[features]\nextra = []\n[[test]]\nname = \"bare\"\nharness = false\n\
                [[test]]\nname = \"gated\"\nrequired-features = [\"extra\"]\n";
    let folder = Folder::new()
        .with("Cargo.toml", "[workspace]\nmembers = [\"one\", \"two\"]\nresolver = \"2\"\n")
        .with("one/Cargo.toml", &manifest("one", rest))
        .with("one/src/lib.rs", tests)
        .with("one/tests/bare.rs", "fn main() { std::process::exit(1) }")
        .with("one/tests/gated.rs", "#[test] fn gated() {}")
        .with("two/Cargo.toml", &manifest("two", "[[bin]]\nname = \"two\"\npath = \"main.rs\"\ntest = false\n"))
        .with("two/main.rs", "fn main() {}");
    let mut cargo = Cargo::default();
    (cargo.by_default, cargo.workspace) = (Wanted::Tests, true);
    let mut found = Vec::new();
    for suite in cargo.build(&folder.path("one/src"), None, &()).unwrap() {
        found.extend(suite.entries.iter().map(|entry| (suite.path_of(entry), entry.ignored, entry.should_panic)));
    }
    let wanted = [
        ("one::tests::plain", false, false),
        ("one::tests::try", false, true),
        ("one::tests::slow", true, false),
        ("bare::main", false, false),
        ("two::main", false, false),
    ];
    assert_eq!(found, wanted.map(|(path, ignored, should_panic)| (path.to_owned(), ignored, should_panic)));
}

#[test]
fn what_cannot_be_built_is_named() {
    let folder = Folder::new()
        .with("Cargo.toml", &manifest("two", "[workspace]\n"))
        .with("src/bin/a.rs", "fn main() { let unused = 1; missing() }")
        .with("src/bin/b.rs", "fn main() {}");
    let error = |change: fn(&mut Cargo)| {
        let mut cargo = Cargo::default();
        change(&mut cargo);
        cargo.build(&folder.path(""), None, &()).unwrap_err()
    };
    assert_eq!(error(|_| {}).help.unwrap(), "choose with `--bin a` or `--bin b`");
    assert_eq!(error(|cargo| cargo.bins = vec!["c".to_owned()]).message, "there is no bin `c`");
    assert_eq!(error(|cargo| cargo.lib = true).message, "there is no library");
    assert_eq!(error(|cargo| cargo.packages = vec!["c".to_owned()]).message, "the workspace has no package `c`");
    assert_eq!(error(|cargo| cargo.features = vec!["c".to_owned()]).message, "there is no feature `c`");
    assert!(error(|cargo| (cargo.loom, cargo.all_tests) = (true, true)).message.contains("no package here depends"));
    let output = error(|cargo| cargo.bins = vec!["a".to_owned()]).compiler_output;
    assert!(output.contains("cannot find function `missing`") && output.contains("src/bin/a.rs:1:29"), "{output}");
    assert!(!output.contains("warning"));
}
