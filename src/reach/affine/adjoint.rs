//! Directions carried through `λ' = Aᵀλ` together, one step at a time and without allocating.
//!
//! On a step of length `h`, `λ` is its cubic Hermite interpolant plus a remainder. The cubic has the
//! control points `λ₀`, `λ₀ + hλ₀'/3`, `λ₁ − hλ₁'/3` and `λ₁`. Against a vector `x`, the remainder at
//! `s·h` is `h⁴s²(1−s)²/24 · λ₀⁗·e^{Aτ}x` for some `τ` in the step, and `s²(1−s)² ≤ (B₁(s) + B₂(s))/12`.
//! So adding `h⁴/288 · |λ₀⁗|·envelope` to the two middle control points covers it.

use super::flow::{Flow, Source};
use crate::math::float::abs_dot;

/// The values at one instant, direction after direction.
#[derive(Clone)]
struct Knot {
    /// The directions, then for each a probe: how it would respond to small errors in every step.
    values: Vec<f64>,
    slopes: Vec<f64>,
    /// `Bᵀλ` and its derivative.
    gains: Vec<f64>,
    gain_slopes: Vec<f64>,
}

pub struct Adjoint<'a> {
    flow: &'a Flow,
    count: usize,
    /// The start of the step, and the end of the one last tried.
    knots: [Knot; 2],
    fourth: Vec<f64>,
    scratch: Vec<f64>,
    /// By entry, the relative error that the probes assume: irregular in size and sign.
    jitter: Vec<f64>,
    length: f64,
}

/// The control points of a vector cubic.
#[derive(Clone, Copy)]
pub struct Cubic<'a> {
    parts: [&'a [f64]; 4],
    third: f64,
}

impl<'a> Cubic<'a> {
    /// From the values and slopes at both ends, of which it takes the vector at `index`.
    #[inline]
    fn new([a, da, b, db]: [&'a [f64]; 4], index: usize, size: usize, length: f64) -> Self {
        let part = |vectors: &'a [f64]| &vectors[index * size..][..size];
        Self { parts: [part(a), part(da), part(b), part(db)], third: length * (1.0 / 3.0) }
    }

    /// Each entry's four control points.
    #[inline]
    pub fn entries(self) -> impl Iterator<Item = [f64; 4]> + 'a {
        let [first, first_slope, last, last_slope] = self.parts;
        let ends = first.iter().zip(first_slope).zip(last.iter().zip(last_slope));
        ends.map(move |((a, da), (b, db))| [*a, a + self.third * da, b - self.third * db, *b])
    }

    /// For each control point `P`, `P·centre` and `|P|·radius`.
    #[inline]
    pub fn against_box(self, centre: &[f64], radius: &[f64]) -> ([f64; 4], [f64; 4]) {
        // Two entries at a time, so that it vectorises.
        let mut sums = [[[0.0; 2]; 4]; 2];
        let mut add = |[a, da, b, db, centre, radius]: [[f64; 2]; 6]| {
            for lane in 0..2 {
                let points = [a[lane], a[lane] + self.third * da[lane], b[lane] - self.third * db[lane], b[lane]];
                for (k, point) in points.into_iter().enumerate() {
                    sums[0][k][lane] += point * centre[lane];
                    sums[1][k][lane] += point.abs() * radius[lane];
                }
            }
        };
        let ([a, da, b, db], count) = (self.parts, centre.len());
        let (a, da, b, db, radius) = (&a[..count], &da[..count], &b[..count], &db[..count], &radius[..count]);
        for i in 0..count / 2 {
            let pair = |column: &[f64]| column.as_chunks::<2>().0[i];
            add([pair(a), pair(da), pair(b), pair(db), pair(centre), pair(radius)]);
        }
        if count % 2 == 1 {
            let last = |column: &[f64]| [column[count - 1], 0.0];
            add([last(a), last(da), last(b), last(db), last(centre), last(radius)]);
        }
        let total = |[p, q, r, s]: [[f64; 2]; 4]| [p[0] + p[1], q[0] + q[1], r[0] + r[1], s[0] + s[1]];
        (total(sums[0]), total(sums[1]))
    }
}

