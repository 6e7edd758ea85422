//! How a base component uses each of its params.

use super::component::{Conjunct, Location};
use super::library::Component;
use super::nodes;
use crate::math::Rational;
use crate::syntax::tree::{Expr, ExprKind};

#[derive(Clone, Debug, Default)]
pub struct Usage {
    /// The locations whose flow mentions its rate.
    pub flows: usize,
    /// The rate, where every location in which time passes gives the same plain 0 or 1.
    pub steady_rate: Option<i64>,
    pub written: bool,
    /// Whether an assignment says `x := x`.
    pub kept: bool,

    /// The invariants' conjuncts that mention it, as location and position.
    pub constraints: Vec<(usize, usize)>,
    /// The transitions that carry it as their label.
    pub carriers: Vec<usize>,
}

/// By param.
pub fn survey(component: &Component) -> Vec<Usage> {
    let mut usages = vec![Usage::default(); component.params.list.len()];
    let behaviour = &component.behaviour;
    let mut last_flow = vec![None; usages.len()];
    for (at, location) in behaviour.locations.iter().enumerate() {
        for part in &location.flow {
            let rate = steady_rate(&part.expr);
            for &param in &part.primed {
                let usage = &mut usages[param];
                usage.steady_rate = rate.filter(|_| usage.flows == 0 || usage.steady_rate == rate);
                usage.flows += usize::from(last_flow[param].replace(at) != Some(at));
            }
        }
        for (position, part) in location.invariant.iter().enumerate() {
            part.plain.iter().for_each(|&param| usages[param].constraints.push((at, position)));
        }
    }
    let moving = moving_locations(component);
    usages.iter_mut().for_each(|usage| usage.steady_rate = usage.steady_rate.filter(|_| usage.flows == moving));
    for (at, transition) in behaviour.transitions.iter().enumerate() {
        transition.written().for_each(|param| usages[param].written = true);
        transition.kept.iter().for_each(|param| usages[*param].kept = true);

        if let Some((label, _)) = transition.label {
            usages[label].carriers.push(at);
        }
    }
    usages
}

/// In how many locations time passes.
pub fn moving_locations(component: &Component) -> usize {
    component.behaviour.locations.iter().filter(|location| !location.frozen).count()
}

/// The 0 of `x' = 0`, or the 1 of `x' = 1`.
pub fn steady_rate(flow: &Expr) -> Option<i64> {
    let (left, right) = nodes::sides(flow)?;
    let ExprKind::Number(text) = &right.kind else { return None };
    nodes::primed_name(left)?;
    Rational::from_decimal(text)?.to_i64().filter(|rate| matches!(rate, 0 | 1))
}

impl Usage {
    /// The conjuncts that mention it, if they are the same in every location.
    pub fn uniform_constraints<'a>(&self, locations: &'a [Location]) -> Option<Vec<&'a Conjunct>> {
        let part = |&(location, position): &(usize, usize)| &locations[location].invariant[position];
        let first: Vec<_> = self.constraints.iter().take_while(|place| place.0 == 0).map(part).collect();
        let alike = |(at, place): (usize, &(usize, usize))| {
            place.0 == at / first.len()
                && (place.0 == 0 || nodes::same(&first[at % first.len()].expr, &part(place).expr))
        };
        let uniform =
            self.constraints.len() == first.len() * locations.len() && self.constraints.iter().enumerate().all(alike);
        uniform.then_some(first)
    }
}

/// The `e` of a conjunct `name == e` or `e == name`.
pub fn defining<'a>(part: &'a Expr, name: &str) -> Option<&'a Expr> {
    let (left, right) = nodes::sides(part)?;
    let is_it = |side| nodes::as_name(side).is_some_and(|found| found == name);
    if is_it(left) { Some(right) } else { is_it(right).then_some(left) }
}
