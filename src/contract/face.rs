//! A polyhedron in the form that the S-procedure needs: with an interior, and around a centre.

use rustc_hash::FxHashMap;

use super::dynamics::visible;
use crate::ir::{Atom, Symbol, Term, drop_implied, eliminate, region};
use crate::math::sdp::{Program, Quadratic};
use crate::math::{Linear, Rational, Relation};

/// Where the symbols of a question are measured from, and about how far they go. A symbol that is
/// not listed is measured from 0, in units of 1.
#[derive(Clone, Default)]
pub struct Frame {
    pub centre: FxHashMap<Symbol, Rational>,
    pub sizes: FxHashMap<Symbol, f64>,
}

impl Frame {
    /// `symbol + sign · centre`
    pub fn shifted(&self, symbol: Symbol, sign: i64) -> Linear<Symbol> {
        let centre = self.centre.get(&symbol).map_or(Rational::ZERO, |centre| centre * &Rational::from(sign));
        Linear::new(vec![(symbol, Rational::ONE)], centre)
    }

    pub fn size(&self, symbol: Symbol) -> f64 {
        self.sizes.get(&symbol).copied().unwrap_or(1.0)
    }
}

/// It covers the closure of a set's projection on some symbols. Its coordinates are those symbols less
/// the centre, without the ones that equations define.
pub struct Face {
    /// Each symbol over the coordinates.
    images: FxHashMap<Symbol, Linear<Symbol>>,
    /// Each is at most 0.
    sides: Vec<Linear<Symbol>>,
    pub equations: usize,
}

impl Face {
    /// `None` if the set is empty.
    pub fn new(atoms: &[Atom], symbols: &[Symbol], frame: &Frame) -> Option<Self> {
        region(atoms)?;
        let shift = |symbol| Some(Term::from(frame.shifted(symbol, 1)));
        let atoms = visible(atoms.iter().map(Atom::closed).collect(), &|symbol| !symbols.contains(&symbol));
        let atoms: Vec<_> = atoms.iter().map(|atom| atom.substitute(&shift)).collect();
        let mut whole = region(&atoms)?;
        let (equations, mut sides): (Vec<_>, Vec<_>) =
            atoms.into_iter().partition(|atom| whole.implies((atom.term.affine_part(), Relation::Eq)));
        let solved = eliminate(
            equations.iter().map(|atom| Atom::new(atom.term.clone(), Relation::Eq, atom.span)).collect(),
            symbols,
        );
        sides.iter_mut().for_each(|side| *side = side.substitute(&|symbol| solved.get(symbol)));
        drop_implied(&mut sides);
        let image = |symbol: &Symbol| {
            (
                *symbol,
                Term::from(frame.shifted(*symbol, 1)).substitute(&|symbol| solved.get(symbol)).affine_part().clone(),
            )
        };
        let sides = sides.iter().map(|side| side.term.affine_part().clone()).collect();
        Some(Self { images: symbols.iter().map(image).collect(), sides, equations: solved.solutions.len() })
    }

    /// A form in the face's symbols, over its coordinates.
    pub fn restrict(&self, form: &Quadratic<Symbol>) -> Quadratic<Symbol> {
        form.substitute(|symbol| self.images[&symbol].clone())
    }

    /// Makes a form, whose usual size is `unit`, at least 0 on the face.
    pub fn require(&self, program: &mut Program, form: &Quadratic<Symbol>, frame: &Frame, unit: f64) {
        program.require(self.restrict(form), &self.sides, |symbol| frame.size(symbol), unit);
    }
}
