//! Where each thread stands after each step of a witness, and what it could read from there.

use acquit_lang::{LocationId, Order, Program, Span, ThreadId};
use acquit_lts::{Budget, Label, Run, Step};

use super::{Node, Replay, Witness, is_consistent};
use crate::Model;

/// One thread, at one point of a [`Witness`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Standing {
    /// The text that it stands at, unless it has finished.
    pub span: Option<Span>,
    /// Whether it is in a critical block.
    pub critical: bool,
    /// The writes that the model would let it read now, if there was time to work them out.
    pub readable: Option<Vec<Node>>,
}

impl Witness {
    /// Every thread's standing before the first step, and after each.
    pub fn standings(&self, program: &Program, budget: &Budget) -> Vec<Vec<Standing>> {
        let Some(replay) = Replay::of(program, &self.run) else { return Vec::new() };
        let locations: std::collections::BTreeSet<_> =
            self.steps.iter().filter_map(|step| step.label.location()).collect();
        let initial: Vec<_> = locations.into_iter().map(Node::Initial).collect();
        let mut readable = vec![Some(initial); program.threads.len()];
        let standings = (0..=self.steps.len()).map(|count| {
            let last = count.checked_sub(1);
            let taken = self.positions.get(count).copied().unwrap_or(self.run.steps.len());
            let prefix = self.run.select(0..taken);
            let standings = program.thread_ids().zip(&mut readable).map(|(thread, readable)| {
                // A write that a thread can no longer read never comes back.
                *readable = readable.take().zip(prefix.as_ref()).filter(|_| budget.check().is_ok()).map(
                    |(mut writes, prefix)| {
                        writes.extend(last.filter(|&last| self.steps[last].label.written().is_some()).map(Node::Step));
                        writes.retain(|&write| self.can_read(program, prefix, thread, write));
                        writes
                    },
                );
                let pause = replay.at(thread, taken).pause;
                let span = program.threads[thread.index()].code.get(pause.pc.index()).map(|at| at.span);
                Standing { span, critical: pause.critical.is_some(), readable: readable.clone() }
            });
            standings.collect()
        });
        standings.collect()
    }

    fn can_read(&self, program: &Program, prefix: &Run, thread: ThreadId, write: Node) -> bool {
        let (location, source) = match write {
            Node::Initial(location) => (location, None),
            Node::Step(write) => {
                (self.steps[write].label.location().unwrap_or(LocationId(0)), Some(self.positions[write]))
            }
        };
        if self.model == Model::Sc {
            return source == prefix.latest_write(location, prefix.steps.len());
        }
        let mut run = prefix.clone();
        let label = Label::Read { location, value: run.value(program, location, source), order: Order::Relaxed };
        run.steps.push(Step::new(thread, label, source, 0));
        is_consistent(program, self.model, &run) == Ok(true)
    }
}
