//! What a name, a dotted path or an indexed one refers to.

use std::sync::Arc;

use smol_str::SmolStr;

use super::advice;
use super::checker::{Checker, Scope, Usage};
use super::hierarchy::{Entry, Part};
use super::program::{Item, declared_twice, standard_module};
use super::value::{Scalar, Value, Variants};
use crate::diagnostic::Diagnostic;
use crate::ir::{EventId, Sort, VarId};
use crate::math::Rational;
use crate::source::Span;
use crate::syntax::tree::{EventKind, Expr, ExprKind, Name, PortKind, StatementKind, Type, VariableKind};

#[derive(Clone)]
pub enum Place {
    Value(Value),
    Variable(Part),
    Event(EventId),
    Instance(usize),
    /// An array of instances, with the indices given so far.
    Array(usize, Vec<i64>),
    /// A port of a controller.
    Port(PortKind, super::terms::PortId),
    Enum(Variants),
    Definition(Item),
}

impl Place {
    pub fn describe(&self) -> &'static str {
        match self {
            Self::Value(_) => "a value",
            Self::Variable(_) => "a variable",
            Self::Event(_) => "an event",
            Self::Instance(_) => "an instance",
            Self::Array(..) => "an array of instances",
            Self::Port(..) => "a port",
            Self::Enum(_) => "an enum",
            Self::Definition(_) => "a component",
        }
    }
}

impl<'p> Checker<'p> {
    /// Any expression is a place: one that is no path is its value.
    pub fn place(&mut self, expr: &Expr, scope: &Scope) -> Option<Place> {
        match &expr.kind {
            ExprKind::Name(name) => self.lookup(name, expr.span, scope),
            ExprKind::Field(base, name) => {
                if let Some(place) = self.by_suffix(expr, scope) {
                    return place;
                }
                let place = self.place(base, scope)?;
                self.field(place, base.span, name, scope)
            }
            ExprKind::Index(base, indices) => {
                let place = self.place(base, scope);
                let constant = scope.using(Usage::Constant);
                let values: Vec<_> = indices.iter().map(|index| self.integer(index, &constant)).collect();
                indices
                    .iter()
                    .zip(values)
                    .try_fold(place?, |place, (index, value)| self.index(place, base.span, value?, index.span))
            }
            _ => self.eval(expr, scope).map(Place::Value),
        }
    }

    pub fn misplaced<T>(&mut self, span: Span, wanted: &str, found: &Place) -> Option<T> {
        self.fail(Diagnostic::new("E0204", span, format!("expected {wanted}, found {}", found.describe())))
    }

    pub fn lookup(&mut self, name: &SmolStr, span: Span, scope: &Scope) -> Option<Place> {
        if let Some(binding) = scope.bindings().find(|binding| binding.name == *name) {
            return binding.value.clone().map(Place::Value).or_else(|| self.unknown());
        }
        if let Some(instance) =
            scope.instance.filter(|instance| self.hierarchy.instances[*instance].names.contains_key(name))
        {
            return self.member(instance, name, span);
        }
        if let Some(instance) = scope.instance {
            self.hierarchy.instances[instance].borrowed.entry(name.clone()).or_insert(span);
        }
        let module = &self.program.modules[scope.module];
        if let Some(item) = module.names.get(name) {
            return item.or_else(|| self.unknown()).and_then(|item| self.item(item, span));
        }
        match module.variants.get(name).map(Vec::as_slice) {
            Some([item]) => {
                let variants = self.variants(*item);
                return self.field(Place::Enum(variants), span, &Name { text: name.clone(), span }, scope);
            }
            Some(_) => {
                let error = Diagnostic::new("E0205", span, format!("several enums have a variant `{name}`"));
                return self.fail(error.help(format!("put the enum's name before it, as in `Enum.{name}`")));
            }
            None => {}
        }
        if name == "pi" {
            return Rational::from_f64_decimal(std::f64::consts::PI)
                .map(|pi| Place::Value(crate::ir::Term::from(pi).into()));
        }
        if let Some(place) = self.by_suffix(&Expr::new(ExprKind::Name(name.clone()), span), scope) {
            return place;
        }
        if name == "time" && scope.usage == Usage::Assertion {
            return self.time(span).map(Place::Variable);
        }
        self.undeclared(name, span, scope)
    }

