//! How each port is declared: the directed form where that means the same, and `shared` otherwise.

use super::circuit::PortId;
use super::meaning::{Meaning, Nature};
use super::usage::{defining, moving_locations};
use crate::syntax::tree::{EventKind, VariableKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A label that needs no declaration here.
    Unused,
    Parameter,
    Event(EventKind),
    Variable(VariableKind, Motion),
}

/// What a component says about a variable's rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Motion {
    /// Only what its flows say.
    AsWritten,
    /// And `x' = any` where they are silent.
    Completed,
    Clock,
    Discrete,
    /// It is an output that an equation of every invariant defines.
    Defined,
}

/// By node and port.
pub fn assign(meaning: &Meaning) -> Vec<Vec<Role>> {
    let circuit = &meaning.circuit;
    let mut table =
        Table { meaning, roles: circuit.nodes.iter().map(|node| vec![Role::Unused; node.ports.len()]).collect() };
    let mut ports = vec![Vec::new(); circuit.wires.len()];
    for (node, instance) in circuit.nodes.iter().enumerate() {
        instance.ports.iter().enumerate().for_each(|(port, found)| ports[found.wire].push(PortId { node, port }));
    }
    for (wire, ports) in ports.iter().enumerate() {
        match meaning.natures[wire] {
            Nature::Label => table.label(wire),
            Nature::Parameter => table.set_all(ports, Role::Parameter),
            Nature::Algebraic => table.algebraic(wire, ports),
            Nature::Discrete | Nature::Continuous => table.state(wire, ports),
        }
    }
    table.roles
}

const INPUT: Role = Role::Variable(VariableKind::Input, Motion::AsWritten);

struct Table<'a> {
    meaning: &'a Meaning<'a>,
    roles: Vec<Vec<Role>>,
}

