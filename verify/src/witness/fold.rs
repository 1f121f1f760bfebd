//! Leaves out of a witness the steps that only a front end's bookkeeping makes.

use std::collections::{BTreeMap, BTreeSet};

use acquit_lang::{LocationId, Role, Service};

use super::{Node, Problem, Step, Witness};
use crate::Label;

/// Whether a step would tell a user nothing by itself.
fn is_bookkeeping(step: &Step) -> bool {
    match step.role {
        Role::SpuriousFailure | Role::Library(Service::Clock) => step.label.result() == 0,
        Role::Internal => true,
        // Of an object's life, only that it is freed.
        Role::Lifetime => step.label.written().is_none_or(|life| life < 2),
        // The parent's step says that it starts the thread.
        Role::Library(Service::Start) => step.label.read() == Some(1),
        _ => false,
    }
}

/// The cells that a library is the first to touch, and that it updates. The count in a thread's handle is one:
/// it is set and raised inside the library, but lowered at a line of the user's.
fn library_cells(steps: &[Step]) -> BTreeSet<LocationId> {
    let (mut first_roles, mut cells) = (BTreeMap::new(), BTreeSet::new());
    for step in steps {
        let Some(location) = step.label.location() else { continue };
        let first_role = *first_roles.entry(location).or_insert(step.role);
        if first_role == Role::Internal && step.role == Role::Internal && matches!(step.label, Label::Update { .. }) {
            cells.insert(location);
        }
    }
    cells
}

impl Witness {
    /// The same run, showing only the steps that matter, and those that they or the problem refer to.
    pub(crate) fn folded(mut self) -> Self {
        let cells = library_cells(&self.steps);
        let is_on_those = |step: &Step| step.label.location().is_some_and(|cell| cells.contains(&cell));
        let mut shown: Vec<_> = self.steps.iter().map(|step| !is_bookkeeping(step) && !is_on_those(step)).collect();
        self.problem.for_each_step(|&mut position| shown[position] = true);
        if let Problem::Fault(thread, ..) = self.problem
            && let Some(last) = self.steps.iter().rposition(|step| step.thread == thread)
        {
            shown[last] |=
                self.steps[last].role == Role::Lifetime && self.steps[last].label.read().is_some_and(|life| life != 1);
        }
        for position in (0..shown.len()).rev() {
            if let (true, Some(source)) = (shown[position], self.steps[position].source) {
                shown[source] = true;
            }
        }
        let kept: Vec<_> = (0..shown.len()).filter(|&position| shown[position]).collect();
        let moved = |position: usize| kept.binary_search(&position).ok();
        let steps = kept.iter().map(|&position| {
            let step = self.steps[position];
            Step { source: step.source.and_then(moved), missed: step.missed.and_then(moved), ..step }
        });
        self.steps = steps.collect();
        self.positions = kept.iter().map(|&position| self.positions[position]).collect();
        let first_from = |position: &mut usize| *position = kept.partition_point(|other| other < position);
        self.problem.for_each_step(first_from);
        if let Problem::Endless { cycle, .. } = &mut self.problem {
            first_from(cycle);
        }
        self
    }
}

impl Problem {
    /// Visits the position of each step that the problem is about.
    fn for_each_step(&mut self, mut visit: impl FnMut(&mut usize)) {
        match self {
            Self::Race(steps) => steps.iter_mut().for_each(visit),
            Self::Cycle { edges, reordered, .. } => {
                for node in edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]) {
                    if let Node::Step(position) = node {
                        visit(position);
                    }
                }
                reordered.iter_mut().flatten().for_each(visit);
            }
            Self::Endless { stuck, .. } => {
                for wait in stuck.iter_mut().flat_map(|stuck| &mut stuck.waits) {
                    visit(&mut wait.read);
                    wait.overtaken.iter_mut().flatten().for_each(&mut visit);
                }
            }
            Self::Fault(..) | Self::Critical(_) | Self::Forbidden(..) | Self::Outcome(_) => {}
        }
    }
}
