//! Finds the times at which watches change sign along an arc.
//!
//! An arc is sampled at five times. Each watch is fitted by the quartic through them, which is exact
//! for an affine watch on the explicit solver's arcs, and is also looked at where that quartic
//! turns. So a watch that dips through zero and back within one arc is still seen.

use super::motion::Curve;
use super::stage::Watch;
use crate::math::float::{derivative, horner};

/// The error that the solver may leave, and the depth of a clear hit, relative to a watch's size.
const DRIFT: f64 = 1e-7;
const MARGIN: f64 = 1e-6;

/// How often an arc is halved for a nonlinear watch that no quartic follows.
const MOST_HALVINGS: u32 = 10;

/// A watch takes a new sign, at the time when it last was zero.
#[derive(Clone, Copy)]
pub struct Change {
    pub time: f64,
    pub watch: usize,
    pub sign: i8,
}

pub struct Signs {
    /// The last clear sign of each watch, or 0 if it has had none in this stay.
    pub clear: Vec<i8>,
    /// The watches that have come to zero and turned back, so that rounding decided whether they got there.
    pub grazed: Vec<usize>,
    /// Values up to this size count as zero, and this is added to each.
    noise: Vec<f64>,
    bias: Vec<f64>,
    frames: [Vec<f64>; 5],
    probe: Vec<f64>,
}

impl Signs {
    pub fn new(watches: &[Watch], frame: &[f64], peaks: &[f64], rounding: f64) -> Self {
        let mut signs = Self {
            clear: Vec::new(),
            grazed: Vec::new(),
            noise: Vec::new(),
            bias: Vec::new(),
            frames: std::array::from_fn(|_| frame.to_vec()),
            probe: frame.to_vec(),
        };
        signs.rescale(watches, frame, peaks, rounding);
        signs.clear = (0..watches.len()).map(|at| signs.now(watches, at, frame)).collect();
        signs
    }

    /// Sets what counts as zero, from the sizes that the values have had so far.
    pub fn rescale(&mut self, watches: &[Watch], frame: &[f64], peaks: &[f64], rounding: f64) {
        self.noise.clear();
        self.bias.clear();
        for watch in watches {
            let size = watch.formula.magnitude(frame, peaks);
            self.noise.push(size * if watch.drifts { DRIFT } else { rounding });
            self.bias.push(if watch.has_margin { MARGIN * size + f64::MIN_POSITIVE } else { 0.0 });
        }
    }

    fn sign(&self, at: usize, value: f64) -> i8 {
        // A value that is not a number is taken to lie outside.
        if value < -self.noise[at] { -1 } else { i8::from(value > self.noise[at] || value.is_nan()) }
    }

    /// The sign of a watch in a frame.
    pub fn now(&self, watches: &[Watch], at: usize, frame: &[f64]) -> i8 {
        self.sign(at, watches[at].formula.value(frame) + self.bias[at])
    }

    /// The changes on a stretch of an arc, in order of time. They are not yet entered in `clear`.
    pub fn scan(&mut self, watches: &[Watch], curve: &mut Curve, from: f64, to: f64) -> Vec<Change> {
        let (mut changes, mut signs) = (Vec::new(), self.clear.clone());
        if !watches.is_empty() && to > from {
            self.scan_part(watches, curve, (from, to), &mut signs, &mut changes, 0);
        }
        changes.sort_by(|a, b| a.time.total_cmp(&b.time));
        changes
    }

