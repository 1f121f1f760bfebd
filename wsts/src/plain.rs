//! The guide that guesses nothing.

use crate::{Guide, System};

/// Makes [`search`](crate::search) the textbook algorithm. Its only samples are the initial state
/// and, once that has met a predecessor, the states along the way from there to a bad one.
pub struct Plain<'s, S: System> {
    system: &'s S,
    /// Each is some state of the configuration, reached by the step from the earlier sample.
    reached: Vec<(Option<usize>, S::Step, S::Config)>,
}

impl<'s, S: System> Plain<'s, S> {
    /// A guide that knows only the initial state.
    pub fn new(system: &'s S) -> Self {
        Self { system, reached: Vec::new() }
    }

    /// The steps from the initial state to a sample.
    pub fn steps_to(&self, sample: Option<usize>) -> Vec<S::Step> {
        let backwards = std::iter::successors(sample, |&sample| self.reached[sample].0);
        let mut steps: Vec<_> = backwards.map(|sample| self.reached[sample].1).collect();
        steps.reverse();
        steps
    }
}

impl<S: System> Guide<S> for Plain<'_, S> {
    /// `None` is the initial state.
    type Sample = Option<usize>;

    fn find(&mut self, config: &S::Config) -> Option<Option<usize>> {
        if self.system.holds_initially(config) {
            return Some(None);
        }
        self.reached.iter().position(|(.., reached)| self.system.covers(config, reached)).map(Some)
    }

    fn advance(&mut self, from: Option<usize>, step: S::Step, into: &S::Config) {
        self.reached.push((from, step, into.clone()));
    }

    fn refutes(&mut self, lemma: &S::Config) -> bool {
        self.reached.last().is_some_and(|(.., reached)| self.system.covers(lemma, reached))
    }

    fn widen(&mut self, config: &S::Config) -> S::Config {
        config.clone()
    }
}
