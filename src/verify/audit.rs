//! Replays a run of the exact engine, in exact arithmetic and with none of its sets.

use crate::ir::{Atom, Effect, Network, Predicate, Symbol, SymbolKind, Term, VarId, lookup};
use crate::math::Rational;
use crate::reach::exact::{Link, Point};

fn holds(atom: &Atom, value: impl Fn(&Term) -> Option<Rational>) -> bool {
    value(&atom.term).is_some_and(|value| atom.relation.admits(value.sign()))
}

fn meets(point: &Point, condition: &Predicate) -> bool {
    let truth = condition
        .in_modes(&point.location.modes)
        .map_atoms(&mut |atom| holds(atom, |term| point.evaluate(term)).into());
    truth.as_constant() == Some(true)
}

fn is_delay(network: &Network, [before, after]: [&Point; 2], delay: &Rational) -> bool {
    let rate = |id: VarId| Term::from((&after.values[id.index()] - &before.values[id.index()]) / delay);
    let at = |point: &Point, term: &Term| {
        point.evaluate(&term.substitute(&|symbol| symbol.is_rate().then(|| rate(symbol.variable()))))
    };
    let location = &before.location;
    let given = location.rates.iter().map(|(id, value)| Atom::equation(&Symbol::rate(*id).into(), value, network.span));
    let mut flows = given.chain(location.rate_constraints.iter().cloned());
    !location.frozen
        && flows.all(|atom| [before, after].iter().all(|point| holds(&atom, |term| at(point, term))))
        && location.open.iter().all(|side| holds(side, |term| Some(before.evaluate(term)? + after.evaluate(term)?)))
}

fn is_step(network: &Network, [before, after]: [&Point; 2], effect: &Effect) -> bool {
    let next = |symbol: Symbol| {
        Some(
            after
                .evaluate(&Symbol::value(symbol.variable()).into())
                .filter(|_| symbol.kind() == SymbolKind::Next)?
                .into(),
        )
    };
    let value = |term: &Term| before.evaluate(&term.substitute(&next));
    let is_right = |id: VarId| {
        value(lookup(&effect.assignments, id).unwrap_or(&Symbol::value(id).into())).as_ref()
            == Some(&after.values[id.index()])
    };
    effect.guard.iter().chain(&effect.relation).all(|atom| holds(atom, value))
        && after.location.states(network).filter(|id| !effect.released.contains(id)).all(is_right)
}

/// Whether the points start in `init`, follow the invariants, flows and steps, and end in `target`.
pub fn is_run(network: &Network, points: &[Point], target: &Predicate) -> bool {
    let within = |point: &Point, atoms: &[Atom]| atoms.iter().all(|atom| holds(atom, |term| point.evaluate(term)));
    let follows = |[before, after]: &[Point; 2]| match &after.link {
        Link::Instant => is_step(network, [before, after], &Effect::default()),
        Link::Delay(delay) => delay.is_positive() && is_delay(network, [before, after], delay),
        Link::Step(effect) => is_step(network, [before, after], effect),
    };
    points.first().is_some_and(|first| network.init.iter().all(|line| meets(first, &line.0)))
        && points.iter().all(|point| within(point, &point.location.invariant))
        && points.array_windows().all(follows)
        && points.last().is_some_and(|last| within(last, &last.location.open) && meets(last, target))
}
