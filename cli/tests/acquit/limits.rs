//! A limit gives `unknown` with its reason, in whichever phase it is reached.

use crate::Folder;

const HARD: &str = "examples/bakery.acq -D N=8 -D MAX=20";

#[test]
fn the_time_limit_holds_for_every_command() {
    let folder = Folder::new();
    for command in
        ["check", "outcomes --engine operational", "progress --engine operational", "robust -m tso", "fences"]
    {
        let record = &folder.records(&format!("acquit {command} {HARD} --timeout 0.2"))[0];
        assert_eq!(
            (&record["verdict"], &record["reason"]),
            (&"unknown".into(), &"the time limit was reached".into()),
            "{command}"
        );
    }
}

#[test]
fn the_time_limit_holds_inside_one_step() {
    let text = format!("thread T {{ let a = 1; loop {{ {} assert a != 0; }} }}", "a = a * 3 + 2;".repeat(20_000));
    let record = &Folder::new().with("slow.acq", text).records("acquit check slow.acq --timeout 0.2")[0];
    assert_eq!(record["reason"], "the time limit was reached");
}

#[test]
fn the_memory_limit_holds() {
    let finished = Folder::new().run(&format!("acquit check {HARD} --max-memory 60M"));
    assert_eq!(finished.code, 3);
    assert!(finished.out.contains("the memory limit was reached"), "{}", finished.out);
}

#[test]
fn an_interrupt_reports_what_is_known() {
    // The second file is only reached once the first has been answered.
    let line = format!(
        "acquit check examples/spinlock.acq {HARD} -m sc > out & until test -s out; do sleep 0.1; done; sleep 0.5; \
         kill -INT $!; wait $!"
    );
    let folder = Folder::new();
    assert_eq!(folder.run(&line).code, 3);
    assert!(
        folder.read("out").contains("interrupted") && folder.read("out").contains("no sc bug among"),
        "{}",
        folder.read("out")
    );
}