impl Table<'_> {
    fn set(&mut self, id: PortId, role: Role) {
        self.roles[id.node][id.port] = role;
    }

    fn set_all(&mut self, ports: &[PortId], role: Role) {
        ports.iter().for_each(|port| self.set(*port, role));
    }

    /// Makes `source` the one driver of a wire. It is `hidden` if it is local.
    fn drive(&mut self, ports: &[PortId], source: PortId, hidden: VariableKind, visible: VariableKind, motion: Motion) {
        let circuit = &self.meaning.circuit;
        self.set_all(ports, INPUT);
        let local = circuit.param(source).local && circuit.outer(source).is_none();
        self.set(source, Role::Variable(if local { hidden } else { visible }, motion));
        for port in std::iter::successors(circuit.outer(source), |port| circuit.outer(*port)) {
            self.set(port, Role::Variable(VariableKind::Output, Motion::AsWritten));
        }
    }

    fn state(&mut self, index: usize, ports: &[PortId]) {
        let (meaning, circuit) = (self.meaning, &self.meaning.circuit);
        let wire = &circuit.wires[index];
        let discrete = meaning.natures[index] == Nature::Discrete;
        let drives = |user: &PortId| {
            let usage = meaning.usage(*user);
            usage.written
                || !discrete && usage.flows > 0
                || meaning.extras[user.node].iter().any(|extra| extra.port == user.port)
        };
        let mut drivers: Vec<_> = wire.users.iter().copied().filter(drives).collect();
        if drivers.is_empty() {
            let controller = wire.users.iter().find(|user| !discrete && circuit.param(**user).controlled);
            drivers.push(controller.copied().unwrap_or(wire.owner));
        }
        let steady = |rate| drivers.iter().all(|driver| meaning.usage(*driver).steady_rate == Some(rate));
        let moving = |driver: &PortId| moving_locations(circuit.component(driver.node));
        let complete = |driver: &PortId| meaning.usage(*driver).flows == moving(driver).max(1);
        let directed = drivers.len() == 1 && (!wire.open || meaning.is_controlled(index));
        let mover = drivers.iter().copied().find(|driver| moving(driver) > 0);
        let motion = match () {
            _ if discrete || steady(0) || mover.is_none() && !directed => Motion::Discrete,
            _ if steady(1) && directed => Motion::Clock,
            _ if drivers.iter().any(complete) => Motion::AsWritten,
            _ => Motion::Completed,
        };
        if directed {
            self.drive(ports, drivers[0], VariableKind::Controlled, VariableKind::Output, motion);
            for &user in wire.users.iter().filter(|user| **user != drivers[0] && meaning.usage(**user).flows > 0) {
                self.set(user, Role::Variable(VariableKind::Input, Motion::Discrete));
            }
            return;
        }
        let others = if motion == Motion::Discrete { motion } else { Motion::AsWritten };
        self.set_all(ports, Role::Variable(VariableKind::Shared, others));
        mover.into_iter().for_each(|mover| self.set(mover, Role::Variable(VariableKind::Shared, motion)));
    }

    fn algebraic(&mut self, index: usize, ports: &[PortId]) {
        let (meaning, circuit) = (self.meaning, &self.meaning.circuit);
        let wire = &circuit.wires[index];
        if let Some(&source) = wire.users.iter().find(|user| self.is_defined(**user)) {
            return self.drive(ports, source, VariableKind::Output, VariableKind::Output, Motion::Defined);
        }
        let constrains = |user: &&PortId| !meaning.usage(**user).constraints.is_empty();
        let source = wire.users.iter().filter(constrains).min_by_key(|user| !circuit.param(**user).controlled);
        if wire.open && (source.is_none() || !meaning.is_controlled(index)) {
            return self.set_all(ports, INPUT);
        }
        let source = source.copied().unwrap_or(wire.owner);
        self.drive(ports, source, VariableKind::Algebraic, VariableKind::OutputAlgebraic, Motion::AsWritten);
    }

    /// Whether every invariant gives a port as the same function of variables that are not algebraic.
    fn is_defined(&self, id: PortId) -> bool {
        let circuit = &self.meaning.circuit;
        let parts = self.meaning.usage(id).uniform_constraints(&circuit.component(id.node).behaviour.locations);
        let Some([part]) = parts.as_deref() else { return false };
        let Some(value) = defining(&part.expr, &circuit.param(id).name.text) else { return false };
        let mut explicit = true;
        super::nodes::for_each_name(value, &mut |name, _, _| {
            let port = circuit.component(id.node).params.find(name);
            explicit &=
                port.is_some_and(|port| self.meaning.natures[circuit.wire_of(id.node, port)] != Nature::Algebraic);
        });
        explicit
    }

    fn label(&mut self, index: usize) {
        let circuit = &self.meaning.circuit;
        let wire = &circuit.wires[index];
        if let ([user], false) = (&wire.users[..], wire.open) {
            return self.set(*user, Role::Event(EventKind::Internal));
        }
        let mut choosers = wire.users.iter().copied().filter(|user| !self.always_accepts(*user));
        let apart = wire.users.windows(2).all(|pair| pair[0].node != pair[1].node);
        let emitter = choosers.next().filter(|_| choosers.next().is_none() && apart && !wire.open);
        let mut mark = |user: PortId, kind| {
            let chain = std::iter::successors(Some(user), |port| circuit.outer(*port));
            chain
                .filter(|port| *port == user || *port != wire.owner || wire.open)
                .for_each(|port| self.set(port, Role::Event(kind)));
        };
        wire.users
            .iter()
            .for_each(|user| mark(*user, if emitter.is_some() { EventKind::Input } else { EventKind::Shared }));
        emitter.into_iter().for_each(|user| mark(user, EventKind::Output));
    }

    /// Whether every location has a transition with this label, and none has a guard. Only then
    /// does `upon`, which ignores an event where it is not mentioned, mean what a label means.
    fn always_accepts(&self, label: PortId) -> bool {
        let behaviour = &self.meaning.circuit.component(label.node).behaviour;
        let mut covered = vec![false; behaviour.locations.len()];
        let mut carriers = self.meaning.usage(label).carriers.iter().map(|at| &behaviour.transitions[*at]);
        carriers.all(|transition| {
            covered[transition.source] = true;
            transition.guard.is_empty() && !transition.urgent
        }) && !covered.contains(&false)
    }
}
