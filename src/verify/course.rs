//! One stay of a run as a linear differential equation, built from the model and not by an engine.

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Atom, Symbol, SymbolKind, Term, VarId, lookup};
use crate::math::float::{Arc, Integrator, Sparse, sparse_dot};
use crate::math::{Linear, Rational, Relation};
use crate::reach::Stay;

/// Weights on the coordinates: the variables, then the controls' offsets, then the constant 1.
pub type Weights = Vec<(usize, f64)>;

pub struct Course<'a> {
    pub stay: &'a Stay,
    /// The place of each control.
    controls: FxHashMap<Symbol, usize>,
    /// The variables whose first values are not exact.
    rounded: Vec<VarId>,
    /// The rates that [`Self::settle`] has found to be numbers.
    settled: FxHashMap<VarId, Rational>,
    pub rates: Sparse,
}

impl<'a> Course<'a> {
    /// `None` if the flow is not affine.
    pub fn new(stay: &'a Stay) -> Option<Self> {
        Self::with_rounded(stay, Vec::new())
    }

    /// The same for a stay in which these variables begin only near the values that it gives.
    pub fn with_rounded(stay: &'a Stay, rounded: Vec<VarId>) -> Option<Self> {
        let controls = stay.controls.iter().enumerate().map(|(place, control)| (control.symbol, place)).collect();
        let size = stay.start.len() + stay.controls.len() + 1;
        let (mut course, mut rates) = (
            Self { stay, controls, rounded, settled: FxHashMap::default(), rates: Sparse::new(size) },
            Sparse::new(size),
        );
        for id in (0..size).map(VarId::new) {
            rates.push_row(match lookup(&stay.location.rates, id) {
                _ if stay.location.frozen => Vec::new(),
                Some(rate) => course.weights(rate)?,
                None if course.controls.contains_key(&Symbol::rate(id)) => course.weights(&Symbol::rate(id).into())?,
                None => Vec::new(),
            });
        }
        course.rates = rates;
        Some(course)
    }

    /// Takes as numbers the rates that depend only on variables that rest. `first` gives a form's value on
    /// arrival, where that is exact.
    pub fn settle(&mut self, first: impl Fn(&Linear<Symbol>) -> Option<Rational>) {
        let known = self.stay.location.rates.iter().filter_map(|(id, rate)| {
            let rate = self.affine(rate)?;
            Some((*id, first(rate.affine_part())?, rate))
        });
        let mut known: Vec<(VarId, Rational, Term)> = known.collect();
        loop {
            let count = known.len();
            let resting: FxHashSet<_> =
                known.iter().filter(|it| it.1.is_zero()).map(|it| Symbol::value(it.0)).collect();
            known.retain(|(_, _, rate)| !rate.mentions(|symbol| !resting.contains(&symbol)));
            if known.len() == count {
                break;
            }
        }
        self.settled = known.into_iter().map(|(id, value, _)| (id, value)).collect();
    }

    /// The rate of a variable, if it is a number.
    pub fn steady_rate(&self, symbol: Symbol) -> Option<&Rational> {
        let rate =
            lookup(&self.stay.location.rates, symbol.variable()).filter(|_| symbol.kind() == SymbolKind::Value)?;
        rate.as_constant().or_else(|| self.settled.get(&symbol.variable()))
    }

    /// With definitions written out, and with constants as numbers if that makes it affine and rounds nothing.
    pub fn affine(&self, term: &Term) -> Option<Term> {
        let mut term = term.substitute(&|symbol| self.stay.location.definition(symbol));
        if term.as_linear().is_none() {
            let value = |symbol: Symbol| self.stay.start[symbol.variable().index()].clone().into();
            let constant = |symbol: Symbol| {
                (self.steady_rate(symbol)?.is_zero() && !self.rounded.contains(&symbol.variable()))
                    .then(|| value(symbol))
            };
            term = (!term.is_rounded_by(&constant)).then(|| term.substitute(&constant))?;
        }
        term.as_linear().is_some().then_some(term)
    }

    /// The rate of a form, if every variable in it has a steady rate.
    pub fn slope(&self, form: &Linear<Symbol>) -> Option<Rational> {
        form.terms()
            .iter()
            .try_fold(Rational::ZERO, |sum, (symbol, weight)| Some(sum + self.steady_rate(*symbol)? * weight))
    }

