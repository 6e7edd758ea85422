//! A transition as conditions on the coordinates, and a map of them.

use super::super::form::Form;
use super::condition::{Condition, ROUNDING};
use super::set::Set;
use super::site::Site;
use super::space::Space;
use super::unknowns::{Image, offsets, shadow, unknowns};
use crate::compose::{Product, pull_back};
use crate::diagnostic::Doubt;
use crate::ir::{Atom, LocationId, Symbol, Term, Transition, region};
use crate::math::float::{EVERYTHING, Interval, meet, outwards, sparse_dot};
use crate::math::{Rational, Relation};

/// The new value of a coordinate.
pub struct Update {
    pub place: usize,
    /// `None` if it is not an affine term within bounds.
    pub image: Option<Image>,
    /// Bounds that follow from the conditions alone.
    range: Interval,
    /// The term, if it is on coordinates alone.
    term: Option<Term>,
}

pub struct Edge {
    /// Its place among the location's transitions.
    pub index: usize,
    pub target: LocationId,
    /// The guard and both invariants.
    pub conditions: Vec<Condition>,
    /// The same after time has passed. A run that arrives at a wall from inside is not moving inwards.
    pub late: Vec<Condition>,
    /// The walls of the source that it is only taken on.
    pub walls: Vec<usize>,
    /// The sides of the target's invariant that it always lands on, as in [`Site::sides`].
    pub landing: Vec<Atom>,
    /// Ascending. All other coordinates keep their values.
    pub updates: Vec<Update>,
    offsets: usize,
}

/// All that must hold for a step, over the old values and the open new ones.
pub fn needs(product: &Product, source: LocationId, transition: &Transition) -> Vec<Atom> {
    let (from, effect) = (product.location(source), &transition.effect);
    let after = product.location(transition.target).invariant.iter();
    let after = after.map(|atom| pull_back(product.network(), effect, from, atom));
    from.invariant.iter().chain(&effect.guard).chain(&effect.relation).cloned().chain(after).collect()
}

/// A term after a step, over the old values and the open new ones.
pub fn before(product: &Product, source: LocationId, transition: &Transition, term: Term) -> Term {
    let atom = Atom::new(term, Relation::Eq, product.network().span);
    pull_back(product.network(), &transition.effect, product.location(source), &atom).term
}

impl Edge {
    /// `None` if it is never taken, or leads back and changes nothing.
    pub fn new(
        product: &Product,
        space: &Space,
        (source, site): (LocationId, &Site),
        (index, transition): (usize, &Transition),
    ) -> Result<Option<Self>, Doubt> {
        let known = |symbol| site.knows(space, symbol);
        let atoms = space.atoms(&needs(product, source, transition));
        let Some(mut region) = region(&atoms) else { return Ok(None) };
        let mut tight = |term: &Term| region.implies((term.negated().affine_part(), Relation::Le));
        let (mut guard, mut walls) = (Vec::new(), Vec::new());
        for mut atom in shadow(&atoms, &known) {
            if atom.relation == Relation::Le && tight(&atom.term) {
                walls.extend(site.sides.iter().position(|side| *side == atom));
                atom = Atom { relation: Relation::Eq, ..atom }.normal();
            }
            if !guard.contains(&atom) {
                guard.push(atom);
            }
        }
        let pulled = |term: Term| space.affine(&before(product, source, transition, term)).ok();
        let mut landing = space.atoms(&product.location(transition.target).invariant);
        landing.retain(|it| it.relation == Relation::Le && pulled(it.term.clone()).is_some_and(|term| tight(&term)));
        let mut changes = Vec::new();
        for (place, symbol) in space.variables.iter().map(|id| Symbol::value(*id)).enumerate() {
            let term = pulled(symbol.into());
            if site.free[place] || term.as_ref().is_none_or(|term| term.as_symbol() != Some(symbol)) {
                changes.push((place, term));
            }
        }
        if changes.is_empty() && transition.target == source {
            return Ok(None);
        }
        let symbols = unknowns(changes.iter().flat_map(|change| &change.1), &known);
        let (open, mut updates) = (offsets(&symbols, &atoms, &mut region, &known), Vec::new());
        for (place, term) in changes {
            let image = term.as_ref().map(|term| Image::new(space, term, &open)).transpose()?;
            let (low, high) = term.as_ref().map_or((None, None), |term| region.range(term.affine_part()));
            let (range, term) =
                (outwards(low.as_ref(), high.as_ref()), term.filter(|it| !it.mentions(|it| !known(it))));
            updates.push(Update { place, image: image.and_then(|image| image.centred(&open)), range, term });
        }
        let mut conditions = space.conditions(&guard)?;
        conditions.extend_from_slice(&site.walls[site.sides.len()..]);
        let mut late = conditions.clone();
        late.extend(walls.iter().filter_map(|wall| site.can_move(&site.walls[*wall].form, 1.0)));
        let (target, landing) = (transition.target, landing.iter().map(Atom::normal).collect());
        Ok(Some(Self { index, target, conditions, late, walls, landing, updates, offsets: open.len() }))
    }

    /// The box after the step, from the box before it and the ranges of forms before it.
    pub fn box_after(
        &self,
        space: &Space,
        old: &[Interval],
        mut range: impl FnMut(&Form) -> Interval,
    ) -> Vec<Interval> {
        let mut bounds = old.to_vec();
        for update in &self.updates {
            let point = |symbol| space.place(symbol).map(|i| old[i]).filter(|(low, high)| low == high).map(|it| it.0);
            let exact = update.term.as_ref().filter(|term| !term.mentions(|symbol| point(symbol).is_none()));
            let found = match (exact, &update.image) {
                (Some(term), _) => {
                    let value = |symbol| point(symbol).and_then(Rational::from_f64_decimal).unwrap_or_default();
                    let value = term.affine_part().evaluate(value);
                    outwards(Some(&value), Some(&value))
                }
                (None, Some(image)) => image.around(range(&image.form)),
                (None, None) => EVERYTHING,
            };
            bounds[update.place] = meet(found, update.range);
        }
        bounds
    }

    /// The image of a set that has no blur. `bounds` is from [`Self::box_after`].
    pub fn apply(&self, old: Set, bounds: Vec<Interval>) -> Set {
        if self.updates.is_empty() {
            return Set { bounds, ..old };
        }
        let (size, sizes, first) = (old.size(), old.sizes(), old.columns.len());
        let mut set = Set { bounds, ..old.clone() };
        set.columns.resize(first + self.offsets * size, 0.0);
        for Update { place, image, .. } in &self.updates {
            set.loose[*place] = image.as_ref().is_none_or(|it| it.form.terms.iter().any(|term| old.loose[term.0]));
            let Some(Image { form, weights }) = image else { continue };
            for (new, old) in set.columns.chunks_mut(size).zip(old.columns.chunks(size)) {
                new[*place] = sparse_dot(&form.terms, old);
            }
            set.columns[*place] += form.constant;
            weights.iter().for_each(|(at, weight)| set.columns[first + at * size + place] = *weight);
            set.blur[*place] = ROUNDING * form.terms.len().max(1) as f64 * form.size(&sizes);
        }
        set
    }
}
