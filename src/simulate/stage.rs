//! A flat location and its transitions, compiled for simulation.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::choice::Choice;
use super::formula::{Formula, slot, value_slot};
use crate::compose::{Product, pull_back, restrict};
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::math::{Linear, Rational, Relation};

/// A function of the state whose zeros matter. Atoms with one boundary share one.
pub struct Watch {
    pub formula: Formula,
    /// Whether it is pushed up by a margin, so that its zero lies clearly inside a target.
    pub has_margin: bool,
    /// Whether it is an equation of the invariant, which may drift as far as the solver's error.
    pub drifts: bool,
}

/// An atom, as the sign of a watch.
pub struct Test {
    pub watch: usize,
    /// The sign of the watch on the side where an inequality holds.
    pub inside: i8,
    pub atom: Atom,
}

impl Test {
    pub fn admits(&self, sign: i8) -> bool {
        self.atom.relation.admits((-sign * self.inside).cmp(&0))
    }
}

/// A condition on the state, and the values that are picked when it holds.
pub struct Gate {
    pub tests: Vec<Test>,
    pub choice: Choice,
    pub doubts: Vec<(Formula, Relation)>,
}

pub struct Exit {
    pub gate: Gate,
    pub transition: Transition,
    pub assignments: Vec<(usize, Formula)>,
    /// Whether a run may take it without being forced. A crossing between pieces is taken freely
    /// only where an input decides the piece.
    pub is_optional: bool,
}

pub struct Stage {
    pub location: Arc<Location>,
    pub watches: Vec<Watch>,
    pub walls: Vec<Test>,
    /// The watches of the open sides.
    pub open: Vec<usize>,
    pub exits: Vec<Exit>,
    /// The convex parts of the target: as they are, and with a margin.
    pub goals: Vec<[Gate; 2]>,
    pub inputs: Choice,
    /// Whether the inputs act on the flows or the walls.
    pub is_steered: bool,
    /// The slots that move at a constant rate, and those that are integrated.
    pub steady: Vec<(usize, f64)>,
    pub moving: Vec<(usize, Formula)>,
    /// For each of those, whether its rate is a multiple of one discrete variable, so that nothing cancels or is integrated.
    pub is_level: Vec<bool>,
    pub definitions: Vec<(usize, Formula)>,
}

struct Builder<'a> {
    network: &'a Network,
    watches: Vec<Watch>,
    known: FxHashMap<(Term, bool), usize>,
}

fn symbols(atoms: &[Atom], terms: &[(VarId, Term)], wanted: impl Fn(Symbol) -> bool) -> Vec<Symbol> {
    let (mut found, all) = (Vec::new(), atoms.iter().map(|atom| &atom.term).chain(terms.iter().map(|entry| &entry.1)));
    all.for_each(|term| {
        term.for_each_symbol(&mut |symbol| found.extend(Some(symbol).filter(|symbol| wanted(*symbol))))
    });
    found
}

impl Builder<'_> {
    fn is_open(&self, symbol: Symbol) -> bool {
        symbol.kind() != SymbolKind::Value || self.network.variable(symbol.variable()).role != Role::State
    }

    fn test(&mut self, atom: Atom, with_margin: bool) -> Test {
        let moves = atom.term.mentions(|symbol| !self.network.variable(symbol.variable()).sort.is_discrete());
        let has_margin = with_margin && moves && atom.relation != Relation::Eq;
        let lead = atom.term.affine_part().terms().first().map(|term| &term.1).or(atom
            .term
            .nodes()
            .first()
            .map(|node| &node.0));
        let lead = lead.map_or(Rational::ONE, |lead| if has_margin { lead.abs() } else { lead.clone() });
        let watch = *self.known.entry((atom.term.scaled(&lead.recip()), has_margin)).or_insert_with_key(|(term, _)| {
            self.watches.push(Watch { formula: Formula::new(term), has_margin, drifts: false });
            self.watches.len() - 1
        });
        Test { watch, inside: if lead.is_positive() { -1 } else { 1 }, atom }
    }

    /// `atoms` hold for some values of the inputs, the next values and `also`.
    fn gate(&mut self, location: &Location, mut atoms: Vec<Atom>, mut also: Vec<Symbol>, with_margin: bool) -> Gate {
        also.extend(symbols(&atoms, &[], |symbol| self.is_open(symbol)));
        if also.iter().any(|symbol| symbol.kind() == SymbolKind::Value) {
            atoms.extend(
                location
                    .invariant
                    .iter()
                    .chain(&location.open)
                    .filter(|atom| atom.term.mentions(|symbol| self.is_open(symbol)))
                    .cloned(),
            );
            also.extend(symbols(&atoms, &[], |symbol| self.is_open(symbol)));
        }
        let (choice, conditions) = Choice::new(atoms, also);
        let doubts = choice.doubts.iter().map(|atom| (Formula::new(&atom.term), atom.relation)).collect();
        Gate { tests: conditions.into_iter().map(|atom| self.test(atom, with_margin)).collect(), choice, doubts }
    }

    fn exit(&mut self, location: &Location, transition: &Transition, target: &Location) -> Exit {
        let effect = &transition.effect;
        let entered = target.invariant.iter().map(|atom| pull_back(self.network, effect, location, atom));
        let new = entered.filter(|atom| atom.as_constant() != Some(true) && !location.invariant.contains(atom));
        let atoms: Vec<_> = effect.guard.iter().chain(&effect.relation).cloned().chain(new).collect();
        let released = effect.released.iter().map(|variable| (*variable, Term::from(Symbol::next(*variable))));
        let updates: Vec<_> = effect.assignments.iter().cloned().chain(released).collect();
        let differs = location
            .invariant
            .iter()
            .filter(|atom| !target.invariant.contains(atom))
            .any(|atom| atom.term.mentions(|symbol| self.is_open(symbol)));
        let is_optional = !effect.movers.is_empty()
            || differs
            || location.definitions.iter().any(|(variable, value)| {
                value.as_constant().is_some() && self.network.variable(*variable).sort.is_discrete()
            });
        let gate = self.gate(location, atoms, symbols(&[], &updates, |symbol| self.is_open(symbol)), false);
        Exit { gate, transition: transition.clone(), assignments: compiled(&updates), is_optional }
    }
}

