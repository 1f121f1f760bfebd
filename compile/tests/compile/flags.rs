//! What clang is told, as a script that stands in for it sees it.

use std::sync::atomic::{AtomicBool, Ordering};

use acquit_compile::{Clang, Compiled, Error, Language, Watcher};
use serde_json::json;

use crate::Folder;

/// A project whose clang prints its folder and its arguments in the place of IR.
fn project() -> (Folder, Clang) {
    let folder = Folder::new().with_script("clang", "pwd -P; printf '%s\\n' \"$@\"");
    let folder = folder.with("src/a.c", "").with("src/b.cpp", "").with("build/keep", "");
    let mut clang = Clang::default();
    clang.program = Some(folder.path("clang"));
    (folder, clang)
}

fn words(text: &str) -> Vec<String> {
    text.split(' ').map(str::to_owned).collect()
}

/// The arguments between those that always come first and those that always come last.
fn users_flags(module: &str) -> String {
    let lines = module.lines().skip_while(|&line| line != "-D__ACQUIT__=1").skip(1);
    lines.take_while(|&line| line != "-S").collect::<Vec<_>>().join(" ")
}

fn with_database(entries: serde_json::Value) -> (Folder, Result<Compiled, Error>) {
    let (folder, mut clang) = project();
    let text = entries.to_string().replace("ROOT", folder.path("").to_str().unwrap());
    let folder = folder.with("build/compile_commands.json", &text);
    clang.database = Some(folder.path("build"));
    let compiled = clang.compile(&folder.path("src/a.c"), &());
    (folder, compiled)
}

#[test]
fn nothing_that_optimises_or_writes_reaches_clang() {
    let (folder, mut clang) = project();
    clang.flags = words(
        "-O2 -DA=1 -flto=thin -o a.o -fsanitize=thread -MD -MF a.d -I -Odd -g0 -Xclang -O3 -Werror -std=c11 \
         -Wp,-MD,b.d,-DB -Xclang -include-pch -Xclang a.pch -c -funsigned-char -save-temps -mllvm -inline -oa.o",
    );
    clang.defines = words("C D=x+y");
    let compiled = clang.compile(&folder.path("src/a.c"), &()).unwrap();
    assert_eq!(users_flags(&compiled.modules[0]), "-DA=1 -I -Odd -std=c11 -DB -funsigned-char -DC -DD=x+y");
    assert!(compiled.modules[0].contains("\n-O0\n"));
    assert_eq!((compiled.language, compiled.entry, compiled.warnings), (Language::C, None, vec![]));
}

#[test]
fn each_linked_file_gets_the_standard_of_its_language() {
    let (folder, mut clang) = project();
    let standards = |clang: &Clang| {
        let compiled = clang.compile(&folder.path("src/a.c"), &()).unwrap();
        assert_eq!(compiled.language, Language::Cpp);
        let of = |module: &String| module.lines().filter(|line| line.starts_with("-std")).collect::<String>();
        compiled.modules.iter().map(of).collect::<Vec<_>>()
    };
    clang.linked = vec![folder.path("src/b.cpp"), folder.path("src/../src/a.c")];
    assert_eq!(standards(&clang), ["", "-std=gnu++20"]);
    clang.flags = words("-std=c99 -std=c++11");
    assert_eq!(standards(&clang), ["-std=c99", "-std=c++11"]);
}

#[test]
fn both_forms_of_a_database_give_a_files_flags_and_folder() {
    let other = json!({ "directory": "ROOT/build", "file": "../src/b.cpp", "command": "c++ -DWRONG ../src/b.cpp" });
    let command = "ccache /usr/bin/cc -I../include '-DNAME=\"a b\"' -O3 -o a.o -c ../src/a.c";
    let arguments = ["cc", "-I../include", "-DNAME=\"a b\"", "-c", "ROOT/src/a.c"];
    for entry in [
        json!({ "directory": "ROOT/build", "file": "ROOT/src/a.c", "command": command }),
        json!({ "directory": "ROOT/build", "file": "../src/a.c", "arguments": arguments }),
    ] {
        let (folder, compiled) = with_database(json!([other, entry]));
        let module = &compiled.unwrap().modules[0];
        assert_eq!(users_flags(module), "-I../include -DNAME=\"a b\"");
        assert_eq!(module.lines().next(), folder.path("build").to_str());
        assert_eq!(module.lines().last(), folder.path("src/a.c").to_str());
    }
}

#[test]
fn a_faulty_database_is_reported() {
    let (_, compiled) = with_database(json!({ "file": 1 }));
    assert!(compiled.unwrap_err().message.contains("is not a compilation database"));
    let (_, compiled) = with_database(json!([{ "directory": "ROOT", "file": "src/a.c", "command": "cc 'open" }]));
    assert!(compiled.unwrap_err().message.contains("no well-formed command"));
    let (_, compiled) = with_database(json!([]));
    assert!(compiled.unwrap().warnings[0].contains("does not list"));
}

#[test]
fn assertions_are_never_off_in_silence() {
    let (_, compiled) = with_database(json!([{ "directory": "ROOT", "file": "src/a.c", "command": "cc -D NDEBUG" }]));
    let compiled = compiled.unwrap();
    assert_eq!(users_flags(&compiled.modules[0]), "-D NDEBUG -UNDEBUG");
    assert_eq!(compiled.warnings, ["the build defines NDEBUG, which is undone here so that `assert` is checked"]);

    let (folder, mut clang) = project();
    clang.defines = words("NDEBUG=1");
    let compiled = clang.compile(&folder.path("src/a.c"), &()).unwrap();
    assert_eq!(compiled.warnings, ["NDEBUG is defined, so no `assert` is checked"]);
}

#[test]
fn ir_is_read_with_no_compiler() {
    let folder = Folder::new().with("a.ll", "; text\n");
    std::fs::write(folder.path("b.ll"), b"BC\xC0\xDE").unwrap();
    let mut clang = Clang::default();
    clang.program = Some(folder.path("absent"));
    let compiled = clang.compile(&folder.path("a.ll"), &()).unwrap();
    assert_eq!((compiled.language, compiled.modules), (Language::Ir, vec!["; text\n".to_owned()]));
    assert!(clang.compile(&folder.path("b.ll"), &()).unwrap_err().message.ends_with("is LLVM bitcode, not text"));
    assert!(clang.compile(&folder.path("c.ll"), &()).unwrap_err().message.ends_with("No such file or directory"));
}

#[test]
fn a_compiler_that_never_ends_is_stopped() {
    struct Impatient(AtomicBool);
    impl Watcher for Impatient {
        fn wants_to_stop(&self) -> bool {
            self.0.swap(true, Ordering::Relaxed)
        }
    }
    let (folder, clang) = project();
    let folder = folder.with_script("clang", "exec sleep 1000");
    assert!(clang.compile(&folder.path("src/a.c"), &Impatient(AtomicBool::new(false))).unwrap_err().stopped);
}
