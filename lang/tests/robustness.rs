//! The readers take any text without a panic, and stop at their limits.

use acquit_lang::{Options, Source, edit, limits, parse};
use proptest::prelude::*;

const ACQ: &str = "const N = 2; shared x[N] = 1 mod 4, y; data d;
fn f(a) { if a { return x[a].cas(1, 2, acq_rel, relaxed); } else if y { fence(); } }
thread P[i in 0..N] { let r = f(i); l: for k in 0..2 { await y == k || !r; critical { d = -r / 2; } }
  while choose(0..2) { assume r; goto l; } loop { y.store(r << 1, release); break; } assert r; /* é */ }
forbid P[0].r == 1 && y != 0x10; // end";

const ACQ_AS_RUST: &str = "const O = Ordering::Relaxed; shared a[2] = [1, 2], l = true;
fn lock(m, o) { while !m.compare_exchange_weak(false, 1, Acquire, o).is_ok() {} } fn set(c, mut v) { v += 1; c = v; }
thread P[_ in 0..=1] { let mut r = choose(0..=1); lock(l, O); for _ in 0..=r { set(&a[r], l); } let _ = l; _ = 1;
  assert!(r < 2, \"r is {}\", r); assert_eq!(a[0], 1); if r {} else if l.load(memory_order_acquire) {} }";

const C_TYPED: &str = "C t\nUnroll=3\n{ uint8_t b = 0xffu; long t[2]; long *p = &t; unsigned 0:r = -1; }
P0 (_Atomic(uint8_t)* b, long** p, long t[]) { unsigned long r = (short) *b << 3, *q = *p + 1; bool e = 0;
  for (int i = 0, j = 1; i < 2; i++, j--) if (q[-i] > 010) continue; else (void) atomic_exchange(b, q - t); }
forall (0:q=t => b=true)";

const X86_FLAGS: &str = "X86_64 f\nVariant=telechat\n{ p=x; uint32_t 0:rax; }\n P0 | P1 ;
 L: lock cmpxchgl %ebx,x(%rip) | movq (p),%rdi ;\n jle L | shlq %cl,%rsi ;\n ret | subl $1,(%rdi,%rsi) ;\nexists (0:eax=-1)";

const SEEDS: &[&str] = &[ACQ, ACQ_AS_RUST, C, C_TYPED, X86, X86_64, X86_FLAGS];

const C: &str = "C a+b\n\"text\"\nKey=v\n(* note *)\n{ [x] = 1; int t[2] = {1, 2}; p = x; 0:r0 = 1; }
P0 (atomic_int* x, int** p, int* t) { int r0 = atomic_load_explicit(x, memory_order_acquire);
  if (r0 == 1 && *x) { *x = t[r0] + 1; } else r0++; for (int i = 0; i < 2; i++) atomic_fetch_add(x, i);
  do { atomic_thread_fence(memory_order_seq_cst); } while (!atomic_compare_exchange_weak(x, t, 2)); int *q = *p; }
locations [x; 0:q] filter (0:r0=1) ~exists (0:r0=1 /\\ not (x=2) \\/ [t[1]]=0)";

const X86: &str = "X86 sb (alias)\n{ x = 0; P1:EAX = 2; }\n P0 | P1 ;\n MOV [x],$1 | L: XCHG [y],EAX ;
 MFENCE | CMP EAX,1 ;\n LOCK; INC [y] | JE L ;\n MOV %r1,[y] | ;\nforall (%r1=0 /\\ 1:EAX=0)";

const X86_64: &str = "X86_64 mp\n{ int64_t t[2]={1,-1}; 0:rax=t; }\n P0 | P1 ;\n movq $1,0(%rax,%rbx,8) | movl \
                      (x),%eax ;
 lock xaddl %ecx,(x) | shl $2,%rax ;\nexists (1:rax=0)";

const WORDS: &[&str] = &[
    "{",
    "}",
    "(",
    ")",
    "[",
    "]",
    ";",
    ",",
    "|",
    "..",
    ".",
    "-",
    "*",
    "&",
    "%",
    ":",
    "=",
    "\n",
    "\"",
    "/*",
    "(*",
    "<<",
    "0",
    "-1",
    "é",
    "\u{a0}",
    "\0",
    "9223372036854775807",
    "99999999999999999999",
    "65536",
    "x",
    "P0",
    "f(",
    "mod",
    "goto",
    "return",
    "break",
    "fn",
    "not",
    "$",
    "true",
    "_",
    "!",
    "::",
    "+=",
    "void",
    "__int128",
    "rip",
];

fn read(name: &str, text: &str) -> Result<acquit_lang::Program, acquit_lang::Error> {
    parse(&Source::new(name, text), &Options::default())
}

#[test]
fn the_seeds_are_programs() {
    for seed in SEEDS {
        assert_eq!(read("seed", seed).err(), None, "{seed}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(20_000, |cases| cases.parse().unwrap()),
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]
    #[test]
    fn a_damaged_text_is_read_or_refused_at_a_place_in_it(
        seed in prop::sample::select(SEEDS),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, prop::option::of(prop::sample::select(WORDS))), 1..4),
    ) {
        let mut text: Vec<_> = seed.chars().collect();
        for (at, length, word) in edits {
            let at = at.index(text.len());
            text.splice(at..text.len().min(at + length), word.unwrap_or_default().chars());
        }
        let source = Source::new("damaged", &String::from_iter(text));
        match parse(&source, &Options::default().with_places().unroll(2)) {
            Err(error) => prop_assert!(source.text().get(error.span.range()).is_some() && !error.message.is_empty()),
            Ok(program) => {
                let fenced = edit::insert_fences(&program, &program.places);
                prop_assert_eq!(parse(&fenced, &Options::default()).err(), None, "{}", fenced.text());
            }
        }
    }

    #[test]
    fn any_bytes_can_be_decoded(bytes: Vec<u8>) {
        let source = Source::decode("bytes", &bytes).unwrap();
        let span = parse(&source, &Options::default()).err().map(|error| error.span).unwrap_or_default();
        prop_assert!(source.position(span).line >= 1);
    }
}

#[test]
fn each_limit_is_named() {
    let deep = 100_000;
    let doubling: String = (1..40).map(|n| format!("fn f{n}() {{ f{0}(); f{0}(); }}\n", n - 1)).collect();
    let cases = [
        (format!("thread T {{ let a = {}1{}; }}", "(".repeat(deep), ")".repeat(deep)), limits::NESTING as usize),
        (format!("thread T {{ let a = {}1; }}", "-".repeat(deep)), limits::NESTING as usize),
        (format!("thread T {}{}", "{".repeat(deep), "}".repeat(deep)), limits::NESTING as usize),
        (format!("C t\n{{}}\nP0 () {{ int r = 0; }}\nexists {}0:r=0", "(".repeat(deep)), limits::NESTING as usize),
        ("thread T[i in 0..1000000000] {}".to_owned(), limits::THREADS),
        ("shared x[1000000000000]; thread T {}".to_owned(), limits::LOCATIONS),
        (format!("shared x; fn f0() {{ x = 1; }} {doubling} thread T {{ f39(); }}"), limits::INLINED_SIZE),
    ];
    let check = move || {
        for (text, limit) in cases {
            let message = read("large", &text).unwrap_err().message;
            assert!(message.ends_with(&format!("the limit is {limit}")), "{message}");
        }
    };
    std::thread::Builder::new().stack_size(32 << 20).spawn(check).unwrap().join().unwrap();
    assert!(Source::decode("large", &vec![b' '; limits::FILE_BYTES + 1]).unwrap_err().message.contains("16 MiB"));
}
