//! C, C++ and Rust, from their sources to their verdicts.

use serde_json::{Value, json};

use crate::{Folder, has_clang};

fn verdicts(folder: &Folder, line: &str) -> Vec<Value> {
    folder.records(line).iter().map(|record| json!([record["verdict"], record["model"]])).collect()
}

/// A program of two files and a header, which is safe only if `ORDER` releases.
fn project() -> Folder {
    let send = "#include <channel.h>
        int data; atomic_int ready;
        void *send(void *unused) { data = 1; atomic_store_explicit(&ready, 1, ORDER); return 0; }";
    let main = "#include <assert.h>\n#include <pthread.h>\n#include <channel.h>
        int main(void) {
            pthread_t sender;
            pthread_create(&sender, 0, send, 0);
            while (!atomic_load(&ready)) {}
            assert(data == 1);
        }";
    Folder::new()
        .with(
            "include/channel.h",
            "#include <stdatomic.h>\nextern int data; extern atomic_int ready; void *send(void *);",
        )
        .with("send.c", send)
        .with("main.c", main)
}

#[test]
fn macros_headers_and_linked_files_reach_the_verdict() {
    if !has_clang() {
        return;
    }
    let (folder, line) = (project(), "acquit check main.c --link send.c -I include");
    assert_eq!(verdicts(&folder, &format!("{line} -D ORDER=memory_order_release")), [json!(["safe", "rc11"])]);
    let racy = format!("{line} --cflags '-O2 -DORDER=memory_order_relaxed'");
    assert_eq!(verdicts(&folder, &racy), [json!(["unsafe", "rc11"])]);
    let unlinked = folder.run("acquit check main.c -Iinclude");
    assert_eq!(unlinked.code, 2, "{}", unlinked.out);
}

#[test]
fn a_release_builds_database_gives_flags_and_keeps_assertions() {
    if !has_clang() {
        return;
    }
    let folder = project().with("build/keep", "");
    let entry = |file: &str| {
        let command = format!("cc -O3 -DNDEBUG -DORDER=memory_order_release -I../include -o x.o -c {file}");
        json!({ "directory": folder.path("build"), "file": file, "command": command })
    };
    let database = json!([entry("../main.c"), entry("../send.c")]).to_string();
    let text = folder.read("main.c").replace("data == 1", "data == 2");
    let folder = folder.with("build/compile_commands.json", database).with("main.c", text);
    let record = &folder.records("acquit check main.c --link send.c -p build")[0];
    assert_eq!(record["witness"]["problem"]["kind"], "assertion");
    assert_eq!(record["witness"]["problem"]["places"][0]["file"], "main.c");
    assert!(record["warnings"].to_string().contains("NDEBUG"));
}

const TESTS: &str = r#"
use std::sync::atomic::{AtomicBool, Ordering};

static READY: AtomicBool = AtomicBool::new(false);
static mut DATA: u32 = 0;

fn pass_message(order: Ordering) {
    let sender = std::thread::spawn(move || {
        unsafe { DATA = 1 };
        READY.store(true, order);
    });
    while !READY.load(Ordering::Acquire) {}
    assert!(unsafe { DATA } == 1);
    sender.join().unwrap();
}

#[test] fn released() { pass_message(Ordering::Release) }
#[test] fn relaxed() { pass_message(Ordering::Relaxed) }
#[test] #[ignore] fn slow() {}
#[test] #[should_panic] fn wanted_and_panics() { assert!(READY.load(Ordering::Relaxed)) }
#[test] #[should_panic] fn wanted_but_calm() {}
#[test] #[should_panic] fn wanted_but_races() { pass_message(Ordering::Relaxed) }
"#;

#[test]
fn cargo_acquit_gives_each_test_a_line() {
    let folder = Folder::new()
        .with("Cargo.toml", "[package]\nname = \"mine\"\nedition = \"2021\"\n[workspace]\n")
        .with("src/lib.rs", TESTS);
    let all = folder.run("cargo acquit");
    let lines: Vec<_> = all.out.lines().filter(|line| line.starts_with("test ")).collect();
    let wanted = [
        "test relaxed ... FAILED",
        "test released ... ok",
        "test slow ... ignored",
        "test wanted_and_panics - should panic ... ok: ",
        "test wanted_but_calm - should panic ... FAILED",
        "test wanted_but_races - should panic ... FAILED",
        "test result: FAILED. 2 passed; 3 failed; 0 unknown; 0 refused; 1 ignored; 0 filtered out; finished in ",
    ];
    let agree = lines.len() == wanted.len() && lines.iter().zip(wanted).all(|(line, start)| line.starts_with(start));
    assert!(agree && all.code == 1, "{}{}", all.out, all.err);
    assert!(all.out.contains("\nrelaxed: unsafe under cpp20\n"), "{}", all.out);

    for (words, code) in [("released panics", 0), ("check -- --ignored", 0), ("slow", 2), ("rel --exact", 2)] {
        let finished = folder.run(&format!("cargo acquit {words}"));
        assert!(finished.code == code && !finished.err.contains("Compiling"), "{words}: {}", finished.err);
    }
    let record = &folder.records("acquit check . --lib --filter panics")[0];
    assert_eq!((&record["verdict"], &record["test"]["outcome"]), (&json!("unsafe"), &json!("passed")));
    folder.run("cargo acquit wanted --sarif log.sarif");
    let log: Value = serde_json::from_str(&folder.read("log.sarif")).unwrap();
    let results = log["runs"][0]["results"].as_array().unwrap();
    assert_eq!(results.len(), 2, "{log}");
    for (result, name) in results.iter().zip(["`wanted_but_calm`", "`wanted_but_races`"]) {
        assert!(result["message"]["text"].as_str().unwrap().contains(name), "{result}");
        assert_eq!(result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "src/lib.rs");
    }
    assert!(!folder.path("Cargo.lock").exists());
}

