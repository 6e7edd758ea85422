//! Which variables may still be read before they are written.
//!
//! A variable is live where some automaton, on its own graph, can read it before that automaton
//! writes it. Writes by others only make it dead sooner, so two states that differ in dead variables
//! alone have the same futures.

use std::collections::BTreeMap;

use crate::ir::{Automaton, Edge, ModeId, Network, Symbol, SymbolKind, VarId};

/// What each mode of an automaton knows of some variables.
pub type Facts<T> = Vec<BTreeMap<VarId, T>>;

pub fn writes(edge: &Edge, variable: VarId) -> bool {
    edge.written().any(|written| written == variable)
}

/// Carries facts backwards over the edges that do not write their variable, until nothing changes.
pub fn propagate<T: Clone + PartialEq>(automaton: &Automaton, facts: &mut Facts<T>, join: impl Fn(&T, &T) -> T) {
    let mut incoming = vec![Vec::new(); facts.len()];
    for (source, mode) in automaton.modes.iter().enumerate() {
        mode.edges.iter().for_each(|edge| incoming[edge.target.index()].push((source, edge)));
    }
    let mut waiting: Vec<_> =
        facts.iter().enumerate().flat_map(|(at, map)| map.keys().map(move |key| (at, *key))).collect();
    while let Some((target, variable)) = waiting.pop() {
        let fact = facts[target][&variable].clone();
        for (source, _) in incoming[target].iter().filter(|(_, edge)| !writes(edge, variable)) {
            let old = facts[*source].get(&variable);
            let new = old.map_or_else(|| fact.clone(), |old| join(old, &fact));
            if old != Some(&new) {
                facts[*source].insert(variable, new);
                waiting.push((*source, variable));
            }
        }
    }
}

pub struct Liveness {
    /// By automaton and mode.
    local: Vec<Vec<Vec<VarId>>>,
    watched: Vec<VarId>,
    ever: Vec<bool>,
}

impl Liveness {
    pub fn new(network: &Network, watched: &[VarId]) -> Self {
        let mut local = Vec::new();
        for automaton in &network.automata {
            let mut facts: Facts<()> = vec![BTreeMap::new(); automaton.modes.len()];
            for (mode, reads) in automaton.modes.iter().zip(&mut facts) {
                let mut read = |symbol: Symbol| {
                    reads.extend((symbol.kind() != SymbolKind::Rate).then_some((symbol.variable(), ())));
                };
                mode.invariant.for_each_symbol(&mut read);
                mode.flow.for_each_symbol(&mut read);
                for edge in &mode.edges {
                    edge.guard.for_each_symbol(&mut read);
                    edge.assignments.iter().chain(&edge.sends).for_each(|(_, term)| term.for_each_symbol(&mut read));
                    edge.relation.for_each_symbol(&mut |symbol| {
                        if symbol.kind() == SymbolKind::Value || !writes(edge, symbol.variable()) {
                            read(symbol);
                        }
                    });
                }
            }
            propagate(automaton, &mut facts, |(), ()| ());
            local.push(facts.into_iter().map(|reads| reads.into_keys().collect()).collect::<Vec<Vec<_>>>());
        }
        let mut ever = vec![false; network.variables.len()];
        local.iter().flatten().flatten().chain(watched).for_each(|variable| ever[variable.index()] = true);
        Self { local, watched: watched.to_vec(), ever }
    }

    pub fn is_ever_live(&self, variable: VarId) -> bool {
        self.ever[variable.index()]
    }

    /// The variables that are live in these modes, with repeats.
    pub fn live(&self, modes: &[ModeId]) -> impl Iterator<Item = VarId> {
        self.local.iter().zip(modes).flat_map(|(lists, mode)| &lists[mode.index()]).chain(&self.watched).copied()
    }
}
