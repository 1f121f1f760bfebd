//! `--sarif`.

use serde_json::Value;

use crate::Folder;

const RACE: &str = "data d;\nthread A { d = 1; }\nthread B { /* é */ assert d < 2; }\n";

fn run(folder: &Folder, arguments: &str) -> Value {
    folder.run(&format!("acquit {arguments} --sarif log.sarif"));
    serde_json::from_str::<Value>(&folder.read("log.sarif")).unwrap()["runs"][0].take()
}

#[test]
fn a_witness_is_a_code_flow() {
    let folder = Folder::new().with("src/a race.acq", RACE);
    insta::assert_snapshot!(format!("{:#}", run(&folder, "check './src/a race.acq'")["results"]));
}

#[test]
fn each_kind_of_result_has_a_rule_and_a_proof_has_no_result() {
    let folder = Folder::new();
    for (arguments, rules) in [
        ("check examples/peterson.acq", &[][..]),
        ("check examples/peterson.acq --timeout 0", &["unknown"]),
        ("progress examples/orders/ttas.acq -m sc,rc11", &["starves", "starves"]),
        ("robust examples/papers/sb.acq", &["not-robust"]),
        ("fences examples/papers/sb.acq", &["fence", "fence"]),
        ("orders examples/orders/mcs_spellings.acq -D FIXED=0", &["order"]),
    ] {
        let run = run(&folder, arguments);
        let found: Vec<_> = run["results"].as_array().unwrap().iter().map(|result| &result["ruleId"]).collect();
        assert_eq!(found, rules, "{arguments}");
        let known = run["tool"]["driver"]["rules"].as_array().unwrap();
        assert!(found.iter().all(|&id| known.iter().any(|rule| rule["id"] == *id)));
        assert_eq!(run["invocations"][0]["executionSuccessful"], true);
    }
}

#[test]
fn bad_input_is_a_failed_invocation_and_no_program_is_overwritten() {
    let folder = Folder::new().with("race.acq", RACE);
    let run = run(&folder, "check missing.acq race.acq");
    assert_eq!(run["invocations"][0]["executionSuccessful"], false);
    assert_eq!(run["results"].as_array().unwrap().len(), 1);
    assert_eq!(folder.run("acquit check race.acq --sarif race.acq").code, 2);
    assert_eq!(folder.read("race.acq"), RACE);
}
