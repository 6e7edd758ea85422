//! What each wire is in `.hyb` terms, and what jumps do to it beyond what they say.
//!
//! In SpaceEx a jump keeps the variables that its own components control and do not assign, and
//! those that only other components control. Any other variable is free. In `.hyb` a step keeps
//! whatever no participant updates. The [`Extra`] updates make up the difference.

use rustc_hash::FxHashMap;

use super::circuit::{Circuit, PortId};
use super::library::MAX_EXPANDED;
use super::report::Report;
use super::usage::Usage;
use crate::diagnostic::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    Label,
    /// Known before the model runs.
    Parameter,
    /// Constant while time passes.
    Discrete,
    /// Keeps nothing from one instant to the next.
    Algebraic,
    Continuous,
}

/// An update that a transition gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Extra {
    pub transition: usize,
    pub port: usize,
    /// `x := x`, or else `x := any`.
    pub keeps: bool,
}

pub struct Meaning<'a> {
    pub circuit: Circuit<'a>,
    /// By component and param.
    usages: &'a [Vec<Usage>],
    unused: Usage,
    /// By wire.
    pub natures: Vec<Nature>,
    /// By node, ascending.
    pub extras: Vec<Vec<Extra>>,
}

impl<'a> Meaning<'a> {
    pub fn new(circuit: Circuit<'a>, usages: &'a [Vec<Usage>], report: &mut Report) -> Self {
        let extras = vec![Vec::new(); circuit.nodes.len()];
        let mut meaning = Self { circuit, usages, unused: Usage::default(), natures: Vec::new(), extras };
        let (mut jumps, mut freezes) = (false, false);
        for behaviour in meaning.circuit.leaves().map(|node| &meaning.circuit.component(node).behaviour) {
            jumps |= !behaviour.transitions.is_empty();
            freezes |= behaviour.locations.iter().any(|location| location.frozen);
            freezes |= behaviour.transitions.iter().any(|transition| transition.urgent);
        }
        meaning.natures = (0..meaning.circuit.wires.len()).map(|wire| meaning.nature(wire, jumps, freezes)).collect();

        if jumps {
            meaning.keep_what_is_controlled(report);
            meaning.release_what_is_not(report);

            for extras in &mut meaning.extras {
                extras.sort_unstable();
                extras.dedup();
            }
        }
        meaning
    }

    pub fn usage(&self, id: PortId) -> &Usage {
        self.usages[self.circuit.nodes[id.node].component].get(id.port).unwrap_or(&self.unused)
    }

    pub fn any_user(&self, wire: usize, test: impl Fn(&Usage) -> bool) -> bool {
        self.circuit.wires[wire].users.iter().any(|user| test(self.usage(*user)))
    }

    fn controls(&self, id: PortId) -> bool {
        self.circuit.param(id).controlled || self.circuit.wires[self.circuit.wire_of(id.node, id.port)].constant
    }

    pub fn is_controlled(&self, wire: usize) -> bool {
        let wire = &self.circuit.wires[wire];
        wire.constant || wire.value.is_some() || wire.users.iter().any(|user| self.controls(*user))
    }

    /// A variable with no flow is free while time passes. Where time stops, a controlled one stays put.
    fn nature(&self, index: usize, jumps: bool, freezes: bool) -> Nature {
        let wire = &self.circuit.wires[index];
        let written = self.any_user(index, |usage| usage.written);
        let is_ever_kept = self.is_controlled(index) || self.any_user(index, |usage| usage.kept);
        if wire.label {
            Nature::Label
        } else if wire.value.is_some() || wire.constant && wire.open && !written {
            Nature::Parameter
        } else if wire.constant {
            Nature::Discrete
        } else if written || self.any_user(index, |usage| usage.flows > 0) {
            Nature::Continuous
        } else if !is_ever_kept || !freezes && (!jumps || self.keeping_is_harmless(index)) {
            Nature::Algebraic
        } else {
            Nature::Continuous
        }
    }

    /// Whether no jump can change the values that the invariants allow a wire. Keeping its value
    /// then blocks no jump, and it is free again right after.
    fn keeping_is_harmless(&self, wire: usize) -> bool {
        self.circuit.wires[wire].users.iter().all(|&user| {
            let locations = &self.circuit.component(user.node).behaviour.locations;
            self.usage(user).uniform_constraints(locations).is_some_and(|parts| {
                let mut others = parts.iter().flat_map(|part| &part.plain).map(|&p| self.circuit.wire_of(user.node, p));
                others.all(|other| self.is_controlled(other) && !self.any_user(other, |usage| usage.written))
            })
        })
    }

