//! Lists executions by brute force: every path of each thread, every write for each read, every
//! order of the writes and of the fences. It shares nothing with the graph search but the interpreter.

use acquit_graphs::{Graph, Relations};
use acquit_lang::{Order, Program, ThreadId, Value};
use acquit_lts::{Budget, Closed, Focus, Halt, Label, Run, StateId, Step, Threads};
use acquit_models_decl::{Execution, Model};

/// A complete execution, which need not be consistent with anything.
pub(super) struct Candidate {
    pub(super) run: Run,
    pub(super) state: Vec<Value>,
    /// Which choice of paths it has. Those with the same are neighbours.
    pub(super) paths: usize,
    /// Whether it is the first to differ from its neighbours only in the order of writes.
    first_writes: bool,
    /// Whether it is the first to differ from them only in the order of fences.
    first_fences: bool,
    /// Its graph with fences as updates.
    pub(super) graph: Graph,
    /// For each model that allows it, in the order of [`Model::ALL`], whether it has a data race.
    verdicts: Vec<Option<bool>>,
}

impl Candidate {
    fn verdict(&self, model: Model) -> Option<bool> {
        self.verdicts[Model::ALL.iter().position(|&other| other == model)?]
    }

    /// Whether it is a graph of the model's own, and not a copy that differs in what that ignores.
    fn counts_for(&self, model: Model) -> bool {
        (self.first_writes || model.has_modification_order()) && (self.first_fences || model.fences_are_updates())
    }

    pub(super) fn is_allowed(&self, model: Model) -> bool {
        self.verdict(model).is_some()
    }

    pub(super) fn races(&self, model: Model) -> bool {
        self.verdict(model) == Some(true)
    }
}

/// The most candidates, and the most choices of paths, that are worth listing for one program.
const MOST: usize = 1500;
const MOST_PATHS: usize = 50_000;

/// Every way to take one of each list.
fn product<T: Clone>(lists: &[Vec<T>]) -> impl Iterator<Item = Vec<T>> {
    (0..lists.iter().map(Vec::len).product()).map(move |mut number: usize| {
        let take = |list: &Vec<T>| {
            let item = list[number % list.len()].clone();
            number /= list.len();
            item
        };
        lists.iter().map(take).collect()
    })
}

/// The distinct orders of some items.
fn permutations<T: Copy + Ord>(items: &[T]) -> Vec<Vec<T>> {
    let mut all = vec![Vec::new()];
    for &item in items {
        all = all
            .iter()
            .flat_map(|order: &Vec<T>| (0..=order.len()).map(move |at| [&order[..at], &[item], &order[at..]].concat()))
            .collect();
        all.sort();
        all.dedup();
    }
    all
}

/// A thread's ways to its end that visit no state twice, and the state that each ends in.
fn paths(
    closed: &Closed<'_>,
    thread: ThreadId,
    visited: &mut Vec<usize>,
    labels: &mut Vec<Label>,
    found: &mut Vec<(Vec<Label>, StateId)>,
) {
    let (automaton, local) = (&closed.automata[thread.index()], visited[visited.len() - 1]);
    found.extend(
        automaton.states[local]
            .filter(|&state| closed.threads.pause(state).halt() == Some(Halt::Finished))
            .map(|state| (labels.clone(), state)),
    );
    for &(label, to) in &automaton.edges[local] {
        if !visited.contains(&to) {
            visited.push(to);
            labels.push(label);
            paths(closed, thread, visited, labels, found);
            labels.pop();
            visited.pop();
        }
    }
}