impl<'a> Adjoint<'a> {
    pub fn new(flow: &'a Flow, directions: &[Vec<f64>]) -> Self {
        let (count, mut values) = (directions.len(), directions.concat());
        let (slopes, gains) = (values.clone(), vec![0.0; count * flow.inputs.len()]);
        values.resize(2 * slopes.len(), 0.0);

        let (fourth, scratch) = (slopes.clone(), values.clone());
        let knot = Knot { values, slopes, gain_slopes: gains.clone(), gains };
        let jitter = (0..flow.states.len()).map(crate::math::float::jitter).collect::<Vec<_>>().repeat(count);
        let mut adjoint = Self { flow, count, knots: [knot.clone(), knot], fourth, scratch, jitter, length: 0.0 };
        adjoint.derive();
        adjoint.accept();
        adjoint
    }

    fn part<'b>(&self, vectors: &'b [f64], index: usize) -> &'b [f64] {
        let size = self.flow.states.len();
        &vectors[index * size..][..size]
    }

    /// Completes the end knot from its values.
    fn derive(&mut self) {
        let Knot { values, slopes, gains, gain_slopes } = &mut self.knots[1];
        self.flow.exponential.derivative(&values[..slopes.len()], slopes);
        let (states, inputs) = (self.flow.states.len(), self.flow.inputs.len());
        for index in 0..self.count {
            self.flow.gains.apply(&values[index * states..], &mut gains[index * inputs..]);
            self.flow.gains.apply(&slopes[index * states..], &mut gain_slopes[index * inputs..]);
        }
    }

    /// Computes the end of a step, as in [`crate::math::float::Exponential::advance`].
    pub fn attempt(&mut self, level: i32, length: f64) {
        let [start, end] = &mut self.knots;
        self.flow.exponential.advance(level, length, &start.values, &mut end.values, &mut self.scratch);
        let (values, probes) = end.values.split_at_mut(end.slopes.len());
        let weight = 1.0 + self.flow.exponential.norm() * length;
        for ((probe, value), jitter) in probes.iter_mut().zip(values).zip(&self.jitter) {
            // Subnormal numbers are slow, so tiny values become zero. The probe allows for that too.
            *probe += jitter * (weight * *value + 1e-264);
            *value = if value.abs() < 1e-280 { 0.0 } else { *value };
        }
        self.length = length;
        self.derive();
    }

    /// Moves to the end of the step last tried.
    pub fn accept(&mut self) {
        self.knots.swap(0, 1);
        let scratch = &mut self.scratch[..self.fourth.len()];
        self.flow.exponential.third_derivative(&self.knots[0].slopes, &mut self.fourth, scratch);
    }

    /// A direction at the start of the step.
    pub fn direction(&self, index: usize) -> &[f64] {
        self.part(&self.knots[0].values, index)
    }

    /// A direction and its probe at the end of the step.
    #[inline]
    pub fn ahead(&self, index: usize) -> [&[f64]; 2] {
        [self.part(&self.knots[1].values, index), self.part(&self.knots[1].values, self.count + index)]
    }

    /// What to add to the middle control points of `λ·x`, for any `x` of the source.
    #[inline]
    pub fn remainder(&self, index: usize, source: Source, level: i32, length: f64) -> f64 {
        let square = length * length;
        square * square / 288.0 * abs_dot(self.part(&self.fourth, index), self.flow.envelope(source, level))
    }

    /// The interpolant of `λ`.
    #[inline]
    pub fn cubic(&self, index: usize) -> Cubic<'_> {
        let [start, end] = &self.knots;
        Cubic::new([&start.values, &start.slopes, &end.values, &end.slopes], index, self.flow.states.len(), self.length)
    }

    /// The interpolant of `Bᵀλ`.
    #[inline]
    pub fn gain_cubic(&self, index: usize) -> Cubic<'_> {
        let [start, end] = &self.knots;
        Cubic::new(
            [&start.gains, &start.gain_slopes, &end.gains, &end.gain_slopes],
            index,
            self.flow.inputs.len(),
            self.length,
        )
    }
}
