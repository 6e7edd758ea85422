//! Which instance of its plant a controller's contract is about.

use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Reversed;

use super::departures::{Fault, departures};
use crate::check::assemble::Assembled;
use crate::check::hierarchy::{EventSource, Hierarchy, Source};
use crate::check::program::Item;

impl Hierarchy<'_> {
    /// The instances of `plant` that are wired to a controller by name. If there are none, those that
    /// make the shortest loop with it, or else lie nearest one way, or else all. One that lies inside a
    /// controller is that controller's model of the plant, and does not count.
    pub fn plants(&self, assembled: &Assembled, controller: usize, plant: Item) -> Vec<usize> {
        let is_plant = |id: &usize| self.instances[*id].item == plant && !self.instances[*id].in_controller;
        let mut plants: Vec<_> = (0..self.instances.len()).filter(is_plant).collect();
        if plants.len() < 2 {
            return plants;
        }
        let is_wired = |id: &usize| {
            departures(self, assembled, controller, *id).iter().all(|departure| departure.fault != Fault::Apart)
        };
        if plants.iter().any(is_wired) {
            plants.retain(is_wired);
        }
        let (graph, start) = (self.signal_flow(), NodeIndex::new(controller));
        let ways = [dijkstra(&graph, start, None, |_| 1), dijkstra(Reversed(&graph), start, None, |_| 1)];
        let length = |id: &usize| -> usize {
            ways.iter().map(|way| way.get(&NodeIndex::new(*id)).copied().unwrap_or(2 * self.instances.len())).sum()
        };
        let shortest = plants.iter().map(length).min();
        plants.retain(|id| Some(length(id)) == shortest);
        plants
    }

    /// The instances, with an edge wherever a variable or an event of one is a source for another.
    fn signal_flow(&self) -> DiGraph<(), ()> {
        let mut graph = DiGraph::new();
        for _ in &self.instances {
            graph.add_node(());
        }
        let mut join = |from: usize, to: usize| {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        };
        for slot in &self.slots {
            if let Some((Source::Wire(term) | Source::Equation(term), _)) = &slot.source {
                let to = self.variables[slot.variable].instance;
                term.for_each_symbol(&mut |symbol| join(self.declared(symbol.variable()).instance, to));
            }
        }
        for event in &self.events {
            if let Some((EventSource::Event(source), _)) = event.source {
                join(self.events[source.index()].instance, event.instance);
            }
        }
        graph
    }
}
