//! What users and scripts read.

use insta::assert_snapshot;
use serde_json::json;

use crate::Folder;

const RACE: &str = "shared ready;\ndata message;\nthread Writer {\n    ready = 1;\n    message = 7;\n}\nthread Reader \
                    {\n    await ready;\n    let seen = message;\n}\n";

#[test]
fn bad_programs() {
    let programs = [
        "shared x;\nthread T { x = 1 }",
        "shared flag;\nthread T { flga = 1; }",
        "fn a() { b(); }\nfn b() { a(); }\nthread T { a(); }",
        "thread T { goto end; let a = 1; end: }",
        "thread T { let a = 1; if a { let a = 2; } }",
        "shared x;\nthread T { x.load(release); }",
        "shared x;\nthread T { x.fetch_ad(1); }",
        "thread T { /* open",
        "",
    ];
    let transcripts = programs.map(|text| Folder::new().with("bad.acq", text).transcript("acquit check bad.acq"));
    assert_snapshot!(transcripts.join("\n"));
}

#[test]
fn bad_usage() {
    let folder = Folder::new().with("final.acq", "shared x;\nthread T { x = 1; }\nforbid x == 0;");
    let lines = [
        "check missing.acq",
        "check examples/peterson.acq -D SWOP=0",
        "check examples/peterson.acq -m arm",
        "check final.acq -m lra",
        "check examples/peterson.acq -m ccv",
        "check examples/peterson.acq -m sc --engine backward",
        "terminates examples/papers/rloop.acq -m wra",
        "litmus final.acq",
        "litmus final.acq --engine operational",
        "examples petersen",
    ];
    assert_snapshot!(lines.map(|line| folder.transcript(&format!("acquit {line}"))).join("\n"));
}

#[test]
fn witnesses_and_doubts() {
    let folder = Folder::new()
        .with("race.acq", RACE)
        .with("grows.acq", "shared n;\nthread T {\n    loop { let old = n; assert old * 2 != 1; n = old + 1; }\n}\n");
    let lines = [
        "check race.acq",
        "check grows.acq",
        "check examples/papers/2+2w.acq -m ccv,cc",
        "fences race.acq",
        "fences examples/papers/mp.acq -m strongcoh",
        "fences examples/papers/iriw.acq --goal robust",
        "robust examples/papers/sbu.acq -m sra --against tso",
        "robust examples/papers/rcu_simple.acq --against tso",
        "terminates examples/liveness/wake_up.acq -m tso",
        "outcomes examples/papers/two_rmw.acq -m power --explain",
    ];
    assert_snapshot!(lines.map(|line| folder.transcript(&format!("acquit {line}"))).join("\n"));
}

#[test]
fn json() {
    let folder = Folder::new().with("race.acq", RACE);
    let lines = [
        "check race.acq",
        "check examples/papers/mp.acq",
        "outcomes examples/papers/sb.acq -m sc",
        "outcomes examples/papers/sb.acq -m sc --engine operational",
        "fences examples/papers/sb.acq",
        "progress examples/papers/wwrloop.acq",
    ];
    let pretty = |line: &str| format!("$ acquit {line} --json\n{:#}\n", folder.records(&format!("acquit {line}"))[0]);
    assert_snapshot!(lines.map(pretty).join("\n"));
}

#[test]
fn the_worst_result_gives_the_exit_code_and_a_bad_file_stops_no_other() {
    let folder = Folder::new()
        .with("unsafe", RACE)
        .with("safe", "thread T { assert 1; }")
        .with("unknown", "shared n; thread T { loop { n = n + 1; assert n * 2 != 1; } }");
    for (files, code, results) in
        [("safe", 0, 1), ("unknown safe", 3, 2), ("unsafe unknown", 1, 2), ("missing unsafe safe", 2, 2)]
    {
        let finished = folder.run(&format!("acquit check --json {files}"));
        assert_eq!((finished.code, finished.out.lines().count()), (code, results), "{files}");
    }
}

