//! Matches the ports of two components by name, and makes the values of their events visible.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::ir::*;

/// The number of the side that is to refine the other.
pub const CONCRETE: usize = 0;

/// The specification's inputs and outputs on each side, if the sides are comparable.
pub fn ports(concrete: &OpenComponent, specification: &OpenComponent) -> Result<(Vec<Term>, Vec<Term>), String> {
    let named = |side: &OpenComponent, list: &[usize]| -> BTreeMap<_, _> {
        list.iter()
            .map(|at| &side.network.signals[*at])
            .map(|signal| (signal.name.clone(), signal.term.clone()))
            .collect()
    };
    let sides = [concrete, specification];
    let ([inputs, wanted], outputs) =
        (sides.map(|side| named(side, &side.inputs)), sides.map(|side| named(side, &side.outputs)));
    let events = sides.map(|side| {
        side.events
            .iter()
            .map(|(name, id, kind)| (name, side.network.events[id.index()].payload.len(), kind))
            .collect::<Vec<_>>()
    });
    for (has, lacks) in [(0, 1), (1, 0)] {
        let event = events[has]
            .iter()
            .find(|event| !events[lacks].contains(event))
            .map(|event| format!("{} event like `{}`", event.2, event.0));
        let output =
            outputs[has].keys().find(|name| !outputs[lacks].contains_key(*name)).map(|name| format!("output `{name}`"));
        let input = wanted
            .keys()
            .find(|name| lacks == CONCRETE && !inputs.contains_key(*name))
            .map(|name| format!("input `{name}`"));
        if let Some(missing) = event.or(output).or(input) {
            return Err(format!("`{}` has no {missing}", sides[lacks].network.name));
        }
    }
    let shared = wanted.iter().map(|(name, term)| (inputs[name].clone(), term.clone()));
    Ok(shared.chain(outputs[0].values().cloned().zip(outputs[1].values().cloned())).unzip())
}

/// Adds variables that keep the values of the events on the ports, which a flat step does not hold,
/// and gives them by port. Each event has its own listener, as an automaton moves only once in a step.
pub fn listen(OpenComponent { network, events, .. }: &mut OpenComponent) -> Vec<Vec<VarId>> {
    let mut listener = |id: EventId| {
        let event = &mut network.events[id.index()];
        let keep = |value: &VarId| {
            let like = network.variables[value.index()].clone();
            network.variables.push(Variable { role: Role::State, sort: Sort::Discrete, ..like });
            (VarId::new(network.variables.len() - 1), Symbol::value(*value).into())
        };
        let assignments: Vec<(VarId, Term)> = event.payload.iter().map(keep).collect();
        let (kept, is_shared) = (assignments.iter().map(|it| it.0).collect::<Vec<_>>(), event.origin == Origin::Shared);
        let (sync, upon) = (is_shared.then_some(id), (!is_shared).then_some(id));
        let edges = vec![Edge { span: event.span, sync, upon, assignments, ..Edge::default() }];
        event.listeners.push(AutomatonId::new(network.automata.len()));
        network.automata.push(Automaton::plain(Default::default(), Default::default(), Predicate::TRUE, edges));
        kept
    };
    let mut known = FxHashMap::default();
    events.iter().map(|(_, id, _)| known.entry(*id).or_insert_with(|| listener(*id)).clone()).collect()
}

/// The port as a new algebraic variable, if it may change from one term to another during a delay. Its
/// cases then become pieces, within which agreement at both ends of a line is agreement all along it.
pub fn straightened(network: &mut Network, port: Term) -> Term {
    let moves = |symbol: Symbol| !network.variable(symbol.variable()).is_stepwise();
    let bends = std::cell::Cell::new(false);
    port.map_conditions(&|condition| {
        bends.set(bends.get() || condition.mentions(moves));
        condition.clone()
    });
    let Some(span) = port.nonlinear_span().filter(|_| bends.get()) else { return port };
    let value = Term::from(Symbol::value(VarId::new(network.variables.len())));
    network.variables.push(Variable { name: "port".into(), span, role: Role::Algebraic, sort: Sort::Real });
    network.automata.push(Automaton::plain(
        Default::default(),
        Default::default(),
        Atom::equation(&value, &port, span).into(),
        Vec::new(),
    ));
    value
}
