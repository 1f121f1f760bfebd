//! The steps between the canonical states of one family.
//!
//! A canonical state stands for every state in which its wide gaps are wider, by any multiple of the
//! period. A thread's step goes the same way in all of those, but the points that it leaves may not
//! have the same canonical form. So each gap that a new point enters is tried at enough widths.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use acquit_lang::Value;
use ahash::AHashMap;

use crate::Family;
use crate::line::{Grain, Line, Points};

/// A counter has taken a value that the analysis did not foresee, as when it starts near the end
/// of its range. Nothing can be proved with this scale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overflow;

/// One way to bring a state into canonical form.
#[derive(Debug)]
pub struct Remap {
    /// No other remap of its scale has this number.
    pub id: usize,
    /// Where each point goes.
    points: Vec<(Value, Value)>,
    /// The places that a stale value at each place can go to.
    places: BTreeSet<(Value, Value)>,
    /// The value that is read, if this is one of [`Scale::reads`].
    pub read: Value,
    /// Whether it moves nothing.
    pub is_identity: bool,
}

impl Remap {
    /// Where the value of a register or of a latest write goes. One that is near the end of the
    /// range stays.
    pub fn point(&self, value: Value) -> Value {
        self.points.binary_search_by_key(&value, |&(from, _)| from).map_or(value, |index| self.points[index].1)
    }

    /// The places that a stale value can go to, unless it is near the end of the range.
    pub fn places(&self, place: Value) -> impl Iterator<Item = Value> {
        self.places.range((place, Value::MIN)..=(place, Value::MAX)).map(|&(_, to)| to)
    }
}

type Remaps = Rc<[Remap]>;

/// A family at one grain, with the steps that have been worked out so far.
pub struct Scale {
    /// The family.
    pub family: Family,
    grain: Grain,
    steps: AHashMap<[Points; 2], Remaps>,
    reads: AHashMap<(Points, Value), Option<Remaps>>,
    remaps: usize,
}

/// One of the lines that a canonical line stands for.
struct Stretched<'a> {
    line: &'a Line,
    /// For each gap that is made wider, the index of the point before it, and by how much.
    extra: Vec<(usize, Value)>,
}

impl Stretched<'_> {
    /// Where a value is that keeps its distance from the nearest point.
    fn moved(&self, value: Value) -> Value {
        let is_above = |&&(gap, _): &&(usize, Value)| value - self.line.points[gap] > self.line.points[gap + 1] - value;
        value + self.extra.iter().filter(is_above).map(|&(_, extra)| extra).sum::<Value>()
    }
}

/// Remaps in the making, by what they do with the points and by what they read.
type Drafts = BTreeMap<(Vec<(Value, Value)>, Value), BTreeSet<(Value, Value)>>;

impl Scale {
    /// A scale that keeps stale values exact for `slack` places more than it must.
    pub fn new(family: Family, slack: Value) -> Self {
        let (period, window) = (family.period, family.drift.max(family.reach).max(1) + slack);
        // A wide gap has two windows and a vague place for each residue. It is also wider than all
        // that one step can add to a value and compare a difference with.
        let grain = Grain { period, window, wide: 2 * window + period + 1, pins: family.pinned };
        Self { family, grain, steps: AHashMap::new(), reads: AHashMap::new(), remaps: 0 }
    }

    /// The points that some values make.
    ///
    /// # Errors
    ///
    /// If one is near the end of the range, and the program does not simply hold it as a constant.
    pub fn points(
        &self,
        values: impl IntoIterator<Item = Value>,
        pinned: bool,
        points: &mut Points,
    ) -> Result<(), Overflow> {
        points.values.clear();
        for value in values {
            if !self.family.is_far(value) {
                points.values.push(value);
            } else if !self.family.far_values.contains(&value) {
                return Err(Overflow);
            }
        }
        points.values.sort_unstable();
        points.values.dedup();
        points.pinned = pinned;
        Ok(())
    }

    fn line(&self, points: &Points) -> Line {
        Line::new(self.grain, points.values.iter().copied(), points.pinned)
    }

    /// The way from an exact state, with no stale values, to its canonical form.
    ///
    /// # Errors
    ///
    /// If a counter is already more than half way to the end of its range.
    pub fn start(&mut self, points: &Points) -> Result<Remap, Overflow> {
        if points.values.iter().any(|value| value.abs() > self.family.far / 2) {
            return Err(Overflow);
        }
        let line = self.line(points);
        Ok(self.remap(points.values.iter().map(|&value| (value, line.place(value))).collect(), BTreeSet::new(), 0))
    }

