//! A flat automaton as a diagram.

use super::diagram::{Arrow, Diagram, Node};
use crate::ir::{Atom, Flat, Network, Symbol};

/// Initial locations are marked. A dashed arrow passes between two pieces of one choice of modes.
pub fn automaton(network: &Network, flat: &Flat) -> Diagram {
    let atoms = |atoms: &[Atom]| atoms.iter().map(|atom| network.show_atom(atom)).collect::<Vec<_>>();
    let mut diagram = Diagram::default();
    for (from, (location, transitions)) in flat.locations.iter().zip(&flat.transitions).enumerate() {
        let moving = location.rates.iter().filter(|rate| !network.variable(rate.0).sort.is_discrete());
        let rates = moving.map(|(variable, rate)| {
            format!("{} = {}", network.show_symbol(Symbol::rate(*variable)), network.show_term(rate))
        });
        let flow = if location.frozen {
            vec!["urgent".into()]
        } else {
            rates.chain(atoms(&location.rate_constraints)).collect()
        };
        diagram.nodes.push(Node {
            title: network.show_place(&location.place()),
            sections: vec![flow, atoms(&location.invariant)],
            is_marked: false,
        });
        for transition in transitions.iter() {
            let (effect, name) = (&transition.effect, |variable| &network.variable(variable).name);
            let events = effect.events.iter().map(|event| network.events[event.index()].name.to_string());
            let assignments = effect
                .assignments
                .iter()
                .map(|(variable, value)| format!("{} := {}", name(*variable), network.show_term(value)));
            let released = effect.released.iter().map(|variable| format!("{} := any", name(*variable)));
            let label = events
                .chain(atoms(&effect.guard))
                .chain(assignments)
                .chain(released)
                .chain(atoms(&effect.relation))
                .collect();
            diagram.arrows.push(Arrow {
                from,
                to: transition.target.index(),
                label,
                is_dashed: effect.movers.is_empty(),
                is_two_way: false,
            });
        }
    }
    flat.starts.iter().for_each(|start| diagram.nodes[start.location.index()].is_marked = true);
    diagram
}
