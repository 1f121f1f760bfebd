//! Where the arrows of a picture run, and where their labels go.

use acquit_verify::Node;

use super::Arrow;

/// The width of a character, and other lengths, in pixels.
pub(super) const LETTER: f64 = 7.3;
pub(super) const GUTTER: f64 = 130.0;
pub(super) const ROW: f64 = 52.0;
const LABEL_HEIGHT: f64 = 13.0;

type Point = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Frame {
    /// The area that it shares with another.
    fn overlap(self, other: Self) -> f64 {
        let across = (self.x + self.width).min(other.x + other.width) - self.x.max(other.x);
        let down = (self.y + self.height).min(other.y + other.height) - self.y.max(other.y);
        across.max(0.0) * down.max(0.0)
    }

    fn around((x, y): Point, width: f64, height: f64) -> Self {
        Self { x: x - width / 2.0, y: y - height / 2.0, width, height }
    }
}

/// A cubic Bézier curve.
#[derive(Clone, Copy)]
pub(super) struct Curve(pub(super) [Point; 4]);

impl Curve {
    pub(super) fn of(arrow: &Arrow, from: Frame, to: Frame) -> Self {
        // Each relation leaves and meets a box at a height of its own.
        let lane = ["mo", "rf", "fr"]
            .iter()
            .position(|&relation| relation == arrow.relation)
            .map_or(0.88, |lane| 0.22 + 0.22 * lane as f64);
        let (middle, goal) = (from.x + from.width / 2.0, to.x + to.width / 2.0);
        let same_column = from.x == to.x && arrow.from.number().min(arrow.to.number()) > 0;
        let (leaves_right, meets_right) = (same_column || middle < goal, same_column || middle >= goal);
        let reach =
            if same_column { 22.0 + 30.0 * lane + ((from.y - to.y).abs() / ROW).min(5.0) * 3.0 } else { GUTTER / 2.0 };
        let end = |node: Node, frame: Frame, right: bool| {
            if let Node::Initial(_) = node {
                let (x, y) = (frame.x + frame.width / 2.0, frame.y + frame.height);
                return [(x, y), (x, y + ROW)];
            }
            let (x, y) = (frame.x + if right { frame.width } else { 0.0 }, frame.y + frame.height * lane);
            [(x, y), (x + if right { reach } else { -reach }, y)]
        };
        let ([a, b], [d, c]) = (end(arrow.from, from, leaves_right), end(arrow.to, to, meets_right));
        Self([a, b, c, d])
    }

    fn at(self, t: f64) -> Point {
        let u = 1.0 - t;
        let weights = [u * u * u, 3.0 * u * u * t, 3.0 * u * t * t, t * t * t];
        self.0
            .iter()
            .zip(weights)
            .fold((0.0, 0.0), |(x, y), (point, weight)| (x + weight * point.0, y + weight * point.1))
    }

    /// The direction in which it arrives, in degrees.
    pub(super) fn heading(self) -> f64 {
        let [.., from, to] = self.0;
        (to.1 - from.1).atan2(to.0 - from.0).to_degrees()
    }
}

/// A place for each arrow's label, on its curve or else beside it, as near the middle as is free of
/// the `taken` frames, of arrowheads and of other labels.
pub(super) fn place_labels(arrows: &[(&Arrow, Curve)], mut taken: Vec<Frame>) -> Vec<Frame> {
    taken.extend(arrows.iter().map(|(_, curve)| Frame::around(curve.0[3], 18.0, 8.0)));
    let first_label = taken.len();
    for &(arrow, curve) in arrows {
        let width = arrow.relation.chars().count() as f64 * LETTER + 4.0;
        let heights = curve.0.map(|(_, y)| y);
        let (top, bottom) = (heights.into_iter().fold(f64::MAX, f64::min), heights.into_iter().fold(0.0, f64::max));
        let near: Vec<_> = taken.iter().filter(|frame| top - 2.0 * ROW < frame.y && frame.y < bottom + ROW).collect();
        let (mut best, mut least) = (Frame::around(curve.at(0.5), width, LABEL_HEIGHT), f64::MAX);
        'search: for aside in [0.0, 0.5, 1.0, -0.5, 1.5, -1.0] {
            for step in (0..=18).flat_map(|step| [-step, step]) {
                let (x, y) = curve.at(0.5 + f64::from(step) / 40.0);
                let frame = Frame::around((x + aside * width, y), width, LABEL_HEIGHT);
                let covered: f64 = near.iter().map(|&&other| frame.overlap(other)).sum();
                if covered < least {
                    (best, least) = (frame, covered);
                }
                if covered == 0.0 {
                    break 'search;
                }
            }
        }
        taken.push(best);
    }
    taken.split_off(first_label)
}
