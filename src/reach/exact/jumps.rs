//! What a step does to a set of states.

use std::rc::Rc;
use std::sync::Arc;

use super::domain::{Change, Domain};
use super::layout::{Home, Layout};
use super::space::{Id, Jump, Space};
use super::task::{Class, Stop};
use crate::ir::{Atom, Symbol, SymbolKind, Term, Transition};
use crate::math::{Linear, Rational};

impl<D: Domain> Space<'_, '_, D> {
    /// `None` if the values of the place rule the step out.
    pub fn jump(&mut self, place: Id, transition: &Transition) -> Result<Option<Rc<Jump<D>>>, Stop> {
        let (source, effect) = (&self.places[place as usize], Arc::as_ptr(&transition.effect));
        let is_local = *self.local_effects.entry(effect).or_insert_with(|| self.layout.is_local(&transition.effect));
        let key = (effect, source.values, is_local.then_some((source.location, transition.target)));
        if let Some(known) = self.jumps.get(&key) {
            return Ok(known.clone());
        }
        let jump = self.prepare(place, transition, is_local)?.map(Rc::new);
        self.task.meter.spend(200)?;
        self.bytes += 96 + if jump.is_some() { 400 + 16 * self.layout.axes.len().pow(2) } else { 0 };
        Ok(self.jumps.entry(key).or_insert(jump).clone())
    }

    fn prepare(&mut self, place: Id, transition: &Transition, is_local: bool) -> Result<Option<Jump<D>>, Stop> {
        let (layout, effect, mut values) = (self.layout, &*transition.effect, self.values(place).to_vec());
        let mut atoms = layout.demands(effect, &values)?;
        if atoms.iter().any(|atom| atom.as_constant() == Some(false)) {
            return Ok(None);
        }
        if is_local {
            let after = |atom: &Atom| atom.substitute(&|symbol| Some(layout.after(effect, symbol.variable())));
            let target: Vec<_> = self.product.location(transition.target).invariant.iter().map(after).collect();
            atoms.extend(layout.ties(self.location(place).invariant.iter().chain(&target), &values)?);
        }
        let written = effect.written().filter(|id| layout.home(*id) != Home::Nowhere);
        let results: Vec<(Home, Term)> = written
            .map(|id| Ok((layout.home(id), layout.affine(&layout.after(effect, id), &values)?)))
            .collect::<Result<_, Stop>>()?;
        let own = |symbol: Symbol| layout.axis(symbol).filter(|_| symbol.kind() == SymbolKind::Value);
        let mut unknowns: Vec<_> =
            results.iter().flat_map(|it| it.1.affine_part().keys()).filter(|it| own(*it).is_none()).collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        let axis = |symbol| own(symbol).or_else(|| Some(layout.axes.len() + unknowns.binary_search(&symbol).ok()?));
        let mut change =
            Change { unknowns: unknowns.len(), guard: layout.onto(atoms, &axis)?, assignments: Vec::new() };
        if change.guard.iter().any(Layout::is_absurd) {
            return Ok(None);
        }
        let mut readings = Vec::new();
        for (home, term) in results {
            let form = term.affine_part().map_keys(|symbol| axis(symbol).unwrap_or_default());
            match home {
                Home::Value(at) if form.is_constant() => values[at] = form.constant,
                Home::Value(at) => readings.push((at, form)),
                Home::Axis(axis) => change.assignments.push((axis, form)),
                Home::Nowhere => {}
            }
        }
        self.classify(&change.guard);
        if change.assignments.iter().any(|(_, form)| form.keys().any(|key| key < layout.axes.len())) {
            self.task.widen_class(Class::Linear);
        }
        Ok(Some(Jump { update: self.domain.update(&change)?, values: self.valuation(values), readings }))
    }

    /// The place that a step leads to and the states on arrival, unless there are none.
    pub fn step(&mut self, place: Id, set: &D::Set, transition: &Transition) -> Result<Option<(Id, D::Set)>, Stop> {
        let Some(jump) = self.jump(place, transition)? else { return Ok(None) };
        let Some(enabled) = self.domain.enable(set, &jump.update)? else { return Ok(None) };
        let mut valuation = jump.values;
        if !jump.readings.is_empty() {
            let mut values = self.valuations[valuation as usize].to_vec();
            for (at, form) in &jump.readings {
                values[*at] = self.read(&enabled, *at, form)?;
            }
            valuation = self.valuation(values);
        }
        let target = self.place(transition.target, valuation)?;
        let room = self.room(target);
        let landed = self.domain.land(enabled, Some(&jump.update), &room.motion)?;
        Ok(self.domain.meet(&landed, &room.invariant)?.map(|set| (target, set)))
    }

    /// The one value that a form has on a set.
    fn read(&self, set: &D::Set, at: usize, form: &Linear<usize>) -> Result<Rational, Stop> {
        let least = self.domain.supremum(set, &form.scaled(&-Rational::ONE)).map(|value| -value);
        let span = self.layout.network.variable(self.layout.valued[at]).span;
        let reason = "can take a whole range of values, and a rate or a product depends on it";
        self.domain
            .supremum(set, form)
            .filter(|it| least.as_ref() == Some(it))
            .ok_or_else(|| Stop::outside(span, reason))
    }
}
