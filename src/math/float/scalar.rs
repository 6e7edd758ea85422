//! Small routines on floats and slices of them.

use crate::math::Rational;

/// The larger of two upper bounds. Unlike [`f64::max`], it takes NaN for "no bound".
#[inline]
pub fn upper(a: f64, b: f64) -> f64 {
    let larger = if a > b { a } else { b };
    if a.is_nan() || b.is_nan() { f64::INFINITY } else { larger }
}

/// A factor between 1 and 1.5 in size, irregular in size and sign, for a probe of rounding errors.
pub fn jitter(index: usize) -> f64 {
    let offset = ((index + 1) as f64 * 0.618_033_988_749_895).fract() - 0.5;
    offset + offset.signum()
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

/// The coefficients of its derivative.
pub fn derivative(powers: &[f64]) -> Vec<f64> {
    powers.iter().enumerate().skip(1).map(|(power, weight)| power as f64 * weight).collect()
}

/// The nearest decimal with so many significant digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The least float that is not below a value. A float stands for the shortest decimal that reads as it.
pub fn round_up(value: &Rational) -> f64 {
    let near = value.to_f64().max(f64::MIN);
    if Rational::from_f64_decimal(near).is_some_and(|shown| shown < *value) { near.next_up() } else { near }
}
