//! How a network asks to be analysed.

use smol_str::SmolStr;

use super::expression::Term;
use crate::math::Rational;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Auto,
    Exact,
    Affine,
}

impl Engine {
    pub fn from_name(name: &str) -> Option<Self> {
        [("auto", Self::Auto), ("exact", Self::Exact), ("affine", Self::Affine)]
            .into_iter()
            .find(|entry| entry.0 == name)
            .map(|entry| entry.1)
    }
}

/// The template of a flowpipe.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Directions {
    Box,
    Oct,
    Uniform(usize),
    /// These affine forms and their negations.
    Given(Vec<Term>),
}

impl Directions {
    /// Reads `box`, `oct` or `uniN`.
    pub fn from_name(name: &str) -> Option<Self> {
        match name {
            "box" => Some(Self::Box),
            "oct" => Some(Self::Oct),
            _ => name
                .strip_prefix("uni")?
                .parse()
                .ok()
                .filter(|count| (1..=1_000_000).contains(count))
                .map(Self::Uniform),
        }
    }
}

/// A system's `settings`, or the same options from the command line.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub engine: Option<Engine>,
    pub step: Option<Rational>,
    pub directions: Option<Directions>,
    /// Limits total time.
    pub horizon: Option<Rational>,
    /// Limits each stay in a location, as SpaceEx's `time-horizon` does. `within` and `horizon`
    /// replace it, and the exact engine ignores it.
    pub stay: Option<Rational>,
    /// In seconds.
    pub timeout: Option<f64>,
    pub threads: Option<usize>,
    pub max_locations: Option<usize>,
    /// In bytes.
    pub max_memory: Option<usize>,
    /// The signals that `reach` and `simulate` show when none are asked for.
    pub vars: Option<Vec<SmolStr>>,
}

impl Settings {
    /// These settings, with `fallback` filling the gaps.
    pub fn or(&self, fallback: &Settings) -> Settings {
        Settings {
            engine: self.engine.or(fallback.engine),
            step: self.step.clone().or_else(|| fallback.step.clone()),
            directions: self.directions.clone().or_else(|| fallback.directions.clone()),
            horizon: self.horizon.clone().or_else(|| fallback.horizon.clone()),
            stay: self.stay.clone().or_else(|| fallback.stay.clone()),
            timeout: self.timeout.or(fallback.timeout),
            threads: self.threads.or(fallback.threads),
            max_locations: self.max_locations.or(fallback.max_locations),
            max_memory: self.max_memory.or(fallback.max_memory),
            vars: self.vars.clone().or_else(|| fallback.vars.clone()),
        }
    }

    pub fn time_limit(&self) -> std::time::Duration {
        std::time::Duration::from_secs_f64(self.timeout.unwrap_or(300.0).clamp(0.0, 1e9))
    }

    pub fn location_limit(&self) -> usize {
        self.max_locations.unwrap_or(1_000_000)
    }

    pub fn memory_limit(&self) -> usize {
        self.max_memory.unwrap_or(8usize.saturating_mul(1 << 30))
    }
}
