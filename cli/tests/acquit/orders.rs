//! `acquit orders`, and `acquit fences` with liveness as its goal.

use crate::{Folder, has_clang};

const MESSAGE: &str = "const STRONG = seq_cst;
shared flag, other;
data message;
fn peek(order) { return other.load(order); }
thread Writer {
    message = 1;
    fence();
    flag.store(1, STRONG);
    other = flag;
}
thread Reader {
    await flag.cas(1, 2) == 1;
    assert message == 1 + 0 * peek(acquire);
}
";

#[test]
fn each_kind_of_spelling_is_changed_or_listed() {
    let folder = Folder::new().with("message.acq", MESSAGE);
    insta::assert_snapshot!(folder.transcript("acquit orders message.acq --explain"));
}

#[test]
fn the_saved_program_is_proved_and_has_nothing_left_to_change() {
    let folder = Folder::new().with("message.acq", MESSAGE.replace('\n', "\r\n"));
    assert_eq!(folder.run("acquit orders message.acq --write new.acq").code, 0);
    assert!(folder.read("new.acq").contains("other.store(flag.load(relaxed), relaxed);\r\n"));
    assert_eq!(folder.records("acquit check new.acq -m cpp20")[0]["verdict"], "safe");
    let again = &folder.records("acquit orders new.acq")[0];
    assert_eq!((&again["orders"], &again["diff"]), (&serde_json::json!([]), &"".into()));
    assert_eq!(folder.run("mkdir out && acquit orders message.acq --write out").code, 0);
    assert_eq!(folder.read("out/message.acq"), folder.read("new.acq"));
}

#[test]
fn from_seq_cst_the_examples_come_down_to_minimal_orders_that_keep_their_liveness() {
    let folder = Folder::new();
    for (name, liveness) in [
        ("mcs", "progresses"),
        ("ticket", "progresses"),
        ("hazard", "progresses"),
        ("debt_slot", "progresses"),
        ("sleep_flag", "progresses"),
        ("fence_lock", "no-hang-found"),
        ("same_thread_sequence", "terminates"),
    ] {
        let mut text = folder.read(&format!("examples/orders/{name}.acq"));
        for order in ["relaxed", "acquire", "release", "acq_rel"] {
            text = text.replace(&format!("{order})"), "seq_cst)").replace(&format!("{order},"), "seq_cst,");
        }
        std::fs::write(folder.path("strong.acq"), text).unwrap();
        let found = &folder.records("acquit orders strong.acq --explain --write weak.acq")[0];
        assert!(found["verdict"] == "safe" && found["minimal"] == true && found["liveness"] == liveness, "{found}");
        assert!(found["needed"].as_array().unwrap().iter().all(|need| need["witness"].is_object()), "{name}");
        assert_ne!(found["orders"].as_array().unwrap().len(), 0, "{name}");
        assert_eq!(folder.run("acquit check weak.acq -m cpp20").code, 0, "{name}");
        assert!(liveness == "no-hang-found" || folder.run("acquit progress weak.acq -m cpp20").code == 0, "{name}");
        let alone = &folder.records("acquit orders strong.acq -j 1")[0];
        assert_eq!(alone["orders"], found["orders"], "{name}");
    }
}

#[test]
fn an_order_that_only_liveness_needs_is_put_back() {
    let found = &Folder::new().records("acquit orders examples/orders/mcs_spellings.acq -D FIXED=0")[0];
    let changes = found["orders"].as_array().unwrap();
    assert!(changes.len() == 1 && changes[0]["from"] == "relaxed" && changes[0]["to"] == "release", "{found}");
}

#[test]
fn a_litmus_test_gets_orders_that_c_allows() {
    let test = "C lock
{ }
P0(atomic_int *l, int *d) { int e = 0; if (atomic_compare_exchange_strong(l, &e, 1)) { *d = 1; atomic_store(l, 0); } }
P1(atomic_int *l, int *d) {
  int e = 0;
  if (atomic_compare_exchange_weak_explicit(l, &e, 1, memory_order_seq_cst, memory_order_seq_cst)) {
    *d = 2;
    atomic_thread_fence(memory_order_seq_cst);
    atomic_store_explicit(l, 0, memory_order_seq_cst);
  }
}
exists (l=2)
";
    insta::assert_snapshot!(Folder::new().with("lock.litmus", test).transcript("acquit orders lock.litmus"));
}

#[test]
fn what_no_order_can_mend_fails_and_a_model_without_orders_is_refused() {
    let folder = Folder::new().with("lost.acq", "shared x; thread P[me in 0..2] { x = x + 1; } forbid x == 1;");
    let commands = ["acquit orders lost.acq --write out.acq", "acquit orders lost.acq -m tso"];
    insta::assert_snapshot!(commands.map(|command| folder.transcript(command)).concat());
    assert!(!folder.path("out.acq").exists());
}

