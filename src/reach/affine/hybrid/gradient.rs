//! Improves a run that misses, by conditional gradients: the adjoint of the miss, carried back through
//! stays and jumps, picks the best initial state, inputs, times and open values.

use super::leg::Leg;
use super::space::Space;
use super::trial::{Choice, Visit};
use crate::compose::Product;
use crate::ir::{Start, Symbol, region};
use crate::math::float::{Integrator, Shadow, sparse_dot};
use crate::math::lp::Supremum;
use crate::math::{Linear, Rational, Relation};

#[derive(Clone)]
pub struct Plan {
    pub start: usize,
    /// By variable.
    pub values: Vec<Rational>,
    pub choices: Vec<Choice>,
    /// Whether it may leave the path, and miss the target anywhere.
    pub roams: bool,
}

/// A run up to where it comes nearest. Its miss is the number of stays that it falls short by, then a distance.
pub struct Attempt {
    pub visits: Vec<Visit>,
    pub miss: (usize, f64),
}

/// The initial state that is furthest in a direction.
pub fn corner(product: &Product, space: &Space, start: &Start, direction: &[f64]) -> Option<Vec<Rational>> {
    let variables = &space.variables;
    let location = product.location(start.location);
    let atoms: Vec<_> = start.constraints.iter().chain(&location.invariant).chain(&location.open).cloned().collect();
    let (mut allowed, largest) = (region(&atoms)?, direction.iter().fold(1e-300, |size, it| it.abs().max(size)));
    let weight = |weight: &f64| Rational::from((weight / largest * 1e9).round() as i64);
    let terms = variables.iter().zip(direction).map(|(id, it)| (Symbol::value(*id), weight(it)));
    let objective = Linear::new(terms.collect(), Rational::ZERO);
    if allowed.maximize(&objective) == Supremum::Unbounded {
        for (symbol, value) in objective.keys().map(|it| (it, Linear::unit(it))) {
            let (low, high) = allowed.range(&value);
            let near = low.clone().or(high.clone()).unwrap_or_default();
            for (sign, _) in [(-1, low), (1, high)].into_iter().filter(|side| side.1.is_none()) {
                let far = Linear::new(vec![(symbol, sign.into())], -(&near * &sign.into()) - Rational::from(1000));
                allowed = allowed.and([(&far, Relation::Le)])?;
            }
        }
        allowed.maximize(&objective);
    }
    let mut values = vec![Rational::ZERO; product.network().variables.len()];
    allowed.point().into_iter().for_each(|(symbol, value)| values[symbol.variable().index()] = value);
    Some(values)
}

/// The plan moved by `share` towards the corner of all choices that the gradient points to.
pub fn improved(
    product: &Product,
    space: &Space,
    start: &Start,
    plan: &Plan,
    attempt: &Attempt,
    share: f64,
) -> Option<Plan> {
    let (size, last) = (space.size(), attempt.visits.last()?);
    let (mut adjoint, mut choices) = (vec![0.0; size], Vec::new());
    for test in &last.gate()?.tests {
        let value = sparse_dot(&test.weights, &last.end);
        if value >= -1e-9 * test.size(&last.peaks) {
            let sign = if test.atom.relation == Relation::Eq { value.signum() } else { 1.0 };
            test.weights.iter().for_each(|(i, weight)| adjoint[*i] -= sign * weight);
        }
    }
    let towards = |old: f64, gain: f64| if gain == 0.0 { old } else { old + share * (f64::from(gain > 0.0) - old) };
    for visit in attempt.visits.iter().rev() {
        let (leg, mut choice, is_last) = (&*visit.leg, visit.choice.clone(), choices.is_empty());
        if let Some(step) = visit.gate()?.step.as_ref().filter(|_| !is_last) {
            let later: Vec<f64> = step.updates.iter().map(|it| std::mem::take(&mut adjoint[it.0])).collect();
            let mut gains = vec![0.0; step.open.len()];
            for ((_, term), factor) in step.updates.iter().zip(later) {
                for (symbol, weight) in term.affine_part().terms() {
                    let entry = step.open.binary_search(symbol).ok().map(|at| &mut gains[at]);
                    entry
                        .or(space.place(*symbol).map(|i| &mut adjoint[i]))
                        .into_iter()
                        .for_each(|it| *it += factor * weight.to_f64());
                }
            }
            choice.picks.resize(gains.len(), 0.5);
            choice.picks.iter_mut().zip(gains).for_each(|(pick, gain)| *pick = towards(*pick, gain));
        }
        let mut velocity = vec![0.0; visit.end.len()];
        leg.matrix.apply(&visit.end, &mut velocity);
        let gain: f64 = adjoint.iter().zip(&velocity).map(|(a, b)| a * b).sum();
        choice.delay = if is_last { choice.delay } else { towards(choice.delay, gain) };
        // Where a test fixes the time, a change of the state moves the time too.
        let speeds = visit.tight().map(|test| (test, sparse_dot(&test.weights, &velocity)));
        let mut pins =
            speeds.filter(|(test, speed)| speed.abs() > 1e-9 * test.size(&velocity) && !visit.duration.is_zero());
        if let Some((test, speed)) = pins.next() {
            let on_state = test.weights.iter().filter(|term| term.0 < size);
            on_state.for_each(|(i, weight)| adjoint[*i] -= gain / speed * weight);
        }
        adjoint.resize(visit.end.len(), 0.0);
        let mut run = Integrator::new(&leg.matrix.transposed(), adjoint);
        for (k, from, to) in visit.choice.signal.until(visit.duration.to_f64()).rev() {
            let end = run.time + (to - from);
            while run.time < end {
                leg.deadline.check().ok()?;
                run.step(end)?;
            }
            let gains: Vec<f64> = leg.driving.iter().map(|at| std::mem::take(&mut run.state[size + at])).collect();
            if gains.iter().any(|gain| *gain != 0.0) {
                let piece = choice.signal.pieces[k].iter_mut().zip(extreme(leg, &gains));
                piece.for_each(|(own, best)| *own = if share == 1.0 { best } else { *own + share * (best - *own) });
            }
        }
        adjoint = run.state[..size].to_vec();
        choice.gate = choice.gate.filter(|at| leg.gates[*at].step.is_some());
        choices.push(choice);
    }
    choices.reverse();
    let count = choices.len();
    if let Some(old) = plan.choices.get(count - 1).filter(|old| old.location == last.choice.location) {
        choices[count - 1].gate = old.gate;
        choices.extend_from_slice(&plan.choices[count..]);
    }
    let corner = corner(product, space, start, &adjoint[..space.time()])?;
    Some(Plan { values: mixed(&plan.values, &corner, share), choices, ..*plan })
}

/// The offsets that push furthest, given each driving control's gain.
pub fn extreme(leg: &Leg, gains: &[f64]) -> Vec<f64> {
    let mut point = Shadow::new(&leg.inputs, &leg.driving).extreme_point(gains);
    if leg.strict {
        point.iter_mut().zip(&leg.inputs.anchor).for_each(|(own, anchor)| *own += 1e-7 * (anchor - *own));
    }
    point
}

pub fn mixed(from: &[Rational], to: &[Rational], share: f64) -> Vec<Rational> {
    let share = Rational::new((share * 4096.0).ceil() as i64, 4096);
    from.iter().zip(to).map(|(from, to)| (to - from) * &share + from).collect()
}
