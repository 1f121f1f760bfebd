//! Verdicts that hang on reading a program exactly, from its text to the last engine.

use crate::Folder;

const JOIN: &str = "X86 join
{ }
 P0          | P1          | P2         ;
 MOV EBX,[z] | MOV [y],$1  | MOV [z],$1 ;
 CMP EBX,$0  | MFENCE      |            ;
 JE L1       | MOV EAX,[x] |            ;
 MOV [x],$1  |             |            ;
 JMP L2      |             |            ;
 L1:         |             |            ;
 MOV [x],$2  |             |            ;
 L2:         |             |            ;
 MOV EAX,[y] |             |            ;
exists (0:EAX=0 /\\ 1:EAX=0)
";

/// Store buffering, where `P0` is `code` with a `STORE` and then a `LOAD` in it.
fn buffering(code: &str) -> String {
    let code = code
        .replace("STORE", "atomic_exchange_explicit(x, 1, memory_order_relaxed)")
        .replace("LOAD", "atomic_load_explicit(y, memory_order_relaxed)");
    format!(
        "C sb\n{{}}\nP0(atomic_int* x, atomic_int* y) {{ {code} }}
P1(atomic_int* x, atomic_int* y) {{
  atomic_store(y, 1); atomic_thread_fence(memory_order_seq_cst); int r = atomic_load(x);
}}
exists (0:r=0 /\\ 1:r=0)"
    )
}

#[test]
fn one_fence_is_found_wherever_it_has_to_go() {
    let c = [
        "do { STORE; } while (LOAD == 1);",
        "do STORE; while (LOAD == 1);",
        "int r = 0; if (STORE == 0) r = LOAD;",
        "int r = 0; if (STORE) {} else if (LOAD) r = 1;",
        "for (STORE; LOAD == 1;) {}",
        "for (int a = STORE; LOAD == 1;) {}",
        "for (int i = 0; i == 0 || LOAD == 1; i = 1, STORE) continue;",
        "int a = STORE, r = LOAD;",
    ];
    let acq = "shared x, y;
        thread A { let r = 0; if x.swap(1, relaxed) {} else if y.load(relaxed) { r = 1; } }
        thread B { y = 1; fence(); let r = x; }
        forbid A.r == 0 && B.r == 0;";
    let same_cell = JOIN.replace(" L2:         |             |            ;\n", " L2:");
    for text in c.map(buffering).into_iter().chain([JOIN.to_owned(), same_cell, acq.to_owned()]) {
        let record = &Folder::new().with("t", &text).records("acquit fences t")[0];
        let fences = record["fences"].as_array().map(Vec::len);
        assert!(record["verdict"] == "safe" && record["minimal"] == true && fences == Some(1), "{text}\n{record}");
    }
}

const FAILED_EXCHANGE: &str = "X86_64 failed
{ z = 1; }
 P0                      | P1            ;
 movl $1,(x)             | movl $1,(y)   ;
 lock cmpxchgl %ebx,(z)  | mfence        ;
 movl (y),%ecx           | movl (x),%ecx ;
exists (0:rcx=0 /\\ 1:rcx=0)
";

#[test]
fn a_locked_cmpxchg_is_a_fence_even_when_it_fails() {
    let folder = Folder::new()
        .with("locked.litmus", FAILED_EXCHANGE)
        .with("plain.litmus", FAILED_EXCHANGE.replace("lock", ""))
        .with("twice.litmus", FAILED_EXCHANGE.replace("z = 1", "z = 0"));
    assert_eq!(folder.records("acquit check locked.litmus")[0]["verdict"], "safe");
    assert_eq!(folder.records("acquit check plain.litmus")[0]["verdict"], "unsafe");
    // Where it succeeds the fence in it adds nothing, but the instruction cannot go.
    assert_eq!(folder.records("acquit fences twice.litmus --redundant")[0]["fences"], serde_json::json!([]));
}

#[test]
fn an_index_past_the_end_is_a_violation_and_harms_no_neighbour() {
    let text = "C t\n{ x = 0; y = 0; p = x; }\nP0(int* y, int** p) { int* q = *p; q[1] = 1; }\nexists (y=1)";
    let folder = Folder::new().with("t.litmus", text);
    let checked = folder.run("acquit check t.litmus");
    assert!(checked.code == 1 && checked.out.contains("out of range"), "{}", checked.out);
    // A listing without the faulty run would look complete.
    assert_eq!(folder.run("acquit litmus t.litmus").code, 2);
}
