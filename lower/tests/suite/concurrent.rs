//! A random concurrent program gets the same verdicts in C as in `.acq`, and has the same outcomes.

use std::collections::BTreeSet;

use acquit_lang::Program;
use acquit_verify::{Budget, Model, Settings};

use crate::compilers::{clang_for, compile_text};
use crate::judge::Question;
use crate::twins::{Theme, Twins};

/// The outcomes of one program that C must be shown to reach.
const SAMPLED: usize = 4;

/// `.acq` has no names for the faults of the heap, and a program can have several kinds of fault.
fn holds(word: &str) -> Option<bool> {
    match word {
        "safe" | "terminates" => Some(true),
        "unknown" | "refused" => None,
        _ => Some(false),
    }
}

fn outcomes(program: &Program, model: Model) -> BTreeSet<i64> {
    let column = program
        .observables
        .iter()
        .filter(|observable| observable.listed)
        .position(|observable| observable.name == "T0.outcome");
    let found = acquit_verify::outcomes(program, model, Settings::default().jobs(2), &Budget::unlimited()).unwrap();
    found.listing.unwrap().states.keys().map(|state| state[column.unwrap()]).collect()
}

/// C that defines `report`, and the functions to start at, each with a question and whether its answer is yes.
fn expectations(program: &Program, model: Model) -> (String, Vec<(String, Question, bool)>) {
    let ask = |question: Question| ("main".to_owned(), question, holds(question.about(program).word).unwrap());
    let mut wanted = vec![ask(Question::Safe(Model::Rc11)), ask(Question::Safe(Model::Cpp20))];
    // What a program does after a race is not defined.
    if wanted.iter().all(|&(.., is_safe)| is_safe) {
        wanted.push(ask(Question::Terminates(model)));
    }
    // Only runs that end have outcomes in `.acq`.
    if !wanted.iter().all(|&(.., holds)| holds) {
        return ("void report(long outcome) {}".to_owned(), wanted);
    }
    let (all, ordinary) = (outcomes(program, model), outcomes(program, Model::Sc));
    let members: Vec<_> = all.iter().map(|outcome| format!("outcome == {outcome}")).collect();
    let mut text = format!(
        "long sought = -1;\nvoid report(long outcome) {{ assert(sought == -1 || outcome != sought && ({})); }}
         void no_other(void) {{ sought = -2; main(); }}\n",
        members.join(" || ")
    );
    wanted.push(("no_other".to_owned(), Question::Safe(model), true));
    // The outcomes that only weak runs have are the easiest to lose.
    for outcome in all.difference(&ordinary).chain(ordinary.iter().rev()).take(SAMPLED) {
        text += &format!("void reach{outcome}(void) {{ sought = {outcome}; main(); }}\n");
        wanted.push((format!("reach{outcome}"), Question::Safe(model), false));
    }
    (text, wanted)
}

fn compare(theme: Theme, few: u64) {
    let mut answers = BTreeSet::new();
    for seed in acquit_random::seeds(few) {
        let Some(clang) = clang_for(seed) else { return };
        let Twins { c, acq, .. } = Twins::new(theme, seed);
        let model = if seed % 4 < 2 { Model::Cpp20 } else { Model::Rc11 };
        let (ending, expected) = expectations(&acquit_random::program(&acq, 0), model);
        let (compiled, _folder) = compile_text(clang, &format!("{c}{ending}"));
        for (entry, question, wanted) in expected {
            let found = question.about_compiled(&compiled, Some(&entry));
            assert_eq!(
                holds(found.word),
                Some(wanted),
                "{theme:?} {seed}, {entry}, {question:?}, by {clang}: {found:?}\n{c}{ending}\n{acq}"
            );
            answers.insert(wanted);
        }
    }
    assert_eq!(answers.len(), 2, "the programs all have one verdict");
}

#[test]
fn orders() {
    compare(Theme::Orders, 16);
}

#[test]
fn races() {
    compare(Theme::Races, 16);
}

#[test]
fn families() {
    compare(Theme::Families, 24);
}

#[test]
fn heap() {
    compare(Theme::Heap, 24);
}

#[test]
fn loops() {
    compare(Theme::Loops, 12);
}
