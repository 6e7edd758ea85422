//! The locations and transitions of a definition.

use super::component::{self, Behaviour, Conjunct, Params};
use super::meaning::Extra;
use super::nodes::{self, equation, named, statement};
use super::plan::Plan;
use super::roles::{Motion, Role};
use super::usage::{defining, steady_rate};
use crate::syntax::tree::{
    Block, EventKind, EventUse, Expr, ExprKind, Name, Statement, StatementKind, Transition, Update,
};

fn motion(plan: &Plan, port: usize) -> Option<Motion> {
    match plan.shape.roles[port] {
        Role::Variable(_, motion) => Some(motion),
        _ => None,
    }
}

/// Takes the equations that define outputs out of the invariants. By port.
pub fn take_definitions(plan: &Plan, behaviour: &mut Behaviour) -> Vec<Option<Expr>> {
    let mut definitions = vec![None; plan.params.len()];
    for location in &mut behaviour.locations {
        location.invariant.retain(|part| {
            let Some(&port) = part.plain.iter().find(|port| motion(plan, **port) == Some(Motion::Defined)) else {
                return true;
            };
            if definitions[port].is_none() {
                definitions[port] = defining(&part.expr, &plan.params[port].name.text).cloned();
            }
            false
        });
    }
    definitions
}

pub fn locations(plan: &Plan, params: &Params, behaviour: Behaviour) -> Vec<Statement> {
    let mut leaving = vec![Vec::new(); behaviour.locations.len()];
    let mut extras = &plan.shape.extras[..];
    for (at, written) in behaviour.transitions.into_iter().enumerate() {
        let (own, rest) = extras.split_at(extras.partition_point(|extra| extra.transition == at));
        extras = rest;
        let target = (written.source != written.target).then(|| &behaviour.locations[written.target].name);
        leaving[written.source].push(transition(plan, params, written, target, own));
    }
    let completed: Vec<_> =
        (0..plan.params.len()).filter(|port| motion(plan, *port) == Some(Motion::Completed)).collect();
    let locations = behaviour.locations.into_iter().zip(leaving).map(|(location, transitions)| {
        let component::Location { name, span, note, frozen, invariant, flow, .. } = location;
        let mut given = vec![frozen; if completed.is_empty() { 0 } else { plan.params.len() }];
        flow.iter()
            .flat_map(|part| &part.primed)
            .for_each(|port| given.get_mut(*port).into_iter().for_each(|it| *it = true));
        let free = completed.iter().filter(|port| !given[**port]).map(|&port| {
            let rate =
                Expr::new(ExprKind::Rate(nodes::variable(plan.params[port].name.text.clone(), span).into()), span);
            equation(rate, Expr::new(ExprKind::Any, span))
        });
        let mut flow: Vec<_> = flow.into_iter().filter_map(|part| flow_part(plan, params, part)).chain(free).collect();
        flow.shrink_to_fit();
        let invariant = nodes::conjunction(invariant.into_iter().map(|part| part.expr).collect());
        let mut statements = Vec::with_capacity(transitions.len() + 2);
        statements.extend(flow.first().map(|first| first.span).map(|span| statement(StatementKind::Flow(flow), span)));
        statements.extend(
            invariant
                .map(|expr| (expr.span, expr))
                .map(|(span, expr)| statement(StatementKind::Invariant(vec![expr]), span)),
        );
        statements.extend(transitions);
        Statement {
            doc: note,
            span,
            kind: StatementKind::Location { urgent: frozen, name, body: Block { statements, span } },
        }
    });
    locations.collect()
}

/// A conjunct of a flow, unless the variable's type says it. A constant's rate is 0.
fn flow_part(plan: &Plan, params: &Params, mut part: Conjunct) -> Option<Expr> {
    let is_still = |port: usize| matches!(motion(plan, port), None | Some(Motion::Discrete));
    match part.primed[..] {
        [port] if motion(plan, port) == Some(Motion::Clock) => return None,
        [port] if is_still(port) && steady_rate(&part.expr) == Some(0) => return None,
        _ => {}
    }
    if part.primed.iter().copied().any(is_still) {
        nodes::rewrite(&mut part.expr, &mut |expr| {
            let port = params.find(nodes::primed_name(expr)?)?;
            is_still(port).then(|| Expr::new(ExprKind::Number("0".into()), expr.span))
        });
    }
    Some(part.expr)
}

fn transition(
    plan: &Plan,
    params: &Params,
    written: component::Transition,
    target: Option<&Name>,
    extras: &[Extra],
) -> Statement {
    let span = written.span;
    let mut mentions: Vec<_> = written.written().chain(extras.iter().map(|extra| extra.port)).collect();
    mentions.sort_unstable();
    let once = |port: usize| mentions.get(mentions.partition_point(|other| *other < port) + 1) != Some(&port);
    let is_parameter = |port: usize| plan.shape.roles[port] == Role::Parameter;
    let mut guard: Vec<_> = written.guard.into_iter().map(|part| part.expr).collect();
    let mut updates = Vec::with_capacity(written.assignment.len() + extras.len());
    for Conjunct { mut expr, mut primed, .. } in written.assignment {
        if primed.iter().copied().any(is_parameter) {
            nodes::rewrite(&mut expr, &mut |expr| {
                let name = nodes::primed_name(expr).filter(|name| params.find(name).is_some_and(is_parameter))?;
                Some(nodes::variable(name.clone(), expr.span))
            });
            primed.retain(|port| !is_parameter(*port));
        }
        match primed[..] {
            [] => guard.push(expr),
            [port] if once(port) => updates.push(update(expr)),
            _ => updates.push(Update::Relation(expr)),
        }
    }
    for extra in extras {
        let name = || nodes::variable(plan.params[extra.port].name.text.clone(), span);
        updates.push(match extra.keeps {
            true if once(extra.port) => Update::Assign { target: name(), value: name() },
            true => Update::Relation(equation(nodes::next(name()), name())),
            false => Update::Assign { target: name(), value: Expr::new(ExprKind::Any, span) },
        });
    }
    let target = target.map(|name| Name { text: name.text.clone(), span });
    let mut transition = Transition {
        urgent: written.urgent,
        guard: nodes::conjunction(guard),
        updates,
        target,
        ..Transition::default()
    };
    if let Some((port, span)) = written.label {
        let event = named(&Name { text: plan.params[port].name.text.clone(), span });
        *match plan.shape.roles[port] {
            Role::Event(EventKind::Input) => &mut transition.upon,
            Role::Event(EventKind::Shared) => &mut transition.sync,
            _ => &mut transition.emit,
        } = Some(EventUse { event, arguments: Vec::new() });
    }
    Statement { doc: written.note, span, kind: StatementKind::Transition(transition.into()) }
}

/// `x := e` for `next(x) = e` where `e` is over old values, and otherwise the relation itself.
fn update(relation: Expr) -> Update {
    let target = nodes::sides(&relation).and_then(|(left, right)| {
        let mut explicit = true;
        nodes::for_each_name(right, &mut |_, primed, _| explicit &= !primed);
        nodes::primed_name(left).filter(|_| explicit).map(|name| nodes::variable(name.clone(), left.span))
    });
    match (target, relation) {
        (Some(target), Expr { kind: ExprKind::Compare(_, mut rest), .. }) => {
            Update::Assign { target, value: rest.swap_remove(0).1 }
        }
        (_, relation) => Update::Relation(relation),
    }
}
