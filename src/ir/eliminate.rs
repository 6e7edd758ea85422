//! Exact Gauss-Jordan elimination over terms.

use rustc_hash::FxHashMap;

use super::expression::{Atom, Term};
use super::symbol::Symbol;

/// A nonlinear solution longer than this is not substituted, since a chain of them can double in
/// size at each link.
const LONGEST_NONLINEAR: u32 = 20_000;

/// A system of equations, solved as far as it goes.
#[derive(Default)]
pub struct Solved {
    /// No solution mentions a solved symbol.
    pub solutions: FxHashMap<Symbol, Term>,
    /// The equations that are left, less those that became `0 = 0`. None mentions a solved symbol.
    pub residual: Vec<Atom>,
}

impl Solved {
    /// For [`Term::substitute`].
    pub fn get(&self, symbol: Symbol) -> Option<Term> {
        self.solutions.get(&symbol).cloned()
    }

    /// What remains to hold: these other atoms with the solutions put in, and then the residual.
    pub fn remainder(&self, others: &[Atom]) -> impl Iterator<Item = Atom> {
        others.iter().map(|atom| atom.substitute(&|symbol| self.get(symbol))).chain(self.residual.iter().cloned())
    }
}

/// Solves equations for as many of the `unknowns` as it can, taking them in order. The solvable
/// sets form a matroid, so this greedy order leaves free the latest unknowns that can be left.
pub fn eliminate(equations: Vec<Atom>, unknowns: &[Symbol]) -> Solved {
    let mut users: FxHashMap<Symbol, Vec<usize>> = unknowns.iter().map(|symbol| (*symbol, Vec::new())).collect();
    let enter = |users: &mut FxHashMap<Symbol, Vec<usize>>, term: &Term, at: usize| {
        term.for_each_symbol(&mut |symbol| {
            users.get_mut(&symbol).into_iter().filter(|list| list.last() != Some(&at)).for_each(|list| list.push(at))
        });
    };
    equations.iter().enumerate().for_each(|(at, equation)| enter(&mut users, &equation.term, at));
    let mut rows: Vec<Option<Atom>> = equations.into_iter().map(Some).collect();
    let mut pivots = Vec::new();
    for &unknown in unknowns {
        let mut candidates = users.remove(&unknown).unwrap_or_default();
        candidates
            .sort_by_key(|at| (rows[*at].as_ref().map(|row| (!row.term.nodes().is_empty(), row.term.size())), *at));
        candidates.dedup();
        let solve = |at: &usize| Some((*at, rows[*at].as_ref()?.term.solve_for(unknown)?));
        let usable = |(_, term): &(usize, Term)| term.nodes().is_empty() || term.size() <= LONGEST_NONLINEAR;
        let Some((pivot, solution)) = candidates.iter().filter_map(solve).find(usable) else { continue };
        rows[pivot] = None;
        for at in candidates {
            if let Some(row) = &mut rows[at] {
                *row = row.substitute(&|symbol| (symbol == unknown).then(|| solution.clone()));
                enter(&mut users, &solution, at);
            }
        }
        pivots.push((unknown, solution));
    }
    let mut solved = Solved::default();
    for (unknown, solution) in pivots.into_iter().rev() {
        let solution = solution.substitute(&|symbol| solved.get(symbol));
        solved.solutions.insert(unknown, solution);
    }
    solved.residual = rows.into_iter().flatten().filter(|row| row.as_constant() != Some(true)).collect();
    solved
}
