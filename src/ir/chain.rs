//! The error for a chain of events that comes back, which `check` and `compose` both find.

use super::id::AutomatonId;
use super::model::Network;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

pub const BREAK_CHAIN: &str = "break the chain into two steps: go to an `urgent location`, and emit from there";

impl Network {
    /// That an automaton could move by the edges at both places in one step.
    pub fn moves_twice(&self, automaton: AutomatonId, span: Span, other: Span) -> Diagnostic {
        Diagnostic::new("E0309", span, format!("`{}` could take part twice in one step", self.name_of(automaton)))
            .label("it can move by this")
            .related(other, "in the same step as this")
            .help(BREAK_CHAIN)
    }
}
