//! Finds the fences that a program could do without.

use std::collections::BTreeMap;

use acquit_lang::{Op, Options, Program, Site, Source, Span, edit, parse};
use acquit_lts::Budget;

use super::oracle::Oracle;
use super::{Change, FenceGoal, Mending};
use crate::{Answer, Model, Refusal, Settings, Verdict, fit, progresses, terminates};

type Liveness = fn(&Program, Model, Settings, &Budget) -> Result<Answer, Refusal>;

/// Finds fences that can all go together, with the program still reaching the goal. If it was
/// proved to terminate or to progress, it still is.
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
    let mut warnings = fit::admit(&program, model)?;
    let oracle = Oracle { model, goal, settings, budget };
    let first = oracle.ask_with(&program, None)?;
    if !first.holds() {
        return Ok(Mending { warnings, ..Mending::failed(program, first) });
    }
    let lives = |question: Liveness, program: &Program| {
        question(program, model, Settings::default().inner(Some(4)), budget).is_ok_and(|answer| answer.holds())
    };
    let promise = [terminates, progresses].into_iter().find(|&question: &Liveness| lives(question, &program));
    if promise.is_none() {
        warnings.push(
            "the program is not proved to terminate or to progress, so taking out a fence could bring in a hang \
             unnoticed"
                .to_owned(),
        );
    }
    let (mut pruned, mut changes, mut minimal) = (program.clone(), Vec::new(), true);
    for (span, sites) in fences(&program) {
        let mut without = pruned.clone();
        sites.iter().for_each(|&site| without.replace(site, Op::Nop));
        match oracle.ask(&without)?.verdict {
            Verdict::Holds(_) if promise.is_none_or(|question| lives(question, &without)) => {
                changes.push(Change { thread: program.threads[sites[0].thread.index()].name.clone(), span });
                pruned = without;
            }
            verdict => minimal &= !matches!(verdict, Verdict::Unknown(_)),
        }
    }
    let source = edit::remove_fences(&program, changes.iter().map(|change| change.span));
    Ok(Mending { warnings, ..oracle.conclude(source, options, changes, minimal)? })
}

/// The instructions of each fence of the text, unless a constant switches it off.
fn fences(program: &Program) -> BTreeMap<Span, Vec<Site>> {
    let reachable: Vec<_> = program.threads.iter().map(acquit_lang::Thread::reachable).collect();
    let mut fences = BTreeMap::<_, Vec<_>>::new();
    for (site, instruction) in program.instructions() {
        let is_written = instruction.role != acquit_lang::Role::ImpliedFence;
        if matches!(instruction.op, Op::Fence(_)) && is_written && reachable[site.thread.index()][site.pc.index()] {
            fences.entry(instruction.span).or_default().push(site);
        }
    }
    fences
}
