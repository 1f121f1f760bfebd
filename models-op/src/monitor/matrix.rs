//! What the monitor knows of each location, as seen from each point of a graph.

use acquit_lang::ThreadId;
use smallvec::{SmallVec, smallvec};

/// A watched location.
pub(super) type Column = usize;

/// A point of the graph, which stands for all that comes before it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Row {
    /// A thread's next event. Under tso that is its next load.
    Next(ThreadId),
    /// Under tso, a thread's next store.
    NextStore(ThreadId),
    /// Under tso, a thread's own stores, each only for its own location.
    OwnStores(ThreadId),
    /// The latest write of a location.
    Latest(Column),
    /// All accesses of a location together.
    Accesses(Column),
}

/// Which rows a matrix has: so many of the first three kinds of [`Row`] for each thread, and then so
/// many of the last two for each location.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) threads: u32,
    pub(super) columns: u32,
    pub(super) per_thread: u8,
    pub(super) per_location: u8,
}

#[derive(Clone, Debug)]
pub(super) struct Matrix<T: Copy> {
    cells: SmallVec<[T; 128]>,
    shape: Shape,
}

impl<T: Copy + Default> Matrix<T> {
    pub(super) fn new(shape: Shape) -> Self {
        let rows = shape.threads * u32::from(shape.per_thread) + shape.columns * u32::from(shape.per_location);
        Self { cells: smallvec![T::default(); rows as usize * shape.columns as usize], shape }
    }

    #[inline]
    fn width(&self) -> usize {
        self.shape.columns as usize
    }

    /// How many rows all threads have together.
    #[inline]
    fn thread_rows(&self) -> usize {
        self.shape.threads as usize * usize::from(self.shape.per_thread)
    }

    /// Where a row starts.
    #[inline]
    fn start(&self, row: Row) -> usize {
        let of_thread = |thread: ThreadId, which: u8| {
            debug_assert!(which < self.shape.per_thread, "the matrix has no {row:?}");
            thread.index() * usize::from(self.shape.per_thread) + usize::from(which)
        };
        let of_location = |column: Column, which: u8| {
            debug_assert!(which < self.shape.per_location, "the matrix has no {row:?}");
            self.thread_rows() + usize::from(which) * self.width() + column
        };
        self.width()
            * match row {
                Row::Next(thread) => of_thread(thread, 0),
                Row::NextStore(thread) => of_thread(thread, 1),
                Row::OwnStores(thread) => of_thread(thread, 2),
                Row::Latest(column) => of_location(column, 0),
                Row::Accesses(column) => of_location(column, 1),
            }
    }

    #[inline]
    pub(super) fn get(&self, row: Row, column: Column) -> T {
        self.cells[self.start(row) + column]
    }

    #[inline]
    pub(super) fn set(&mut self, row: Row, column: Column, value: T) {
        let start = self.start(row);
        self.cells[start + column] = value;
    }

    /// Combines each cell of one row with that of another.
    #[inline]
    pub(super) fn merge(&mut self, into: Row, from: Row, combine: impl Fn(T, T) -> T) {
        let (into, from, width) = (self.start(into), self.start(from), self.width());
        let cells = &mut self.cells[..];
        for column in 0..width {
            cells[into + column] = combine(cells[into + column], cells[from + column]);
        }
    }

    #[inline]
    pub(super) fn copy(&mut self, into: Row, from: Row) {
        self.merge(into, from, |_, new| new);
    }

    /// A location's cell in every row.
    #[inline]
    pub(super) fn column(&mut self, column: Column) -> impl Iterator<Item = &mut T> {
        let width = self.width();
        self.cells.iter_mut().skip(column).step_by(width)
    }

    /// A location's cell in every row of a thread.
    #[inline]
    pub(super) fn column_of_threads(&self, column: Column) -> impl Iterator<Item = T> {
        self.cells.iter().skip(column).step_by(self.width()).take(self.thread_rows()).copied()
    }

    #[inline]
    fn block_of(&self, thread: ThreadId) -> std::ops::Range<usize> {
        let start = self.start(Row::Next(thread));
        start..start + usize::from(self.shape.per_thread) * self.width()
    }

    /// Resets all rows of a thread.
    pub(super) fn clear(&mut self, thread: ThreadId) {
        let block = self.block_of(thread);
        self.cells[block].fill(T::default());
    }

    /// All cells: those of each thread, in the given order, and then those of the locations.
    #[inline]
    pub(super) fn blocks(&self, threads: &[ThreadId]) -> impl Iterator<Item = &[T]> {
        let own = threads.iter().map(|&thread| &self.cells[self.block_of(thread)]);
        own.chain([&self.cells[self.thread_rows() * self.width()..]])
    }
}
