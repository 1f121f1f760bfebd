//! A thread's residual program in the form in which it is simplified.

use acquit_lang::{Op, Operand, Register, Role, Span};
use smallvec::SmallVec;

use crate::ids::Point;
use crate::residual::{NodeId, Outcome};

/// What a vertex does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Action {
    /// An operation other than a jump, with one successor.
    Do(Op),
    /// Goes to its second successor if the register is not zero, and else to its first.
    Branch(Register),
    Finish,
    /// An operation that never returns, and what there is to say about it.
    Halt(Op, Option<String>),
    /// A cut-off at code that has not been lowered. If it is the default of a dispatch, it has its register.
    Loose(Point, Option<Outcome>, Option<Register>),
}

#[derive(Clone, Debug)]
pub(crate) struct Vertex {
    pub(crate) action: Action,
    pub(crate) next: SmallVec<[usize; 2]>,
    pub(crate) span: Span,
    pub(crate) role: Role,
    pub(crate) is_critical: bool,
    /// The loose ends that it stands for.
    pub(crate) loose: Vec<NodeId>,
}

impl Vertex {
    pub(crate) fn op(&self) -> Option<Op> {
        if let Action::Do(op) = self.action { Some(op) } else { None }
    }

    pub(crate) fn target(&self) -> Option<Register> {
        self.op()?.target()
    }

    pub(crate) fn uses(&self) -> SmallVec<[Register; 3]> {
        match &self.action {
            Action::Do(op) => op.uses().collect(),
            &Action::Branch(register) | &Action::Loose(.., Some(register)) => [register].into_iter().collect(),
            _ => SmallVec::new(),
        }
    }

    /// Whether all that it does is to give its target a value.
    pub(crate) fn is_assignment(&self) -> bool {
        match self.op() {
            Some(Op::Copy { .. } | Op::Compute { .. }) => true,
            Some(Op::Choose { low: Operand::Constant(low), high: Operand::Constant(high), .. }) => low < high,
            _ => false,
        }
    }

    /// Whether it only computes or branches.
    pub(crate) fn is_local(&self) -> bool {
        matches!(self.action, Action::Branch(_) | Action::Do(Op::Copy { .. } | Op::Compute { .. }))
    }

    /// Makes it do nothing but go to `next`.
    pub(crate) fn skip_to(&mut self, next: usize) {
        (self.action, self.role, self.next) = (Action::Do(Op::Nop), Role::Ordinary, [next].into_iter().collect());
    }

    fn is_skipped(&self) -> bool {
        self.op() == Some(Op::Nop) && self.role != Role::Boundary
    }
}

/// The vertices of a thread. It starts at the first.
pub(crate) struct Graph(pub(crate) Vec<Vertex>);

impl Graph {
    /// Drops the vertices that are skipped or cannot be reached, and numbers the rest depth first.
    pub(crate) fn compact(&mut self) {
        let mut onward: Vec<Option<usize>> = vec![None; self.0.len()];
        for first in 0..self.0.len() {
            // Until the end of a chain is known, each of its vertices leads to itself. So a cycle of
            // skipped vertices keeps one.
            let (mut chain, mut at) = (Vec::new(), first);
            while onward[at].is_none() {
                onward[at] = Some(at);
                chain.push(at);
                at = if self.0[at].is_skipped() { self.0[at].next[0] } else { at };
            }
            let end = onward[at];
            chain.into_iter().for_each(|vertex| onward[vertex] = end);
        }
        let onward = |vertex: usize| onward[vertex].expect("every vertex is on a chain");
        let (mut numbers, mut order, mut waiting) = (vec![usize::MAX; self.0.len()], Vec::new(), vec![onward(0)]);
        while let Some(vertex) = waiting.pop() {
            if numbers[vertex] == usize::MAX {
                numbers[vertex] = order.len();
                order.push(vertex);
                waiting.extend(self.0[vertex].next.iter().map(|&next| onward(next)));
            }
        }
        let mut old: Vec<_> = std::mem::take(&mut self.0).into_iter().map(Some).collect();
        self.0 = order.into_iter().filter_map(|vertex| old[vertex].take()).collect();
        self.0.iter_mut().flat_map(|vertex| &mut vertex.next).for_each(|next| *next = numbers[onward(*next)]);
    }

    pub(crate) fn predecessors(&self) -> Vec<SmallVec<[usize; 2]>> {
        let mut predecessors = vec![SmallVec::new(); self.0.len()];
        for (position, vertex) in self.0.iter().enumerate() {
            vertex.next.iter().for_each(|&next| predecessors[next].push(position));
        }
        predecessors
    }

    /// For each vertex, the registers whose values can matter before it, in order. What an
    /// assignment reads matters only if its target does.
    pub(crate) fn live(&self) -> Vec<Live> {
        let (predecessors, mut live) = (self.predecessors(), vec![Live::new(); self.0.len()]);
        let (mut waiting, mut is_waiting): (Vec<_>, _) = ((0..self.0.len()).collect(), vec![true; self.0.len()]);
        while let Some(position) = waiting.pop() {
            is_waiting[position] = false;
            let vertex = &self.0[position];
            let mut before = live_after(vertex, &live);
            let is_needed = vertex.target().is_some_and(|target| before.contains(&target)) || !vertex.is_assignment();
            before.retain(|&mut register| Some(register) != vertex.target());
            before.extend(vertex.uses().into_iter().filter(|_| is_needed));
            before.sort_unstable();
            before.dedup();
            if before != live[position] {
                live[position] = before;
                waiting.extend(
                    predecessors[position]
                        .iter()
                        .filter(|&&earlier| !std::mem::replace(&mut is_waiting[earlier], true)),
                );
            }
        }
        live
    }
}

pub(crate) type Live = SmallVec<[Register; 6]>;

pub(crate) fn live_after(vertex: &Vertex, live: &[Live]) -> Live {
    vertex.next.iter().flat_map(|&next| live[next].iter().copied()).collect()
}
