//! Plans to definitions: declarations, instances and connections.

use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::behave;
use super::library::Component;
use super::nodes::{self, field, named, statement};
use super::plan::Plan;
use super::roles::{Motion, Role};
use crate::ir::fresh;
use crate::syntax::tree::{
    Argument, Block, Declarator, Definition, DefinitionKind, EventDeclarator, EventKind, Expr, Instance, Name,
    Parameter, Statement, StatementKind, Type, VariableKind,
};

/// One definition for each plan. The system's body ends with `closing`.
pub fn definitions(plans: &[Plan], mut components: Vec<Component>, mut closing: Vec<Statement>) -> Vec<Statement> {
    let mut uses = vec![0; components.len()];
    let mut taken: FxHashSet<SmolStr> = components.iter().map(|component| component.name.text.clone()).collect();
    let mut names = Vec::new();
    for plan in plans {
        let (id, count) = (&components[plan.shape.component].name.text, &mut uses[plan.shape.component]);
        *count += 1;
        let name = if *count == 1 { id.clone() } else { fresh(&format!("{id}_{count}"), |name| taken.contains(name)) };
        taken.insert(name.clone());
        names.push(name);
    }
    let define = |(plan, name): (&Plan, &SmolStr)| {
        let (component, left) = (&mut components[plan.shape.component], &mut uses[plan.shape.component]);
        *left -= 1;
        let mut behaviour =
            if *left == 0 { std::mem::take(&mut component.behaviour) } else { component.behaviour.clone() };
        let mut statements = declarations(plan, behave::take_definitions(plan, &mut behaviour));
        statements.extend(behave::locations(plan, &component.params, behaviour));
        statements.extend(instances(plan, plans, component, &names));
        statements.extend(connections(plan, plans, component));
        if plan.shape.system {
            statements.append(&mut closing);
        }
        let definition = Definition {
            kind: if plan.shape.system { DefinitionKind::System } else { DefinitionKind::Component },
            name: Name { text: name.clone(), span: component.name.span },
            parameters: parameters(plan),
            plant: None,
            body: Block { statements, span: component.span },
        };
        Statement {
            doc: component.note.clone(),
            span: component.span,
            kind: StatementKind::Definition(definition.into()),
        }
    };
    plans.iter().zip(&names).map(define).collect()
}

fn value_of(values: &[(usize, Expr)], port: usize) -> Option<Expr> {
    values.binary_search_by_key(&port, |entry| entry.0).ok().map(|at| values[at].1.clone())
}

fn parameter_ports(plan: &Plan) -> impl Iterator<Item = usize> {
    (0..plan.params.len()).filter(|port| plan.shape.roles[*port] == Role::Parameter)
}

fn parameters(plan: &Plan) -> Vec<Parameter> {
    let parameter = |port: usize| Parameter {
        name: plan.params[port].name.clone(),
        ty: None,
        default: value_of(&plan.defaults, port),
    };
    parameter_ports(plan).map(parameter).collect()
}

