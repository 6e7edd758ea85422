//! Follows the connections of ports through the hierarchy, from one basic controller to the next.

use super::integration::closure;
use crate::check::assemble::Lowering;
use crate::check::hierarchy::Hierarchy;
use crate::check::terms::{Port, PortId};
use crate::ir::{Predicate, Symbol, Term, VarId};
use crate::math::Rational;
use crate::source::Span;
use crate::syntax::tree::ClauseKind;

/// The way from an inport down to a basic controller.
pub struct Descent<'a> {
    pub leaf: usize,
    pub port: &'a Port,
    /// The entry conditions on the way, over slots.
    pub entry: Predicate,
}

/// The way from an outport of a basic controller to an inport of another.
pub struct Route<'a> {
    pub span: Span,
    /// The composed controller in which it turns downward.
    pub whole: usize,
    /// Over the network's variables.
    pub guard: Predicate,
    /// Over slots.
    pub updates: &'a [(VarId, Term)],
    pub handover: &'a Rational,
    pub descent: Descent<'a>,
}

impl Hierarchy<'_> {
    pub fn descent(&self, port: PortId) -> Option<Descent<'_>> {
        let (found, _) = self.port(port)?;
        let entry = found.clauses.condition(ClauseKind::Entry);
        match self.terms(port.0).connections.iter().find(|link| link.from == port) {
            None => Some(Descent { leaf: port.0, port: found, entry }),
            Some(link) => {
                self.descent(link.to).map(|rest| Descent { entry: Predicate::all([entry, rest.entry]), ..rest })
            }
        }
    }

    /// Those that end at an outport of `top` are left out, as nothing answers them.
    pub fn routes(&self, top: usize, port: PortId, lowering: &Lowering) -> Vec<Route<'_>> {
        let Some(whole) = self.instances[port.0].parent.filter(|_| port.0 != top) else { return Vec::new() };
        let (terms, mut routes) = (self.terms(whole), Vec::new());
        for link in terms.connections.iter().filter(|link| link.from == port) {
            let written = link.guard.iter().map(|guard| guard.substitute(&|symbol| self.carried(whole, symbol, &[])));
            let guard = closure(&lowering.predicate(&Predicate::all(written)));
            if link.to.0 == whole {
                let onward = self.routes(top, link.to, lowering).into_iter();
                routes.extend(onward.map(|rest| Route { guard: Predicate::all([guard.clone(), rest.guard]), ..rest }));
            } else if let Some((descent, handover)) = self.descent(link.to).zip(terms.own.time(ClauseKind::Handover)) {
                routes.push(Route { span: link.span, whole, guard, updates: &link.updates, handover, descent });
            }
        }
        routes
    }

    /// For the output of a controller inside `whole`, or of `whole` itself, the value that it is handed:
    /// that of the part in control, unless an update gives another.
    pub fn carried(&self, whole: usize, symbol: Symbol, updates: &[(VarId, Term)]) -> Option<Term> {
        let own = Some(self.declared(symbol.variable()));
        let own = own.filter(|own| own.is_port() && !own.is_input() && self.is_controller(own.instance))?;
        let slot = VarId::new(self.namesake(whole, own)?.first.index() + symbol.variable().index() - own.first.index());
        Some(match updates.iter().find(|update| update.0 == slot) {
            Some((_, value)) => value.substitute(&|symbol| self.carried(whole, symbol, &[])),
            None => Symbol::value(slot).into(),
        })
    }

    /// What holds of a basic controller when control arrives at an inport, over slots.
    pub fn arrival(&self, leaf: usize, port: &Port) -> Predicate {
        let family = self.family(leaf);
        let lines = family.iter().flat_map(|member| &self.terms(*member).own.init).chain(&port.clauses.init);
        Predicate::all(lines.map(|line| line.0.clone()))
    }

    /// The outputs of a basic controller that have memory, and that `arrival` leaves as they were handed over.
    pub fn kept_outputs(&self, leaf: usize, arrival: &Predicate) -> Vec<VarId> {
        let outputs =
            self.interface(leaf).into_iter().filter(|output| output.is_state()).flat_map(|output| output.slots());
        let is_kept = |slot: &VarId| {
            self.slots[slot.index()].source.is_none() && !arrival.mentions(|symbol| symbol.variable() == *slot)
        };
        outputs.filter(is_kept).collect()
    }
}
