//! A choice among all 32-bit numbers is narrowed to a few. Those must satisfy every condition that any does.

use acquit_verify::Model;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::compilers::{clang_for, compile_text};
use crate::judge::Question;

const CONDITIONS: usize = 60;

/// A test of the number `n`: its text in C, and its meaning.
type Test = (String, Box<dyn Fn(i32) -> bool>);

fn test(random: &mut SmallRng) -> Test {
    let (bound, modulus) = (random.random_range(-40..40), random.random_range(2..7));
    let (rest, mask) = (random.random_range(1 - modulus..modulus), random.random_range(1..8));
    match random.random_range(0..8) {
        0 => (format!("n < {bound}"), Box::new(move |n| n < bound)),
        1 => (format!("n > {bound}"), Box::new(move |n| n > bound)),
        2 => (format!("n == {bound}"), Box::new(move |n| n == bound)),
        3 => (format!("n != {bound}"), Box::new(move |n| n != bound)),
        4 => (format!("(unsigned)n > {}u", bound.abs()), Box::new(move |n| n as u32 > bound.unsigned_abs())),
        5 => (format!("n % {modulus} == {rest}"), Box::new(move |n| n % modulus == rest)),
        6 => (
            format!("(unsigned)n % {modulus} == {}", rest.abs()),
            Box::new(move |n| n as u32 % modulus as u32 == rest.unsigned_abs()),
        ),
        _ => (format!("(n & {mask}) == {}", bound & mask), Box::new(move |n| n & mask == bound & mask)),
    }
}

#[test]
fn a_narrowed_choice_satisfies_just_the_conditions_that_some_number_does() {
    let Some(clang) = clang_for(0) else { return };
    let mut random = SmallRng::seed_from_u64(1);
    let conditions: Vec<[Test; 3]> = (0..CONDITIONS).map(|_| std::array::from_fn(|_| test(&mut random))).collect();
    let functions = conditions.iter().enumerate().map(|(index, [(one, _), (two, _), (three, _)])| {
        format!(
            "void case{index}(void) {{ int n = __VERIFIER_nondet_int(); if ({one} && {two} && {three}) abort(); }}\n"
        )
    });
    let functions: Vec<_> = functions.collect();
    let (compiled, _folder) =
        compile_text(clang, &format!("#include <stdlib.h>\nint __VERIFIER_nondet_int(void);\n{}", functions.concat()));
    let mut verdicts = [0; 2];
    for (index, tests) in conditions.iter().enumerate() {
        let mut numbers = (-2000..2000).chain(i32::MIN..i32::MIN + 2000).chain(i32::MAX - 2000..=i32::MAX);
        let is_met = numbers.any(|n| tests.iter().all(|(_, holds)| holds(n)));
        let found = Question::Safe(Model::Cpp20).about_compiled(&compiled, Some(&format!("case{index}")));
        assert_eq!(found.word, if is_met { "assertion" } else { "safe" }, "{}: {found:?}", functions[index]);
        verdicts[usize::from(is_met)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > CONDITIONS / 6), "safe and not: {verdicts:?}");
}
