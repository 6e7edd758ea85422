//! The automata of a network, and the events that pass between them.

use smol_str::SmolStr;

use super::expression::{Predicate, Term};
use super::id::{AutomatonId, EventId, ModeId, VarId};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Event {
    pub name: SmolStr,
    pub span: Span,
    pub origin: Origin,
    /// The automata with an `upon` for it, or for a shared event all its sharers. Ascending.
    pub listeners: Vec<AutomatonId>,
    pub payload: Vec<VarId>,
    /// Whether it is, or is connected to, a port of the system itself.
    pub public: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It occurs when an edge emits it. A listener whose mode has no `upon` for it stays as it is.
    Emitted,
    /// As `Emitted`, but it may occur at any time, with any values.
    Open,
    /// It occurs when every listener takes a `sync` edge for it.
    Shared,
}

#[derive(Clone, Debug)]
pub struct Automaton {
    /// The instance's dotted path. Empty for the system's own behaviour.
    pub name: SmolStr,
    pub span: Span,
    /// Never empty. A component with no `location` has one mode with an empty name.
    pub modes: Vec<Mode>,
}

impl Automaton {
    /// One with a single mode, and no flow.
    pub fn plain(name: SmolStr, span: Span, invariant: Predicate, edges: Vec<Edge>) -> Self {
        let (flow, free) = Default::default();
        let mode = Mode { name: SmolStr::default(), span, urgent: false, invariant, flow, free, edges };
        Self { name, span, modes: vec![mode] }
    }
}

/// A location of one automaton, with what was written outside all locations added in.
#[derive(Clone, Debug)]
pub struct Mode {
    pub name: SmolStr,
    pub span: Span,
    /// Time cannot pass.
    pub urgent: bool,
    pub invariant: Predicate,
    /// Over values and rates.
    pub flow: Predicate,
    /// The variables with `flow x' = any`.
    pub free: Vec<VarId>,
    pub edges: Vec<Edge>,
}

/// A transition of one automaton.
#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub span: Span,
    pub urgent: bool,
    pub upon: Option<EventId>,
    pub sync: Option<EventId>,
    pub emit: Option<EventId>,
    /// The values of the payload of the event that it emits or shares, where it gives them.
    pub sends: Vec<(VarId, Term)>,
    pub guard: Predicate,
    /// New values, over the old ones.
    pub assignments: Vec<(VarId, Term)>,
    /// Variables that take any new value that `relation` allows.
    pub released: Vec<VarId>,
    /// Over values and next values.
    pub relation: Predicate,
    pub target: ModeId,
}

impl Edge {
    pub fn written(&self) -> impl Iterator<Item = VarId> {
        self.assignments.iter().map(|assignment| assignment.0).chain(self.released.iter().copied())
    }
}
