//! The reachable values of two signals, as convex polygons in their plane.

use std::f64::consts::PI;

use super::Verifier;
use super::signals::signals;
use crate::diagnostic::Diagnostic;
use crate::math::Rational;
use crate::math::float::{Point, cut};

/// How many directions, beside their opposites, bound each polygon.
const DIRECTIONS: usize = 8;

/// Polygons that together contain every reachable pair of values, unless there is a `reason`.
pub struct Outline {
    /// The corners of each, anticlockwise.
    pub polygons: Vec<Vec<Point>>,
    /// The modes that each is reached in.
    pub modes: Vec<std::sync::Arc<[crate::ir::ModeId]>>,
    pub reason: Option<String>,
}

impl Verifier<'_> {
    /// The outline of the first two signals that [`Verifier::reach`] would bound.
    pub fn outline(&mut self, names: &[&str]) -> Result<Outline, Diagnostic> {
        let signals = signals(self.network, names)?;
        let [(_, x), (_, y), ..] = signals[..] else {
            let error = Diagnostic::new("E0710", self.network.span, "polygons need two different signals");
            return Err(error.help("name them as in `--vars x,y`"));
        };
        self.outline_of([x.term.clone(), y.term.clone()])
    }

    pub fn outline_of(&mut self, axes: [crate::ir::Term; 2]) -> Result<Outline, Diagnostic> {
        let ranges = self.bounds(&axes)?.ranges;
        // The directions are spread evenly in a picture that the two ranges fill.
        let scale = [0, 1].map(|k| Some(1.0 / (ranges[k].1 - ranges[k].0)).filter(|it| it.is_normal()).unwrap_or(1.0));
        let angles = (1..DIRECTIONS).filter(|k| 2 * k != DIRECTIONS).map(|k| PI * k as f64 / DIRECTIONS as f64);
        let slanted = angles.map(|angle| [scale[0] * angle.cos(), scale[1] * angle.sin()]);
        let directions: Vec<Point> = [[1.0, 0.0], [0.0, 1.0]].into_iter().chain(slanted).collect();
        let exact = |weight: f64| Rational::from_f64(weight).unwrap_or_default();
        let terms: Vec<_> =
            directions.iter().map(|[a, b]| axes[0].scaled(&exact(*a)).plus(&exact(*b), &axes[1])).collect();
        let slices = self.slices(&terms)?;
        let polygons: Vec<_> = slices.ranges.iter().map(|ranges| polygon(&directions, ranges)).collect();
        let unbounded = polygons.contains(&None).then(|| "the unbounded parts have no polygon".to_string());
        let reason = slices.doubt.map(|doubt| self.reason(doubt)).or(unbounded);
        let drawn = polygons.into_iter().zip(slices.modes).filter_map(|(corners, modes)| Some((corners?, modes)));
        let (polygons, modes) = drawn.filter(|(corners, _)| !corners.is_empty()).unzip();
        Ok(Outline { polygons, modes, reason })
    }
}

/// The points `p` with each `direction · p` in its range. The first two directions are the axes.
/// `None` if that is unbounded. Each cut is moved out by more than its rounding error.
fn polygon(directions: &[Point], ranges: &[(f64, f64)]) -> Option<Vec<Point>> {
    let ((left, right), (bottom, top)) = (ranges[0], ranges[1]);
    if left > right || bottom > top {
        return Some(Vec::new());
    }
    let size = [left.abs().max(right.abs()), bottom.abs().max(top.abs())];
    (size[0] + size[1]).is_finite().then_some(())?;
    let mut corners = vec![[left, bottom], [right, bottom], [right, top], [left, top]];
    for (&[a, b], &(low, high)) in directions.iter().zip(ranges).skip(2) {
        let slack = 64.0 * f64::EPSILON * (a.abs() * size[0] + b.abs() * size[1]);
        corners = cut(&cut(&corners, [a, b], high + slack), [-a, -b], slack - low);
    }
    corners.dedup();
    Some(corners)
}
