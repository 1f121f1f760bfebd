//! Reachable states of the concrete machine, indexed so that they can guide the backward search.
//!
//! The search for samples is breadth first, and keeps a state only if it has a feature that no
//! sample with the same local states and latest values has. It is finite, finds most bugs, and
//! proves nothing.

use acquit_lang::ThreadId;
use acquit_lts::{Composition, Local, MemorySystem, Meter, Move, Reductions, Run, State, Stop, Threads};
use acquit_sets::words;
use acquit_wsts::Guide;
use ahash::AHashMap;
use smallvec::SmallVec;

use crate::backward::{Backward, Concrete, Config, Domain, Feature};
use crate::space::Space;

struct Sample<M> {
    state: State<M>,
    locals: SmallVec<[u32; 4]>,
    parent: Option<(usize, Move)>,
}

/// A sample that settles the matter.
#[derive(Clone, Copy)]
pub(crate) enum Hit {
    /// It lies beyond the closure of the threads.
    Beyond(usize),
    Violation(usize),
}

pub(crate) struct Samples<'a, 'p, D: Domain> {
    domain: &'a D,
    system: Composition<'a, 'p, D::Machine>,
    samples: Vec<Sample<Concrete<D>>>,
    /// Samples from here on have not been expanded.
    expanded: usize,
    /// Samples from here on were added by the last `advance`.
    recent: usize,
    /// The features seen with each combination of local states and latest values.
    seen: AHashMap<Box<[u32]>, SmallVec<[u64; 4]>>,
    by_feature: Vec<Vec<u64>>,
    by_local: Vec<Vec<Vec<u64>>>,
    /// Whether to guess lemmas, and to look around a new sample.
    guided: bool,
    watch_violations: bool,
    pub(crate) hit: Option<Hit>,
}

fn feature_index(space: &Space<'_>, feature: Feature) -> usize {
    let (row, kind) = match feature {
        Feature::Latest(kind) => (0, kind),
        Feature::Readable(thread, kind) => (1 + 2 * thread.index(), kind),
        Feature::Stale(thread, kind) => (2 + 2 * thread.index(), kind),
    };
    row * space.kinds.len() + kind
}

fn record(set: &mut Vec<u64>, sample: usize) {
    set.resize(words::needed(sample + 1), 0);
    words::insert(set, sample);
}

impl<'a, 'p, D: Domain> Samples<'a, 'p, D> {
    /// Starts with the initial state. `threads` must be a copy of the closure's.
    pub(crate) fn new(
        domain: &'a D,
        threads: &'a mut Threads<'p>,
        guided: bool,
        watch_violations: bool,
    ) -> Result<Self, Stop> {
        let space = domain.space();
        let mut system = Composition::new(threads, domain.machine(), Reductions::NONE);
        let state = system.initial()?;
        let mut samples = Self {
            domain,
            system,
            samples: Vec::new(),
            expanded: 0,
            recent: 0,
            seen: AHashMap::new(),
            by_feature: vec![Vec::new(); (1 + 2 * space.words.len()) * space.kinds.len()],
            by_local: space.closed.automata.iter().map(|automaton| vec![Vec::new(); automaton.states.len()]).collect(),
            guided,
            watch_violations,
            hit: None,
        };
        samples.add(Sample { locals: SmallVec::from_elem(0, state.locals.len()), state, parent: None }, true);
        Ok(samples)
    }

