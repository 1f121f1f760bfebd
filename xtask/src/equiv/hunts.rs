//! Programs that must exist: one for each strict inclusion, and a counterexample to each statement
//! that the papers say is false. Finding them shows that the comparisons can fail.

use acquit_lang::{Op, Program, Value, transform};
use acquit_models_decl::Model;
use acquit_models_decl::power::{self, Barriers};
use rayon::prelude::*;

use super::case::{Case, states};
use super::generate;

/// Gives the final state that makes a program the one sought.
type Hunt = Box<dyn Fn(&Case) -> Option<Vec<Value>> + Sync>;

const LARGEST: usize = 5;

fn added(case: &Case, model: Model, mut changed: impl Iterator<Item = Program>) -> Option<Vec<Value>> {
    changed.find_map(|changed| states(&changed, model).difference(case.states(model)).next().cloned())
}

fn reordering(wanted: fn(Op) -> bool) -> Hunt {
    Box::new(move |case| {
        let program = &case.full;
        let swapped = program.instructions().filter(|(_, at)| wanted(at.op)).filter_map(|(site, _)| {
            transform::reorder(program, site).filter(|changed| wanted(changed.instruction(site).op))
        });
        added(case, Model::Sra, swapped)
    })
}

fn hunts() -> Vec<(String, Hunt)> {
    use Model::{Cpp20, Lra, Psi, Ra, Rc11, Sc, Sra, StrongCoh, Tso, Wra};
    let mut hunts: Vec<(String, Hunt)> = Vec::new();
    for (stronger, weaker) in [
        (Sc, Tso),
        (Tso, Sra),
        (Sra, Ra),
        (Ra, Lra),
        (Lra, Wra),
        (Ra, StrongCoh),
        (Sc, Psi),
        (Psi, Sra),
        (Sc, Rc11),
        (Cpp20, StrongCoh),
    ] {
        let is_new =
            move |case: &Case, state: &[Value]| !case.states(stronger).iter().any(|old| old.starts_with(state));
        hunts.push((
            format!("{weaker} allows more than {stronger}"),
            Box::new(move |case| case.states(weaker).iter().find(|state| is_new(case, state)).cloned()),
        ));
    }
    hunts.push((
        "reordering two loads adds a state under sra".to_owned(),
        reordering(|op| matches!(op, Op::Load { .. })),
    ));
    hunts.push((
        "reordering two stores adds a state under sra".to_owned(),
        reordering(|op| matches!(op, Op::Store { .. })),
    ));
    let sequentialisation = |case: &Case| {
        let (program, threads) = (&case.full, case.full.thread_ids());
        added(
            case,
            Tso,
            threads.clone().flat_map(|first| {
                threads.clone().filter_map(move |second| transform::sequentialise(program, first, second))
            }),
        )
    };
    hunts.push(("sequentialisation adds a state under tso".to_owned(), Box::new(sequentialisation)));
    for (name, barriers) in
        [("lwsync", Barriers { lwsync: false, isync: true }), ("isync", Barriers { lwsync: true, isync: false })]
    {
        let escapes = move |case: &Case| {
            let mut new = case.candidates()?.iter().filter(|candidate| !case.states(Sra).contains(&candidate.state));
            new.find(|candidate| power::consistent(&candidate.graph, barriers).is_ok())
                .map(|candidate| candidate.state.clone())
        };
        hunts.push((format!("power without {name} allows more than sra"), Box::new(escapes)));
    }
    hunts
}

/// Prints a smallest program for each hunt, and says whether all have one.
pub(super) fn run() -> bool {
    let mut open = hunts();
    for size in 1..=LARGEST {
        let sketches = generate::all(size);
        open.retain(|(what, hunt)| {
            let found = sketches.par_iter().by_exponential_blocks().find_map_first(|sketch| {
                let case = Case::of(sketch);
                hunt(&case).map(|state| format!("// {what}: {}\n{sketch}", case.describe(&state)))
            });
            found.inspect(|text| println!("{text}")).is_none()
        });
    }
    open.iter().for_each(|(what, _)| println!("MISSING: no program of up to {LARGEST} accesses shows that {what}"));
    open.is_empty()
}
