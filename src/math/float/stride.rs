//! `e^{Ah}` as a dense matrix for any step `h`, with a bound on `|e^{Aτ}|` within the step.

use std::cell::RefCell;
use std::rc::Rc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rustc_hash::FxHashMap;

use super::matrix::Matrix;
use super::scalar::upper;
use super::sparse::Sparse;

/// With `‖A‖h ≤ 1/4`, the terms past this degree add up to less than 10⁻²¹ in the balanced norm.
const DEGREE: usize = 15;
/// How many numbers the stored steps may hold.
const STORED: usize = 1 << 22;

/// Smaller values become zero, as subnormal numbers are slow. A margin for rounding must allow for that.
pub const FLUSHED: f64 = 1e-150;

/// Square matrices, by column.
pub struct Stride {
    size: usize,
    map: Vec<f64>,
    /// At least `|e^{Aτ}|` in each entry, for `τ` in the step.
    envelope: Vec<f64>,
}

/// `matrix · vectors`, for vectors laid end to end.
fn product(size: usize, matrix: &[f64], vectors: &[f64]) -> Vec<f64> {
    let (mut out, count) = (vec![0.0; vectors.len()], vectors.len() / size);
    matmul(
        MatMut::from_column_major_slice_mut(&mut out, size, count),
        Accum::Replace,
        MatRef::from_column_major_slice(matrix, size, size),
        MatRef::from_column_major_slice(vectors, size, count),
        1.0,
        Par::Seq,
    );
    out
}

impl Stride {
    /// `e^{Ah} · vectors`.
    pub fn advance(&self, vectors: &[f64]) -> Vec<f64> {
        product(self.size, &self.map, vectors).into_iter().map(flushed).collect()
    }

    /// At least `|e^{Aτ}x|`, for all `|x| ≤ sizes` and `τ` in the step.
    pub fn bound(&self, sizes: &[f64]) -> Vec<f64> {
        product(self.size, &self.envelope, sizes)
    }

    /// The step of twice the length. `e^{A(h+τ)} = e^{Ah}·e^{Aτ}` bounds its second half.
    fn doubled(&self) -> Self {
        let sizes: Vec<f64> = self.map.iter().map(|entry| entry.abs()).collect();
        let mut envelope = product(self.size, &sizes, &self.envelope);
        envelope.iter_mut().zip(&self.envelope).for_each(|(late, early)| *late = flushed(upper(*late, *early)));
        Self { size: self.size, map: self.advance(&self.map), envelope }
    }
}

fn flushed(value: f64) -> f64 {
    if value.abs() < FLUSHED { 0.0 } else { value }
}

/// The flow of `x' = Ax`.
pub struct Strides {
    matrix: Matrix,
    sizes: Matrix,
    /// The balanced norm of the part of `A` that acts on coordinates that change, and its weights.
    /// The other columns enter each term of the series once, so they do not slow it down.
    pub norm: f64,
    pub weights: Vec<f64>,
    known: RefCell<FxHashMap<u64, Rc<Stride>>>,
}

impl Strides {
    pub fn new(matrix: &Sparse) -> Self {
        let (mut moving, mut sizes) = (Sparse::new(matrix.rows()), Sparse::new(matrix.rows()));
        for row in (0..matrix.rows()).map(|i| matrix.row(i)) {
            moving.push_row(row.iter().copied().filter(|(j, _)| !matrix.row(*j).is_empty()));
            sizes.push_row(row.iter().map(|(j, a)| (*j, a.abs())));
        }
        let (weights, norm) = moving.balance();
        // An empty sum is −0, whose reciprocal is no time.
        let norm = norm.abs();
        Self { matrix: matrix.clone().into(), sizes: sizes.into(), norm, weights, known: RefCell::default() }
    }

    /// `A · vectors`.
    pub fn derivative(&self, vectors: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; vectors.len()];
        self.matrix.apply(vectors, &mut out);
        out
    }

    pub fn of(&self, length: f64) -> Rc<Stride> {
        if let Some(known) = self.known.borrow().get(&length.to_bits()) {
            return known.clone();
        }
        let size = self.weights.len();
        let stride = Rc::new(if self.norm * length > 0.25 {
            self.of(0.5 * length).doubled()
        } else {
            Stride { size, map: series(&self.matrix, length), envelope: series(&self.sizes, length) }
        });
        let mut known = self.known.borrow_mut();
        if known.len() > (STORED / (size * size)).clamp(8, 512) {
            known.clear();
        }
        known.insert(length.to_bits(), stride.clone());
        stride
    }
}

/// `Σ (length · matrix)ᵏ / k!`, by Horner's rule.
fn series(matrix: &Matrix, length: f64) -> Vec<f64> {
    let size = matrix.size();
    let (mut sum, mut scratch) = (vec![0.0; size * size], vec![0.0; size * size]);
    for k in (1..=DEGREE + 1).rev() {
        matrix.apply(&sum, &mut scratch);
        sum.iter_mut().zip(&scratch).for_each(|(sum, rest)| *sum = flushed(length / k as f64 * rest));
        sum.iter_mut().step_by(size + 1).for_each(|diagonal| *diagonal += 1.0);
    }
    sum
}
