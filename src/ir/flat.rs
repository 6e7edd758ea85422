//! The flat automaton: convex locations, and transitions with conjunctive guards.
//!
//! Its variables are those of its [`super::Network`]. A state is a location and values for the
//! state variables. Algebraic variables carry nothing from one instant to the next: each is either
//! defined by the location, or free within its invariant. No atom holds a piecewise term.

use std::sync::Arc;

use super::expression::{Atom, Term};
use super::id::{AutomatonId, EventId, LocationId, ModeId, VarId};
use super::model::Network;
use super::symbol::{Symbol, SymbolKind};
use super::variable::Role;
use crate::math::Relation;
use crate::source::Span;

/// One mode of each automaton, and one convex piece of what they allow together.
///
/// There are several pieces where an invariant has an `or`, a term is piecewise, or an urgent
/// transition stops time in part of the invariant.
#[derive(Clone, Debug, Default)]
pub struct Location {
    /// By automaton.
    pub modes: Arc<[ModeId]>,
    /// Which piece. Empty when there is only one.
    pub piece: Vec<u32>,
    /// Time cannot pass. That is so too in a piece that has no state, and that crossings only pass through.
    pub frozen: bool,
    /// Over values.
    pub invariant: Vec<Atom>,
    /// Strict atoms that mark the piece's open sides. `invariant` holds their closures, so that a
    /// run can reach a side and cross it. They hold throughout a stay, except perhaps at its first
    /// and last instant, and a point where one fails is only a limit of the location's states.
    /// Ignoring them over-approximates, so a witness must be checked against them.
    pub open: Vec<Atom>,
    /// `x' = term`, over values, ascending by variable.
    pub rates: Vec<(VarId, Term)>,
    /// What else constrains the rates that `rates` does not give, over those rates and values.
    /// A state variable that neither list mentions moves at any rate.
    pub rate_constraints: Vec<Atom>,
    /// The variables that the invariant's equations define, ascending. No other field mentions
    /// them, except that a state variable with a free rate keeps its equation in `invariant`.
    pub definitions: Vec<(VarId, Term)>,
}

/// The term for `variable` in a list that is ascending by variable.
pub fn lookup(list: &[(VarId, Term)], variable: VarId) -> Option<&Term> {
    list.binary_search_by_key(&variable, |entry| entry.0).ok().map(|at| &list[at].1)
}

impl Location {
    /// What a symbol stands for here, if the location defines it. For [`Term::substitute`].
    pub fn definition(&self, symbol: Symbol) -> Option<Term> {
        if symbol.kind() != SymbolKind::Value {
            return None;
        }
        lookup(&self.definitions, symbol.variable()).cloned()
    }

    /// Whether it is a state variable that the location does not define.
    pub fn is_state(&self, network: &Network, id: VarId) -> bool {
        network.variable(id).role == Role::State && lookup(&self.definitions, id).is_none()
    }

    pub fn states(&self, network: &Network) -> impl Iterator<Item = VarId> {
        network.variable_ids().filter(|id| self.is_state(network, *id))
    }

    /// `rate_constraints` as a model may state them, each with a derivative. One that has none gets an
    /// equation of the flow added to it.
    pub fn written_constraints(&self, network: &Network) -> Vec<Atom> {
        let has_rate = |atom: &Atom| atom.term.mentions(Symbol::is_rate);
        let given = self.rates.iter().filter(|rate| !network.variable(rate.0).sort.is_discrete());
        let equations = self.rate_constraints.iter().filter(|atom| atom.relation == Relation::Eq && has_rate(atom));
        let given = given.map(|(id, rate)| Term::from(Symbol::rate(*id)).minus(rate));
        let zero = given.chain(equations.map(|atom| atom.term.clone())).next().unwrap_or_default();
        let written = |atom: &Atom| if has_rate(atom) { atom.clone() } else { atom.with_term(atom.term.minus(&zero)) };
        self.rate_constraints.iter().map(written).collect()
    }
}

/// A step. It may be taken when the source's invariant, `guard` and `relation` hold, and the new
/// state satisfies the target's invariant for some new values of the algebraic variables.
#[derive(Clone, Debug)]
pub struct Transition {
    pub target: LocationId,
    pub effect: Arc<Effect>,
}

/// What a step needs and does. Steps that differ only in their source and target share one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effect {
    /// The events that occur, the first being the cause of the others.
    pub events: Vec<EventId>,
    /// Who moves, and the line that each follows. Empty on a crossing between two pieces, which is
    /// no step of the model and changes no state variable.
    pub movers: Vec<(AutomatonId, Span)>,
    /// Over old values. The payload of an open event may occur, and is free.
    pub guard: Vec<Atom>,
    /// New values over the old ones, ascending by variable.
    pub assignments: Vec<(VarId, Term)>,
    /// State variables that take any new value that `relation` allows. All others that are not
    /// assigned keep their values.
    pub released: Vec<VarId>,
    /// Over old values, and the next values of released and algebraic variables.
    pub relation: Vec<Atom>,
}

impl Effect {
    pub fn written(&self) -> impl Iterator<Item = VarId> {
        self.assignments.iter().map(|assignment| assignment.0).chain(self.released.iter().copied())
    }

    /// A variable's value after the step, over the old values and the next values that it leaves
    /// open. `None` if the variable keeps its value.
    pub fn new_value(&self, network: &Network, variable: VarId) -> Option<Term> {
        let is_open = network.variable(variable).role != Role::State || self.released.contains(&variable);
        lookup(&self.assignments, variable).cloned().or_else(|| is_open.then(|| Symbol::next(variable).into()))
    }
}

/// A convex set of initial states.
#[derive(Clone, Debug)]
pub struct Start {
    pub location: LocationId,
    /// They hold together with the location's invariant, and some state satisfies both.
    pub constraints: Vec<Atom>,
}

/// Every location that the transitions lead to from an initial one.
#[derive(Clone, Debug, Default)]
pub struct Flat {
    pub locations: Vec<Arc<Location>>,
    /// By source.
    pub transitions: Vec<Arc<[Transition]>>,
    pub starts: Vec<Start>,
}

impl Flat {
    pub fn transition_count(&self) -> usize {
        self.transitions.iter().map(|list| list.len()).sum()
    }
}
