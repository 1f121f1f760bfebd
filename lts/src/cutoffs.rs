//! Which of a program's cut-offs its searches come to, for a front end that can supply what follows them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use acquit_lang::{Register, Site, Value};

/// The most arrivals that are kept.
const MOST: usize = 4096;
/// The least time that searches go on for after the first arrival.
const GRACE: Duration = Duration::from_millis(2);

/// A log of the arrivals at some [`Op::Cutoff`](acquit_lang::Op::Cutoff)s.
///
/// Once a run has arrived at one, no proof can come of the program, so a [budget that
/// watches](crate::Budget::watching) ends soon after. It leaves the searches as long again as they have
/// had, to find more arrivals or a bug.
#[derive(Debug)]
pub struct Cutoffs {
    watched: BTreeMap<Site, Option<Register>>,
    arrivals: Mutex<BTreeSet<(Site, Value)>>,
    start: Instant,
    patience: Duration,
    /// After the first arrival of a run, and after the first of an abstraction.
    deadlines: [OnceLock<Instant>; 2],
}

impl Cutoffs {
    /// Watches some cut-offs, each perhaps with a register whose value there is wanted.
    ///
    /// An [abstraction](crate::Budget::approximating) can arrive where no run does. After such an
    /// arrival the searches get `patience` at least, in which a more exact one may find a proof.
    pub fn new(watched: impl IntoIterator<Item = (Site, Option<Register>)>, patience: Duration) -> Self {
        let watched = watched.into_iter().collect();
        Self { watched, arrivals: Mutex::default(), start: Instant::now(), patience, deadlines: Default::default() }
    }

    /// Whether a real run has arrived, and not only an abstraction.
    pub fn has_real_arrival(&self) -> bool {
        self.deadlines[0].get().is_some()
    }

    /// Each cut-off that a thread came to, with each value that its register had, or 0.
    pub fn arrivals(&self) -> Vec<(Site, Value)> {
        self.arrivals.lock().unwrap_or_else(PoisonError::into_inner).iter().copied().collect()
    }

    pub(crate) fn note(&self, site: Site, registers: &[Value], is_abstract: bool) {
        let Some(register) = self.watched.get(&site) else { return };
        let least = if is_abstract { self.patience.max(GRACE) } else { GRACE };
        self.deadlines[usize::from(is_abstract)].get_or_init(|| Instant::now() + self.start.elapsed().max(least));
        let mut arrivals = self.arrivals.lock().unwrap_or_else(PoisonError::into_inner);
        if arrivals.len() < MOST {
            arrivals.insert((site, register.map_or(0, |register| registers[register.index()])));
        }
    }

    pub(crate) fn is_overdue(&self) -> bool {
        self.deadlines.iter().filter_map(OnceLock::get).any(|&deadline| Instant::now() >= deadline)
    }
}
