//! What makes a loop of the source a loop of the residual program: that a state comes again.

use std::sync::Arc;

use acquit_lang::{Op, Register, Role};

use super::core::{Evaluator, Mode, Pause, Run};
use crate::guesses::{Finding, Slot};
use crate::ids::{LIFE, ObjectId};
use crate::objects::Origin;
use crate::residual::{NodeId, Step};
use crate::term::Term;
use crate::value::{self, Lapse, Value};

/// The values that a number takes at the head of a loop before it is kept in a register. Until then
/// the loop is unrolled.
const UNROLLED: usize = 20;
/// The same where a round only reads. Such rounds are folded into one afterwards, and so a lock that
/// spins 100 times before it sleeps costs no more than one that spins once.
const UNROLLED_READING: usize = 140;

impl Evaluator<'_> {
    /// Pauses at the head of a loop, if its last round left something in the residual program.
    pub(crate) fn at_loop_head(&mut self) -> Run {
        let (now, frame) = (self.state.pacing.activity, self.state.frame_mut());
        let Some((_, then)) = frame.rounds.iter_mut().find(|(head, _)| *head == frame.block) else {
            frame.rounds.push((frame.block, now));
            return Ok(());
        };
        let then = std::mem::replace(then, now);
        if then == now {
            return Ok(());
        }
        self.collect_garbage();
        self.forget_stack();
        self.generalise(if then.writes == now.writes { UNROLLED_READING } else { UNROLLED })?;
        Err(Pause::Merge)
    }

    /// Guesses that what the frame's stack slots hold is dead, for those that have held two different
    /// things here. Rust never says when a slot's life ends, and what earlier rounds left behind would
    /// keep states apart.
    fn forget_stack(&mut self) {
        let point = self.point();
        for object in self.state.frame().objects.clone() {
            let Some(contents) = self.state.memory.get(&object) else { continue };
            let first = self.world.residual.strand(self.thread).contents.entry((point, object));
            let varies = first.or_insert_with(|| Arc::clone(contents)) != contents;
            let Origin::Stack { local, .. } = self.world.objects.origin(object) else { continue };
            let slot = (self.state.frame().routine.symbol, point.at, local);
            if let Some(lapse) = self.world.guesses.lapse(slot, varies) {
                self.write_private(object, Value::Forgotten(lapse).placed(0..LIFE.start));
            }
        }
    }

    /// Guesses that `errno` is dead. Whether an earlier call has failed would otherwise keep states apart for ever.
    fn forget_errno(&mut self) {
        let Some(errno) = self.world.errno.filter(|_| !self.world.guesses.has(Finding::Needed(Lapse::ERRNO))) else {
            return;
        };
        let object = self.world.objects.id(Origin::ThreadLocal(self.thread, errno));
        self.write_private(object, Value::Forgotten(Lapse::ERRNO).placed(0..4));
    }

    /// Moves the numbers that keep changing into registers.
    fn generalise(&mut self, most: usize) -> Run {
        let (point, thread, mut varying) = (self.point(), self.thread, Vec::new());
        let (guesses, history) = (&self.world.guesses, &mut self.world.residual.strands[thread.index()].history);
        let mut found = Vec::new();
        for (slot, value) in self.state.slots() {
            let Some(number) = value.known().filter(|&number| ObjectId::behind(number).is_none()) else { continue };
            if guesses.has(Finding::Varies(thread, slot)) {
                varying.push((slot, number));
                continue;
            }
            let seen = history.entry((point, slot)).or_default();
            if !seen.contains(&number) {
                if seen.len() < most {
                    seen.push(number);
                } else {
                    found.push(Finding::Varies(thread, slot));
                }
            }
        }
        if !found.is_empty() && self.mode != Mode::Reached {
            return Err(Pause::Deferred);
        } else if !found.is_empty() {
            self.world.guesses.findings.extend(found);
            return Err(Pause::Restart);
        }
        for (slot, number) in varying {
            let value = Value::Number(Term::Register(self.register(&Term::Known(number))));
            match slot {
                Slot::Local(context, local) => {
                    let frame = self.state.frames.iter_mut().find(|frame| frame.context == context);
                    Arc::make_mut(frame.expect("the slot is live")).locals[local.0 as usize] = value;
                }
                Slot::Memory(object, start) => {
                    let pieces = Arc::make_mut(self.state.memory.get_mut(&object).expect("the slot is live"));
                    let end = pieces[pieces.partition_point(|piece| piece.start < start)].end;
                    if end - start <= 8 {
                        value::write(pieces, value.placed(start..end));
                    }
                }
            }
        }
        Ok(())
    }

    /// Jumps to the node of an equal state if there is one, and else makes this state's node.
    pub(crate) fn merge(&mut self) -> Run {
        self.forget_errno();
        let (key, terms) = self.state.key();
        for term in &terms {
            self.let_escape(term)?;
        }
        let sources: Vec<_> = terms.iter().map(|term| self.register(term)).collect();
        if let Some((node, targets)) = self.strand().merged.get(&key).cloned() {
            self.jump(node, &targets, sources);
            return Ok(());
        }
        let held = |term: &Term| match terms.iter().position(|unknown| unknown == term) {
            Some(position) => Term::Register(sources[position]),
            None => term.clone(),
        };
        if terms.iter().any(|term| term.size() > 0) {
            self.state.map(|value| match value {
                Value::Number(term) => Some(Value::Number(held(term))),
                Value::Doubtful(terms) => Some(Value::Doubtful(Arc::new([held(&terms[0]), held(&terms[1])]))),
                _ => None,
            });
        }
        self.state.facts.clear();
        (self.state.pacing.is_merged, self.state.pacing.forks) = (true, 0);
        let node = self.hand_over();
        self.strand().merged.insert(key, (node, sources));
        Ok(())
    }

    /// Leaves the state waiting at the next node.
    pub(crate) fn hand_over(&mut self) -> NodeId {
        let state = self.state.clone();
        let node = self.strand().add_waiting(state, None);
        self.close(Step::Do(Op::Nop, node), Role::Ordinary);
        node
    }

    /// Goes to a node, with each of `targets` set to its source, all at once.
    fn jump(&mut self, node: NodeId, targets: &[Register], mut sources: Vec<Register>) {
        for (position, source) in sources.iter_mut().enumerate() {
            if targets[..position].contains(source) {
                let value = (*source).into();
                *source = self.emit_into(Role::Ordinary, |target| Op::Copy { target, value });
            }
        }
        for (&target, source) in targets.iter().zip(sources).filter(|&(&target, source)| target != source) {
            self.emit(Op::Copy { target, value: source.into() }, Role::Ordinary);
        }
        self.close(Step::Do(Op::Nop, node), Role::Ordinary);
    }
}
