//! `eventually P within T` for a switched affine system.

use std::time::Instant;

use super::dynamics::Dynamics;
use super::finding::Finding;
use super::function::{Dwell, Function};
use super::lyapunov::{Problem, Template};
use super::search::Aim;
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Network, Predicate, Symbol, region};
use crate::math::{Linear, Rational, Relation};

/// The factors by which a step may raise the function, where steps cannot follow one another quickly.
const FACTORS: [(i64, i64); 7] = [(5, 4), (2, 1), (4, 1), (10, 1), (30, 1), (100, 1), (1000, 1)];

/// How far the sides of a core lie inside the target, in hundredths of its width.
const CORES: [i64; 2] = [1, 15];

/// Whether every run is in `target` at all times from `within` on.
pub fn eventually(network: &Network, target: &Predicate, within: Option<&Rational>, deadline: Instant) -> Finding {
    Dynamics::new(network)
        .and_then(|dynamics| settle(&dynamics, target, within, deadline))
        .unwrap_or_else(|gap| Err(gap).into())
}

fn settle(
    dynamics: &Dynamics,
    target: &Predicate,
    within: Option<&Rational>,
    deadline: Instant,
) -> Result<Finding, Doubt> {
    let outside = dynamics.network.negate(target);
    let (symbols, bad) = (dynamics.influences(&outside)?, dynamics.sets(&outside, &Predicate::TRUE));
    let problem = || Problem::new(dynamics, &[], symbols.clone(), &bad);
    let (mut problem, cored) = (
        problem()?,
        CORES.iter().filter_map(|share| Some(problem().ok()?.with_core(dynamics, &core(dynamics, target, *share)?))),
    );
    let mut templates = problem.templates();
    if let Some((time, is_early)) = dwell_time(dynamics).filter(|_| problem.has_equilibrium) {
        let dwell = |(above, below)| Some(Dwell { factor: Rational::new(above, below), time: time.clone(), is_early });
        templates.extend(FACTORS.map(|factor| Template { is_centred: true, is_piecewise: true, dwell: dwell(factor) }));
    }
    let finding =
        |function: &Function| Finding::settling(function.settling_time(), within, function.describe(dynamics));
    let mut best = problem.linear();
    let mut consider = |problem: &mut Problem, template: &Template| {
        if best.as_ref().is_none_or(|best| finding(best).gap.is_some()) {
            let found =
                problem.quadratic(template, Aim::Fast, deadline).filter(|found| found.settling_time() < f64::INFINITY);
            best = best.take().into_iter().chain(found).min_by(|a, b| a.settling_time().total_cmp(&b.settling_time()));
        }
    };
    templates.iter().for_each(|template| consider(&mut problem, template));
    cored.for_each(|mut problem| consider(&mut problem, &Template::default()));
    best.as_ref().map(finding).ok_or_else(|| dynamics.no_function(&problem.symbols, deadline))
}

/// A convex target with each side moved in by a share of its width.
fn core(dynamics: &Dynamics, target: &Predicate, percent: i64) -> Option<Vec<Atom>> {
    let is_plain = |atom: &&Atom| {
        atom.relation != Relation::Eq
            && atom.as_linear().is_some()
            && !atom.term.mentions(|symbol| !dynamics.places[0].is_state(symbol))
    };
    let sides = target
        .conjuncts()
        .iter()
        .map(|part| part.as_convex().filter(is_plain).map(Atom::closed))
        .collect::<Option<Vec<_>>>()?;
    let mut whole = region(&sides)?;
    let moved =
        |side: &Atom| {
            Some(side.with_term(
                side.term.plus(&Rational::new(-percent, 100), &whole.range(side.term.affine_part()).0?.into()),
            ))
        };
    sides.iter().map(moved).collect()
}

/// The least time between steps, if a clock that each of them clears gives one, and whether the first may come sooner.
fn dwell_time(dynamics: &Dynamics) -> Option<(Rational, bool)> {
    let clocked = |clock: Symbol| {
        let is_steady = |corners: Vec<Vec<Linear<Symbol>>>| {
            corners.iter().flatten().all(|rate| rate.is_constant() && rate.constant <= Rational::ONE)
        };
        let mut moving = dynamics.places.iter().filter(|place| !place.location.frozen);
        moving
            .all(|place| place.corners(&[Symbol::rate(clock.variable()).into()]).is_ok_and(is_steady))
            .then_some(())?;
        let range = |atoms: &[Atom]| region(atoms).map(|mut region| region.range(&Linear::unit(clock)));
        let mut waits = Vec::new();
        for jump in dynamics.jumps.iter().filter(|jump| !jump.effect.movers.is_empty()) {
            jump.image(clock).as_constant().filter(|value| value.is_zero())?;
            waits.extend(range(&jump.condition).map(|range| range.0));
        }
        let is_early = dynamics
            .starts
            .iter()
            .filter_map(|start| range(&start.1))
            .any(|range| range.1.is_none_or(|high| high.is_positive()));
        Some((waits.into_iter().min()?.filter(Rational::is_positive)?, is_early))
    };
    let states =
        dynamics.network.variable_ids().map(Symbol::value).filter(|symbol| dynamics.places[0].is_state(*symbol));
    states.filter_map(clocked).max()
}
