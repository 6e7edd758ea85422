//! The values of terms along a stay of a replayed run.

use std::ops::ControlFlow;

use super::course::Course;
use crate::ir::{Symbol, Term};
use crate::math::Rational;
use crate::math::float::sparse_dot;
use crate::reach::Stay;

/// A trace has a row at about this many even times, besides those where an input changes.
pub const ROWS: f64 = 500.0;

/// A term's value in a stay's location, given the variables' values. NaN where it has none.
pub fn evaluate(stay: &Stay, term: &Term, values: &[f64]) -> f64 {
    let term = term.substitute(&|symbol| stay.location.definition(symbol));
    let value = |symbol: Symbol| values[symbol.variable().index()];
    match term.as_linear() {
        Some(form) => form
            .terms()
            .iter()
            .fold(form.constant.to_f64(), |sum, (symbol, weight)| sum + weight.to_f64() * value(*symbol)),
        None => term
            .substitute(&|symbol| Some(Rational::from_f64(value(symbol))?.into()))
            .as_constant()
            .map_or(f64::NAN, Rational::to_f64),
    }
}

/// The terms' values at rows of a stay, each after its time. `spacing` is that of the even rows.
pub fn rows(stay: &Stay, terms: &[Term], spacing: f64) -> Vec<Vec<f64>> {
    let Some(course) = Course::new(stay) else { return Vec::new() };
    let weights: Vec<_> = terms.iter().map(|term| course.weights(term)).collect();
    let row = |time: f64, state: &[f64]| {
        let value = |(term, weights): (&Term, &Option<Vec<_>>)| match weights {
            Some(weights) => sparse_dot(weights, state) + 0.0,
            None => evaluate(stay, term, &course.values(state)),
        };
        std::iter::once(time).chain(terms.iter().zip(&weights).map(value)).collect::<Vec<_>>()
    };
    let (mut rows, mut count, mut pieces) = (vec![row(0.0, &course.arrival())], 1.0, stay.pieces.iter().peekable());
    let end = course.follow(|arc| {
        if pieces.next_if(|piece| piece.from <= arc.from).is_some() {
            rows.push(row(arc.from, &arc.state(0.0)));
        }
        while spacing > 0.0 && count < ROWS && count * spacing < arc.from + arc.length {
            rows.push(row(count * spacing, &arc.state((count * spacing - arc.from) / arc.length)));
            count += 1.0;
        }
        ControlFlow::Continue(())
    });
    rows.extend(end.map(|end| row(end.time, &end.state)));
    rows.dedup();
    rows
}
