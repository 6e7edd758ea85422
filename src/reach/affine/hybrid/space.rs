//! The coordinates of a search: the state variables that matter, then elapsed time, then the constant 1.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::super::form::Form;
use super::super::sets::float;
use super::condition::Condition;
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Network, Predicate, Role, Start, Symbol, SymbolKind, Term, VarId};
use crate::math::{Rational, Relation};

pub struct Space {
    pub variables: Vec<VarId>,
    /// By variable.
    places: Vec<Option<usize>>,
    /// The discrete variables that have one value on all runs.
    constants: FxHashMap<VarId, Rational>,
    /// By coordinate, whether no step writes it and all flows give it one rate.
    pub clocks: Vec<bool>,
    /// The last term that was passed over for not being affine.
    pub skipped: Cell<Option<Doubt>>,
}

impl Space {
    /// For questions about `subjects`, or with `None` about all variables. A variable that is left
    /// out may take any value, which only adds runs.
    pub fn new(network: &Network, starts: &[Start], subjects: Option<&[Symbol]>) -> Self {
        let mut written = vec![false; network.variables.len()];
        for edge in network.edges() {
            edge.written().for_each(|id| written[id.index()] = true);
        }
        let mut constants = starts.first().map(pinned).unwrap_or_default();
        constants.retain(|id, _| network.variable(*id).is_stepwise() && !written[id.index()]);
        for other in starts.iter().skip(1).map(pinned) {
            constants.retain(|id, value| other.get(id) == Some(value));
        }
        let matters = subjects.map(|subjects| influence(network, subjects));
        let kept = |id: &VarId| {
            network.variable(*id).role == Role::State
                && !constants.contains_key(id)
                && matters.as_ref().is_none_or(|matters| matters[id.index()])
        };
        let variables: Vec<VarId> = network.variable_ids().filter(kept).collect();
        let mut places = vec![None; written.len()];
        variables.iter().enumerate().for_each(|(place, id)| places[id.index()] = Some(place));
        let mut flows: FxHashMap<Symbol, &Predicate> = FxHashMap::default();
        for part in network.modes().flat_map(|mode| mode.flow.conjuncts()) {
            part.for_each_symbol(&mut |symbol| {
                if symbol.is_rate() && *flows.entry(symbol).or_insert(part) != part {
                    written[symbol.variable().index()] = true;
                }
            });
        }
        let clocks = variables.iter().map(|id| !written[id.index()]).collect();
        Self { variables, places, constants, clocks, skipped: Cell::new(None) }
    }

    pub fn time(&self) -> usize {
        self.variables.len()
    }

    pub fn one(&self) -> usize {
        self.variables.len() + 1
    }

    pub fn size(&self) -> usize {
        self.variables.len() + 2
    }

    pub fn place(&self, symbol: Symbol) -> Option<usize> {
        self.places[symbol.variable().index()].filter(|_| symbol.kind() == SymbolKind::Value)
    }

    fn with_constants(&self, term: &Term) -> Term {
        let value = |symbol: Symbol| {
            Some(self.constants.get(&symbol.variable()).filter(|_| symbol.kind() == SymbolKind::Value)?.clone().into())
        };
        if self.constants.is_empty() { term.clone() } else { term.substitute(&value) }
    }

    /// Why a term is not even piecewise affine, with the constants as numbers.
    pub fn curved(&self, term: &Term) -> Option<Doubt> {
        self.with_constants(term).curved_span().map(Doubt::nonlinear)
    }

    /// The term with the constants as numbers, if that is affine.
    pub fn affine(&self, term: &Term) -> Result<Term, Doubt> {
        let term = self.with_constants(term);
        let Some(span) = term.nonlinear_span() else { return Ok(term) };
        self.skipped.set(Some(Doubt::nonlinear(span)));
        Err(Doubt::nonlinear(span))
    }

    /// The affine ones among the atoms. Leaving the others out only adds states.
    pub fn atoms<'a>(&self, atoms: impl IntoIterator<Item = &'a Atom>) -> Vec<Atom> {
        atoms.into_iter().filter_map(|atom| Some(atom.with_term(self.affine(&atom.term).ok()?))).collect()
    }

    /// The part of an affine term that is on coordinates, with its constant.
    pub fn form(&self, term: &Term) -> Result<Form, Doubt> {
        let linear = term.affine_part();
        let known = linear.terms().iter().filter_map(|(symbol, weight)| Some((self.place(*symbol)?, weight)));
        let terms = known.map(|(place, weight)| Ok((place, float(weight)?))).collect::<Result<_, Doubt>>()?;
        Ok(Form { terms, constant: float(&linear.constant)? })
    }

    /// For affine atoms on coordinates.
    pub fn conditions(&self, atoms: &[Atom]) -> Result<Vec<Condition>, Doubt> {
        atoms.iter().map(|atom| Ok(Condition::exact(self.form(&atom.term)?, atom))).collect()
    }
}

/// The variables that an equation of the start gives a value.
fn pinned(start: &Start) -> FxHashMap<VarId, Rational> {
    let value = |atom: &Atom| match atom.as_linear()? {
        (linear, Relation::Eq) if linear.terms().len() == 1 => {
            let (symbol, weight) = &linear.terms()[0];
            Some((symbol.variable(), -(&linear.constant / weight)))
        }
        _ => None,
    };
    start.constraints.iter().filter_map(value).collect()
}

/// By variable, whether it can affect the subjects, an invariant or a guard.
fn influence(network: &Network, subjects: &[Symbol]) -> Vec<bool> {
    let mut pending: Vec<VarId> = subjects.iter().map(|symbol| symbol.variable()).collect();
    let mut sources = vec![Vec::new(); network.variables.len()];
    for mode in network.modes() {
        mode.invariant.for_each_symbol(&mut |symbol| pending.push(symbol.variable()));
        for part in mode.flow.conjuncts() {
            let mut symbols = Vec::new();
            part.for_each_symbol(&mut |symbol| symbols.push(symbol));
            for rate in symbols.iter().filter(|symbol| symbol.is_rate()) {
                sources[rate.variable().index()].extend(symbols.iter().map(|symbol| symbol.variable()));
            }
        }
        for edge in &mode.edges {
            for condition in [&edge.guard, &edge.relation] {
                condition.for_each_symbol(&mut |symbol| pending.push(symbol.variable()));
            }
            for (id, value) in edge.assignments.iter().chain(&edge.sends) {
                value.for_each_symbol(&mut |symbol| sources[id.index()].push(symbol.variable()));
            }
        }
    }
    let mut matters = vec![false; sources.len()];
    while let Some(id) = pending.pop() {
        matters[id.index()] = true;
        pending.append(&mut sources[id.index()]);
    }
    matters
}
