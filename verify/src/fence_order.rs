//! Puts a run's full fences in an order that suits a model in which they are updates.

use acquit_graphs::{Kind, Mode, Relation, Relations};
use acquit_lang::Program;
use acquit_lts::Run;
use acquit_models_decl::Execution;

use crate::Model;

/// The run's accesses and fences in such an order, with the `pinned` fences in the one that they have.
///
/// One fence must come before another if what follows it is seen to precede the other. Every cycle
/// that an order of fences can close passes from one fence to another in that way. So if any order
/// makes the graph consistent, each that respects those pairs does.
pub(crate) fn order_fences(program: &Program, model: Model, run: &Run, pinned: &[usize]) -> Option<Run> {
    let execution = Execution::of(run, program, Model::Rc11);
    let g = Relations::of(&execution.graph);
    let fences = g.only(|event| event.kind == Kind::Fence && event.mode == Mode::SeqCst);
    let mut before = g.hb.then(&g.eco()).then(&g.hb);
    if model.is_within(Model::Sra) {
        before = before.or(&g.hb.or(&g.mo).plus());
    }
    let kept: Vec<_> = execution
        .graph
        .ids()
        .filter(|&event| execution.step(event).is_some_and(|step| pinned.contains(&step)))
        .collect();
    let kept = Relation::from_pairs(g.po.size(), kept.windows(2).map(|pair| (pair[0], pair[1])));
    let order = g.hb.or(&fences.then(&before).then(&fences)).or(&kept).linearise()?;
    run.select(order.into_iter().filter_map(|event| execution.step(event)))
}
