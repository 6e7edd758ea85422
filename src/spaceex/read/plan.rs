//! The definitions to write. A component gets one for each different way in which it is used.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::circuit::PortId;
use super::component::Param;
use super::meaning::{Extra, Meaning};
use super::roles::{self, Role};
use crate::source::Span;
use crate::syntax::tree::Expr;

/// All that a definition depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Shape {
    pub component: usize,
    pub system: bool,
    /// By port.
    pub roles: Vec<Role>,
    pub extras: Vec<Extra>,
    /// By bind.
    pub children: Vec<Child>,
    added: Vec<SmolStr>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Child {
    pub plan: usize,
    /// By the child's port: the network's port that it is mapped to, and where.
    pub outer: Vec<Option<(usize, Span)>>,
    /// Where each of its values was written.
    values: Vec<Span>,
}

pub struct Plan {
    pub shape: Shape,
    /// By port.
    pub params: Vec<Param>,
    /// By bind: the ports that are given a number.
    pub values: Vec<Vec<(usize, Expr)>>,
    /// The same for a system's own ports.
    pub defaults: Vec<(usize, Expr)>,
}

/// Each plan comes after those of its children.
#[derive(Default)]
pub struct Plans {
    pub list: Vec<Plan>,
    known: FxHashMap<Shape, usize>,
}

impl Plans {
    /// Adds what a circuit needs.
    pub fn add(&mut self, meaning: &Meaning, system: bool) {
        self.add_node(meaning, &mut roles::assign(meaning), 0, system);
    }

    fn add_node(&mut self, meaning: &Meaning, roles: &mut [Vec<Role>], index: usize, system: bool) -> usize {
        let circuit = &meaning.circuit;
        let node = &circuit.nodes[index];
        let values = |node: usize| {
            let own = circuit.nodes[node].ports.iter().enumerate().filter(|(_, port)| port.outer.is_none());
            own.filter_map(|(at, port)| Some((at, circuit.wires[port.wire].value.as_ref()?)))
        };
        let children = node.children.iter().map(|&child| Child {
            plan: self.add_node(meaning, roles, child, false),
            outer: circuit.nodes[child].ports.iter().map(|port| port.outer).collect(),
            values: values(child).map(|(_, value)| value.span).collect(),
        });
        let shape = Shape {
            component: node.component,
            system,
            children: children.collect(),
            roles: std::mem::take(&mut roles[index]),
            extras: meaning.extras[index].clone(),
            added: node.added.iter().map(|param| param.name.text.clone()).collect(),
        };
        *self.known.entry(shape).or_insert_with_key(|shape| {
            let owned = |node| values(node).map(|(port, value)| (port, value.clone())).collect();
            self.list.push(Plan {
                shape: shape.clone(),
                params: (0..node.ports.len()).map(|port| circuit.param(PortId { node: index, port }).clone()).collect(),
                values: node.children.iter().copied().map(owned).collect(),
                defaults: if system { owned(index) } else { Vec::new() },
            });
            self.list.len() - 1
        })
    }
}
