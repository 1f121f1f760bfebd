//! A function, with what is worked out about it once: which stack slots are mere variables, which
//! locals are live where, and which blocks head loops.

use std::sync::{Arc, OnceLock};

use acquit_llvm::{
    Arithmetic, Cast, Constant, Function, Instruction, Label, Local, Module, Operand, Operation, Shape, Symbol,
};
use ahash::{AHashMap, AHashSet};

use crate::demangle::rust_path;

/// How far ahead the use of a result is looked for.
const NEAR: usize = 64;

pub(crate) struct Routine {
    pub(crate) symbol: Symbol,
    /// Its path, if it is Rust's, and else its name.
    pub(crate) path: String,
    pub(crate) function: Function,
    /// Whether it starts a list of variable arguments.
    pub(crate) is_variadic: bool,
    /// For each local that is the address of a variable, the variable. A variable is a stack slot
    /// that is only loaded and stored whole. Its value is kept in the local of its `alloca`.
    variables: Vec<Option<Local>>,
    /// The calls that say where a stack slot's life starts or ends, by position.
    lifetimes: AHashSet<usize>,
    loop_heads: Vec<bool>,
    live_out: Vec<AHashSet<Local>>,
    live: Vec<OnceLock<Arc<[Local]>>>,
}

fn local(operand: &Operand) -> Option<Local> {
    if let &Operand::Local(local) = operand { Some(local) } else { None }
}

impl Routine {
    pub(crate) fn new(module: &Module, symbol: Symbol, function: Function) -> Self {
        let calls = |instruction: &Instruction, start: &str| match &instruction.operation {
            Operation::Call(call) => matches!(call.callee, Operand::Constant(_, Constant::Address(callee, 0))
                if module.name(callee).starts_with(start)),
            _ => false,
        };
        let lifetimes = (0..function.code.len()).filter(|&at| calls(&function.code[at], "llvm.lifetime.")).collect();
        let is_variadic = function.code.iter().any(|instruction| calls(instruction, "llvm.va_start"));
        let (variables, loop_heads) = (variables(&function, &lifetimes), loop_heads(&function));
        let live = vec![OnceLock::new(); function.code.len()];
        let live_out = vec![AHashSet::new(); function.blocks.len()];
        let path = rust_path(module.name(symbol)).unwrap_or_else(|| module.name(symbol).to_owned());
        let mut routine =
            Self { symbol, path, function, is_variadic, variables, lifetimes, loop_heads, live_out, live };
        routine.solve_liveness();
        routine
    }

    /// The variable that an operand is the address of.
    pub(crate) fn variable(&self, operand: &Operand) -> Option<Local> {
        self.variables[local(operand)?.0 as usize]
    }

    /// Whether all that an instruction does is to make the address of a variable.
    pub(crate) fn names_variable(&self, instruction: &Instruction) -> bool {
        instruction.result.is_some_and(|result| self.variables[result.0 as usize].is_some())
    }

    /// The variable whose life starts or ends at a position.
    pub(crate) fn variable_reset_at(&self, at: usize) -> Option<Local> {
        let Operation::Call(call) = &self.function.code[at].operation else { return None };
        self.variable(&call.arguments.last()?.1).filter(|_| self.lifetimes.contains(&at))
    }

    /// The first instruction that uses the result of the one at `at`, if that comes soon.
    fn consumer(&self, at: usize) -> Option<(usize, &Operation)> {
        let result = Operand::Local(self.function.code[at].result?);
        let mut following = self.function.code.iter().map(|next| &next.operation).enumerate().skip(at + 1).take(NEAR);
        following.find(|(_, next)| next.operands().contains(&&result))
    }

    /// Whether the load at a position starts to set a bit field: its result is masked with a constant,
    /// perhaps has bits put in, and is stored where it came from. The other bits may be undefined.
    fn loads_to_set_field(&self, at: usize) -> bool {
        let Operation::Load { address, .. } = &self.function.code[at].operation else { return false };
        let Some((mask, Operation::Binary { op: Arithmetic::And, right: Operand::Constant(..), .. })) =
            self.consumer(at)
        else {
            return false;
        };
        let last = match self.consumer(mask) {
            Some((set, Operation::Binary { op: Arithmetic::Or, .. })) => self.consumer(set),
            other => other,
        };
        matches!(last, Some((_, Operation::Store { address: to, .. })) if to == address)
    }

    /// Whether the `and` at a position clears a bit field that is about to be set.
    fn clears_field(&self, at: usize) -> bool {
        let is_its_load =
            |load| self.consumer(load).is_some_and(|(mask, _)| mask == at) && self.loads_to_set_field(load);
        (at.saturating_sub(NEAR)..at).any(is_its_load)
    }

    /// Whether the `and` or `or` at a position sets some bits of a word whose others may be undefined.
    pub(crate) fn sets_bits(&self, at: usize) -> bool {
        self.is_of_bit_vector() || self.clears_field(at)
    }

    /// libstdc++'s `vector<bool>` does not initialise its words.
    fn is_of_bit_vector(&self) -> bool {
        self.path.starts_with("_ZNSt14_Bit_referenceaS") || self.path.starts_with("_ZSt14__fill_bvector")
    }

    /// Whether it is a constructor or an assignment of C++ that copies or moves an object.
    fn copies_members(&self) -> bool {
        self.path.starts_with("_ZN") && ["C2ERK", "C2EO", "aSERK", "aSEO"].iter().any(|kind| self.path.contains(kind))
    }