fn compiled(values: &[(VarId, Term)]) -> Vec<(usize, Formula)> {
    values.iter().map(|(variable, term)| (value_slot(*variable), Formula::new(term))).collect()
}

impl Stage {
    pub fn new(product: &mut Product, id: LocationId, target: Option<&Predicate>) -> Result<Self, Diagnostic> {
        let (network, location) = (product.network(), product.location(id).clone());
        let mut builder = Builder { network, watches: Vec::new(), known: FxHashMap::default() };
        let (mut steady, mut moving, mut unknowns) = (Vec::new(), Vec::new(), Vec::new());
        for variable in network.variable_ids().filter(|variable| lookup(&location.definitions, *variable).is_none()) {
            match (network.variable(variable).role, lookup(&location.rates, variable)) {
                (Role::Algebraic, _) => unknowns.push(Symbol::value(variable)),
                (Role::Payload, _) => {}
                _ if location.frozen => {}
                (_, Some(rate)) if let Some(rate) = rate.as_constant() => {
                    steady.extend((!rate.is_zero()).then(|| (value_slot(variable), rate.to_f64())))
                }
                (_, Some(rate)) => moving.push((variable, rate.clone())),
                (_, None) => {
                    unknowns.push(Symbol::rate(variable));
                    moving.push((variable, Symbol::rate(variable).into()));
                }
            }
        }
        let (on_inputs, sides): (Vec<_>, Vec<_>) =
            location.open.iter().cloned().partition(|atom| atom.term.mentions(|symbol| builder.is_open(symbol)));
        let (inputs, conditions) =
            Choice::new([&location.invariant[..], &on_inputs, &location.rate_constraints].concat(), unknowns);
        // What follows from a strict bound on an input is an open side too, which a run can reach.
        let close = |atom: Atom| if location.invariant.contains(&atom) { atom } else { atom.closed() };
        let walls: Vec<_> = conditions
            .into_iter()
            .map(close)
            .chain(inputs.doubts.iter().cloned())
            .map(|atom| builder.test(atom, false))
            .collect();
        walls.iter().for_each(|wall| builder.watches[wall.watch].drifts |= wall.atom.relation == Relation::Eq);
        let open = sides.into_iter().map(|atom| builder.test(atom, false).watch).collect();
        let transitions = product.transitions(id)?;
        let exits = transitions
            .iter()
            .map(|transition| builder.exit(&location, transition, product.location(transition.target)))
            .collect();
        let parts = target.map_or(Ok(Vec::new()), |target| restrict(&location, target))?;
        let goals = parts
            .into_iter()
            .map(|atoms| {
                [false, true].map(|with_margin| builder.gate(&location, atoms.clone(), Vec::new(), with_margin))
            })
            .collect();
        let is_steered =
            !inputs.doubts.is_empty() || !symbols(&[], &moving, |symbol| builder.is_open(symbol)).is_empty();
        let is_level = |rate: &Term| match rate.as_linear().filter(|form| form.constant.is_zero()).map(Linear::terms) {
            Some([(symbol, _)]) => network.variable(symbol.variable()).is_stepwise(),
            _ => false,
        };
        let is_level = moving.iter().map(|(_, rate)| is_level(rate)).collect();
        let (moving, definitions) = (compiled(&moving), compiled(&location.definitions));
        Ok(Self {
            location,
            watches: builder.watches,
            walls,
            open,
            exits,
            goals,
            inputs,
            is_steered,
            steady,
            moving,
            is_level,
            definitions,
        })
    }

    /// Works out the inputs and the defined variables from the state.
    pub fn complete(&self, frame: &mut [f64], fractions: &[f64]) {
        self.inputs.fill(frame, fractions);
        self.define(frame);
    }

    pub fn define(&self, frame: &mut [f64]) {
        self.definitions.iter().for_each(|(slot, formula)| frame[*slot] = formula.value(frame));
    }
}

/// The initial states in one location.
pub struct Origin {
    pub location: LocationId,
    pub gate: Gate,
    /// A point of the affine constraints, for when no pick succeeds.
    pub fallback: Vec<(usize, f64)>,
}

impl Origin {
    pub fn new(network: &Network, location: &Location, start: &Start) -> Self {
        let atoms = [&start.constraints[..], &location.invariant].concat();
        let is_own =
            |id: &VarId| network.variable(*id).role == Role::State || lookup(&location.definitions, *id).is_none();
        let (choice, _) =
            Choice::new(atoms.clone(), network.variable_ids().filter(is_own).map(Symbol::value).collect());
        let region = (!choice.doubts.is_empty()).then(|| crate::ir::region(&atoms)).flatten();
        let fallback = region
            .iter()
            .flat_map(|region| region.point())
            .map(|(symbol, value)| (slot(symbol), value.to_f64()))
            .collect();
        let doubts = atoms
            .iter()
            .filter(|_| !choice.doubts.is_empty())
            .map(|atom| (Formula::new(&atom.term), atom.relation))
            .collect();
        Self { location: start.location, gate: Gate { tests: Vec::new(), choice, doubts }, fallback }
    }
}
