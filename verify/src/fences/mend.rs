//! The fewest fences that mend a program.
//!
//! Each counterexample says which places could have prevented it. The next set to try is the
//! smallest that has one of those for every counterexample so far, so the first that works is minimal.

use acquit_lang::{Op, Options, Order, Pc, Place, Program, Source, edit, parse};
use acquit_lts::Budget;

use super::hitting::{self, Places};
use super::oracle::{Oracle, read_anew};
use super::{Change, FenceGoal, Mending, survival};
use crate::{Advice, Answer, Engine, Model, Refusal, Settings, Verdict, fit};

/// Finds a smallest set of places where a full fence makes a program reach the goal. A place in a
/// function or in a replicated thread counts once, and places outside spin loops are preferred.
///
/// # Errors
///
/// If the text cannot be read, or does not suit the model or the chosen engine.
pub fn mend(
    source: &Source,
    options: &Options,
    model: Model,
    goal: FenceGoal,
    settings: Settings,
    budget: &Budget,
) -> Result<Mending, Refusal> {
    let program = parse(source, &options.clone().with_places())?;
    add_fences(&program, Oracle { model, goal, settings, budget }, |chosen| {
        read_anew(&edit::insert_fences(&program, chosen.iter().map(|&place| &program.places[place])), options)
    })
}

/// As [`mend`], for a program whose text cannot be edited and read again, such as one in C. It chooses
/// among [`Program::places`], and proves the program with fences there. The text stays as it is.
///
/// # Errors
///
/// If the program has no places, or does not suit the model or the chosen engine.
pub fn mend_program(
    program: &Program,
    model: Model,
    goal: FenceGoal,
    settings: Settings,
    budget: &Budget,
) -> Result<Mending, Refusal> {
    if program.places.is_empty() {
        let advice = Advice::Edit("ask for the memory orders that it needs instead".to_owned());
        return Err(Refusal::new("no place for a fence is known in this program", advice));
    }
    add_fences(program, Oracle { model, goal, settings, budget }, |chosen| Ok(with_fences(program, chosen)))
}

/// `fenced` gives the program that is proved in the end.
fn add_fences(
    program: &Program,
    oracle: Oracle<'_>,
    fenced: impl FnOnce(&Places) -> Result<Program, Refusal>,
) -> Result<Mending, Refusal> {
    let warnings = fit::admit(program, oracle.model)?;
    if oracle.goal != FenceGoal::Robust {
        let under_sc =
            Oracle { model: Model::Sc, settings: oracle.settings.engine(Engine::Auto), ..oracle }.ask(program)?;
        if matches!(under_sc.verdict, Verdict::Fails(_)) || oracle.goal == FenceGoal::Safe && !under_sc.holds() {
            return Ok(Mending { warnings, ..Mending::failed(program.clone(), under_sc) });
        }
    }
    let mending = match search(program, oracle)? {
        Searched::Found(chosen, minimal) => {
            let change = |&place: &usize| Change {
                thread: program.threads[program.places[place].sites[0].thread.index()].name.clone(),
                span: program.places[place].before,
            };
            oracle.conclude(fenced(&chosen)?, chosen.iter().map(change).collect(), minimal)?
        }
        Searched::Failed(failure) => *failure,
    };
    Ok(Mending { warnings, ..mending })
}

fn with_fences(program: &Program, places: &Places) -> Program {
    let mut fenced = program.clone();
    places
        .iter()
        .flat_map(|&place| &program.places[place].sites)
        .for_each(|&site| fenced.replace(site, Op::Fence(Order::SeqCst)));
    fenced
}

/// How a search for places ends.
enum Searched {
    /// The places, and whether they are known to be the fewest.
    Found(Places, bool),
    Failed(Box<Mending>),
}

fn search(program: &Program, oracle: Oracle<'_>) -> Result<Searched, Refusal> {
    let failed = |program, answer| Ok(Searched::Failed(Box::new(Mending::failed(program, answer))));
    let (costly, mut clauses, mut minimal) = (in_spin_loops(program), Vec::new(), true);
    let mut meter = oracle.budget.meter("search for fences", "counterexamples");
    let mut chosen = loop {
        let smallest = match hitting::smallest(&clauses, &costly, &mut meter) {
            Ok(smallest) => smallest,
            Err(stop) => return failed(program.clone(), Answer::new(Verdict::Unknown(stop.into()), Engine::Auto)),
        };
        // Where no set satisfies every clause, a fence in every place is all that is left to try.
        let chosen = smallest.clone().unwrap_or_else(|| (0..program.places.len()).collect());
        let fenced = with_fences(program, &chosen);
        let mut answer = oracle.ask(&fenced)?;
        if matches!(answer.verdict, Verdict::Unknown(_)) {
            // Robustness is enough for safety, so it can show the way where safety is open.
            let guide = || Oracle { goal: FenceGoal::Robust, ..oracle }.ask(&fenced).map(|guide| guide.verdict);
            if oracle.goal == FenceGoal::Safe
                && smallest.is_some()
                && let Ok(Verdict::Fails(witness)) = guide()
            {
                clauses.push(survival::clause(&fenced, &chosen, &witness));
                minimal = false;
                continue;
            }
            answer = oracle.ask_with(&fenced, None)?;
        }
        minimal &= smallest.is_some();
        match &answer.verdict {
            Verdict::Holds(_) => break chosen,
            Verdict::Fails(witness) if smallest.is_some() => {
                let clause = survival::clause(&fenced, &chosen, witness);
                if clause.any_of.is_empty() && clause.relies_on.is_empty() {
                    return failed(fenced, answer);
                }
                clauses.push(clause);
            }
            _ => return failed(fenced, answer),
        }
    };
    for place in chosen.clone().into_iter().filter(|_| !minimal) {
        chosen.remove(&place);
        if !oracle.ask(&with_fences(program, &chosen))?.holds() {
            chosen.insert(place);
        }
    }
    Ok(Searched::Found(chosen, minimal))
}

/// For each place, whether the code can come back to it without a store or a critical block.
fn in_spin_loops(program: &Program) -> Vec<bool> {
    let spins = |place: &Place| {
        let (site, mut seen) = (place.sites[0], ahash::AHashSet::new());
        let code = &program.threads[site.thread.index()].code;
        let onward = |pc: Pc| {
            let idle = |at: &&acquit_lang::Instruction| !at.critical && !matches!(at.op, Op::Store { .. });
            let counts = |op| matches!(op, Op::Jump { when: acquit_lang::Test::Counting(_), .. });
            code.get(pc.index())
                .filter(idle)
                .into_iter()
                .flat_map(move |at| at.op.successors(pc).filter(move |&next| next > pc || !counts(at.op)))
        };
        let mut waiting: Vec<_> = onward(site.pc).collect();
        while let Some(pc) = waiting.pop().filter(|_| seen.len() < 4096) {
            waiting.extend(seen.insert(pc).then(|| onward(pc)).into_iter().flatten());
        }
        seen.contains(&site.pc)
    };
    program.places.iter().map(spins).collect()
}
