//! Floating-point numerics: matrices, exponentials, polytopes and polynomials.

pub mod bernstein;
mod exponential;
mod matrix;
mod polytope;
mod simplex;
mod sparse;
mod stride;
mod taylor;
#[cfg(test)]
mod tests;

pub use exponential::Exponential;
pub use polytope::{Polytope, Row, Shadow};
pub use simplex::Simplex;
pub use sparse::Sparse;
pub use stride::Strides;
pub use taylor::{Arc, Integrator};

/// The larger of two upper bounds. Unlike [`f64::max`], it takes NaN for "no bound".
#[inline]
pub fn upper(a: f64, b: f64) -> f64 {
    let larger = if a > b { a } else { b };
    if a.is_nan() || b.is_nan() { f64::INFINITY } else { larger }
}

/// `Σ weight · values[index]`.
#[inline]
pub fn sparse_dot(terms: &[(usize, f64)], values: &[f64]) -> f64 {
    terms.iter().map(|(index, weight)| weight * values[*index]).sum()
}

/// `Σ |values| · weights`, in four independent sums so that it vectorises.
#[inline]
pub fn abs_dot(values: &[f64], weights: &[f64]) -> f64 {
    let ((values, last_values), (weights, last_weights)) = (values.as_chunks::<4>(), weights.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (values, weights) in values.iter().zip(weights) {
        for lane in 0..4 {
            sums[lane] += values[lane].abs() * weights[lane];
        }
    }
    let rest: f64 = last_values.iter().zip(last_weights).map(|(value, weight)| value.abs() * weight).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// The value at `s` of the polynomial with these coefficients.
pub fn horner(powers: &[f64], s: f64) -> f64 {
    powers.iter().rev().fold(0.0, |sum, power| sum * s + power)
}
