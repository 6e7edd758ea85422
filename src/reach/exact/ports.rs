//! Matches the ports of two components by name.

use std::collections::BTreeMap;

use super::moves::CONCRETE;
use crate::ir::{OpenComponent, Term};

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
        side.events.iter().map(|(name, id)| (name, side.network.events[id.index()].payload.len())).collect::<Vec<_>>()
    });
    for (has, lacks) in [(0, 1), (1, 0)] {
        let event = events[has]
            .iter()
            .find(|event| !events[lacks].contains(event))
            .map(|event| format!("event like `{}`", event.0));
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
