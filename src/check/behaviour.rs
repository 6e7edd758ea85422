//! The second pass: what each remaining line of an instance says.

use super::checker::{Checker, Scope, Usage};
use super::hierarchy::{Behaviour, Line, Within};
use crate::diagnostic::Diagnostic;
use crate::ir::{Operation, Predicate, Symbol, Term, VarId};
use crate::syntax::tree::{Comparison, Expr, ExprKind, StatementKind};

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
                flow.for_each_atom(&mut |atom| is_flow &= atom.term.mentions(Symbol::is_rate));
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
}

/// The rates that a flow mentions whichever of its alternatives applies, ascending.
fn given_rates(flow: &Predicate) -> Vec<VarId> {
    let mut rates = Vec::new();
    match flow {
        Predicate::Any(list) => rates = list.iter().map(given_rates).reduce(common).unwrap_or_default(),
        Predicate::All(list) => rates.extend(list.iter().flat_map(given_rates)),
        leaf => leaf.for_each_atom(&mut |atom| rates.extend(rates_in(&atom.term))),
    }
    ascending(rates)
}

/// The same for a term, whose alternatives are the arms of its choices.
fn rates_in(term: &Term) -> Vec<VarId> {
    let own = term.affine_part().keys().filter(|symbol| symbol.is_rate());
    let mut rates: Vec<_> = own.map(Symbol::variable).collect();
    for (_, node) in term.nodes() {
        match &node.operation {
            Operation::Apply(_, arguments) => rates.extend(arguments.iter().flat_map(rates_in)),
            Operation::Choice { condition, then, otherwise } => {
                condition.for_each_atom(&mut |atom| rates.extend(rates_in(&atom.term)));
                rates.extend(common(rates_in(then), rates_in(otherwise)));
            }
        }
    }
    ascending(rates)
}

fn common(mut rates: Vec<VarId>, others: Vec<VarId>) -> Vec<VarId> {
    rates.retain(|rate| others.binary_search(rate).is_ok());
    rates
}

fn ascending(mut rates: Vec<VarId>) -> Vec<VarId> {
    rates.sort_unstable();
    rates.dedup();
    rates
}
