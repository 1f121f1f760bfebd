//! How clang and cargo are run, and what is said when they cannot be.

use crate::Folder;

#[test]
fn misuse_is_explained() {
    let folder = Folder::new()
        .with("a.c", "int main() {}")
        .with("angry", "#!/bin/sh\necho 'a.c:1:1: error: no' >&2; exit 1")
        .with("lib/Cargo.toml", "[package]\nname = \"lib\"\nedition = \"2021\"\n[workspace]\n")
        .with("lib/src/lib.rs", "");
    let lines = [
        "PATH=$(dirname $(command -v acquit)) acquit check a.c",
        "acquit check a.c --clang ./absent",
        "cp angry cc; chmod +x cc; acquit check a.c --clang ./cc -D TEXT -D 'NAME=\"x\"'",
        "acquit check absent.c",
        "acquit check a.c --link examples/peterson.acq",
        "acquit check a.c -p examples",
        "acquit check a.c --cflags \"'open\"",
        "acquit check a.c --loom",
        "acquit check examples/peterson.acq --link a.c",
        "acquit check examples/peterson.acq absent.c -D SWAP=yes",
        "acquit check - < a.c",
        "acquit check examples",
        "acquit check lib -D N=2",
        "acquit check lib",
        "CARGO_BUILD_TARGET=x86_64-unknown-linux-musl acquit check lib --lib",
        "cargo acquit --manifest-path lib/Cargo.toml --example absent",
        "cargo acquit litmus",
    ];
    insta::assert_snapshot!(lines.map(|line| folder.transcript(line)).join("\n"));
}

#[test]
fn a_compiler_that_hangs_heeds_the_time_limit_and_an_interrupt() {
    let folder = Folder::new().with("a.c", "").with("script", "#!/bin/sh\necho > started; exec sleep 1000");
    folder.run("cp script cc; chmod +x cc; mkdir package; touch package/Cargo.toml");
    let record = &folder.records("acquit check a.c --clang ./cc --timeout 0.2")[0];
    assert_eq!((&record["reason"], &record["model"]), (&"the time limit was reached".into(), &"rc11".into()));

    for (command, started) in
        [("acquit check a.c --clang ./cc", "started"), ("CARGO=$PWD/cc acquit check package", "package/started")]
    {
        let line = format!(
            "rm -f {started}; {command} 2>&1 & until test -s {started}; do sleep 0.1; done; kill -INT $!; wait $!"
        );
        let finished = folder.run(&line);
        assert!(finished.code == 3 && finished.out.contains("interrupted"), "{command}: {}", finished.out);
    }
}

#[test]
fn the_build_is_outside_the_time_limit_and_a_read_only_package_is_left_alone() {
    let folder = Folder::new()
        .with("app/Cargo.toml", "[package]\nname = \"app\"\nedition = \"2021\"\n[workspace]\n")
        .with("app/src/main.rs", "fn main() { let mut n = 0u64; while n != 1 { n = n.wrapping_add(2) } }");
    folder.run("chmod a-w app");
    let first = folder.run("acquit check app --timeout 0");
    let second = folder.run("acquit check app --timeout 0");
    let names = folder.run("chmod u+w app; ls app").out;
    assert_eq!((first.err.as_str(), second.err.as_str()), ("   Compiling app v0.0.0\n", ""));
    assert_eq!(names, "Cargo.toml\nsrc\n");
    assert!(second.out.starts_with("app: unknown under cpp20"), "{}", second.out);
}
