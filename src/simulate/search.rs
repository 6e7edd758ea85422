//! Looks for a run that meets a target.

use rayon::prelude::*;

use super::trace::{Ending, Trace};
use super::world::{Plan, Simulator};
use crate::diagnostic::Diagnostic;
use crate::ir::AutomatonId;
use crate::source::Span;

/// Runs are tried in batches, so that the first that succeeds does not depend on the threads.
const BATCH: u64 = 16;

/// Who moves on each step of a run. Which pieces of a location it passes through is left out.
fn steps(trace: &Trace) -> impl Iterator<Item = &Vec<(AutomatonId, Span)>> {
    trace.legs.iter().filter_map(|leg| Some(&leg.entry.as_ref()?.movers)).filter(|movers| !movers.is_empty())
}

/// Whether each column ends within a thousandth of its greatest size on the `model` run. For the first
/// `signals`, a millionth of any column's will do.
fn ends_like(run: &Trace, model: &Trace, signals: usize) -> bool {
    let peak = |at: usize| model.rows().map(|row| row[at].abs()).fold(0.0, f64::max);
    let largest = (1..model.width).map(peak).fold(0.0, f64::max);
    let slack = |at: usize| 1e-3 * peak(at) + if at <= signals { 1e-6 * largest } else { 0.0 };
    let ends = run.rows().last().zip(model.rows().last());
    ends.is_some_and(|(a, b)| !(1..model.width).any(|at| (a[at] - b[at]).abs() > slack(at)))
}

/// The first of so many runs that meets the simulator's target, and does so again, by the same
/// steps and at the same time, when it is replayed with tighter tolerances, and when it is pushed
/// either way. So it does not owe the meeting to an error, however much the model amplifies that.
/// The simulator's columns are so many `signals`, and then what the target compares.
pub fn find_witness(
    simulator: &Simulator,
    plan: &Plan,
    runs: u64,
    signals: usize,
) -> Result<Option<Trace>, Diagnostic> {
    let rough = Plan { spacing: f64::INFINITY, accuracy: 1e-9, ..plan.clone() };
    let attempt = |number: u64| {
        let first = simulator.run(&rough, number)?;
        if !matches!(first.ending, Ending::Met) {
            return Ok(None);
        }
        let spacing = Some(first.end_time() / 500.0).filter(|spacing| *spacing > 0.0).unwrap_or(f64::INFINITY);
        let agrees = |other: &Trace| {
            matches!(other.ending, Ending::Met)
                && steps(&first).eq(steps(other))
                && (first.end_time() - other.end_time()).abs() <= 1e-4 * first.end_time()
        };
        let second = simulator.run(&Plan { spacing, accuracy: 1e-11, rounding: 1e-13, ..plan.clone() }, number)?;
        let mut stands = agrees(&second);
        for push in [1.0, -1.0] {
            let plan = Plan { accuracy: 1e-11, rounding: 1e-12, push, ..rough.clone() };
            stands =
                stands && simulator.run(&plan, number).map(|it| agrees(&it) && ends_like(&it, &second, signals))?;
        }
        Ok(stands.then_some(second))
    };
    for batch in (0..runs).step_by(BATCH as usize).take_while(|_| std::time::Instant::now() < plan.deadline) {
        let found: Vec<Result<_, Diagnostic>> = (batch..runs.min(batch + BATCH)).into_par_iter().map(attempt).collect();
        if let Some(result) = found.into_iter().find_map(Result::transpose) {
            return result.map(Some);
        }
    }
    Ok(None)
}
