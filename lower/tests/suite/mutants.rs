//! IR that has been changed at random, and is no longer well typed, is lowered or refused, and never a cause to panic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Duration;

use acquit_lang::Language;
use acquit_lower::{Lowering, Options};
use acquit_verify::Budget;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::compilers::{clangs, compile};

const TYPES: [&str; 16] = [
    "i1",
    "i3",
    "i8",
    "i24",
    "i32",
    "i64",
    "i65",
    "i128",
    "i256",
    "ptr",
    "double",
    "void",
    "{}",
    "{ i8, i64 }",
    "<4 x i32>",
    "[9000000 x i8]",
];
const VALUES: [&str; 9] =
    ["0", "1", "-1", "7", "4294967296", "-9223372036854775808", "undef", "null", "zeroinitializer"];
/// Words that can take each other's places.
const FAMILIES: [&[&str]; 5] = [
    &TYPES,
    &VALUES,
    &["add", "sub", "mul", "sdiv", "urem", "shl", "lshr", "ashr", "and", "or"],
    &["trunc", "zext", "sext", "bitcast", "ptrtoint", "inttoptr"],
    &["monotonic", "acquire", "release", "acq_rel", "seq_cst"],
];

/// Changes one word of a line for another of its kind. `names` are the words of the function and the callees.
fn change_word(line: &str, names: &[&str], rng: &mut SmallRng) -> String {
    let mut words: Vec<_> = line.split_inclusive([' ', ',', '(', ')']).map(str::to_owned).collect();
    for _ in 0..20 {
        let position = rng.random_range(0..words.len());
        let word = words[position].trim_end_matches([' ', ',', '(', ')']).to_owned();
        let alike: Vec<_> = match word.chars().next() {
            Some('%') if rng.random_bool(0.3) => VALUES.to_vec(),
            Some(sigil @ ('%' | '@')) => names.iter().copied().filter(|name| name.starts_with(sigil)).collect(),
            _ if word.parse::<i64>().is_ok() => VALUES.to_vec(),
            _ => FAMILIES
                .iter()
                .find(|family| family.contains(&word.as_str()))
                .map_or(Vec::new(), |family| family.to_vec()),
        };
        if let Some(new) = alike.choose(rng) {
            words[position] = words[position].replacen(&word, new, 1);
            break;
        }
    }
    words.concat()
}

/// The text with a few changes in one function, and the name of a case that is or calls that function.
fn mutant(text: &str, rng: &mut SmallRng) -> (String, String) {
    let lines: Vec<_> = text.lines().collect();
    let words_of = |line| str::split(line, [' ', ',', '(', ')']);
    let body = |head: usize| head + 1..head + lines[head..].iter().position(|line| *line == "}").unwrap();
    let name_at = |head: usize| words_of(lines[head]).find(|word| word.starts_with('@')).unwrap();
    let heads: Vec<_> = (0..lines.len()).filter(|&at| lines[at].starts_with("define ")).collect();
    let cases: Vec<_> = heads.iter().copied().filter(|&at| lines[at].starts_with("define dso_local void")).collect();
    let case = *cases.choose(rng).unwrap();
    let mentioned: Vec<_> =
        lines[body(case)].iter().flat_map(|line| words_of(line)).filter(|word| word.starts_with('@')).collect();
    let is_near = |head: &usize| *head == case || mentioned.contains(&name_at(*head));
    let range = body(*heads.iter().copied().filter(is_near).collect::<Vec<_>>().choose(rng).unwrap());
    let declarations = lines.iter().filter(|line| line.starts_with("declare "));
    let names: Vec<_> = lines[range.clone()].iter().chain(declarations).flat_map(|line| words_of(line)).collect();

    let mut changed: Vec<_> = lines.iter().map(|&line| line.to_owned()).collect();
    for _ in 0..rng.random_range(1..=5) {
        let (at, other) = (rng.random_range(range.clone()), rng.random_range(range.clone()));
        if rng.random_bool(0.15) {
            changed.swap(at, other);
        } else if !changed[at].is_empty() {
            changed[at] = change_word(changed[at].split(", !dbg").next().unwrap(), &names, rng);
        }
    }
    (changed.join("\n"), name_at(case)[1..].to_owned())
}

#[test]
fn lowering_never_panics() {
    let files = ["atomics.c", "heap.c", "library.c", "stack.c", "threads.c"];
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let sources = clangs().iter().flat_map(|clang| files.map(|file| compile(clang, &folder.join(file), &[])));
    let is_code = |line: &&str| !line.starts_with('!') && !line.contains("dbg.") && !line.contains("#dbg");
    let without_metadata = |text: &str| text.lines().filter(is_code).collect::<Vec<_>>().join("\n");
    let texts: Vec<_> = sources.map(|compiled| without_metadata(&compiled.modules[0])).collect();
    let (seeds, mut lowered) = (acquit_random::seeds(600), 0);
    for seed in seeds.clone() {
        let mut rng = SmallRng::seed_from_u64(seed);
        let Some(text) = texts.choose(&mut rng) else { return };
        let (text, entry) = mutant(text, &mut rng);
        let mut options = Options::default();
        options.language = if rng.random_bool(0.8) { Language::C } else { Language::Cpp };
        (options.entry, options.liveness) = (Some(entry), rng.random_bool(0.2));
        // A mutant can loop for long. Whether it is stopped makes no difference to the test.
        let budget = Budget::unlimited().with_timeout(Duration::from_millis(300));
        let texts = vec![("mutant.ll".to_owned(), text)];
        let lower = || Lowering::new(texts, options).and_then(|mut lowering| lowering.program(&budget)).is_ok();
        let t0 = std::time::Instant::now(); // TIMING
        let outcome = catch_unwind(AssertUnwindSafe(lower));
        if t0.elapsed().as_millis() > 2000 {
            eprintln!("SLOW {seed} {:?}", t0.elapsed());
        } // TIMING
        if outcome.is_err() {
            eprintln!("BAD {seed}");
            continue;
        } // TIMING
        lowered += u64::from(outcome.unwrap_or_else(|_| panic!("the mutant of seed {seed} causes a panic")));
    }
    eprintln!("COUNTS {lowered}"); // TIMING
    assert!(lowered > seeds.end / 3, "only {lowered} mutants are read, which tests too little");
}
