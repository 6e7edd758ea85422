//! Follows the connections of ports through the hierarchy, from one basic controller to the next.

use super::arrival::Arrival;
use crate::check::hierarchy::Hierarchy;
use crate::check::lowering::Lowering;
use crate::check::terms::PortId;
use crate::ir::{Predicate, Term, VarId};
use crate::math::Rational;
use crate::source::Span;
use crate::syntax::tree::ClauseKind;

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
    pub arrival: Arrival<'a>,
}

impl Hierarchy<'_> {
    /// Those that end at an outport of `top` are left out, as nothing answers them.
    pub fn routes(&self, top: usize, port: PortId, lowering: &Lowering) -> Vec<Route<'_>> {
        let Some(whole) = self.instances[port.0].parent.filter(|_| port.0 != top) else { return Vec::new() };
        let (terms, mut routes) = (self.terms(whole), Vec::new());
        for link in terms.connections.iter().filter(|link| link.from == port) {
            let written = link.guard.iter().map(|guard| self.seen(whole, guard, &[]));
            // A guard is taken with its boundary, so that a handover has a first instant.
            let guard = lowering.predicate(&Predicate::all(written)).closed();
            if link.to.0 == whole {
                let onward = self.routes(top, link.to, lowering).into_iter();
                routes.extend(onward.map(|rest| Route { guard: Predicate::all([guard.clone(), rest.guard]), ..rest }));
            } else if let Some((arrival, handover)) = self.arrival(link.to).zip(terms.own.time(ClauseKind::Handover)) {
                routes.push(Route { span: link.span, whole, guard, updates: &link.updates, handover, arrival });
            }
        }
        routes
    }
}
