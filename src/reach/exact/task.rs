//! What a search is allowed, and why it may stop without an answer.

use crate::compose::Product;
use crate::diagnostic::{Diagnostic, Doubt};
use crate::ir::Network;
use crate::math::{Exhausted, Meter};
use crate::reach::Deadline;
use crate::source::Span;

/// The narrowest class that holds the part of a model that was met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Timed,
    Rectangular,
    Linear,
}

impl Class {
    pub fn name(self) -> &'static str {
        match self {
            Self::Timed => "timed automaton",
            Self::Rectangular => "rectangular automaton",
            Self::Linear => "linear hybrid automaton",
        }
    }
}

/// How far a search has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub locations: usize,
    pub sets: usize,
    pub waiting: usize,
    pub bytes: usize,
}

#[derive(Debug)]
pub enum Stop {
    /// Difference bounds cannot express something, but polyhedra may.
    Untimed,
    /// The model is no linear hybrid automaton.
    Outside(Doubt),
    Exhausted(Exhausted),
    Undecided(Doubt),
    Error(Box<Diagnostic>),
}

impl Stop {
    pub(super) fn outside(span: Span, reason: &str) -> Self {
        Self::Outside(Doubt { reason: reason.into(), span: Some(span) })
    }

    pub(super) fn undecided(reason: impl Into<String>) -> Self {
        Self::Undecided(Doubt::new(reason))
    }
}

impl From<Exhausted> for Stop {
    fn from(cause: Exhausted) -> Self {
        Self::Exhausted(cause)
    }
}

/// A product that outgrows its limits leaves the question open. It is no fault of the model.
impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Self {
        match error.code {
            "E0702" if error.message.ends_with("MB") => Self::Exhausted(Exhausted::Space),
            "E0702" if error.message.ends_with("time") => Self::Exhausted(Exhausted::Time),
            "E0702" => Self::undecided(format!("{}; raise the limit with `--max-locations`", error.message)),
            _ => Self::Error(error.into()),
        }
    }
}

/// The limits on one question.
pub struct Task<'a> {
    pub(super) meter: Meter,
    deadline: Deadline,
    memory: usize,
    report: &'a dyn Fn(Progress),
    pub(super) class: std::cell::Cell<Class>,
}

impl<'a> Task<'a> {
    pub fn new(network: &Network, deadline: Deadline, report: &'a dyn Fn(Progress)) -> Self {
        let memory = network.settings.memory_limit();
        let meter = Meter::new(memory / 4, move || deadline.expired());
        Self { meter, deadline, memory, report, class: Class::Timed.into() }
    }

    /// A product that keeps to its time limit.
    pub fn product<'n>(&self, network: &'n Network) -> Product<'n> {
        Product::new(network).due(self.deadline.instant())
    }

    /// Gives up on a set that needs more bytes than this.
    pub fn limit_sets(&self, bytes: usize) {
        self.meter.room.set(self.meter.room.get().min(bytes));
    }

    pub fn class(&self) -> Class {
        self.class.get()
    }

    pub(super) fn widen_class(&self, class: Class) {
        self.class.set(self.class.get().max(class));
    }

    pub(super) fn check(&self, progress: Progress) -> Result<(), Stop> {
        (self.report)(progress);
        if progress.bytes > self.memory { Err(Exhausted::Space.into()) } else { Ok(self.meter.spend(64)?) }
    }

    /// Why the question is open, unless the model is at fault.
    pub fn explain(&self, stop: Stop) -> Result<Doubt, Diagnostic> {
        let memory =
            format!("the search needs more than {} MB; raise the limit with `--max-memory`", self.memory >> 20);
        match stop {
            Stop::Error(error) => Err(*error),
            Stop::Outside(doubt) | Stop::Undecided(doubt) => Ok(doubt),
            Stop::Exhausted(Exhausted::Space) => Ok(Doubt::new(memory)),
            Stop::Exhausted(Exhausted::Time) | Stop::Untimed => {
                Ok(self.deadline.check().err().unwrap_or_else(|| Doubt::new("the search was stopped")))
            }
        }
    }
}
