//! herd7's options work, or are refused by their whole name.

use crate::Folder;
use crate::litmus::X86_SB;

const NUMBERS: &str = "X86_64 numbers
{ uint64_t y; }
 P0           ;
 movl $-1,(x) ;
 movq $-1,(y) ;
locations [y]
exists (x=-1 \\/ x=17)
";

const LOOP: &str = "C loop\n{}\nP0() { int r = 0; while (r < 3) r++; }\nexists (0:r=3)";

fn folder() -> Folder {
    Folder::new().with("sb.litmus", X86_SB).with("numbers.litmus", NUMBERS).with("loop.litmus", LOOP)
}

#[track_caller]
fn assert_prints(folder: &Folder, arguments: &str, words: &str) {
    let finished = folder.run(&format!("acquit {arguments}"));
    assert!(finished.code == 0 && finished.out.contains(words), "{arguments}:\n{}{}", finished.out, finished.err);
}

#[track_caller]
fn assert_refuses(folder: &Folder, arguments: &str, words: &str) {
    let finished = folder.run(&format!("acquit {arguments}"));
    assert!(
        finished.code == 2 && finished.out.is_empty() && finished.err.contains(words),
        "{arguments}:\n{}",
        finished.err
    );
}

#[test]
fn numbers_are_printed_by_their_types() {
    let folder = folder();
    assert_prints(&folder, "numbers.litmus", "[x]=-1; [y]=18446744073709551615;");
    assert_prints(&folder, "-hexa true numbers.litmus", "[x]=0xffffffff; [y]=0xffffffffffffffff;");
    assert_prints(&folder, "litmus numbers.litmus -hexa true", "exists ([x]=0xffffffffffffffff \\/ [x]=0x11)");
    assert_prints(&folder, "-hexa true -hexa=false numbers.litmus", "[x]=-1;");
}

#[test]
fn what_changes_nothing_is_accepted() {
    let folder = folder();
    for options in ["-q", "-show prop", "-mono true -showevents all", "-variant mixed,S128", "-I . -macros c11.def"] {
        assert_prints(&folder, &format!("{options} sb.litmus"), "Sometimes");
    }
    assert_prints(&folder, "-version sb.litmus", env!("CARGO_PKG_VERSION"));
    assert_prints(&folder, "litmus -help", "Usage");
}

#[test]
fn our_own_short_options_are_left_alone() {
    let folder = folder();
    assert_prints(&folder, "litmus -msc -j2 sb.litmus", "Never");
    assert_prints(&folder, "check -model sc sb.litmus", "safe");
    assert_prints(&folder, "-V", env!("CARGO_PKG_VERSION"));
    assert_prints(&folder, "check -h", "Usage");
    assert_prints(&folder.with("-hexa", X86_SB), "litmus -- -hexa", "Sometimes");
}

#[test]
fn a_configuration_file_holds_options_and_the_last_one_counts() {
    let folder = folder()
        .with("lib/a.cfg", "# ours\r\nmodel sc.cat\r\n\r\nconf b.cfg\r\nedgeattr hb,color,indigo\r\n")
        .with("lib/b.cfg", "unroll = 3")
        .with("self.cfg", "conf self.cfg")
        .with("skip.cfg", "skipchecks tso");
    assert_prints(&folder, "-I lib -conf a.cfg sb.litmus", "Never");
    assert_prints(&folder, "-model x86tso.cat -I lib -conf a.cfg sb.litmus", "Never");
    assert_prints(&folder, "-I lib -conf a.cfg -m tso sb.litmus", "Sometimes");
    assert_prints(&folder, "-unroll 1 -conf lib/b.cfg loop.litmus", "\nOk");
    assert_prints(&folder, "-conf lib/b.cfg --unroll 1 loop.litmus", "Loop No");
    assert_prints(&folder, "-c11 -model rc11.cat -unroll 3 loop.litmus", "\nOk");
    assert_refuses(&folder, "-conf self.cfg sb.litmus", "too many files");
    assert_refuses(&folder, "-conf skip.cfg sb.litmus", "`skipchecks` in `skip.cfg`");
    assert_refuses(&folder, "-conf missing.cfg sb.litmus", "`-conf missing.cfg`");
    assert_refuses(&folder, "-conf linux-kernel.cfg sb.litmus", "Linux kernel's memory model");
}

#[test]
fn the_rest_are_refused_by_name() {
    let folder = folder();
    for options in [
        "-c11",
        "-o out",
        "-variant normw",
        "-hexa yes",
        "-hex",
        "-machsize byte",
        "-morefences true",
        "-through all",
        "-speedcheck true",
        "-bell my.bell",
        "-Verbose",
    ] {
        let name = format!("`{}`", options.split(' ').next().unwrap());
        assert_refuses(&folder, &format!("{options} sb.litmus"), &name);
        assert_refuses(&folder, &format!("litmus sb.litmus {options}"), &name);
    }
    assert_refuses(&folder, "check sb.litmus -hexa true", "`-hexa`");
    assert_refuses(&folder, "sb.litmus -conf", "`-conf` needs a value");
}
