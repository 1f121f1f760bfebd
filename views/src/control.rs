//! The part of a state that is kept exactly.

use acquit_lang::{LocationId, Program, Value};
use acquit_lts::StateId;

use crate::layout::Layout;
use crate::summary::Summary;

/// Each thread's local state, and the latest value of each location whose value can change.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Control {
    pub(crate) locals: Vec<StateId>,
    pub(crate) values: Vec<Value>,
    /// DELAY: the thread that has begun to read and has not yet written, which alone may move.
    pub(crate) reader: Option<usize>,
}

impl Control {
    /// The threads that may take the next hop.
    #[inline]
    pub(crate) fn movers(&self) -> std::ops::Range<usize> {
        self.reader.map_or(0..self.locals.len(), |thread| thread..thread + 1)
    }

    #[inline]
    pub(crate) fn latest(&self, program: &Program, layout: &Layout, location: LocationId) -> Value {
        layout.cells[location.index()]
            .value
            .map_or_else(|| program.locations[location.index()].initial, |index| self.values[index])
    }

    /// Writes it out, each number in fewer bytes the closer it is to zero.
    #[inline]
    pub(crate) fn encode(&self, bytes: &mut Vec<u8>) {
        let mut push = |mut bits: u64| {
            while bits >= 0x80 {
                bytes.push(bits as u8 | 0x80);
                bits >>= 7;
            }
            bytes.push(bits as u8);
        };
        push(self.reader.map_or(0, |thread| thread as u64 + 1));
        self.locals.iter().for_each(|local| push(local.0.into()));
        self.values.iter().for_each(|&value| push(((value << 1) ^ (value >> 63)) as u64));
    }

    /// Reads back what [`Self::encode`] wrote of a control state of the same size.
    #[inline]
    pub(crate) fn decode(&mut self, bytes: &[u8]) {
        let mut bytes = bytes.iter();
        let mut next = || {
            let (mut bits, mut shift) = (0, 0);
            for &byte in &mut bytes {
                bits |= u64::from(byte & 0x7f) << shift;
                shift += 7;
                if byte < 0x80 {
                    break;
                }
            }
            bits
        };
        self.reader = (next() as usize).checked_sub(1);
        self.locals.iter_mut().for_each(|local| *local = StateId(next() as u32));
        for value in &mut self.values {
            let bits = next();
            *value = (bits >> 1) as Value ^ -((bits & 1) as Value);
        }
    }
}

/// An abstract state.
#[derive(Debug, Default)]
pub(crate) struct State<const W: usize> {
    pub(crate) control: Control,
    pub(crate) summary: Summary<W>,
}

impl<const W: usize> State<W> {
    /// Makes this a copy of another, in the memory that it has.
    #[inline]
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.control.locals.clone_from(&other.control.locals);
        self.control.values.clone_from(&other.control.values);
        self.control.reader = other.control.reader;
        self.summary.clone_from(&other.summary);
    }
}
