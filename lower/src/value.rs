//! What a local or some bytes of private memory hold.

use std::ops::Range;
use std::sync::Arc;

use acquit_lang::BinaryOp;
use acquit_llvm::Shape;

use crate::term::Term;

/// What a shared cell holds until it is initialised. No number of fewer than 64 bits is this one.
pub(crate) const UNINITIALISED: i64 = i64::MIN + 0x5eed_dead_0bad;

/// Names a guess that some memory is dead at the head of a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lapse(pub(crate) u32);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Value {
    #[default]
    Undefined,
    Number(Term),
    /// Bytes of a cell that may not have been initialised: the cell's value, and theirs if it was.
    Doubtful(Arc<[Term; 2]>),
    /// Bytes that were thought to be dead. To use them shows the guess wrong.
    Forgotten(Lapse),
    /// An aggregate, a wide integer, or a number that is moved about in pieces. Gaps are undefined.
    Bytes(Arc<[Piece]>),
}

/// A value at an offset. It is never [`Value::Bytes`], and the only number longer than 8 bytes is zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) start: u32,
    pub(crate) end: u32,
    pub(crate) value: Value,
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Self::Number(Term::Known(value))
    }
}

impl Value {
    pub(crate) fn known(&self) -> Option<i64> {
        if let Self::Number(term) = self { term.known() } else { None }
    }

    /// An integer of more than 64 bits.
    pub(crate) fn wide(value: i128, bits: u32) -> Self {
        let size = bits.div_ceil(8);
        let piece = |start: u32| {
            let end = size.min(start + 8);
            let word = Term::Known((value >> (start * 8).min(127)) as i64).narrowed((end - start) * 8);
            Piece { start, end, value: Self::Number(word) }
        };
        Self::Bytes((0..size).step_by(8).map(piece).collect())
    }

    /// Its pieces, when it is put at `range`. They cover the range.
    pub(crate) fn placed(&self, range: Range<u32>) -> Vec<Piece> {
        let Self::Bytes(pieces) = self else {
            let whole = Piece { start: range.start, end: range.end, value: self.clone() };
            return if range.is_empty() { Vec::new() } else { vec![whole] };
        };
        let mut placed = covering(pieces, 0..range.len() as u32);
        for piece in &mut placed {
            (piece.start, piece.end) = (piece.start + range.start, piece.end + range.start);
        }
        placed
    }

    /// The value of a shape whose bytes, from `start` on, are these pieces.
    pub(crate) fn gathered(mut pieces: Vec<Piece>, start: u32, shape: Shape) -> Self {
        if let (Shape::Int(..=64), [only]) = (shape, &mut pieces[..]) {
            return std::mem::take(&mut only.value);
        }
        pieces.retain(|piece| piece.value != Self::Undefined);
        for piece in &mut pieces {
            (piece.start, piece.end) = (piece.start - start, piece.end - start);
        }
        let is_known = pieces.iter().all(|piece| piece.value.known().is_some());
        let is_whole = pieces.iter().map(|piece| u64::from(piece.end - piece.start)).sum::<u64>() == shape.size();
        match shape {
            _ if pieces.is_empty() => Self::Undefined,
            Shape::Int(..=64) if is_known && is_whole => {
                let parts = pieces.iter().map(|piece| (piece.range(), piece.value.known().unwrap_or(0).into()));
                Self::Number(concatenate(parts, shape.size() as u32))
            }
            _ => Self::Bytes(pieces.into()),
        }
    }

    /// The member of a shape at an offset.
    pub(crate) fn member(&self, offset: u32, shape: Shape) -> Self {
        match self {
            Self::Bytes(pieces) => {
                Self::gathered(covering(pieces, offset..offset + shape.size() as u32), offset, shape)
            }
            whole => whole.clone(),
        }
    }

    /// The same value with some of its terms replaced, if any is.
    pub(crate) fn mapped(&self, map: &mut impl FnMut(&Self) -> Option<Self>) -> Option<Self> {
        match self {
            Self::Undefined | Self::Forgotten(_) | Self::Number(Term::Known(_)) => None,
            Self::Number(_) | Self::Doubtful(_) => map(self),
            Self::Bytes(pieces) => mapped(pieces, map).map(|pieces| Self::Bytes(pieces.into())),
        }
    }

    /// Visits each of its terms.
    pub(crate) fn for_each_term(&self, visit: &mut impl FnMut(&Term)) {
        match self {
            Self::Undefined | Self::Forgotten(_) => {}
            Self::Number(term) => visit(term),
            Self::Doubtful(terms) => terms.iter().for_each(visit),
            Self::Bytes(pieces) => pieces.iter().for_each(|piece| piece.value.for_each_term(visit)),
        }
    }
}

