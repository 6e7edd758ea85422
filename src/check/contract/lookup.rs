//! Finds controllers in the hierarchy, and their parts, ports and events.

use crate::check::hierarchy::{Declared, Entry, Hierarchy};
use crate::check::terms::{Port, PortId, Terms};
use crate::ir::EventId;
use crate::syntax::tree::{DefinitionKind, EventKind, VariableKind};

impl Hierarchy<'_> {
    pub fn is_controller(&self, id: usize) -> bool {
        self.instances[id].definition.kind == DefinitionKind::Controller
    }

    /// The controllers that one is composed of.
    pub fn parts(&self, id: usize) -> impl Iterator<Item = usize> + Clone {
        self.instances[id].children.iter().copied().filter(|child| self.is_controller(*child))
    }

    /// The controllers that lie in no other.
    pub fn outermost_controllers(&self) -> impl Iterator<Item = usize> {
        let is_outside =
            |id: &usize| self.instances[*id].parent.is_none_or(|parent| !self.instances[parent].in_controller);
        (0..self.instances.len()).filter(|id| self.is_controller(*id)).filter(is_outside)
    }

    pub fn is_composed(&self, id: usize) -> bool {
        self.parts(id).next().is_some()
    }

    /// An instance and all that it holds, parents first.
    pub fn family(&self, id: usize) -> Vec<usize> {
        let (mut family, mut at) = (vec![id], 0);
        while let Some(member) = family.get(at) {
            family.extend(&self.instances[*member].children);
            at += 1;
        }
        family
    }

    /// Whether all that a controller and its parts say was understood.
    pub fn is_understood(&self, id: usize) -> bool {
        self.family(id).iter().map(|at| &self.instances[*at]).all(|at| !at.spoilt && !at.undecided && !at.misconnected)
    }

    pub fn terms(&self, id: usize) -> &Terms {
        self.terms.get(&id).unwrap_or(&self.no_terms)
    }

    /// A port, and its number among those of its kind.
    pub fn port(&self, (id, span): PortId) -> Option<(&Port, usize)> {
        let port = self.terms(id).ports.iter().find(|port| port.name.span == span)?;
        Some((port, self.terms(id).ports(port.kind).position(|port| port.name.span == span)?))
    }

    /// The input and output variables of an instance, in order.
    pub fn interface(&self, id: usize) -> Vec<&Declared> {
        let own = self.instances[id].names.values().filter_map(|entry| match entry.0 {
            Entry::Variable(variable) => Some(&self.variables[variable]),
            _ => None,
        });
        let mut list: Vec<_> = own.filter(|variable| variable.is_port()).collect();
        list.sort_unstable_by_key(|variable| variable.first);
        list
    }

    pub fn variable_named(&self, id: usize, name: &str) -> Option<usize> {
        if let Entry::Variable(variable) = self.instances[id].names.get(name)?.0 { Some(variable) } else { None }
    }

    /// The input or output of an instance that has the name and shape of `like`.
    pub fn namesake(&self, id: usize, like: &Declared) -> Option<&Declared> {
        let own = &self.variables[self.variable_named(id, &like.name.text)?];
        (own.is_port() && own.shape == like.shape).then_some(own)
    }

    pub fn event_named(&self, id: usize, name: &str, kind: EventKind) -> Option<EventId> {
        let Entry::Event(event) = self.instances[id].names.get(name)?.0 else { return None };
        (self.events[event.index()].kind == kind).then_some(event)
    }

    /// The events of one kind that an instance declares, in order.
    pub fn events_of(&self, id: usize, kind: EventKind) -> Vec<EventId> {
        let mut list: Vec<_> =
            self.instances[id].names.keys().filter_map(|name| self.event_named(id, name, kind)).collect();
        list.sort_unstable();
        list
    }
}

impl Declared {
    pub fn is_port(&self) -> bool {
        self.is_input() || matches!(self.kind, Some(VariableKind::Output | VariableKind::OutputAlgebraic))
    }

    pub fn is_input(&self) -> bool {
        self.kind == Some(VariableKind::Input)
    }
}
