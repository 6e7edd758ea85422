//! Looks for a run that meets a target.

use rayon::prelude::*;

use super::trace::{Ending, Trace};
use super::world::{Plan, Simulator};
use crate::diagnostic::Diagnostic;

/// Runs are tried in batches, so that the first that succeeds does not depend on the threads.
const BATCH: u64 = 16;

/// The first of so many runs that meets the simulator's target, and does so again, by the same
/// steps and at the same time, when it is replayed with tighter tolerances.
pub fn find_witness(simulator: &Simulator, plan: &Plan, runs: u64) -> Result<Option<Trace>, Diagnostic> {
    let rough = Plan { spacing: f64::INFINITY, accuracy: 1e-9, ..plan.clone() };
    let attempt = |number: u64| {
        let first = simulator.run(&rough, number)?;
        if !matches!(first.ending, Ending::Met) {
            return Ok(None);
        }
        let spacing = Some(first.end_time() / 500.0).filter(|spacing| *spacing > 0.0).unwrap_or(f64::INFINITY);
        let second = simulator.run(&Plan { spacing, accuracy: 1e-11, rounding: 1e-13, ..plan.clone() }, number)?;
        let same_steps = first.legs.iter().map(|leg| &leg.entry).eq(second.legs.iter().map(|leg| &leg.entry));
        let agrees = matches!(second.ending, Ending::Met)
            && same_steps
            && (first.end_time() - second.end_time()).abs() <= 1e-4 * first.end_time();
        Ok(agrees.then_some(second))
    };
    for batch in (0..runs).step_by(BATCH as usize).take_while(|_| std::time::Instant::now() < plan.deadline) {
        let found: Vec<Result<_, Diagnostic>> = (batch..runs.min(batch + BATCH)).into_par_iter().map(attempt).collect();
        if let Some(result) = found.into_iter().find_map(Result::transpose) {
            return result.map(Some);
        }
    }
    Ok(None)
}
