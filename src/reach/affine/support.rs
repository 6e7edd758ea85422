//! The support functions of the initial set and the input set along one step.
//!
//! A support function is convex, so on a cubic `σ(Σ Bₖ(s)·Pₖ) ≤ Σ Bₖ(s)·σ(Pₖ)`: the supports of the
//! control points are the control points of an upper bound.

use super::adjoint::Cubic;
use crate::math::float::{Shadow, bernstein};

/// Told of each piece of a step, in order: where it starts, as a fraction, and its best constant input.
pub type Recorder<'a> = &'a mut dyn FnMut(f64, Vec<f64>);

/// A set, with room to work in.
pub struct Support<'a> {
    pub shadow: Shadow<'a>,
    direction: Vec<f64>,
    /// The vector cubics of the pieces still being halved, end to end.
    stack: Vec<[f64; 4]>,
}

impl<'a> Support<'a> {
    pub fn new(shadow: Shadow<'a>) -> Self {
        Self { direction: shadow.centre.clone(), shadow, stack: Vec::new() }
    }

    fn load(&mut self, cubic: Cubic) {
        self.stack.clear();
        self.stack.extend(cubic.entries());
    }

    /// The support of one point of the cubic at `base` on the stack.
    fn of(&mut self, base: usize, sign: f64, pick: impl Fn(&[f64; 4]) -> f64) -> f64 {
        self.direction.iter_mut().zip(&self.stack[base..]).for_each(|(weight, points)| *weight = pick(points));
        self.shadow.support(sign, &self.direction)
    }

    /// `σ(sign · Pₖ)` for each control point.
    pub fn points(&mut self, cubic: Cubic, sign: f64) -> [f64; 4] {
        self.load(cubic);
        [0, 1, 2, 3].map(|k| self.of(0, sign, |points| points[k]))
    }

    /// Makes a control point infinite unless it clearly points away from every unbounded side.
    /// `remainder` bounds the error of an entry at the middle points. At time 0 there is no other.
    pub fn apply_rays(&mut self, cubic: Cubic, sign: f64, remainder: f64, at_zero: bool, points: &mut [f64; 4]) {
        self.load(cubic);
        for (k, point) in points.iter_mut().enumerate() {
            let rounding = 1e-9 * self.stack.iter().fold(1e-270, |size, entry| entry[k].abs().max(size));
            let error = [if at_zero { 0.0 } else { rounding }, rounding + remainder, rounding + remainder, rounding][k];
            let away = |(place, side): &(usize, f64)| side * sign * self.stack[*place][k] + error <= 0.0;
            if !self.shadow.rays.iter().all(away) {
                *point = f64::INFINITY;
            }
        }
    }

    /// A lower and an upper bound on `∫₀¹ |cubic|·radius`. They need be no nearer than `enough`.
    #[inline]
    pub fn box_integral(&self, cubic: Cubic, enough: f64, depth: u32) -> (f64, f64) {
        let enough = enough / self.direction.len() as f64;
        let varying = cubic.entries().zip(&self.shadow.radius).filter(|(_, radius)| **radius > 0.0);
        let mut sum = (0.0, 0.0);
        for ([a, b, c, d], radius) in varying {
            let (low, high) = bernstein::abs_integral([a * radius, b * radius, c * radius, d * radius], enough, depth);
            sum = (sum.0 + low, sum.1 + high);
        }
        sum
    }

    /// A lower and an upper bound on `∫₀¹ σ(sign · cubic)`. The lower is what inputs achieve that are
    /// constant on pieces. A piece is halved, up to `depth` times, while the bounds differ on it.
    pub fn integral(&mut self, cubic: Cubic, sign: f64, depth: u32, mut recorder: Option<Recorder>) -> (f64, f64) {
        self.load(cubic);
        self.piece(0, sign, (0.0, 1.0), depth, &mut recorder)
    }

    fn piece(
        &mut self,
        base: usize,
        sign: f64,
        (from, width): (f64, f64),
        depth: u32,
        recorder: &mut Option<Recorder>,
    ) -> (f64, f64) {
        let points = [0, 1, 2, 3].map(|k| self.of(base, sign, |points| points[k]));
        let (high, size) =
            points.iter().fold((0.0, 0.0), |(sum, size), point| (sum + 0.25 * point, size + point.abs()));
        let low = self.of(base, sign, |points| 0.25 * points.iter().sum::<f64>());
        if depth > 0 && high - low > 1e-13 * size {
            let top = self.stack.len();
            for i in base..top {
                let (left, right) = bernstein::halves(self.stack[i]);
                self.stack[i] = right;
                self.stack.push(left);
            }
            let left = self.piece(top, sign, (from, 0.5 * width), depth - 1, recorder);
            self.stack.truncate(top);
            let right = self.piece(base, sign, (from + 0.5 * width, 0.5 * width), depth - 1, recorder);
            return (left.0 + right.0, left.1 + right.1);
        }
        if let Some(record) = recorder {
            record(from, self.shadow.extreme_point(&self.direction));
        }
        (width * low, width * high)
    }
}
