//! Names for threads, objects and places, which stay the same when lowering starts again.

/// A thread, numbered as it was first met. The main thread is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ThreadNumber(pub(crate) u32);

impl ThreadNumber {
    pub(crate) const MAIN: Self = Self(0);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    /// Its bit in a set of threads.
    pub(crate) fn bit(self) -> u64 {
        1 << self.0
    }
}

/// A function, with the chain of calls that leads to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ContextId(pub(crate) u32);

/// An instruction of a function, in a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Point {
    pub(crate) context: ContextId,
    pub(crate) at: u32,
}

/// A variable, a block of the heap, or a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ObjectId(pub(crate) u32);

/// The first address. It is far from the numbers that programs count with, and the last one leaves
/// the top 17 bits free for tags, as on real machines.
const FIRST_ADDRESS: i64 = 0x5a << 40;
/// Objects are this many bits apart, so that an offset which is out of range lands in none.
const OFFSET_BITS: u32 = 24;

impl ObjectId {
    /// The most bytes that an object has.
    pub(crate) const LARGEST: u32 = 1 << (OFFSET_BITS - 1);
    /// The most objects that there are.
    pub(crate) const MOST: u32 = 1 << 21;

    pub(crate) fn address(self) -> i64 {
        FIRST_ADDRESS + (i64::from(self.0) << OFFSET_BITS)
    }

    /// The object that a number would point into, and the offset there.
    pub(crate) fn at(address: i64) -> Option<(Self, u32)> {
        let distance = address.checked_sub(FIRST_ADDRESS)?;
        let object = u32::try_from(distance >> OFFSET_BITS).ok().filter(|&object| object < Self::MOST)?;
        Some((Self(object), (distance & ((1 << OFFSET_BITS) - 1)) as u32))
    }

    /// The object that a number would point into, but for a tag in its top bits.
    pub(crate) fn behind(number: i64) -> Option<Self> {
        Self::at(number & ((1 << 47) - 1)).map(|(object, _)| object)
    }
}

/// A byte past the end of every object on a stack or the heap, which says whether it is alive. To
/// allocate or free the object writes it, and every access reads it.
pub(crate) const LIFE: std::ops::Range<u32> = ObjectId::LARGEST..ObjectId::LARGEST + 1;
