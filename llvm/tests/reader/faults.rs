//! A faulty text gives an error that says where, and never a panic or a wait.

use acquit_llvm::limits;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::{NEW, OLD, read_all};

fn error(text: &str) -> String {
    read_all(text).unwrap_err().to_string()
}

#[test]
fn errors_say_where_and_what() {
    for (body, wanted) in [
        ("  ret i32 %x\n", "0.ll:2:11: this value is not defined"),
        ("  br label %x\n", "0.ll:2:12: expected the label of a block"),
        ("  fence sometimes\n  ret void\n", "0.ll:2:9: expected a memory ordering"),
        ("  call void @g()\n  ret void\n", "0.ll:2:13: this name is not declared"),
        ("  %x = alloca %t\n  ret void\n", "0.ll:2:15: this type is not defined"),
        ("  %x = alloca i8\n  %x = alloca i8\n  ret void\n", "0.ll:3:3: this value is defined twice"),
        ("  %x = alloca i8\n", "0.ll:3:1: the block before this does not end with a jump or a return"),
    ] {
        assert_eq!(error(&format!("define void @f() {{\n{body}}}\n")), wanted);
    }
    assert_eq!(error("\ndefine void @f() {\n  ret void\n"), "0.ll:2:1: this function's body is not closed");
    assert_eq!(error("int main() {}"), "0.ll:1:1: expected a function, a global, a type or metadata");
    for layout in ["E-m:e", "e-p:32:32"] {
        assert!(
            error(&format!("target datalayout = \"{layout}\"")).contains("little-endian targets with 64-bit pointers")
        );
    }
}

#[test]
fn limits_are_named() {
    let nested =
        |open: &str, inner: &str, close: &str, depth| format!("{}{inner}{}", open.repeat(depth), close.repeat(depth));
    assert!(read_all(&format!("@g = global {} undef", nested("[1 x ", "i8", "]", 90))).is_ok());
    let chain: String = (0..200).map(|level| format!("%t{} = type {{ %t{level} }}\n", level + 1)).collect();
    let mentions: String = (0..200).map(|level| format!("%t{level}, ")).collect();
    for text in [
        format!("@g = global {} undef", nested("[1 x ", "i8", "]", 50_000)),
        format!("@g = global i64 {}", nested("add (i64 1, i64 ", "1", ")", 50_000)),
        // Each of these is laid out from the one before, which is known by then.
        format!("%t0 = type i8\n{chain}@g = global {{ {mentions} }} undef"),
        "%t = type { %t }\n@g = global %t undef".to_owned(),
    ] {
        assert!(error(&text).ends_with(&format!("nested too deeply: the limit is {}", limits::NESTING)));
    }
    for of in ["[18446744073709551615 x i64]", "{ [1099511627776 x i8], i8 }"] {
        assert!(error(&format!("@g = global {of} undef")).contains("too large"));
    }
}

#[test]
fn what_could_take_for_ever_does_not() {
    // Laid out afresh at each mention, the last type would take 2^45 steps.
    let doubling: String =
        (0..45).map(|level| format!("%t{} = type {{ %t{level}, %t{level} }}\n", level + 1)).collect();
    assert!(read_all(&format!("%t0 = type {{}}\n{doubling}@g = global %t45 undef")).is_ok());
    let circles = "@a = alias i8, ptr @a\n@g = global i8 0, !dbg !0\n!0 = !DIGlobalVariable(type: !1)\n\
        !1 = !DICompositeType(size: 640, elements: !2)\n!2 = !{!3}\n!3 = !DIDerivedType(tag: DW_TAG_member, baseType: !1, size: 640)";
    assert!(read_all(circles).is_ok());
}

/// Whatever the outcome is, an error is at a place in the text.
fn survives(text: &str) {
    if let Err(error) = read_all(text) {
        let line = text.split('\n').nth(error.line - 1).expect("the line exists");
        assert!((1..=line.len() + 1).contains(&error.column), "{error}");
    }
}

#[test]
fn a_text_can_be_cut_anywhere() {
    for text in [OLD, NEW] {
        assert!(read_all(text).is_ok());
        (0..text.len()).step_by(3).for_each(|length| survives(&text[..length]));
    }
}

const PIECES: &str = "\" % @ ! ( ) [ ] { } < > * , : = ; \\ \n \n} é \u{feff} 0 -1 4294967296 18446744073709551615 x i0 i1 \
    i8388607 ptr void label phi switch invoke to splat c getelementptr icmp select zext fcmp shufflevector \
    extractvalue insertelement <0 alias define declare !0 !dbg %0 addrspace byval( asm";

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_text_can_be_changed_anywhere(
        text in select(vec![OLD, NEW]),
        changes in prop::collection::vec((any::<Index>(), 0..3usize, select(PIECES.split(' ').collect::<Vec<_>>()), any::<Index>()), 1..24),
    ) {
        // Each change replaces a few words, by a piece or by another word. They are tried one by one, and all at once.
        let words: Vec<_> = text.split_inclusive([' ', '(', ',']).collect();
        let mut all = words.clone();
        for (place, removed, piece, other) in changes {
            for new in [piece, words[other.index(words.len())]] {
                let mut one = words.clone();
                let start = place.index(words.len() - 2);
                one.splice(start..start + removed, [new, " "]);
                survives(&one.concat());
                all[start] = new;
            }
        }
        survives(&all.concat());
    }
}
