//! Takes out of a graph what no verdict depends on.

use acquit_lang::{Op, Order, Role, Service};

use super::graph::{Action, Graph, Live, live_after};

impl Graph {
    /// Takes out assignments whose values do not matter, and branches whose ways are one.
    pub(crate) fn drop_dead_code(&mut self) {
        let live = self.live();
        for vertex in &mut self.0 {
            let is_dead = vertex.is_assignment()
                && vertex.target().is_some_and(|target| !live_after(vertex, &live).contains(&target));
            let is_idle = matches!(vertex.op(), Some(Op::Copy { target, value }) if value == target.into());
            if is_dead || is_idle || matches!(vertex.next[..], [one, two] if one == two) {
                vertex.skip_to(vertex.next[0]);
            }
        }
        self.compact();
    }

    /// Takes out the waits for other threads after which a thread does nothing more. Only a question
    /// about hangs needs those.
    pub(crate) fn drop_last_joins(&mut self) {
        let predecessors = self.predecessors();
        let is_idle = |vertex: &super::graph::Vertex| {
            vertex.is_local()
                || vertex.action == Action::Finish
                || vertex.role == Role::Library(Service::Join) && vertex.op().is_some()
        };
        let mut matters: Vec<_> = self.0.iter().map(|vertex| !is_idle(vertex)).collect();
        let mut waiting: Vec<_> = (0..self.0.len()).filter(|&position| matters[position]).collect();
        while let Some(position) = waiting.pop() {
            waiting.extend(
                predecessors[position].iter().filter(|&&earlier| !std::mem::replace(&mut matters[earlier], true)),
            );
        }
        for (vertex, _) in self.0.iter_mut().zip(matters).filter(|(_, matters)| !matters) {
            (vertex.action, vertex.role, vertex.is_critical) = (Action::Finish, Role::Ordinary, false);
            vertex.next.clear();
        }
        self.compact();
    }

    /// Takes out each load that, unless it ends a wait, is followed by the very same load and tests.
    /// That leaves one round of a loop that spins a fixed number of times.
    ///
    /// A run in which the first load does not end the wait is still a run without that load, since
    /// a load only restricts what follows it. And a run without it can be given one, which reads
    /// what the second does.
    pub(crate) fn fold_repeated_loads(&mut self) {
        let live = self.live();
        let repeats: Vec<_> =
            (0..self.0.len()).filter_map(|first| Some((first, self.repetition(first, &live)?))).collect();
        repeats.into_iter().for_each(|(first, second)| self.0[first].skip_to(second));
        self.compact();
    }

    fn repetition(&self, first: usize, live: &[Live]) -> Option<usize> {
        let load = &self.0[first];
        if !matches!(load.op()?, Op::Load { order, .. } if order != Order::NonAtomic) {
            return None;
        }
        // The loads that can come next, past a few tests.
        let (mut tests, mut candidates, mut written) = (vec![load.next[0]], Vec::new(), vec![load.target()?]);
        for _ in 0..32 {
            let Some(position) = tests.pop() else { break };
            let vertex = &self.0[position];
            if vertex.is_local() {
                written.extend(vertex.target());
                tests.extend(vertex.next.iter().copied());
            } else if position != first
                && (&vertex.action, vertex.span, vertex.is_critical) == (&load.action, load.span, load.is_critical)
            {
                candidates.push(position);
            }
        }
        let second = *candidates.first().filter(|_| tests.is_empty())?;
        let carries_values = written.iter().any(|register| live[second].contains(register));
        // Only forward in the numbering, so that no loop loses all of its loads.
        (second > first && !carries_values && self.mirror(load.next[0], self.0[second].next[0], second))
            .then_some(second)
    }

    /// Whether the tests from `one` and from `two` end alike, except where the first come to `second`.
    fn mirror(&self, one: usize, two: usize, second: usize) -> bool {
        let (left, right) = (&self.0[one], &self.0[two]);
        let go_on_alike = || left.next.iter().zip(&right.next).all(|(&one, &two)| self.mirror(one, two, second));
        one == two || one == second || left.is_local() && left.action == right.action && go_on_alike()
    }
}
