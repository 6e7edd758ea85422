//! Picks values for unknowns that constraints leave open.
//!
//! Fourier-Motzkin elimination gives each unknown bounds in terms of those before it. A pick is a
//! fraction of the way between them, so it stays valid, and moves continuously, as the state moves.
//! What elimination leaves over is the condition on the state for any pick to exist.

use nalgebra::{DMatrix, DVector};

use super::formula::{Formula, slot};
use crate::ir::{Atom, Sides, Symbol, eliminate, independent};
use crate::math::Relation;

/// An elimination that would pair more bounds than this is left out, and picks are then tested.
const MOST_PAIRS: usize = 64;

struct Pick {
    slot: usize,
    lower: Vec<Formula>,
    upper: Vec<Formula>,
    is_strict: bool,
}

#[derive(Default)]
pub struct Choice {
    picks: Vec<Pick>,
    /// Nonlinear equations, each with the slot that is solved for.
    implicit: Vec<(usize, Formula)>,
    solved: Vec<(usize, Formula)>,
    /// What a pick may still break.
    pub doubts: Vec<Atom>,
}

impl Choice {
    /// Also gives the atoms that mention no unknown and must hold for a pick to exist.
    pub fn new(atoms: Vec<Atom>, mut unknowns: Vec<Symbol>) -> (Self, Vec<Atom>) {
        unknowns.sort_unstable();
        unknowns.dedup();
        let is_unknown = |symbol: Symbol| unknowns.binary_search(&symbol).is_ok();
        let (equations, others): (Vec<_>, Vec<_>) = atoms.into_iter().partition(|atom| atom.relation == Relation::Eq);
        let solved = eliminate(equations, &unknowns);
        let mut choice = Self {
            solved: unknowns
                .iter()
                .filter_map(|symbol| Some((slot(*symbol), Formula::new(&solved.get(*symbol)?))))
                .collect(),
            ..Self::default()
        };
        let (mut taken, mut conditions): (Vec<Symbol>, _) = (solved.solutions.keys().copied().collect(), Vec::new());
        let mut implicit = Vec::new();
        for equation in &solved.residual {
            let mut candidate = None;
            equation.term.for_each_symbol(&mut |symbol| {
                candidate =
                    candidate.or(Some(symbol).filter(|symbol| is_unknown(*symbol) && !implicit.contains(symbol)))
            });
            implicit.extend(candidate);
            choice.implicit.extend(candidate.map(|symbol| (slot(symbol), Formula::new(&equation.term))));
        }
        let atoms = solved.remainder(&others);
        let (doubts, atoms): (Vec<_>, Vec<_>) =
            atoms.partition(|atom| atom.term.mentions(|symbol| implicit.contains(&symbol)));
        choice.doubts = doubts;
        for mut block in independent(atoms, |atom, visit| {
            atom.term.for_each_symbol(&mut |symbol| {
                if is_unknown(symbol) {
                    visit(symbol.variable())
                }
            })
        }) {
            let mut own = Vec::new();
            block.iter().for_each(|atom| {
                atom.term.for_each_symbol(&mut |symbol| own.extend(Some(symbol).filter(|symbol| is_unknown(*symbol))))
            });
            own.sort_unstable();
            own.dedup();
            own.iter().for_each(|symbol| choice.add_pick(*symbol, &mut block));
            taken.extend(own);
            conditions.extend(block.into_iter().filter(|atom| atom.as_constant() != Some(true)));
        }
        taken.extend(implicit);
        taken.sort_unstable();
        unknowns
            .iter()
            .filter(|symbol| taken.binary_search(symbol).is_err())
            .for_each(|symbol| choice.add_pick(*symbol, &mut Vec::new()));
        choice.picks.reverse();
        (choice, conditions)
    }

