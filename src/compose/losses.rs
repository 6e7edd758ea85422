//! What composition passed over, for `--explain`. Composing on demand never looks at most of it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::product::Product;
use crate::diagnostic::Diagnostic;
use crate::ir::*;

/// A product up to this size has every location that is not reached listed.
const LARGEST_LISTED: f64 = 10_000.0;

/// The locations and transitions of the product that are not in its flat automaton.
pub fn losses(network: &Network, flat: &Flat) -> Result<Vec<Cut>, Diagnostic> {
    let (product, mut cuts) = (Product::new(network), Vec::new());
    let mut seen: FxHashSet<Arc<[ModeId]>> = flat.locations.iter().map(|location| location.modes.clone()).collect();
    let mut others = Vec::new();
    for (location, kept) in flat.locations.iter().zip(&flat.transitions) {
        let steps = product.steps(&location.modes)?;
        let moved = |moves: &mut dyn Iterator<Item = (AutomatonId, &Edge)>| {
            let mut modes = location.modes.to_vec();
            moves.for_each(|(automaton, edge)| modes[automaton.index()] = edge.target);
            Place { modes: modes.into(), piece: Vec::new() }
        };
        for step in &steps {
            let movers: Vec<_> = step.edges(network).map(|(automaton, edge)| (automaton, edge.span)).collect();
            if kept.iter().all(|transition| transition.effect.movers != movers) {
                let guard = step.guard(network).0.substitute(&|symbol| location.definition(symbol));
                let clash = contradiction(Predicate::all(
                    location.invariant.iter().chain(&location.open).cloned().map(Predicate::from).chain([guard]),
                ));
                let (target, lines) = (moved(&mut step.edges(network)), movers.iter().map(|mover| mover.1).collect());
                others.push(target.modes.clone());
                cuts.push(Cut {
                    place: location.place(),
                    target: Some(target),
                    reason: clash.map_or(Reason::ClosedTarget, Reason::EmptyGuard),
                    lines,
                });
            }
        }
        let used: FxHashSet<_> = steps.iter().flat_map(|step| &step.moves).collect();
        for (automaton, mode) in location.modes.iter().enumerate().map(|(at, mode)| (AutomatonId::new(at), *mode)) {
            for (at, edge) in network.mode(automaton, mode).edges.iter().enumerate() {
                if let Some(event) =
                    edge.upon.or(edge.sync).or(edge.emit).filter(|_| !used.contains(&(automaton, mode, at as u32)))
                {
                    let target = Some(moved(&mut std::iter::once((automaton, edge))));
                    cuts.push(Cut {
                        place: location.place(),
                        target,
                        reason: Reason::Unmatched(event),
                        lines: vec![edge.span],
                    });
                }
            }
        }
    }
    if network.product_size() <= LARGEST_LISTED {
        let choices = network.automata.iter().fold(vec![Vec::new()], |choices, automaton| {
            choices
                .iter()
                .flat_map(|choice| {
                    (0..automaton.modes.len()).map(move |mode| [&choice[..], &[ModeId::new(mode)]].concat())
                })
                .collect()
        });
        others = choices.into_iter().map(Arc::from).collect();
    }
    for modes in others.into_iter().filter(|modes| seen.insert(modes.clone())) {
        let invariant = Predicate::all(network.modes_at(&modes).map(|mode| mode.invariant.clone()));
        cuts.push(Cut::location(
            network,
            Place { modes, piece: Vec::new() },
            contradiction(invariant).map_or(Reason::NoPath, Reason::EmptyInvariant),
        ));
    }
    Ok(cuts)
}

/// The atoms of a few conjuncts that contradict each other, if the condition has no point.
fn contradiction(condition: Predicate) -> Option<Vec<Atom>> {
    let core = Some(&condition).filter(|condition| condition.is_empty())?.conjuncts().to_vec();
    let mut atoms = Vec::new();
    conflict(core, |part| part).iter().for_each(|part| part.for_each_atom(&mut |atom| atoms.push(atom.clone())));
    Some(atoms)
}
