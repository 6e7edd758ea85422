//! The coordinates of a location's linear system.
//!
//! They are the variables, then the rates that are only constrained, then the constant 1,
//! which counts as an input. An input whose bounds move with the state, as in `x - 1 <= y <= x + 1`,
//! is replaced by its offset from them.

use rustc_hash::FxHashMap;

use super::form::Form;
use super::sets::float;
use super::window::Window;
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Location, Network, Role, Symbol, SymbolKind, Term, VarId, lookup};
use crate::math::Constraint;
use crate::math::{Rational, Relation};
use crate::reach::Control;

/// How symbols become coordinates.
#[derive(Clone)]
pub struct Chart {
    /// What is not a state, with its coordinate.
    pub controls: Vec<(Control, usize)>,
    /// The place of each symbol in `controls`.
    places: FxHashMap<Symbol, usize>,
    /// By variable, the initial value and the rate of those for which both are known numbers.
    pub clocks: Vec<Option<(Rational, Rational)>>,
    /// By coordinate.
    pub is_state: Vec<bool>,
    shifted: bool,
}

impl Chart {
    pub fn new(network: &Network, location: &Location, start: &[Atom]) -> Self {
        let (mut controls, mut is_state) = (Vec::new(), vec![true; network.variables.len()]);
        let mut constrained = vec![false; is_state.len()];
        for atom in &location.rate_constraints {
            atom.term.for_each_symbol(&mut |symbol| constrained[symbol.variable().index()] |= symbol.is_rate());
        }
        for id in network.variable_ids() {
            let state = network.variable(id).role == Role::State;
            if state && (location.frozen || lookup(&location.rates, id).is_some()) {
                continue;
            }
            let (symbol, coordinate) = if state && constrained[id.index()] {
                is_state.push(false);
                (Symbol::rate(id), is_state.len() - 1)
            } else {
                is_state[id.index()] = false;
                (Symbol::value(id), id.index())
            };
            if network.variable(id).role != Role::Payload && location.definition(symbol).is_none() {
                controls.push((Control { symbol, base: Term::default() }, coordinate));
            }
        }
        is_state.push(false);
        let places = controls.iter().enumerate().map(|(place, entry)| (entry.0.symbol, place)).collect();
        let mut chart = Self { controls, places, clocks: clocks(network, location, start), is_state, shifted: false };
        chart.shift(location);
        chart
    }

    /// Gives a base to each control that no atom bounds on its own, from the first atom in it alone.
    fn shift(&mut self, location: &Location) {
        let mut settled = vec![false; self.controls.len()];
        let atoms =
            location.invariant.iter().chain(&location.rate_constraints).filter_map(|atom| self.affine(&atom.term).ok());
        let mut atoms: Vec<Term> = atoms.collect();
        atoms.sort_by_key(|term| term.affine_part().terms().len() > 1);
        for term in atoms {
            let mut controls =
                term.affine_part().keys().filter_map(|symbol| Some((symbol, *self.places.get(&symbol)?)));
            let (Some((symbol, place)), None) = (controls.next(), controls.next()) else { continue };
            if !std::mem::replace(&mut settled[place], true)
                && let Some(solved) = term.solve_for(symbol)
            {
                self.shifted |= solved.as_constant().is_none();
                self.controls[place].0.base = solved.minus(&solved.affine_part().constant.clone().into());
            }
        }
    }

    /// The coordinate of the constant 1, which is the last.
    pub fn one(&self) -> usize {
        self.is_state.len() - 1
    }

    /// The term, if it is affine once the known constants in it are numbers.
    pub fn affine(&self, term: &Term) -> Result<Term, Doubt> {
        if term.as_linear().is_some() {
            return Ok(term.clone());
        }
        let term = term.substitute(&|symbol| {
            let (value, rate) = self.clocks[symbol.variable().index()].as_ref()?;
            (symbol.kind() == SymbolKind::Value && rate.is_zero()).then(|| value.clone().into())
        });
        term.nonlinear_span().map_or(Ok(term), |span| Err(Doubt::nonlinear(span)))
    }

    fn coordinate(&self, symbol: Symbol) -> usize {
        if symbol.kind() == SymbolKind::Value {
            symbol.variable().index()
        } else {
            self.controls[self.places[&symbol]].1
        }
    }

    /// The affine term with each control standing for its offset.
    fn rebased(&self, term: &Term) -> Result<Term, Doubt> {
        let term = self.affine(term)?;
        let whole =
            |symbol| Some(self.controls[*self.places.get(&symbol)?].0.base.plus(&Rational::ONE, &symbol.into()));
        Ok(if self.shifted { term.substitute(&whole) } else { term })
    }

    pub fn constraint(&self, atom: &Atom) -> Result<Constraint, Doubt> {
        Ok((self.rebased(&atom.term)?.affine_part().map_keys(|symbol| self.coordinate(symbol)), atom.relation))
    }

    pub fn form(&self, term: &Term) -> Result<Form, Doubt> {
        let term = self.rebased(term)?;
        let linear = term.affine_part();
        let terms = linear.terms().iter().map(|(symbol, weight)| Ok((self.coordinate(*symbol), float(weight)?)));
        let mut terms = terms.collect::<Result<Vec<_>, Doubt>>()?;
        terms.sort_by_key(|term| term.0);
        Ok(Form { terms, constant: float(&linear.constant)? })
    }

    /// `(a, b)` if the term is `a + b·t` on every run.
    pub fn in_time(&self, term: &Term) -> Option<(Rational, Rational)> {
        let term = self.affine(term).ok()?;
        let (mut value, mut slope) = (term.affine_part().constant.clone(), Rational::ZERO);
        for (symbol, weight) in term.affine_part().terms() {
            let clock =
                self.clocks[symbol.variable().index()].as_ref().filter(|_| symbol.kind() == SymbolKind::Value)?;
            value += &(&clock.0 * weight);
            slope += &(&clock.1 * weight);
        }
        Some((value, slope))
    }

    /// Narrows `window` by the atoms that only speak of time, and returns the others.
    pub fn split<'a>(&self, atoms: &'a [Atom], window: &mut Window) -> Vec<&'a Atom> {
        let mut narrow = |atom: &Atom| self.in_time(&atom.term).map(|(a, b)| window.restrict(&a, &b, atom.relation));
        atoms.iter().filter(|atom| narrow(atom).is_none()).collect()
    }
}

/// See [`Chart::clocks`].
fn clocks(network: &Network, location: &Location, start: &[Atom]) -> Vec<Option<(Rational, Rational)>> {
    let rate = |id: VarId| lookup(&location.rates, id)?.as_constant();
    let mut ends: Vec<[Option<Rational>; 2]> = vec![[None, None]; network.variables.len()];
    for (linear, relation) in start.iter().chain(&location.invariant).filter_map(Atom::as_linear) {
        let [(symbol, weight)] = linear.terms() else { continue };
        if rate(symbol.variable()).is_none() {
            continue;
        }
        let (value, [low, high]) = (-(&linear.constant / weight), &mut ends[symbol.variable().index()]);
        if relation == Relation::Eq || weight.is_negative() {
            *low = low.take().max(Some(value.clone()));
        }
        if relation == Relation::Eq || weight.is_positive() {
            *high = high.take().into_iter().chain([value]).min();
        }
    }
    let clock = |(id, [low, high]): (VarId, [Option<Rational>; 2])| {
        low.filter(|low| Some(low) == high.as_ref()).zip(rate(id).cloned())
    };
    network.variable_ids().zip(ends).map(clock).collect()
}
