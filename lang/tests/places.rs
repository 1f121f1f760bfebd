//! Wherever a fence could be written there is a place, and the fence is written where the place is.

mod common;

use acquit_lang::{Op, Options, Order, Place, Program, Source, edit, parse};
use common::{run_with, seeded};
use proptest::prelude::*;

// Each `@` is where a user could write a fence.
const TEXTS: [&str; 9] = [
    "shared x; thread T {@ l:@ if x {@} else @if x {@ x = 1;@} else @if x {@ goto l;@} else {@}@ while x {@}@}",
    "shared x; fn f() {@ if x {@ return;@} else @if x {@}@} thread T {@ for i in 0..2 {@ f();@ continue;@}@}",
    "C t\n{}\nP0(int* x) {@ do {@ *x = 1;@} while (*x);@ {@}@ while (*x)@;@ if (*x)@;else@;@ do @*x = 2;@ while (*x);@}",
    "C t\n{}\nP0(int* x) {@if (*x)@if (*x)@*x = 1;@else @return;@@else @while (*x)@*x = 2;@@@*x = 3;@}",
    "C t\n{}\nP0(int* x) {@ for (*x = 0@, *x = 1@; *x; @*x = 2@, *x = 3@) {@ if (*x) @continue;@@}@}",
    "C t\n{}\nP0(int* x) {@ if (*x) @for (int a = *x,@*b = x;@ *x;@) @int c = *x, @d = *x;@@@}",
    "C t\n{}\nP0(int* x) {@\n  for (int a = *x;@ *x; @a++@) // ;\n    @*x = 1;@ /* } */\n@}",
    "X86 t\n{}\nP0@ | P1@ ;\n L:@ M:@ CMP [x],$0@ | unlock:@ (* ; *) ;\n JNE L@ | CMP [x],$0@ ;\n | JNE unlock@ ;",
    "X86_64 t\n{}\nP0@ | P1@ ;\n A:@ lock; incl (x)@ | B:@ cmpl $0,(x)@ ; // ;\n C:@ | jne B@ ;",
];

fn read(text: &str) -> Program {
    parse(&Source::new("test", &text.replace('@', "")), &Options::default().with_places()).unwrap()
}

fn fenced(text: &str, wanted: impl Fn(&Place, &str) -> bool) -> String {
    let program = read(text);
    let places = program.places.iter().filter(|place| wanted(place, &text[place.after.range()]));
    edit::insert_fences(&program, places).text().replace("atomic_thread_fence(memory_order_seq_cst)", "F")
}

#[test]
fn no_place_is_missing() {
    for text in TEXTS {
        assert_eq!(read(text).places.len(), text.matches('@').count(), "{text}");
    }
}

#[test]
fn the_text_around_a_fence_is_mended() {
    let c = |body: &str, after: &str| fenced(&format!("C t\n{{}}\nP0(int* x) {{ {body} }}"), |_, text| text == after);
    assert!(c("if (*x) *x = 1; else *x = 2;", "*x").contains("if (*x) { F; *x = 1; } else *x = 2;"));
    assert!(c("for (int i = *x; *x; i++) {}", "i++").contains("for (int i = *x; *x; i++, F) {}"));
    assert!(c("for (int i = *x; *x;) {}", "int i = *x;").contains("{ int i = *x; F; for (; *x;) {} }"));
    assert!(c("int a = *x, *b = x;", ",").contains("int a = *x; F; int *b = x;"));
    let chain = fenced("shared x; thread T { if x {} else if x {} else {} }", |_, after| after == "else");
    assert!(chain.ends_with("if x {} else { fence(); if x {} else {} } }"));
    let table = fenced("X86 t\n{}\n P0 | P1 ;\n L: INC [x] | INC [y] ;", |_, after| after == "L:");
    assert!(table.ends_with(" L: MFENCE | ;\n INC [x] | INC [y] ;"));
}

/// What a run does to memory when it reads these values.
fn trace(program: &Program, reads: &[bool]) -> Vec<String> {
    let mut reads = reads.iter();
    run_with(program, |_| reads.next().is_some_and(|&read| read).into()).trace
}

proptest! {
    #![proptest_config(seeded(4000))]
    #[test]
    fn the_edited_text_runs_as_the_places_promise(
        text in prop::sample::select(&TEXTS[..]),
        chosen in prop::collection::vec(any::<bool>(), 32),
        reads in prop::collection::vec(any::<bool>(), 0..16),
    ) {
        let program = read(text);
        let places: Vec<_> = program.places.iter().zip(chosen).filter_map(|(place, chosen)| chosen.then_some(place)).collect();
        let mut promised = program.clone();
        for &site in places.iter().flat_map(|place| &place.sites) {
            promised.replace(site, Op::Fence(Order::SeqCst));
        }
        let edited = read(edit::insert_fences(&program, places).text());
        prop_assert_eq!(trace(&edited, &reads), trace(&promised, &reads), "{}", edited.source.text());

        let fences = edited.instructions().filter(|(_, at)| matches!(at.op, Op::Fence(_))).map(|(_, at)| at.span);
        let restored = read(edit::remove_fences(&edited, fences).text());
        prop_assert_eq!(trace(&restored, &reads), trace(&program, &reads), "{}", restored.source.text());
    }
}
