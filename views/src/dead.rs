//! DEAD: forgets the latest values that no thread can read, and all about the locations that no thread
//! can access any more.

use acquit_lang::{LocationId, Op, Pc, Program, Subject, Thread};
use acquit_sets::{Bits, words};

use crate::control::State;
use crate::layout::Layout;
use crate::system::System;

/// A set of locations for each position in one thread's code.
struct Flow {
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
    fn at(&self, pc: Pc) -> &[u64] {
        &self.words[pc.index() * self.stride..][..self.stride]
    }
}

/// What each thread may still do with each location.
#[derive(Default)]
pub(crate) struct Futures {
    /// The locations whose present latest value it may read.
    reads: Vec<Flow>,
    /// The locations that it may access.
    accesses: Vec<Flow>,
    /// The locations that the rule applies to.
    candidates: Vec<u64>,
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

impl<const W: usize> System<'_, W> {
    /// Applies the rule to the state after a hop of one thread, which started at `from`.
    #[inline]
    pub(crate) fn forget_dead(&self, state: &mut State<W>, thread: usize, from: Pc) {
        let (futures, layout) = (&self.futures, &self.memory.layout);
        for (word, &candidates) in futures.candidates.iter().enumerate() {
            // Only what this thread could access has changed.
            let mut unread = candidates & futures.accesses[thread].at(from)[word];
            let mut unused = unread;
            for (other, &local) in state.control.locals.iter().enumerate() {
                let pause = self.threads.pause(local);
                if pause.halt().is_none() {
                    unread &= !futures.reads[other].at(pause.pc)[word];
                    unused &= !futures.accesses[other].at(pause.pc)[word];
                }
            }
            for bit in words::members(&[unread]) {
                let (location, cell) = (LocationId::new(word * 64 + bit), &layout.cells[word * 64 + bit]);
                state.control.values[cell.value.expect("a candidate has a value")] =
                    self.threads.program().locations[location.index()].initial;
                if unused >> bit & 1 == 1 && cell.is_shared {
                    self.forget_location(state, location);
                }
            }
        }
    }

    fn forget_location(&self, state: &mut State<W>, location: LocationId) {
        let (elements, mut views) = (&self.memory.elements, self.memory.views(&mut state.summary));
        let marks: Bits<W> = elements.marks_at(location).iter().map(|&(_, mark)| mark).collect();
        views.remove(elements.kinds_at(location) | marks);
        if let Some(latest) = self.memory.layout.cells[location.index()].latest {
            views.restrict(latest, Bits::NONE);
        }
    }
}