    /// The canonical forms of the state after a step, given the points before it and after it.
    ///
    /// # Errors
    ///
    /// If the step has moved a counter further than the family's drift.
    pub fn steps(&mut self, points: &[Points; 2]) -> Result<Remaps, Overflow> {
        if let Some(known) = self.steps.get(points) {
            return Ok(Rc::clone(known));
        }
        let ([before, after], drift) = (points, self.family.drift);
        let line = self.line(before);
        let loses_its_bearings = after.values.is_empty() && !after.pinned && !self.family.locations().is_empty();
        if loses_its_bearings || after.values.iter().any(|&value| line.distance(value) > drift) {
            return Err(Overflow);
        }
        let is_entered =
            |gap: usize| after.values.iter().any(|value| (line.points[gap] + 1..line.points[gap + 1]).contains(value));
        let mut drafts = Drafts::new();
        // At the last width the gap is still wide after the step, as it is at every greater one.
        for stretched in self.stretchings(&line, is_entered, 2 * drift) {
            self.draft(&stretched, after, None, &mut drafts);
        }
        let remaps = self.finish(drafts);
        self.steps.insert(points.clone(), Rc::clone(&remaps));
        Ok(remaps)
    }

    /// The ways to make a point of a stale value, so that a thread can read it. `None` if its place
    /// is exact already.
    pub fn reads(&mut self, points: &Points, place: Value) -> Option<Remaps> {
        if let Some(known) = self.reads.get(&(points.clone(), place)) {
            return known.clone();
        }
        let line = self.line(points);
        let remaps = (!self.family.is_far(place) && line.distance(place) > 0).then(|| {
            let mut drafts = Drafts::new();
            let has_place = |gap: usize| (line.points[gap]..line.points[gap + 1]).contains(&place);
            // At the last width there is room for a wide gap on each side of the value.
            for stretched in self.stretchings(&line, has_place, self.grain.wide + self.grain.period) {
                for value in self.values_at(&stretched, place) {
                    self.draft(&stretched, points, Some(value), &mut drafts);
                }
            }
            self.finish(drafts)
        });
        self.reads.insert((points.clone(), place), remaps.clone());
        remaps
    }

    /// The line with each `chosen` wide gap made wider by every multiple of the period, up to `most` at least.
    fn stretchings<'a>(&self, line: &'a Line, chosen: impl Fn(usize) -> bool, most: Value) -> Vec<Stretched<'a>> {
        let (period, mut all) = (self.grain.period, vec![Vec::new()]);
        for gap in (0..line.points.len().saturating_sub(1)).filter(|&gap| line.is_wide_after(gap) && chosen(gap)) {
            let widths = || (0..most + period).step_by(period as usize);
            all = all
                .iter()
                .flat_map(|others| widths().map(move |extra| [&others[..], &[(gap, extra)]].concat()))
                .collect();
        }
        all.into_iter().map(|extra| Stretched { line, extra }).collect()
    }

    /// The values of a stretched line that a place stands for. Beyond the outermost points, these
    /// go only as far as the canonical form can tell them apart.
    fn values_at(&self, stretched: &Stretched<'_>, place: Value) -> Vec<Value> {
        let (Grain { period, window, wide, .. }, line) = (self.grain, stretched.line);
        if !line.is_vague(place) {
            return vec![stretched.moved(place)];
        }
        let above = line.points.partition_point(|&point| point <= place);
        let ends = [above.checked_sub(1), Some(above)].map(|index| Some(stretched.moved(*line.points.get(index?)?)));
        let (low, high) = match ends {
            [Some(low), Some(high)] => (low + window + 1, high - window - 1),
            [Some(low), None] => (low + window + 1, low + wide + period),
            [None, high] => (high.unwrap_or(0) - wide - period, high.unwrap_or(0) - window - 1),
        };
        (low..=high).filter(|value| (value - place) % period == 0).collect()
    }

    fn draft(&self, stretched: &Stretched<'_>, after: &Points, read: Option<Value>, drafts: &mut Drafts) {
        let (old, reach) = (stretched.line, self.grain.window + self.grain.period);
        // The constants stay where they are, however the gaps below them are stretched.
        let origin = self.grain.pins.filter(|_| after.pinned).map_or(0, |(low, _)| stretched.moved(low) - low);
        let values = after.values.iter().map(|&value| stretched.moved(value)).chain(read);
        let new = Line::new(self.grain, values.map(|value| value - origin), after.pinned);
        let points = after.values.iter().map(|&value| (value, new.place(stretched.moved(value) - origin))).collect();
        let places = drafts.entry((points, read.map_or(0, |read| new.place(read - origin)))).or_default();
        let (Some(&first), Some(&last), false) = (old.points.first(), old.points.last(), new.points.is_empty()) else {
            return;
        };
        for place in (first - reach..=last + reach).filter(|&place| old.place(place) == place) {
            places.extend(self.values_at(stretched, place).into_iter().map(|value| (place, new.place(value - origin))));
            // A value that is read can lie further out than `values_at` goes, with others beyond it.
            if let Some(read) = read.filter(|_| old.is_vague(place) && !(first..=last).contains(&place)) {
                let beyond = (read - reach..=read + reach).filter(|value| (value - place) % self.grain.period == 0);
                let is_outside = |&value: &Value| {
                    if place < first {
                        value < first - self.grain.window
                    } else {
                        value > stretched.moved(last) + self.grain.window
                    }
                };
                places.extend(beyond.filter(is_outside).map(|value| (place, new.place(value - origin))));
            }
        }
    }

    fn finish(&mut self, drafts: Drafts) -> Remaps {
        drafts.into_iter().map(|((points, read), places)| self.remap(points, places, read)).collect()
    }

    fn remap(&mut self, points: Vec<(Value, Value)>, places: BTreeSet<(Value, Value)>, read: Value) -> Remap {
        self.remaps += 1;
        let is_identity = points.iter().chain(&places).all(|(from, to)| from == to);
        Remap { id: self.remaps - 1, points, places, read, is_identity }
    }
}

