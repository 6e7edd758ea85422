//! Existential quantification, by Gaussian and Fourier-Motzkin elimination.

use super::cases::Cases;
use super::eliminate::eliminate;
use super::expression::{Atom, Predicate, Term};
use super::predicate::{conjunction, region};
use super::symbol::Symbol;
use crate::math::Relation;

/// The most atoms that an elimination may produce along the way.
const MOST_ATOMS: usize = 512;

/// The atoms that mention one symbol: those that bound it, each with the bound, and the rest.
#[derive(Default)]
pub struct Sides {
    pub lower: Vec<(Term, Atom)>,
    pub upper: Vec<(Term, Atom)>,
    pub stuck: Vec<Atom>,
}

impl Sides {
    /// Takes them out of the list.
    pub fn take(atoms: &mut Vec<Atom>, symbol: Symbol) -> Self {
        let mut sides = Self::default();
        for atom in atoms.extract_if(.., |atom| atom.term.mentions(|other| other == symbol)) {
            match atom
                .term
                .solve_for(symbol)
                .filter(|_| atom.relation != Relation::Eq)
                .zip(atom.term.affine_part().coefficient(symbol))
            {
                Some((limit, weight)) if weight.is_positive() => sides.upper.push((limit, atom)),
                Some((limit, _)) => sides.lower.push((limit, atom)),
                None => sides.stuck.push(atom),
            }
        }
        sides
    }

    pub fn pairs(&self) -> usize {
        self.lower.len() * self.upper.len()
    }

    /// Adds the condition for a value to lie between all bounds: each lower one is below each upper one.
    pub fn combine(&self, atoms: &mut Vec<Atom>) {
        for (low, below) in &self.lower {
            for (high, above) in &self.upper {
                let atom = Atom::new(low.minus(high), below.relation.max(above.relation), above.span);
                if atom.as_constant() != Some(true) && !atoms.contains(&atom) {
                    atoms.push(atom);
                }
            }
        }
    }
}

/// The conjunction that holds exactly where some values of the hidden symbols satisfy `atoms`.
/// `None` if a hidden symbol is stuck in a nonlinear term, or the result is too long.
pub fn project(atoms: Vec<Atom>, is_hidden: &dyn Fn(Symbol) -> bool) -> Option<Vec<Atom>> {
    let mut hidden = Vec::new();
    atoms.iter().for_each(|atom| {
        atom.term.for_each_symbol(&mut |symbol| hidden.extend(Some(symbol).filter(|symbol| is_hidden(*symbol))))
    });
    hidden.sort_unstable();
    hidden.dedup();
    let (equations, others): (Vec<_>, Vec<_>) = atoms.into_iter().partition(|atom| atom.relation == Relation::Eq);
    let solved = eliminate(equations, &hidden);
    let mut atoms: Vec<_> = solved.remainder(&others).collect();
    for symbol in hidden {
        Some(Sides::take(&mut atoms, symbol))
            .filter(|sides| sides.stuck.is_empty() && sides.pairs() <= MOST_ATOMS)?
            .combine(&mut atoms);
    }
    atoms.retain(|atom| atom.as_constant() != Some(true));
    Some(atoms)
}

/// Atoms that mention no hidden symbol, and hold wherever `atoms` do. They are the exact projection,
/// unless [`project`] fails. Then the atoms on hidden symbols are left out.
pub fn shadow(atoms: impl IntoIterator<Item = Atom>, is_hidden: &dyn Fn(Symbol) -> bool) -> Vec<Atom> {
    let (open, mut plain): (Vec<_>, Vec<_>) = atoms.into_iter().partition(|atom| atom.term.mentions(is_hidden));
    plain.extend(project(open, is_hidden).unwrap_or_default());
    plain.retain(|atom| atom.as_constant() != Some(true));
    plain
}

/// Leaves out each affine atom that the others imply, judging the last first.
pub fn drop_implied(atoms: &mut Vec<Atom>) {
    for at in (0..atoms.len()).rev() {
        let atom = atoms.remove(at);
        let is_implied = region(atoms).is_some_and(|mut rest| atom.as_linear().is_some_and(|own| rest.implies(own)));
        atoms.extend((!is_implied).then_some(atom));
    }
}

impl Predicate {
    /// Holds where some values of the hidden symbols satisfy it. `None` as for [`project`].
    pub fn exists(&self, is_hidden: &dyn Fn(Symbol) -> bool) -> Option<Predicate> {
        let (bound, free): (Vec<_>, Vec<_>) =
            self.conjuncts().iter().cloned().partition(|part| part.mentions(is_hidden));
        let mut cases = Vec::new();
        for case in Cases::of(Predicate::all(bound)).budget(100_000) {
            cases.push(conjunction(&project(case.ok()?.atoms, is_hidden)?));
        }
        Some(Predicate::all(free.into_iter().chain([Predicate::any(cases)])))
    }
}
