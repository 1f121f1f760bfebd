//! The locations that each thread may still use, by analysis of its code. The rule DEAD needs them.

use acquit_lang::{Op, Pc, Program, Subject, Thread};
use acquit_sets::words;

use crate::layout::Layout;

/// A set of locations for each position in one thread's code.
pub(crate) struct Flow {
    stride: usize,
    words: Vec<u64>,
}

impl Flow {
    /// The least solution of a backward analysis, in which `transfer` turns the set after an instruction
    /// into that before it.
    fn solve(thread: &Thread, stride: usize, transfer: impl Fn(Op, &mut [u64])) -> Self {
        let length = thread.code.len();
        let (mut flow, mut row) = (Self { stride, words: vec![0; (length + 1) * stride] }, vec![0; stride]);
        let mut predecessors = vec![Vec::new(); length + 1];
        for (pc, instruction) in thread.code.iter().enumerate() {
            instruction.op.successors(Pc::new(pc)).for_each(|next| predecessors[next.index()].push(Pc::new(pc)));
        }
        let mut pending: Vec<_> = (0..length).map(Pc::new).collect();
        while let Some(pc) = pending.pop() {
            let op = thread.code[pc.index()].op;
            row.fill(0);
            op.successors(pc).for_each(|next| _ = words::unite(&mut row, flow.at(next)));
            transfer(op, &mut row);
            if flow.at(pc) != row {
                flow.words[pc.index() * stride..][..stride].copy_from_slice(&row);
                pending.extend(&predecessors[pc.index()]);
            }
        }
        flow
    }

    #[inline]
    pub(crate) fn at(&self, pc: Pc) -> &[u64] {
        &self.words[pc.index() * self.stride..][..self.stride]
    }
}

/// What each thread may still do with each location.
#[derive(Default)]
pub(crate) struct Futures {
    /// The locations whose present latest value it may read.
    pub(crate) reads: Vec<Flow>,
    /// The locations that it may access.
    pub(crate) accesses: Vec<Flow>,
    /// The locations that DEAD applies to.
    pub(crate) candidates: Vec<u64>,
}

/// The most words in the sets of all positions. A larger program does without the rule.
const MOST_WORDS: usize = 1 << 22;

impl Futures {
    /// `families` says which locations are counters. Their values are points of a scale, and stay.
    pub(crate) fn new(program: &Program, layout: &Layout, families: &[Option<usize>]) -> Self {
        let stride = words::needed(layout.cells.len());
        if stride * program.instructions().count() > MOST_WORDS {
            return Self::default();
        }
        let mut candidates = vec![0; stride];
        for (index, cell) in layout.cells.iter().enumerate() {
            if cell.value.is_some() && families[index].is_none() && index != program.fence_location().index() {
                words::insert(&mut candidates, index);
            }
        }
        for &input in program.forbidden.iter().flat_map(|clause| &clause.inputs) {
            if let Subject::Location(location) = program.observables[input].subject {
                words::remove(&mut candidates, location.index());
            }
        }
        let accesses = |op: Op, row: &mut [u64]| {
            op.access().into_iter().flat_map(|(address, _)| address.reach()).for_each(|cell| words::insert(row, cell));
        };
        let reads = |op: Op, row: &mut [u64]| match op {
            // After a store that goes last, its thread can read nothing from before. A late one can.
            Op::Store { address, .. } => {
                let overwritten = address.fixed().filter(|location| layout.cells[location.index()].is_written_last);
                overwritten.into_iter().for_each(|location| words::remove(row, location.index()));
            }
            _ => accesses(op, row),
        };
        Self {
            reads: program.threads.iter().map(|thread| Flow::solve(thread, stride, reads)).collect(),
            accesses: program.threads.iter().map(|thread| Flow::solve(thread, stride, accesses)).collect(),
            candidates,
        }
    }
}
