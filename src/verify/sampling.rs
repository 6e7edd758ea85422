//! Looks for a witness among simulated runs, where no engine has decided.

use std::time::{Duration, Instant};

use super::columns::{columns, signals};
use super::witness::Witness;
use crate::ir::{Network, Predicate};
use crate::math::Rational;
use crate::simulate::{Plan, Simulator, find_witness};

/// The runs that are tried up to each horizon, and the longest that all may take.
const RUNS: u64 = 192;
const PATIENCE: Duration = Duration::from_secs(10);

/// A run that meets `target` by the `horizon`, or with none by one of several.
pub fn witness(network: &Network, target: &Predicate, horizon: Option<f64>, deadline: Instant) -> Option<Witness> {
    let terms: Vec<_> = columns(network, target).into_iter().map(|column| column.1).collect();
    let simulator =
        Simulator::new(network, &terms, Some(target.clone())).ok().filter(|_| target.as_constant() != Some(false))?;
    let deadline = deadline.min(Instant::now() + PATIENCE);
    let horizons = horizon.map_or(vec![1.0, 10.0, 100.0, 1000.0], |horizon| vec![horizon]);
    let signals = signals(network).count();
    let find = |horizon| {
        find_witness(&simulator, &Plan { deadline, ..Plan::new(network, horizon, 0) }, RUNS, signals).ok().flatten()
    };
    Some(Witness::simulated(network, horizons.into_iter().find_map(find)?, target))
}

/// A run that is outside `settled` at some time from `within` on.
pub fn latecomer(
    network: &Network,
    settled: &Predicate,
    within: &Rational,
    horizon: Option<f64>,
    deadline: Instant,
) -> Option<Witness> {
    let mut network = network.clone();
    let late = network.since(within, network.span);
    let target = Predicate::all([network.negate(settled), late]);
    witness(&network, &target, horizon.or(Some(beyond(within))), deadline)
}

/// How long to watch for a run that has not settled by a time.
pub fn beyond(within: &Rational) -> f64 {
    if within.is_zero() { 10.0 } else { 3.0 * within.to_f64() }
}
