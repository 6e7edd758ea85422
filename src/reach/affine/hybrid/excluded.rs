//! Targets that the invariants alone rule out.

use crate::compose::{Product, restrict};
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, Cases, LocationId, ModeId, Network, Predicate};
use crate::reach::Limits;

/// The target without the alternatives that every mode of some automaton rules out by its invariant.
pub fn possible(network: &Network, target: &Predicate) -> Predicate {
    let excluded = |part: &Predicate| {
        let mut symbols = Vec::new();
        part.for_each_symbol(&mut |symbol| symbols.push(symbol));
        network.automata.iter().enumerate().any(|(at, automaton)| {
            automaton.modes.iter().enumerate().all(|(own, mode)| {
                let here = part.in_mode(AutomatonId::new(at), ModeId::new(own));
                let relevant =
                    mode.invariant.mentions(|symbol| symbols.contains(&symbol)) && here.automata().is_empty();
                here.as_constant() == Some(false)
                    || relevant && Cases::of(Predicate::all([here, mode.invariant.clone()])).next().is_none()
            })
        })
    };
    match target {
        Predicate::Any(parts) => Predicate::any(parts.iter().filter(|part| !excluded(part)).cloned()),
        _ if excluded(target) => Predicate::FALSE,
        _ => target.clone(),
    }
}

/// Whether the invariants exclude the target in every location that transitions lead to. It gives
/// up on a large automaton, of which the search may need only a part.
pub fn is_excluded(product: &mut Product, target: &Predicate, limits: &Limits) -> Result<bool, Diagnostic> {
    let mut done = 0;
    while done < product.len() && product.len() <= 256 && !limits.deadline.expired() {
        let id = LocationId::new(done);
        if !restrict(product.location(id), target)?.is_empty() || product.transitions(id).is_err() {
            return Ok(false);
        }
        done += 1;
    }
    Ok(done == product.len())
}
