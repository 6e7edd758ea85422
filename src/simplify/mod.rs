//! Makes a flat automaton smaller, and keeps its behaviour.
//!
//! What is kept is every timed run as far as it can be observed: the state variables, the system's
//! own ports, and whatever an assertion or `vars` mentions. The passes repeat until none changes
//! anything, so simplifying the result again changes nothing.

mod arrivals;
mod bounds;
mod compositional;
mod graph;
mod hide;
mod inputs;
mod interval;
mod merge;
mod redundant;
mod refine;

pub use arrivals::hide_next_inputs;
pub use compositional::compositional;
pub use inputs::detach_inputs;

use crate::ir::{Cut, Flat, Network};
use graph::Graph;

/// `cuts`, if given, gets each location and transition that goes.
pub fn simplify(network: &Network, flat: Flat, cuts: Option<&mut Vec<Cut>>) -> Flat {
    let mut graph = Graph { network, flat, cuts };
    graph.renumber();
    loop {
        hide::hide(&mut graph);
        redundant::drop_constraints(&mut graph);
        redundant::drop_transitions(&mut graph);
        // Merging comes before the bounds, which may cut the very transition that justifies a merge.
        let merged = refine::kinds(&graph)
            .is_some_and(|kinds| merge::absorb(&mut graph, &kinds) || refine::merge_equals(&mut graph, &kinds));
        if !merged && !bounds::cut(&mut graph) {
            graph.renumber();
            return graph.flat;
        }
        graph.renumber();
    }
}
