//! Data races, by marks that happens-before wipes out.

use acquit_lang::{LocationId, Order};
use acquit_lts::Label;
use acquit_sets::Bits;

use crate::elements::{Crowded, Elements, Mark};
use crate::summary::Views;

/// RACE: whether a thread that has these marks may race by an access.
#[inline]
pub(crate) fn may_race<const W: usize>(
    elements: &Elements<W>,
    unseen: Bits<W>,
    location: LocationId,
    label: Label,
) -> bool {
    let (writes, plain) = (label.written().is_some(), label.order() == Order::NonAtomic);
    let conflicts =
        |&(mark, number): &(Mark, usize)| (writes || mark.writes) && (plain || mark.plain) && unseen.contains(number);
    elements.marks_at(location).iter().any(conflicts)
}

/// BEFORE-PLAIN: whether a thread that has these marks can use a write from before the last plain
/// write of a location, and so race with that.
#[inline]
pub(crate) fn may_precede_plain_write<const W: usize>(
    elements: &Elements<W>,
    unseen: Bits<W>,
    location: LocationId,
) -> bool {
    elements.marks_at(location).iter().any(|&(mark, number)| mark.writes && mark.plain && unseen.contains(number))
}

/// MARK: notes an access that has not raced, if another thread could race with it.
pub(crate) fn leave_mark<const W: usize>(
    views: &mut Views<'_, W>,
    elements: &mut Elements<W>,
    thread: usize,
    location: LocationId,
    label: Label,
) -> Result<(), Crowded> {
    let (writes, plain) = (label.written().is_some(), label.order() == Order::NonAtomic);
    let users = views.layout.cells[location.index()].users;
    let rivals = match (writes, plain) {
        (false, false) => users.plain_writers,
        (false, true) => users.plain_writers | users.atomic_writers(),
        (true, false) => users.plain_writers | users.plain_readers,
        (true, true) => users.plain_writers | users.plain_readers | users.atomic(),
    };
    if rivals & !(1 << thread) == 0 {
        return Ok(());
    }
    if writes && plain {
        // Every earlier access happens before this one, which conflicts with all that they do.
        views.remove(elements.marks_at(location).iter().map(|&(_, number)| number).collect());
    }
    let mark = elements.mark(Mark { location, thread, writes, plain })?;
    views.add_mark(mark);
    views.restrict_thread(thread, !Bits::of(mark));
    Ok(())
}
