//! A system's instances and connections as a diagram.

use super::diagram::{Arrow, Diagram, Node};
use crate::ir::Network;

/// Events are dashed. The system itself is a marked block, if it takes part in a connection.
pub fn blocks(network: &Network) -> Diagram {
    let blocks = &network.blocks;
    let skipped = usize::from(blocks.wires.iter().all(|wire| wire.from.0 != 0 && wire.to.0 != 0));
    let node = |(path, definition): &(smol_str::SmolStr, smol_str::SmolStr)| {
        let modes = network
            .automata
            .iter()
            .filter(|automaton| automaton.name == *path && automaton.modes.len() > 1)
            .flat_map(|automaton| &automaton.modes);
        let modes =
            Some(modes.map(|mode| mode.name.as_str()).collect::<Vec<_>>().join(", ")).filter(|modes| !modes.is_empty());
        let title = if path.is_empty() { definition.to_string() } else { format!("{path}: {definition}") };
        Node { title, sections: vec![modes.into_iter().collect()], is_marked: path.is_empty() }
    };
    let mut diagram = Diagram { nodes: blocks.names.iter().skip(skipped).map(node).collect(), arrows: Vec::new() };
    let mut places = rustc_hash::FxHashMap::default();
    for wire in &blocks.wires {
        let (from, to) = (wire.from.0 - skipped, wire.to.0 - skipped);
        let at = *places.entry((from, to, wire.is_event, wire.is_link)).or_insert_with(|| {
            diagram.arrows.push(Arrow {
                from,
                to,
                label: Vec::new(),
                is_dashed: wire.is_event,
                is_two_way: wire.is_link,
            });
            diagram.arrows.len() - 1
        });
        let line = if wire.from.1 == wire.to.1 {
            wire.to.1.to_string()
        } else {
            format!("{} {} {}", wire.from.1, if wire.is_link { "↔" } else { "→" }, wire.to.1)
        };
        if !diagram.arrows[at].label.contains(&line) {
            diagram.arrows[at].label.push(line);
        }
    }
    diagram
}
