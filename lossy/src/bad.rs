//! The configurations that a goal asks about.

use std::collections::{BTreeMap, BTreeSet};

use acquit_lang::{LocationId, Order, Subject, ThreadId, Value};
use acquit_lts::{Access, Halt, Label, Local, Meter, Stop};
use acquit_sets::words;

use crate::backward::{Config, Domain};
use crate::space::Space;

/// Collects bad configurations.
pub(crate) struct Bad<'d, D: Domain> {
    domain: &'d D,
    meter: Meter,
    pub(crate) configs: Vec<Config<D::Facts>>,
}

/// The states in which a thread can race by each kind of access.
type Exposed = BTreeMap<Label, Vec<Local>>;

/// Some states of one thread, and the values that some locations must have last.
type Case = (Vec<Local>, Vec<(LocationId, Value)>);

/// The locations that a thread stores to, with a plain store that another thread's write could race with.
pub(crate) fn contended_store(space: &Space<'_>, thread: ThreadId, local: Local) -> Option<LocationId> {
    match space.pause(thread, local)?.access()? {
        Access::Store { location, order, .. } if order != Order::NonAtomic && space.has_two_writers(location) => {
            Some(location)
        }
        _ => None,
    }
}

impl<'d, D: Domain> Bad<'d, D> {
    /// Starts with the states beyond the closure, which every goal must rule out.
    pub(crate) fn new(domain: &'d D, meter: Meter) -> Result<Self, Stop> {
        let mut bad = Self { domain, meter, configs: Vec::new() };
        for (thread, automaton) in domain.space().program().thread_ids().zip(&domain.space().closed.automata) {
            bad.add(&[(thread, automaton.beyond().as_slice())], D::Facts::default())?;
        }
        Ok(bad)
    }

    fn add(&mut self, threads: &[(ThreadId, &[Local])], facts: D::Facts) -> Result<(), Stop> {
        self.meter.tick(self.configs.len())?;
        let space = self.domain.space();
        if threads.iter().all(|(_, locals)| !locals.is_empty()) {
            let mut config = Config { facts, ..Config::everything(space) };
            for &(thread, locals) in threads {
                let own = space.part_mut(&mut config.states, thread);
                own.fill(0);
                locals.iter().for_each(|&local| words::insert(own, local));
            }
            self.configs.push(config);
        }
        Ok(())
    }

    fn locals(&self, thread: ThreadId, wanted: impl Fn(&acquit_lts::Pause) -> bool) -> Vec<Local> {
        let space = self.domain.space();
        space.locals(thread).filter(|&local| space.pause(thread, local).is_some_and(&wanted)).collect()
    }

    /// The facts that some locations have these values last.
    fn latest(&self, values: impl IntoIterator<Item = (LocationId, Value)>) -> Option<D::Facts> {
        let mut written =
            values.into_iter().filter(|&(location, _)| !self.domain.space().kinds_at(location).is_empty());
        written
            .try_fold(D::Facts::default(), |facts, (location, value)| self.domain.and_latest(&facts, location, value))
    }

    pub(crate) fn violations(&mut self) -> Result<(), Stop> {
        let space = self.domain.space();
        let mut earlier: Vec<(ThreadId, Vec<Local>, Exposed)> = Vec::new();
        for (thread, automaton) in space.program().thread_ids().zip(&space.closed.automata) {
            self.add(
                &[(thread, &self.locals(thread, |pause| matches!(pause.halt(), Some(Halt::Faulted(_)))))],
                D::Facts::default(),
            )?;
            let critical = self.locals(thread, |pause| pause.critical.is_some());
            let mut exposed = Exposed::new();
            for (local, state) in automaton.states.iter().enumerate() {
                state
                    .iter()
                    .flat_map(|&state| space.closed.threads.possibly_exposed(state))
                    .for_each(|label| exposed.entry(label).or_default().push(local));
            }
            for (other, other_critical, other_exposed) in &earlier {
                self.add(&[(*other, other_critical), (thread, &critical)], D::Facts::default())?;
                for (label, locals) in &exposed {
                    let rivals = other_exposed.iter().filter(|(theirs, _)| theirs.conflicts_with(*label));
                    let rivals: Vec<_> = rivals.flat_map(|(_, locals)| locals.iter().copied()).collect();
                    self.add(&[(*other, &rivals), (thread, locals)], D::Facts::default())?;
                }
            }
            earlier.push((thread, critical, exposed));
        }
        if space.program().forbidden.is_empty() {
            Ok(())
        } else {
            self.ends(&|state| space.program().clause_against(state).is_some())
        }
    }

