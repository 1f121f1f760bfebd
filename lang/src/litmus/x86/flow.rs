//! Which instructions of an x86 thread give a flag or a register the value that a later one sees.

use ahash::AHashMap;

use super::decode::{Action, Flag, Operand, Operate, Operation};
use super::parser::Line;
use super::registers::ACCUMULATOR;
use crate::{BinaryOp, Error};

/// What an instruction does to a flag.
#[derive(PartialEq)]
enum Change {
    None,
    Sets,
    /// A shift by a register leaves the flags alone if the count is 0.
    MaySet,
    Undefines,
}

fn change(action: Action<'_>, flag: Flag) -> Change {
    let Action::Operate(Operate { operation, from, bits, .. }) = action else { return Change::None };
    let count = match (operation, from) {
        (Operation::Move | Operation::Exchange, _) => return Change::None,
        (Operation::Arithmetic(BinaryOp::Shl), Operand::Immediate(count)) => Some(count & i64::from(bits - 1)),
        (Operation::Arithmetic(BinaryOp::Shl), _) => None,
        _ => return Change::Sets,
    };
    // The overflow flag is defined only for a shift by 1.
    match count {
        Some(0) => Change::None,
        Some(1) => Change::Sets,
        _ if flag == Flag::Less => Change::Undefines,
        Some(_) => Change::Sets,
        None => Change::MaySet,
    }
}

/// The control flow of a thread, backwards.
pub(super) struct Flow<'t, 'a> {
    actions: &'t [Action<'a>],
    /// For each line, and for the end, the lines that control can come from.
    predecessors: Vec<Vec<usize>>,
}

impl<'t, 'a> Flow<'t, 'a> {
    /// A jump to an unknown label leads nowhere.
    pub(super) fn new(actions: &'t [Action<'a>]) -> Self {
        let mut labels = AHashMap::new();
        for (line, action) in actions.iter().enumerate() {
            if let Action::Label(name) = action {
                labels.insert(name.text, line);
            }
        }
        let mut predecessors = vec![Vec::new(); actions.len() + 1];
        for (line, action) in actions.iter().enumerate() {
            let (goes_on, target) = match action {
                Action::Return => (false, Some(actions.len())),
                Action::Jump(condition, to) => (condition.is_some(), labels.get(to.text).copied()),
                _ => (true, None),
            };
            for next in goes_on.then_some(line + 1).into_iter().chain(target) {
                predecessors[next].push(line);
            }
        }
        Self { actions, predecessors }
    }

    /// Walks back from `line`, through each line not yet `seen` that `passes`. Says whether that
    /// leads to the start of the thread.
    fn walk_back(&self, line: usize, seen: &mut [bool], mut passes: impl FnMut(usize) -> bool) -> bool {
        let (mut waiting, mut reaches_start) = (vec![line], false);
        while let Some(line) = waiting.pop() {
            reaches_start |= line == 0;
            for &earlier in &self.predecessors[line] {
                if !std::mem::replace(&mut seen[earlier], true) && passes(earlier) {
                    waiting.push(earlier);
                }
            }
        }
        reaches_start
    }

    /// For each line, the flags that it sets and that a jump reads.
    ///
    /// Refuses a jump that may read a flag that has no defined value.
    pub(super) fn needed_flags(&self, lines: &[Line<'_>]) -> Result<Vec<Vec<Flag>>, Error> {
        let mut needed = vec![Vec::new(); self.actions.len()];
        for flag in [Flag::Zero, Flag::Sign, Flag::Less] {
            let mut seen = vec![false; self.actions.len()];
            for (jump, action) in self.actions.iter().enumerate() {
                if !matches!(action, Action::Jump(Some(condition), _) if condition.any_of.contains(&flag)) {
                    continue;
                }
                let mut undefined = false;
                let unset = self.walk_back(jump, &mut seen, |line| {
                    let change = change(self.actions[line], flag);
                    undefined |= change == Change::Undefines;
                    if matches!(change, Change::Sets | Change::MaySet) {
                        needed[line].push(flag);
                    }
                    matches!(change, Change::None | Change::MaySet)
                });
                if unset {
                    return Err(Error::new(lines[jump].span, "this jump may read flags that no instruction has set")
                        .help("`mov` and `xchg` set none; put a `cmp` before it"));
                } else if undefined {
                    let message = "this jump may read the overflow flag, which `shl` defines only for a count of 1";
                    return Err(Error::new(lines[jump].span, message));
                }
            }
        }
        Ok(needed)
    }

    /// The widths of the instructions that can be the last to write a register, and whether it can
    /// keep its initial value.
    pub(super) fn last_writes(&self, rank: usize) -> (Vec<u32>, bool) {
        let (mut widths, register) = (Vec::new(), Operand::Register(rank));
        let untouched = self.walk_back(self.actions.len(), &mut vec![false; self.actions.len()], |line| {
            let Action::Operate(Operate { operation, to, from, bits, .. }) = self.actions[line] else { return true };
            let writes = match operation {
                Operation::Compare => false,
                Operation::Exchange | Operation::ExchangeAdd => to == register || from == register,
                Operation::CompareExchange => rank == ACCUMULATOR,
                Operation::Move | Operation::Arithmetic(_) => to == register,
            };
            widths.extend(writes.then_some(bits));
            // `cmpxchg` writes the accumulator only when it fails.
            !writes || operation == Operation::CompareExchange
        });
        (widths, untouched)
    }
}
