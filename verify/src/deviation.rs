//! Where a monitored run could leave sc.

use acquit_lang::ThreadId;
use acquit_lts::{Access, Composition, MemorySystem, State};
use acquit_models_op::Monitor;

/// The accesses that can take the execution out of sc from this state.
pub(crate) fn deviations<'m>(
    system: &Composition<'_, '_, Monitor<'m>>,
    state: &State<<Monitor<'m> as MemorySystem>::State>,
) -> impl Iterator<Item = (ThreadId, Access)> {
    let pending = (0..)
        .map(ThreadId)
        .zip(&state.locals)
        .filter_map(|(thread, &local)| Some((thread, system.threads.pause(local).access()?)));
    pending.filter(|&(thread, access)| system.memory.can_deviate(&state.memory, thread, access))
}
