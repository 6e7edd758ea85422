//! The support-function engine, for affine dynamics in dense time.
//!
//! [`system`] turns a location into matrices and sets, and a [`flowpipe`] answers questions about its
//! runs with [`sweep`]s. [`pursuit`] and [`ranges`] choose the questions. Models with jumps go to [`hybrid`].

mod adjoint;
mod argument;
mod flow;
mod flowpipe;
mod hybrid;
mod piecewise;
mod plan;
mod pursuit;
mod query;
mod ranges;
mod sets;
mod slices;
mod support;
mod sweep;
mod system;
mod track;
mod window;
mod witness;

use argument::Premises;
use flowpipe::Flowpipe;
use piecewise::Split;
use pursuit::{Pursuit, first_queries};
pub use slices::slices;
use system::System;
use window::Window;
use witness::{Case, Hunter};

use super::{Bounds, Doubt, Limits, Outcome, Referee, Run};
use crate::compose::{Product, restrict};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Predicate, Start, Term};
use crate::math::Rational;

/// How many rounds of refinement a claim gets across jumps, and as a second try in one location.
const ROUNDS: u32 = 8;
const SECOND_TRY: u32 = 3;

/// Whether a run may leave its first location.
fn jumps(product: &mut Product, starts: &[Start]) -> Result<bool, Diagnostic> {
    for start in starts {
        if !product.transitions(start.location)?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The times to look at, and the stay limit if it may cut runs off.
fn window(system: &System, limits: &Limits) -> (Window, Option<Rational>) {
    let mut window = system.life.clone();
    let cut = limits.stay.clone().filter(|stay| window.end().is_none_or(|end| end > stay));
    limits.horizon.iter().chain(&limits.stay).for_each(|limit| window.until(limit));
    (window, cut)
}

/// Whether some run meets `target`.
pub fn decide(
    product: &mut Product,
    starts: &[Start],
    target: &Predicate,
    limits: &Limits,
    referee: &dyn Referee,
) -> Result<Outcome, Diagnostic> {
    if jumps(product, starts)? {
        return hybrid::decide(product, starts, (target, ROUNDS), limits, referee);
    }
    let (mut cut, mut doubt, mut walled) = (None, None, false);
    for start in starts {
        let location = product.location(start.location);
        let mut targets = restrict(location, target)?;
        // The referee sees to the open sides.
        targets.iter_mut().for_each(|atoms| atoms.retain(|atom| !location.open.contains(atom)));
        if targets.is_empty() {
            continue;
        }
        let system = System::new(product.network(), location, &start.constraints);
        let found = system.and_then(|system| {
            walled |= !system.walls.is_empty() && system.rates.rows() <= 64;
            let premises = Premises { location, start: &start.constraints, chart: &system.chart };
            let (mut pipe, (window, limit)) = (Flowpipe::new(&system, limits), window(&system, limits));
            let found = pursue(&mut pipe, Hunter { premises, referee }, &targets, &window)?;
            let limit = limit.filter(|limit| found.is_none() && ranges::last_exit(&mut pipe, limit.to_f64()).is_none());
            cut = cut.take().or(limit);
            Ok(found)
        });
        match found {
            Ok(Some(run)) => return Ok(Outcome::Met(run)),
            Ok(None) => {}
            Err(cause) => doubt = doubt.or(Some(cause)),
        }
    }
    // Sweeps do not cut their sets with the invariant.
    if doubt.is_some() && walled {
        let outcome = hybrid::decide(product, starts, (target, SECOND_TRY), limits, referee)?;
        if !matches!(outcome, Outcome::Unknown(_)) {
            return Ok(outcome);
        }
    }
    Ok(doubt.map_or(Outcome::Avoided { cut }, Outcome::Unknown))
}

/// A run that meets one of the targets, or `None` if there is none. One batch of sweeps serves
/// them all at first, and the likeliest is pursued first.
fn pursue(pipe: &mut Flowpipe, hunter: Hunter, targets: &[Vec<Atom>], window: &Window) -> Result<Option<Run>, Doubt> {
    let (mut cases, mut doubt) = (Vec::new(), None);
    for atoms in targets {
        match Case::new(pipe.system, atoms, window.clone()) {
            Ok(case) if case.window.is_empty() => {}
            Ok(case) => cases.push(case),
            Err(cause) => doubt = Some(cause),
        }
    }
    pipe.limits.deadline.check()?;
    let queries: Vec<_> = cases.iter().flat_map(|case| first_queries(pipe, case)).collect();
    let mut answers = pipe.ask(&queries).into_iter();
    let mut cases: Vec<(_, Vec<_>)> =
        cases.iter().map(|case| (case, answers.by_ref().take(case.forms.len()).collect())).collect();
    cases.sort_by_key(|(_, answers)| answers.iter().any(|answer| answer.inner <= 0.0));
    for (case, answers) in cases {
        match Pursuit::new(pipe, hunter, case).run(answers) {
            Ok(None) => {}
            Err(cause) => doubt = doubt.or(Some(cause)),
            found => return found,
        }
    }
    doubt.map_or(Ok(None), Err)
}

/// Bounds on the terms over all runs.
pub fn bound(product: &mut Product, starts: &[Start], terms: &[Term], limits: &Limits) -> Result<Bounds, Diagnostic> {
    let split = Split::new(terms);
    Ok(split.bounds(bound_affine(product, starts, &split.parts, limits)?))
}

fn bound_affine(
    product: &mut Product,
    starts: &[Start],
    terms: &[Term],
    limits: &Limits,
) -> Result<Bounds, Diagnostic> {
    if jumps(product, starts)? {
        return Ok(hybrid::survey(product, starts, terms, limits, false)?.0);
    }
    let ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); terms.len()];
    let mut bounds = Bounds {
        ranges,
        places: Default::default(),
        horizon: limits.horizon.as_ref().map(Rational::to_f64),
        doubt: None,
    };
    for start in starts {
        let location = product.location(start.location);
        let system = match System::new(product.network(), location, &start.constraints) {
            Ok(system) => system,
            Err(doubt) => {
                bounds.ranges.fill((f64::NEG_INFINITY, f64::INFINITY));
                bounds.places.clear();
                return Ok(Bounds { doubt: Some(doubt), ..bounds });
            }
        };
        let premises = Premises { location, start: &start.constraints, chart: &system.chart };
        let terms: Vec<Term> =
            terms.iter().map(|term| term.substitute(&|symbol| location.definition(symbol))).collect();
        let (window, cut) = window(&system, limits);
        let found = ranges::ranges(&mut Flowpipe::new(&system, limits), premises, &terms, &window);
        bounds.include(&location.modes, &found.ranges);
        let ends = [bounds.horizon, found.until, cut.filter(|_| !found.ended).map(|cut| cut.to_f64())];
        bounds.horizon = ends.into_iter().flatten().min_by(f64::total_cmp);
        bounds.doubt = bounds.doubt.or(found.doubt);
    }
    Ok(bounds)
}
