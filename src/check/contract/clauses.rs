//! Reads the lines of plants, controllers and their ports.

use crate::check::checker::{Checker, Scope, Usage};
use crate::check::hierarchy::Within;
use crate::check::names::Place;
use crate::check::program::Item;
use crate::check::terms::{Clauses, Connection, Port};
use crate::diagnostic::Diagnostic;
use crate::ir::Edge;
use crate::source::Span;
use crate::syntax::tree::{Block, ClauseKind, DefinitionKind, Expr, Name, PortKind, Statement, StatementKind, Update};

/// Whether a block has a line of this kind, or one that did not parse.
fn has_clause(statements: &[Statement], wanted: ClauseKind) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Clause(kind, _) => *kind == wanted,
        StatementKind::For { body, .. } => has_clause(&body.statements, wanted),
        StatementKind::If { then, otherwise, .. } => {
            std::iter::once(then).chain(otherwise).any(|block| has_clause(&block.statements, wanted))
        }
        other => matches!(other, StatementKind::Error),
    })
}

impl Checker<'_> {
    /// The block that a line stands in. A port's lines directly follow the port.
    pub fn clauses(&mut self, id: usize, within: Within) -> &mut Clauses {
        let terms = self.hierarchy.terms.entry(id).or_default();
        match terms.ports.last_mut().filter(|_| within != Within::Body) {
            Some(port) => &mut port.clauses,
            None => &mut terms.own,
        }
    }

    pub fn clause(
        &mut self,
        (id, within): (usize, Within),
        kind: ClauseKind,
        expr: &Expr,
        span: Span,
        scope: &Scope,
    ) -> Option<()> {
        use ClauseKind::*;
        if !matches!(kind, Settle | Handover | Answer | Hold | Rescue) {
            let condition =
                self.condition(expr, &scope.using(if kind == Promise { Usage::Promise } else { scope.usage }))?;
            self.clauses(id, within).conditions.push((kind, condition, span));
            return Some(());
        }
        let time = self.duration(expr, scope)?;
        if let Some(first) = self.clauses(id, within).span(kind).filter(|_| !self.hierarchy.instances[id].undecided) {
            let error = Diagnostic::new("E0501", span, format!("`{}` is given twice", kind.word()));
            return self.fail(error.related(first, "first given here").help("remove one"));
        }
        self.clauses(id, within).times.push((kind, time, span));
        Some(())
    }

    pub fn check_port(&mut self, id: usize, kind: PortKind, name: &Name, body: &Block) {
        use ClauseKind::*;
        self.hierarchy.terms.entry(id).or_default().ports.push(Port {
            name: name.clone(),
            kind,
            clauses: Clauses::default(),
        });
        let needed: &[ClauseKind] = if kind == PortKind::In { &[Entry, Answer] } else { &[Alarm, Hold, Rescue, Exit] };
        let missing: Vec<_> = needed
            .iter()
            .filter(|clause| !has_clause(&body.statements, **clause))
            .map(|clause| clause.word())
            .collect();
        if !missing.is_empty() {
            let error = Diagnostic::new(
                "E0501",
                name.span,
                format!("{} `{}` has no `{}`", kind.word(), name.text, missing.join("` and no `")),
            );
            self.report(
                error.help(
                    "an inport needs `entry` and `answer`; an outport needs `alarm`, `hold`, `rescue` and `exit`",
                ),
            );
        }
    }

    /// The `when` and `do` of a connection between ports.
    pub fn handover(
        &mut self,
        id: usize,
        targets: usize,
        guard: Option<&Expr>,
        updates: &[Update],
        span: Span,
        scope: &Scope,
    ) {
        if guard.is_none() && updates.is_empty() {
            return;
        }
        if self.hierarchy.instances[id].definition.kind != DefinitionKind::Controller {
            let error =
                Diagnostic::new("E0214", span, "only a connection between ports of controllers takes `when` and `do`");
            return self.report(error.help("put the condition in the receiver's transition"));
        }
        let (guard, mut edge) = (guard.and_then(|guard| self.condition(guard, scope)), Edge::default());
        self.updates(&mut edge, updates, scope);
        let links = self.hierarchy.terms.entry(id).or_default().connections.iter_mut().rev();
        let mut count = 0;
        for link in links.take_while(|link| link.span == span).take(targets) {
            (link.guard, link.updates, count) = (guard.clone(), edge.assignments.clone(), count + 1);
        }
        if !edge.released.is_empty() || count == 0 && !self.hierarchy.instances[id].behaviour[0].doubtful_flow {
            let error = Diagnostic::new(
                "E0214",
                span,
                "a connection takes `when` and `do` only between ports, and only updates as `x := value`",
            );
            self.report(error.help("give a range of starting values in the `init` of the next inport"));
        }
    }

    /// Control passes from an own inport or a part's outport, to an own outport or a part's inport.
    pub fn connect_ports(
        &mut self,
        own: usize,
        (source, from): (&Place, Span),
        (target, to): (&Place, Span),
        span: Span,
    ) -> Option<()> {
        let gives_control = |place: &Place| {
            if let Place::Port(kind, (instance, _)) = place {
                Some((*kind == PortKind::In) == (*instance == own))
            } else {
                None
            }
        };
        let help = "control passes from an own inport or a part's outport, to a part's inport or an own outport";
        match (gives_control(source), gives_control(target)) {
            _ if self.hierarchy.instances[own].definition.kind != DefinitionKind::Controller => self.fail(
                Diagnostic::new("E0214", to, "only a controller connects ports")
                    .help("a system starts a controller through any inport whose entry condition holds"),
            ),
            (Some(true), Some(false)) => {
                let (&Place::Port(_, from), &Place::Port(_, to)) = (source, target) else { return None };
                let link = Connection { span, from, to, guard: None, updates: Vec::new() };
                self.hierarchy.terms.entry(own).or_default().connections.push(link);
                Some(())
            }
            (None, _) => self.fail(
                Diagnostic::new("E0304", from, format!("expected a port, found {}", source.describe())).help(help),
            ),
            (Some(false), _) => self.fail(Diagnostic::new("E0303", from, "this port cannot be a source").help(help)),
            _ => self.fail(Diagnostic::new("E0303", to, "this port cannot be a target").help(help)),
        }
    }

    /// Checks that a whole and a part are for one plant, and not just for two of one name.
    pub fn same_plant(&mut self, whole: Item, part: Item, span: Span) -> Option<()> {
        let (outer, inner) = (self.definition(whole)?, self.definition(part)?);
        if self.plant_of(outer, whole.module)? == self.plant_of(inner, part.module)? {
            return Some(());
        }
        let (a, b, name) = (outer.plant.as_ref()?, inner.plant.as_ref()?, &inner.name.text);
        let message = match a.text == b.text {
            true => format!("`{name}` is for another plant called `{}`", b.text),
            false => format!("`{name}` is for `{}`, not for `{}`", b.text, a.text),
        };
        let error = Diagnostic::new("E0502", span, message).related(a.span, "the whole is for this plant");
        self.fail(error.related(b.span, "and the part for this one").help("compose controllers of one plant"))
    }
}
