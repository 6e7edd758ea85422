//! Semidefinite programs over quadratic forms. A solver proposes, and exact arithmetic checks.

mod blas;
mod quadratic;
mod solver;

use quadratic::is_zero;
pub use quadratic::{Quadratic, Weight};

use super::lp::{Region, Supremum};
use super::{Key, Linear, Rational, Relation};

/// How far inside each cone the solver is asked to stay, so that rounding does not leave it.
const MARGINS: [f64; 4] = [1e-7, 1e-5, 3e-4, 1e-2];
/// The most constraints whose pairwise products are used as multipliers.
const MOST_PAIRED: usize = 20;

/// A symmetric matrix that must be positive semidefinite.
#[derive(Clone)]
struct Block {
    entries: Vec<Vec<Weight>>,
    /// For the solver alone: multiplying each row and column by these makes the entries about 1.
    scales: Vec<f64>,
}

/// Conditions on some unknowns.
#[derive(Clone, Default)]
pub struct Program {
    /// For each unknown, whether it is a multiplier, and so not negative.
    multipliers: Vec<bool>,
    zeros: Vec<Weight>,
    not_negative: Vec<Weight>,
    blocks: Vec<Block>,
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

    /// Values that make `objective` small, and for which the program [`Program::holds`].
    pub fn certify(&self, objective: &Weight) -> Option<Vec<Rational>> {
        if self.blocks.is_empty() {
            return self.linear(objective).filter(|values| self.holds(values));
        }
        let reduced = self.reduced()?;
        MARGINS.iter().filter_map(|margin| reduced.solve(objective, *margin)).find(|values| self.holds(values))
    }

    /// Values that nearly meet the conditions. They guide a search, and prove nothing.
    pub fn estimate(&self, objective: &Weight) -> Option<Vec<Rational>> {
        if self.blocks.is_empty() { self.linear(objective) } else { self.reduced()?.solve(objective, MARGINS[0]) }
    }

    fn linear(&self, objective: &Weight) -> Option<Vec<Rational>> {
        let negated: Vec<_> = self.not_negative.iter().map(|weight| weight.scaled(&-Rational::ONE)).collect();
        let equations = self.zeros.iter().map(|weight| (weight, Relation::Eq));
        let mut region = Region::new(equations.chain(negated.iter().map(|weight| (weight, Relation::Le))))?;
        let Supremum::Finite { .. } = region.maximize(&objective.scaled(&-Rational::ONE)) else { return None };
        let mut values = vec![Rational::ZERO; self.multipliers.len()];
        region.point().into_iter().for_each(|(at, value)| values[at as usize] = value);
        Some(values)
    }

    /// Solves the equations exactly, since no rounded point would meet them. A row whose diagonal
    /// entry is always zero must be zero too, which gives more of them.
    fn reduced(&self) -> Option<Reduced> {
        let images = (0..self.multipliers.len() as u32).map(Linear::unit).collect();
        let (mut program, mut images): (_, Vec<Weight>) = (self.clone(), images);
        loop {
            for Block { entries, scales } in &mut program.blocks {
                while let Some(at) = (0..entries.len()).find(|at| is_zero(&entries[*at][*at])) {
                    program.zeros.extend(entries.remove(at));
                    entries.iter_mut().for_each(|row| drop(row.remove(at)));
                    scales.remove(at);
                }
            }
            let Some(equation) = program.zeros.pop() else { return Some(Reduced { program, images }) };
            if is_zero(&equation) {
                continue;
            }
            let (pivot, factor) = equation.terms().first()?;
            let entries = program.blocks.iter_mut().flat_map(|block| block.entries.iter_mut().flatten());
            for weight in entries.chain(&mut program.zeros).chain(&mut program.not_negative).chain(&mut images) {
                if let Some(own) = weight.coefficient(*pivot) {
                    *weight = weight.plus(&-(own / factor), &equation);
                }
            }
        }
    }
}

/// A program with no equations, and each unknown of the original as a form in its unknowns.
struct Reduced {
    program: Program,
    images: Vec<Weight>,
}

impl Reduced {
    fn solve(&self, objective: &Weight, margin: f64) -> Option<Vec<Rational>> {
        let terms = objective.terms().iter();
        let objective = terms.fold(Weight::default(), |sum, (at, factor)| sum.plus(factor, &self.images[*at as usize]));
        let found = solver::minimize(&self.program, &objective, margin)?;
        let rounded = found
            .iter()
            .zip(&self.program.multipliers)
            .map(|(value, is_multiplier)| rounded(if *is_multiplier { value.max(0.0) } else { *value }, 10));
        let values = rounded.collect::<Option<Vec<_>>>()?;
        Some(self.images.iter().map(|image| image.evaluate(|at| values[at as usize].clone())).collect())
    }
}

/// The nearest decimal with so many significant digits.
pub fn rounded(value: f64, digits: usize) -> Option<Rational> {
    Rational::from_f64_decimal(format!("{value:.*e}", digits - 1).parse().ok()?)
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

    fn form(x: i64, y: i64, constant: i64) -> Linear<u8> {
        Linear::new(vec![(0, x.into()), (1, y.into())], constant.into())
    }

    #[test]
    fn semidefiniteness_is_exact() {
        let test = |rows: [[i64; 3]; 3]| is_semidefinite(rows.map(|row| row.map(Rational::from).into()).into());
        assert!(test([[2, -1, 0], [-1, 2, -1], [0, -1, 2]]) && test([[1, 1, 1]; 3]) && test([[0; 3]; 3]));
        assert!(test([[1, 2, 0], [2, 4, 0], [0, 0, 0]]));
        assert!(!test([[1, 0, 0], [0, 1, 1], [0, 1, 0]]) && !test([[1, 1, -1], [1, 1, 1], [-1, 1, 1]]));
        let big = 1 << 40;
        assert!(!test([[big, big + 1, 0], [big + 1, big + 2, 0], [0, 0, 1]]));
    }

    /// The least `c` with `x² + y² <= c` on the box `[-1, 2] × [-3, 1]`, which is 13.
    fn farthest() -> (Program, Weight) {
        let (mut program, less) = (Program::default(), Weight::constant(-Rational::ONE));
        let level = program.unknown();
        let mut gap = Quadratic::constant(&level);
        [form(1, 0, 0), form(0, 1, 0)].iter().for_each(|axis| gap.add_product(&less, axis, axis));
        program.require(gap, &[form(1, 0, -2), form(-1, 0, -1), form(0, 1, -1), form(0, -1, -3)], |_| 1.0, 1.0);
        (program, level)
    }

    #[test]
    fn a_certificate_is_on_the_safe_side_of_the_optimum() {
        let (program, level) = farthest();
        let found = &program.certify(&level).unwrap()[0];
        assert!(*found >= 13.into() && found.to_f64() < 13.001, "{found}");
    }

    #[test]
    fn a_corrupted_certificate_is_refused() {
        let (program, level) = farthest();
        let values = program.certify(&level).unwrap();
        let with = |at: usize, value: Rational| {
            let mut values = values.clone();
            values[at] = value;
            program.holds(&values)
        };
        assert!(with(0, 14.into()) && !with(0, Rational::from(13) - Rational::new(1, 1 << 60)));
        assert!(
            (1..values.len()).all(|at| !with(at, Rational::new(-1, 1 << 60)) && !with(at, &values[at] + &9.into()))
        );
    }
}
