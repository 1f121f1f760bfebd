//! What a search works out about its program before it starts.

use acquit_lang::{Op, Order, Program, Subject, ThreadId};
use acquit_lts::{Access, Budget, Focus, Interpreter};

use super::results::Goal;
use crate::description::BeyondCoherence;
use crate::{Model, Synchronisation};

/// A search of one program's graphs under one model.
///
/// Every method fails if the budget ends, or if a loop that is not a spin loop goes on and on.
#[derive(Clone, Copy)]
pub struct Explorer<'p> {
    pub(super) program: &'p Program,
    pub(super) model: Model,
    pub(super) jobs: usize,
    pub(super) patience: u32,
    pub(super) bound: Option<u32>,
}

/// What is known of one location.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    /// Some access of it is not atomic.
    pub(super) can_race: bool,
    /// Nothing depends on its modification order, so one will do.
    pub(super) unobserved: bool,
}

/// What is known of one instruction.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub(super) in_open_loop: bool,
    /// It is a load whose value nothing depends on, so one source will do.
    pub(super) blind: bool,
}

/// A thread that starts after its twin's first access, as any execution can be renamed to do.
#[derive(Clone, Copy)]
pub(super) struct Follows {
    pub(super) twin: ThreadId,
    /// Its first access also comes no earlier than the twin's in the order of their location.
    pub(super) in_coherence: bool,
}

pub(super) struct Plan<'p, 'g> {
    pub(super) program: &'p Program,
    pub(super) interpreter: Interpreter<'p>,
    pub(super) model: Model,
    pub(super) goal: Goal<'g>,
    pub(super) patience: u32,
    pub(super) bound: Option<u32>,
    /// Which reads synchronise with their writes, as far as the coherence of this program goes.
    pub(super) synchronisation: Synchronisation,
    /// What else this program's graphs must be checked for.
    pub(super) beyond_coherence: BeyondCoherence,
    /// A clock has an entry for each thread under `po ∪ rf`, and from here on under happens-before.
    /// It is 0 where the two are the same.
    pub(super) hb_offset: usize,
    pub(super) cells: Vec<Cell>,
    pub(super) spots: Vec<Vec<Spot>>,
    pub(super) follows: Vec<Option<Follows>>,
    pub(super) can_race: bool,
    /// Whether a failed round of a spin loop can be needed for a race.
    pub(super) keeps_racy_rounds: bool,
}

impl<'p, 'g> Plan<'p, 'g> {
    pub(super) fn new(explorer: Explorer<'p>, goal: Goal<'g>, budget: &Budget) -> Self {
        let Explorer { program, model, patience, bound, .. } = explorer;
        let focus = if matches!(goal, Goal::Outcomes | Goal::Outcome(_)) { Focus::Outcomes } else { Focus::Violations };
        let interpreter = Interpreter::within(program, focus, budget);
        let patience = patience.min(budget.limits().looped_accesses);
        let weak = [Order::NonAtomic, Order::Consume, Order::Relaxed].iter().any(|&order| program.uses_order(order));
        let misordered = |op| match op {
            Op::Load { order, .. } | Op::Cas { failure: order, .. } if !order.acquires() => true,
            Op::Store { order, .. } => !order.releases(),
            Op::Update { order, .. } | Op::Cas { order, .. } => !(order.acquires() && order.releases()),
            _ => false,
        };
        let beyond_coherence = match model.description().beyond_coherence {
            BeyondCoherence::SeqCstOrder if !program.uses_order(Order::SeqCst) => BeyondCoherence::Nothing,
            other => other,
        };
        let synchronisation = match model.description().synchronisation {
            _ if beyond_coherence == BeyondCoherence::AxiomsAlone => Synchronisation::Never,
            Synchronisation::ByOrders(_) if !weak && !program.instructions().any(|(_, at)| misordered(at.op)) => {
                Synchronisation::Always
            }
            other => other,
        };
        let checking = matches!(goal, Goal::Violation)
            && model.has_modification_order()
            && beyond_coherence != BeyondCoherence::AxiomsAlone;
        // Where only coherence constrains a graph, dropping a read or reordering unread writes is free.
        let only_coherence =
            beyond_coherence == BeyondCoherence::Nothing && !matches!(synchronisation, Synchronisation::ByOrders(_));
        let (cells, spots) = survey(&interpreter, checking && only_coherence);
        let follows =
            if checking { twins(&interpreter, &spots, synchronisation) } else { vec![None; program.threads.len()] };
        let one_clock = synchronisation == Synchronisation::Always && follows.iter().all(Option::is_none);
        Self {
            program,
            interpreter,
            model,
            goal,
            patience,
            bound,
            synchronisation,
            hb_offset: if one_clock { 0 } else { program.threads.len() },
            can_race: cells.iter().any(|cell| cell.can_race),
            keeps_racy_rounds: matches!(goal, Goal::Violation)
                && model.description().synchronisation != Synchronisation::Always,
            cells,
            spots,
            follows,
            beyond_coherence,
        }
    }

