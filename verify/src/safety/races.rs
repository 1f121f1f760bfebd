//! Warns of a data race, for the questions whose answer does not look at races.

use acquit_lang::{Op, Order, Program};
use acquit_lts::Budget;

use super::search::Search;
use crate::{Engine, Model, Problem, Settings, Verdict};

/// The warning that a program races, or that it is not known not to.
pub(crate) fn race_warning(program: &Program, model: Model, settings: Settings, budget: &Budget) -> Option<String> {
    if !program.uses_order(Order::NonAtomic) {
        return None;
    }
    // A run is discarded where anything else goes wrong.
    let mut races_only = program.clone();
    races_only.forbidden.clear();
    for instruction in races_only.threads.iter_mut().flat_map(|thread| &mut thread.code) {
        instruction.critical = false;
        if let Op::Assert(test) = instruction.op {
            instruction.op = Op::Assume(test);
        }
    }
    let verdict = Search::once(&races_only, model, settings.engine(Engine::Auto).inner(Some(8)), budget).ok()?.verdict;
    let witness = match verdict {
        Verdict::Holds(_) => return None,
        Verdict::Fails(witness) => Some(witness),
        Verdict::Unknown(_) => None,
    };
    let race = witness.and_then(|witness| match witness.problem {
        Problem::Race(steps) => Some(steps.map(|step| witness.steps[step])),
        _ => None,
    });
    let Some([one, two]) = race else {
        return Some(format!("a short search could not rule out a data race under {model}"));
    };
    Some(format!(
        "the program has a data race under {model}, on {} at {} and {}, which this answer takes no account of",
        program.locations[one.label.location()?.index()].name,
        program.source.mention(one.span),
        program.source.mention(two.span),
    ))
}
