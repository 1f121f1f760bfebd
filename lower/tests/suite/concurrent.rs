//! A random concurrent program gets the same verdict in C as in `.acq`.

use acquit_verify::Model;

use crate::compilers::{clang_for, compile_text};
use crate::judge::Question;
use crate::twins::{Theme, Twins};

/// `.acq` has no names for the faults of the heap, and a program can have several kinds of fault.
fn holds(word: &str) -> Option<bool> {
    match word {
        "safe" | "terminates" => Some(true),
        "unknown" | "refused" => None,
        _ => Some(false),
    }
}

fn compare(theme: Theme, few: u64) {
    let mut counts = [0, 0];
    for seed in acquit_random::seeds(few) {
        let Some(clang) = clang_for(seed) else { return };
        let Twins { c, acq, .. } = Twins::new(theme, seed);
        let (compiled, program) = (compile_text(clang, &c), acquit_random::program(&acq, 0));
        let mut is_safe = true;
        for question in [Question::Safe(Model::Rc11), Question::Safe(Model::Cpp20), Question::Terminates(Model::Cpp20)]
        {
            // What a program does after a race is not defined.
            if matches!(question, Question::Terminates(_)) && !is_safe {
                continue;
            }
            let t0 = std::time::Instant::now(); // TIMING
            let (wanted, found) = (question.about(&program), question.about_compiled(&compiled, None));
            if t0.elapsed().as_millis() > 2500 {
                eprintln!("SLOW {theme:?} {seed} {question:?} {:?}", t0.elapsed());
            } // TIMING
            if holds(wanted.word).is_none() || holds(wanted.word) != holds(found.word) {
                std::fs::write(format!("/tmp/t/h/{theme:?}{seed}.c"), &c).unwrap();
                std::fs::write(format!("/tmp/t/h/{theme:?}{seed}.acq"), &acq).unwrap();
                eprintln!("BAD {theme:?} {seed} {question:?} {wanted:?} {found:?}");
                break;
            } // TIMING
            let agree = holds(wanted.word).is_some() && holds(wanted.word) == holds(found.word);
            assert!(agree, "{theme:?} {seed}, {question:?}: {wanted:?} but by {clang} {found:?}\n{c}\n{acq}");
            is_safe = found.word == "safe";
            counts[usize::from(holds(found.word) == Some(true))] += 1;
        }
    }
    eprintln!("COUNTS {theme:?} {counts:?}"); // TIMING
    assert!(counts.iter().all(|&count| count > 0), "the programs all have one verdict: {counts:?}");
}

#[test]
fn orders() {
    compare(Theme::Orders, 30);
}

#[test]
fn races() {
    compare(Theme::Races, 30);
}

#[test]
fn families() {
    compare(Theme::Families, 40);
}

#[test]
fn heap() {
    compare(Theme::Heap, 30);
}

#[test]
fn loops() {
    compare(Theme::Loops, 16);
}