    /// Whether the search is sure to stay shallow enough for the caller's stack.
    pub(super) fn is_shallow(&self) -> bool {
        let steps = self
            .program
            .instructions()
            .filter(|(_, at)| at.op.access().is_some() || matches!(at.op, Op::Fence(_) | Op::Choose { .. }));
        steps.count() <= 32 && !self.program.has_loop()
    }
}

fn survey(interpreter: &Interpreter<'_>, skip_unobserved: bool) -> (Vec<Cell>, Vec<Vec<Spot>>) {
    let program = interpreter.program();
    let mut cells = vec![Cell { can_race: false, unobserved: skip_unobserved }; program.locations.len()];
    cells[program.fence_location().index()].unobserved = false;
    for (_, instruction) in program.instructions() {
        if let Some((address, Order::NonAtomic)) = instruction.op.access() {
            cells[address.reach()].fill(Cell { can_race: true, unobserved: false });
        }
    }
    for (index, observable) in program.observables.iter().enumerate() {
        if let Subject::Location(location) = observable.subject {
            cells[location.index()].unobserved &= !interpreter.observes(index);
        }
    }
    let spot = |in_open_loop| Spot { in_open_loop, blind: false };
    let mut spots: Vec<Vec<_>> =
        program.threads.iter().map(|thread| thread.in_open_loop().into_iter().map(spot).collect()).collect();
    for (site, instruction) in program.instructions().filter(|_| skip_unobserved) {
        match instruction.op {
            Op::Load { target, address, .. }
                if !interpreter.is_live(site.thread, site.pc.next(), target)
                    && !cells[address.reach()].iter().any(|cell| cell.can_race) =>
            {
                spots[site.thread.index()][site.pc.index()].blind = true;
            }
            Op::Load { address, .. } | Op::Update { address, .. } | Op::Cas { address, .. } => {
                cells[address.reach()].iter_mut().for_each(|cell| cell.unobserved = false);
            }
            _ => {}
        }
    }
    (cells, spots)
}

/// Chains each set of twins. Renaming them by the order of their first events in any linearisation
/// of `po ∪ rf` gives an execution that respects the chain.
///
/// One set can be chained by coherence instead, if that agrees with `po ∪ rf`. Two cannot, since
/// their orders could form a cycle.
fn twins(interpreter: &Interpreter<'_>, spots: &[Vec<Spot>], synchronisation: Synchronisation) -> Vec<Option<Follows>> {
    let threads = interpreter.program().thread_ids();
    let mut sizes = vec![0; spots.len()];
    threads.clone().for_each(|thread| sizes[interpreter.twin(thread).index()] += 1);
    let starts_with_access = |&thread: &ThreadId| {
        let (pause, _) = interpreter.start(thread);
        pause.access().and_then(Access::location).is_some() && !spots[thread.index()][pause.pc.index()].blind
    };
    let candidates =
        threads.clone().filter(|thread| sizes[thread.index()] > 1 && synchronisation == Synchronisation::Always);
    let largest = candidates.filter(starts_with_access).max_by_key(|thread| sizes[thread.index()]);
    let mut latest = vec![None; spots.len()];
    let follows = threads.map(|thread| {
        let first = interpreter.twin(thread);
        latest[first.index()].replace(thread).map(|twin| Follows { twin, in_coherence: largest == Some(first) })
    });
    follows.collect()
}
