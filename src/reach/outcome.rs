//! What an engine is allowed, and what it answers.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Run;
use crate::diagnostic::Doubt;
use crate::ir::{Directions, ModeId};
use crate::math::Rational;
use crate::math::float::{Interval, join};

/// When to give up.
#[derive(Clone, Copy, Debug)]
pub struct Deadline {
    end: Instant,
    /// The time limit that it is, or is a share of.
    allowed: Duration,
}

impl Deadline {
    pub fn after(allowed: Duration) -> Self {
        Self { end: Instant::now() + allowed, allowed }
    }

    /// When this share of the time that is left will have passed.
    pub fn share(self, share: f64) -> Self {
        Self { end: self.end - self.end.saturating_duration_since(Instant::now()).mul_f64(1.0 - share), ..self }
    }

    pub fn instant(&self) -> Instant {
        self.end
    }

    pub fn expired(&self) -> bool {
        Instant::now() >= self.end
    }

    /// Fails once the time is up.
    pub fn check(&self) -> Result<(), Doubt> {
        if !self.expired() {
            return Ok(());
        }
        let seconds = self.allowed.as_secs_f64();
        Err(Doubt::new(format!("the time limit of {seconds} s ran out; raise it with `--timeout`")))
    }
}

#[derive(Clone, Debug)]
pub struct Limits {
    /// Limits total time.
    pub horizon: Option<Rational>,
    /// Limits each stay in a location. `None` where there is a `horizon`.
    pub stay: Option<Rational>,
    /// The longest time step.
    pub step: Option<f64>,
    /// The template of hulls.
    pub directions: Option<Directions>,
    pub deadline: Deadline,
    /// The threads to work on, unless they are one for each core.
    pub pool: Option<Arc<rayon::ThreadPool>>,
}

/// Whether some run meets a set of states.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// None does within [`Limits::horizon`]. `cut` is the total time at which [`Limits::stay`] first cut a run off.
    Avoided {
        cut: Option<Rational>,
    },
    /// This one does, and the referee has accepted it.
    Met(Run),
    Unknown(Doubt),
}

/// Intervals that contain every reachable value of some terms.
#[derive(Clone, Debug)]
pub struct Bounds {
    /// An end may be infinite.
    pub ranges: Vec<Interval>,
    /// The same in each choice of modes that is reached.
    pub places: Places,
    /// The total time up to which they hold. `None` is for all time.
    pub horizon: Option<f64>,
    /// Why the search stopped early, if it did.
    pub doubt: Option<Doubt>,
}

pub type Places = BTreeMap<Arc<[ModeId]>, Vec<Interval>>;

impl Bounds {
    /// Widens them to hold these ranges, which are reached in these modes.
    pub fn include(&mut self, modes: &Arc<[ModeId]>, ranges: &[Interval]) {
        for list in [&mut self.ranges, self.places.entry(modes.clone()).or_insert_with(|| ranges.to_vec())] {
            list.iter_mut().zip(ranges).for_each(|(range, new)| *range = join(*range, *new));
        }
    }
}

/// Boxes over some terms, each for a short stretch of time, that together hold their reachable values.
#[derive(Clone, Debug, Default)]
pub struct Slices {
    /// By slice and term.
    pub ranges: Vec<Vec<Interval>>,
    /// The modes that each slice is reached in.
    pub modes: Vec<Arc<[ModeId]>>,
    /// Why some values may be missing.
    pub doubt: Option<Doubt>,
}
