//! Splits a question about independent groups of automata into a question about each group.
//!
//! Without the other groups, time is never stopped by them, so a group has at least the runs that it
//! has in the whole. What no run of a group meets, no run of the whole meets.

use crate::ir::{Automaton, Mode, Network, Predicate, Symbol, VarId, independent};

/// What a group is made of. Variables, events and automata are numbered in one range.
fn ties(network: &Network, at: usize, visit: &mut dyn FnMut(VarId)) {
    visit(automaton_key(network, at));
    for mode in &network.automata[at].modes {
        let mut symbol = |symbol: Symbol| visit(symbol.variable());
        let conditions = mode.edges.iter().flat_map(|edge| [&edge.guard, &edge.relation]);
        conditions.chain([&mode.invariant, &mode.flow]).for_each(|condition| condition.for_each_symbol(&mut symbol));
        let updates = || mode.edges.iter().flat_map(|edge| edge.assignments.iter().chain(&edge.sends));
        updates().for_each(|update| update.1.for_each_symbol(&mut symbol));
        let released = mode.edges.iter().flat_map(|edge| &edge.released);
        updates().map(|update| &update.0).chain(released).chain(&mode.free).for_each(|id| visit(*id));
        for event in mode.edges.iter().flat_map(|edge| [edge.upon, edge.sync, edge.emit]).flatten() {
            visit(VarId::new(network.variables.len() + event.index()));
        }
    }
    for (event, _) in network.events.iter().enumerate().filter(|it| it.1.listeners.iter().any(|id| id.index() == at)) {
        visit(VarId::new(network.variables.len() + event));
    }
}

fn automaton_key(network: &Network, at: usize) -> VarId {
    VarId::new(network.variables.len() + network.events.len() + at)
}

#[derive(Clone, Copy)]
enum Item<'a> {
    Automaton(usize),
    Alternative(&'a Predicate),
}

/// For each group that the target speaks of, the network with only that group, and its part of the
/// target. Empty unless each leaves out an automaton that jumps.
pub fn parts(network: &Network, target: &Predicate) -> Vec<(Network, Predicate)> {
    let alternatives = if let Predicate::Any(list) = target { &list[..] } else { std::slice::from_ref(target) };
    let items = (0..network.automata.len()).map(Item::Automaton).chain(alternatives.iter().map(Item::Alternative));
    let groups = independent(items.collect(), |item, visit| {
        // All may read the time, and none can change it.
        let mut visit = |id: VarId| Some(id).filter(|id| Some(*id) != network.time).into_iter().for_each(&mut *visit);
        match item {
            Item::Automaton(at) => ties(network, *at, &mut visit),
            Item::Alternative(part) => {
                part.for_each_symbol(&mut |symbol| visit(symbol.variable()));
                part.automata().into_iter().for_each(|id| visit(automaton_key(network, id.index())));
            }
        }
    });
    let mut parts = Vec::new();
    for group in groups {
        let (mut kept, mut asked) = (vec![false; network.automata.len()], Vec::new());
        for item in group {
            match item {
                Item::Automaton(at) => kept[at] = true,
                Item::Alternative(part) => asked.push(part.clone()),
            }
        }
        if asked.is_empty() {
            continue;
        }
        let jumps = |automaton: &Automaton| automaton.modes.iter().any(|mode| !mode.edges.is_empty());
        if !network.automata.iter().zip(&kept).any(|(automaton, kept)| !kept && jumps(automaton)) {
            return Vec::new();
        }
        parts.push((only(network, &kept), Predicate::any(asked)));
    }
    parts
}

/// The network in which the other automata do nothing, and their variables anything.
fn only(network: &Network, kept: &[bool]) -> Network {
    let mut part = Network { signals: Vec::new(), assertions: Vec::new(), ..network.clone() };
    for (at, automaton) in part.automata.iter_mut().enumerate().filter(|(at, _)| !kept[*at]) {
        let mut free = Vec::new();
        ties(network, at, &mut |id| free.push(id));
        free.retain(|id| id.index() < network.variables.len() && !network.variable(*id).sort.is_discrete());
        free.retain(|id| Some(*id) != network.time);
        let (invariant, flow, edges) = (Predicate::TRUE, Predicate::TRUE, Vec::new());
        automaton.modes = vec![Mode { urgent: false, invariant, flow, free, edges, ..automaton.modes[0].clone() }];
    }
    part.events.iter_mut().for_each(|event| event.listeners.retain(|id| kept[id.index()]));
    let lines = network.init.iter().flat_map(|(line, span)| line.conjuncts().iter().map(|it| (it.clone(), *span)));
    part.init = lines.filter(|(line, _)| line.automata().iter().all(|id| kept[id.index()])).collect();
    part
}
