//! The smallest set of places that breaks every counterexample found so far.

use std::collections::BTreeSet;

use acquit_lts::{Meter, Stop};

/// Positions in [`Program::places`](acquit_lang::Program::places).
pub(super) type Places = BTreeSet<usize>;

/// What one counterexample demands of a set of fences.
pub(super) struct Clause {
    /// The run survives unless one of these gets a fence,
    pub(super) any_of: Places,
    /// or one of these, whose fences its cycle passes through, loses its own.
    pub(super) relies_on: Places,
}

impl Clause {
    fn rules_out(&self, places: &Places) -> bool {
        self.relies_on.is_subset(places) && self.any_of.is_disjoint(places)
    }
}

/// A smallest set that no clause rules out, with as few `costly` places as those have.
pub(super) fn smallest(clauses: &[Clause], costly: &[bool], meter: &mut Meter) -> Result<Option<Places>, Stop> {
    let mut search = Search { clauses, costly, meter, best: None, banned: vec![false; costly.len()] };
    for size in 0..=clauses.len().min(costly.len()) {
        search.extend(&mut Places::new(), size)?;
        if let Some((_, best)) = search.best {
            return Ok(Some(best));
        }
    }
    Ok(None)
}

struct Search<'a> {
    clauses: &'a [Clause],
    costly: &'a [bool],
    meter: &'a mut Meter,
    best: Option<(usize, Places)>,
    /// Places that an earlier branch has tried.
    banned: Vec<bool>,
}

impl Search<'_> {
    /// Tries each way to add up to `room` places.
    fn extend(&mut self, chosen: &mut Places, room: usize) -> Result<(), Stop> {
        self.meter.tick(self.clauses.len())?;
        let cost = chosen.iter().filter(|&&place| self.costly[place]).count();
        if self.best.as_ref().is_some_and(|&(best, _)| best <= cost) {
            return Ok(());
        }
        let mut open: Vec<_> =
            self.clauses.iter().filter(|clause| clause.rules_out(chosen)).map(|clause| &clause.any_of).collect();
        open.sort_by_key(|any_of| any_of.len());
        let Some(&narrowest) = open.first() else {
            self.best = Some((cost, chosen.clone()));
            return Ok(());
        };
        // Clauses with no place in common need one each.
        let mut used = Places::new();
        let apart = open.iter().filter(|any_of| used.is_disjoint(any_of).then(|| used.extend(any_of.iter())).is_some());
        if apart.count() > room {
            return Ok(());
        }
        let mut choices: Vec<_> = narrowest.iter().copied().filter(|&place| !self.banned[place]).collect();
        choices.sort_by_key(|&place| self.costly[place]);
        for &place in &choices {
            chosen.insert(place);
            self.extend(chosen, room - 1)?;
            chosen.remove(&place);
            self.banned[place] = true;
        }
        choices.into_iter().for_each(|place| self.banned[place] = false);
        Ok(())
    }
}
