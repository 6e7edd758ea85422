//! An atom, followed in floating point along a run.

use super::course::{Course, Weights};
use crate::ir::Atom;
use crate::math::Relation;
use crate::math::float::{Arc, bernstein, derivative, horner, sparse_dot};

/// A run may be outside a closed constraint by this share of the constraint's terms, which is what
/// it takes to write a boundary point in floating point.
const ROUNDING: f64 = 1e-13;
/// It must be inside the target by this share of the greatest that its terms have been.
pub const CLEARANCE: f64 = 1e-10;

/// In how many parts of an arc a turn is looked for.
const SAMPLES: usize = 16;

/// What [`Watch::graze`] carries from one arc to the next.
#[derive(Clone, Copy, Default)]
pub struct Approach {
    was_inside: bool,
    is_rising: bool,
}

pub struct Watch<'a> {
    pub atom: &'a Atom,
    pub weights: Weights,
}

impl<'a> Watch<'a> {
    /// `None` if an atom is not affine.
    pub fn all(course: &Course, atoms: impl IntoIterator<Item = &'a Atom>) -> Option<Vec<Self>> {
        atoms.into_iter().map(|atom| Some(Self { atom, weights: course.weights(&atom.term)? })).collect()
    }

    /// The size of its terms.
    pub fn size(&self, peaks: &[f64]) -> f64 {
        self.weights.iter().map(|(i, weight)| (weight * peaks[*i]).abs()).sum()
    }

    pub fn value(&self, state: &[f64]) -> f64 {
        sparse_dot(&self.weights, state)
    }

    /// The least value that is clearly not zero.
    pub fn clearance(&self, peaks: &[f64]) -> f64 {
        CLEARANCE * self.size(peaks)
    }

    /// Whether it holds by more than the error of integration.
    pub fn clearly_holds(&self, state: &[f64], peaks: &[f64]) -> bool {
        self.atom.relation != Relation::Eq && self.value(state) < -self.clearance(peaks)
    }

    /// Whether it holds at a point that the run chooses.
    pub fn admits(&self, state: &[f64]) -> bool {
        let (value, slack) = (self.value(state), ROUNDING * self.size(state));
        match self.atom.relation {
            Relation::Eq => value.abs() <= slack,
            Relation::Le => value <= slack,
            Relation::Lt => value < 0.0,
        }
    }

    /// The first fraction of the arc at which it comes from inside to within rounding of a strict
    /// bound, and turns back. Rounding alone would then decide whether the run gets past.
    pub fn graze(&self, arc: &Arc, peaks: &[f64], approach: &mut Approach) -> Option<f64> {
        (self.atom.relation == Relation::Lt).then_some(())?;
        let (powers, start, clearance) = (arc.project(&self.weights), arc.state(0.0), self.clearance(peaks));
        let slope = derivative(&powers);
        approach.was_inside |= self.clearly_holds(&start, &start);
        let mut before = 0.0;
        for s in (0..=SAMPLES).map(|k| k as f64 / SAMPLES as f64) {
            let was_rising = std::mem::replace(&mut approach.is_rising, horner(&slope, s) > 0.0);
            if was_rising && !approach.is_rising && approach.was_inside {
                let top = bernstein::root(&slope, before, s);
                if horner(&powers, top) >= -clearance {
                    return Some(top);
                }
            }
            approach.was_inside |= horner(&powers, s) < -clearance;
            before = s;
        }
        None
    }

    /// The first fraction of the arc past which it may fail.
    pub fn first_failure(&self, arc: &Arc) -> Option<f64> {
        self.failure(arc, ROUNDING * self.size(arc.peaks), [0.0; 2])
    }

    /// The same, if it may be outside a closed atom by `slack`, and has these errors at the arc's ends.
    pub fn failure(&self, arc: &Arc, slack: f64, [first, last]: [f64; 2]) -> Option<f64> {
        let powers = arc.project(&self.weights);
        let limit = if self.atom.relation == Relation::Lt { -f64::MIN_POSITIVE } else { slack };
        let signs: &[f64] = if self.atom.relation == Relation::Eq { &[1.0, -1.0] } else { &[1.0] };
        let swing: f64 = powers[1..].iter().map(|power| power.abs()).sum();
        let doubtful = signs.iter().filter(|sign| *sign * powers[0] + swing + first.max(last) > limit);
        let failure = |sign: &f64| {
            let mut worst = powers.map(|power| sign * power);
            (worst[0], worst[1]) = (worst[0] + first, worst[1] + (last - first));
            bernstein::first_above(bernstein::from_powers(&worst), limit, 48)
        };
        doubtful.filter_map(failure).min_by(f64::total_cmp)
    }
}
