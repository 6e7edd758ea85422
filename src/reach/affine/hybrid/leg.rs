//! A location as single runs see it. Their coordinates are those of the space, then the controls' offsets.

use super::super::sets::polytope;
use super::atlas::Failure;
use super::edge::{before, needs};
use super::site::coordinate_rates;
use super::space::Space;
use super::unknowns::{Image, Offset, offsets, place, rebased, shadow, unknowns};
use crate::compose::{Product, restrict};
use crate::diagnostic::Doubt;
use crate::ir::{Atom, LocationId, Predicate, Role, Symbol, SymbolKind, Term, Transition, region};
use crate::math::float::{EVERYTHING, Polytope, Sparse, meet, sparse_dot};
use crate::math::{Rational, Relation};
use crate::reach::Deadline;

pub type Weights = Vec<(usize, f64)>;

/// An atom, with its term as weights.
pub struct Test {
    pub atom: Atom,
    pub weights: Weights,
    /// The rate of its term, if all its variables have steady rates.
    pub slope: Option<Rational>,
}

impl Test {
    pub fn size(&self, values: &[f64]) -> f64 {
        self.weights.iter().map(|(i, weight)| (weight * values[*i]).abs()).sum()
    }
}

/// A way to end a stay: a transition, or a convex part of the target.
pub struct Gate {
    /// All that must hold, and what that says of the coordinates beyond the walls.
    pub atoms: Vec<Atom>,
    pub tests: Vec<Test>,
    pub step: Option<Step>,
}

pub struct Step {
    pub transition: Transition,
    /// The new value of each coordinate that changes.
    pub updates: Vec<(usize, Term)>,
    /// What those leave open.
    pub open: Vec<Symbol>,
}

pub struct Leg {
    /// Ascending by symbol.
    pub controls: Vec<Offset>,
    /// The controls that drive the state, and the offsets that they may have together.
    pub driving: Vec<usize>,
    pub inputs: Polytope,
    pub strict: bool,
    pub matrix: Sparse,
    /// By coordinate of the space.
    pub rates: Vec<Option<Term>>,
    pub invariant: Vec<Atom>,
    /// What the invariant and the flow's constraints say of the coordinates and the driving inputs.
    pub walls: Vec<Test>,
    /// The location's transitions in their order, then the parts of the target.
    pub gates: Vec<Gate>,
    pub frozen: bool,
    /// No run through it is followed after this.
    pub deadline: Deadline,
}

impl Leg {
    pub fn new(
        product: &mut Product,
        space: &Space,
        id: LocationId,
        target: &Predicate,
        deadline: Deadline,
    ) -> Result<Self, Failure> {
        let (location, network) = (product.location(id).clone(), product.network());
        let rates = coordinate_rates(space, &location)?;
        let known = |symbol| space.place(symbol).is_some_and(|place| rates[place].is_some());
        let invariant = space.atoms(&location.invariant);
        let mut atoms = [invariant.clone(), space.atoms(&location.rate_constraints)].concat();
        let frozen = location.frozen || region(&atoms).is_none();
        atoms.truncate(if frozen { invariant.len() } else { atoms.len() });
        let used = unknowns(rates.iter().flatten(), &known);
        let is_input = |symbol: &Symbol| match network.variable(symbol.variable()).role {
            _ if location.definition(*symbol).is_some() => false,
            Role::State => space.place(*symbol).is_some() && !known(*symbol),
            role => role == Role::Algebraic,
        };
        let mut symbols: Vec<Symbol> = network.variable_ids().map(Symbol::value).filter(is_input).collect();
        symbols.extend(&used);
        symbols.sort_unstable();
        symbols.dedup();
        let mut allowed = region(&atoms).ok_or_else(|| Doubt::new("the invariant has no states"))?;
        let controls = offsets(&symbols, &atoms, &mut allowed, &known);
        let driving: Vec<usize> = used.iter().filter_map(|symbol| place(&controls, *symbol)).collect();
        let own = |symbol| place(&controls, symbol);
        let plain = atoms.iter().map(|atom| (rebased(&atom.term, &controls), atom.relation));
        let plain = plain.filter(|(term, _)| !term.mentions(|symbol| own(symbol).is_none()));
        let plain = plain.map(|(term, relation)| (term.affine_part().map_keys(|it| own(it).unwrap_or(0)), relation));
        let plain: Vec<_> = plain.collect();
        let mut inputs = polytope(&plain, &vec![true; controls.len()])?;
        for ((bounds, anchor), control) in inputs.bounds.iter_mut().zip(&mut inputs.anchor).zip(&controls) {
            *bounds = meet(*bounds, control.range);
            *anchor = anchor.max(bounds.0).min(bounds.1);
        }
        let (strict, size) = (plain.iter().any(|it| it.1 == Relation::Lt), space.size() + controls.len());
        let (matrix, walls, gates) = (Sparse::new(size), Vec::new(), Vec::new());
        let inputs = inputs.clamped(100.0);
        let mut leg = Self {
            controls,
            driving,
            inputs,
            strict,
            matrix,
            rates: rates.clone(),
            invariant,
            walls,
            gates,
            frozen,
            deadline,
        };
        for i in 0..size {
            let row = rates.get(i).and_then(Option::as_ref).map(|term| leg.weights(space, term)).transpose()?;
            leg.matrix.push_row(row.unwrap_or_default());
        }
        let sides = shadow(&leg.invariant, &known);
        let walls = shadow(&atoms, &|it| known(it) || it.kind() == SymbolKind::Value && used.contains(&it));
        leg.walls = leg.tests(space, walls.iter().flat_map(Atom::as_inequalities))?;
        let gate = |leg: &Self, atoms: Vec<Atom>, step| {
            let beyond = shadow(&atoms, &known).into_iter().filter(|atom| !sides.contains(atom));
            Ok::<_, Doubt>(Gate { tests: leg.tests(space, beyond)?, atoms, step })
        };
        for transition in product.transitions(id)?.iter() {
            let mut updates = Vec::new();
            for (place, symbol) in space.variables.iter().map(|id| Symbol::value(*id)).enumerate() {
                let term = space.affine(&before(product, id, transition, symbol.into()))?;
                updates.extend((term.as_symbol() != Some(symbol) || !known(symbol)).then_some((place, term)));
            }
            let open = unknowns(updates.iter().map(|update| &update.1), &known);
            let step = Step { transition: transition.clone(), updates, open };
            leg.gates.push(gate(&leg, space.atoms(&needs(product, id, transition)), Some(step))?);
        }
        for atoms in restrict(&location, target)? {
            leg.gates.push(gate(&leg, [space.atoms(&atoms), leg.invariant.clone()].concat(), None)?);
        }
        Ok(leg)
    }