/// Variables in their order, with neighbours of one kind in one statement, and then events by kind.
fn declarations(plan: &Plan, mut definitions: Vec<Option<Expr>>) -> Vec<Statement> {
    let ports = || plan.params.iter().zip(&plan.shape.roles).enumerate();
    let mut statements: Vec<Statement> = Vec::new();
    let mut previous = None;
    for (port, (param, role)) in ports() {
        let Role::Variable(kind, motion) = *role else { continue };
        let span = param.name.span;
        let word = match motion {
            Motion::Clock => Some("clock"),
            Motion::Discrete => Some("discrete"),
            _ => None,
        };
        let ty = word.map(|word| Type { name: Name { text: word.into(), span }, range: None, shape: Vec::new(), span });
        let declarator =
            Declarator { name: param.name.clone(), ty, bounds: None, definition: definitions[port].take() };
        let group = (motion != Motion::Defined && param.note.is_none()).then_some((kind, word));
        match statements.last_mut().map(|last| &mut last.kind) {
            Some(StatementKind::Variables { declarators, .. }) if group.is_some() && group == previous => {
                declarators.last_mut().into_iter().for_each(|last| last.ty = None);
                declarators.push(declarator);
            }
            _ => {
                let kind = StatementKind::Variables { kind, declarators: vec![declarator] };
                statements.push(Statement { doc: param.note.clone(), span, kind });
            }
        }
        previous = group;
    }
    for kind in [EventKind::Input, EventKind::Output, EventKind::Shared, EventKind::Internal] {
        let params: Vec<_> =
            ports().filter(|(_, (_, role))| **role == Role::Event(kind)).map(|(_, (param, _))| param).collect();
        for group in params.chunk_by(|a, b| a.note.is_none() && b.note.is_none()) {
            let events =
                group.iter().map(|param| EventDeclarator { name: param.name.clone(), values: Vec::new() }).collect();
            let (doc, span) = (group[0].note.clone(), group[0].name.span);
            statements.push(Statement { doc, span, kind: StatementKind::Events { kind, events } });
        }
    }
    statements
}

fn instances(plan: &Plan, plans: &[Plan], component: &Component, names: &[SmolStr]) -> Vec<Statement> {
    let binds = component.binds.iter().zip(&plan.shape.children).zip(&plan.values);
    let instances = binds.map(|((bind, child), values)| {
        let inner = &plans[child.plan];
        let arguments = parameter_ports(inner).filter_map(|port| {
            let outer = child.outer[port].map(|(at, span)| nodes::variable(plan.params[at].name.text.clone(), span));
            let value = outer.or_else(|| value_of(values, port))?;
            Some(Argument { name: Name { text: inner.params[port].name.text.clone(), span: value.span }, value })
        });
        let definition = Name { text: names[child.plan].clone(), span: bind.component.1 };
        let instance =
            Instance { name: bind.name.clone(), ranges: Vec::new(), definition, arguments: arguments.collect() };
        Statement { doc: bind.note.clone(), span: bind.span, kind: StatementKind::Instance(instance.into()) }
    });
    instances.collect()
}

/// One statement for each port of a network that joins two ends or more.
fn connections(plan: &Plan, plans: &[Plan], component: &Component) -> Vec<Statement> {
    #[derive(Clone, Default)]
    struct Ends {
        source: Option<Expr>,
        others: Vec<Expr>,
        shared: bool,
    }
    let mut ends = vec![Ends::default(); if component.binds.is_empty() { 0 } else { plan.params.len() }];
    for (bind, child) in component.binds.iter().zip(&plan.shape.children) {
        let inner = &plans[child.plan];
        for ((param, role), outer) in inner.params.iter().zip(&inner.shape.roles).zip(&child.outer) {
            let Some((port, span)) = *outer else { continue };
            let end = field(nodes::variable(bind.name.text.clone(), span), &param.name.text, span);
            match role {
                Role::Unused | Role::Parameter | Role::Event(EventKind::Internal) => {}
                Role::Event(EventKind::Input) | Role::Variable(VariableKind::Input, _) => ends[port].others.push(end),
                Role::Event(EventKind::Shared) | Role::Variable(VariableKind::Shared, _) => {
                    ends[port].others.push(end);
                    ends[port].shared = true;
                }
                Role::Event(EventKind::Output) | Role::Variable(..) => ends[port].source = Some(end),
            }
        }
    }
    let joined = ends.into_iter().zip(plan.params.iter().zip(&plan.shape.roles));
    let statements = joined.filter_map(|(Ends { source, others, shared }, (param, role))| {
        let own = (*role != Role::Unused).then(|| named(&param.name));
        let mut all: Vec<_> = source.into_iter().chain(own).chain(others).collect();
        let span = all.get(1)?.span;
        let kind = match shared {
            true => StatementKind::Link(all),
            false => StatementKind::Connect { source: all.remove(0), targets: all, guard: None, updates: Vec::new() },
        };
        Some(statement(kind, span))
    });
    statements.collect()
}
