//! Forward integration of `z' = Mz` by Taylor polynomials, with the step and degree chosen from the terms.

use super::matrix::Matrix;
use super::scalar::{sparse_dot, upper};
use super::sparse::Sparse;

/// The most terms in a step.
const TERMS: usize = 22;
/// The size of a negligible term, relative to the values so far.
const TOLERANCE: f64 = 1e-15;

/// One step of a solution: `z(from + s · length) = Σ terms[k] · sᵏ` for `s` in `[0, 1]`.
pub struct Arc<'a> {
    pub from: f64,
    pub length: f64,
    terms: &'a [Vec<f64>],
    /// The greatest size that each coordinate has had at the end of a step.
    pub peaks: &'a [f64],
    /// What the terms of each coordinate were measured by.
    scales: &'a [f64],
}

impl Arc<'_> {
    /// The coefficients of a linear form along the arc.
    pub fn project(&self, form: &[(usize, f64)]) -> [f64; TERMS] {
        std::array::from_fn(|k| self.terms.get(k).map_or(0.0, |term| sparse_dot(form, term)))
    }

    /// Raises each size to that of its coordinate in the middle of the arc, which `peaks` misses.
    pub fn raise(&self, sizes: &mut Vec<f64>) {
        sizes.resize(self.peaks.len(), 0.0);
        let seen = self.state(0.5).into_iter().zip(self.peaks);
        sizes.iter_mut().zip(seen).for_each(|(size, (middle, peak))| *size = size.max(middle.abs()).max(*peak));
    }

    /// About the error that the step may have left in a coordinate. One that has always been zero has none.
    pub fn error(&self, i: usize) -> f64 {
        if self.peaks[i] == 0.0 { 0.0 } else { TOLERANCE * self.scales[i].max(self.peaks[i]) }
    }

    pub fn state(&self, s: f64) -> Vec<f64> {
        (0..self.peaks.len()).map(|i| self.terms.iter().rev().fold(0.0, |sum, term| sum * s + term[i])).collect()
    }
}

pub struct Integrator {
    matrix: Matrix,
    /// The same without the columns of constant coordinates, which are zero in every later term.
    moving: Matrix,
    pub time: f64,
    pub state: Vec<f64>,
    pub peaks: Vec<f64>,
    /// The size of a negligible term, relative to the peaks.
    pub tolerance: f64,
    terms: Vec<Vec<f64>>,
    scales: Vec<f64>,
    length: f64,
}

impl Integrator {
    pub fn new(matrix: &Sparse, state: Vec<f64>) -> Self {
        let peaks: Vec<f64> = state.iter().map(|value| value.abs()).collect();
        let (terms, scales) = (vec![state.clone(); TERMS], state.clone());
        let mut moving = Sparse::new(matrix.rows());
        for row in 0..matrix.rows() {
            moving.push_row(matrix.row(row).iter().copied().filter(|(column, _)| !matrix.row(*column).is_empty()));
        }
        Self {
            matrix: matrix.clone().into(),
            moving: moving.into(),
            time: 0.0,
            state,
            peaks,
            tolerance: TOLERANCE,
            terms,
            scales,
            length: f64::INFINITY,
        }
    }

    /// Takes one step towards `end`. `None` on overflow.
    pub fn step(&mut self, end: f64) -> Option<Arc<'_>> {
        let left = end - self.time;
        let mut length = self.length.min(left);
        self.terms[0].copy_from_slice(&self.state);
        let (mut count, mut small) = (1, 0);
        while count < TERMS && small < 2 {
            let (known, next) = self.terms.split_at_mut(count);
            let matrix = if count == 1 { &self.matrix } else { &self.moving };
            matrix.apply(&known[count - 1], &mut next[0]);
            let factor = length / count as f64;
            next[0].iter_mut().for_each(|value| *value *= factor);
            if count == 1 {
                self.rescale();
            }
            let negligible =
                self.terms[count].iter().zip(&self.scales).all(|(value, scale)| value.abs() <= self.tolerance * scale);
            small = if negligible { small + 1 } else { 0 };
            count += 1;
        }
        if small < 2 {
            // Shortening the step by `ratio` scales term `k` by `ratioᵏ`.
            let ratio = |k: usize| {
                let sizes = self.terms[k].iter().zip(&self.scales).map(|(value, scale)| value.abs() / scale);
                (self.tolerance / sizes.fold(0.0, upper)).powf(1.0 / k as f64)
            };
            let ratio = ratio(TERMS - 1).min(ratio(TERMS - 2));
            if ratio < 0.5 {
                // The scales came from too long a step, so begin again.
                self.length = length * ratio.max(1e-3);
                return if self.time + self.length > self.time && self.length > 1e-200 { self.step(end) } else { None };
            }
            self.length = length * ratio.min(2.0);
            if ratio < 1.0 {
                length *= ratio;
                for (k, term) in self.terms.iter_mut().enumerate() {
                    let factor = ratio.powi(k as i32);
                    term.iter_mut().for_each(|value| *value *= factor);
                }
            }
        } else if length < left {
            self.length *= 1.25;
        }
        self.state.fill(0.0);
        for term in self.terms[..count].iter().rev() {
            self.state.iter_mut().zip(term).for_each(|(sum, value)| *sum += value);
        }
        self.peaks.iter_mut().zip(&self.state).for_each(|(peak, value)| *peak = upper(*peak, value.abs()));
        let from = self.time;
        self.time = if length < left { from + length } else { end };

        let arc = Arc { from, length, terms: &self.terms[..count], peaks: &self.peaks, scales: &self.scales };
        self.peaks.iter().all(|peak| *peak < 1e290).then_some(arc)
    }

    /// Measures each coordinate by its own past and its first term, but by no less than a millionth
    /// of the largest one that moves.
    fn rescale(&mut self) {
        let mut largest = 1e-280f64;
        for ((scale, peak), first) in self.scales.iter_mut().zip(&self.peaks).zip(&self.terms[1]) {
            *scale = peak + first.abs();
            largest = if *first != 0.0 && *scale > largest { *scale } else { largest };
        }
        self.scales.iter_mut().for_each(|scale| *scale += 1e-6 * largest);
    }
}
