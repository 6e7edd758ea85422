//! Semidefinite programs over quadratic forms. A solver proposes, and exact arithmetic checks.

mod blas;
mod program;
mod quadratic;
mod solver;

use program::Block;
pub use program::Program;
use quadratic::is_zero;
pub use quadratic::{Quadratic, Weight};

use super::float::significant;
use super::linear::{Linear, Relation};
use super::lp::{Region, Supremum};
use super::rational::Rational;

/// How far inside each cone the solver is asked to stay, so that rounding does not leave it.
const MARGINS: [f64; 4] = [1e-7, 1e-5, 3e-4, 1e-2];

impl Program {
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
    Rational::from_f64_decimal(significant(value, digits))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn form(x: i64, y: i64, constant: i64) -> Linear<u8> {
        Linear::new(vec![(0, x.into()), (1, y.into())], constant.into())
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
