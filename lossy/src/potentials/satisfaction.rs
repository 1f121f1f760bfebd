//! Whether a state has the facts that a set of option lists states.

use acquit_lang::ThreadId;
use acquit_models_op::{Awareness, Causal, KnowledgeState};

use crate::options::{Facts, List, Mark, Opt};
use crate::space::Space;

/// Whether the initial state has them. A proof rests on this.
pub(super) fn holds_initially(space: &Space<'_>, facts: &Facts) -> bool {
    // Every read takes an initial write,
    if !facts.are_initial(space) {
        return false;
    }
    // which a thread's own write of the location would hide,
    for List { options, .. } in &facts.lists {
        for (position, option) in options.iter().enumerate() {
            if option.mark != Mark::Write && options[..position].contains(&Opt::write(option.location)) {
                return false;
            }
        }
    }
    // and which only one thread can update.
    let tagged = || facts.options().filter(|option| matches!(option.mark, Mark::Tagged(_)));
    tagged().all(|one| tagged().all(|other| one.location != other.location || one.mark == other.mark))
}

/// Whether a state of the concrete machine has them. This only guides the search.
pub(super) fn holds(space: &Space<'_>, model: Causal, facts: &Facts, memory: &KnowledgeState) -> bool {
    for &kind in &facts.latest {
        let kind = &space.kinds[kind];
        if !memory.writes().iter().any(|live| live.latest && live.location == kind.location && live.value == kind.value)
        {
            return false;
        }
    }
    Matching { space, model, memory, reserved: Vec::new() }.lists(&facts.lists)
}

/// A backtracking search for a write for each read option. Each list starts afresh from the state,
/// so the lists share nothing but their tags.
struct Matching<'a, 'p> {
    space: &'a Space<'p>,
    model: Causal,
    memory: &'a KnowledgeState,
    /// The writes that tagged options have taken so far, with their tags.
    reserved: Vec<(usize, ThreadId)>,
}

impl Matching<'_, '_> {
    fn lists(&mut self, lists: &[List]) -> bool {
        let Some((list, rest)) = lists.split_first() else { return true };
        self.options(self.memory.awareness(list.thread), &list.options, rest)
    }

    /// Whether a thread with this awareness can take the options, and then the other lists hold.
    fn options(&mut self, mut awareness: Awareness, options: &[Opt], lists: &[List]) -> bool {
        let memory = self.memory;
        let Some((&option, rest)) = options.split_first() else { return self.lists(lists) };
        if option.mark == Mark::Write {
            memory.overwrite(&mut awareness, option.location);
            return self.options(awareness, rest, lists);
        }
        let kind = &self.space.kinds[option.kind()];
        for (write, live) in memory.writes().iter().enumerate() {
            if live.location != kind.location || live.value != kind.value || awareness.is_dead(write) {
                continue;
            }
            let fits = match option.mark {
                Mark::Latest => live.latest,
                Mark::Stale => kind.is_by(live.writer) && !live.latest,
                Mark::Tagged(thread) => kind.is_by(live.writer) && self.tag_of(write).is_none_or(|tag| tag == thread),
                Mark::Plain | Mark::Write => kind.is_by(live.writer),
            };
            if !fits {
                continue;
            }
            let (mut next, height) = (awareness.clone(), self.reserved.len());
            memory.read(&mut next, write);
            if let Mark::Tagged(thread) = option.mark {
                self.reserved.push((write, thread));
            }
            if self.options(next, rest, lists) {
                return true;
            }
            self.reserved.truncate(height);
            // A later write of the kind has more before it, and so does no better than the first.
            // The exceptions: the first may be wanted for another tag, and under lra reading it may
            // hide one that is needed later.
            if !matches!(option.mark, Mark::Tagged(_)) && self.model != Causal::Lra {
                break;
            }
        }
        false
    }

    /// The only thread that may update a write, if that is settled.
    fn tag_of(&self, write: usize) -> Option<ThreadId> {
        let reservation = self.reserved.iter().find(|&&(reserved, _)| reserved == write);
        self.memory.writes()[write].taken_by.or(reservation.map(|&(_, thread)| thread))
    }
}
