//! What a program's text says about which views there must be, and where a summary keeps each.

use acquit_counters::Counters;
use acquit_lang::{Op, Order, Program};

use crate::{Model, Precision, Schedule};

/// A set of threads, one bit for each.
pub(crate) type ThreadSet = u64;
pub(crate) const MOST_THREADS: usize = 64;

/// A position in [`Summary::sets`](crate::summary::Summary::sets). Each view has one, for the kinds
/// and marks that it has not passed.
pub(crate) type Slot = usize;

/// Who accesses a location, and how.
#[derive(Clone, Copy, Default)]
pub(crate) struct Users {
    pub(crate) plain_readers: ThreadSet,
    pub(crate) plain_writers: ThreadSet,
    /// With a load or a `cas`, either of which can take a stale write.
    loaders: ThreadSet,
    storers: ThreadSet,
    /// With an update or a `cas`.
    updaters: ThreadSet,
    /// With an atomic write that releases, and with one that does not.
    releasers: ThreadSet,
    relaxed_writers: ThreadSet,
}

impl Users {
    pub(crate) fn atomic_writers(self) -> ThreadSet {
        self.storers | self.updaters
    }

    /// Whether every write is an update or a `cas`.
    pub(crate) fn only_update(self) -> bool {
        self.storers | self.plain_writers == 0
    }

    pub(crate) fn atomic(self) -> ThreadSet {
        self.loaders | self.atomic_writers()
    }
}

/// What is kept for one location.
#[derive(Clone, Default)]
pub(crate) struct Cell {
    pub(crate) users: Users,
    /// Its position among the latest values of a control state, unless its value never changes.
    pub(crate) value: Option<usize>,
    /// Whether two threads access it, one of them writing. If not, no access of it has any effect
    /// on a summary.
    pub(crate) is_shared: bool,
    /// Whether two of its accesses could race.
    pub(crate) can_race: bool,
    /// Whether a write of it can go after a stale one.
    pub(crate) has_late_writes: bool,
    /// Whether every write of it goes last, whatever the model.
    pub(crate) is_written_last: bool,
    /// Whether a store of it is taken as soon as its thread comes to it.
    pub(crate) has_early_stores: bool,
    /// Whether its stale writes can be used.
    pub(crate) has_kinds: bool,
    /// Its number among the locations to which NEEDLESS applies.
    pub(crate) column: Option<usize>,
    /// The view of its latest write.
    pub(crate) latest: Option<Slot>,
    /// For each thread that needs one, the view of its last release write of the location.
    pub(crate) heads: Vec<(usize, Slot)>,
    /// The first of its rows of [`reach`](crate::reach).
    pub(crate) reach: Option<usize>,
    /// The first of its two floors for fences, and of its two for `seq_cst` accesses: see
    /// [`seq_cst`](crate::seq_cst).
    pub(crate) fence_floors: Option<Slot>,
    pub(crate) access_floors: Option<Slot>,
}

/// What is kept for one thread. The slot of its current view is its own number.
#[derive(Clone, Default)]
pub(crate) struct Holder {
    /// What its current view becomes at an acquire fence.
    pub(crate) acquire: Option<Slot>,
    /// What its current view was at its last release fence.
    pub(crate) release: Option<Slot>,
    /// All its slots in [`Cell::heads`].
    pub(crate) heads: Vec<Slot>,
    /// The first of its three floors for `seq_cst` accesses.
    pub(crate) access_floors: Option<Slot>,
}

/// The shape of every summary of one program.
pub(crate) struct Layout {
    pub(crate) model: Model,
    pub(crate) schedule: Schedule,
    pub(crate) threads: Vec<Holder>,
    pub(crate) cells: Vec<Cell>,
    pub(crate) views: usize,
    /// Whether each view has two more slots, `views` and `2 * views` further on, for the order of fences.
    pub(crate) has_fence_order: bool,
    /// The number of slots: those of views, and then the floors.
    pub(crate) slots: usize,
    /// The rows that each view has room for, one for each kind. They follow the slots.
    pub(crate) rows: usize,
    /// The words in one row of [`reach`](crate::reach), and the number of those rows.
    pub(crate) reach_stride: usize,
    pub(crate) reach_rows: usize,
    /// Whether each view has a plane of those rows. If not, there is one plane in all.
    pub(crate) has_pairs: bool,
}

