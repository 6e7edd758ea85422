//! Which statements may stand where.

use super::hierarchy::Within;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{ClauseKind, DefinitionKind, PortKind, Statement, StatementKind};

/// The error for a statement that cannot stand where it does.
pub fn misplaced(statement: &Statement, owner: DefinitionKind, within: Within) -> Option<Diagnostic> {
    use StatementKind::*;
    let home = match (&statement.kind, within) {
        (Const { .. } | For { .. } | If { .. } | Error, _) => return None,
        (Use { .. } | Enum { .. } | Definition(_), _) => "at the top of the file",
        (Clause(kind, _), _) => return misplaced_clause(*kind, statement.span, owner, within),
        (Settings(_), _) if owner != DefinitionKind::System => "in a `system`",
        (Port { .. }, _) if owner != DefinitionKind::Controller => "in a `controller`",
        (_, Within::Body)
        | (Flow(_) | Invariant(_) | Transition(_), Within::Location(_))
        | (Init(_), Within::Port(PortKind::In)) => return None,
        (_, Within::Location(_)) => "outside all locations",
        (_, Within::Port(_)) => "outside all ports",
    };
    Some(
        Diagnostic::new("E0214", statement.span, "this statement cannot stand here").help(format!("it belongs {home}")),
    )
}

/// The error for a line of a contract that cannot stand where it does.
fn misplaced_clause(kind: ClauseKind, span: Span, owner: DefinitionKind, within: Within) -> Option<Diagnostic> {
    use ClauseKind::*;
    let (fits, home) = match kind {
        Safe | Stable => (owner == DefinitionKind::Plant && within == Within::Body, "a `plant`"),
        Assume | Promise | Settle | Handover => {
            (owner == DefinitionKind::Controller && within == Within::Body, "a `controller`")
        }
        Entry | Answer => (within == Within::Port(PortKind::In), "an `inport`"),
        Alarm | Hold | Rescue | Exit => (within == Within::Port(PortKind::Out), "an `outport`"),
    };
    (!fits).then(|| {
        Diagnostic::new("E0214", span, format!("`{}` cannot stand here", kind.word()))
            .help(format!("it belongs directly in {home}"))
    })
}
