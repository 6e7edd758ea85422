//! A small dual simplex that restarts from its last basis.
//!
//! Every unknown and every row is bounded on both sides, so any basis is dual feasible once each
//! nonbasic unknown sits at the end that its reduced cost prefers. A new objective needs no phase one.

use super::scalar::{sparse_dot, upper};

/// Stands in for an infinite bound, as a multiple of the finite ones.
const FAR: f64 = 1e6;

/// `low ≤ Σ weight · x[index] ≤ high`.
#[derive(Clone, Debug)]
pub struct Row {
    pub terms: Vec<(usize, f64)>,
    pub low: f64,
    pub high: f64,
}

/// Maximises over `low ≤ x ≤ high` and some rows. Its unknowns are `x`, then the rows' values.
#[derive(Clone)]
pub struct Simplex {
    rows: Vec<Row>,
    /// The true bounds, which may be infinite.
    bounds: Vec<(f64, f64)>,
    /// The finite bounds that the search keeps to.
    ends: Vec<(f64, f64)>,
    /// One equation `tableau[r] · values = 0` for each row, with 1 at `basis[r]`.
    tableau: Vec<Vec<f64>>,
    basis: Vec<usize>,
    values: Vec<f64>,
    costs: Vec<f64>,
    candidates: Vec<(f64, usize)>,
    pivots: usize,
}

impl Simplex {
    /// `start` is where unknowns rest that nothing pushes.
    pub fn new(mut bounds: Vec<(f64, f64)>, rows: Vec<Row>, start: &[f64]) -> Self {
        let finite = bounds.iter().flat_map(|(low, high)| [low, high]).chain(start).filter(|end| end.is_finite());
        let far = FAR * finite.fold(1.0, |size, end| end.abs().max(size));
        let mut ends: Vec<_> = bounds.iter().map(|(low, high)| (low.max(-far), high.min(far))).collect();
        for row in &rows {
            let size: f64 = row.terms.iter().map(|(i, a)| a.abs() * ends[*i].0.abs().max(ends[*i].1.abs())).sum();
            ends.push((row.low.max(-2.0 * size), row.high.min(2.0 * size)));
            bounds.push((row.low, row.high));
        }
        let values = start.iter().copied().chain(rows.iter().map(|row| sparse_dot(&row.terms, start))).collect();
        let costs = vec![0.0; bounds.len()];
        let mut simplex =
            Self { rows, bounds, ends, tableau: vec![], basis: vec![], values, costs, candidates: vec![], pivots: 0 };
        simplex.reset();
        simplex
    }

    fn unknowns(&self) -> usize {
        self.bounds.len() - self.rows.len()
    }

    /// Returns to the basis of the rows' values, which sheds the rounding of earlier pivots.
    fn reset(&mut self) {
        self.basis = (self.unknowns()..self.bounds.len()).collect();
        self.tableau.resize(self.rows.len(), vec![0.0; self.bounds.len()]);
        for ((equation, row), basic) in self.tableau.iter_mut().zip(&self.rows).zip(&self.basis) {
            equation.fill(0.0);
            row.terms.iter().for_each(|(i, a)| equation[*i] -= a);
            equation[*basic] = 1.0;
        }
        self.pivots = 0;
    }

    /// The point of the last [`Self::maximize`]. It is feasible up to rounding if that converged.
    pub fn point(&self) -> &[f64] {
        &self.values[..self.unknowns()]
    }

    /// The rows' multipliers in the last [`Self::maximize`], positive where the upper bound binds.
    pub fn multipliers(&self) -> &[f64] {
        &self.costs[self.unknowns()..]
    }

