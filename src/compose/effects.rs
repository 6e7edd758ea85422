//! What a step of the model needs and does, as convex effects.

use super::integers;
use super::pieces::too_many_cases;
use super::steps::Step;
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Cases, Effect, Location, Network, Predicate, Role, Symbol, SymbolKind, lookup};
use crate::math::Relation;

/// Adds an atom to the guard, or to the relation if it holds a next value.
pub fn add_condition(effect: &mut Effect, atom: Atom) {
    let list = if atom.term.mentions(|symbol| symbol.kind() == SymbolKind::Next) {
        &mut effect.relation
    } else {
        &mut effect.guard
    };
    if !list.contains(&atom) {
        list.push(atom);
    }
}

/// The convex alternatives of what a step needs and does.
pub fn effects(network: &Network, step: &Step, source: &Location) -> Result<Vec<Effect>, Diagnostic> {
    let (guard, payload) = step.guard(network);
    let here = |symbol| source.definition(symbol);
    let mut template = Effect { events: step.events.clone(), ..Effect::default() };
    let mut conditions = vec![guard.substitute(&here)];
    let mut relations = Vec::new();
    for (automaton, edge) in step.edges(network) {
        template.movers.push((automaton, edge.span));
        template.released.extend(&edge.released);
        relations.push(edge.relation.substitute(&|symbol| payload.get(symbol)).substitute(&here));
        for (variable, value) in &edge.assignments {
            let value = value.substitute(&|symbol| payload.get(symbol)).substitute(&here);
            match template.assignments.binary_search_by_key(variable, |assignment| assignment.0) {
                Ok(at) => conditions.push(Atom::equation(&template.assignments[at].1, &value, edge.span).into()),
                Err(at) => template.assignments.insert(at, (*variable, value)),
            }
        }
    }
    template.released.sort_unstable();
    template.released.dedup();
    template.released.retain(|variable| lookup(&template.assignments, *variable).is_none());
    let assigned = |symbol: Symbol| {
        lookup(&template.assignments, symbol.variable()).filter(|_| symbol.kind() == SymbolKind::Next).cloned()
    };
    conditions.extend(relations.iter().map(|relation| relation.substitute(&assigned)));
    let payloads = step
        .events
        .iter()
        .flat_map(|event| &network.events[event.index()].payload)
        .map(|variable| Symbol::value(*variable));
    let open: Vec<_> = payloads
        .filter(|symbol| payload.get(*symbol).is_none())
        .chain(template.released.iter().map(|variable| Symbol::next(*variable)))
        .collect();

    let mut found = Vec::new();
    let mut pending = vec![(Predicate::all(conditions), template)];
    while let Some((condition, effect)) = pending.pop() {
        if let Some(choice) = effect.assignments.iter().find_map(|(_, value)| value.first_condition()) {
            for (truth, side) in [(false, network.negate(choice)), (true, choice.clone())] {
                let assignments = effect
                    .assignments
                    .iter()
                    .map(|(variable, value)| (*variable, value.assuming(choice, truth)))
                    .collect();
                pending.push((Predicate::all([condition.clone(), side]), Effect { assignments, ..effect.clone() }));
            }
        } else {
            for case in Cases::of(condition.clone()) {
                for case in integers::fix(network, case.map_err(|_| too_many_cases(&condition))?, &open)? {
                    found.push(finish(network, effect.clone(), case.atoms));
                }
            }
        }
        if found.len() + pending.len() > 1 << 16 {
            return Err(too_many_cases(&condition));
        }
    }
    Ok(found)
}

/// Adds the conditions to an effect. An equation that gives a released variable its next value
/// becomes an assignment, and one that gives a free payload its value is substituted.
fn finish(network: &Network, mut effect: Effect, mut atoms: Vec<Atom>) -> Effect {
    let is_next = |symbol: Symbol| symbol.kind() == SymbolKind::Next;
    let is_open = |symbol: &Symbol| is_next(*symbol) || network.variable(symbol.variable()).role == Role::Payload;
    let solve = |atom: &Atom| {
        let symbol = atom.term.affine_part().keys().find(is_open).filter(|_| atom.relation == Relation::Eq)?;
        Some((symbol, atom.term.solve_for(symbol).filter(|value| !value.mentions(is_next))?))
    };
    while let Some((at, (symbol, value))) = atoms.iter().enumerate().find_map(|(at, atom)| Some((at, solve(atom)?))) {
        atoms.remove(at);
        let replacement = |other| (other == symbol).then(|| value.clone());
        atoms.iter_mut().for_each(|atom| *atom = atom.substitute(&replacement));
        effect.assignments.iter_mut().for_each(|assignment| assignment.1 = assignment.1.substitute(&replacement));
        if is_next(symbol) {
            effect.released.retain(|variable| *variable != symbol.variable());
            effect.assignments.push((symbol.variable(), value));
        }
    }
    effect.assignments.retain(|(variable, value)| value.as_symbol() != Some(Symbol::value(*variable)));
    effect.assignments.sort_by_key(|assignment| assignment.0);
    atoms.into_iter().filter(|atom| atom.as_constant() != Some(true)).for_each(|atom| add_condition(&mut effect, atom));
    effect
}

/// A condition on the state after a step, as one on the old values and the open next values.
pub fn pull_back(network: &Network, effect: &Effect, source: &Location, atom: &Atom) -> Atom {
    atom.substitute(&|symbol| effect.new_value(network, symbol.variable()).or_else(|| source.definition(symbol)))
}
