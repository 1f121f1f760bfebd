//! Warns when a program is safe only because no run reaches what it checks.

use std::collections::BTreeMap;

use acquit_lang::{Op, Operand, Order, Program, Site, Span};
use acquit_lts::{Budget, Composition, Focus, Reductions, Sc, Stop, Threads};
use acquit_models_decl::Explorer;

use super::search::Search;
use crate::choose::Share;
use crate::{Engine, Model, Settings};

/// The most checks that get a search of their own.
const MOST_SUSPECTS: usize = 16;

/// The warnings for a program that is safe under the model.
pub(super) fn warnings(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Vec<String> {
    let checks = checks(program);
    let can_race = program.instructions().any(|(_, at)| matches!(at.op.access(), Some((_, Order::NonAtomic))));
    let can_fault = program.instructions().any(|(_, at)| matches!(at.op, Op::Assert(_)));
    if checks.is_empty() && program.forbidden.is_empty() && !can_race && !can_fault {
        // Lowering settles a compiled program's checks where it can, and leaves nothing of them.
        if program.native.is_some() {
            return Vec::new();
        }
        return vec![
            "there is little to check: the program has no `assert`, `critical`, `forbid` or `data`".to_owned(),
        ];
    }
    let mut threads = Threads::new(program, Focus::Violations);
    let finishes = wander(&mut threads, &checks).unwrap_or(false);
    let mut warnings = Vec::new();
    let suspects = checks.iter().filter(|(_, sites)| !sites.iter().any(|&site| threads.has_passed(site)));
    for (&(span, what), sites) in suspects.take(MOST_SUSPECTS) {
        let mut trapped = program.clone();
        sites.iter().for_each(|&site| trapped.replace(site, Op::Assert(Operand::Constant(0))));
        let answer = Search::once(&trapped, model, settings.engine(Engine::Auto).inner(Some(2)), budget);
        if answer.is_ok_and(|answer| answer.holds()) {
            warnings.push(format!("no run under {model} reaches the {what} at {}", program.source.mention(span)));
        }
    }
    if let Some(clause) = program.forbidden.first().filter(|_| !finishes && never_finishes(program, model, budget)) {
        warnings.push(format!(
            "no run under {model} finishes, so the condition at line {} is never judged",
            program.source.line(clause.span)
        ));
    }
    warnings
}

/// The instructions of each assertion and critical block that is meant to be reached.
fn checks(program: &Program) -> BTreeMap<(Span, &'static str), Vec<Site>> {
    let reachable: Vec<_> = program.threads.iter().map(acquit_lang::Thread::reachable).collect();
    let mut checks = BTreeMap::<_, Vec<_>>::new();
    let mut inside = false;
    for (site, instruction) in program.instructions() {
        let enters = !std::mem::replace(&mut inside, instruction.critical) && instruction.critical;
        let what = match instruction.op {
            Op::Assert(Operand::Constant(0)) => continue,
            // In compiled code it may stand for `unreachable!`, or for a check that the compiler has made up.
            Op::Assert(_) if program.native.is_some() => continue,
            Op::Assert(_) => "assertion",
            _ if enters => "critical block",
            _ => continue,
        };
        // Code that a constant switches off is meant to be dead, but not code behind an endless loop.
        if reachable[site.thread.index()][site.pc.index()] || !is_switched_off(program, site) {
            checks.entry((instruction.span, what)).or_default().push(site);
        }
    }
    checks
}

/// Whether an unconditional jump leads over an instruction.
fn is_switched_off(program: &Program, site: Site) -> bool {
    let earlier = &program.threads[site.thread.index()].code[..site.pc.index()];
    earlier
        .iter()
        .rev()
        .take(4096)
        .any(|at| matches!(at.op, Op::Jump { to, when: acquit_lang::Test::Always } if to > site.pc))
}

/// Takes a few runs under sc, which reach most checks, and says whether one finished.
fn wander(threads: &mut Threads<'_>, checks: &BTreeMap<(Span, &str), Vec<Site>>) -> Result<bool, Stop> {
    let program = threads.program();
    let mut system = Composition::new(threads, Sc::new(program), Reductions::NONE);
    let (mut finishes, mut successors, mut seed) = (false, Vec::new(), 1_u32);
    for _ in 0..if program.locations.len() * program.threads.len() < 4096 { 8 } else { 0 } {
        let mut state = system.initial()?;
        for _ in 0..512 {
            system.successors(&state, &mut successors)?;
            if successors.is_empty() {
                break;
            }
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            state = successors.swap_remove((seed >> 12) as usize % successors.len()).1;
        }
        finishes |= system.outcome(&state).is_some();
        if (finishes || program.forbidden.is_empty())
            && checks.values().all(|sites| sites.iter().any(|&site| system.threads.has_passed(site)))
        {
            break;
        }
    }
    Ok(finishes)
}

fn never_finishes(program: &Program, model: Model, budget: &Budget) -> bool {
    program.threads.iter().any(|thread| !thread.reachable()[thread.code.len()])
        || Explorer::new(program, model)
            .patience(128)
            .find_outcome(&|_| true, &budget.with_steps(Share::STATES.steps))
            .is_ok_and(|found| found.complete.is_ok())
}
