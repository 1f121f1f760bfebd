//! The residual program as lowering builds it: a graph for each thread, with loose ends.

use std::ops::Range;
use std::sync::Arc;

use acquit_lang::{Defect, LocationId, Op, Register, Role};
use ahash::{AHashMap, AHashSet};

use crate::guesses::Slot;
use crate::ids::{ObjectId, Point, ThreadNumber};
use crate::key::Key;
use crate::state::{Memory, State};
use crate::term::Term;
use crate::value::Piece;

/// A position in [`Strand::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub(crate) u32);

/// How a thread comes to go no further.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ending {
    Finished,
    /// An assumption fails, or the process exits.
    Discarded,
    /// It loops for ever without touching shared memory.
    Idle,
    /// An assertion fails or a panic starts, perhaps with a message.
    Assertion(Option<String>),
    DivisionByZero,
    /// It does what has no meaning, or none here, as the sentence says.
    Defect(Defect, String),
    /// It passes a limit, as the sentence says.
    Limit(String),
}

/// The two ways of a branch, or the cases of a dispatch.
pub(crate) type Outcome = i64;

/// A thread that has not been followed further.
pub(crate) struct Waiting {
    pub(crate) state: State,
    /// The outcome of the branch or dispatch that leads here, if one does.
    pub(crate) outcome: Option<Outcome>,
    /// Whether to follow it would change a guess.
    pub(crate) is_costly: bool,
}

pub(crate) enum Step {
    Do(Op, NodeId),
    /// Goes to the second node if the register is not zero.
    Branch(Register, [NodeId; 2]),
    /// Goes on by the value of a term, which the register holds. Other cases are made from `state`.
    Dispatch {
        register: Register,
        cases: Vec<(Outcome, NodeId)>,
        term: Term,
        state: Box<State>,
    },
    Waiting(Box<Waiting>),
    End(Ending),
}

pub(crate) struct Node {
    pub(crate) step: Step,
    pub(crate) point: Point,
    pub(crate) role: Role,
    pub(crate) is_critical: bool,
}

/// The residual program of one thread. It starts at its first node.
#[derive(Default)]
pub(crate) struct Strand {
    pub(crate) nodes: Vec<Node>,
    pub(crate) registers: u32,
    /// For each state that has been looked up, its node, and the registers that hold its unknown terms.
    pub(crate) merged: AHashMap<Key, (NodeId, Vec<Register>)>,
    /// Its parent's memory, at each of the nodes that start it.
    pub(crate) inheritances: Vec<Memory>,
    /// The bytes that it has read from those.
    pub(crate) inherited: AHashSet<(ObjectId, Range<u32>)>,
    /// The cell that says when it has been started, unless it runs from the beginning.
    pub(crate) signal: Option<LocationId>,
    /// The numbers that each slot has held at the head of a loop.
    pub(crate) history: AHashMap<(Point, Slot), Vec<i64>>,
    /// What each stack slot first held there.
    pub(crate) contents: AHashMap<(Point, ObjectId), Arc<Vec<Piece>>>,
}

impl Strand {
    pub(crate) fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.0 as usize]
    }

    pub(crate) fn node_mut(&mut self, node: NodeId) -> &mut Node {
        &mut self.nodes[node.0 as usize]
    }

    pub(crate) fn add(&mut self, step: Step, point: Point, is_critical: bool) -> NodeId {
        self.nodes.push(Node { step, point, role: Role::Ordinary, is_critical });
        NodeId(self.nodes.len() as u32 - 1)
    }

    pub(crate) fn add_waiting(&mut self, state: State, outcome: Option<Outcome>) -> NodeId {
        let (point, is_critical) = (state.frame().point(), state.books.is_critical);
        self.add(Step::Waiting(Box::new(Waiting { state, outcome, is_costly: false })), point, is_critical)
    }

    /// Whether the segment at a node ran for a whole turn, and emitted nothing.
    pub(crate) fn has_yielded(&self, node: NodeId) -> bool {
        let Step::Do(Op::Nop, next) = self.node(node).step else { return false };
        matches!(&self.node(next).step, Step::Waiting(waiting) if !waiting.state.pacing.is_merged)
    }

    pub(crate) fn fresh_register(&mut self) -> Register {
        self.registers += 1;
        Register(self.registers - 1)
    }

    /// The node for a case of a dispatch, which is made if there is none.
    pub(crate) fn case(&mut self, dispatch: NodeId, value: Outcome) -> Option<NodeId> {
        let Step::Dispatch { cases, term, state, .. } = &self.node(dispatch).step else { return None };
        if let Some(&(_, node)) = cases.iter().find(|&&(case, _)| case == value) {
            return Some(node);
        }
        let mut state = (**state).clone();
        state.learn_value(term, value);
        let node = self.add_waiting(state, Some(value));
        if let Step::Dispatch { cases, .. } = &mut self.node_mut(dispatch).step {
            cases.push((value, node));
        }
        Some(node)
    }
}

/// A shared cell.
#[derive(Clone)]
pub(crate) struct Cell {
    pub(crate) object: ObjectId,
    pub(crate) bytes: Range<u32>,
    pub(crate) initial: i64,
    /// Whether it can hold [`UNINITIALISED`](crate::value::UNINITIALISED).
    pub(crate) is_doubtful: bool,
}

impl Cell {
    pub(crate) fn wrap(&self) -> acquit_lang::Wrap {
        match self.bytes.len() as u32 {
            size @ ..8 if !self.is_doubtful => acquit_lang::Wrap::Signed(size * 8),
            _ => acquit_lang::Wrap::None,
        }
    }
}

/// All that has been lowered under the present guesses.
#[derive(Default)]
pub(crate) struct Residual {
    /// By thread number. One with no nodes has not been started.
    pub(crate) strands: Vec<Strand>,
    pub(crate) cells: Vec<Cell>,
    pub(crate) cell_ids: AHashMap<(ObjectId, u32), LocationId>,
    /// The main thread's memory when it first starts a thread or emits a node. Until then nothing is shared.
    pub(crate) initial: Option<Memory>,
    /// The freed blocks whose addresses may have been used again.
    pub(crate) recycled: AHashSet<ObjectId>,
    /// Whether a guess that it rests on has turned out wrong. It is then followed only to find more such guesses.
    pub(crate) is_void: bool,
    /// What a proof of it takes for granted.
    pub(crate) assumptions: std::collections::BTreeSet<&'static str>,
}

impl Residual {
    pub(crate) fn strand(&mut self, thread: ThreadNumber) -> &mut Strand {
        if self.strands.len() <= thread.index() {
            self.strands.resize_with(thread.index() + 1, Strand::default);
        }
        &mut self.strands[thread.index()]
    }

    pub(crate) fn threads(&self) -> impl Iterator<Item = ThreadNumber> {
        (0..self.strands.len() as u32).map(ThreadNumber).filter(|thread| !self.strands[thread.index()].nodes.is_empty())
    }

    pub(crate) fn size(&self) -> usize {
        self.strands.iter().map(|strand| strand.nodes.len()).sum()
    }
}
