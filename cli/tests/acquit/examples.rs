//! Every example has the verdicts of `examples/expected.jsonl`, which for those from the papers are the papers'.

use serde_json::Value;

use crate::{Folder, has_clang};

fn check_rows(wanted: impl Fn(&Value) -> bool, models: Option<&[&str]>, options: &str) {
    let folder = Folder::new();
    let rows: Vec<Value> = folder
        .read("examples/expected.jsonl")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .filter(wanted)
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let defines: String = row["defines"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| format!(" -D{name}={value}"))
            .collect();
        let (command, file) = (row["command"].as_str().unwrap_or("check"), row["file"].as_str().unwrap());
        for (model, verdict) in row["verdicts"].as_object().unwrap() {
            if models.is_none_or(|models| models.contains(&model.as_str())) {
                let line = format!("acquit {command} examples/{file}{defines} -m {model} {options}");
                assert_eq!(&folder.records(&line)[0]["verdict"], verdict, "{line}");
            }
        }
    }
}

fn is_small(row: &Value) -> bool {
    let file = row["file"].as_str().unwrap();
    row["command"].is_null()
        && ["papers/", "peterson", "oscillate", "two_plus_two"].iter().any(|start| file.starts_with(start))
        && !file.contains("rcu")
        && !file.contains("six")
}

fn needs_clang(row: &Value) -> bool {
    row["file"].as_str().unwrap().starts_with("c/")
}

#[test]
fn every_example_has_its_verdicts() {
    check_rows(|row| !needs_clang(row), None, "");
}

#[test]
fn every_example_in_c_or_cpp_has_its_verdicts() {
    if has_clang() {
        check_rows(needs_clang, None, "--timeout 60");
    }
}

#[test]
fn backward_search_alone_agrees() {
    check_rows(is_small, Some(&["tso", "psi", "sra", "lra", "wra", "strongcoh"]), "--engine backward");
}

#[test]
fn the_machines_alone_and_the_graph_search_alone_agree() {
    for engine in ["operational", "declarative"] {
        check_rows(
            |row| is_small(row) && row["file"].as_str().unwrap().starts_with("papers/"),
            None,
            &format!("--engine {engine}"),
        );
    }
}

#[test]
fn every_example_is_in_the_binary_with_a_description() {
    let folder = Folder::new();
    let listing = folder.run("acquit examples").out;
    assert_eq!(listing.lines().count() - 1, folder.run("find examples -type f ! -name '*.jsonl'").out.lines().count());
    for (name, description) in listing.lines().skip(1).map(|line| line.trim().split_once(' ').unwrap()) {
        assert!(description.ends_with('.'), "{name}");
        let ending = if name.contains('.') { "" } else { ".acq" };
        assert_eq!(
            folder.run(&format!("acquit examples {name}")).out,
            folder.read(&format!("examples/{name}{ending}"))
        );
    }
}

#[test]
fn mended_locks_are_safe_and_need_every_new_fence() {
    let folder = Folder::new();
    let locks = [
        ("peterson", "SWAP=0", [1, 2]),
        ("dekker", "FENCED=0", [1, 1]),
        ("bakery", "FENCED=0", [2, 2]),
        ("hazard", "FENCED=0", [2, 2]),
    ];
    for ((name, define, counts), (index, model)) in
        locks.into_iter().flat_map(|lock| [(lock, (0, "tso")), (lock, (1, "ra"))])
    {
        let record =
            &folder.records(&format!("acquit fences examples/{name}.acq -D{define} -m {model} --write mended.acq"))[0];
        assert_eq!(record["fences"].as_array().unwrap().len(), counts[index], "{name} under {model}");
        let redundant = &folder.records(&format!("acquit fences mended.acq -D{define} -m {model} --redundant"))[0];
        assert_eq!(
            (&redundant["verdict"], &redundant["fences"]),
            (&"safe".into(), &Value::Array(Vec::new())),
            "{name} under {model}"
        );
    }
}
