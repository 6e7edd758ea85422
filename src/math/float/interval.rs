//! Closed intervals of floats, whose ends may be infinite.

use super::scalar::round_up;
use crate::math::Rational;

pub type Interval = (f64, f64);

pub const EVERYTHING: Interval = (f64::NEG_INFINITY, f64::INFINITY);
pub const NOTHING: Interval = (f64::INFINITY, f64::NEG_INFINITY);

pub fn join(a: Interval, b: Interval) -> Interval {
    (a.0.min(b.0), a.1.max(b.1))
}

/// An end that is not a number bounds nothing.
pub fn meet(a: Interval, b: Interval) -> Interval {
    (a.0.max(b.0), a.1.min(b.1))
}

pub fn width((low, high): Interval) -> f64 {
    high - low
}

/// The middle and a radius that covers both ends.
pub fn halves((low, high): Interval) -> (f64, f64) {
    (0.5 * low + 0.5 * high, (0.5 * high - 0.5 * low).max(0.0) + f64::EPSILON * low.abs().max(high.abs()))
}

/// The nearest floats that hold a range. `None` is infinite.
pub fn outwards(low: Option<&Rational>, high: Option<&Rational>) -> (f64, f64) {
    (low.map_or(f64::NEG_INFINITY, |low| 0.0 - round_up(&-low)), high.map_or(f64::INFINITY, round_up))
}