    /// Adds `x := x` where one participant's assignment meets another component's claim to keep `x`.
    fn keep_what_is_controlled(&mut self, report: &mut Report) {
        let mut extras = Vec::new();
        for (index, wire) in self.circuit.wires.iter().enumerate() {
            if !matches!(self.natures[index], Nature::Continuous | Nature::Discrete) || !self.is_controlled(index) {
                continue;
            }
            let mut done = FxHashMap::default();
            for &writer in wire.users.iter().filter(|user| self.usage(**user).written) {
                for (at, transition) in self.circuit.component(writer.node).behaviour.transitions.iter().enumerate() {
                    if !transition.written().any(|port| port == writer.port) {
                        continue;
                    }
                    let label = transition.label.map(|(port, _)| self.circuit.wire_of(writer.node, port));
                    let sharers = label.map_or(&[][..], |label| &self.circuit.wires[label].users);
                    let moves = |node| node == writer.node || sharers.iter().any(|sharer| sharer.node == node);
                    let mut keeper = None;
                    if transition.kept.iter().any(|port| self.circuit.wire_of(writer.node, *port) == index)
                        || !wire.users.iter().any(|u| moves(u.node) && self.controls(*u))
                    {
                        extras.push((writer.node, Extra { transition: at, port: writer.port, keeps: true }));
                        keeper =
                            wire.users.iter().copied().find(|user| user.node != writer.node && self.controls(*user));
                    }
                    if done.insert((label, writer.node), ()).is_none() {
                        for &other in wire.users.iter().filter(|user| user.node != writer.node) {
                            for &sharer in sharers.iter().filter(|sharer| sharer.node == other.node) {
                                for transition in self.keepers(other, sharer) {
                                    extras.push((other.node, Extra { transition, port: other.port, keeps: true }));
                                    keeper = Some(other);
                                }
                            }
                        }
                    }
                    if let Some(keeper) = keeper {
                        let (name, by) =
                            (&self.circuit.param(writer).name.text, &self.circuit.component(keeper.node).name.text);
                        let message = format!("this jump is possible only where it leaves `{name}` as it is");
                        let warning = Diagnostic::new("W0602", transition.span, message)
                            .related(self.circuit.param(keeper).name.span, format!("`{by}` keeps it during the jump"));
                        report.push(warning.help("let only the components that assign it have `controlled=\"true\"`"));
                    }
                }
            }
        }
        extras.into_iter().for_each(|(node, extra)| self.extras[node].push(extra));
    }

    /// The transitions with a label that keep a variable of the same instance.
    fn keepers(&self, variable: PortId, label: PortId) -> impl Iterator<Item = usize> {
        let transitions = &self.circuit.component(label.node).behaviour.transitions;
        let wire = self.circuit.wire_of(variable.node, variable.port);
        let on_wire = move |port| self.circuit.wire_of(variable.node, port) == wire;
        self.usage(label).carriers.iter().copied().filter(move |&at| {
            transitions[at].kept.contains(&variable.port)
                || self.controls(variable) && !transitions[at].written().any(on_wire)
        })
    }

    /// Lets every jump of every instance change the variables that nobody controls.
    fn release_what_is_not(&mut self, report: &mut Report) {
        let movers: Vec<_> = self
            .circuit
            .leaves()
            .filter(|node| !self.circuit.component(*node).behaviour.transitions.is_empty())
            .collect();
        let mut count = 0;
        for wire in 0..self.circuit.wires.len() {
            if self.natures[wire] != Nature::Continuous || self.is_controlled(wire) {
                continue;
            }
            let name = self.circuit.param(self.circuit.wires[wire].owner).name.clone();
            if self.circuit.wires[wire].open {
                continue;
            }
            for &node in &movers {
                let port = self.circuit.reach(node, wire).port;
                for (at, transition) in self.circuit.component(node).behaviour.transitions.iter().enumerate() {
                    let on_wire = |port: usize| self.circuit.wire_of(node, port) == wire;
                    let keeps = transition.kept.iter().copied().any(on_wire);
                    if keeps || !transition.written().any(on_wire) {
                        self.extras[node].push(Extra { transition: at, port, keeps });
                        count += 1;
                    }
                    if !keeps && !transition.written().any(on_wire) {
                        let message = format!("no component controls `{}`, so a jump may give it any value", name.text);
                        let warning = Diagnostic::new("W0602", name.span, message);
                        report.push(warning.help("write `controlled=\"true\"` in a component that should keep it"));
                    }
                }
            }
            if count > MAX_EXPANDED {
                let message = format!("jumps free uncontrolled variables more than {MAX_EXPANDED} times, the limit");
                return report.push(Diagnostic::new("E0602", name.span, message));
            }
        }
    }
}