    /// Keeps a sample if it is `needed` or shows something new.
    fn add(&mut self, sample: Sample<Concrete<D>>, needed: bool) {
        let space = self.domain.space();
        let mut key: SmallVec<[u32; 32]> = sample.locals[..].into();
        let mut features = SmallVec::<[u64; 4]>::from_elem(0, words::needed(self.by_feature.len()));
        for location in space.kinds.iter().filter(|kind| kind.initial).map(|kind| kind.location) {
            if let Some(kind) =
                space.kinds_of(location, self.system.memory.latest(&sample.state.memory, location)).next()
            {
                key.push(kind as u32);
                words::insert(&mut features, feature_index(space, Feature::Latest(kind)));
            }
        }
        self.domain
            .features(&sample.state.memory, |feature| words::insert(&mut features, feature_index(space, feature)));
        let is_new = match self.seen.get_mut(&key[..]) {
            Some(seen) => words::unite(seen, &features),
            None => self.seen.insert(key[..].into(), features.clone()).is_none(),
        };
        if !is_new && !needed {
            return;
        }
        let id = self.samples.len();
        words::members(&features).for_each(|feature| record(&mut self.by_feature[feature], id));
        self.by_local.iter_mut().zip(&sample.locals).for_each(|(sets, &local)| record(&mut sets[local as usize], id));
        if self.watch_violations && self.system.violation(&sample.state).is_some() {
            self.hit.get_or_insert(Hit::Violation(id));
        } else if space
            .closed
            .automata
            .iter()
            .zip(&sample.locals)
            .any(|(automaton, &local)| automaton.beyond() == Some(local as Local))
        {
            self.hit.get_or_insert(Hit::Beyond(id));
        }
        self.samples.push(sample);
    }

    fn successors(&mut self, from: usize, thread: ThreadId) -> Vec<Sample<Concrete<D>>> {
        let (parent, mut moves) = (&self.samples[from], Vec::new());
        let automaton = &self.domain.space().closed.automata[thread.index()];
        let local = parent.locals[thread.index()] as Local;
        // What a thread does beyond the closure is not followed: to get there is a hit already.
        if automaton.beyond() == Some(local) {
            return Vec::new();
        }
        if let Err(stop) = self.system.steps(&parent.state, thread, &mut moves) {
            unreachable!("the closure has taken every step from its own states before, but now: {stop}");
        }
        let samples = moves.into_iter().filter_map(|(step, state)| {
            let Move::Thread(_, label, _) = step else { return None };
            let mut locals = parent.locals.clone();
            // There is no edge only for a value beyond the closure, whose writer is a hit.
            let next = automaton.successor(local, label.result());
            debug_assert!(next.is_some() || self.hit.is_some(), "the closure lacks the step {label:?}");
            locals[thread.index()] = next? as u32;
            Some(Sample { state, locals, parent: Some((from, step)) })
        });
        samples.collect()
    }

    fn expand(&mut self, sample: usize) {
        for thread in self.domain.space().program().thread_ids() {
            self.successors(sample, thread).into_iter().for_each(|next| self.add(next, false));
        }
    }

    /// Searches on until there are this many samples, or no more to be had, or one is a hit.
    pub(crate) fn explore(&mut self, most: usize, meter: &mut Meter) -> Result<(), Stop> {
        while self.expanded < self.samples.len() && self.samples.len() < most && self.hit.is_none() {
            self.by_local.iter().try_for_each(|_| meter.tick(self.samples.len()))?;
            self.expand(self.expanded);
            self.expanded += 1;
        }
        Ok(())
    }

    pub(crate) fn run_to(&self, sample: usize) -> Run {
        let backwards = std::iter::successors(self.samples[sample].parent, |&(parent, _)| self.samples[parent].parent);
        let mut moves: Vec<_> = backwards.map(|(_, step)| step).collect();
        moves.reverse();
        Run::of_moves(&moves)
    }

    fn satisfies(&self, sample: &Sample<Concrete<D>>, config: &Config<D::Facts>) -> bool {
        let mut parts = self.domain.space().words.iter().zip(&sample.locals);
        parts.all(|(words, &local)| words::contains(&config.states[words.start..], local as usize))
            && self.domain.holds(&config.facts, &sample.state.memory)
    }

    fn everyone(&self) -> Vec<u64> {
        words::all_below(self.samples.len())
    }

    /// The samples in which a thread is in its set of local states.
    fn in_states(&self, states: &[u64], thread: ThreadId) -> Vec<u64> {
        let (own, sets) = (self.domain.space().part(states, thread), &self.by_local[thread.index()]);
        let inside = words::members(own).count() * 2 <= sets.len();
        let mut found = if inside { vec![0; words::needed(self.samples.len())] } else { self.everyone() };
        for (_, set) in sets.iter().enumerate().filter(|&(local, _)| words::contains(own, local) == inside) {
            found.iter_mut().zip(set).for_each(|(word, set)| *word ^= set);
        }
        found
    }