#[cfg(test)]
mod tests {
    use acquit_lang::{Options, Source, parse};
    use acquit_lts::{Focus, Interpreter};
    use proptest::prelude::*;

    use super::*;
    use crate::Counters;

    fn scale(period: Value, pinned: bool) -> Scale {
        let pin = if pinned { "assert a != 3;" } else { "" };
        let text = format!("shared x; thread T {{ loop {{ let a = x; {pin} assert a % {period} != 9; x = a + 2; }} }}");
        let program = parse(&Source::new("t.acq", &text), &Options::default()).unwrap();
        Scale::new(Counters::of(&Interpreter::new(&program, Focus::Violations)).families()[0].clone(), 0)
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(2000))]

        /// From the canonical form of any exact state, some remap leads to that of its successor.
        #[test]
        fn steps_and_reads_simulate_exact_ones(
            exact in prop::collection::vec(-40_i64..40, 1..4),
            stale in prop::collection::vec(-60_i64..60, 1..5),
            (period, pinned, by, keeps) in (1_i64..4, any::<bool>(), -2_i64..=2, any::<bool>()),
        ) {
            let mut scale = scale(period, pinned);
            let (grain, before) = (scale.grain, Line::new(scale.grain, exact.clone(), pinned));
            let points = |values: Vec<Value>| {
                let mut points = Points::default();
                scale.points(values, pinned, &mut points).map(|()| points).unwrap()
            };
            let kept = &exact[usize::from(!keeps)..];
            let canonical = points(exact.iter().map(|&value| before.place(value)).collect());
            let moved = points(kept.iter().map(|&value| before.place(value)).chain([before.place(exact[0]) + by]).collect());
            let agrees = |remap: &Remap, after: &Line, kept: &[Value]| {
                kept.iter().all(|&value| remap.point(before.place(value)) == after.place(value))
                    && stale.iter().all(|&value| remap.places(before.place(value)).any(|place| place == after.place(value)))
            };

            let after = Line::new(grain, kept.iter().copied().chain([exact[0] + by]), pinned);
            let remaps = scale.steps(&[canonical.clone(), moved]).unwrap();
            let steps = |remap: &Remap| remap.point(before.place(exact[0]) + by) == after.place(exact[0] + by);
            prop_assert!(remaps.iter().any(|remap| steps(remap) && agrees(remap, &after, kept)));

            let after = Line::new(grain, exact.iter().copied().chain([stale[0]]), pinned);
            if let Some(remaps) = scale.reads(&canonical, before.place(stale[0])) {
                prop_assert!(remaps.iter().any(|remap| remap.read == after.place(stale[0]) && agrees(remap, &after, &exact)));
            }
        }
    }
}
