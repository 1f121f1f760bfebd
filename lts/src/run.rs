//! A finite run: the form in which every engine reports an execution.

use acquit_lang::{LocationId, Program, ThreadId, Value};

use crate::{Effect, Label, Placement, WriteId};

/// One transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// A thread's step, and how memory answered it.
    Thread(ThreadId, Label, Effect),
    /// A step of memory alone, which may commit a buffered write.
    Memory(Option<WriteId>),
}

/// One step of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Who takes it.
    pub thread: ThreadId,
    /// What it does.
    pub label: Label,
    /// The position of the step whose write it reads. `None` is the initial write, or no read.
    pub source: Option<usize>,
    /// Of two writes of one location, the one with the lower rank is earlier in modification order.
    pub rank: usize,
}

impl Step {
    /// A step.
    pub fn new(thread: ThreadId, label: Label, source: Option<usize>, rank: usize) -> Self {
        Self { thread, label, source, rank }
    }
}

/// Steps in an order that respects each thread's program, in which every read follows its write.
/// Where fences are updates of a hidden location, they take effect in this order too.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Run {
    /// The steps.
    pub steps: Vec<Step>,
}

impl Run {
    /// The run that a machine's moves make.
    pub fn of_moves(moves: &[Move]) -> Self {
        // Writes are named after their move, counting from 1; `order` holds positions of steps.
        let mut positions = vec![None];
        let (mut steps, mut order, mut buffered) = (Vec::new(), Vec::new(), Vec::new());
        for next in moves {
            let position = |write: WriteId| positions[write.0 as usize];
            match *next {
                Move::Memory(committed) => {
                    let committed = committed.and_then(position);
                    buffered.retain(|&step| Some(step) != committed);
                    order.extend(committed);
                    positions.push(None);
                }
                Move::Thread(thread, label, effect) => {
                    match effect.placement {
                        _ if label.written().is_none() => {}
                        Placement::Last => order.push(steps.len()),
                        Placement::Buffered => buffered.push(steps.len()),
                        Placement::After(write) => {
                            let earlier = order.iter().rposition(|&step| Some(step) == position(write));
                            order.insert(earlier.map_or(0, |index| index + 1), steps.len());
                        }
                    }
                    steps.push(Step::new(thread, label, label.read().and(position(effect.source)), 0));
                    positions.push(Some(steps.len() - 1));
                }
            }
        }
        for (rank, step) in order.into_iter().chain(buffered).enumerate() {
            steps[step].rank = rank;
        }
        Self { steps }
    }

    /// The position of a location's last write in modification order, among the first `count` steps.
    pub fn latest_write(&self, location: LocationId, count: usize) -> Option<usize> {
        let writes = |&position: &usize| {
            let label = self.steps[position].label;
            label.location() == Some(location) && label.written().is_some()
        };
        (0..count).filter(writes).max_by_key(|&position| self.steps[position].rank)
    }

    /// The value that a location has from a step's write, or else from the start.
    pub fn value(&self, program: &Program, location: LocationId, write: Option<usize>) -> Value {
        write.and_then(|write| self.steps[write].label.written()).unwrap_or(program.locations[location.index()].initial)
    }

    /// The value of a location's last write in modification order.
    pub fn final_value(&self, program: &Program, location: LocationId) -> Value {
        self.value(program, location, self.latest_write(location, self.steps.len()))
    }

    /// Adds the step in which an access reads the latest write, and writes after all others.
    pub fn push_latest(&mut self, program: &Program, thread: ThreadId, access: crate::Access) {
        let location = access.location().filter(|_| access.reads());
        let source = location.and_then(|location| self.latest_write(location, self.steps.len()));
        let label = access.label(location.map_or(0, |location| self.value(program, location, source)));
        let rank = self.steps.iter().map(|step| step.rank + 1).max().unwrap_or(0);
        self.steps.push(Step::new(thread, label, source, rank));
    }

    /// The run of the steps at these positions, in this order, unless one reads from a step that is
    /// left out or comes later.
    pub fn select(&self, positions: impl IntoIterator<Item = usize>) -> Option<Self> {
        let mut moved = vec![None; self.steps.len()];
        let mut steps = Vec::new();
        for position in positions {
            let step = self.steps[position];
            let source = match step.source {
                Some(source) => Some(moved[source]?),
                None => None,
            };
            moved[position] = Some(steps.len());
            steps.push(Step { source, ..step });
        }
        Some(Self { steps })
    }
}
