//! Polynomials on `[0, 1]` by their Bernstein control points.
//!
//! The basis is nonnegative and sums to 1, so a polynomial is at most its greatest control point.
//! It equals the first and the last at the ends, and its integral is their mean.

use super::scalar::{horner, upper};

/// The control points on the two halves of the interval (de Casteljau).
pub fn halves<const N: usize>(mut points: [f64; N]) -> ([f64; N], [f64; N]) {
    let mut left = points;
    for (round, left) in left.iter_mut().enumerate().skip(1) {
        for i in 0..N - round {
            points[i] = 0.5 * (points[i] + points[i + 1]);
        }
        *left = points[0];
    }
    (left, points)
}

/// An upper bound. It halves the interval up to `depth` times where the bound exceeds `enough`.
#[inline]
pub fn maximum<const N: usize>(points: [f64; N], enough: f64, depth: u32) -> f64 {
    let mut bound = f64::NEG_INFINITY;
    for point in points {
        bound = upper(bound, point);
    }
    if depth == 0 || bound <= enough.max(points[0]).max(points[N - 1]) || bound == f64::INFINITY {
        return bound;
    }
    halved_maximum(points, enough, depth - 1)
}

#[inline(never)]
fn halved_maximum<const N: usize>(points: [f64; N], enough: f64, depth: u32) -> f64 {
    let (left, right) = halves(points);
    upper(maximum(left, enough, depth), maximum(right, enough, depth))
}

/// A lower and an upper bound on `∫|p|`, from `|∫p| ≤ ∫|p| ≤ mean |control point|` on pieces.
/// It halves a piece, up to `depth` times, while they differ by more than `enough` on it.
#[inline]
pub fn abs_integral(points: [f64; 4], enough: f64, depth: u32) -> (f64, f64) {
    let [a, b, c, d] = points;
    let (low, high) = (0.25 * ((a + b) + (c + d)).abs(), 0.25 * ((a.abs() + b.abs()) + (c.abs() + d.abs())));
    if high - low > enough && depth > 0 { halved_integral(points, enough, depth - 1) } else { (low, high) }
}

#[inline(never)]
fn halved_integral(points: [f64; 4], enough: f64, depth: u32) -> (f64, f64) {
    let (left, right) = halves(points);
    let (left, right) = (abs_integral(left, 2.0 * enough, depth), abs_integral(right, 2.0 * enough, depth));
    (0.5 * (left.0 + right.0), 0.5 * (left.1 + right.1))
}

/// The control points of `Σ coefficients[k] · sᵏ`, from `sᵏ = Σᵢ C(i,k)/C(n,k) · Bᵢ(s)`.
pub fn from_powers<const N: usize>(coefficients: &[f64; N]) -> [f64; N] {
    std::array::from_fn(|i| {
        let (mut sum, mut ratio) = (coefficients[0], 1.0);
        for (k, coefficient) in coefficients.iter().enumerate().take(i + 1).skip(1) {
            ratio *= (i + 1 - k) as f64 / (N - k) as f64;
            sum += ratio * coefficient;
        }
        sum
    })
}

/// The first point, to within `2^-depth`, past which the polynomial may exceed `limit`.
pub fn first_above<const N: usize>(points: [f64; N], limit: f64, depth: u32) -> Option<f64> {
    if points.iter().all(|point| *point <= limit) {
        return None;
    }
    if depth == 0 || points[0] > limit {
        return Some(0.0);
    }
    let (left, right) = halves(points);
    let early = first_above(left, limit, depth - 1).map(|at| 0.5 * at);
    early.or_else(|| first_above(right, limit, depth - 1).map(|at| 0.5 + 0.5 * at))
}

/// A point just past a change of sign between `early` and `late`, for a polynomial by its powers.
pub fn root(powers: &[f64], early: f64, late: f64) -> f64 {
    let sign = if horner(powers, early) == 0.0 { horner(powers, late) } else { -horner(powers, early) }.signum();
    let halve = |(early, late): (f64, f64), _| {
        let middle = 0.5 * (early + late);
        if horner(powers, middle) * sign > 0.0 { (early, middle) } else { (middle, late) }
    };
    (0..60).fold((early, late), halve).1
}
