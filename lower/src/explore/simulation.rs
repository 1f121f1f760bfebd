//! Random runs of the residual program under sequential consistency.
//!
//! They prove nothing. They only show which loose ends are worth lowering, and with which pointers.

use acquit_lang::{Op, Operand, Role, UpdateOp};
use acquit_lts::Dice;

use crate::ids::ThreadNumber;
use crate::residual::{NodeId, Residual, Step};

/// Where one thread of a run stands.
#[derive(Default)]
struct Runner {
    node: u32,
    registers: Vec<i64>,
    has_stopped: bool,
}

/// What a thread has come to.
pub(crate) enum Event {
    Moved,
    /// It has read or written a cell.
    Accessed {
        changed: bool,
    },
    /// It has taken one way of the branch or dispatch at this node.
    Took(NodeId, i64),
    Loose(NodeId),
    Stopped,
}

#[derive(Default)]
pub(crate) struct Simulation {
    runners: Vec<Runner>,
    memory: Vec<i64>,
}

impl Simulation {
    fn cell(&mut self, residual: &Residual, location: usize) -> &mut i64 {
        self.memory.extend(residual.cells[self.memory.len()..].iter().map(|cell| cell.initial));
        &mut self.memory[location]
    }

    /// The threads that have been started and have not stopped.
    pub(crate) fn runnable(&mut self, residual: &Residual) -> Vec<ThreadNumber> {
        self.runners.resize_with(residual.strands.len(), Runner::default);
        let mut threads: Vec<_> =
            residual.threads().filter(|thread| !self.runners[thread.index()].has_stopped).collect();
        threads.retain(|thread| {
            residual.strands[thread.index()].signal.is_none_or(|signal| *self.cell(residual, signal.index()) != 0)
        });
        threads
    }

    pub(crate) fn step(&mut self, residual: &mut Residual, thread: ThreadNumber, dice: &mut Dice) -> Event {
        let mut runner = std::mem::take(&mut self.runners[thread.index()]);
        let (strand, here) = (residual.strand(thread), NodeId(runner.node));
        runner.registers.resize(strand.registers as usize, 0);
        let (event, next) = match strand.node(here).step {
            Step::Waiting(_) => (Event::Loose(here), here),
            Step::End(_) => (Event::Stopped, here),
            Step::Branch(test, ways) => {
                let holds = runner.registers[test.index()] != 0;
                (Event::Took(here, holds.into()), ways[usize::from(holds)])
            }
            Step::Dispatch { register, .. } => {
                let value = runner.registers[register.index()];
                strand.case(here, value).map_or((Event::Stopped, here), |next| (Event::Took(here, value), next))
            }
            Step::Do(op, next) => {
                let is_rare = strand.node(here).role == Role::SpuriousFailure;
                (self.apply(residual, op, is_rare, &mut runner.registers, dice), next)
            }
        };
        (runner.node, runner.has_stopped) = (next.0, matches!(event, Event::Stopped));
        self.runners[thread.index()] = runner;
        event
    }

    fn apply(&mut self, residual: &Residual, op: Op, is_rare: bool, registers: &mut [i64], dice: &mut Dice) -> Event {
        let get = |operand: Operand| operand.get(registers);
        let (result, event) = match (op, op.access()) {
            (_, Some((address, _))) => {
                let (wrap, cell) =
                    (residual.cells[address.base.index()].wrap(), self.cell(residual, address.base.index()));
                let old = *cell;
                *cell = wrap.apply(match op {
                    Op::Store { value, .. } | Op::Update { op: UpdateOp::Swap, operand: value, .. } => get(value),
                    Op::Update { op: UpdateOp::Fetch(op), operand, .. } => op.apply(old, get(operand)).unwrap_or(0),
                    Op::Cas { expected, new, .. } if old == get(expected) => get(new),
                    _ => old,
                });
                (old, Event::Accessed { changed: *cell != old })
            }
            (Op::Copy { value, .. }, _) => (get(value), Event::Moved),
            (Op::Compute { op, left, right, .. }, _) => (op.apply(get(left), get(right)).unwrap_or(0), Event::Moved),
            (Op::Assume(test) | Op::Assert(test), _) if get(test) == 0 => (0, Event::Stopped),
            (Op::Choose { low, high, .. }, _) if get(low) >= get(high) => (0, Event::Stopped),
            (Op::Choose { .. }, _) if is_rare => (i64::from(dice.roll(4) == 0), Event::Moved),
            (Op::Choose { low, high, .. }, _) => {
                // Of a wide range, the numbers near zero are those that programs test for.
                let near = get(low).max(-2).min(get(high) - 1);
                (near + dice.roll(get(high).saturating_sub(near).min(8) as usize) as i64, Event::Moved)
            }
            _ => (0, Event::Moved),
        };
        if let Some(target) = op.target() {
            registers[target.index()] = result;
        }
        event
    }
}
