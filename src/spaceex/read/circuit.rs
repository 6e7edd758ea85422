//! A component expanded into instances, whose params are joined into wires.
//!
//! A wire is one variable or label of the composed automaton. What it means depends on all the
//! instances that use it, so it is decided here and not in any one component.

use super::component::Param;
use super::library::{Component, Map};
use crate::ir::fresh;
use crate::source::Span;
use crate::syntax::tree::{Expr, Name};

/// A param of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PortId {
    pub node: usize,
    pub port: usize,
}

#[derive(Clone, Debug)]
pub struct Port {
    pub wire: usize,
    /// The port of the parent that it is mapped to, and where.
    pub outer: Option<(usize, Span)>,
}

#[derive(Debug)]
pub struct Node {
    pub component: usize,
    /// The parent, and which of its binds this is.
    pub parent: Option<(usize, usize)>,
    /// By bind.
    pub children: Vec<usize>,
    /// The component's params, and then `added`.
    pub ports: Vec<Port>,
    /// Ports that the component does not declare.
    pub added: Vec<Param>,
}

#[derive(Debug)]
pub struct Wire {
    /// Its outermost declaration.
    pub owner: PortId,
    pub label: bool,
    pub constant: bool,
    /// Whether components that are not in the file may use it.
    pub open: bool,
    /// The number that it stands for.
    pub value: Option<Expr>,
    /// Its ports in base components.
    pub users: Vec<PortId>,
}

pub struct Circuit<'a> {
    pub components: &'a [Component],
    /// Node 0 is the top, and a node comes before its children.
    pub nodes: Vec<Node>,
    pub wires: Vec<Wire>,
}

impl<'a> Circuit<'a> {
    /// An `open` top is a library component, and any other is the system.
    pub fn new(components: &'a [Component], top: usize, open: bool) -> Self {
        let mut circuit = Self { components, nodes: Vec::new(), wires: Vec::new() };
        circuit.expand(top, None);
        for (param, wire) in components[top].params.list.iter().zip(&mut circuit.wires) {
            wire.open = open && !param.local && !param.implied;
        }
        circuit
    }

    fn expand(&mut self, index: usize, parent: Option<(usize, usize)>) -> usize {
        let (component, node) = (&self.components[index], self.nodes.len());
        let maps = parent.map(|(parent, bind)| (parent, &self.component(parent).binds[bind].maps));
        let mut ports = Vec::with_capacity(component.params.list.len());
        for (port, param) in component.params.list.iter().enumerate() {
            let id = PortId { node, port };
            let (wire, outer) = match maps.map(|(parent, maps)| (parent, &maps[port])) {
                Some((parent, Map::Outer(at, span))) => (self.nodes[parent].ports[*at].wire, Some((*at, *span))),
                map => {
                    let value = if let Some((_, Map::Value(value))) = map { Some(value.clone()) } else { None };
                    let (label, constant) = (param.label, param.constant);
                    self.wires.push(Wire { owner: id, label, constant, open: false, value, users: Vec::new() });
                    (self.wires.len() - 1, None)
                }
            };
            if !component.behaviour.locations.is_empty() {
                self.wires[wire].users.push(id);
            }
            ports.push(Port { wire, outer });
        }
        self.nodes.push(Node { component: index, parent, children: Vec::new(), ports, added: Vec::new() });
        for (at, bind) in component.binds.iter().enumerate() {
            let child = self.expand(bind.component.0, Some((node, at)));
            self.nodes[node].children.push(child);
        }
        node
    }

    pub fn component(&self, node: usize) -> &'a Component {
        &self.components[self.nodes[node].component]
    }

    pub fn param(&self, id: PortId) -> &Param {
        let declared = &self.component(id.node).params.list;
        declared.get(id.port).unwrap_or_else(|| &self.nodes[id.node].added[id.port - declared.len()])
    }

    pub fn wire_of(&self, node: usize, port: usize) -> usize {
        self.nodes[node].ports[port].wire
    }

    /// The port in the parent that a port is mapped to.
    pub fn outer(&self, id: PortId) -> Option<PortId> {
        let node = &self.nodes[id.node];
        Some(PortId { node: node.parent?.0, port: node.ports[id.port].outer?.0 })
    }

    /// The instances that have locations.
    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|node| !self.component(*node).behaviour.locations.is_empty())
    }

    /// Gives an instance a port on a wire, and leads the wire there through the networks between.
    pub fn reach(&mut self, node: usize, wire: usize) -> PortId {
        if let Some(port) = self.nodes[node].ports.iter().position(|port| port.wire == wire) {
            return PortId { node, port };
        }
        let Some((parent, _)) = self.nodes[node].parent else {
            while let PortId { node: inner @ 1.., port } = self.wires[wire].owner {
                let outer = self.add_port(self.nodes[inner].parent.map_or(0, |parent| parent.0), wire, None);
                self.nodes[inner].ports[port].outer = Some((outer.port, self.param(outer).name.span));
                self.wires[wire].owner = outer;
            }
            return self.wires[wire].owner;
        };
        let outer = self.reach(parent, wire);
        match self.nodes[node].ports.iter().position(|port| port.wire == wire) {
            Some(port) => PortId { node, port },
            None => self.add_port(node, wire, Some((outer.port, self.param(outer).name.span))),
        }
    }

    fn add_port(&mut self, node: usize, wire: usize, outer: Option<(usize, Span)>) -> PortId {
        let (component, name) = (self.component(node), &self.param(self.wires[wire].owner).name);
        let text = fresh(&name.text, |text| {
            component.params.find(text).is_some()
                || component.binds.iter().any(|bind| bind.name.text == text)
                || self.nodes[node].added.iter().any(|param| param.name.text == text)
        });
        let param = Param { controlled: false, ..Param::implied(Name { text, span: name.span }, false, false) };
        let id = PortId { node, port: self.nodes[node].ports.len() };
        self.nodes[node].added.push(param);
        self.nodes[node].ports.push(Port { wire, outer });
        if !component.behaviour.locations.is_empty() {
            self.wires[wire].users.push(id);
        }
        id
    }
}
