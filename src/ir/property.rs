//! What is claimed of a network, and how it asks to be analysed.

use std::sync::Arc;

use smol_str::SmolStr;

use super::{Network, Predicate, Term};
use crate::math::Rational;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Assertion {
    pub name: SmolStr,
    pub span: Span,
    pub claim: Claim,
    /// The `T` of `within T`.
    pub within: Option<Rational>,
    /// Whether nobody wrote it as an `assert`: it is the assumption of a connected bounded input, or part of a contract.
    pub implicit: bool,
}

#[derive(Clone, Debug)]
pub enum Claim {
    /// No run meets these states: `never P`, or `always` of their complement.
    Avoids(Predicate),
    Reachable(Predicate),
    Inductive(Predicate),
    Eventually(Predicate),
    /// Trace simulation between two instances, each expanded alone with its inputs open.
    Refines(Arc<[OpenComponent; 2]>),
    Contract(Arc<super::Contract>, super::Aspect),
}

impl Claim {
    /// The word before its condition in `.hyb`.
    pub fn word(&self) -> Option<&'static str> {
        match self {
            Self::Avoids(_) => Some("never"),
            Self::Reachable(_) => Some("reachable"),
            Self::Inductive(_) => Some("inductive"),
            Self::Eventually(_) => Some("eventually"),
            Self::Refines(_) | Self::Contract(..) => None,
        }
    }

    /// The states that it is about.
    pub fn condition(&self) -> Option<&Predicate> {
        match self {
            Self::Avoids(states) | Self::Reachable(states) | Self::Inductive(states) | Self::Eventually(states) => {
                Some(states)
            }
            Self::Refines(_) | Self::Contract(..) => None,
        }
    }
}

/// An instance on its own.
#[derive(Clone, Debug)]
pub struct OpenComponent {
    pub network: Network,
    /// Its scalar input variables and output variables, as indices into the network's signals.
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    /// Its events that a parent can see, by port name.
    pub events: Vec<(SmolStr, super::EventId)>,
}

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
