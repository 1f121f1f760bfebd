//! Litmus tests.

use insta::assert_snapshot;

use crate::Folder;

pub(crate) const C_MP: &str = "C MP+na
(* café *)
{ [x] = 0; }
P0 (int* x, atomic_int* f) { *x = 1; atomic_store_explicit(f, 1, memory_order_relaxed); }
P1 (int* x, atomic_int* f) { int r0 = atomic_load_explicit(f, memory_order_acquire); if (r0) { int r1 = *x; } }
~exists (1:r0=1 /\\ 1:r1=0)
";

pub(crate) const X86_SB: &str = "X86 SB
{ }
 P0          | P1          ;
 MOV [x],$1  | mov [y],$1  ;
 MOV EAX,[y] | mov eax,[x] ;
exists (0:EAX=0 /\\ 1:EAX=0)
";

const BEYOND_HERD: &str = "C beyond
{ int t[2] = {0, 0}; }
P0 (atomic_int* t, atomic_int* n) {
  for (int i = 0; i < 2; i++) atomic_fetch_or(&t[i], i + 1);
  atomic_fetch_sub(n, 1);
}
P1 (atomic_int* t, atomic_int* n, int* e) {
  while (atomic_load(n) == 0 && 1) {}
  int r0 = atomic_compare_exchange_weak(&t[0], e, 5);
  int r1 = atomic_load(&t[1]) == 2 || r0;
}
filter (n=-1)
forall (1:r0=0 /\\ 1:r1=1)
";

const XCHG: &str = "X86 XCHG
{ 1:EAX=2; }
 P0         | P1           ;
 MOV [y],$1 | XCHG [y],EAX ;
exists (1:EAX=1 /\\ y=1)
";

#[test]
fn the_layout_is_herds() {
    let folder = Folder::new()
        .with("t/a.litmus", C_MP)
        .with("t/b.litmus", X86_SB)
        .with("t/more/c.litmus", BEYOND_HERD)
        .with("t/more/d.litmus", XCHG);
    insta::with_settings!({ filters => vec![(r"(Time \S+) [0-9.]+", "$1 0.00")] }, {
        assert_snapshot!(folder.transcript("acquit litmus t"));
    });
}

#[test]
fn herds_arguments_and_lists_work() {
    let folder = Folder::new()
        .with("t/sb.litmus", X86_SB)
        .with("t/@all", "# tests\nsb.litmus\n@more\n")
        .with("t/@more", "sb.litmus")
        .with("@self", "@self");
    let count = |line: &str, text| folder.run(line).out.matches(text).count();
    assert_eq!(count("acquit -model x86tso.cat -archcheck false t/@all", "Sometimes"), 2);
    assert_eq!(count("acquit litmus -model cats/sc.cat @t/@more", "Never"), 1);
    assert_eq!(folder.run("acquit litmus @self").code, 2);
}

#[test]
fn what_is_not_modelled_is_refused_by_name() {
    let refusals = [
        ("AArch64 MP\n{}\n P0 ;".to_owned(), "AArch64"),
        (X86_SB.replace("MOV [x],$1", "CLFLUSH [x]"), "CLFLUSH"),
        (C_MP.replace("*x = 1", "smp_mb()"), "smp_mb"),
    ];
    for (text, name) in refusals {
        let finished = Folder::new().with("t.litmus", text).run("acquit litmus t.litmus");
        assert!(finished.code == 2 && finished.err.lines().next().unwrap().contains(name), "{}", finished.err);
    }
}

#[test]
fn the_other_commands_take_them_too() {
    let folder = Folder::new().with("sb.litmus", X86_SB).with("mp.litmus", C_MP).with("loop.litmus", BEYOND_HERD);
    let verdict = |line: &str| folder.records(&format!("acquit {line}"))[0]["verdict"].clone();
    for (line, expected) in [
        ("check sb.litmus", "unsafe"),
        ("check sb.litmus -m sc", "safe"),
        ("check loop.litmus", "safe"),
        ("terminates loop.litmus", "terminates"),
        ("robust sb.litmus", "not-robust"),
        ("fences sb.litmus --write sb2.litmus", "safe"),
        ("refines sb2.litmus sb.litmus", "refines"),
        ("refines sb.litmus sb2.litmus", "differs"),
        ("fences mp.litmus --write mp2.litmus", "safe"),
    ] {
        assert_eq!(verdict(line), expected, "{line}");
    }
    assert!(folder.read("mp2.litmus").contains("*x = 1; atomic_thread_fence(memory_order_seq_cst);"));
}
