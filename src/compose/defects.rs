//! What can be wrong with a location that `check` could not see.

use crate::diagnostic::Diagnostic;
use crate::ir::{Location, Network, Role, Sort, Symbol};
use crate::math::Relation;

/// The real variable that has no flow here, though time can pass. `check` finds this, except where
/// it depends on which modes of several sharers occur together, or a factor is 0 in one piece.
pub fn missing_flow(network: &Network, location: &Location) -> Result<(), Diagnostic> {
    if location.frozen || location.rates.len() == network.variables.len() {
        return Ok(());
    }
    let mut covered = vec![false; network.variables.len()];
    let free = network.modes_at(&location.modes).flat_map(|mode| &mode.free);
    free.chain(location.rates.iter().map(|rate| &rate.0)).for_each(|variable| covered[variable.index()] = true);
    for atom in &location.rate_constraints {
        atom.term.for_each_symbol(&mut |symbol| covered[symbol.variable().index()] |= symbol.is_rate());
    }
    let mut uncovered =
        network.variables.iter().zip(covered).filter(|(_, covered)| !covered).map(|(variable, _)| variable);
    match uncovered.find(|variable| variable.role == Role::State && variable.sort == Sort::Real) {
        Some(variable) => {
            let place = Some(network.show_modes(&location.modes)).filter(|modes| !modes.is_empty());
            let closed = location.invariant.iter().filter(|atom| location.open.iter().all(|it| it.term != atom.term));
            let piece = location.open.iter().chain(closed).filter(|_| !location.piece.is_empty());
            let facts: Vec<_> = place.into_iter().chain(piece.take(8).map(|atom| network.show_atom(atom))).collect();
            let when = if facts.is_empty() { String::new() } else { format!(" when {}", facts.join(" and ")) };
            let error = Diagnostic::new("E0704", variable.span, format!("`{}` has no flow{when}", variable.name));
            Err(error.help(if location.piece.is_empty() {
                "give it a flow in one of these locations"
            } else {
                "give it a flow in this case too"
            }))
        }
        None => Ok(()),
    }
}

/// An algebraic variable that nothing mentions but the flows, and that a derivative of an equation
/// among the states would fix.
pub fn higher_index(network: &Network, location: &Location) -> Result<(), Diagnostic> {
    let is_algebraic = |symbol: Symbol| network.variable(symbol.variable()).role == Role::Algebraic;
    let is_loose = |symbol: Symbol| {
        is_algebraic(symbol) && !location.invariant.iter().any(|atom| atom.term.mentions(|other| other == symbol))
    };
    let mut equations = location.invariant.iter().filter(|atom| atom.relation == Relation::Eq).peekable();
    if equations.peek().is_none() || !location.rates.iter().any(|rate| rate.1.mentions(is_loose)) {
        return Ok(());
    }
    for equation in equations {
        let mut term = equation.term.clone();
        for index in 2..location.rates.len().min(16) + 2 {
            let Some(rate) = term.derivative().filter(|_| !term.mentions(is_algebraic)) else { break };
            term = rate.substitute(&|symbol| crate::ir::lookup(&location.rates, symbol.variable()).cloned());
            if term.mentions(Symbol::is_rate) {
                break;
            }
            if let Some(unknown) = term
                .affine_part()
                .keys()
                .find(|symbol| is_loose(*symbol))
                .map(|symbol| network.variable(symbol.variable()))
            {
                let error = Diagnostic::new(
                    "E0705",
                    equation.span,
                    format!("this equation gives the system index {index}, and `hyb` solves only index 1"),
                );
                let error = error.related(unknown.span, format!("only a derivative of it fixes `{}`", unknown.name));
                return Err(
                    error.help(format!("move it to `init`, and add the invariant `{} = 0`", network.show_term(&term)))
                );
            }
        }
    }
    Ok(())
}