    /// Every thread has finished, in a final state that is `wanted`.
    pub(crate) fn ends(&mut self, wanted: &dyn Fn(&[Value]) -> bool) -> Result<(), Stop> {
        let space = self.domain.space();
        let (program, threads) = (space.program(), &space.closed.threads);
        let registers = |thread: ThreadId, local: Local| {
            space.closed.automata[thread.index()].states[local].map_or(&[][..], |state| threads.registers(state))
        };
        let mut choices: Vec<Vec<Case>> = Vec::new();
        for thread in program.thread_ids() {
            let mut by_registers: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for local in self.locals(thread, |pause| pause.halt() == Some(Halt::Finished)) {
                by_registers.entry(registers(thread, local)).or_default().push(local);
            }
            choices.push(by_registers.into_values().map(|locals| (locals, Vec::new())).collect());
        }
        for (index, observable) in program.observables.iter().enumerate() {
            if let (Subject::Location(location), true) = (observable.subject, threads.interpreter().observes(index)) {
                choices.push(
                    space.closed.values[location.index()]
                        .iter()
                        .map(|&value| (Vec::new(), vec![(location, value)]))
                        .collect(),
                );
            }
        }
        let mut state = Vec::new();
        self.add_combinations(&choices, |cases| {
            let latest = |wanted| {
                cases
                    .iter()
                    .flat_map(|case| &case.1)
                    .find(|(location, _)| *location == wanted)
                    .map_or(0, |&(_, value)| value)
            };
            threads.interpreter().observe(|thread| registers(thread, cases[thread.index()].0[0]), latest, &mut state);
            wanted(&state)
        })
    }

    /// Adds each `wanted` way to take one case from every choice. The first choices are the threads'.
    fn add_combinations(
        &mut self,
        choices: &[Vec<Case>],
        mut wanted: impl FnMut(&[&Case]) -> bool,
    ) -> Result<(), Stop> {
        let mut digits = vec![0; choices.len()];
        while choices.iter().all(|cases| !cases.is_empty()) {
            self.meter.tick(self.configs.len())?;
            let cases: Vec<_> = choices.iter().zip(&digits).map(|(cases, &digit)| &cases[digit]).collect();
            if let Some(facts) =
                wanted(&cases).then(|| self.latest(cases.iter().flat_map(|case| case.1.iter().copied()))).flatten()
            {
                let threads: Vec<_> = self
                    .domain
                    .space()
                    .program()
                    .thread_ids()
                    .zip(&cases)
                    .map(|(thread, case)| (thread, &case.0[..]))
                    .collect();
                self.add(&threads, facts)?;
            }
            let Some(position) = digits.iter().zip(choices).position(|(digit, cases)| digit + 1 < cases.len()) else {
                break;
            };
            digits[position] += 1;
            digits[..position].fill(0);
        }
        Ok(())
    }

    /// A thread stands at a store while it can read a write of the location that is not the latest.
    pub(crate) fn write_races(&mut self) -> Result<(), Stop> {
        let space = self.domain.space();
        for thread in space.program().thread_ids() {
            let mut stores: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for local in space.locals(thread) {
                contended_store(space, thread, local)
                    .into_iter()
                    .for_each(|location| stores.entry(location).or_default().push(local));
            }
            for (location, locals) in stores {
                for facts in space.kinds_at(location).filter_map(|kind| self.domain.stale(thread, kind)) {
                    self.add(&[(thread, &locals)], facts)?;
                }
            }
        }
        Ok(())
    }

    /// Some thread is in a spin loop that the latest writes do not end, and so is every other that
    /// has not finished.
    pub(crate) fn hangs(&mut self) -> Result<(), Stop> {
        let space = self.domain.space();
        let mut choices = Vec::new();
        for thread in space.program().thread_ids() {
            let mut cases: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for start in space.locals(thread) {
                let mut found = BTreeSet::new();
                self.spin_loops(thread, &mut vec![start], &BTreeMap::new(), &mut found)?;
                found.into_iter().for_each(|values| cases.entry(values).or_default().push(start));
            }
            let finished = (self.locals(thread, |pause| pause.halt() == Some(Halt::Finished)), Vec::new());
            choices.push(cases.into_iter().map(|(values, locals)| (locals, values)).chain([finished]).collect());
        }
        self.add_combinations(&choices, |cases| cases.iter().any(|case| !case.1.is_empty()))
    }

    /// Collects the values read on each idle cycle that goes on from `path` back to its start,
    /// enters no critical block, and reads one value from each location.
    fn spin_loops(
        &mut self,
        thread: ThreadId,
        path: &mut Vec<Local>,
        values: &BTreeMap<LocationId, Value>,
        found: &mut BTreeSet<Vec<(LocationId, Value)>>,
    ) -> Result<(), Stop> {
        self.meter.tick(self.configs.len())?;
        let space = self.domain.space();
        for &(label, to) in &space.closed.automata[thread.index()].edges[path[path.len() - 1]] {
            let mut values = values.clone();
            let agrees = label
                .location()
                .zip(label.read())
                .is_none_or(|(location, value)| *values.entry(location).or_insert(value) == value);
            if !label.is_idle() || !agrees || space.pause(thread, to).is_none_or(|pause| pause.entered) {
                continue;
            }
            if to == path[0] {
                found.insert(values.into_iter().collect());
            } else if to > path[0] && !path.contains(&to) && path.len() < LONGEST_SPIN_LOOP {
                path.push(to);
                self.spin_loops(thread, path, &values, found)?;
                path.pop();
            }
        }
        Ok(())
    }
}

/// The most accesses in one round of a spin loop that the search for hangs looks for.
const LONGEST_SPIN_LOOP: usize = 512;
