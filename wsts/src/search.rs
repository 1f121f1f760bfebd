//! The backward search.

use std::collections::{BTreeMap, VecDeque};

use crate::{Guide, System};

/// How a search ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome<Config, Sample, Stop> {
    /// No bad state is reachable, as these lemmas prove whatever the samples were.
    Unreachable(Vec<Config>),
    /// This sample is bad.
    Reachable(Sample),
    /// A limit ended the search, and nothing is known.
    Stopped(Stop),
}

/// A configuration that must be shown unreachable.
struct Obligation<S: System> {
    config: S::Config,
    /// The lemma that it is a predecessor of, unless it is bad itself.
    parent: Option<(usize, S::Step)>,
}

struct Lemma<S: System> {
    config: S::Config,
    /// What rests on it, and must be queued again if it is withdrawn.
    covered: Vec<Obligation<S>>,
}

struct Search<'s, S: System> {
    system: &'s S,
    /// By id; `None` once withdrawn.
    lemmas: Vec<Option<Lemma<S>>>,
    /// The summary and id of each lemma that stands.
    standing: Vec<(u128, usize)>,
    /// By size.
    queue: BTreeMap<usize, VecDeque<Obligation<S>>>,
}

/// Decides whether a state of any `bad` configuration is reachable.
///
/// `limit` is called with the number of lemmas before each step, and ends the search if it fails.
pub fn search<S: System, G: Guide<S>, Stop>(
    system: &S,
    guide: &mut G,
    bad: &[S::Config],
    mut limit: impl FnMut(usize) -> Result<(), Stop>,
) -> Outcome<S::Config, G::Sample, Stop> {
    let mut search = Search { system, lemmas: Vec::new(), standing: Vec::new(), queue: BTreeMap::new() };
    for config in bad {
        search.enqueue(Obligation { config: config.clone(), parent: None });
    }
    while let Some(obligation) = search.next() {
        if let Err(stop) = limit(search.standing.len()) {
            return Outcome::Stopped(stop);
        }
        if let Some(lemma) = search.covering(&obligation.config) {
            lemma.covered.push(obligation);
            continue;
        }
        match (guide.find(&obligation.config), obligation.parent) {
            (Some(sample), None) => return Outcome::Reachable(sample),
            (Some(sample), Some((parent, step))) => {
                guide.advance(sample, step, &search.lemma(parent).config);
                for withdrawn in search.take_lemmas(|_, _| true, |lemma| guide.refutes(lemma)) {
                    search.enqueue(withdrawn);
                }
                assert!(search.lemmas[parent].is_none(), "a step from a predecessor leads into its lemma");
            }
            (None, _) => search.learn(guide.widen(&obligation.config), obligation),
        }
    }
    Outcome::Unreachable(search.lemmas.into_iter().flatten().map(|lemma| lemma.config).collect())
}

impl<S: System> Search<'_, S> {
    fn lemma(&self, id: usize) -> &Lemma<S> {
        self.lemmas[id].as_ref().expect("only lemmas that stand are looked at")
    }

    fn enqueue(&mut self, obligation: Obligation<S>) {
        if self.matters(&obligation) {
            self.queue.entry(self.system.size(&obligation.config)).or_default().push_back(obligation);
        }
    }

    fn matters(&self, obligation: &Obligation<S>) -> bool {
        obligation.parent.is_none_or(|(parent, _)| self.lemmas[parent].is_some())
    }

    /// The smallest obligation that a proof still needs.
    fn next(&mut self) -> Option<Obligation<S>> {
        loop {
            let mut smallest = self.queue.first_entry()?;
            let Some(obligation) = smallest.get_mut().pop_front() else {
                smallest.remove();
                continue;
            };
            match obligation.parent {
                None => return Some(obligation),
                Some((parent, _)) if self.lemmas[parent].is_none() => {}
                Some((parent, _)) if self.lemma(parent).covered.iter().any(|resting| self.matters(resting)) => {
                    return Some(obligation);
                }
                // Nothing rests on the parent any more, so it need not be proved.
                Some((parent, _)) => drop(self.take_lemmas(|_, id| id == parent, |_| true)),
            }
        }
    }

    fn covering(&mut self, config: &S::Config) -> Option<&mut Lemma<S>> {
        let absent = !self.system.summary(config);
        let mut candidates = self.standing.iter().filter(|&&(summary, _)| summary & absent == 0);
        let &(_, id) = candidates.find(|&&(_, id)| self.system.covers(&self.lemma(id).config, config))?;
        self.lemmas[id].as_mut()
    }

    /// Removes the lemmas that pass a quick test and then a full one, and gives what they covered.
    fn take_lemmas(
        &mut self,
        candidate: impl Fn(u128, usize) -> bool,
        mut chosen: impl FnMut(&S::Config) -> bool,
    ) -> Vec<Obligation<S>> {
        let mut covered = Vec::new();
        self.standing.retain(|&(summary, id)| {
            let taken =
                candidate(summary, id).then(|| self.lemmas[id].take_if(|lemma| chosen(&lemma.config))).flatten();
            taken.map(|lemma| covered.extend(lemma.covered)).is_none()
        });
        covered
    }

    /// Keeps a lemma in place of those that it covers, and queues its predecessors.
    fn learn(&mut self, config: S::Config, origin: Obligation<S>) {
        let (system, summary, id) = (self.system, self.system.summary(&config), self.lemmas.len());
        let mut covered = self.take_lemmas(|old, _| summary & !old == 0, |old| system.covers(&config, old));
        covered.push(origin);
        covered.retain(|obligation| self.matters(obligation));
        let mut predecessors = Vec::new();
        system.predecessors(&config, &mut predecessors);
        predecessors.retain(|(_, predecessor)| !system.covers(&config, predecessor));
        self.lemmas.push(Some(Lemma { config, covered }));
        self.standing.push((summary, id));
        for (step, config) in predecessors {
            self.enqueue(Obligation { config, parent: Some((id, step)) });
        }
    }
}
