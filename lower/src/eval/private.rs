//! Private memory: what a thread has written itself, and beneath that what it has inherited.

use std::ops::Range;
use std::sync::Arc;

use super::core::{Evaluator, Run};
use crate::ids::{ObjectId, ThreadNumber};
use crate::state::Memory;
use crate::value::{self, Piece, Value};

impl Evaluator<'_> {
    /// Adds the pieces of some private bytes.
    pub(crate) fn read_private(&mut self, object: ObjectId, bytes: Range<u32>, found: &mut Vec<Piece>) -> Run {
        let own = self.state.memory.get(&object).cloned();
        self.read_through(self.thread, own.as_deref(), object, bytes, found)
    }

    pub(crate) fn write_private(&mut self, object: ObjectId, pieces: Vec<Piece>) {
        value::write(Arc::make_mut(self.state.memory.entry(object).or_default()), pieces);
    }

    fn read_through(
        &mut self,
        thread: ThreadNumber,
        own: Option<&Vec<Piece>>,
        object: ObjectId,
        bytes: Range<u32>,
        found: &mut Vec<Piece>,
    ) -> Run {
        value::read(own.map_or(&[], Vec::as_slice), bytes, found, |gap, found| {
            found.extend(self.inherited(thread, object, gap)?);
            Ok(())
        })
    }

    /// What some bytes hold for a thread that has not written them.
    ///
    /// A thread's code is lowered once for all the paths on which its parent starts it. So where
    /// those paths leave different values, or one that is not known, the bytes must be shared.
    fn inherited(&mut self, thread: ThreadNumber, object: ObjectId, bytes: Range<u32>) -> Run<Vec<Piece>> {
        let is_own = self.world.objects.origin(object).owner() == Some(thread);
        let contents = self.world.objects.contents(&self.world.code.module, object)?;
        let Some(birth) = self.world.family.birth(thread).filter(|_| !is_own && !contents.is_constant) else {
            return Ok(value::covering(contents.pieces.as_deref().unwrap_or_default(), bytes));
        };
        let strand = self.world.residual.strand(thread);
        strand.inherited.insert((object, bytes.clone()));
        let mut versions: Vec<_> = strand.inheritances.iter().map(|memory| memory.get(&object).cloned()).collect();
        versions.dedup();
        let mut agreed: Option<Vec<Piece>> = None;
        for version in versions {
            let mut pieces = Vec::new();
            self.read_through(birth.parent, version.as_deref(), object, bytes.clone(), &mut pieces)?;
            let first = agreed.get_or_insert_with(|| pieces.clone());
            let is_fixed =
                |value: &Value| value.known().is_some() || matches!(value, Value::Undefined | Value::Forgotten(_));
            if let Some(piece) = pieces.iter().find(|piece| !is_fixed(&piece.value) || !first.contains(piece)) {
                self.share(object, piece.range())?;
                unreachable!("only private bytes are inherited, so sharing them is a change");
            }
        }
        Ok(agreed.expect("a thread is lowered only once its parent has started it"))
    }

    /// Lets a child inherit this thread's memory, and checks that it would have read the same from that.
    pub(crate) fn bequeath(&mut self, child: ThreadNumber) -> Run {
        let memory: Memory = self.state.memory.clone();
        let strand = self.world.residual.strand(child);
        if strand.inheritances.contains(&memory) {
            return Ok(());
        }
        strand.inheritances.push(memory);
        let mut read: Vec<_> = strand.inherited.iter().cloned().collect();
        read.sort_unstable_by_key(|(object, bytes)| (*object, bytes.start, bytes.end));
        let checked = read.into_iter().try_for_each(|(object, bytes)| self.inherited(child, object, bytes).map(drop));
        if checked.is_err() {
            self.world.residual.strand(child).inheritances.pop();
        }
        checked
    }
}
