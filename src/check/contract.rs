//! The names and types in plants, controllers and their ports.

use super::checker::{Checker, Scope, Usage};
use super::hierarchy::{Entry, Source, Within};
use super::names::Place;
use crate::diagnostic::Diagnostic;
use crate::ir::Edge;
use crate::source::Span;
use crate::syntax::tree::{
    Block, ClauseKind, Definition, DefinitionKind, Expr, Name, PortKind, Statement, StatementKind, Update, VariableKind,
};

/// The error for a line of a contract that cannot stand where it does.
pub fn misplaced_clause(kind: ClauseKind, span: Span, owner: DefinitionKind, within: Within) -> Option<Diagnostic> {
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
    pub fn clause(&mut self, kind: ClauseKind, expr: &Expr, scope: &Scope) {
        use ClauseKind::*;
        match kind {
            Settle | Handover | Answer | Hold | Rescue => drop(self.duration(expr, scope)),
            Promise => drop(self.condition(expr, &scope.using(Usage::Promise))),
            Safe | Stable | Assume | Entry | Alarm | Exit => drop(self.condition(expr, scope)),
        }
    }

    pub fn check_port(&mut self, kind: PortKind, name: &Name, body: &Block) {
        use ClauseKind::*;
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
    pub fn handover(&mut self, id: usize, guard: Option<&Expr>, updates: &[Update], span: Span, scope: &Scope) {
        if guard.is_none() && updates.is_empty() {
            return;
        }
        if self.hierarchy.instances[id].definition.kind != DefinitionKind::Controller {
            let error =
                Diagnostic::new("E0214", span, "only a connection between ports of controllers takes `when` and `do`");
            return self.report(error.help("put the condition in the receiver's transition"));
        }
        guard.and_then(|guard| self.condition(guard, scope));
        self.updates(&mut Edge::default(), updates, scope);
    }

    /// Control passes from an own inport or a part's outport, to an own outport or a part's inport.
    pub fn connect_ports(
        &mut self,
        own: usize,
        (source, from): (&Place, Span),
        (target, to): (&Place, Span),
    ) -> Option<()> {
        let gives_control = |place: &Place| {
            if let Place::Port(kind, instance) = place {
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
            (Some(true), Some(false)) => Some(()),
            (None, _) => self.fail(
                Diagnostic::new("E0304", from, format!("expected a port, found {}", source.describe())).help(help),
            ),
            (Some(false), _) => self.fail(Diagnostic::new("E0303", from, "this port cannot be a source").help(help)),
            _ => self.fail(Diagnostic::new("E0303", to, "this port cannot be a target").help(help)),
        }
    }

    pub fn same_plant(&mut self, outer: &Definition, inner: &Definition, span: Span) {
        if let (Some(a), Some(b)) = (&outer.plant, &inner.plant)
            && a.text != b.text
        {
            let error = Diagnostic::new(
                "E0502",
                span,
                format!("`{}` is for `{}`, not for `{}`", inner.name.text, b.text, a.text),
            );
            self.report(
                error
                    .related(a.span, "the whole is for this plant")
                    .related(b.span, "and the part for this one")
                    .help("compose controllers of one plant"),
            );
        }
    }

    /// What a definition of each kind must have, and how a controller's parts are wired.
    pub fn check_contract(&mut self, id: usize) -> Option<()> {
        let instance = &self.hierarchy.instances[id];
        let (definition, module) = (instance.definition, instance.item.module);
        let wrong = |span, message: &str| {
            Diagnostic::new("E0502", span, message).help("write `controller Name for Plant { ... }`")
        };
        let plant = match (definition.kind, &definition.plant) {
            (DefinitionKind::Controller, Some(plant)) => plant,
            (DefinitionKind::Controller, None) => {
                return self.fail(wrong(definition.name.span, "a controller must name its plant"));
            }
            (_, Some(plant)) => return self.fail(wrong(plant.span, "only a controller is for a plant")),
            (_, None) => return None,
        };
        self.wire_parts(id);
        let found = match self.lookup(&plant.text, plant.span, &Scope::top(module))? {
            Place::Definition(item) => self.definition(item).filter(|found| found.kind == DefinitionKind::Plant),
            _ => None,
        };
        found.map(drop).or_else(|| self.fail(wrong(plant.span, &format!("`{}` is not a `plant`", plant.text))))
    }

    /// The parts of a composed controller have its inputs and outputs, by name.
    fn wire_parts(&mut self, id: usize) {
        let is_port =
            |kind| matches!(kind, Some(VariableKind::Input | VariableKind::Output | VariableKind::OutputAlgebraic));
        for child in self.hierarchy.instances[id].children.clone() {
            let part = &self.hierarchy.instances[child];
            if part.definition.kind != DefinitionKind::Controller {
                continue;
            }
            let (span, part_name) = (part.span, part.definition.name.text.clone());
            let mut ports: Vec<_> = part
                .names
                .values()
                .filter_map(|entry| if let Entry::Variable(variable) = entry.0 { Some(variable) } else { None })
                .collect();
            ports.retain(|variable| is_port(self.hierarchy.variables[*variable].kind));
            ports.sort_unstable();
            for inner in ports {
                let declared = &self.hierarchy.variables[inner];
                let is_input = declared.kind == Some(VariableKind::Input);
                let outer = match self.hierarchy.instances[id].names.get(&declared.name.text) {
                    Some((Entry::Variable(outer), _)) => Some(&self.hierarchy.variables[*outer]),
                    _ => None,
                };
                let Some(outer) = outer.filter(|outer| {
                    is_port(outer.kind)
                        && (outer.kind == Some(VariableKind::Input)) == is_input
                        && outer.shape == declared.shape
                }) else {
                    let what = if is_input { "input" } else { "output" };
                    let error = Diagnostic::new(
                        "E0503",
                        span,
                        format!(
                            "`{part_name}` has the {what} `{}`, and this controller has none like it",
                            declared.name.text
                        ),
                    );
                    self.report(
                        error
                            .related(declared.name.span, "declared here")
                            .help("the parts of a controller have its inputs and outputs, by name"),
                    );
                    self.hierarchy.instances[child].misconnected = true;
                    continue;
                };
                for (inner, outer) in declared.slots().zip(outer.slots()).collect::<Vec<_>>() {
                    let (target, source) = if is_input {
                        (inner, Source::Wire(self.hierarchy.slots[outer.index()].term.clone()))
                    } else {
                        (outer, Source::Unknown)
                    };
                    self.hierarchy.slots[target.index()].source.get_or_insert((source, span));
                }
            }
        }
    }
}
