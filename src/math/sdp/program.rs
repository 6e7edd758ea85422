//! Conditions on some unknowns, and the exact check that values meet them.

use super::quadratic::{Quadratic, Weight};
use crate::math::{Key, Linear, Rational};

/// The most constraints whose pairwise products are used as multipliers.
const MOST_PAIRED: usize = 20;

/// A symmetric matrix that must be positive semidefinite.
#[derive(Clone)]
pub(super) struct Block {
    pub(super) entries: Vec<Vec<Weight>>,
    /// For the solver alone: multiplying each row and column by these makes the entries about 1.
    pub(super) scales: Vec<f64>,
}

/// Conditions on some unknowns.
#[derive(Clone, Default)]
pub struct Program {
    /// For each unknown, whether it is a multiplier, and so not negative.
    pub(super) multipliers: Vec<bool>,
    pub(super) zeros: Vec<Weight>,
    pub(super) not_negative: Vec<Weight>,
    pub(super) blocks: Vec<Block>,
}

impl Program {
    pub fn unknown(&mut self) -> Weight {
        self.multipliers.push(false);
        Linear::unit(self.multipliers.len() as u32 - 1)
    }

    fn multiplier(&mut self) -> Weight {
        self.multipliers.push(true);
        let multiplier = Linear::unit(self.multipliers.len() as u32 - 1);
        self.not_negative.push(multiplier.clone());
        multiplier
    }

    pub fn require_not_negative(&mut self, weight: Weight) {
        self.not_negative.push(weight);
    }

    /// Makes the form zero everywhere.
    pub fn require_zero<K: Key>(&mut self, form: &Quadratic<K>) {
        self.zeros.extend(form.terms().map(|term| term.2.clone()));
    }

    /// Makes the form at least 0 wherever all `sides` are at most 0. By the S-procedure: the form, less
    /// a combination with weights that are not negative of the sides' negations and of their pairwise
    /// products, is at least 0 everywhere. `size` is a key's usual size, and `unit` that of the form.
    pub fn require<K: Key>(&mut self, mut form: Quadratic<K>, sides: &[Linear<K>], size: impl Fn(K) -> f64, unit: f64) {
        // Near an origin in the region, a homogeneous form can lean only on the sides through that origin.
        let is_conic = form.is_homogeneous() && sides.iter().all(|side| !side.constant.is_positive());
        let sides: Vec<_> = sides.iter().filter(|side| !is_conic || side.constant.is_zero()).collect();
        let is_affine = form.is_affine();
        for (at, side) in sides.iter().enumerate() {
            if !is_conic {
                form.add_product(&self.multiplier(), side, &Linear::constant(Rational::ONE));
            }
            for other in sides[..at].iter().filter(|_| !is_affine && at < MOST_PAIRED) {
                form.add_product(&self.multiplier().scaled(&-Rational::ONE), side, other);
            }
        }
        if is_affine {
            self.zeros.extend(form.terms().filter(|term| term.1.is_some()).map(|term| term.2.clone()));
            return self.not_negative.push(form.coefficient(None, None));
        }
        let (factors, half): (Vec<_>, _) =
            (form.keys().into_iter().map(Some).chain([None]).collect(), Rational::new(1, 2));
        let entry = |a, b| if a == b { form.coefficient(a, b) } else { form.coefficient(a, b).scaled(&half) };
        self.blocks.push(Block {
            entries: factors.iter().map(|a| factors.iter().map(|b| entry(*a, *b)).collect()).collect(),
            scales: factors.iter().map(|factor| factor.map_or(1.0, &size) / unit.sqrt()).collect(),
        });
    }

    /// Whether these values of the unknowns meet every condition, exactly.
    pub fn holds(&self, values: &[Rational]) -> bool {
        let value = |weight: &Weight| weight.evaluate(|at| values[at as usize].clone());
        let numbers = |block: &Block| block.entries.iter().map(|row| row.iter().map(value).collect()).collect();
        self.zeros.iter().all(|weight| value(weight).is_zero())
            && self.not_negative.iter().all(|weight| !value(weight).is_negative())
            && self.blocks.iter().all(|block| is_semidefinite(numbers(block)))
    }
}

/// By symmetric elimination: no pivot is negative, and the row of a zero pivot is zero.
fn is_semidefinite(mut matrix: Vec<Vec<Rational>>) -> bool {
    while let Some(mut last) = matrix.pop() {
        let pivot = last.swap_remove(matrix.len());
        last.truncate(matrix.len());
        if !pivot.is_positive() {
            if pivot.is_negative() || last.iter().any(|entry| !entry.is_zero()) {
                return false;
            }
            continue;
        }
        for (row, entry) in matrix.iter_mut().zip(&last) {
            let factor = -(entry / &pivot);
            row.iter_mut().zip(&last).for_each(|(target, source)| *target += &(&factor * source));
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn semidefiniteness_is_exact() {
        let test = |rows: [[i64; 3]; 3]| is_semidefinite(rows.map(|row| row.map(Rational::from).into()).into());
        assert!(test([[2, -1, 0], [-1, 2, -1], [0, -1, 2]]) && test([[1, 1, 1]; 3]) && test([[0; 3]; 3]));
        assert!(test([[1, 2, 0], [2, 4, 0], [0, 0, 0]]));
        assert!(!test([[1, 0, 0], [0, 1, 1], [0, 1, 0]]) && !test([[1, 1, -1], [1, 1, 1], [-1, 1, 1]]));
        let big = 1 << 40;
        assert!(!test([[big, big + 1, 0], [big + 1, big + 2, 0], [0, 0, 1]]));
    }
}
