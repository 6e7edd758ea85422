//! Affine constraints in floating point, and boxes.
//!
//! An end of a box stands for its shortest decimal, so that bounds such as 0.1 compare exactly.

use super::super::form::Form;
use crate::ir::Atom;
use crate::math::Relation;
use crate::math::float::{EVERYTHING, Interval, meet, outwards};

/// The rounding of a short sum, as a share of the size of its terms.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A smaller product may have lost digits to underflow.
const FAINT: f64 = f64::MIN_POSITIVE / f64::EPSILON;

/// The values of `Σ weight · x + constant` on a box. A weight of ±1 is exact, as [`float`] sees to.
///
/// [`float`]: super::super::sets::float
pub fn on_box<'a>(terms: impl IntoIterator<Item = &'a (usize, f64)>, constant: f64, bounds: &[Interval]) -> Interval {
    let (mut sums, mut sizes, mut count, mut plain) = ([constant; 2], [constant.abs(); 2], 0.0, constant == 0.0);
    for &(i, weight) in terms.into_iter().filter(|term| term.1 != 0.0) {
        let ends = if weight > 0.0 { [bounds[i].0, bounds[i].1] } else { [bounds[i].1, bounds[i].0] };
        for k in 0..2 {
            sums[k] += weight * ends[k];
            sizes[k] += if ends[k] == 0.0 { 0.0 } else { (weight * ends[k]).abs().max(FAINT) };
        }
        plain &= count == 0.0 && weight.abs() == 1.0;
        count += 1.0;
    }
    let error = |k: usize| if plain { 0.0 } else { (count + 3.0) * f64::EPSILON * sizes[k] };
    meet(EVERYTHING, (sums[0] - error(0), sums[1] + error(1)))
}

/// `form relation 0`.
#[derive(Clone, Debug)]
pub struct Condition {
    pub form: Form,
    pub relation: Relation,
    /// If it is on one coordinate, that and its bounds.
    pub single: Option<(usize, Interval)>,
}

impl Condition {
    /// `form ≤ 0`.
    pub fn new(form: Form) -> Self {
        Self { form, relation: Relation::Le, single: None }
    }

    /// `form` is the atom's term.
    pub fn exact(form: Form, atom: &Atom) -> Self {
        let (linear, equation) = (atom.term.affine_part(), atom.relation == Relation::Eq);
        let single = match (linear.terms(), &form.terms[..]) {
            ([(_, weight)], [(place, _)]) => {
                let end = -(&linear.constant / weight);
                let side = |applies: bool| (equation || applies).then_some(&end);
                Some((*place, outwards(side(weight.is_negative()), side(weight.is_positive()))))
            }
            _ => None,
        };
        Self { form, relation: atom.relation, single }
    }

    /// Whether no value of the form in this range satisfies it.
    pub fn rejects(&self, (low, high): Interval) -> bool {
        low > 0.0 || self.relation == Relation::Eq && high < 0.0 || self.relation == Relation::Lt && low >= 0.0
    }
}

/// Narrows a box by the conditions on single coordinates. False if no point of it satisfies all.
pub fn clip(bounds: &mut [Interval], conditions: &[Condition]) -> bool {
    for condition in conditions {
        if let Some((i, ends)) = condition.single {
            bounds[i] = meet(bounds[i], ends);
        }
    }
    conditions.iter().all(|condition| match condition.single {
        Some((i, (low, high))) => {
            let on_edge = bounds[i].0 >= high || bounds[i].1 <= low;
            bounds[i].0 <= bounds[i].1 && !(condition.relation == Relation::Lt && on_edge)
        }
        None => !condition.rejects(on_box(&condition.form.terms, condition.form.constant, bounds)),
    })
}
