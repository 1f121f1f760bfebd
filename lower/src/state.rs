//! All that lowering knows about one thread at one point of its residual program.

use std::collections::BTreeMap;
use std::sync::Arc;

use acquit_lang::BinaryOp;
use acquit_llvm::{Label, Local};

use crate::ids::{ContextId, ObjectId, Point};
use crate::routine::Routine;
use crate::term::Term;
use crate::value::{self, Piece, UNINITIALISED, Value};

/// The bytes that a thread has written itself, in each object.
pub(crate) type Memory = BTreeMap<ObjectId, Arc<Vec<Piece>>>;

#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) routine: Arc<Routine>,
    pub(crate) context: ContextId,
    pub(crate) block: Label,
    /// The next instruction, or in a frame below the top the call that is under way.
    pub(crate) at: usize,
    pub(crate) locals: Vec<Value>,
    /// Its stack slots that are not mere variables.
    pub(crate) objects: Vec<ObjectId>,
    /// The heads of loops that it has passed, each with the thread's [`Activity`] at that time.
    pub(crate) rounds: Vec<(Label, Activity)>,
}

impl Frame {
    pub(crate) fn new(routine: Arc<Routine>, context: ContextId, arguments: Vec<Value>) -> Self {
        let mut locals = arguments;
        locals.truncate(routine.function.parameters.len());
        locals.resize(routine.function.locals.len(), Value::Undefined);
        Self { routine, context, block: Label(0), at: 0, locals, objects: Vec::new(), rounds: Vec::new() }
    }

    pub(crate) fn point(&self) -> Point {
        Point { context: self.context, at: self.at as u32 }
    }

    /// The locals whose values can still matter.
    pub(crate) fn live(&self, is_top: bool) -> impl Iterator<Item = Local> + use<> {
        let live = self.routine.live_before(self.at + usize::from(!is_top));
        let awaited = self.routine.function.code[self.at].result.filter(|_| !is_top);
        (0..live.len()).map(move |position| live[position]).filter(move |&local| Some(local) != awaited)
    }
}

/// How much of the residual program lies on the way to a state.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Activity {
    pub(crate) nodes: u32,
    pub(crate) writes: u32,
}

/// What a thread has done that its memory does not show.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Books {
    /// The sets of threads that it has started and joined.
    pub(crate) started: u64,
    pub(crate) joined: u64,
    pub(crate) is_critical: bool,
    /// The addresses of the locks that it holds, once for each time.
    pub(crate) held: Vec<i64>,
    /// The functions to call when it starts or ends, with their arguments. The last comes first.
    pub(crate) calls: Vec<(i64, i64)>,
    /// The shared cells of its new objects that it has not written yet.
    pub(crate) unwritten: Vec<(ObjectId, u32)>,
    /// The objects that it has found alive since its last atomic write or fence.
    pub(crate) checked: Vec<ObjectId>,
}

/// Things that decide only when states are compared, and not what a thread does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pacing {
    pub(crate) activity: Activity,
    /// Whether the state has been looked up since the last instruction ended.
    pub(crate) is_merged: bool,
    /// The branches since it was last looked up.
    pub(crate) forks: u32,
    /// The instructions since the last node.
    pub(crate) private_steps: u64,
}

#[derive(Clone, Default)]
pub(crate) struct State {
    pub(crate) frames: Vec<Arc<Frame>>,
    pub(crate) memory: Memory,
    pub(crate) books: Books,
    /// What an instruction of several steps has read or chosen so far.
    pub(crate) transit: Option<Value>,
    /// The outcomes of the tests and dispatches since the state was last looked up.
    pub(crate) facts: Vec<(Term, i64)>,
    pub(crate) pacing: Pacing,
}

impl State {
    pub(crate) fn frame(&self) -> &Frame {
        self.frames.last().expect("the runtime stops a thread before its first function returns")
    }

    pub(crate) fn frame_mut(&mut self) -> &mut Frame {
        Arc::make_mut(self.frames.last_mut().expect("the runtime stops a thread before its first function returns"))
    }

    /// Replaces each live value that is not known, for which `map` has another.
    pub(crate) fn map(&mut self, mut map: impl FnMut(&Value) -> Option<Value>) {
        let top = self.frames.len() - 1;
        for (depth, frame) in self.frames.iter_mut().enumerate() {
            for Local(local) in frame.live(depth == top) {
                if let Some(value) = frame.locals[local as usize].mapped(&mut map) {
                    Arc::make_mut(frame).locals[local as usize] = value;
                }
            }
        }
        for pieces in self.memory.values_mut() {
            if let Some(changed) = value::mapped(pieces, &mut map) {
                *pieces = Arc::new(changed);
            }
        }
        if let Some(value) = self.transit.as_ref().and_then(|value| value.mapped(&mut map)) {
            self.transit = Some(value);
        }
    }

    /// Takes in that a term has a value.
    pub(crate) fn learn_value(&mut self, part: &Term, known: i64) {
        self.facts.push((part.clone(), known));
        let given = |term: &Term| term.given(part, known);
        self.map(|value| match value {
            Value::Number(term) => given(term).map(Value::Number),
            Value::Doubtful(terms) if terms.iter().any(|term| given(term).is_some()) => {
                Some(Value::Doubtful(Arc::new((**terms).clone().map(|term| given(&term).unwrap_or(term)))))
            }
            _ => None,
        });
    }

    /// Takes in how a test came out.
    ///
    /// That a number equals a constant is only used if the constant is an address. A counter that
    /// became a constant whenever it was compared with one would no longer look like a counter.
    pub(crate) fn learn_outcome(&mut self, test: &Term, holds: bool) {
        self.learn_value(test, holds.into());
        match test.with_constant() {
            Some((BinaryOp::Eq, cell, UNINITIALISED)) => self.map(|value| match value {
                Value::Doubtful(terms) if terms[0] == *cell && holds => Some(Value::Undefined),
                Value::Doubtful(terms) if terms[0] == *cell => Some(Value::Number(terms[1].clone())),
                _ => None,
            }),
            Some((BinaryOp::Eq, pointer, address)) if holds && ObjectId::at(address).is_some() => {
                self.learn_value(pointer, address);
            }
            _ => {}
        }
    }
}
