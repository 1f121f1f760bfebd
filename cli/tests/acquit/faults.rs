//! Small inputs on which it is easy to be wrong, or needlessly unknown, with the right answers.

use serde_json::Value;

use crate::{Folder, copy, workspace};

#[test]
fn each_has_its_right_answer() {
    let folder = Folder::new();
    copy(&workspace().join("cli/tests/faults"), &folder.path("faults"));
    for line in folder.read("faults/wanted.jsonl").lines() {
        let row: Value = serde_json::from_str(line).unwrap();
        let text = |field: &str| row[field].as_str();
        let arguments: Vec<_> = row["args"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        for (model, right) in row["verdicts"].as_object().unwrap() {
            let (command, file) = (text("command").unwrap(), text("file").unwrap());
            let line = format!("cd faults; acquit {command} {file} {} -m {model} --json", arguments.join(" "));
            let finished = folder.run(&line);
            let record: Value = serde_json::from_str(&finished.out).unwrap_or_default();
            let verdict = if finished.code == 2 { Some("refused") } else { record["verdict"].as_str() };
            assert!(right.as_str().unwrap().split('|').any(|right| Some(right) == verdict), "{line}: {verdict:?}");
            if let Some(fences) = row["fences"].as_u64() {
                assert_eq!(record["fences"].as_array().unwrap().len() as u64, fences, "{line}");
            }
            let said = (finished.out + &finished.err).replace(file, "");
            let says = |phrases: &str| phrases.split('|').any(|phrase| said.contains(phrase));
            assert!(text("says").is_none_or(says) && !text("never_says").is_some_and(says), "{line}: {said}");
        }
    }
}

#[test]
fn neither_dead_code_nor_an_unread_count_changes_the_route_to_a_proof() {
    let lock = |extra: &str| {
        format!(
            "shared l, hits; thread P[me in 0..2] {{ loop {{ await l.swap(1) == 0; critical {{}} l = 0; {extra} }} }}"
        )
    };
    let proof = |extra: &str| {
        let record = Folder::new()
            .with("lock.acq", lock(extra))
            .records("acquit check lock.acq -m rc11 --engine backward")
            .remove(0);
        assert_eq!((&record["verdict"], &record["assumptions"]), (&"safe".into(), &serde_json::json!([])), "{extra}");
        record["proof"]["steps"].as_array().unwrap().last().cloned()
    };
    assert_eq!(proof("let never = 0; if never { l.store(0, relaxed); }"), proof(""));
    assert_eq!(proof("hits = hits + 1;"), proof(""));
}

#[test]
fn a_witness_calls_a_spurious_failure_that() {
    let text = "shared x; thread T { assert x.compare_exchange_weak(0, 1); }";
    assert!(Folder::new().with("weak.acq", text).run("acquit check weak.acq").out.contains("fails spuriously"));
}

#[test]
fn no_output_replaces_the_mended_program() {
    let folder = Folder::new();
    folder.run("mkdir out; ln -s out also; ln -s out/mended link");
    for report in ["out/mended", "./also/../out/mended", "link"] {
        let finished =
            folder.run(&format!("acquit fences examples/peterson.acq -DSWAP=0 --write out/mended --report {report}"));
        assert_eq!((finished.code, folder.path("out/mended").exists()), (2, false), "{report}");
    }
}

#[test]
fn a_cat_file_is_said_not_to_be_read() {
    let finished = Folder::new().run("acquit check examples/peterson.acq -m mine/sc.cat --json");
    assert!(finished.err.contains("is not read") && finished.out.contains("is not read"), "{}", finished.err);
}

#[test]
fn verbose_says_what_ran() {
    let finished = Folder::new().run("acquit check examples/orders/ttas.acq -v");
    assert!(
        finished.err.contains("forward search under sc") && finished.err.contains("gave the answer"),
        "{}",
        finished.err
    );
}
