//! The ranges of terms on each of many short stretches of time, for drawing a flowpipe.

use super::argument::Premises;
use super::flowpipe::Flowpipe;
use super::piecewise::Split;
use super::query::{Aim, Answer, Effort, FIRST_TOLERANCE, Query};
use super::start::{jumps, window};
use super::system::System;
use super::{hybrid, ranges};
use crate::compose::Product;
use crate::diagnostic::Diagnostic;
use crate::ir::{Start, Term};
use crate::reach::{Limits, Slices};

/// How many slices a stay gets, unless [`Limits::step`] sets their length, and the most in any case.
const USUAL: f64 = 250.0;
const MOST: f64 = 20_000.0;

/// Slices that together contain the terms' values on all runs.
pub fn slices(product: &mut Product, starts: &[Start], terms: &[Term], limits: &Limits) -> Result<Slices, Diagnostic> {
    let split = Split::new(terms);
    Ok(split.slices(slice_affine(product, starts, &split.parts, limits)?))
}

fn slice_affine(
    product: &mut Product,
    starts: &[Start],
    terms: &[Term],
    limits: &Limits,
) -> Result<Slices, Diagnostic> {
    if jumps(product, starts)? {
        return Ok(hybrid::survey(product, starts, terms, limits, true)?.1);
    }
    let mut slices = Slices::default();
    for start in starts {
        let location = product.location(start.location);
        match System::new(product.network(), location, &start.constraints) {
            Ok(system) => {
                let terms: Vec<_> = terms.iter().map(|term| term.substitute(&|it| location.definition(it))).collect();
                let premises = Premises { location, start: &start.constraints, chart: &system.chart };
                add_stay(&mut slices, &system, premises, &terms, limits);
            }
            Err(doubt) => slices.doubt = Some(doubt),
        }
    }
    Ok(slices)
}

/// A term's bound on a slice is the greatest on the steps that meet it, or its bound on the whole
/// stay if that is less. Where time has no end, one more slice holds all the later times.
fn add_stay(slices: &mut Slices, system: &System, premises: Premises, terms: &[Term], limits: &Limits) {
    let (mut pipe, window) = (Flowpipe::new(system, limits), window(system, limits).0);
    let whole = ranges::ranges(&mut pipe, premises, terms, &window);
    slices.doubt = slices.doubt.take().or(whole.doubt);
    let form = |term| system.chart.affine(term).and_then(|term| system.chart.form(&term));
    let Ok(forms) = terms.iter().map(form).collect::<Result<Vec<_>, _>>() else { return };
    let last = window.ends().1;
    let last = ranges::last_exit(&mut pipe, last).or(whole.until).unwrap_or(last);
    let endless = last.is_infinite();
    let end = if endless { pipe.first_horizon(&forms) } else { last };
    let count = if end > 0.0 { limits.step.map_or(USUAL, |step| (end / step).ceil().clamp(1.0, MOST)) } else { 1.0 };
    let length = end / count;
    let queries = forms.iter().zip(&whole.ranges).flat_map(|(form, (low, high))| {
        let tolerance = Some(FIRST_TOLERANCE * (high - low)).filter(|it| it.is_normal());
        let effort = Effort { round: 3, tolerance };
        [form.negated(), form.clone()].map(|form| Query {
            form,
            aim: Aim::Profile,
            window: (0.0, end),
            endless,
            effort,
        })
    });
    let fine = Limits { step: Some(length / 4.0).filter(|step| *step > 0.0), ..limits.clone() };
    let answers = Flowpipe::new(system, &fine).ask(&queries.collect::<Vec<_>>());
    let profile = |answer: &Answer| {
        let mut bounds = vec![f64::NEG_INFINITY; count as usize];
        let slice = |time: f64| ((time / length) as usize).min(count as usize - 1);
        for &((from, to), outer) in &answer.profile {
            let met = &mut bounds[slice(from)..=slice(to.next_down().max(from))];
            met.iter_mut().for_each(|bound| *bound = crate::math::float::upper(*bound, outer));
        }
        bounds.extend(endless.then_some(answer.beyond));
        bounds
    };
    let profiles: Vec<_> = answers.iter().map(profile).collect();
    for at in 0..count as usize + usize::from(endless) {
        let sides = profiles.as_chunks::<2>().0.iter().zip(&whole.ranges);
        slices.ranges.push(sides.map(|([down, up], (low, high))| (low.max(-down[at]), high.min(up[at]))).collect());
        slices.modes.push(premises.location.modes.clone());
    }
    slices.doubt = slices.doubt.take().or(limits.deadline.check().err());
}
