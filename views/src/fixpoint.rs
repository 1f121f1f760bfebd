//! The least set of abstract states that has the first, and is closed under hops.

use acquit_lts::Meter;

use crate::agenda::{Agenda, Policy};
use crate::alarm::{Alarm, Hop};
use crate::control::State;
use crate::successors::Break;
use crate::system::System;
use crate::table::{Added, Entry, Table};
use crate::{Precision, Schedule};

/// One growth of one entry: the growth that it was expanded from, and the hop.
type Cause = (u32, Hop);
const START: u32 = u32::MAX;

pub(crate) struct Fixpoint<'p, const W: usize> {
    pub(crate) system: System<'p, W>,
    pub(crate) table: Table<W>,
    agenda: Agenda,
    causes: Vec<Cause>,
    /// For each entry, its last growth.
    last_causes: Vec<u32>,
    /// The growth that is being expanded.
    current: u32,
}

impl<'p, const W: usize> Fixpoint<'p, W> {
    pub(crate) fn new(system: System<'p, W>, precision: Precision, subsumes: bool) -> Self {
        // Most real bugs are found by the first attempt, and a short path is easier to follow.
        let is_first = precision == Precision::Sets && system.memory.layout.schedule == Schedule::EarlyReads;
        Self {
            agenda: Agenda::new(if is_first { Policy::BreadthFirst } else { Policy::LargestFirst }),
            table: Table::new(&system.memory.layout, precision, subsumes),
            system,
            causes: Vec::new(),
            last_causes: Vec::new(),
            current: START,
        }
    }

    /// Fills the table, and gives a state of the right size to load its entries into.
    pub(crate) fn run(&mut self, meter: &mut Meter) -> Result<State<W>, Break> {
        let mut state = self.system.initial()?;
        self.table.add(&state);
        self.last_causes.push(START);
        self.agenda.push(0, &state);
        // A large summary counts as several steps, so that steps stay in proportion to time.
        let cost = 1 + (state.summary.sets.len() * W + state.summary.reach.len() / 4) / 64;
        while let Some(entry) = self.agenda.pop() {
            if !self.table.stands(entry) {
                continue;
            }
            self.table.load(entry, &mut state);
            self.current = self.last_causes[entry as usize];
            let mut hops = 1;
            for thread in state.control.movers() {
                self.system.hops(&state, thread, &mut |hop, _, next: Option<&State<W>>| {
                    hops += 1;
                    let Some(next) = next else { return };
                    let Added::To(grown) = self.table.add(next) else { return };
                    self.last_causes.resize(self.table.len(), START);
                    self.last_causes[grown as usize] = self.causes.len() as u32;
                    self.causes.push((self.current, hop));
                    self.agenda.push(grown, next);
                })?;
            }
            (0..hops * cost).try_for_each(|_| meter.tick(self.table.len()))?;
        }
        Ok(state)
    }

    /// The hops that last made an entry grow, and those before them.
    pub(crate) fn path_to(&self, entry: Entry) -> Vec<Hop> {
        self.path(self.last_causes[entry as usize])
    }

    fn path(&self, mut cause: u32) -> Vec<Hop> {
        let mut path = Vec::new();
        while let Some(&(earlier, hop)) = self.causes.get(cause as usize) {
            path.push(hop);
            cause = earlier;
        }
        path.reverse();
        path
    }

    /// The alarm that a hop from the entry which was being expanded has raised.
    pub(crate) fn alarm(&self, trouble: crate::Trouble, hop: Hop) -> Alarm {
        let mut path = self.path(self.current);
        path.push(hop);
        Alarm { trouble, path, schedule: self.system.memory.layout.schedule }
    }
}
