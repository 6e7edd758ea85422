//! What a sweep is asked about one form, and what it finds.

use super::form::Form;

/// The first round's tolerance, as a share of the range seen so far.
pub const FIRST_TOLERANCE: f64 = 2e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// The times at which the form may be nonnegative.
    Sign,
    /// Its greatest value, which is at least this.
    Peak(f64),
    /// Its greatest value on each step.
    Profile,
}

/// How hard to try.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// Each round allows shorter steps.
    pub round: u32,
    /// The error to aim for. Without one, it follows the range seen so far.
    pub tolerance: Option<f64>,
}

/// A search with no horizon looks no further once a sweep has taken this many steps.
pub const LONG_SWEEP: usize = 40_000;

#[derive(Clone, Debug)]
pub struct Query {
    pub form: Form,
    pub aim: Aim,
    /// The times to look at. Both ends are finite.
    pub window: (f64, f64),
    /// Whether to bound the later times as well.
    pub endless: bool,
    pub effort: Effort,
}

impl Query {
    /// When in this window the form may be nonnegative.
    pub fn sign(form: Form, window: (f64, f64), effort: Effort) -> Self {
        Self { form, aim: Aim::Sign, window, endless: false, effort }
    }
}

/// A stretch of time on which a form may be nonnegative.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub from: f64,
    pub to: f64,
    /// The first time in it at which some run seems to be positive.
    pub first: Option<f64>,
    /// The greatest value that some run seems to reach in it, and when.
    pub peak: (f64, f64),
}

#[derive(Clone, Debug)]
pub struct Answer {
    /// No run exceeds this within the window.
    pub outer: f64,
    /// Some run reaches about this, if no invariant stops it. It only guides the search.
    pub inner: f64,
    /// No run exceeds this after the window.
    pub beyond: f64,
    /// The part of `outer` that allows for rounding. No effort reduces it.
    pub margin: f64,
    /// About how wide the form's range is.
    pub width: f64,
    /// How many steps it took.
    pub steps: usize,
    /// For [`Aim::Sign`], ascending. At all other times in the window the form is negative.
    pub openings: Vec<Opening>,
    /// For [`Aim::Profile`], each step's times and a bound on it.
    pub profile: Vec<((f64, f64), f64)>,
}

impl Answer {
    /// Before any time has been looked at.
    pub fn new() -> Self {
        let (outer, inner, beyond) = (f64::NEG_INFINITY, f64::NEG_INFINITY, f64::INFINITY);
        Self { outer, inner, beyond, margin: 0.0, width: 0.0, steps: 0, openings: Vec::new(), profile: Vec::new() }
    }

    /// Takes in an upper bound on an interval, and the inner values at its ends.
    pub fn record(&mut self, aim: Aim, (from, to): (f64, f64), outer: f64, inner: [f64; 2]) {
        self.outer = crate::math::float::upper(self.outer, outer);
        self.inner = self.inner.max(inner[0]).max(inner[1]);
        if aim == Aim::Profile {
            self.profile.push(((from, to), outer));
        }
        if aim != Aim::Sign || outer < 0.0 {
            return;
        }
        let joined = self.openings.pop_if(|last| last.to >= from);
        let mut opening = joined.unwrap_or(Opening { from, to, first: None, peak: (f64::NEG_INFINITY, from) });
        opening.to = to;
        for (value, time) in inner.into_iter().zip([from, to]) {
            opening.first = opening.first.or((value > 0.0).then_some(time));
            opening.peak = if value > opening.peak.0 { (value, time) } else { opening.peak };
        }
        self.openings.push(opening);
    }
}