    /// Whether an atom of the invariant holds throughout if it does on arrival: its term's rate is a multiple
    /// of the term, less a number that is not negative.
    pub fn cannot_leave(&self, atom: &Atom) -> bool {
        let location = &self.stay.location;
        let rest = || {
            let rate = atom.term.derivative()?.substitute(&|it| lookup(&location.rates, it.variable()).cloned());
            let (rate, (symbol, weight)) = (self.affine(&rate)?, atom.term.affine_part().terms().first()?);
            let factor = rate.affine_part().coefficient(*symbol).map_or(Rational::ZERO, |own| own / weight);
            rate.plus(&-factor, &atom.term).as_constant().cloned()
        };
        let is_inward = |rest: Rational| rest.is_zero() || rest.is_negative() && atom.relation != Relation::Eq;
        location.invariant.contains(atom) && rest().is_some_and(is_inward)
    }

    /// The exact value at a time, if every variable in the form has a steady rate.
    pub fn exact(&self, form: &Linear<Symbol>, time: &Rational) -> Option<Rational> {
        Some(self.slope(form)? * time + form.evaluate(|symbol| self.stay.start[symbol.variable().index()].clone()))
    }

    /// An affine atom's truth at a time, if every variable in it has a steady rate.
    pub fn holds_at(&self, atom: &Atom, time: &Rational) -> Option<bool> {
        Some(atom.relation.admits(self.exact(atom.term.affine_part(), time)?.sign()))
    }

    /// An atom's exact truth on arrival. `None` if it is not affine.
    pub fn holds_at_first(&self, atom: &Atom) -> Option<bool> {
        let value = |symbol: Symbol| self.stay.start[symbol.variable().index()].clone();
        Some(atom.relation.admits(self.affine(&atom.term)?.affine_part().evaluate(value).sign()))
    }

    pub fn weights(&self, term: &Term) -> Option<Weights> {
        let (term, variables) = (self.affine(term)?, self.stay.start.len());
        let (linear, mut weights) = (term.affine_part(), Vec::new());
        for (symbol, weight) in linear.terms() {
            let weight = weight.to_f64();
            match self.controls.get(symbol) {
                Some(place) => {
                    weights.extend(
                        self.weights(&self.stay.controls[*place].base)?.into_iter().map(|(i, a)| (i, a * weight)),
                    );
                    weights.push((variables + place, weight));
                }
                None => weights.push((symbol.variable().index(), weight)),
            }
        }
        weights
            .extend((!linear.constant.is_zero()).then(|| (variables + self.controls.len(), linear.constant.to_f64())));
        Some(weights)
    }

    /// Whether the weights fall on an offset, so that the value can jump.
    pub fn can_jump(&self, weights: &Weights) -> bool {
        let first = self.stay.start.len();
        weights.iter().any(|(i, _)| (first..first + self.controls.len()).contains(i))
    }

    /// The coordinates on arrival.
    pub fn arrival(&self) -> Vec<f64> {
        let offsets = self.stay.controls.iter().map(|control| {
            let value = |symbol: Symbol| self.stay.start[symbol.variable().index()].clone();
            let own = control.symbol.kind() == SymbolKind::Value;
            if own { (value(control.symbol) - control.base.affine_part().evaluate(value)).to_f64() } else { 0.0 }
        });
        self.stay.start.iter().map(Rational::to_f64).chain(offsets).chain([1.0]).collect()
    }

    /// The variables' values at these coordinates. Those that the location defines mean nothing.
    pub fn values(&self, state: &[f64]) -> Vec<f64> {
        let mut values = state[..self.stay.start.len()].to_vec();
        for control in self.stay.controls.iter().filter(|control| control.symbol.kind() == SymbolKind::Value) {
            let weights = self.weights(&control.symbol.into()).unwrap_or_default();
            values[control.symbol.variable().index()] = sparse_dot(&weights, state);
        }
        values
    }

    /// Integrates forwards and shows each step to `visit`. A piece with no length has one step too.
    /// Returns the integrator at the end, unless it overflowed or `visit` broke off.
    pub fn follow(&self, mut visit: impl FnMut(&Arc) -> ControlFlow<()>) -> Option<Integrator> {
        let (mut run, pieces) = (Integrator::new(&self.rates, self.arrival()), &self.stay.pieces);
        let ends = pieces.iter().skip(1).map(|piece| piece.from).chain([self.stay.duration.to_f64()]);
        for (piece, end) in pieces.iter().zip(ends) {
            run.state[self.stay.start.len()..][..piece.offsets.len()].copy_from_slice(&piece.offsets);
            loop {
                visit(&run.step(end)?).continue_value()?;
                if run.time >= end {
                    break;
                }
            }
        }
        Some(run)
    }
}
