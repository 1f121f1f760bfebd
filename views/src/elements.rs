//! What the members of a view's sets stand for: kinds of stale writes, and marks of accesses.

use acquit_lang::{LocationId, Value};
use acquit_sets::Bits;
use ahash::AHashMap;

/// All that is known of a write that is not the latest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kind {
    pub(crate) location: LocationId,
    /// For a counter, a place on its family's line.
    pub(crate) value: Value,
    /// Whether a write can go straight after it.
    pub(crate) open: bool,
}

/// The last access of one sort to a location. A view has the mark while that access need not
/// happen before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mark {
    pub(crate) location: LocationId,
    /// A location has one plain write's mark at most, so for that the thread is not needed. It keeps merged
    /// summaries sharp: whoever has joined all the writers has seen the mark, whichever wrote last.
    pub(crate) thread: usize,
    pub(crate) writes: bool,
    pub(crate) plain: bool,
}

/// There are more elements than the sets, or more kinds than the rows, have room for.
#[derive(Debug)]
pub(crate) struct Crowded;

/// The elements met so far. Kinds are numbered upwards from 0, and marks downwards from the top.
pub(crate) struct Elements<const W: usize> {
    pub(crate) kinds: Vec<Kind>,
    numbers: AHashMap<Kind, usize>,
    most_kinds: usize,
    /// For each location, its marks with their numbers.
    marks: Vec<Vec<(Mark, usize)>>,
    mark_count: usize,
    /// For each location, its kinds.
    at: Vec<Bits<W>>,
    pub(crate) all_kinds: Bits<W>,
}

impl<const W: usize> Elements<W> {
    /// `rows` is the room for kinds in a view, or 0 if views have no rows.
    pub(crate) fn new(locations: usize, rows: usize) -> Self {
        Self {
            kinds: Vec::new(),
            numbers: AHashMap::new(),
            most_kinds: if rows == 0 { usize::MAX } else { rows },
            marks: vec![Vec::new(); locations],
            mark_count: 0,
            at: vec![Bits::NONE; locations],
            all_kinds: Bits::NONE,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.kinds.len() + self.mark_count
    }

    #[inline]
    pub(crate) fn kinds_at(&self, location: LocationId) -> Bits<W> {
        self.at[location.index()]
    }

    #[inline]
    pub(crate) fn marks_at(&self, location: LocationId) -> &[(Mark, usize)] {
        &self.marks[location.index()]
    }

    pub(crate) fn known_kind(&self, kind: Kind) -> Option<usize> {
        self.numbers.get(&kind).copied()
    }

    #[inline]
    pub(crate) fn kind(&mut self, kind: Kind) -> Result<usize, Crowded> {
        if let Some(number) = self.known_kind(kind) {
            return Ok(number);
        }
        let number = self.kinds.len();
        if number == self.most_kinds || self.len() == Bits::<W>::CAPACITY {
            return Err(Crowded);
        }
        self.kinds.push(kind);
        self.numbers.insert(kind, number);
        self.at[kind.location.index()] |= Bits::of(number);
        self.all_kinds |= Bits::of(number);
        Ok(number)
    }

    pub(crate) fn mark(&mut self, mark: Mark) -> Result<usize, Crowded> {
        if let Some(&(_, number)) = self.marks_at(mark.location).iter().find(|(known, _)| *known == mark) {
            return Ok(number);
        } else if self.len() == Bits::<W>::CAPACITY {
            return Err(Crowded);
        }
        self.mark_count += 1;
        let number = Bits::<W>::CAPACITY - self.mark_count;
        self.marks[mark.location.index()].push((mark, number));
        Ok(number)
    }
}
