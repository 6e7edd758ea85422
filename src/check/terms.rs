//! What the lines of a plant or a controller say of its contract, over slots.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::ir::{Caveat, Network, Predicate, Term, VarId};
use crate::math::Rational;
use crate::source::Span;
use crate::syntax::tree::{ClauseKind, Name, PortKind};

#[derive(Default)]
pub struct Terms {
    pub own: Clauses,
    pub ports: Vec<Port>,
    pub connections: Vec<Connection>,
    pub findings: Findings,
}

/// What the integration test of one controller leaves for its contract.
#[derive(Default)]
pub struct Findings {
    pub doubts: Vec<Caveat>,
    /// By connection, over the [`Interface`]: what holds as control passes, before and after its updates.
    pub passages: Vec<(Predicate, Predicate)>,
}

/// The inputs and outputs of all controllers of a program, numbered by name.
#[derive(Default)]
pub struct Interface {
    /// Only its variables are filled in.
    pub network: Network,
    /// By variable: whether it is an input, or else an output. `None` for any other variable.
    pub is_input: Vec<Option<bool>>,
    pub ids: FxHashMap<SmolStr, VarId>,
}

/// The lines of one block.
#[derive(Default)]
pub struct Clauses {
    pub conditions: Vec<(ClauseKind, Predicate, Span)>,
    pub times: Vec<(ClauseKind, Rational, Span)>,
    /// What holds each time that control arrives.
    pub init: Vec<(Predicate, Span)>,
}

pub struct Port {
    pub name: Name,
    pub kind: PortKind,
    pub clauses: Clauses,
}

/// A port, by its instance and the place of its name.
pub type PortId = (usize, Span);

/// A `connect` between ports.
pub struct Connection {
    pub span: Span,
    pub from: PortId,
    pub to: PortId,
    pub guard: Option<Predicate>,
    pub updates: Vec<(VarId, Term)>,
}

impl Clauses {
    /// All lines of a kind together. True if there is none.
    pub fn condition(&self, kind: ClauseKind) -> Predicate {
        Predicate::all(self.conditions.iter().filter(|line| line.0 == kind).map(|line| line.1.clone()))
    }

    pub fn time(&self, kind: ClauseKind) -> Option<&Rational> {
        self.times.iter().find(|line| line.0 == kind).map(|line| &line.1)
    }

    /// The first line of a kind.
    pub fn span(&self, kind: ClauseKind) -> Option<Span> {
        let conditions = self.conditions.iter().map(|line| (line.0, line.2));
        conditions.chain(self.times.iter().map(|line| (line.0, line.2))).find(|line| line.0 == kind).map(|line| line.1)
    }
}

impl Terms {
    pub fn ports(&self, kind: PortKind) -> impl Iterator<Item = &Port> + Clone {
        self.ports.iter().filter(move |port| port.kind == kind)
    }
}