    /// The samples that are in all the sets but the one at `skip`, and have what the facts require.
    fn candidates(&self, sets: &[Vec<u64>], skip: Option<ThreadId>, facts: &D::Facts) -> Vec<u64> {
        let mut found = self.everyone();
        (0..)
            .map(ThreadId)
            .zip(sets)
            .filter(|&(thread, _)| Some(thread) != skip)
            .for_each(|(_, set)| words::intersect(&mut found, set));
        self.domain.required(facts, |feature| {
            words::intersect(&mut found, &self.by_feature[feature_index(self.domain.space(), feature)])
        });
        found
    }

    fn first_with(&self, sets: &[Vec<u64>], skip: Option<ThreadId>, facts: &D::Facts) -> Option<usize> {
        words::members(&self.candidates(sets, skip, facts))
            .find(|&sample| self.domain.holds(facts, &self.samples[sample].state.memory))
    }

    fn state_sets(&self, config: &Config<D::Facts>) -> Vec<Vec<u64>> {
        self.domain.space().program().thread_ids().map(|thread| self.in_states(&config.states, thread)).collect()
    }

    /// Gives a thread every local state in which no sample satisfies the rest.
    fn enlarge(&self, config: &mut Config<D::Facts>, sets: &mut [Vec<u64>], thread: ThreadId) {
        let space = self.domain.space();
        let own = space.part_mut(&mut config.states, thread);
        own.copy_from_slice(space.part(&space.all_states, thread));
        for sample in
            words::members(&self.candidates(sets, Some(thread), &config.facts)).map(|sample| &self.samples[sample])
        {
            let local = sample.locals[thread.index()] as usize;
            if words::contains(own, local) && self.domain.holds(&config.facts, &sample.state.memory) {
                words::remove(own, local);
            }
        }
        sets[thread.index()] = self.in_states(&config.states, thread);
    }
}

/// How many new samples may be taken around one that refutes a lemma.
const NEIGHBOURS: usize = 64;

impl<D: Domain> Guide<Backward<D>> for Samples<'_, '_, D> {
    type Sample = usize;

    fn find(&mut self, config: &Config<D::Facts>) -> Option<usize> {
        self.first_with(&self.state_sets(config), None, &config.facts)
    }

    fn advance(&mut self, from: usize, thread: ThreadId, into: &Config<D::Facts>) {
        self.recent = self.samples.len();
        let beyond = self.domain.space().closed.automata[thread.index()].beyond();
        let successors = self.successors(from, thread);
        let wanted = successors
            .into_iter()
            .find(|next| self.satisfies(next, into) || beyond == Some(next.locals[thread.index()] as Local));
        wanted.into_iter().for_each(|next| self.add(next, true));
        let mut next = self.recent;
        while self.guided
            && self.hit.is_none()
            && next < self.samples.len()
            && self.samples.len() < self.recent + NEIGHBOURS
        {
            self.expand(next);
            next += 1;
        }
    }

    fn refutes(&mut self, lemma: &Config<D::Facts>) -> bool {
        // After a hit all lemmas go, so that the search comes straight back to the bad states.
        self.hit.is_some() || self.samples[self.recent..].iter().any(|sample| self.satisfies(sample, lemma))
    }

    fn widen(&mut self, config: &Config<D::Facts>) -> Config<D::Facts> {
        let mut config = config.clone();
        if !self.guided {
            return config;
        }
        let (space, mut sets) = (self.domain.space(), self.state_sets(&config));
        while let Some(weaker) = self
            .domain
            .weakenings(&config.facts)
            .into_iter()
            .find(|facts| self.first_with(&sets, None, facts).is_none())
        {
            config.facts = weaker;
        }
        let mut bound = Vec::new();
        for thread in space.program().thread_ids() {
            if self.first_with(&sets, Some(thread), &config.facts).is_some() {
                bound.push(thread);
            } else {
                space.part_mut(&mut config.states, thread).copy_from_slice(space.part(&space.all_states, thread));
                sets[thread.index()] = self.everyone();
            }
        }
        bound.into_iter().for_each(|thread| self.enlarge(&mut config, &mut sets, thread));
        config
    }
}