#[test]
fn a_lost_wake_up_gets_its_fence() {
    let folder = Folder::new();
    for (goal, rounds) in [("progress", 0), ("terminates", 1)] {
        let arguments = format!("-D FIXED=0 -D ROUNDS={rounds}");
        let command = format!("acquit fences examples/orders/sleep_flag.acq {arguments} --goal {goal} --write new.acq");
        let found = &folder.records(&command)[0];
        assert!(
            found["fences"].as_array().unwrap().len() == 1 && found["fences"][0]["thread"] == "Producer",
            "{found}"
        );
        assert_eq!(folder.run(&format!("acquit {goal} new.acq {arguments}")).code, 0);
        let spare = &folder.records(&format!("acquit fences new.acq {arguments} --goal {goal} --redundant"))[0];
        assert_eq!(spare["fences"], serde_json::json!([]));
    }
    let starving = &folder.records("acquit fences examples/orders/ttas.acq --goal progress")[0];
    assert_eq!(starving["verdict"], "starves");
}

const LOCK: &str = "#include <stdatomic.h>
#define GIVE memory_order_seq_cst
static atomic_int held;
static void lock(void) { while (atomic_exchange(&held, 1)) {} }
static void unlock(void) { atomic_store_explicit(&held, 0, GIVE); }
";

const CLIENT: &str = "#include <pthread.h>
#include \"lock.h\"
static int count;
static void *work(void *unused) { lock(); count++; unlock(); return 0; }
int main(void) { pthread_t other; pthread_create(&other, 0, work, 0); work(0); pthread_join(other, 0); }
";

#[test]
fn a_header_is_changed_compiled_anew_and_saved_only_into_a_folder() {
    if !has_clang() {
        return;
    }
    let folder = Folder::new().with("lock.h", LOCK).with("client.c", CLIENT);
    let refused = folder.run("acquit orders client.c --write new.c");
    assert!(refused.code == 2 && refused.err.contains("folder") && !folder.path("new.c").exists(), "{}", refused.err);
    assert_eq!(folder.read("lock.h"), LOCK);
    let found = &folder.records("acquit orders client.c --write .")[0];
    assert!(found["minimal"] == true && found["liveness"] == "terminates" && found["orders"][0]["file"] == "lock.h");
    let new = folder.read("lock.h");
    assert!(new.contains("atomic_exchange_explicit(&held, 1, memory_order_acquire)"), "{new}");
    assert!(new.contains("(&held, 0, memory_order_release)"), "{new}");
    assert_eq!(folder.run("acquit check client.c").code, 0);
}

#[test]
fn from_seq_cst_locks_in_c_come_down_to_minimal_orders() {
    if !has_clang() {
        return;
    }
    let folder = Folder::new();
    for name in ["ttas", "mcs"] {
        folder.run(&format!("sed -E 's/memory_order_[a-z_]+/memory_order_seq_cst/g' examples/c/{name}.c > strong.c"));
        let found = &folder.records("acquit orders strong.c --write weak.c")[0];
        assert!(found["verdict"] == "safe" && found["minimal"] == true, "{found}");
        assert!(found["orders"].as_array().unwrap().iter().any(|change| change["to"] == "relaxed"), "{found}");
        assert_eq!(folder.run("acquit check weak.c -m cpp20").code, 0, "{name}");
    }
}

/// The macro makes the stored value depend on the order, so the edit does more than was planned.
#[test]
fn an_edit_that_misleads_the_search_is_never_called_safe() {
    if !has_clang() {
        return;
    }
    let lock = LOCK.replace("atomic_store_explicit(&held, 0, GIVE);", "STORE(&held, memory_order_seq_cst);").replace(
        "#define GIVE",
        "#define STORE(p, o) atomic_store_explicit(p, o != memory_order_seq_cst, o)\n#define GIVE",
    );
    let folder = Folder::new().with("lock.h", lock).with("client.c", CLIENT);
    assert_eq!(folder.records("acquit orders client.c")[0]["verdict"], "unknown");
}

#[test]
fn a_rust_lock_comes_down_to_acquire_and_release() {
    let folder = Folder::new();
    let old = folder.read("examples/rust/spin_lock.rs");
    let found = &folder.records("XDG_CACHE_HOME=$PWD/cache acquit orders examples/rust/spin_lock.rs --write new.rs")[0];
    assert!(found["verdict"] == "safe" && found["minimal"] == true, "{found}");
    let new = folder.read("new.rs");
    for call in ["Ordering::Acquire, Ordering::Relaxed)", "load(Ordering::Relaxed)", "(false, Ordering::Release)"] {
        assert!(new.contains(call), "{new}");
    }
    assert_eq!(folder.read("examples/rust/spin_lock.rs"), old);
}

#[test]
fn fences_for_c_are_listed_but_not_written() {
    if !has_clang() {
        return;
    }
    let text = "#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int x, y;
int a;
void *other(void *unused) {
    atomic_store_explicit(&x, 1, memory_order_relaxed);
    a = atomic_load_explicit(&y, memory_order_relaxed);
    return 0;
}
int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, other, 0);
    atomic_store_explicit(&y, 1, memory_order_relaxed);
    int b = atomic_load_explicit(&x, memory_order_relaxed);
    pthread_join(thread, 0);
    assert(a || b);
}
";
    let folder = Folder::new().with("sb.c", text);
    let found = &folder.records("acquit fences sb.c")[0];
    let places = found["fences"].as_array().unwrap().iter().map(|fence| format!("{}:{}", fence["file"], fence["line"]));
    assert_eq!(places.collect::<Vec<_>>(), ["\"sb.c\":8", "\"sb.c\":15"], "{found}");
    assert!(folder.run("acquit fences sb.c --write new.c").code == 2 && !folder.path("new.c").exists());
}
