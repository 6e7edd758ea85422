//! Follows the connections of ports through the hierarchy, from one basic controller to the next.

use super::arrival::Arrival;
use super::boundary::with_boundary;
use crate::check::assemble::Assembled;
use crate::check::hierarchy::Hierarchy;
use crate::check::terms::{Connection, PortId};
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
    /// The guard of a connection, over the network's variables and without its boundary. Its outputs are those
    /// of `driver`, which is in control or holds the one that is.
    pub fn guard(&self, driver: usize, link: &Connection, assembled: &Assembled) -> Predicate {
        let written = link.guard.iter().map(|guard| self.seen(driver, &self.rounded(guard), &[]));
        assembled.lowering.predicate(&Predicate::all(written))
    }

    /// The outports of `top` to which an alarm is passed on, each with the guards on the way.
    pub fn outlets(&self, top: usize, port: PortId, assembled: &Assembled) -> Vec<(PortId, Predicate)> {
        let Some(whole) = self.instances[port.0].parent.filter(|_| port.0 != top) else {
            return vec![(port, Predicate::TRUE)];
        };
        let upward = self.terms(whole).connections.iter().filter(|link| link.from == port && link.to.0 == whole);
        let onward = upward.flat_map(|link| {
            let guarded = move |(end, rest)| (end, Predicate::all([self.guard(whole, link, assembled), rest]));
            self.outlets(top, link.to, assembled).into_iter().map(guarded)
        });
        onward.collect()
    }

    /// Those that end at an outport of `top` are left out, as nothing answers them.
    pub fn routes(&self, top: usize, leaf: usize, port: PortId, assembled: &Assembled) -> Vec<Route<'_>> {
        let Some(whole) = self.instances[port.0].parent.filter(|_| port.0 != top) else { return Vec::new() };
        let (terms, mut routes) = (self.terms(whole), Vec::new());
        for link in terms.connections.iter().filter(|link| link.from == port) {
            // A guard is taken with its boundary, so that a handover has a first instant.
            let guard = with_boundary(&assembled.network, &self.guard(leaf, link, assembled));
            if link.to.0 == whole {
                let onward = self.routes(top, leaf, link.to, assembled).into_iter();
                routes.extend(onward.map(|rest| Route { guard: Predicate::all([guard.clone(), rest.guard]), ..rest }));
            } else if let Some((arrival, handover)) = self.arrival(link.to).zip(terms.own.time(ClauseKind::Handover)) {
                routes.push(Route { span: link.span, whole, guard, updates: &link.updates, handover, arrival });
            }
        }
        routes
    }
}