    fn undeclared<T>(&mut self, name: &SmolStr, span: Span, scope: &Scope) -> Option<T> {
        let module = &self.program.modules[scope.module];
        if module.may_have_lost(name) || scope.instance.is_some_and(|instance| self.may_have_lost(instance, name)) {
            return self.unknown();
        }
        let instance = scope.instance.map(|instance| &self.hierarchy.instances[instance]);
        let mut error = Diagnostic::new("E0201", span, format!("`{name}` is not declared"));
        if self.diagnostics.is_flooded() {
            return self.fail(error);
        }
        let is_variable =
            |name: &str| matches!(instance.and_then(|it| it.names.get(name)), Some((Entry::Variable(_), _)));
        let declares_later = |statement: &crate::syntax::tree::Statement| match &statement.kind {
            StatementKind::Variables { declarators, .. } => {
                declarators.iter().any(|declarator| declarator.name.text == *name)
            }
            _ => false,
        };
        if instance.is_some_and(|instance| {
            scope.usage == Usage::Constant && instance.definition.body.statements.iter().any(declares_later)
        }) {
            error = not_constant(name, span);
        } else if instance.is_some_and(|instance| instance.location_names.contains_key(name)) {
            error = error.help(format!("`{name}` is a location; `init` and `assert` test it with `at {name}`"));
        } else if let Some(help) = advice::for_value(name, is_variable) {
            error = error.help(help);
        } else if let Some(library) = standard_module(name) {
            let (line, top) = (format!("use std.{library}.{name};"), Span { start: 0, end: 0, ..span });
            error = error.help(format!("add `{line}`")).fix(format!("Add `{line}`"), top, line + "\n");
        } else {
            let own = instance.into_iter().flat_map(|instance| instance.names.keys());
            let names = scope
                .bindings()
                .map(|binding| &binding.name)
                .chain(own)
                .chain(module.names.keys())
                .chain(module.variants.keys());
            error = error.suggest(name, names.take(10_000).map(SmolStr::as_str));
        }
        self.fail(error)
    }

    /// What a name that the instance declares refers to.
    pub fn member(&mut self, instance: usize, name: &SmolStr, span: Span) -> Option<Place> {
        let (entry, declared) = self.hierarchy.instances[instance].names.get(name)?.clone();
        let scope = Scope { instance: Some(instance), ..Scope::top(self.hierarchy.instances[instance].item.module) };
        let store = |checker: &mut Self, entry| {
            drop(checker.hierarchy.instances[instance].names.insert(name.clone(), (entry, declared)))
        };
        match entry {
            Entry::Variable(variable) => Some(Place::Variable(self.hierarchy.whole(variable))),
            Entry::Event(event) => Some(Place::Event(event)),
            Entry::Instance(child) => Some(Place::Instance(child)),
            Entry::Array(array) => Some(Place::Array(array, Vec::new())),
            Entry::Port(kind) => Some(Place::Port(kind, (instance, declared))),
            constant => self.force(constant, (name, declared), span, &scope, store),
        }
    }

    /// What a top-level statement declares.
    pub fn item(&mut self, item: Item, span: Span) -> Option<Place> {
        match &self.program.statement(item).kind {
            StatementKind::Const { name, ty, value } => {
                let is_settable = self.program.modules[0].names.get(&name.text) == Some(&Some(item));
                let entry = match self.constants.get(&item) {
                    Some(entry) => entry.clone(),
                    None => Entry::Pending(
                        ty.as_ref(),
                        is_settable.then(|| self.take_override(&name.text)).flatten().map_or(value, |set| &set.value),
                    ),
                };
                self.force(entry, (&name.text, name.span), span, &Scope::top(item.module), |checker, entry| {
                    drop(checker.constants.insert(item, entry))
                })
            }
            StatementKind::Enum { .. } => Some(Place::Enum(self.variants(item))),
            _ => Some(Place::Definition(item)),
        }
    }