#[test]
fn a_lone_rust_file_is_checked_from_its_main() {
    let folder = Folder::new().with("1 sum.rs", "fn main() { let mut n = 255u8; n += std::hint::black_box(1); }");
    let record = &folder.records("acquit check '1 sum.rs'")[0];
    assert_eq!((&record["file"], &record["model"]), (&json!("1 sum.rs"), &json!("cpp20")));
    assert_eq!(record["witness"]["problem"]["kind"], "assertion");
}

#[test]
fn a_tests_line_owns_up_to_what_the_lowering_assumes() {
    let test = "#[test] fn timed() { std::time::Instant::now(); }";
    let finished = Folder::new().with("clock.rs", test).run("acquit check clock.rs --tests");
    assert!(finished.out.contains("test timed ... ok, on the assumptions below"), "{}{}", finished.out, finished.err);
    assert!(finished.out.contains("assumes: each thread's clock"), "{}", finished.out);
}

#[test]
fn a_deadlock_is_named_and_every_file_gets_into_the_report_and_the_log() {
    if !has_clang() {
        return;
    }
    let both = "#include <pthread.h>
        static void both(pthread_mutex_t *first, pthread_mutex_t *second) {
            pthread_mutex_lock(first); pthread_mutex_lock(second);
            pthread_mutex_unlock(second); pthread_mutex_unlock(first);
        }";
    let main = "#include \"both.h\"
        pthread_mutex_t a, b;
        void *other(void *unused) { both(&b, &a); return 0; }
        int main(void) { pthread_t thread; pthread_create(&thread, 0, other, 0); both(&a, &b); }";
    let folder = Folder::new().with("both.h", both).with("main.c", main);
    let finished = folder.run("acquit terminates main.c --report page.html --sarif log.sarif");
    assert!(finished.out.contains("deadlock: main waits for the mutex b at line 3 of both.h"), "{}", finished.out);
    assert!(folder.read("page.html").contains(r#"<li class="file" value="0">both.h</li>"#));
    let log: Value = serde_json::from_str(&folder.read("log.sarif")).unwrap();
    let place = &log["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!((&place["artifactLocation"]["uri"], &place["region"]["startLine"]), (&json!("both.h"), &json!(3)));
}

#[test]
fn rust_can_declare_the_functions_of_the_header() {
    let tests = r#"
        extern "C" { fn acquit_enter(); fn acquit_leave(); fn acquit_assume(holds: bool); fn acquit_choose(low: i64, high: i64) -> i64; }
        fn enter() { unsafe { acquit_enter(); acquit_leave() } }
        #[test] fn assumed() { unsafe { let n = acquit_choose(0, 3); acquit_assume(n != 2); assert!(n < 2) } }
        #[test] fn chosen() { assert!(unsafe { acquit_choose(0, 3) } < 2) }
        #[test] fn overlapping() { std::thread::spawn(enter); enter() }"#;
    let records = Folder::new().with("marks.rs", tests).records("acquit check marks.rs --tests");
    let kinds: Vec<_> =
        records.iter().map(|record| json!([record["verdict"], record["witness"]["problem"]["kind"]])).collect();
    assert_eq!(kinds, [json!(["safe", null]), json!(["unsafe", "assertion"]), json!(["unsafe", "critical"])]);
}

#[test]
fn a_main_that_joins_endless_workers_does_not_starve_but_one_that_joins_a_stuck_worker_does() {
    if !has_clang() {
        return;
    }
    let text = "#include <pthread.h>
#include <stdatomic.h>
atomic_int turn;
void *worker(void *me) {
    for (;;) {
        while (turn != (long)me) {}
        turn = NEXT;
    }
}
int main(void) {
    pthread_t threads[2];
    for (long i = 0; i < 2; i++) pthread_create(&threads[i], 0, worker, (void *)i);
    for (long i = 0; i < 2; i++) pthread_join(threads[i], 0);
}
";
    let folder = Folder::new().with("turns.c", text);
    assert_eq!(verdicts(&folder, "acquit progress turns.c -D 'NEXT=!me'"), [json!(["progresses", "rc11"])]);
    assert_eq!(folder.run("acquit progress turns.c -D NEXT=2").code, 1);
    assert_eq!(folder.run("acquit terminates turns.c -D 'NEXT=!me'").code, 1);
}