    fn add_pick(&mut self, symbol: Symbol, atoms: &mut Vec<Atom>) {
        let sides = Sides::take(atoms, symbol);
        let (lower, upper) = (
            sides.lower.iter().map(|side| Formula::new(&side.0)).collect(),
            sides.upper.iter().map(|side| Formula::new(&side.0)).collect(),
        );
        let own = || sides.lower.iter().chain(&sides.upper).map(|side| &side.1);
        self.picks.push(Pick {
            slot: slot(symbol),
            lower,
            upper,
            is_strict: own().any(|atom| atom.relation == Relation::Lt),
        });
        if sides.pairs() <= MOST_PAIRS
            && own().all(|atom| atom.term.size() <= 32 || sides.pairs() <= 4 && atoms.len() <= 16)
        {
            sides.combine(atoms)
        } else {
            self.doubts.extend(own().cloned())
        }
        self.doubts.extend(sides.stuck);
    }

    /// How many fractions it takes.
    pub fn count(&self) -> usize {
        self.picks.len()
    }

    /// Fills in the unknowns. A side with no bound is taken to lie about 1 from the other, or from 0.
    pub fn fill(&self, frame: &mut [f64], fractions: &[f64]) {
        for (pick, fraction) in self.picks.iter().zip(fractions) {
            let low = pick.lower.iter().map(|bound| bound.value(frame)).reduce(f64::max);
            let high = pick.upper.iter().map(|bound| bound.value(frame)).reduce(f64::min);
            let low = low.unwrap_or_else(|| high.map_or(-1.0, |high| high - high.abs().max(1.0)));
            let high = high.unwrap_or_else(|| if pick.lower.is_empty() { 1.0 } else { low + low.abs().max(1.0) });
            let fraction = if pick.is_strict { fraction.clamp(1e-6, 1.0 - 1e-6) } else { *fraction };
            frame[pick.slot] = if fraction >= 1.0 { high } else { low + fraction * (high - low) };
        }
        if !self.implicit.is_empty() {
            self.solve(frame);
        }
        self.solved.iter().for_each(|(slot, formula)| frame[*slot] = formula.value(frame));
    }

    /// Damped Newton's method, from the last solution and then from a few other guesses. If it
    /// finds none, the equations show as doubts that fail.
    fn solve(&self, frame: &mut [f64]) {
        let size = self.implicit.len();
        let residual = |frame: &[f64]| DVector::from_fn(size, |at, _| self.implicit[at].1.value(frame));
        let place = |frame: &mut [f64], point: &DVector<f64>| {
            self.implicit.iter().zip(point).for_each(|((slot, _), value)| frame[*slot] = *value)
        };
        let last = DVector::from_fn(size, |at, _| frame[self.implicit[at].0]);
        for mut point in
            std::iter::once(last).chain([1.0, -1.0, 0.1, 10.0, -10.0].map(|guess| DVector::from_element(size, guess)))
        {
            for _ in 0..50 {
                place(frame, &point);
                let (here, mut slopes) = (residual(frame), DMatrix::zeros(size, size));
                for (at, (slot, _)) in self.implicit.iter().enumerate() {
                    let nudge = 1e-7 * point[at].abs().max(1e-3);
                    frame[*slot] += nudge;
                    slopes.set_column(at, &((residual(frame) - &here) / nudge));
                    frame[*slot] = point[at];
                }
                let Some(step) = slopes.lu().solve(&here).filter(|step| step.norm().is_finite()) else { break };
                if step.norm() <= 1e-13 * point.norm().max(1e-6) {
                    return place(frame, &(point - step));
                }
                let improves = |next: &DVector<f64>| {
                    place(frame, next);
                    residual(frame).norm() < here.norm()
                };
                match (0..20).map(|halvings| &point - &step * 0.5f64.powi(halvings)).find(improves) {
                    Some(next) => point = next,
                    None if step.norm() <= 1e-9 * point.norm() => return place(frame, &point),
                    None => break,
                }
            }
        }
    }
}
