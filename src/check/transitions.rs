//! What a transition says: its events, its guard and its updates.

use super::checker::{Checker, Scope, Usage};
use super::hierarchy::Part;
use super::names::Place;
use crate::diagnostic::Diagnostic;
use crate::ir::{Edge, EventId, ModeId, Predicate, VarId};
use crate::source::Span;
use crate::syntax::tree::{Comparison, EventKind, EventUse, Expr, ExprKind, Transition, Update};

impl Checker<'_> {
    pub fn edge(&mut self, id: usize, transition: &Transition, span: Span, scope: &Scope) -> Option<Edge> {
        let (faults, mut scope) = (self.faults, scope.clone());
        let mut edge = Edge { span, urgent: transition.urgent, ..Edge::default() };
        if let Some(used) = &transition.upon {
            edge.upon = self.event(id, used, "upon", &scope);
            for (at, binder) in used.arguments.iter().enumerate() {
                scope = self.receive(edge.upon, at, binder, &scope).unwrap_or(scope);
            }
        }
        let mut given = Vec::new();
        if let Some(used) = &transition.sync {
            edge.sync = self.event(id, used, "sync", &scope);
            // A new name receives the value, and anything else gives it.
            for (at, argument) in used.arguments.iter().enumerate() {
                match &argument.kind {
                    ExprKind::Name(name) if !self.is_declared(name, &scope) => {
                        scope = self.receive(edge.sync, at, argument, &scope).unwrap_or(scope)
                    }
                    _ => given.push((edge.sync, at, argument)),
                }
            }
        }
        if let Some(used) = &transition.emit {
            edge.emit = self.event(id, used, "emit", &scope);
            given.extend(used.arguments.iter().enumerate().map(|(at, argument)| (edge.emit, at, argument)));
        }
        for (event, at, argument) in given {
            let part = event.map(|event| self.hierarchy.whole(self.hierarchy.events[event.index()].values[at]));
            edge.sends.extend(self.stored_in(part, argument, &scope).into_iter().flatten());
        }
        edge.guard =
            transition.guard.as_ref().and_then(|guard| self.condition(guard, &scope)).unwrap_or(Predicate::TRUE);
        self.updates(&mut edge, &transition.updates, &scope);
        edge.target = transition.target.as_ref().and_then(|name| self.location(id, name)).unwrap_or(ModeId(0));
        (self.faults == faults).then_some(edge)
    }

    /// The event after `upon`, `emit` or `sync`, if it may stand there with so many values.
    fn event(&mut self, id: usize, used: &EventUse, verb: &str, scope: &Scope) -> Option<EventId> {
        let span = used.event.span;
        let found = match self.place(&used.event, scope)? {
            Place::Event(event) => event,
            other => return self.misplaced(span, "an event", &other),
        };
        let event = &self.hierarchy.events[found.index()];
        let problem = match (verb, event.kind, event.instance == id) {
            ("sync", EventKind::Shared, true) | ("upon", EventKind::Input, true) | ("upon", EventKind::Output, _) => {
                None
            }
            ("upon" | "emit", EventKind::Internal | EventKind::Output, true) => None,
            (_, _, false) => Some(("belongs to an instance", "connect it to an event of this component, and use that")),
            (_, EventKind::Shared, _) => Some(("is shared", "take part in it with `sync`")),
            (_, EventKind::Input, _) => Some(("is an input", "receive it with `upon`, or declare it `output event`")),
            _ => Some(("is not shared", "send it with `emit`, or declare it `shared event`")),
        };
        let (name, count) = (&event.name, event.values.len());
        if let Some((problem, help)) = problem {
            let error =
                Diagnostic::new("E0404", span, format!("`{}` {problem}, so it cannot follow `{verb}`", name.text));
            return self.fail(error.related(name.span, "declared here").help(help));
        }
        if used.arguments.len() != count && (verb == "emit" || !used.arguments.is_empty()) {
            let message = format!(
                "`{}` carries {count} value{}, not {}",
                name.text,
                if count == 1 { "" } else { "s" },
                used.arguments.len()
            );
            return self.fail(Diagnostic::new("E0213", span, message).related(name.span, "declared here"));
        }
        if verb != "upon" {
            self.hierarchy.events[found.index()].raised.get_or_insert(span);
        }
        Some(found)
    }

    /// The scope with a name for one of an event's values.
    fn receive(&mut self, event: Option<EventId>, at: usize, binder: &Expr, scope: &Scope) -> Option<Scope> {
        let ExprKind::Name(name) = &binder.kind else {
            return self.fail(
                Diagnostic::new("E0204", binder.span, "expected a name for the value that arrives")
                    .help("test the value in `when`"),
            );
        };
        let value = event.map(|event| {
            self.value_of(self.hierarchy.whole(self.hierarchy.events[event.index()].values[at]), binder.span)
        });
        Some(scope.bind(&crate::syntax::tree::Name { text: name.clone(), span: binder.span }, value, false))
    }

    fn is_declared(&self, name: &str, scope: &Scope) -> bool {
        let module = &self.program.modules[scope.module];
        let is_own = scope.instance.is_some_and(|instance| self.hierarchy.instances[instance].names.contains_key(name));
        is_own
            || name == "pi"
            || module.names.contains_key(name)
            || module.variants.contains_key(name)
            || scope.bindings().any(|binding| binding.name == name)
    }

    /// Each slot of a part with the term that `expr` gives it.
    fn stored_in(&mut self, part: Option<Part>, expr: &Expr, scope: &Scope) -> Option<Vec<(VarId, crate::ir::Term)>> {
        let (part, value) = part.zip(self.eval(expr, scope))?;
        let variable = &self.hierarchy.variables[part.variable];
        let terms = self.conform(&value, expr.span, &variable.sort.clone(), part.shape, variable.name.span)?;
        Some(part.slots().zip(terms).collect())
    }

    pub fn updates(&mut self, edge: &mut Edge, updates: &[Update], scope: &Scope) {
        let (mut relations, mut written) = (Vec::new(), rustc_hash::FxHashMap::default());
        for update in updates {
            match update {
                Update::Assign { target, value } => {
                    let part = self.writable(target, scope);
                    if let Some(first) = part
                        .into_iter()
                        .flat_map(|part| part.slots())
                        .filter_map(|slot| written.insert(slot, target.span))
                        .last()
                    {
                        let error = Diagnostic::new("E0405", target.span, "this is assigned twice in one step")
                            .related(first, "first assigned here");
                        self.report(error.help("updates happen together, so keep one"));
                    }
                    match value.unbracketed().kind {
                        ExprKind::Any => edge.released.extend(part.into_iter().flat_map(|part| part.slots())),
                        _ => edge.assignments.extend(self.stored_in(part, value, scope).into_iter().flatten()),
                    }
                }
                Update::Relation(expr) => {
                    let relation = self.condition(expr, &scope.using(Usage::Update));
                    // What is written decides which variables may change, even if a term cancels.
                    edge.released.append(&mut self.released);
                    let Some(relation) = relation else { continue };
                    if !mentions_next(expr) {
                        self.report(changes_nothing(expr));
                    }
                    relations.push(relation);
                }
            }
        }
        edge.relation = Predicate::all(relations);
    }
}

fn mentions_next(expr: &Expr) -> bool {
    let mut found = matches!(&expr.kind, ExprKind::Call(name, _) if name.text == "next");
    expr.for_each_child(|child| found = found || mentions_next(child));
    found
}

fn changes_nothing(expr: &Expr) -> Diagnostic {
    let error = Diagnostic::new("E0405", expr.span, "this update changes nothing");
    match &expr.kind {
        ExprKind::Compare(left, rest) if let [(Comparison::Eq, right)] = &rest[..] => error
            .help("assign with `:=`")
            .fix("Change to `:=`", Span { start: left.span.end, end: right.span.start, ..left.span }, " := "),
        _ => error.help("a condition on the old values goes after `when`; one on the new values uses `next(x)`"),
    }
}
