//! Hides the events and algebraic variables that nothing outside the system can see.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::graph::Graph;
use crate::ir::*;

pub fn hide(graph: &mut Graph) {
    hide_events(graph);
    hide_variables(graph);
}

fn hide_events(graph: &mut Graph) {
    let is_public = |event: &EventId| graph.network.events[event.index()].public;
    let mut known: FxHashMap<*const Effect, (Arc<Effect>, Arc<Effect>)> = FxHashMap::default();
    for list in graph
        .flat
        .transitions
        .iter_mut()
        .filter(|list| list.iter().any(|transition| !transition.effect.events.iter().all(is_public)))
    {
        let hidden = |Transition { target, effect }: &Transition| {
            let without = || {
                (
                    effect.clone(),
                    Arc::new(Effect {
                        events: effect.events.iter().copied().filter(is_public).collect(),
                        ..Effect::clone(effect)
                    }),
                )
            };
            Transition { target: *target, effect: known.entry(Arc::as_ptr(effect)).or_insert_with(without).1.clone() }
        };
        *list = list.iter().map(hidden).collect();
    }
}

/// For each variable, whether its values can be seen.
fn observed(network: &Network) -> Vec<bool> {
    let mut seen: Vec<_> = network.variables.iter().map(|variable| variable.role == Role::State).collect();
    let mut see = |symbol: Symbol| seen[symbol.variable().index()] = true;
    let shown = network.settings.vars.iter().flatten().flat_map(|name| network.find_signals(name).unwrap_or_default());
    network
        .signals
        .iter()
        .filter(|signal| signal.public)
        .chain(shown)
        .for_each(|signal| signal.term.for_each_symbol(&mut see));
    network
        .assertions
        .iter()
        .filter_map(|assertion| assertion.claim.condition())
        .for_each(|condition| condition.for_each_symbol(&mut see));
    seen
}

/// An algebraic variable has no memory. So where only invariants and guards mention it, each of
/// them can say on its own that some value exists, and the variable is not needed.
fn hide_variables(graph: &mut Graph) {
    let seen = observed(graph.network);
    if !seen.contains(&false) {
        return;
    }
    let mut needed = seen.clone();
    let mut need = |term: &Term| term.for_each_symbol(&mut |symbol| needed[symbol.variable().index()] = true);
    for (location, list) in graph.flat.locations.iter().zip(&graph.flat.transitions) {
        let definitions = location.definitions.iter().filter(|definition| seen[definition.0.index()]);
        let values = location
            .rates
            .iter()
            .chain(definitions)
            .chain(list.iter().flat_map(|transition| &transition.effect.assignments));
        let fixed = location
            .rate_constraints
            .iter()
            .chain(&location.open)
            .chain(list.iter().flat_map(|transition| &transition.effect.relation));
        let nonlinear = location
            .invariant
            .iter()
            .chain(list.iter().flat_map(|transition| &transition.effect.guard))
            .filter(|atom| atom.as_linear().is_none());
        values.map(|value| &value.1).chain(fixed.chain(nonlinear).map(|atom| &atom.term)).for_each(&mut need);
    }
    let is_hidden = |symbol: Symbol| !needed[symbol.variable().index()];
    // A location is left as it is where the projection would be too long.
    for at in 0..graph.len() {
        let _ = project_location(&mut graph.flat, at, &seen, &is_hidden);
    }
}

fn project_location(flat: &mut Flat, at: usize, seen: &[bool], is_hidden: &dyn Fn(Symbol) -> bool) -> Option<()> {
    let old = flat.locations[at].clone();
    let hides = |atoms: &[Atom]| atoms.iter().any(|atom| atom.term.mentions(is_hidden));
    let (ties, rest): (Vec<_>, Vec<_>) = old.invariant.iter().cloned().partition(|atom| atom.term.mentions(is_hidden));
    let without = |atoms: &[Atom]| {
        let (own, rest): (Vec<_>, Vec<_>) = atoms.iter().cloned().partition(|atom| atom.term.mentions(is_hidden));
        Some([rest, project([own, ties.clone()].concat(), is_hidden)?].concat())
    };
    let invariant = [rest, project(ties.clone(), is_hidden)?].concat();
    let guarded = |transition: &Transition| match hides(&transition.effect.guard) {
        true => Some(Transition {
            target: transition.target,
            effect: Arc::new(Effect { guard: without(&transition.effect.guard)?, ..Effect::clone(&transition.effect) }),
        }),
        false => Some(transition.clone()),
    };
    let list = flat.transitions[at].iter().map(guarded).collect::<Option<Arc<[_]>>>()?;
    let own_starts = flat.starts.partition_point(|start| start.location.index() < at)
        ..flat.starts.partition_point(|start| start.location.index() <= at);
    let starts = flat.starts[own_starts.clone()].iter().map(|start| {
        if hides(&start.constraints) { without(&start.constraints) } else { Some(start.constraints.clone()) }
    });
    let starts = starts.collect::<Option<Vec<_>>>()?;
    flat.starts[own_starts].iter_mut().zip(starts).for_each(|(start, constraints)| start.constraints = constraints);
    flat.transitions[at] = list;
    if !ties.is_empty() || old.definitions.iter().any(|definition| !seen[definition.0.index()]) {
        let definitions = old.definitions.iter().filter(|definition| seen[definition.0.index()]).cloned().collect();
        flat.locations[at] = Arc::new(Location { invariant, definitions, ..Location::clone(&old) });
    }
    Some(())
}
