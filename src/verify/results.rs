//! What verification gives back.

use super::witness::Witness;
use crate::reach::Places;

/// What became of an assertion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds for every run, in dense time. For `reachable`, a run exists.
    Proved,
    /// It does not hold.
    Violated,
    /// Neither was shown.
    Unknown,
}

impl Verdict {
    /// `proved`, `violated` or `unknown`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Violated => "violated",
            Self::Unknown => "unknown",
        }
    }
}

/// The verdict on one assertion, with its grounds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Judgement {
    /// The assertion's name.
    pub name: String,
    /// Whether it holds.
    pub verdict: Verdict,
    /// The total time that the verdict covers. `None` is all time.
    pub horizon: Option<f64>,
    /// The engine that gave it.
    pub engine: &'static str,
    /// How long that took.
    pub seconds: f64,
    /// For [`Verdict::Unknown`], why, and what to try. For a violated `inductive` or `refines`, how it fails.
    pub reason: Option<String>,
    /// The run that violates an `always` or a `never`, or that proves a `reachable`.
    pub witness: Option<Witness>,
    /// The settling time that is proved for a `settle` or an `eventually`.
    pub bound: Option<f64>,
    /// The Lyapunov functions that prove `bound`, in words.
    pub(crate) functions: Vec<String>,
    /// The class of the model, if the exact engine gave the verdict.
    pub class: Option<&'static str>,
    /// Why the verdict may say less than it seems to.
    pub warning: Option<String>,
}

impl Judgement {
    /// With no verdict and no grounds yet.
    pub(super) fn open(assertion: &crate::ir::Assertion, engine: &'static str) -> Self {
        Self {
            name: assertion.name.to_string(),
            verdict: Verdict::Unknown,
            horizon: None,
            engine,
            seconds: 0.0,
            reason: None,
            witness: None,
            bound: None,
            functions: Vec::new(),
            class: None,
            warning: None,
        }
    }
}

/// Intervals that contain every reachable value of some signals.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reach {
    /// Each signal's name, and its least and greatest value. An end may be infinite.
    pub bounds: Vec<(String, (f64, f64))>,
    pub(crate) places: Places,
    /// False if the search stopped early. The bounds still hold up to `horizon`.
    pub complete: bool,
    /// The total time that the bounds cover. `None` is all time.
    pub horizon: Option<f64>,
    /// Why the search stopped early, and what to try.
    pub reason: Option<String>,
}