pub(super) fn all(program: &Program) -> Option<Vec<Candidate>> {
    let closed = Closed::new(&Threads::new(program, Focus::Outcomes), 32, &Budget::unlimited()).ok()?;
    let of_thread = |thread| {
        let mut found = Vec::new();
        paths(&closed, thread, &mut vec![0], &mut Vec::new(), &mut found);
        found
    };
    let choices: Vec<_> = program.thread_ids().map(of_thread).collect();
    if choices.iter().map(Vec::len).product::<usize>() > MOST_PATHS {
        return None;
    }
    let mut shapes = Vec::new();
    for (paths, chosen) in product(&choices).enumerate() {
        let steps = program
            .thread_ids()
            .zip(&chosen)
            .flat_map(|(thread, (labels, _))| labels.iter().map(move |&label| Step::new(thread, label, None, 0)));
        let (steps, ends): (Vec<_>, Vec<_>) = (steps.collect(), chosen.iter().map(|&(_, end)| end).collect());
        let writes = |location| {
            (0..steps.len())
                .filter(|&at| steps[at].label.location() == Some(location) && steps[at].label.written().is_some())
                .collect::<Vec<_>>()
        };
        let sources = |(read, step): (usize, &Step)| {
            let Some((location, value)) = step.label.location().zip(step.label.read()) else { return vec![None] };
            let others = writes(location)
                .into_iter()
                .filter(|&write| write != read && steps[write].label.written() == Some(value));
            (program.locations[location.index()].initial == value)
                .then_some(None)
                .into_iter()
                .chain(others.map(Some))
                .collect()
        };
        let sources: Vec<_> = steps.iter().enumerate().map(sources).collect();
        if sources.iter().any(Vec::is_empty) {
            continue;
        }
        let writes: Vec<_> =
            (0..program.locations.len()).map(|location| writes(acquit_lang::LocationId::new(location))).collect();
        if writes.iter().any(|writes| writes.len() > 6) {
            return None;
        }
        let orders: Vec<_> = writes.iter().map(|writes| permutations(writes)).collect();
        let fences = permutations(
            &steps
                .iter()
                .filter(|step| step.label == Label::Fence(Order::SeqCst))
                .map(|step| step.thread)
                .collect::<Vec<_>>(),
        );
        for sources in product(&sources) {
            for (mo, orders) in product(&orders).enumerate() {
                let mut run = Run { steps: steps.clone() };
                run.steps.iter_mut().zip(&sources).for_each(|(step, &source)| step.source = source);
                orders
                    .iter()
                    .flat_map(|order| order.iter().enumerate())
                    .for_each(|(rank, &write)| run.steps[write].rank = rank);
                let state = closed.threads.observe(&ends, |location| run.final_value(program, location));
                shapes.extend(
                    fences.iter().enumerate().map(|(index, order)| {
                        (with_fence_order(&run, order), state.clone(), paths, mo == 0, index == 0)
                    }),
                );
                if shapes.len() > MOST {
                    return None;
                }
            }
        }
    }
    let judged = shapes.into_iter().map(|(run, state, paths, first_writes, first_fences)| {
        let graph = Execution::of(&run, program, Model::Ra).graph;
        let verdicts = verdicts(program, &run, &graph);
        Candidate { run, state, paths, first_writes, first_fences, graph, verdicts }
    });
    Some(judged.collect())
}

fn verdicts(program: &Program, run: &Run, graph: &Graph) -> Vec<Option<bool>> {
    let (shared, has_fences) =
        (Relations::of(graph), run.steps.iter().any(|step| matches!(step.label, Label::Fence(_))));
    let can_race = run.steps.iter().any(|step| step.label.order() == Order::NonAtomic);
    let verdict = |&model: &Model| {
        let judge =
            |g: &Relations<'_>| model.check_relations(g).is_ok().then(|| can_race && !model.data_races(g).is_empty());
        if model.fences_are_updates() || !has_fences {
            judge(&shared)
        } else {
            judge(&Relations::of(&Execution::of(run, program, model).graph))
        }
    };
    Model::ALL.iter().map(verdict).collect()
}

/// The same steps, with the full fences taken by these threads in turn.
fn with_fence_order(run: &Run, order: &[ThreadId]) -> Run {
    let (mut left, mut positions): (Vec<_>, Vec<_>) = ((0..run.steps.len()).collect(), Vec::new());
    for &thread in order {
        let fence = left
            .iter()
            .copied()
            .find(|&at| run.steps[at].thread == thread && run.steps[at].label == Label::Fence(Order::SeqCst));
        positions.extend(left.extract_if(.., |&mut at| run.steps[at].thread == thread && Some(at) <= fence));
    }
    positions.extend(left);
    let moved = |old: usize| positions.iter().position(|&at| at == old);
    Run {
        steps: positions
            .iter()
            .map(|&at| run.steps[at])
            .map(|step| Step::new(step.thread, step.label, step.source.and_then(moved), step.rank))
            .collect(),
    }
}

/// The graphs that a model allows, each once.
pub(super) fn allowed(candidates: &[Candidate], model: Model) -> impl Iterator<Item = &Candidate> {
    candidates.iter().filter(move |candidate| candidate.counts_for(model) && candidate.is_allowed(model))
}

/// The runs of candidates that differ only in the order of their fences.
pub(super) fn by_fence_order(candidates: &[Candidate]) -> impl Iterator<Item = &[Candidate]> {
    candidates.chunk_by(|_, next| !next.first_fences)
}