    /// An upper bound on the objective, which is its maximum unless the search stalled.
    ///
    /// For any multipliers `y`, `c·x = (c − Gᵀy)·x + y·Gx`, and the bounds limit each term. That is
    /// evaluated on the original data, so no tolerance of the search can make it too low.
    pub fn maximize(&mut self, objective: impl Iterator<Item = (usize, f64)> + Clone) -> f64 {
        if self.pivots > 64 {
            self.reset();
        }
        self.costs.fill(0.0);
        objective.clone().for_each(|(i, c)| self.costs[i] += c);
        for (equation, basic) in self.tableau.iter().zip(&self.basis) {
            eliminate(&mut self.costs, equation, *basic);
        }
        for ((value, cost), (low, high)) in self.values.iter_mut().zip(&self.costs).zip(&self.ends) {
            *value = if *cost > 0.0 {
                *high
            } else if *cost < 0.0 {
                *low
            } else {
                value.max(*low).min(*high)
            };
        }
        for _ in 0..50 + 10 * self.rows.len() {
            let Some((row, target)) = self.worst_row() else { break };
            if !self.repair(row, target) {
                break;
            }
        }
        let unknowns = self.unknowns();
        let (residual, multipliers) = self.costs.split_at_mut(unknowns);
        residual.fill(0.0);
        objective.for_each(|(i, c)| residual[i] += c);
        let mut size = 0.0;
        for ((row, y), (low, high)) in self.rows.iter().zip(multipliers).zip(&self.bounds[unknowns..]) {
            if (if *y > 0.0 { high } else { low }).is_infinite() {
                *y = 0.0;
            }
            for (i, a) in row.terms.iter().filter(|_| *y != 0.0) {
                residual[*i] -= *y * a;
                size += (*y * a).abs() * self.bounds[*i].0.abs().max(self.bounds[*i].1.abs());
            }
        }
        let mut bound = 0.0;
        for (cost, (low, high)) in self.costs.iter().zip(&self.bounds).filter(|(cost, _)| **cost != 0.0) {
            let term = cost * if *cost > 0.0 { high } else { low };
            (bound, size) = (bound + term, size + term.abs());
        }
        upper(bound + size * f64::EPSILON * (self.bounds.len() + 2) as f64, f64::NEG_INFINITY)
    }

    /// Updates the basic values, and finds the one that is furthest out of bounds, with the bound.
    fn worst_row(&mut self) -> Option<(usize, f64)> {
        let (mut worst, mut found) = (1e-13, None);
        for (row, (equation, basic)) in self.tableau.iter().zip(&self.basis).enumerate() {
            self.values[*basic] = 0.0;
            let terms = equation.iter().zip(&self.values).map(|(a, value)| a * value);
            let (value, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum - term, size + term.abs()));
            self.values[*basic] = value;
            let target = value.max(self.ends[*basic].0).min(self.ends[*basic].1);
            let excess = (value - target).abs() / (size + target.abs());
            if excess > worst {
                (worst, found) = (excess, Some((row, target)));
            }
        }
        found
    }

    /// Brings a basic value to `target` by moving the cheapest unknowns first. The one that need
    /// not go all the way enters the basis. False if they cannot do it.
    fn repair(&mut self, row: usize, target: f64) -> bool {
        let (equation, leaving) = (&self.tableau[row], self.basis[row]);
        let gap = self.values[leaving] - target;
        let end = |i: usize| if equation[i] * gap > 0.0 { self.ends[i].1 } else { self.ends[i].0 };
        self.candidates.clear();
        for (i, a) in equation.iter().enumerate().filter(|(i, a)| **a != 0.0 && *i != leaving) {
            if (a * (end(i) - self.values[i])).abs() > 1e-11 * gap.abs() {
                self.candidates.push(((self.costs[i] / a).abs(), i));
            }
        }
        self.candidates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let (mut left, mut entering) = (gap.abs(), None);
        for &(_, i) in &self.candidates {
            left -= (equation[i] * (end(i) - self.values[i])).abs();
            self.values[i] = end(i);
            if left <= 1e-10 * gap.abs() {
                entering = Some(i);
                break;
            }
        }
        let Some(entering) = entering else { return false };
        let mut equation = std::mem::take(&mut self.tableau[row]);
        let pivot = equation[entering];
        equation.iter_mut().for_each(|a| *a /= pivot);
        for other in self.tableau.iter_mut().filter(|other| !other.is_empty()).chain([&mut self.costs]) {
            eliminate(other, &equation, entering);
        }
        (self.tableau[row], self.basis[row], self.values[leaving]) = (equation, entering, target);
        self.pivots += 1;
        true
    }
}

/// Subtracts the multiple of `equation`, which has 1 at `column`, that clears that column.
fn eliminate(row: &mut [f64], equation: &[f64], column: usize) {
    let factor = row[column];
    if factor != 0.0 {
        row.iter_mut().zip(equation).for_each(|(a, b)| *a -= factor * b);
    }
}