/// The threads that have each kind of instruction.
#[derive(Default)]
struct Habits {
    acquire_fences: ThreadSet,
    release_fences: ThreadSet,
    full_fences: ThreadSet,
    seq_cst_accesses: ThreadSet,
    weak_reads: ThreadSet,
}

fn survey(program: &Program, model: Model) -> (Vec<Users>, Habits) {
    let (mut users, mut habits) = (vec![Users::default(); program.locations.len()], Habits::default());
    let hidden = program.fence_location().index();
    for (site, instruction) in program.instructions() {
        let (me, op) = (1 << site.thread.index(), instruction.op);
        let when = |condition: bool| if condition { me } else { 0 };
        if let Op::Fence(order) = op {
            users[hidden].updaters |= when(order == Order::SeqCst && model.fences_are_updates());
            let order = model.order(order, true);
            habits.acquire_fences |= when(order.acquires());
            habits.release_fences |= when(order.releases());
            habits.full_fences |= when(order == Order::SeqCst);
        }
        for (order, default) in op.atomic_orders() {
            habits.seq_cst_accesses |= when(model.order(order, false) == Order::SeqCst);
            habits.weak_reads |= when(default.acquires() && !model.order(order, false).acquires());
        }
        let Some((address, order)) = op.access() else { continue };
        let (is_load, order) = (matches!(op, Op::Load { .. }), model.order(order, false));
        for users in &mut users[address.reach()] {
            if order == Order::NonAtomic {
                users.plain_readers |= when(!matches!(op, Op::Store { .. }));
                users.plain_writers |= when(!is_load);
                continue;
            }
            users.loaders |= when(matches!(op, Op::Load { .. } | Op::Cas { .. }));
            users.storers |= when(matches!(op, Op::Store { .. }));
            users.updaters |= when(matches!(op, Op::Update { .. } | Op::Cas { .. }));
            users.releasers |= when(!is_load && order.releases());
            users.relaxed_writers |= when(!is_load && !order.releases());
        }
    }
    (users, habits)
}

/// Hands out consecutive positions.
struct Next(usize);

impl Next {
    fn take(&mut self, count: usize) -> usize {
        self.0 += count;
        self.0 - count
    }
}

