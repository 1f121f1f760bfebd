//! The number line of one family, and its canonical form.

use acquit_lang::Value;

use crate::ranges::Range;

/// The values that a family's registers and latest writes hold in one state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Points {
    /// Ascending, without repeats, and without values near the end of the range.
    pub values: Vec<Value>,
    /// Whether a thread can still bring the family together with a constant.
    pub pinned: bool,
}

/// The sizes that decide what is told apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grain {
    /// Residues modulo this are kept.
    pub(crate) period: Value,
    /// A stale value at most this far from a point is exact.
    pub(crate) window: Value,
    /// Of a gap at least this wide, only the residue is kept.
    pub(crate) wide: Value,
    /// The constants, which never move.
    pub(crate) pins: Option<Range>,
}

/// Points, and where each goes in canonical form.
pub(crate) struct Line {
    grain: Grain,
    /// The range that is exact because constants lie at its ends.
    rigid: Option<Range>,
    /// The points, and the ends of that range.
    pub(crate) points: Vec<Value>,
    canonical: Vec<Value>,
}

impl Line {
    pub(crate) fn new(grain: Grain, values: impl IntoIterator<Item = Value>, pinned: bool) -> Self {
        let rigid = grain.pins.filter(|_| pinned);
        let mut points: Vec<_> =
            values.into_iter().chain(rigid.into_iter().flat_map(|(low, high)| [low, high])).collect();
        points.sort_unstable();
        points.dedup();
        let mut line = Self { grain, rigid, canonical: Vec::new(), points };
        for (index, &point) in line.points.iter().enumerate() {
            let Some(&before) = line.canonical.last() else {
                line.canonical.push(point.rem_euclid(grain.period));
                continue;
            };
            let gap = point - line.points[index - 1];
            let kept = if line.is_wide_after(index - 1) { grain.wide + (gap - grain.wide) % grain.period } else { gap };
            line.canonical.push(before + kept);
        }
        if let Some((low, _)) = rigid {
            let shift = low - line.place(low);
            line.canonical.iter_mut().for_each(|value| *value += shift);
        }
        line
    }

    /// Whether the gap after a point is wide.
    pub(crate) fn is_wide_after(&self, index: usize) -> bool {
        let (from, to) = (self.points[index], self.points[index + 1]);
        to - from >= self.grain.wide && !self.rigid.is_some_and(|(low, high)| low <= from && to <= high)
    }

    /// Whether a value lies outside every window: below all points, above them, or within a wide gap.
    pub(crate) fn is_vague(&self, value: Value) -> bool {
        self.distance(value) > self.grain.window
    }

    /// How far a value is from what is exact: the points, and the gaps that are not wide.
    pub(crate) fn distance(&self, value: Value) -> Value {
        let above = self.points.partition_point(|&point| point <= value);
        match (above.checked_sub(1), self.points.get(above)) {
            (Some(below), Some(_)) if !self.is_wide_after(below) => 0,
            (below, above) => {
                let distances = [below.map(|below| value - self.points[below]), above.map(|above| above - value)];
                distances.into_iter().flatten().min().unwrap_or(Value::MAX)
            }
        }
    }

    /// Where a value goes. All vague values of one gap and one residue go to one place.
    pub(crate) fn place(&self, value: Value) -> Value {
        let Grain { period, window, .. } = self.grain;
        let outwards =
            |distance: Value| if distance <= window { distance } else { window + 1 + (distance - window - 1) % period };
        let above = self.points.partition_point(|&point| point <= value);
        let Some(below) = above.checked_sub(1) else { return self.canonical[0] - outwards(self.points[0] - value) };
        match self.points.get(above) {
            Some(_) if !self.is_wide_after(below) => self.canonical[below] + value - self.points[below],
            Some(&next) if next - value <= window => self.canonical[above] - (next - value),
            _ => self.canonical[below] + outwards(value - self.points[below]),
        }
    }
}
