//! Simulating a model.

use super::model::{Error, Model};
use super::stack::with_room;
use crate::diagnostic::Diagnostic;
use crate::simulate::{Plan, Simulator};
use crate::verify::signals_beside_time;

/// One simulated run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The time of each sample. The time of a jump stands twice, for the values before and after it.
    pub times: Vec<f64>,
    /// Each signal's name, and its value at each sample.
    pub signals: Vec<(String, Vec<f64>)>,
    /// Why the run ended before the horizon, if it did.
    pub ended_early: Option<String>,
}

impl Model {
    /// The run with this seed, up to the `horizon`. With no names, it takes a cfg's `output-variables`, or else all.
    ///
    /// ```
    /// let model = hyb::Model::load("examples/rooms.hyb", &hyb::Options::new())?;
    /// let run = model.simulate(&["room[1].temperature"], 0.25, 0)?;
    /// let last = run.signals[0].1.last().unwrap();
    /// assert!((last - 20.0 * f64::exp(-0.11 * 0.25)).abs() < 1e-8);
    /// # Ok::<(), hyb::Error>(())
    /// ```
    pub fn simulate(&self, signals: &[&str], horizon: f64, seed: u64) -> Result<Run, Error> {
        with_room(|| self.run(signals, horizon, seed)).map_err(|error| Error::new(&error, &self.sources))
    }

    fn run(&self, names: &[&str], horizon: f64, seed: u64) -> Result<Run, Diagnostic> {
        let network = &self.network;
        if !(horizon >= 0.0 && horizon.is_finite()) {
            return Err(Diagnostic::new("E0010", network.span, "the horizon must be finite, and not negative"));
        }
        let signals = signals_beside_time(network, names)?;
        let terms: Vec<_> = signals.iter().map(|signal| signal.1.term.clone()).collect();
        let trace = Simulator::new(network, &terms, None)?.run(&Plan::new(network, horizon, seed), 0)?;
        let column = |at: usize| trace.rows().map(|row| row[at]).collect();
        Ok(Run {
            times: column(0),
            signals: signals.into_iter().enumerate().map(|(at, (name, _))| (name, column(at + 1))).collect(),
            ended_early: trace.complaint(network).map(|(why, _)| why),
        })
    }
}