    /// For an affine term over coordinates and controls. Any other symbol counts as zero.
    pub fn weights(&self, space: &Space, term: &Term) -> Result<Weights, Doubt> {
        let Image { form, weights } = Image::new(space, term, &self.controls)?;
        let constant = (form.constant != 0.0).then_some((space.one(), form.constant));
        Ok(form
            .terms
            .into_iter()
            .chain(constant)
            .chain(weights.iter().map(|(at, a)| (space.size() + at, *a)))
            .collect())
    }

    pub fn steady(&self, space: &Space, symbol: Symbol) -> Option<&Rational> {
        self.rates[space.place(symbol)?].as_ref()?.as_constant()
    }

    fn tests(&self, space: &Space, atoms: impl Iterator<Item = Atom>) -> Result<Vec<Test>, Doubt> {
        let test = |atom: Atom| {
            let mut terms = atom.term.affine_part().terms().iter();
            let slope = terms.try_fold(Rational::ZERO, |sum, (symbol, a)| Some(sum + self.steady(space, *symbol)? * a));
            Ok(Test { weights: self.weights(space, &atom.term)?, slope, atom })
        };
        atoms.map(test).collect()
    }

    /// For each of these controls in turn, the tests that bound it once the earlier ones have values.
    pub fn leeway(&self, space: &Space, atoms: &[Atom], chosen: impl Fn(usize) -> bool) -> Vec<(usize, Vec<Test>)> {
        let is_value = |at: &usize| self.controls[*at].control.symbol.kind() == SymbolKind::Value;
        let tests = |at: usize| {
            let known = |symbol| match place(&self.controls, symbol) {
                Some(other) => other <= at || !chosen(other),
                None => space.place(symbol).is_some(),
            };
            (at, self.tests(space, shadow(atoms, &known).iter().flat_map(Atom::as_inequalities)).unwrap_or_default())
        };
        (0..self.controls.len()).filter(|at| chosen(*at)).filter(is_value).map(tests).collect()
    }
}

/// The values of coordinate `i` that the tests allow, with the others as they are.
pub fn room(tests: &[Test], i: usize, state: &[f64]) -> (f64, f64) {
    tests.iter().fold(EVERYTHING, |(low, high), test| {
        let Some((_, weight)) = test.weights.iter().find(|term| term.0 == i) else { return (low, high) };
        let end = state[i] - sparse_dot(&test.weights, state) / weight;
        if *weight > 0.0 { (low, high.min(end)) } else { (low.max(end), high) }
    })
}
