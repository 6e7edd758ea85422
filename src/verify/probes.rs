//! Estimates the error of integrating a stay, by vectors that the flow maps and that each step
//! disturbs as its own errors would.

use super::course::Course;
use super::watch::Watch;
use crate::math::float::{Arc, Integrator, Sparse, jitter, sparse_dot};
use crate::reach::Deadline;

/// With two, it is unlikely that both miss a growing mode.
const PROBES: usize = 2;
/// An error is taken to be at most this many times what the probes show together.
const SAFETY: f64 = 4.0;
/// The tolerance for integrating a probe, of which only the size matters.
const ROUGH: f64 = 1e-4;
/// Errors may move the end of a stay by this share of its length.
pub const SHIFT: f64 = 1e-6;

/// What each probe shows for one error.
pub type Sample = [f64; PROBES];

/// The greatest size that such an error is taken to have.
pub fn bound(sample: Sample) -> f64 {
    SAFETY * sample.iter().map(|value| value.abs()).sum::<f64>()
}

pub struct Probes<'a> {
    rates: &'a Sparse,
    runs: [Integrator; PROBES],
    /// By coordinate, the error that the last step has left at its end.
    last: Vec<f64>,
    end: f64,
    deadline: Deadline,
}

impl<'a> Probes<'a> {
    /// For the times up to `end`. `errors` has the coordinates that do not begin at exact values.
    pub fn new(
        course: &'a Course,
        errors: impl IntoIterator<Item = (usize, Sample)>,
        end: f64,
        deadline: Deadline,
    ) -> Self {
        let (rates, last) = (&course.rates, vec![0.0; course.rates.rows()]);
        let mut runs = [(); PROBES].map(|()| Integrator::new(rates, last.clone()));
        runs.iter_mut().for_each(|run| run.tolerance = ROUGH);
        for (i, sample) in errors {
            runs.iter_mut().zip(sample).for_each(|(run, value)| run.state[i] = value);
        }
        Self { rates, runs, last, end, deadline }
    }

    /// How far the watch's value may be from the true one, after the arcs so far.
    pub fn error(&self, watch: &Watch) -> f64 {
        bound(self.runs.each_ref().map(|run| sparse_dot(&watch.weights, &run.state)))
    }

    /// The error of a coordinate after the arcs so far.
    pub fn sample(&self, i: usize) -> Sample {
        std::array::from_fn(|probe| self.disturbed(probe, i, self.last[i]))
    }

    /// Goes along the next arc. False if, with its error, the run may be clearly outside a wall before
    /// the very end, or if that cannot be told.
    pub fn follow(&mut self, arc: &Arc, walls: &[Watch], peaks: &[f64]) -> bool {
        if arc.length == 0.0 || arc.from >= self.end {
            return true;
        }
        let before: Vec<f64> = walls.iter().map(|wall| self.error(wall)).collect();
        self.advance(arc).is_some()
            && walls.iter().zip(before).all(|(wall, before)| {
                let failure = wall.failure(arc, wall.clearance(peaks), [before, self.error(wall)]);
                failure.is_none_or(|s| arc.from + s * arc.length >= (1.0 - SHIFT) * self.end)
            })
    }

    /// A coordinate of a probe with an error added. The first probe is always pushed outwards, so that
    /// errors add up in it where the flow turns them.
    fn disturbed(&self, probe: usize, i: usize, error: f64) -> f64 {
        let (value, push) = (self.runs[probe].state[i], error * jitter(probe * self.last.len() + i));
        value + if probe == 0 && value != 0.0 { push.copysign(value) } else { push }
    }

    /// `None` on overflow, or once the deadline has passed.
    fn advance(&mut self, arc: &Arc) -> Option<()> {
        for i in (0..self.last.len()).filter(|i| !self.rates.row(*i).is_empty()) {
            // A rate is rounded relative to its terms, also where they cancel.
            let terms: f64 = self.rates.row(i).iter().map(|(j, weight)| weight.abs() * arc.peaks[*j]).sum();
            self.last[i] = arc.error(i);
            for probe in 0..PROBES {
                self.runs[probe].state[i] = self.disturbed(probe, i, self.last[i] + f64::EPSILON * arc.length * terms);
            }
        }
        let to = self.end.min(arc.from + arc.length);
        for run in &mut self.runs {
            run.peaks.iter_mut().zip(&run.state).for_each(|(peak, value)| *peak = value.abs());
            while run.time < to {
                self.deadline.check().ok()?;
                run.step(to)?;
            }
        }
        Some(())
    }
}
