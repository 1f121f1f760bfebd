//! Which definition a name means.

use acquit_llvm::{Constant, Module, Symbol};

use crate::link;

fn initial(module: &Module, symbol: Symbol) -> Constant {
    module.global(module.resolve(symbol).unwrap()).unwrap().unwrap().initial.unwrap()
}

/// What the variable holds that a pointer of this name points to.
fn pointee(module: &Module, name: &str) -> Constant {
    let Constant::Address(symbol, 0) = initial(module, module.find(name).unwrap()) else { panic!() };
    initial(module, symbol)
}

#[test]
fn the_strongest_claim_wins_and_then_the_first() {
    let claims =
        ["@x = external global i8", "@x = weak global i8 1", "@x = linkonce_odr global i8 2", "@x = global i8 3"];
    for (count, wanted) in [(3, 1), (4, 3)] {
        let module = link(&claims[..count]).unwrap();
        assert_eq!(initial(&module, module.find("x").unwrap()), Constant::Int(wanted));
    }
    assert_eq!(link(&[claims[3], claims[3]]).err().unwrap().to_string(), "1.ll:1:1: `x` is defined twice");
}

#[test]
fn an_internal_name_is_its_texts_own() {
    let module = link(&[
        "@x = internal global i8 1\n@one = global ptr @x",
        "@x = global i8 2\n@y = alias i8, ptr @x\n@two = global ptr @y",
    ])
    .unwrap();
    assert_eq!([pointee(&module, "one"), pointee(&module, "two")], [1, 2].map(Constant::Int));
}

#[test]
fn a_library_gives_way_but_keeps_to_its_own() {
    let text = "@x = global i8 1\n@y = external global i8\n@user = global ptr @x\n@borrower = global ptr @y";
    let library = "@x = external global i8\n@x = weak global i8 2\n@x = external global i8\n@y = weak global i8 3\n@inner = global ptr @x";
    let named = |text: &str| (String::new(), text.to_owned());
    let module = Module::link_with_library([named(text)], Some(named(library))).unwrap();
    assert_eq!(["user", "inner", "borrower"].map(|name| pointee(&module, name)), [1, 2, 3].map(Constant::Int));
}

#[test]
fn a_weak_reference_is_optional_until_it_is_defined() {
    let (wish, body) = ("declare extern_weak void @f()", "define void @f() {\n  ret void\n}");
    assert!(link(&[wish]).unwrap().is_optional(Symbol(0)));
    assert!(!link(&[wish, body]).unwrap().is_optional(Symbol(0)));
}