impl Layout {
    /// A layout with room for `kinds` rows, if the precision has rows at all.
    pub(crate) fn new(
        program: &Program,
        counters: &Counters,
        model: Model,
        schedule: Schedule,
        precision: Precision,
        kinds: usize,
    ) -> Self {
        let (users, habits) = survey(program, model);
        let count = program.threads.len();
        let (mut slots, mut values, mut columns, mut reach_rows) = (Next(count), Next(0), Next(0), Next(count));
        let relaxed_writers = users.iter().fold(0, |all, users| all | users.relaxed_writers);
        let mut threads = vec![Holder::default(); count];
        for (thread, holder) in threads.iter_mut().enumerate() {
            let has = |set: ThreadSet| set >> thread & 1 == 1;
            holder.acquire = has(habits.acquire_fences & habits.weak_reads).then(|| slots.take(1));
            holder.release = has(habits.release_fences & relaxed_writers).then(|| slots.take(1));
        }
        let mut cells = Vec::new();
        let mut is_counter = vec![false; users.len()];
        for location in counters.families().iter().flat_map(|family| family.locations()) {
            is_counter[location.index()] = true;
        }
        for (users, is_counter) in users.into_iter().zip(is_counter) {
            let (writers, plain) =
                (users.atomic_writers() | users.plain_writers, users.plain_readers | users.plain_writers);
            let is_shared = writers != 0 && (users.atomic() | plain).count_ones() > 1;
            let is_atomic = is_shared && users.atomic_writers() != 0;
            // Only a store leaves room for a write before it, and only for a write of another thread.
            let is_contended = users.storers != 0 && users.atomic_writers().count_ones() > 1;
            let has_late_writes = is_contended && model.has_late_writes();
            let has_stale_uses =
                users.loaders != 0 || has_late_writes || is_contended && model == Model::SraWithoutWriteRaces;
            let has_kinds = is_atomic && has_stale_uses && model != Model::Sc;
            // Where reads are late, only late writes can be needless, and at first those are let pass.
            let is_guarded = match schedule {
                Schedule::EarlyReads => has_kinds,
                Schedule::LateReads => has_late_writes && precision > Precision::Sets,
            };
            let mut cell = Cell {
                users,
                // A counter is shifted with its family, even if nothing writes it.
                value: (writers != 0 || is_counter).then(|| values.take(1)),
                is_shared,
                can_race: is_shared && plain != 0,
                has_late_writes,
                is_written_last: !is_contended,
                has_early_stores: schedule == Schedule::LateReads && writers.count_ones() == 1,
                has_kinds,
                column: is_guarded.then(|| columns.take(1)),
                latest: (is_atomic && model != Model::StrongCoh).then(|| slots.take(1)),
                reach: is_atomic.then(|| reach_rows.take(if has_late_writes { 4 } else { 2 })),
                ..Cell::default()
            };
            // To leave the heads out is to use cpp20, which allows more. That is enough at first.
            if model == Model::Rc11 && is_atomic && precision > Precision::Sets {
                for thread in (0..count).filter(|thread| (users.releasers & users.relaxed_writers) >> thread & 1 == 1) {
                    cell.heads.push((thread, slots.take(1)));
                    threads[thread].heads.push(slots.0 - 1);
                }
            }
            cells.push(cell);
        }
        let (views, has_fence_order) = (slots.0, habits.full_fences.count_ones() > 1);
        slots.take(if has_fence_order { 2 * views } else { 0 });
        let has_access_order =
            habits.seq_cst_accesses != 0 && (habits.seq_cst_accesses | habits.full_fences).count_ones() > 1;
        for cell in cells.iter_mut().filter(|cell| cell.latest.is_some()) {
            cell.fence_floors = has_fence_order.then(|| slots.take(2));
            cell.access_floors = has_access_order.then(|| slots.take(2));
        }
        for holder in &mut threads {
            holder.access_floors = has_access_order.then(|| slots.take(3));
        }
        Self {
            model,
            schedule,
            threads,
            cells,
            views,
            has_fence_order,
            slots: slots.0,
            rows: if precision.has_rows() { kinds } else { 0 },
            reach_stride: columns.0.div_ceil(16),
            reach_rows: reach_rows.0,
            has_pairs: precision == Precision::Pairs,
        }
    }

    /// The position of a view's row for a kind.
    #[inline]
    pub(crate) fn row(&self, view: Slot, kind: usize) -> usize {
        self.slots + view * self.rows + kind
    }

    /// The number of sets in a summary.
    pub(crate) fn sets(&self) -> usize {
        self.slots + self.views * self.rows
    }

    /// The words in one plane of [`reach`](crate::reach).
    #[inline]
    pub(crate) fn reach_plane(&self) -> usize {
        self.reach_rows * self.reach_stride
    }

    /// The words in all of them.
    pub(crate) fn reach_words(&self) -> usize {
        self.reach_plane() * if self.has_pairs { self.views } else { 1 }
    }

    /// The position of a row of [`reach`](crate::reach) as it bears on what a thread may skip.
    #[inline]
    pub(crate) fn reach_row(&self, row: usize, thread: usize) -> usize {
        row * self.reach_stride + if self.has_pairs { thread * self.reach_plane() } else { 0 }
    }

    /// A thread's current view, and its acquire view, which passes all that the current one does.
    #[inline]
    pub(crate) fn own_views(&self, thread: usize) -> impl Iterator<Item = Slot> + use<> {
        [thread].into_iter().chain(self.threads[thread].acquire)
    }
}
