//! Bounds on terms over all runs.

use super::argument::Premises;
use super::flowpipe::Flowpipe;
use super::piecewise::Split;
use super::start::{jumps, window};
use super::system::System;
use super::{hybrid, ranges};
use crate::compose::Product;
use crate::diagnostic::Diagnostic;
use crate::ir::{Start, Term};
use crate::math::Rational;
use crate::math::float::{EVERYTHING, NOTHING};
use crate::reach::{Bounds, Limits};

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
    let ranges = vec![NOTHING; terms.len()];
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
                bounds.ranges.fill(EVERYTHING);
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
