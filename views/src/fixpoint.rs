//! The least set of abstract states that has the first, and is closed under hops.

use std::collections::VecDeque;

use acquit_lts::Meter;

use crate::Precision;
use crate::alarm::{Alarm, Hop};
use crate::control::State;
use crate::successors::{Break, System};
use crate::table::{Added, Entry, Table};

/// One growth of one entry: the growth that it was expanded from, and the hop.
type Cause = (u32, Hop);
const START: u32 = u32::MAX;

pub(crate) struct Fixpoint<'p, const W: usize> {
    pub(crate) system: System<'p, W>,
    pub(crate) table: Table<W>,
    causes: Vec<Cause>,
    /// For each entry, its last growth.
    last_causes: Vec<u32>,
    /// The growth that is being expanded.
    current: u32,
}

impl<'p, const W: usize> Fixpoint<'p, W> {
    pub(crate) fn new(system: System<'p, W>, precision: Precision) -> Self {
        Self {
            table: Table::new(&system.memory.layout, precision),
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
        let (mut queue, mut is_queued) = (VecDeque::from([0]), vec![true]);
        // A large summary counts as several steps, so that steps stay in proportion to time.
        let cost = 1 + state.summary.sets.len() * W / 128;
        while let Some(entry) = queue.pop_front() {
            is_queued[entry as usize] = false;
            if !self.table.stands(entry) {
                continue;
            }
            self.table.load(entry, &mut state);
            self.current = self.last_causes[entry as usize];
            let mut hops = 1;
            for thread in 0..state.control.locals.len() {
                self.system.hops(&state, thread, &mut |hop, _, next: Option<&State<W>>| {
                    hops += 1;
                    let Some(Added::To(grown)) = next.map(|next| self.table.add(next)) else { return };
                    self.last_causes.resize(self.table.len(), START);
                    is_queued.resize(self.table.len(), false);
                    self.last_causes[grown as usize] = self.causes.len() as u32;
                    self.causes.push((self.current, hop));
                    if !std::mem::replace(&mut is_queued[grown as usize], true) {
                        queue.push_back(grown);
                    }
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
        Alarm { trouble, path }
    }
}
