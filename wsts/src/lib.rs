//! Backward reachability for well-structured transition systems, plain or guided by samples.
//!
//! A [`System`] describes upward-closed sets of its states by *configurations*. [`search`] looks
//! for a set of configurations, the *lemmas*, that covers the bad ones, is closed under
//! predecessors and excludes the initial state. A [`Guide`] lets it guess larger lemmas than it
//! was asked for; [`Plain`] guesses nothing, which gives the textbook algorithm. [`check`] accepts
//! or rejects a proof without any of the search's machinery.
//!
//! ```
//! use acquit_wsts::{Outcome, Plain, System, check, search};
//!
//! /// A counter that starts at 5 and can only go down. A configuration is a least value.
//! struct Countdown;
//!
//! impl System for Countdown {
//!     type Config = u32;
//!     type Step = ();
//!     fn covers(&self, general: &u32, specific: &u32) -> bool { general <= specific }
//!     fn holds_initially(&self, least: &u32) -> bool { *least <= 5 }
//!     fn predecessors(&self, least: &u32, out: &mut Vec<((), u32)>) { out.push(((), least + 1)) }
//! }
//!
//! let unlimited = |_lemmas| Ok::<(), ()>(());
//! let outcome = search(&Countdown, &mut Plain::new(&Countdown), &[6], unlimited);
//! let Outcome::Unreachable(lemmas) = outcome else { panic!("6 is out of reach") };
//! assert_eq!(check(&Countdown, &[6], &lemmas), Ok(()));
//! ```

mod checker;
mod plain;
mod search;

pub use checker::{Flaw, check};
pub use plain::Plain;
pub use search::{Outcome, search};

/// A transition system that can be run backwards on upward-closed sets of states.
///
/// The search ends if `covers` is a well-quasi-order.
pub trait System {
    /// An upward-closed set of states.
    type Config: Clone;
    /// What tells the transitions apart.
    type Step: Copy;

    /// Whether every state of `specific` is a state of `general`.
    fn covers(&self, general: &Self::Config, specific: &Self::Config) -> bool;

    /// Whether the initial state lies in the configuration.
    fn holds_initially(&self, config: &Self::Config) -> bool;

    /// Adds configurations from whose every state the step leads into `config`. Each state that
    /// can step into `config` must lie in one of them, or in `config` itself.
    fn predecessors(&self, config: &Self::Config, out: &mut Vec<(Self::Step, Self::Config)>);

    /// Smaller configurations are looked at first.
    fn size(&self, _config: &Self::Config) -> usize {
        0
    }

    /// A filter for `covers`: each bit of a configuration is set in all those that it covers.
    fn summary(&self, _config: &Self::Config) -> u128 {
        0
    }
}

/// Knows some reachable states of a system, its *samples*, the initial state among them.
pub trait Guide<S: System> {
    /// Names a sample.
    type Sample: Copy;

    /// A sample that lies in the configuration.
    fn find(&mut self, config: &S::Config) -> Option<Self::Sample>;

    /// Takes `step` from a sample that lies in a predecessor of `into`, and keeps the state that
    /// it reaches there. It may keep other reachable states too.
    fn advance(&mut self, from: Self::Sample, step: S::Step, into: &S::Config);

    /// Whether a sample that the last `advance` added lies in the configuration.
    fn refutes(&mut self, lemma: &S::Config) -> bool;

    /// A configuration that covers the given one and, like it, holds no sample. There must be
    /// finitely many that could be returned.
    fn widen(&mut self, config: &S::Config) -> S::Config;
}
