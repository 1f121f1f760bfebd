//! Every clang that is installed, on the headers that come with acquit.

use std::io::Write;
use std::process::Command;

use acquit_compile::Clang;

use crate::Folder;

/// With no clang a test is skipped, and says so. In CI it fails.
fn installed() -> Vec<Clang> {
    let names = (14..=22).map(|version| format!("clang-{version}")).chain(["clang".to_owned()]);
    let mut found = Vec::new();
    for name in names.filter(|name| Command::new(name).arg("--version").output().is_ok()) {
        let mut clang = Clang::default();
        clang.program = Some(name.into());
        found.push(clang);
    }
    if found.is_empty() {
        assert!(std::env::var_os("CI").is_none(), "CI must have clang");
        _ = writeln!(std::io::stderr(), "skipped: there is no clang");
    }
    found
}

/// The functions that a module declares and does not define.
fn externals(module: &str) -> Vec<&str> {
    let declarations = module.lines().filter(|line| line.starts_with("declare "));
    let names = declarations.filter_map(|line| line.split(['@', '(']).nth(1));
    let mut names: Vec<_> = names.filter(|name| !name.starts_with("llvm.")).collect();
    names.sort_unstable();
    names
}

#[test]
fn the_headers_come_down_to_a_few_externals_in_c_and_cpp() {
    let ours = "#include <acquit.h>
        int main() { acquit_assume(acquit_choose(0, 2)); acquit_enter(); acquit_leave(); }";
    let genmc = "#include <genmc.h>
        static int x;
        static void *run(void *argument) { __VERIFIER_local_write(x = 1); return argument; }
        int main() {
            __VERIFIER_thread_t first = __VERIFIER_spawn(run, NULL);
            __VERIFIER_join_symmetric(__VERIFIER_spawn_symmetric(run, NULL, first));
            __VERIFIER_assume(__VERIFIER_join(first) == NULL);
            assert(__VERIFIER_speculative_read(x));
            __VERIFIER_hp_retire(&x);
        }";
    let dat3m = "#include <dat3m.h>
        int main() { await_while (__VERIFIER_nondet_bool()); __VERIFIER_loop_bound(2); __VERIFIER_assert(1); }";
    for clang in installed() {
        for (text, wanted) in [
            (ours, "acquit_assume acquit_choose acquit_enter acquit_leave"),
            (genmc, "__VERIFIER_assume __VERIFIER_hp_retire __assert_fail pthread_create pthread_join"),
            (dat3m, "__VERIFIER_assert __VERIFIER_loop_bound __VERIFIER_nondet_bool"),
        ] {
            for name in ["a.c", "a.cpp"] {
                let compiled = clang.compile(&Folder::new().with(name, text).path(name), &()).unwrap();
                assert_eq!(externals(&compiled.modules[0]).join(" "), wanted, "{name} by {:?}", clang.program);
            }
        }
    }
}

#[test]
fn a_dead_store_stays_whatever_the_flags_say() {
    let folder = Folder::new().with("a.c", "int x; int main() { int local = 0; x = 41; x = 42; return local; }");
    for mut clang in installed() {
        clang.flags =
            vec!["-O3".to_owned(), "-g0".to_owned(), "-o".to_owned(), folder.path("a.o").display().to_string()];
        let module = &clang.compile(&folder.path("a.c"), &()).unwrap().modules[0];
        for wanted in ["store i32 41", "%local = alloca", "llvm.lifetime.end", "!DILocation("] {
            assert!(module.contains(wanted), "{wanted} by {:?}", clang.program);
        }
        assert_eq!(folder.names(""), ["a.c"]);
    }
}

#[test]
fn old_c_is_accepted_and_an_error_is_shown_with_no_warning() {
    let old = "void *f(void *p) { int n = p; long *q = &n; undeclared(q); return n; }\nmain() { return; }\n";
    let folder = Folder::new().with("old.c", old).with("bad.c", &format!("{old}int x = missing;\n"));
    for clang in installed() {
        assert_eq!(externals(&clang.compile(&folder.path("old.c"), &()).unwrap().modules[0]), ["undeclared"]);
        let output = clang.compile(&folder.path("bad.c"), &()).unwrap_err().compiler_output;
        assert!(output.contains("bad.c:3:9: error: use of undeclared identifier") && !output.contains("warning"));
    }
}
