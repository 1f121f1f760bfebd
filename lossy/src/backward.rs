//! A program on a lossy machine, as a well-structured system.

use acquit_lang::{LocationId, ThreadId, Value};
use acquit_lts::MemorySystem;
use acquit_sets::words;
use smallvec::SmallVec;

use crate::space::{Action, KindId, Space};

/// Something that is true or false of a concrete memory, by which samples are indexed.
#[derive(Clone, Copy)]
pub(crate) enum Feature {
    /// The thread can read a write of the kind.
    Readable(ThreadId, KindId),
    /// The thread can read a write of the kind that is not the latest.
    Stale(ThreadId, KindId),
    /// The latest write has the value of the kind, which is the first with that value.
    Latest(KindId),
}

pub(crate) type Concrete<D> = <<D as Domain>::Machine as MemorySystem>::State;

/// A lossy machine: upward-closed sets of its states, and a concrete machine with the same runs.
pub(crate) trait Domain {
    /// An upward-closed set of memory states. The default is all of them.
    type Facts: Clone + Default;
    type Machine: MemorySystem;

    fn space(&self) -> &Space<'_>;
    fn machine(&self) -> Self::Machine;

    /// The facts, and that a written location's latest write has a value, unless that is absurd.
    fn and_latest(&self, facts: &Self::Facts, location: LocationId, value: Value) -> Option<Self::Facts>;
    /// That a thread can read a write of a kind that is not the latest, if the machine can say so.
    fn stale(&self, _thread: ThreadId, _kind: KindId) -> Option<Self::Facts> {
        None
    }
    /// The weakest preconditions of the facts under an action.
    fn before(&self, facts: &Self::Facts, thread: ThreadId, action: Action, out: &mut Vec<Self::Facts>);
    fn implies(&self, specific: &Self::Facts, general: &Self::Facts) -> bool;
    fn holds_initially(&self, facts: &Self::Facts) -> bool;
    fn holds(&self, facts: &Self::Facts, memory: &Concrete<Self>) -> bool;
    /// Facts that say a little less, the boldest first.
    fn weakenings(&self, facts: &Self::Facts) -> Vec<Self::Facts>;
    fn size(&self, facts: &Self::Facts) -> usize;
    /// The `Readable` and `Stale` features of a memory.
    fn features(&self, memory: &Concrete<Self>, visit: impl FnMut(Feature));
    /// Features that every memory has of which the facts hold.
    fn required(&self, facts: &Self::Facts, visit: impl FnMut(Feature));
    /// The facts in words.
    fn describe(&self, facts: &Self::Facts) -> Vec<String>;
}

/// All states in which each thread is in its set of local states, and the facts hold of memory.
#[derive(Clone)]
pub(crate) struct Config<F> {
    pub(crate) states: SmallVec<[u64; 4]>,
    pub(crate) facts: F,
}

impl<F: Default> Config<F> {
    pub(crate) fn everything(space: &Space<'_>) -> Self {
        Self { states: SmallVec::from_slice(&space.all_states), facts: F::default() }
    }
}

pub(crate) struct Backward<D>(pub(crate) D);

impl<D: Domain> acquit_wsts::System for Backward<D> {
    type Config = Config<D::Facts>;
    type Step = ThreadId;

    fn covers(&self, general: &Self::Config, specific: &Self::Config) -> bool {
        words::is_subset(&specific.states, &general.states) && self.0.implies(&specific.facts, &general.facts)
    }

    fn holds_initially(&self, config: &Self::Config) -> bool {
        self.0.space().words.iter().all(|words| config.states[words.start] & 1 == 1)
            && self.0.holds_initially(&config.facts)
    }

    fn predecessors(&self, config: &Self::Config, out: &mut Vec<(ThreadId, Self::Config)>) {
        let space = self.0.space();
        let mut earlier_facts = Vec::new();
        for (thread, transitions) in space.program().thread_ids().zip(&space.transitions) {
            let targets = space.part(&config.states, thread);
            for (action, edges) in transitions {
                let mut sources = SmallVec::<[u64; 4]>::from_elem(0, targets.len());
                edges
                    .iter()
                    .filter(|&&(_, to)| words::contains(targets, to))
                    .for_each(|&(from, _)| words::insert(&mut sources, from));
                if sources.iter().all(|&word| word == 0) {
                    continue;
                }
                self.0.before(&config.facts, thread, *action, &mut earlier_facts);
                for facts in earlier_facts.drain(..) {
                    let mut states = config.states.clone();
                    // What the configuration holds already need not be named again.
                    let known = if self.0.implies(&facts, &config.facts) { u64::MAX } else { 0 };
                    let own = space.part_mut(&mut states, thread);
                    own.iter_mut().zip(&sources).for_each(|(word, sources)| *word = sources & !(*word & known));
                    if own.iter().any(|&word| word != 0) {
                        out.push((thread, Config { states, facts }));
                    }
                }
            }
        }
    }

    fn size(&self, config: &Self::Config) -> usize {
        self.0.size(&config.facts)
    }

    fn summary(&self, config: &Self::Config) -> u128 {
        let space = self.0.space();
        let mut facts = 0u64;
        self.0.required(&config.facts, |feature| {
            let (row, kind) = match feature {
                Feature::Readable(thread, kind) | Feature::Stale(thread, kind) => (thread.index() + 1, kind),
                Feature::Latest(kind) => (0, kind),
            };
            facts |= 1 << ((row * space.kinds.len() + kind) % 61);
        });
        // The first few local states of each thread that the configuration leaves out.
        let share = (64 / space.words.len()).clamp(1, 32);
        let missing = space
            .words
            .iter()
            .fold(0u64, |bits, words| bits << share | !config.states[words.start] & ((1 << share) - 1));
        u128::from(facts) << 64 | u128::from(missing)
    }
}
