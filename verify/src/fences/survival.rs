//! Which fences would a counterexample survive?

use acquit_graphs::Relations;
use acquit_lang::{Op, Order, Program, Site};
use acquit_lts::{Focus, Interpreter, Label, Run, Step};
use acquit_models_decl::Execution;
use ahash::AHashMap;

use super::hitting::{Clause, Places};
use crate::fence_order::order_fences;
use crate::robust::Robustness;
use crate::{Model, Problem, Witness};

/// The clause for a witness of `program`, which has fences at the `chosen` places.
pub(super) fn clause(program: &Program, chosen: &Places, witness: &Witness) -> Clause {
    let (gaps, added) = gaps(program, &witness.run);
    let trial = Trial { program, witness, gaps };
    let passed: Places = trial.gaps.iter().flatten().copied().collect();
    // Any fences that the run survives are too few, and so are all their subsets.
    let mut survived = chosen.clone();
    for &place in passed.difference(chosen) {
        survived.insert(place);
        if !trial.survives(&(&survived - chosen)) {
            survived.remove(&place);
        }
    }
    let without_added = witness.run.select((0..added.len()).filter(|&position| !added[position]));
    let question = Robustness::new(program, witness.model, Model::Sc);
    let needs_them = matches!(witness.problem, Problem::Cycle { .. })
        && without_added.is_some_and(|run| question.cycle(&run).is_none());
    Clause { any_of: &passed - &survived, relies_on: if needs_them { chosen.clone() } else { Places::new() } }
}

/// For each step, the places that its thread has passed since its last, and whether it is at one.
fn gaps(program: &Program, run: &Run) -> (Vec<Places>, Vec<bool>) {
    let places: AHashMap<Site, usize> = program
        .places
        .iter()
        .enumerate()
        .flat_map(|(index, place)| place.sites.iter().map(move |&site| (site, index)))
        .collect();
    let interpreter = Interpreter::new(program, Focus::Violations);
    let empty_at = |site| places.get(&site).copied().filter(|_| program.instruction(site).op == Op::Nop);
    let start = |thread| {
        let mut passed = Places::new();
        let (pause, registers) = interpreter.start_tracing(thread, |pc| passed.extend(empty_at(Site { thread, pc })));
        (pause.pc, registers, passed)
    };
    let mut threads: Vec<_> = program.thread_ids().map(start).collect();
    let steps = run.steps.iter().map(|&Step { thread, label, .. }| {
        let (pc, registers, passed) = &mut threads[thread.index()];
        let gap = (std::mem::take(passed), places.contains_key(&Site { thread, pc: *pc }));
        *pc = interpreter
            .resume_tracing(thread, *pc, label.result(), registers, |pc| passed.extend(empty_at(Site { thread, pc })))
            .pc;
        gap
    });
    steps.unzip()
}

struct Trial<'a> {
    program: &'a Program,
    witness: &'a Witness,
    gaps: Vec<Places>,
}

impl Trial<'_> {
    /// Whether the run is still allowed, and still wrong, with fences at these places too. A fence
    /// after a thread's last step orders nothing, so those are left out.
    fn survives(&self, places: &Places) -> bool {
        let (model, mut run, mut moved) = (self.witness.model, Run::default(), Vec::new());
        let mut old_fences = Vec::new();
        for (step, gap) in self.witness.run.steps.iter().zip(&self.gaps) {
            if !gap.is_disjoint(places) {
                run.steps.push(Step::new(step.thread, Label::Fence(Order::SeqCst), None, 0));
            }
            moved.push(run.steps.len());
            old_fences.extend((step.label == Label::Fence(Order::SeqCst)).then_some(run.steps.len()));
            run.steps.push(Step::new(step.thread, step.label, step.source.map(|source| moved[source]), step.rank));
        }
        // A cycle may pass from fence to fence, so it needs those to keep their order.
        old_fences.retain(|_| matches!(self.witness.problem, Problem::Cycle { .. }));
        let reordered =
            model.fences_are_updates().then(|| order_fences(self.program, model, &run, &old_fences)).flatten();
        reordered.iter().chain([&run]).any(|run| {
            let execution = Execution::of(run, self.program, model);
            let g = Relations::of(&execution.graph);
            model.check_relations(&g).is_ok()
                && (!matches!(self.witness.problem, Problem::Race(_)) || !model.data_races(&g).is_empty())
        })
    }
}
