//! `acquit orders`, and `acquit fences` with liveness as its goal.

use crate::Folder;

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