    fn scan_part(
        &mut self,
        watches: &[Watch],
        curve: &mut Curve,
        (from, to): (f64, f64),
        signs: &mut [i8],
        changes: &mut Vec<Change>,
        depth: u32,
    ) {
        let time = |fraction: f64| if fraction >= 1.0 { to } else { from + fraction * (to - from) };
        self.frames.iter_mut().enumerate().for_each(|(at, frame)| curve(time(at as f64 / 4.0), frame));
        for (watch, noise) in watches.iter().zip(&mut self.noise).filter(|(watch, _)| watch.drifts) {
            *noise = noise.max(DRIFT * watch.formula.magnitude(&self.frames[4], &self.frames[2]));
        }
        let samples = |signs: &Self, at: usize| {
            signs.frames.each_ref().map(|frame| watches[at].formula.value(frame) + signs.bias[at])
        };
        if depth < MOST_HALVINGS && watches.iter().any(|watch| !watch.formula.is_affine()) {
            curve(time(0.381_966), &mut self.probe);
            let strays = |at: usize| {
                let (values, actual) = (samples(self, at), watches[at].formula.value(&self.probe) + self.bias[at]);
                let spread = values.iter().fold(0.0, |spread: f64, value| spread.max((value - actual).abs()));
                (horner(&quartic(values), 0.381_966) - actual).abs() > 1e-3 * spread + self.noise[at]
            };
            if (0..watches.len()).any(|at| !watches[at].formula.is_affine() && strays(at)) {
                self.scan_part(watches, curve, (from, time(0.5)), signs, changes, depth + 1);
                return self.scan_part(watches, curve, (time(0.5), to), signs, changes, depth + 1);
            }
        }
        for (at, sign) in signs.iter_mut().enumerate() {
            let values = samples(self, at);
            let (least, most) = values
                .iter()
                .fold((values[0], values[0]), |(least, most), value| (least.min(*value), most.max(*value)));
            let reach = 2.0 * (most - least);
            if self.sign(at, least - reach) == *sign && self.sign(at, most + reach) == *sign && !values[4].is_nan() {
                continue;
            }
            let (bias, mut probe) = (self.bias[at], std::mem::take(&mut self.probe));
            let mut value = |time: f64| {
                curve(time, &mut probe);
                watches[at].formula.value(&probe) + bias
            };
            let mut points: Vec<_> =
                values.iter().enumerate().map(|(k, value)| (time(k as f64 / 4.0), *value)).collect();
            points.extend(
                turning_points(&quartic(values)).into_iter().map(|fraction| (time(fraction), value(time(fraction)))),
            );
            if *sign != 0 && points[values.len()..].iter().any(|turn| self.sign(at, turn.1) == 0) {
                self.grazed.push(at);
            }
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            for k in 1..points.len() {
                let new = self.sign(at, points[k].1);
                if new != 0 && new != std::mem::replace(sign, new) {
                    let before = points[..k].iter().rposition(|point| f64::from(new) * point.1 <= 0.0);
                    changes.push(Change {
                        time: before.map_or(from, |j| root(&mut value, points[j], points[j + 1])),
                        watch: at,
                        sign: new,
                    });
                }
            }
            self.probe = probe;
        }
    }
}

/// The coefficients, lowest first, of the quartic with these values at 0, 1/4, 1/2, 3/4 and 1.
fn quartic([a, b, c, d, e]: [f64; 5]) -> [f64; 5] {
    let (b, c, d, e) = (b - a, c - a, d - a, e - a);
    [
        a,
        16.0 * b - 12.0 * c + 16.0 / 3.0 * d - e,
        (-208.0 * b + 228.0 * c - 112.0 * d + 22.0 * e) / 3.0,
        96.0 * b - 128.0 * c + 224.0 / 3.0 * d - 16.0 * e,
        (-128.0 * b + 192.0 * c - 128.0 * d + 32.0 * e) / 3.0,
    ]
}

/// Where a polynomial turns between 0 and 1. Its derivative is monotone between its own turns.
fn turning_points(coefficients: &[f64]) -> Vec<f64> {
    if coefficients.len() < 3 {
        return Vec::new();
    }
    let slope = derivative(coefficients);
    if slope[0].abs() > slope[1..].iter().map(|coefficient| coefficient.abs()).sum() {
        return Vec::new();
    }
    let ends: Vec<_> =
        [0.0].into_iter().chain(turning_points(&slope)).chain([1.0]).map(|x| (x, horner(&slope, x))).collect();
    ends.windows(2)
        .filter(|pair| pair[0].1 * pair[1].1 < 0.0)
        .map(|pair| root(&mut |x| horner(&slope, x), pair[0], pair[1]))
        .collect()
}

/// A zero between two points of opposite sign, by the Illinois method with bisection as a guard.
fn root(function: &mut dyn FnMut(f64) -> f64, mut low: (f64, f64), mut high: (f64, f64)) -> f64 {
    let mut last_moved_low = None;
    for round in 0..200 {
        if low.1 == 0.0 || high.0 - low.0 <= 4.0 * f64::EPSILON * high.0.abs() {
            break;
        }
        let secant = low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1);
        let x = if secant > low.0 && secant < high.0 && round % 4 != 3 { secant } else { 0.5 * (low.0 + high.0) };
        let point = (x, function(x));
        let moves_low = point.1 == 0.0 || (point.1 < 0.0) == (low.1 < 0.0) && !point.1.is_nan();
        let (moved, kept) = if moves_low { (&mut low, &mut high) } else { (&mut high, &mut low) };
        *moved = point;
        kept.1 *= if last_moved_low.replace(moves_low) == Some(moves_low) { 0.5 } else { 1.0 };
    }
    low.0
}
