//! The second pass: what each remaining line of an instance says.

use super::checker::{Checker, Scope, Usage};
use super::hierarchy::{Behaviour, Line, Part, Within};
use super::names::Place;
use crate::diagnostic::Diagnostic;
use crate::ir::{Edge, EventId, ModeId, Predicate, Symbol, SymbolKind, VarId};
use crate::source::Span;
use crate::syntax::tree::{Comparison, EventKind, EventUse, Expr, ExprKind, StatementKind, Transition, Update};

impl<'p> Checker<'p> {
    pub fn elaborate(&mut self, id: usize) {
        let (faults, outer) = (self.faults, std::mem::replace(&mut self.current, id));
        for line in std::mem::take(&mut self.hierarchy.instances[id].lines) {
            self.line(id, line);
        }
        let instance = &self.hierarchy.instances[id];
        self.plant_of(instance.definition, instance.item.module);
        self.wire_parts(id);
        self.current = outer;
        self.hierarchy.instances[id].spoilt |= self.faults > faults;
    }

    fn line(&mut self, id: usize, Line { statement, bindings, within }: Line<'p>) -> Option<()> {
        let scope = &Scope {
            module: self.hierarchy.instances[id].item.module,
            instance: Some(id),
            bindings,
            usage: Usage::Behaviour,
        };
        let (span, at) = (statement.span, if let Within::Location(at) = within { at + 1 } else { 0 });
        self.spend(1, span)?;
        match &statement.kind {
            StatementKind::Variables { declarators, .. } => self.define_variables(id, declarators, scope),
            StatementKind::Init(expr) => {
                let condition = self.condition(expr, &scope.using(Usage::Init))?;
                match self.hierarchy.instances[id].in_controller {
                    true => self.clauses(id, within).init.push((condition, span)),
                    false => self.hierarchy.init.push((condition, span)),
                }
            }
            StatementKind::Invariant(list) => {
                for expr in list {
                    let condition = self.condition(expr, scope);
                    self.behaviour(id, at).invariant.extend(condition);
                }
            }
            StatementKind::Flow(list) => {
                list.iter().for_each(|expr| self.flow_line(id, at, expr, &scope.using(Usage::Flow)))
            }
            StatementKind::Transition(transition) => {
                let edge = self.edge(id, transition, span, scope)?;
                self.behaviour(id, at).edges.push((edge, transition.target.is_some()));
            }
            StatementKind::Connect { source, targets, guard, updates } => {
                self.connect(id, source, targets, span, scope);
                self.handover(id, targets.len(), guard.as_ref(), updates, span, scope);
            }
            StatementKind::Link(ends) => self.link(id, ends, scope),
            StatementKind::Assert { name, claim } => self.assertion(id, name, claim, span, scope)?,
            StatementKind::Settings(settings) if id == 0 => {
                settings.iter().for_each(|setting| self.setting(setting, scope))
            }
            StatementKind::Clause(kind, expr) => self.clause((id, within), *kind, expr, span, scope)?,
            StatementKind::Port { kind, name, body } => self.check_port(id, *kind, name, body),
            _ => {}
        }
        Some(())
    }

    fn behaviour(&mut self, id: usize, at: usize) -> &mut Behaviour {
        &mut self.hierarchy.instances[id].behaviour[at]
    }

    fn flow_line(&mut self, id: usize, at: usize, expr: &Expr, scope: &Scope) {
        let (mut free, errors) = (Vec::new(), self.diagnostics.errors());
        let flow = self.flow(expr, scope, Some(&mut free));
        let (mut rates, is_wrong) = (std::mem::take(&mut self.flowing), self.diagnostics.errors() > errors);
        let behaviour = self.behaviour(id, at);
        match &flow {
            Some(flow) => {
                let given = given_rates(flow);
                rates.retain(|(slot, _)| given.binary_search(slot).is_ok() || free.contains(slot));
            }
            None => {
                behaviour.doubtful_flow |= rates.is_empty() || is_wrong && !matches!(expr.kind, ExprKind::Compare(..))
            }
        }
        behaviour.flow.extend(flow);
        behaviour.free.extend(free);
        behaviour.rates.extend(rates);
    }

    /// A flow. `free` collects the variables with `x' = any`, where that may stand.
    fn flow(&mut self, expr: &Expr, scope: &Scope, mut free: Option<&mut Vec<VarId>>) -> Option<Predicate> {
        let mut parts = Vec::new();
        match &expr.kind {
            ExprKind::Paren(inner) => return self.flow(inner, scope, free),
            ExprKind::And(list) => parts.extend(list.iter().map(|part| self.flow(part, scope, free.as_deref_mut()))),
            ExprKind::Fold(name, ranges, body) if name.text == "forall" => {
                self.for_each_index(ranges, scope, &mut |checker, scope| {
                    parts.push(checker.flow(body, scope, free.as_deref_mut()))
                })?;
            }
            ExprKind::If(three) => {
                let condition = self.condition(&three[0], &scope.using(Usage::Behaviour));
                if let Some(truth) = condition.as_ref().and_then(Predicate::as_constant) {
                    return self.flow(&three[if truth { 1 } else { 2 }], scope, free);
                }
                let (then, otherwise) = self.flow(&three[1], scope, None).zip(self.flow(&three[2], scope, None))?;
                return Some(condition?.select(then, otherwise));
            }
            ExprKind::Compare(rate, rest)
                if let ([(Comparison::Eq, Expr { kind: ExprKind::Any, .. })], ExprKind::Rate(_), Some(free)) =
                    (&rest[..], &rate.kind, free.as_deref_mut()) =>
            {
                let rates = self.numeric(rate, scope)?;
                free.extend(
                    (0..rates.shape().count()).flat_map(|at| rates.term(at).affine_part().keys()).map(Symbol::variable),
                );
            }
            _ => {
                let flow = self.condition(expr, scope)?;
                let mut is_flow = free.is_some() || flow.as_constant() != Some(false);
                flow.for_each_atom(&mut |atom| {
                    is_flow &= atom.term.mentions(|symbol| symbol.kind() == SymbolKind::Rate)
                });
                let error = || {
                    Diagnostic::new("E0403", expr.span, "each part of a flow must hold a derivative").help(
                        "write `x' = ...`; a condition on values goes in `invariant`, or in `if ... then ... else ...`",
                    )
                };
                return if is_flow { Some(flow) } else { self.fail(error()) };
            }
        }
        parts.into_iter().collect::<Option<Vec<_>>>().map(Predicate::all)
    }

    fn edge(&mut self, id: usize, transition: &Transition, span: Span, scope: &Scope) -> Option<Edge> {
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

/// The rates that a flow mentions whichever of its alternatives applies, ascending.
fn given_rates(flow: &Predicate) -> Vec<VarId> {
    let mut rates = Vec::new();
    match flow {
        Predicate::Any(list) => {
            let mut each = list.iter().map(given_rates);
            rates = each.next().unwrap_or_default();
            each.for_each(|other| rates.retain(|rate| other.binary_search(rate).is_ok()));
        }
        Predicate::All(list) => rates.extend(list.iter().flat_map(given_rates)),
        leaf => leaf.for_each_symbol(&mut |symbol| {
            rates.extend((symbol.kind() == SymbolKind::Rate).then(|| symbol.variable()))
        }),
    }
    rates.sort_unstable();
    rates.dedup();
    rates
}
