//! `e^{Aᵀh}` on vectors, for steps `h` that are powers of two, with bounds on `e^{Aτ}` between them.

use std::sync::OnceLock;

use super::matrix::Matrix;
use super::scalar::upper;
use super::sparse::Sparse;

/// What a truncated series may leave out, in the balanced norm. It is far below rounding.
const TRUNCATION: f64 = 1e-19;
/// The highest level with stored matrices.
const TOP_RUNG: i32 = 100;
/// The highest level without. There `‖A‖h ≤ 4`, so the series cancels little.
const TOP_SERIES: i32 = 6;

/// The least degree at which the series of `e^X` is within [`TRUNCATION`], if `‖X‖ ≤ size`.
///
/// Past degree `k ≥ 2·size` each term is at most half the last, so the tail is at most twice its first term.
fn degree(size: f64) -> usize {
    let (mut degree, mut next_term) = (0, size);
    while degree < 64 && (degree < 4 || (degree as f64) < 2.0 * size || 2.0 * next_term > TRUNCATION) {
        degree += 1;
        next_term *= size / (degree + 1) as f64;
    }
    degree
}

/// The flow of `λ' = Aᵀλ`. Level `k` is the step `2ᵏ·h₀`, where `‖A‖h₀ ≤ 1/16`.
pub struct Exponential {
    generator: Matrix,
    weights: Vec<f64>,
    norm: f64,
    base: f64,
    /// `e^{Aᵀh}` by level, each the square of the last. Empty when the series is applied to the vectors instead.
    rungs: Vec<OnceLock<Matrix>>,
    cube: OnceLock<Matrix>,
}

impl Exponential {
    /// For the square matrix `A`. `work` is the time to cover, times the number of vectors. It
    /// decides whether matrices are worth storing.
    pub fn new(matrix: &Sparse, work: f64) -> Self {
        let (weights, norm) = matrix.balance();
        let norm = norm.max(1e-9);
        let size = matrix.rows() as f64;
        let samples = (0..matrix.rows()).step_by(matrix.rows() / 8 + 1);
        let fill = samples.map(|row| matrix.closure([row]).len()).max().unwrap_or(0) as f64;
        // Rough costs, in nanoseconds.
        let stored = if fill * 6.0 > size { size.powi(3) } else { 50.0 * size * fill * fill };
        let series = (10.0 * norm * work + 1000.0) * matrix.nonzeros() as f64;
        let rungs = if stored <= series.max(1e6) && size * fill < 1e7 { TOP_RUNG + 1 } else { 0 };
        Self {
            generator: matrix.transposed().into(),
            weights,
            norm,
            base: (1.0 / (16.0 * norm)).log2().floor().exp2(),
            rungs: (0..rungs).map(|_| OnceLock::new()).collect(),
            cube: OnceLock::new(),
        }
    }

    /// The balanced norm of `A`.
    pub fn norm(&self) -> f64 {
        self.norm
    }

    pub fn top_level(&self) -> i32 {
        if self.rungs.is_empty() { TOP_SERIES } else { TOP_RUNG }
    }

    pub fn step(&self, level: i32) -> f64 {
        self.base * f64::from_bits(((1023 + level.clamp(-1022, 1023)) as u64) << 52)
    }

    /// The highest level whose step is at most `length`.
    pub fn level(&self, length: f64) -> i32 {
        (((length / self.base).to_bits() >> 52) as i32 - 1023).min(self.top_level())
    }

    fn rung(&self, level: usize) -> &Matrix {
        self.rungs[level].get_or_init(|| match level.checked_sub(1) {
            Some(below) => self.rung(below).product(self.rung(below), 1.0, 0.0),
            None => (1..=degree(self.norm * self.base)).rev().fold(Matrix::identity(self.weights.len()), |sum, k| {
                self.generator.product(&sum, self.base / k as f64, 1.0)
            }),
        })
    }

    /// `out = Aᵀ · vectors`.
    pub fn derivative(&self, vectors: &[f64], out: &mut [f64]) {
        self.generator.apply(vectors, out);
    }

    /// `out = (Aᵀ)³ · vectors`.
    pub fn third_derivative(&self, vectors: &[f64], out: &mut [f64], scratch: &mut [f64]) {
        let generator = &self.generator;
        if self.rungs.is_empty() {
            generator.apply(vectors, out);
            generator.apply(out, scratch);
            generator.apply(scratch, out);
        } else {
            let cube = || generator.product(generator, 1.0, 0.0).product(generator, 1.0, 0.0);
            self.cube.get_or_init(cube).apply(vectors, out);
        }
    }

    /// `out = e^{Aᵀ·length} · vectors`. `length` is the step of `level`, or shorter than that of level 0.
    pub fn advance(&self, level: i32, length: f64, vectors: &[f64], out: &mut [f64], scratch: &mut [f64]) {
        if !self.rungs.is_empty() && length >= self.base {
            return self.rung(level as usize).apply(vectors, out);
        }
        out.copy_from_slice(vectors);
        for k in (1..=degree(self.norm * length)).rev() {
            self.generator.apply(out, scratch);
            let factor = length / k as f64;
            out.iter_mut().zip(vectors).zip(&*scratch).for_each(|((out, first), rest)| *out = first + factor * rest);
        }
    }

    /// A vector that is at least `|e^{Aτ}x|` in each entry, for all `|x| ≤ sizes` and `τ` up to the
    /// step of `level`. `below` gives the same for the level below, and is asked only above level 0.
    ///
    /// With stored matrices, `e^{A(h+τ)}x = e^{Ah}·e^{Aτ}x` doubles the interval, so fast stable
    /// modes cost nothing. Otherwise `|e^{Aτ}| ≤ e^{|A|h}` term by term, and the series' tail is added.
    pub fn envelope<'a>(&self, level: usize, sizes: &[f64], below: impl FnOnce() -> &'a [f64]) -> Vec<f64> {
        if level > 0 && !self.rungs.is_empty() {
            let below = below();
            return self.rung(level - 1).abs_transposed(below).iter().zip(below).map(|(a, b)| upper(*a, *b)).collect();
        }
        let (length, mut sum) = (self.step(level as i32), sizes.to_vec());
        for k in (1..=degree(self.norm * length)).rev() {
            let rest = self.generator.abs_transposed(&sum);
            sum = sizes.iter().zip(rest).map(|(first, rest)| first + length / k as f64 * rest).collect();
        }
        let tail = TRUNCATION * self.measure(sizes);
        sum.iter().zip(&self.weights).map(|(sum, weight)| sum + tail * weight).collect()
    }

    /// The weights `d` of the balanced norm.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The balanced norm `max |xᵢ| / dᵢ`.
    pub fn measure(&self, vector: &[f64]) -> f64 {
        vector.iter().zip(&self.weights).map(|(value, weight)| value.abs() / weight).fold(0.0, upper)
    }

    /// The first level at which `e^{Ah}` halves the balanced norm on the coordinates that `weights`
    /// keeps. `weights` is [`Self::weights`] with zeros for the others.
    ///
    /// Rounding doubles with each level, so the search ends while it is still below a thousandth.
    pub fn halving_level(&self, weights: &[f64], mut expired: impl FnMut() -> bool) -> Option<usize> {
        for level in 0..self.rungs.len().min(40) {
            let image = self.rung(level).abs_transposed(weights);
            let kept = image.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
            match kept.map(|(image, weight)| image / weight).fold(0.0, upper) {
                ..=0.49 => return Some(level),
                norm if norm > 1e9 || expired() => break,
                _ => {}
            }
        }
        None
    }
}
