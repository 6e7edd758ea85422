//! One run through one stay: how long it can last, and when each way of ending it is open.

use super::leg::{Leg, Test};
use crate::math::Relation;
use crate::math::float::{Arc, Integrator, bernstein, horner, sparse_dot};

/// A test counts as tight within this share of its terms, and as clear beyond the next.
pub const TIGHT: f64 = 2e-12;
const CLEAR: f64 = 1e-9;
const SAMPLES: usize = 4;

/// Inputs that are constant on equal pieces. The last piece goes on for ever.
#[derive(Clone)]
pub struct Signal {
    pub length: f64,
    pub pieces: Vec<Vec<f64>>,
}

impl Signal {
    /// The pieces that begin before `end`, or at 0, each with its start and its end.
    pub fn until(&self, end: f64) -> impl DoubleEndedIterator<Item = (usize, f64, f64)> + use<> {
        let (length, count) = (self.length, self.pieces.len());
        let times =
            move |k: usize| (k, k as f64 * length, if k + 1 < count { end.min((k + 1) as f64 * length) } else { end });
        (0..count).map(times).filter(move |(k, from, _)| *k == 0 || *from < end)
    }

    /// Integrates up to `end`, and shows each step to `visit` until that returns false. Steps are at
    /// most an eighth of the time so far, or one piece. `None` on overflow, or once the deadline has passed.
    pub fn drive(&self, leg: &Leg, start: &[f64], end: f64, mut visit: impl FnMut(&Arc) -> bool) -> Option<Integrator> {
        let mut run = Integrator::new(&leg.matrix, [start, &self.pieces[0]].concat());
        for (k, _, to) in self.until(end) {
            run.state[start.len()..].copy_from_slice(&self.pieces[k]);
            loop {
                leg.deadline.check().ok()?;
                let next = to.min(run.time + self.length.max(run.time / 8.0));
                if !visit(&run.step(if next > run.time { next } else { to })?) {
                    return Some(run);
                }
                if run.time >= to {
                    break;
                }
            }
        }
        Some(run)
    }
}

/// What is known of one gate.
#[derive(Clone)]
pub struct Chance {
    /// The stretches of time on which it is open, ascending.
    pub windows: Vec<(f64, f64)>,
    /// The time at which it is nearest to being open, or most clearly open, and by how much it is not.
    pub best: (f64, f64),
    open: bool,
}

/// By how much the state misses the tests, or if it does not, minus the room that the tightest leaves.
fn miss(tests: &[Test], value: impl Fn(usize) -> f64, peaks: &[f64]) -> (bool, f64) {
    let (mut open, mut sum, mut least) = (true, 0.0, f64::NEG_INFINITY);
    for (at, test) in tests.iter().enumerate() {
        let (value, size, relation) = (value(at), test.size(peaks), test.atom.relation);
        let excess = if relation == Relation::Eq { value.abs() } else { value };
        open &= if relation == Relation::Lt { excess < -CLEAR * size } else { excess <= TIGHT * size };
        sum += excess.max(0.0);
        least = least.max(if relation == Relation::Eq { f64::NEG_INFINITY } else { excess });
    }
    (open, if open { least.min(0.0) } else { sum })
}

/// Follows the run until it leaves the invariant, or up to `end`.
pub fn scan(leg: &Leg, start: &[f64], signal: &Signal, end: f64) -> Vec<Chance> {
    let mut chances = vec![Chance { windows: Vec::new(), best: (0.0, f64::INFINITY), open: false }; leg.gates.len()];
    signal.drive(leg, start, end, |arc| {
        let exit = |wall: &Test| {
            let (powers, slack) = (arc.project(&wall.weights), 0.01 * TIGHT * wall.size(arc.peaks));
            let swing: f64 = powers[1..].iter().map(|power| power.abs()).sum();
            let exit = (powers[0] + swing > slack)
                .then(|| bernstein::first_above(bernstein::from_powers(&powers), slack, 52))??;
            let at_once = arc.from == 0.0 && powers[0] >= -slack && horner(&powers, 0.5 * exit) >= powers[0];
            let early = exit * (1.0 - 1e-6);
            Some(if at_once {
                0.0
            } else if horner(&powers, early) < 0.0 {
                bernstein::root(&powers, early, exit)
            } else {
                exit
            })
        };
        let exit = leg.walls.iter().filter_map(exit).min_by(f64::total_cmp);
        let samples: [f64; SAMPLES + 1] = std::array::from_fn(|k| exit.unwrap_or(1.0) * k as f64 / SAMPLES as f64);
        for (gate, chance) in leg.gates.iter().zip(&mut chances) {
            let powers: Vec<_> = gate.tests.iter().map(|test| arc.project(&test.weights)).collect();
            let mut points = samples.to_vec();
            for powers in &powers {
                let values = samples.map(|s| horner(powers, s));
                let changes = (0..SAMPLES).filter(|k| values[*k] * values[k + 1] < 0.0);
                points.extend(changes.map(|k| bernstein::root(powers, samples[k], samples[k + 1])));
            }
            if points.len() > samples.len() {
                points.sort_by(f64::total_cmp);
                points =
                    points.windows(2).flat_map(|it| [it[0], 0.5 * (it[0] + it[1])]).chain([samples[SAMPLES]]).collect();
            }
            for s in points {
                let ((open, miss), time) =
                    (miss(&gate.tests, |at| horner(&powers[at], s), arc.peaks), arc.from + s * arc.length);
                match chance.windows.last_mut() {
                    Some(last) if open && chance.open => last.1 = time,
                    _ if open => chance.windows.push((time, time)),
                    _ => {}
                }
                chance.open = open;
                chance.best = if miss < chance.best.1 { (time, miss) } else { chance.best };
            }
        }
        exit.is_none()
    });
    chances
}

impl Chance {
    /// The open time that is nearest to a share of the way from the first to the last.
    pub fn time(&self, share: f64) -> Option<f64> {
        let wanted = (1.0 - share) * self.windows.first()?.0 + share * self.windows.last()?.1;
        let nearest = self.windows.iter().map(|(from, to)| wanted.max(*from).min(*to));
        nearest.min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()))
    }
}

/// Whether the test is about to change its truth.
pub fn is_tight(test: &Test, state: &[f64], peaks: &[f64]) -> bool {
    sparse_dot(&test.weights, state).abs() <= 2.0 * TIGHT * test.size(peaks)
}