    /// Whether the load at a position only moves bytes that may be undefined: the neighbours of a bit
    /// field, a word of a struct that is passed in registers, or a member of an object that is copied.
    pub(crate) fn only_moves(&self, at: usize) -> bool {
        let result = self.function.code[at].result;
        match self.consumer(at) {
            Some((_, Operation::Call(call))) => {
                call.may_be_undefined.iter().any(|&position| local(&call.arguments[position].1) == result)
            }
            Some((_, Operation::Store { .. })) if self.copies_members() => true,
            _ => self.is_of_bit_vector() || self.loads_to_set_field(at),
        }
    }

    pub(crate) fn heads_loop(&self, block: Label) -> bool {
        self.loop_heads[block.0 as usize]
    }

    /// The locals whose values can matter from a position on, in order.
    pub(crate) fn live_before(&self, at: usize) -> Arc<[Local]> {
        Arc::clone(self.live[at].get_or_init(|| {
            let block = self.function.blocks.partition_point(|(range, _)| range.end <= at);
            let mut live: Vec<_> = self.live_within(block, at).into_iter().collect();
            live.sort_unstable();
            live.into()
        }))
    }

    fn live_within(&self, block: usize, from: usize) -> AHashSet<Local> {
        let mut live = self.live_out[block].clone();
        for at in (from..self.function.blocks[block].0.end).rev() {
            let instruction = &self.function.code[at];
            instruction.result.inspect(|result| _ = live.remove(result));
            if let Some(variable) = self.variable_reset_at(at) {
                live.remove(&variable);
            } else if let Operation::Store { address, value, .. } = &instruction.operation
                && let Some(variable) = self.variable(address)
            {
                live.remove(&variable);
                live.extend(local(value));
            } else if !self.names_variable(instruction) {
                let operands = instruction.operation.operands();
                live.extend(operands.into_iter().filter_map(|operand| self.variable(operand).or(local(operand))));
            }
        }
        live
    }

    fn solve_liveness(&mut self) {
        let mut predecessors = vec![Vec::new(); self.function.blocks.len()];
        for block in 0..self.function.blocks.len() {
            successors(&self.function, block).into_iter().for_each(|next| predecessors[next.0 as usize].push(block));
        }
        let mut waiting: std::collections::BTreeSet<_> = (0..self.function.blocks.len()).collect();
        while let Some(block) = waiting.pop_last() {
            let (range, phis) = &self.function.blocks[block];
            let mut live = self.live_within(block, range.start);
            phis.iter().for_each(|phi| _ = live.remove(&phi.result));
            for &from in &predecessors[block] {
                let inputs = phis.iter().flat_map(|phi| &phi.inputs).filter(|(label, _)| label.0 as usize == from);
                let before = self.live_out[from].len();
                self.live_out[from].extend(live.iter().copied().chain(inputs.filter_map(|(_, input)| local(input))));
                if self.live_out[from].len() > before {
                    waiting.insert(from);
                }
            }
        }
    }
}

fn successors(function: &Function, block: usize) -> Vec<Label> {
    function.code[function.blocks[block].0.clone()].iter().flat_map(|at| at.operation.successors()).collect()
}

fn variables(function: &Function, lifetimes: &AHashSet<usize>) -> Vec<Option<Local>> {
    let (mut slots, mut sizes) = (vec![None; function.locals.len()], AHashMap::new());
    for instruction in &function.code {
        let Some(result) = instruction.result else { continue };
        slots[result.0 as usize] = match &instruction.operation {
            &Operation::Alloca { size, count: Operand::Constant(_, Constant::Int(1)) } => {
                sizes.insert(result, size);
                Some(result)
            }
            // Typed pointers are cast before they are used.
            Operation::Cast { cast: Cast::Bits, value: Operand::Local(from), .. } => slots[from.0 as usize],
            _ => None,
        };
    }
    let slot = |operand: &Operand| slots[local(operand)?.0 as usize];
    let (mut taken, mut shapes) = (AHashSet::new(), AHashMap::<Local, Shape>::new());
    for (at, instruction) in function.code.iter().enumerate() {
        let mut operands = instruction.operation.operands();
        match &instruction.operation {
            Operation::Load { shape, address, ordering: None, .. }
            | Operation::Store { shape, address, ordering: None, .. } => {
                let is_whole =
                    |slot: &Local| shape.size() == sizes[slot] && shapes.entry(*slot).or_insert(*shape) == shape;
                if slot(address).as_ref().is_some_and(is_whole) {
                    operands.remove(0);
                }
            }
            Operation::Cast { .. } if instruction.result.is_some_and(|result| slots[result.0 as usize].is_some()) => {
                continue;
            }
            _ if lifetimes.contains(&at) => continue,
            _ => {}
        }
        taken.extend(operands.into_iter().filter_map(slot));
    }
    let inputs = function.blocks.iter().flat_map(|(_, phis)| phis).flat_map(|phi| &phi.inputs);
    taken.extend(inputs.filter_map(|(_, input)| slot(input)));
    slots.iter().map(|slot| slot.filter(|slot| !taken.contains(slot))).collect()
}

/// The targets of the back edges of a depth-first search. Every cycle passes one.
fn loop_heads(function: &Function) -> Vec<bool> {
    let count = function.blocks.len();
    let (mut heads, mut seen, mut open) = (vec![false; count], vec![false; count], vec![false; count]);
    let mut path = vec![(0, successors(function, 0))];
    (seen[0], open[0]) = (true, true);
    while let Some((block, rest)) = path.last_mut() {
        let Some(Label(next)) = rest.pop() else {
            open[*block] = false;
            path.pop();
            continue;
        };
        let next = next as usize;
        heads[next] |= open[next];
        if !seen[next] {
            (seen[next], open[next]) = (true, true);
            path.push((next, successors(function, next)));
        }
    }
    heads
}