impl Piece {
    pub(crate) fn range(&self) -> Range<u32> {
        self.start..self.end
    }

    /// What it has of a range that it overlaps.
    fn clipped(&self, range: &Range<u32>) -> Self {
        let (start, end) = (self.start.max(range.start), self.end.min(range.end));
        let part = |term: &Term| {
            term.clone().apply(BinaryOp::Shr, i64::from(start - self.start) * 8).narrowed((end - start) * 8)
        };
        let value = match &self.value {
            _ if (start, end) == (self.start, self.end) => self.value.clone(),
            Value::Number(term) if term.known() != Some(0) => Value::Number(part(term)),
            Value::Doubtful(terms) => Value::Doubtful(Arc::new([terms[0].clone(), part(&terms[1])])),
            uniform => uniform.clone(),
        };
        Self { start, end, value }
    }
}

/// The number of `size` bytes that has these parts, and zeros between them.
pub(crate) fn concatenate(parts: impl IntoIterator<Item = (Range<u32>, Term)>, size: u32) -> Term {
    let mut whole = Term::Known(0);
    for (range, part) in parts {
        let shifted = part.unsigned(range.len() as u32 * 8).apply(BinaryOp::Shl, i64::from(range.start) * 8);
        whole = whole.apply(BinaryOp::Or, shifted);
    }
    whole.narrowed(size * 8)
}

/// The same pieces with some of their terms replaced, if any is.
pub(crate) fn mapped(pieces: &[Piece], map: &mut impl FnMut(&Value) -> Option<Value>) -> Option<Vec<Piece>> {
    let mut changed: Option<Vec<Piece>> = None;
    for (position, piece) in pieces.iter().enumerate() {
        if let Some(value) = piece.value.mapped(map) {
            changed.get_or_insert_with(|| pieces.to_vec())[position].value = value;
        }
    }
    changed
}

/// What sorted pieces have of a range. `gap` adds the pieces for each stretch that they lack.
pub(crate) fn read<E>(
    pieces: &[Piece],
    range: Range<u32>,
    found: &mut Vec<Piece>,
    mut gap: impl FnMut(Range<u32>, &mut Vec<Piece>) -> Result<(), E>,
) -> Result<(), E> {
    let mut next = range.start;
    let first = pieces.partition_point(|piece| piece.end <= range.start);
    for piece in pieces[first..].iter().take_while(|piece| piece.start < range.end && !range.is_empty()) {
        if next < piece.start {
            gap(next..piece.start, found)?;
        }
        found.push(piece.clipped(&range));
        next = piece.end;
    }
    if next < range.end { gap(next..range.end, found) } else { Ok(()) }
}

/// What sorted pieces have of a range, with the gaps undefined.
pub(crate) fn covering(pieces: &[Piece], range: Range<u32>) -> Vec<Piece> {
    let mut found = Vec::new();
    let Ok(()) = read::<std::convert::Infallible>(pieces, range, &mut found, |gap, found| {
        found.push(Piece { start: gap.start, end: gap.end, value: Value::Undefined });
        Ok(())
    });
    found
}

/// Overwrites the range that the adjoining pieces `new` cover.
pub(crate) fn write(pieces: &mut Vec<Piece>, new: Vec<Piece>) {
    let (Some(start), Some(end)) = (new.first().map(|piece| piece.start), new.last().map(|piece| piece.end)) else {
        return;
    };
    let first = pieces.partition_point(|piece| piece.end <= start);
    let last = pieces.partition_point(|piece| piece.start < end);
    let touched = &pieces[first..last];
    let before = touched.first().filter(|piece| piece.start < start).map(|piece| piece.clipped(&(0..start)));
    let after = touched.last().filter(|piece| piece.end > end).map(|piece| piece.clipped(&(end..u32::MAX)));
    pieces.splice(first..last, before.into_iter().chain(new).chain(after));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn pieces_behave_as_bytes_do(
            writes in prop::collection::vec((0..16u32, 1..=8u32, any::<i64>()), 0..8),
            start in 0..16u32,
            size in 1..=8u32,
        ) {
            let (mut pieces, mut bytes) = (Value::from(0).placed(0..24), [0u8; 32]);
            for (start, size, value) in writes {
                write(&mut pieces, Value::Number(Term::Known(value).narrowed(size * 8)).placed(start..start + size));
                bytes[start as usize..][..size as usize].copy_from_slice(&value.to_le_bytes()[..size as usize]);
            }
            let word = i64::from_le_bytes(bytes[start as usize..][..8].try_into().unwrap());
            let value = Value::gathered(covering(&pieces, start..start + size), start, Shape::Int(size * 8));
            prop_assert_eq!(value, Value::Number(Term::Known(word).narrowed(size * 8)));
        }
    }
}
