//! Keeps the counters of an abstract state in canonical form.

use acquit_counters::{Counters, Overflow, Points, Remap, Scale};
use acquit_lang::{LocationId, Site, ThreadId, Value};
use acquit_lts::{StateId, Stop, Threads};
use acquit_sets::Bits;
use ahash::AHashMap;

use crate::control::{Control, State};
use crate::elements::{Crowded, Kind};
use crate::layout::Layout;
use crate::rules::Memory;

/// One family, with what its remaps do to local states and to kinds, as far as that has been needed.
pub(crate) struct Counting<const W: usize> {
    pub(crate) scale: Scale,
    locals: AHashMap<(usize, StateId), StateId>,
    /// For each remap, the kinds whose images are known, and the images.
    images: Vec<(Bits<W>, Vec<Bits<W>>)>,
}

/// The families of a program, and for each location the one that it belongs to.
pub(crate) fn countings<const W: usize>(
    counters: &Counters,
    locations: usize,
    slack: Value,
) -> (Vec<Counting<W>>, Vec<Option<usize>>) {
    let mut families = vec![None; locations];
    let countings = counters.families().iter().enumerate().map(|(index, family)| {
        family.locations().iter().for_each(|location| families[location.index()] = Some(index));
        Counting { scale: Scale::new(family.clone(), slack), locals: AHashMap::new(), images: Vec::new() }
    });
    (countings.collect(), families)
}

/// Where a thread stands, unless it has halted and so holds no counter.
fn site(threads: &Threads<'_>, thread: usize, local: StateId) -> Option<Site> {
    let pause = threads.pause(local);
    pause.access().map(|_| Site { thread: ThreadId::new(thread), pc: pause.pc })
}

impl<const W: usize> Counting<W> {
    /// The family's points in a control state, and a value that is being `read`.
    pub(crate) fn points(
        &self,
        threads: &Threads<'_>,
        layout: &Layout,
        control: &Control,
        read: Option<Value>,
        points: &mut Points,
    ) -> Result<(), Overflow> {
        let family = &self.scale.family;
        let sites = || {
            control
                .locals
                .iter()
                .enumerate()
                .filter_map(|(thread, &local)| Some((site(threads, thread, local)?, local)))
        };
        let held = sites().flat_map(|(site, local)| {
            family.registers_at(site).iter().map(move |register| threads.registers(local)[register.index()])
        });
        let latest = family.locations().iter().map(|&location| control.latest(threads.program(), layout, location));
        self.scale.points(held.chain(latest).chain(read), sites().any(|(site, _)| family.meets_constants(site)), points)
    }

    /// A thread's local state after a remap.
    pub(crate) fn local(
        &mut self,
        threads: &mut Threads<'_>,
        remap: &Remap,
        thread: usize,
        local: StateId,
    ) -> Result<StateId, Stop> {
        let own = site(threads, thread, local).map_or(&[][..], |site| self.scale.family.registers_at(site));
        if own.is_empty() {
            return Ok(local);
        } else if let Some(&known) = self.locals.get(&(remap.id, local)) {
            return Ok(known);
        }
        let mut registers = threads.registers(local).to_vec();
        own.iter().for_each(|register| registers[register.index()] = remap.point(registers[register.index()]));
        let moved = threads.with_registers(local, &registers)?;
        self.locals.insert((remap.id, local), moved);
        Ok(moved)
    }

    /// Applies a remap to the local states and the latest values.
    pub(crate) fn move_control(
        &mut self,
        threads: &mut Threads<'_>,
        layout: &Layout,
        remap: &Remap,
        control: &mut Control,
    ) -> Result<(), Stop> {
        for (thread, local) in control.locals.iter_mut().enumerate() {
            *local = self.local(threads, remap, thread, *local)?;
        }
        for index in self.scale.family.locations().iter().filter_map(|location| layout.cells[location.index()].value) {
            control.values[index] = remap.point(control.values[index]);
        }
        Ok(())
    }

    /// Applies a remap to the kinds of a state whose summary is normal.
    pub(crate) fn move_kinds(
        &mut self,
        memory: &mut Memory<W>,
        remap: &Remap,
        state: &mut State<W>,
    ) -> Result<(), Crowded> {
        let (family, threads) = (&self.scale.family, memory.layout.threads.len());
        let of_family =
            family.locations().iter().fold(Bits::NONE, |all, &at: &LocationId| all | memory.elements.kinds_at(at));
        let moved = state.summary.sets[..threads].iter().fold(Bits::NONE, |all, &set| all | set) & of_family;
        if self.images.len() <= remap.id {
            self.images.resize(remap.id + 1, (Bits::NONE, Vec::new()));
        }
        let (known, images) = &mut self.images[remap.id];
        for number in (moved & !*known).members() {
            let kind = memory.elements.kinds[number];
            let mut image = if family.is_far(kind.value) { Bits::of(number) } else { Bits::NONE };
            for value in remap.places(kind.value) {
                image |= Bits::of(memory.elements.kind(Kind { value, ..kind })?);
            }
            assert!(!image.is_empty(), "the value of a stale write is a place on the line");
            images.resize(images.len().max(number + 1), Bits::NONE);
            images[number] = image;
            *known |= Bits::of(number);
        }
        memory.views(&mut state.summary).rename(moved, images);
        Ok(())
    }
}