    /// A constant's value, which is worked out and stored when it is first needed.
    fn force(
        &mut self,
        entry: Entry<'p>,
        (name, declared): (&str, Span),
        span: Span,
        scope: &Scope,
        store: impl Fn(&mut Self, Entry<'p>),
    ) -> Option<Place> {
        match entry {
            Entry::Value(value) => Some(Place::Value(value)),
            Entry::Pending(ty, value) => {
                store(self, Entry::Evaluating);
                let value = self.nested(span, |checker| checker.typed_constant(ty, scope, value, scope));
                store(self, value.clone().map_or(Entry::Unknown, Entry::Value));
                value.map(Place::Value)
            }
            Entry::Evaluating => {
                let error = Diagnostic::new("E0206", span, format!("`{name}` is defined in terms of itself"))
                    .related(declared, "while working out this");
                self.fail(error.help("give one of the constants in the cycle a value of its own"))
            }
            _ => self.unknown(),
        }
    }

    /// A constant or an argument, checked against the type that it was declared with, if any.
    pub fn typed_constant(
        &mut self,
        ty: Option<&Type>,
        type_scope: &Scope,
        expr: &Expr,
        scope: &Scope,
    ) -> Option<Value> {
        let value = self.eval(expr, &scope.using(Usage::Constant));
        let Some(written) = ty else { return value };
        let ((sort, shape), value) = self.resolve_type(written, type_scope).zip(value)?;
        let terms = self.conform(&value, expr.span, &sort, shape, written.span)?;
        if let Sort::Int(low, high) = sort
            && let Some(outside) = terms
                .iter()
                .filter_map(|term| term.as_constant())
                .find(|value| **value < low.into() || **value > high.into())
        {
            let error = Diagnostic::new("E0207", expr.span, format!("{outside} is not in `{low}..{high}`"));
            return self.fail(error.related(written.span, "the range is declared here"));
        }
        Some(Value::new(shape, terms.into_iter().map(|term| Scalar::stored(&sort, term, expr.span)).collect()))
    }

    fn variants(&mut self, item: Item) -> Variants {
        if let Some(known) = self.enums.get(&item) {
            return known.clone();
        }
        let mut names: Vec<SmolStr> = Vec::new();
        if let StatementKind::Enum { variants, .. } = &self.program.statement(item).kind {
            let mut seen = rustc_hash::FxHashMap::default();
            for variant in variants {
                match seen.insert(&variant.text, variant.span) {
                    Some(first) => self.report(declared_twice(variant, first)),
                    None => names.push(variant.text.clone()),
                }
            }
        }
        self.enums.entry(item).insert_entry(Arc::from(names)).get().clone()
    }

    fn field(&mut self, base: Place, base_span: Span, name: &Name, scope: &Scope) -> Option<Place> {
        let instance = match base {
            Place::Instance(instance) => instance,
            Place::Enum(variants) => {
                let Some(at) = variants.iter().position(|variant| *variant == name.text) else {
                    let error =
                        Diagnostic::new("E0201", name.span, format!("this enum has no variant `{}`", name.text));
                    return self.fail(error.suggest(&name.text, variants.iter().map(SmolStr::as_str)));
                };
                return Some(Place::Value(Value::Scalar(Scalar::Enum(variants, (at as i64).into()))));
            }
            other => return self.misplaced(base_span, "an instance", &other),
        };
        let child = &self.hierarchy.instances[instance];
        let Some((_, declared)) = child.names.get(&name.text) else {
            if self.may_have_lost(instance, &name.text) {
                return self.unknown();
            }
            let error =
                Diagnostic::new("E0201", name.span, format!("`{}` has no `{}`", child.definition.name.text, name.text));
            return self.fail(match child.location_names.contains_key(&name.text) {
                true => error.help(format!("`{0}` is a location; write `{1} at {0}`", name.text, child.path)),
                false if matches!(&*name.text, "location" | "loc" | "mode" | "state") => {
                    error.help(format!("test a location with `at`, as in `{} at name`", child.path))
                }
                false => error.suggest(&name.text, child.names.keys().map(SmolStr::as_str)),
            });
        };
        let (declared, owner) = (*declared, child.definition.name.text.clone());
        let place = self.member(instance, &name.text, name.span)?;
        let repair = match &place {
            _ if scope.observes() => return Some(place),
            Place::Variable(part) if self.hierarchy.variables[part.variable].kind == Some(VariableKind::Algebraic) => {
                "declare it as `output algebraic`"
            }
            Place::Variable(part) if !self.hierarchy.variables[part.variable].is_visible() => "declare it as `output`",
            Place::Event(event) if self.hierarchy.events[event.index()].kind == EventKind::Internal => {
                "declare it as `output event`"
            }
            Place::Instance(_) | Place::Array(..) => "connect what you need to a port of that component",
            _ => return Some(place),
        };
        let error = Diagnostic::new("E0302", name.span, format!("`{}` is internal to `{owner}`", name.text));
        self.fail(error.label("used from outside").related(declared, "declared here").help(repair))
    }

    fn index(&mut self, base: Place, base_span: Span, index: i64, span: Span) -> Option<Place> {
        let shape = match &base {
            Place::Value(value) => value.shape(),
            Place::Variable(part) => part.shape,
            Place::Array(at, given) => {
                let (array, indices) = (&self.hierarchy.arrays[*at], [&given[..], &[index]].concat());
                if indices.len() < array.dimensions {
                    return Some(Place::Array(*at, indices));
                }
                let found = array.members.get(&indices).copied();
                let missing = || {
                    Diagnostic::new("E0208", span, format!("this array has no instance {indices:?}"))
                        .help("check the range in its `instance` line")
                };
                return found.map(Place::Instance).or_else(|| self.fail(missing()));
            }
            other => return self.misplaced(base_span, "a vector, a matrix or an array of instances", other),
        };
        let Some((length, inner)) = shape.split() else {
            return self
                .fail(Diagnostic::new("E0209", span, "a single value has no elements").help("remove the index"));
        };
        if index < 1 || index as u64 > length as u64 {
            return self.fail(
                Diagnostic::new("E0208", span, format!("index {index} is not in `1..{length}`"))
                    .help("indices start at 1"),
            );
        }
        let offset = (index as usize - 1) * inner.count();
        Some(match base {
            Place::Variable(part) => {
                Place::Variable(Part { first: VarId::new(part.first.index() + offset), shape: inner, ..part })
            }
            Place::Value(value) => Place::Value(value.part(offset, inner)),
            other => other,
        })
    }

    /// In an assertion on a SpaceEx model, a path that starts with no name of the system is the end
    /// of a longer one. The outer `None` means that this does not apply.
    fn by_suffix(&mut self, expr: &Expr, scope: &Scope) -> Option<Option<Place>> {
        let root = scope.instance.filter(|_| self.spaceex && scope.usage == Usage::Assertion)?;
        let (mut parts, mut rest) = (Vec::new(), expr);
        while let ExprKind::Field(base, name) = &rest.kind {
            parts.push(&name.text);
            rest = base;
        }
        let ExprKind::Name(first) = &rest.kind else { return None };
        if self.hierarchy.instances[root].names.contains_key(first) {
            return None;
        }
        parts.push(first);
        let suffix: String = parts.iter().rev().flat_map(|part| [".", part.as_str()]).collect();
        let owners =
            (0..self.hierarchy.instances.len()).filter(|at| self.hierarchy.instances[*at].names.contains_key(parts[0]));
        let found: Vec<_> = owners
            .map(|at| (at, self.hierarchy.path(at, parts[0])))
            .filter(|(_, path)| path.ends_with(&suffix))
            .collect();
        match &found[..] {
            [] => None,
            [(instance, _)] => Some(self.member(*instance, parts[0], expr.span)),
            _ => {
                let paths: Vec<_> = found.iter().take(8).map(|(_, path)| format!("`{path}`")).collect();
                let error = Diagnostic::new("E0205", expr.span, format!("`{}` is ambiguous", &suffix[1..]));
                Some(self.fail(error.help(format!("write {}", paths.join(" or ")))))
            }
        }
    }
}

pub fn not_constant(name: &str, span: Span) -> Diagnostic {
    Diagnostic::new("E0210", span, format!("`{name}` is a variable, and a constant is needed here"))
        .help("arguments, ranges, indices, sizes and `const` are fixed before the model runs; `output y = ...;` names a varying value")
}
