//! Arguments in exact arithmetic, for claims that hold with equality or for all time.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::chart::Chart;
use super::window::Window;
use crate::ir::{Atom, Location, Symbol, SymbolKind, Term, VarId, lookup};
use crate::math::lp::Region;
use crate::math::{Linear, Rational, Relation};
use crate::reach::Deadline;

/// `form relation 0`.
type Fact<K = Symbol> = (Linear<K>, Relation);

/// The most facets that one search for an invariant looks at.
const EFFORT: usize = 20_000;

/// The runs from one initial set, as exact constraints. Atoms that are not affine are left out.
#[derive(Clone, Copy)]
pub struct Premises<'a> {
    pub location: &'a Arc<Location>,
    pub start: &'a [Atom],
    pub chart: &'a Chart,
}

/// What [`Premises::solve`] finds.
pub enum Solution {
    None,
    /// From these initial values, at this time, unless an invariant on other variables intervenes.
    At(Vec<Rational>, Rational),
}

impl Premises<'_> {
    fn facts<'b>(&self, atoms: impl IntoIterator<Item = &'b Atom>) -> Vec<Fact> {
        let fact = |atom: &Atom| Some((self.chart.affine(&atom.term).ok()?.affine_part().clone(), atom.relation));
        atoms.into_iter().filter_map(fact).collect()
    }

    /// The invariant.
    pub fn allowed(&self) -> Option<Region<Symbol>> {
        Region::of(&self.facts(&self.location.invariant))
    }

    pub fn initial(&self) -> Option<Region<Symbol>> {
        Region::of(&self.facts(self.start.iter().chain(&self.location.invariant)))
    }

    /// Whether no point of the region satisfies the atoms.
    pub fn excludes(&self, region: &Region<Symbol>, atoms: &[Atom]) -> bool {
        region.clone().and(self.facts(atoms).iter().map(|(form, relation)| (form, *relation))).is_none()
    }

    /// The derivative along runs, if the form is over states.
    pub fn derivative(&self, form: &Linear<Symbol>) -> Option<Linear<Symbol>> {
        let mut sum = crate::ir::TermSum::default();
        for (symbol, weight) in form.terms() {
            let id = symbol.variable();
            if symbol.kind() != SymbolKind::Value || !self.chart.is_state[id.index()] || self.location.frozen {
                return None;
            }
            match lookup(&self.location.rates, id) {
                Some(rate) => sum.add(weight, &self.chart.affine(rate).ok()?),
                None => sum.add_symbol(weight.clone(), Symbol::rate(id)),
            }
        }
        Some(sum.finish().affine_part().clone())
    }

    /// Looks for a time in the window at which the target is met, as one linear program over the
    /// initial values and the time. That needs the target's derivatives to be numbers, or else the
    /// window to hold only time 0.
    pub fn solve(&self, target: &[Atom], window: &Window, variables: usize) -> Option<Solution> {
        let instant = window.end().is_some_and(Rational::is_zero);
        let now = |(form, relation): &Fact| (form.map_keys(Some), *relation);
        let later = |fact: &Fact| {
            let slope =
                if instant { Linear::default() } else { self.derivative(&fact.0).filter(Linear::is_constant)? };
            Some((now(fact).0.plus(&slope.constant, &Linear::unit(None)), fact.1))
        };
        let mut facts: Vec<Fact<Option<Symbol>>> = self.facts(target).iter().map(later).collect::<Option<_>>()?;
        let invariant = self.facts(self.location.invariant.iter().chain(&self.location.open));
        facts.extend(invariant.iter().filter_map(later));
        facts.extend(invariant.iter().map(now).chain(window.constraints(None)));
        let is_input = |symbol: Symbol| !self.chart.is_state[symbol.variable().index()];
        let (on_inputs, on_states): (Vec<_>, Vec<_>) =
            self.facts(self.start).into_iter().partition(|fact| fact.0.keys().any(is_input));
        facts.extend(on_states.iter().map(now));
        let Some(loose) = Region::of(&facts) else { return Some(Solution::None) };
        // Inputs may leave their initial values at once, so those rule nothing out.
        let on_inputs: Vec<_> = on_inputs.iter().map(now).collect();
        let region = loose.and(on_inputs.iter().map(|(form, relation)| (form, *relation)))?;
        let (mut values, mut time) = (vec![Rational::ZERO; variables], Rational::ZERO);
        for (key, value) in region.point() {
            *key.map_or(&mut time, |symbol| &mut values[symbol.variable().index()]) = value;
        }
        Some(Solution::At(values, time))
    }

    /// A polyhedron that contains all runs for all time, made of half-spaces that `hints` suggest,
    /// and bounds on the states in `cone`.
    ///
    /// It is the greatest set of candidates that hold at first and that the flow does not cross:
    /// `f' ≤ 0` wherever `f = 0` and all hold. The greatest `f'` is piecewise affine in how far the
    /// candidates fail, so a failure could only grow exponentially from zero, and a strict candidate
    /// could only decay exponentially towards it.
    pub fn inductive(&self, hints: &[Term], cone: &[usize], deadline: &Deadline) -> Option<Region<Symbol>> {
        let mut forms: Vec<Linear<Symbol>> = Vec::new();
        for hint in hints.iter().filter_map(|hint| self.chart.affine(hint).ok()) {
            forms.extend(self.derivative(hint.affine_part()).filter(|form| form.terms().len() <= 16));
            forms.push(hint.affine_part().clone());
        }
        let relevant = |form: &Linear<Symbol>| {
            form.terms().len() <= 16 && form.keys().all(|key| cone.binary_search(&key.variable().index()).is_ok())
        };
        forms.extend(self.facts(self.start).into_iter().map(|fact| fact.0).filter(relevant));
        forms.extend(
            cone.iter().filter(|i| self.chart.is_state[**i]).map(|i| Linear::unit(Symbol::value(VarId::new(*i)))),
        );
        let (mut initial, mut seen, mut candidates) = (self.initial()?, FxHashSet::default(), Vec::new());
        for form in forms.iter().flat_map(|form| [form.clone(), form.scaled(&-Rational::ONE)]) {
            deadline.check().ok()?;
            if seen.insert(form.clone())
                && let Some(derivative) = self.derivative(&form)
                && let Some(relation) =
                    [Relation::Lt, Relation::Le].into_iter().find(|relation| initial.implies((&form, *relation)))
            {
                candidates.push((form, relation, derivative));
            }
        }
        let closed = self.location.invariant.iter().chain(&self.location.rate_constraints).map(Atom::closed);
        let (context, mut effort) = (Region::of(&self.facts(&closed.collect::<Vec<_>>()))?, 0);
        loop {
            let (before, all) =
                (candidates.len(), context.clone().and(candidates.iter().map(|entry| (&entry.0, Relation::Le)))?);
            effort += before;
            candidates.retain(|(form, _, derivative)| {
                let facet = || all.clone().and([(form, Relation::Eq)]);
                effort <= EFFORT
                    && !deadline.expired()
                    && facet().is_none_or(|mut facet| facet.implies((derivative, Relation::Le)))
            });
            if candidates.len() == before {
                return self.allowed()?.and(candidates.iter().map(|entry| (&entry.0, entry.1)));
            }
        }
    }
}
