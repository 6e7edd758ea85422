//! What the prover is given of a closed loop: all of a basic controller, or the interfaces of the parts.

use std::sync::Arc;

use smol_str::SmolStr;

use super::closed::Closed;
use crate::check::terms::{Connection, Interface, Port};
use crate::ir::{Alarm, Composition, Contract, Link, LinkEnd, Loop, Predicate, Symbol, VarId};
use crate::source::Span;
use crate::syntax::tree::{ClauseKind, PortKind};

impl Closed<'_> {
    /// Each inport's `entry`, over the interface.
    pub fn entries(&self, interface: &mut Interface) -> Vec<Predicate> {
        let entry = |port: &Port| {
            let entry = interface.condition(&self.hierarchy, &port.clauses.condition(ClauseKind::Entry));
            entry.exists(&|symbol| !interface.is_port(symbol)).unwrap_or_default()
        };
        self.hierarchy.terms(0).ports(PortKind::In).map(entry).collect()
    }

    pub fn basic(&self, interface: &mut Interface) -> Loop {
        let (hierarchy, lowering, terms) = (&self.hierarchy, &self.assembled.lowering, self.hierarchy.terms(0));
        let slots: Vec<_> = hierarchy.interface(0).into_iter().flat_map(|port| port.slots()).collect();
        let (mut starts, mut kept) = (Vec::new(), Vec::new());
        for arrival in terms.ports(PortKind::In).filter_map(|port| hierarchy.arrival((0, port.name.span))) {
            let init = lowering.observation(&arrival.init);
            starts.push(Predicate::all([self.after_entry(&arrival, &init), init]));
            let same = slots.iter().filter(|slot| hierarchy.declared(**slot).is_input()).chain(&arrival.kept);
            kept.push(same.map(|slot| interface.variable(hierarchy, *slot)).collect());
        }
        let alarm = |port: &Port| {
            let [condition, exit] =
                [ClauseKind::Alarm, ClauseKind::Exit].map(|kind| self.lowered(&port.clauses.condition(kind)));
            let (span, rescue) =
                (port.clauses.span(ClauseKind::Alarm).unwrap_or(port.name.span), port.clauses.time(ClauseKind::Rescue));
            Alarm { name: port.name.text.clone(), span, condition, exit, rescue: rescue.cloned().unwrap_or_default() }
        };
        let value = |slot: &VarId| (interface.variable(hierarchy, *slot), lowering.term(&Symbol::value(*slot).into()));
        let stable = hierarchy.terms(self.plant).own.span(ClauseKind::Stable);
        let mut network = self.assembled.network.clone();
        network.init = vec![(Predicate::any(starts.clone()), network.span)];
        lowering.apply_types(&mut network);
        Loop {
            network,
            starts,
            safe: self.plant_clause(ClauseKind::Safe),
            stable: stable.map(|_| self.plant_clause(ClauseKind::Stable)),
            assume: self.clause(0, ClauseKind::Assume),
            promise: self.promise().unwrap_or_default(),
            in_bounds: self.in_bounds(self.bounded_inputs()),
            alarms: terms.ports(PortKind::Out).map(alarm).collect(),
            interface: slots.iter().map(value).collect(),
            kept,
        }
    }

    /// `passages` are those that the integration test found.
    pub fn composed(
        &self,
        parts: Vec<(SmolStr, Arc<Contract>)>,
        passages: &[(Predicate, Predicate)],
        interface: &mut Interface,
    ) -> Composition {
        let (hierarchy, terms) = (&self.hierarchy, self.hierarchy.terms(0));
        let number = |port| hierarchy.port(port).map_or(0, |port| port.1);
        let of_part =
            |port: (usize, Span)| (hierarchy.parts(0).take_while(|part| *part != port.0).count(), number(port));
        let inports = terms
            .ports(PortKind::In)
            .flat_map(|port| terms.connections.iter().filter(|link| link.from == (0, port.name.span)));
        let link = |(link, (leaving, arriving)): (&Connection, &(Predicate, Predicate))| {
            let (to, arrival) = match link.to.0 {
                0 => (LinkEnd::Outport(number(link.to)), None),
                _ => (LinkEnd::Inport(of_part(link.to)), hierarchy.arrival(link.to)),
            };
            let mut variable = |slot| interface.variable(hierarchy, slot);
            let jumping = arrival.into_iter().flat_map(|arrival| self.jumping_inputs(link, &arrival));
            let jumping: Vec<_> = jumping.map(&mut variable).collect();
            let arriving = arriving.exists(&|symbol| jumping.contains(&symbol.variable())).unwrap_or_default();
            let changed = link.updates.iter().map(|update| variable(update.0)).chain(jumping).collect();
            Link { from: of_part(link.from), to, leaving: leaving.clone(), arriving, changed }
        };
        Composition {
            parts,
            inports: inports.map(|link| of_part(link.to)).collect(),
            links: terms.connections.iter().zip(passages).filter(|(link, _)| link.from.0 != 0).map(link).collect(),
            rests_on_promises: terms.connections.iter().any(|link| link.guard.is_some()),
        }
    }
}
