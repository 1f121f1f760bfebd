//! The questions that compare versions of a program, against trying every version.

use acquit_lang::{Op, Options, Order, Program, parse};
use acquit_lts::Budget;
use acquit_models_decl::{Explorer, Model};
use acquit_verify::{FenceGoal, Repair, Settings, mend, refines};

use super::case::Case;
use super::patience::holds;
use super::sketch::{Action, PLAIN};

/// `mend` finds a smallest set of places, and says that there is none only if there is none.
pub(super) fn fences(case: &Case) -> Result<(), String> {
    let model = case.one_of(&[Model::Tso, Model::Sra, Model::Ra, Model::Rc11, Model::Cpp20], 6);
    if !case.sketch.always_finishes() || case.sketch.statements().any(|statement| statement.order == Some(PLAIN)) {
        return Ok(());
    }
    let Some(state) = case.states(model).difference(case.states(Model::Sc)).next() else { return Ok(()) };
    let source = case.forbidding(state).source;
    let program = parse(&source, &Options::default().with_places()).map_err(|error| error.to_string())?;
    let budget = Budget::unlimited();
    let mending = mend(&source, &Options::default(), model, FenceGoal::Safe, Settings::default(), &budget);
    let complaint = match mending.map_err(|refusal| refusal.to_string())?.repair {
        Repair::Done { changes, minimal: true, .. } if !changes.is_empty() => {
            some_set_mends(&program, model, changes.len() - 1, 0).then_some("fewer fences would do")
        }
        Repair::Done { .. } => Some("no fence is added, or not provably the fewest"),
        Repair::Hopeless(_) => is_safe(&fenced(&program, 0..program.places.len()), model).then_some("fences can help"),
        Repair::Unknown(_) => Some("the search for fences gives up"),
    };
    complaint.map_or(Ok(()), |complaint| Err(format!("forbidding {} under {model}, {complaint}", case.describe(state))))
}

fn fenced(program: &Program, places: impl IntoIterator<Item = usize>) -> Program {
    let mut fenced = program.clone();
    for place in places {
        program.places[place].sites.iter().for_each(|&site| fenced.replace(site, Op::Fence(Order::SeqCst)));
    }
    fenced
}

fn is_safe(program: &Program, model: Model) -> bool {
    Explorer::new(program, model).find_violation(&Budget::unlimited()).is_ok_and(|found| found.complete.is_ok())
}

/// Whether `room` more fences, at places from `first` on, make a program safe.
fn some_set_mends(program: &Program, model: Model, room: usize, first: usize) -> bool {
    if room == 0 {
        return is_safe(program, model);
    }
    (first..program.places.len()).any(|place| some_set_mends(&fenced(program, [place]), model, room - 1, place + 1))
}

/// A program refines the one with seq_cst accesses just if it has no more final states.
pub(super) fn refinement(case: &Case) -> Result<(), String> {
    if case.sketch.endless
        || case.sketch.uses_data()
        || case.sketch.has(|action| matches!(action, Action::SwapUntil(_)))
    {
        return Ok(());
    }
    let (model, mut strongest) = (case.one_of(&[Model::Rc11, Model::Cpp20], 7), case.sketch.clone());
    strongest.threads.iter_mut().flatten().for_each(|statement| statement.order = Some("seq_cst"));
    let found =
        holds(20_000, |budget| refines(&case.plain, &strongest.program(""), model, Settings::default(), budget))?;
    let right = case.states(model) == case.states(Model::Sc);
    if found == Some(!right) {
        return Err(format!("`refines` gets wrong whether it refines its seq_cst form under {model}: {right}"));
    }
    Ok(())
}
