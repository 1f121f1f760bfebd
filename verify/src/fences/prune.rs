//! Finds the fences that a program could do without.

use std::collections::BTreeMap;

use acquit_lang::{Op, Options, Program, Site, Source, Span, edit, parse};
use acquit_lts::Budget;

use super::oracle::{Oracle, read_anew};
use super::{Change, FenceGoal, Mending};
use crate::{Doubt, Model, Refusal, Settings, Verdict, fit};

/// Finds fences that can all go together, with the program still reaching the goal. If it was
/// proved safe, to terminate or to progress, it still is.
///
/// # Errors
///
/// As [`mend`](crate::mend).
pub fn prune(
    source: &Source,
    options: &Options,
    model: Model,
    goal: FenceGoal,
    settings: Settings,
    budget: &Budget,
) -> Result<Mending, Refusal> {
    let program = parse(source, options)?;
    take_fences(&program, Oracle { model, goal, settings, budget }, |_, changes| {
        read_anew(&edit::remove_fences(&program, changes.iter().map(|change| change.span)), options)
    })
}

/// As [`prune`], for a program whose text cannot be edited and read again. The text stays as it is.
///
/// # Errors
///
/// If the program does not suit the model or the chosen engine.
pub fn prune_program(
    program: &Program,
    model: Model,
    goal: FenceGoal,
    settings: Settings,
    budget: &Budget,
) -> Result<Mending, Refusal> {
    take_fences(program, Oracle { model, goal, settings, budget }, |pruned, _| Ok(pruned))
}

/// `finish` is given the program without the fences, and gives the one that is proved in the end.
fn take_fences(
    program: &Program,
    oracle: Oracle<'_>,
    finish: impl FnOnce(Program, &[Change]) -> Result<Program, Refusal>,
) -> Result<Mending, Refusal> {
    let mut warnings = fit::admit(program, oracle.model)?;
    let first = oracle.ask_with(program, None)?;
    if !first.holds() {
        return Ok(Mending { warnings, ..Mending::failed(program.clone(), first) });
    }
    let verdict = |goal, program: &Program| {
        let answer = Oracle { goal, settings: Settings::default(), ..oracle }.ask_with(program, Some(4));
        answer.map_or_else(|_| Verdict::Unknown(Doubt::default()), |answer| answer.verdict)
    };
    let (besides, warning): (&[_], _) = match oracle.goal {
        FenceGoal::Safe | FenceGoal::Robust => (
            &[FenceGoal::Terminates, FenceGoal::Progresses],
            "the program is not proved to terminate or to progress, so taking out a fence could bring in a hang \
             unnoticed",
        ),
        FenceGoal::Terminates | FenceGoal::Progresses => {
            (&[FenceGoal::Safe], "the program is not proved safe, so taking out a fence could bring in a bug unnoticed")
        }
    };
    let promise = besides.iter().copied().find(|&goal| matches!(verdict(goal, program), Verdict::Holds(_)));
    if promise.is_none() {
        warnings.push(warning.to_owned());
    }
    let (mut pruned, mut changes, mut minimal) = (program.clone(), Vec::new(), true);
    for (span, sites) in fences(program) {
        let mut without = pruned.clone();
        sites.iter().for_each(|&site| without.replace(site, Op::Nop));
        let judged = match (oracle.ask(&without)?.verdict, promise) {
            (Verdict::Holds(_), Some(promise)) => verdict(promise, &without),
            (judged, _) => judged,
        };
        match judged {
            Verdict::Holds(_) => {
                changes.push(Change { thread: program.threads[sites[0].thread.index()].name.clone(), span });
                pruned = without;
            }
            verdict => minimal &= !matches!(verdict, Verdict::Unknown(_)),
        }
    }
    Ok(Mending { warnings, ..oracle.conclude(finish(pruned, &changes)?, changes, minimal)? })
}

/// The instructions of each fence of the text, unless a constant switches it off.
fn fences(program: &Program) -> BTreeMap<Span, Vec<Site>> {
    let reachable: Vec<_> = program.threads.iter().map(acquit_lang::Thread::reachable).collect();
    let mut fences = BTreeMap::<_, Vec<_>>::new();
    for (site, instruction) in program.instructions() {
        // A fence within a library has the place of the user's call of that library.
        let is_own = program.native.is_none() || program.source.slice(instruction.span).contains("fence");
        let is_written = instruction.role == acquit_lang::Role::Ordinary && is_own;
        if matches!(instruction.op, Op::Fence(_)) && is_written && reachable[site.thread.index()][site.pc.index()] {
            fences.entry(instruction.span).or_default().push(site);
        }
    }
    fences
}
