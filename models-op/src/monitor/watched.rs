//! Which locations the monitor must follow, from a program's text.

use acquit_lang::{Op, Order, Program, Thread, ThreadId};

use super::matrix::Column;

/// A location that two threads touch and some thread writes. No other can be on a cycle.
#[derive(Clone, Copy)]
pub(super) struct Watched {
    pub(super) column: Column,
    /// Whether the values of its stale writes can matter, as they do to a `cas`.
    pub(super) values_matter: bool,
    /// Whether two threads write it.
    pub(super) has_two_writers: bool,
}

/// How the text uses a location.
#[derive(Clone, Copy, Default)]
pub(super) struct Use {
    first_user: Option<ThreadId>,
    first_writer: Option<ThreadId>,
    has_two_users: bool,
    has_two_writers: bool,
    has_cas: bool,
    is_loaded_in_loop: bool,
}

impl Use {
    /// For each location. A full fence counts as an update of the hidden one.
    pub(super) fn of_all(program: &Program) -> Vec<Self> {
        let mut uses = vec![Self::default(); program.locations.len()];
        let in_loops: Vec<_> = program.threads.iter().map(Thread::in_open_loop).collect();
        let hidden = program.fence_location().index();
        for (site, instruction) in program.instructions() {
            let reach = match (instruction.op, instruction.op.access()) {
                (Op::Fence(Order::SeqCst), _) => hidden..hidden + 1,
                (_, Some((address, _))) => address.reach(),
                (_, None) => continue,
            };
            for cell in &mut uses[reach] {
                cell.has_two_users |= *cell.first_user.get_or_insert(site.thread) != site.thread;
                if matches!(instruction.op, Op::Load { .. }) {
                    cell.is_loaded_in_loop |= in_loops[site.thread.index()][site.pc.index()];
                } else {
                    cell.has_two_writers |= *cell.first_writer.get_or_insert(site.thread) != site.thread;
                    cell.has_cas |= matches!(instruction.op, Op::Cas { .. });
                }
            }
        }
        uses
    }

    /// Whether a `cas` compares its values.
    pub(super) fn is_compared(self) -> bool {
        self.has_cas
    }

    /// Whether it looks like a flag that one thread writes and others wait for.
    pub(super) fn is_awaited(self) -> bool {
        self.is_loaded_in_loop && !self.has_two_writers
    }
}

/// Gives each location that needs one a column.
pub(super) fn watch(uses: &[Use], values_matter: impl Fn(Use) -> bool) -> Vec<Option<Watched>> {
    let (mut watched, mut column) = (vec![None; uses.len()], 0);
    for (location, &used) in uses.iter().enumerate() {
        if used.has_two_users && used.first_writer.is_some() {
            let (values_matter, has_two_writers) = (values_matter(used), used.has_two_writers);
            watched[location] = Some(Watched { column, values_matter, has_two_writers });
            column += 1;
        }
    }
    watched
}