#[test]
fn all_models_leaves_out_those_that_do_not_apply() {
    let folder = Folder::new().with("final.acq", "shared x; thread T { x = 1; } forbid x == 0;");
    let finished = folder.run("acquit check final.acq -m all --json");
    assert_eq!((finished.code, finished.out.lines().count(), finished.err.matches("left out").count()), (0, 9, 2));
}

#[test]
fn refinement_is_over_common_variables() {
    let old = "shared x, y; thread A { x = 1; y = 1; } thread B { let a = y; let b = x; let extra = 5; }";
    let folder = Folder::new()
        .with("old.acq", old)
        .with("new.acq", "shared x, y; thread B { let b = x; let a = y; } thread A { x = 1; y = 1; }");
    let differs = &folder.records("acquit refines new.acq old.acq -m sra")[0];
    assert_eq!(differs["witness"]["problem"]["state"], json!({ "B.b": 0, "B.a": 1, "x": 1, "y": 1 }));
    assert_eq!(folder.run("acquit refines old.acq new.acq -m sra,wra,power").code, 0);
}

#[test]
fn colour_is_for_those_who_want_it() {
    let coloured = |variables: &str| {
        Folder::new().run(&format!("{variables} acquit check examples/peterson.acq")).out.contains('\x1b')
    };
    assert_eq!(
        [coloured(""), coloured("CLICOLOR_FORCE=1"), coloured("CLICOLOR_FORCE=1 NO_COLOR=1")],
        [false, true, false]
    );
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = Folder::new().with("many.acq", "thread T[i in 0..14] { let a = choose(0..2); }");
    let finished = folder.run("acquit outcomes many.acq | head -n 1");
    assert_eq!((finished.out.lines().count(), finished.err.as_str()), (1, ""));
}

#[test]
fn a_users_text_stays_text() {
    let name = "<b>\"&\x1b[31m\\.acq";
    let text =
        "shared x;\nthread T { x /* </script><svg onload=\"a\">&\\\x1b]0;title\x07\u{202e} */ = 1; assert x == 0; }";
    let folder = Folder::new().with(name, text);
    let finished =
        folder.run(&format!("CLICOLOR_FORCE=1 acquit check '{name}' --svg w.svg --dot w.dot --report w.html"));
    let (svg, dot, html) = (folder.read("w.svg"), folder.read("w.dot"), folder.read("w.html"));
    let json = folder.run(&format!("acquit check --json '{name}'")).out;
    for output in [&finished.out, &svg, &dot, &html, &json] {
        assert!(
            output.contains("script")
                && !output.contains(['\x07', '\u{202e}'])
                && !output.contains("\x1b]")
                && !output.contains("\x1b[31m\\")
        );
    }
    assert!(
        svg.contains("&lt;/script&gt;&lt;svg onload=&quot;a&quot;&gt;&amp;") && dot.contains(r#"onload=\"a\">&amp;\\"#)
    );
    assert!(!html.contains("<svg onload") && !html.contains("<b>\"") && html.matches("</script>").count() == 2);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&json).unwrap()["file"], name);
}

#[test]
fn pictures() {
    let folder = Folder::new().with("race.acq", RACE);
    folder.run("acquit check race.acq --dot race.dot --svg race.svg");
    assert_snapshot!(folder.read("race.dot"));
    assert_eq!(folder.read("race.svg").matches(r##"stroke="#e11d48" stroke-width="2""##).count(), 2);
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let folder = Folder::new();
    for command in ["", "check", "outcomes", "litmus", "terminates", "progress", "robust", "fences", "refines"] {
        assert!(
            folder.run(&format!("acquit {command} --help")).out.contains(&format!("\n  acquit {command}")),
            "{command}"
        );
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.run(&format!("acquit completions {shell}")).out.contains("max-memory"));
    }
}
