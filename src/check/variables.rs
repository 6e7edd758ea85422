//! Declarations of variables and events, and who may change a variable.

use super::checker::{Checker, MOST_PARTS, Scope, Usage};
use super::hierarchy::{Declared, DeclaredEvent, Entry, Part, Slot, Source};
use super::names::Place;
use super::types::ANY_INT;
use super::value::{Shape, Value};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, EventId, Sort, Symbol, VarId};
use crate::source::Span;
use crate::syntax::tree::{Declarator, EventDeclarator, EventKind, Expr, Name, Type, VariableKind, covered};

impl Checker<'_> {
    /// Makes a variable and its slots.
    pub fn add_variable(
        &mut self,
        instance: usize,
        name: &Name,
        kind: Option<VariableKind>,
        (sort, shape): (Sort, Shape),
        defined: bool,
    ) -> Option<Part> {
        self.spend(shape.count() * (self.hierarchy.instances[instance].path.len() + name.text.len()) / 16, name.span)?;
        let hierarchy = &mut self.hierarchy;
        let part = Part { variable: hierarchy.variables.len(), first: VarId::new(hierarchy.slots.len()), shape };
        if hierarchy.slots.len() + shape.count() > MOST_PARTS {
            return self.stop(Diagnostic::new(
                "E0010",
                name.span,
                format!("the model has more than {MOST_PARTS} scalar variables"),
            ));
        }
        hierarchy.variables.push(Declared {
            name: name.clone(),
            instance,
            kind,
            sort,
            shape,
            first: part.first,
            defined,
        });
        hierarchy.slots.extend(part.slots().map(|slot| Slot {
            variable: part.variable,
            term: Symbol::value(slot).into(),
            source: None,
            bounds: None,
            written: None,
        }));
        Some(part)
    }

    /// The clock that assertions call `time`.
    pub fn time(&mut self, span: Span) -> Option<Part> {
        if self.hierarchy.time.is_none() {
            let name = Name { text: "time".into(), span };
            let slot =
                self.add_variable(0, &name, Some(VariableKind::Controlled), (Sort::Clock, Shape::Scalar), false)?.first;
            self.hierarchy.init.push((Atom::equation(&Symbol::value(slot).into(), &0.into(), span).into(), span));
            self.hierarchy.time = Some(slot);
        }
        self.hierarchy.time.map(|first| Part {
            variable: self.hierarchy.slots[first.index()].variable,
            first,
            shape: Shape::Scalar,
        })
    }

    fn type_or_real(&mut self, ty: Option<&Type>, scope: &Scope) -> Option<(Sort, Shape)> {
        ty.map_or(Some((Sort::Real, Shape::Scalar)), |ty| self.resolve_type(ty, scope))
    }

    pub fn declare_variables(
        &mut self,
        instance: usize,
        kind: VariableKind,
        declarators: &[Declarator],
        scope: &Scope,
    ) {
        for (declarator, ty, bounds) in covered(declarators) {
            let (name, defined) = (&declarator.name, declarator.definition.is_some());
            let wrong = |message: &str| Diagnostic::new("E0211", name.span, format!("`{}` {message}", name.text));
            let resolved = match self.type_or_real(ty, scope) {
                Some((sort, _)) if sort == ANY_INT && !defined && kind != VariableKind::Input => self.fail(
                    wrong("needs a range").help("write `int[low..high]`, or `discrete` for an unbounded counter"),
                ),
                _ if bounds.is_some() && kind != VariableKind::Input => self.fail(
                    wrong("is no input, so it takes no bounds")
                        .help("use `invariant` to bound it, or `init` for where it starts"),
                ),
                _ if defined
                    && matches!(kind, VariableKind::Input | VariableKind::Shared | VariableKind::Controlled) =>
                {
                    self.fail(
                        wrong("cannot be defined by an equation")
                            .help("only `output` and `algebraic` take one; a starting value goes in `init`"),
                    )
                }
                resolved => resolved,
            };
            if self.declare(instance, name, Entry::Unknown)
                && let Some(part) =
                    resolved.and_then(|resolved| self.add_variable(instance, name, Some(kind), resolved, defined))
            {
                self.hierarchy.instances[instance]
                    .names
                    .insert(name.text.clone(), (Entry::Variable(part.variable), name.span));
            }
        }
    }

    pub fn declare_event(&mut self, instance: usize, kind: EventKind, event: &EventDeclarator, scope: &Scope) {
        let mut values = Vec::new();
        for value in &event.values {
            if let Some(default) = &value.default {
                self.report(
                    Diagnostic::new("E0211", default.span, "the value of an event has no default")
                        .help("give it where the event is emitted"),
                );
            }
            let name = Name {
                text: smol_str::format_smolstr!("{}.{}", event.name.text, value.name.text),
                span: value.name.span,
            };
            values.push(
                self.type_or_real(value.ty.as_ref(), scope)
                    .and_then(|ty| self.add_variable(instance, &name, None, ty, false))
                    .map(|part| part.variable),
            );
        }
        let values = values.into_iter().collect::<Option<Vec<_>>>();
        let entry =
            if values.is_some() { Entry::Event(EventId::new(self.hierarchy.events.len())) } else { Entry::Unknown };
        if self.declare(instance, &event.name, entry) {
            self.hierarchy.events.extend(values.map(|values| DeclaredEvent {
                name: event.name.clone(),
                instance,
                kind,
                values,
                source: None,
                raised: None,
            }));
        }
    }

    /// The second pass over a declaration: its bounds and its equation.
    pub fn define_variables(&mut self, instance: usize, declarators: &[Declarator], scope: &Scope) {
        for (declarator, ty, bounds) in covered(declarators) {
            let part = match self.hierarchy.instances[instance].names.get(&declarator.name.text) {
                Some((Entry::Variable(variable), span)) if *span == declarator.name.span => {
                    Some(self.hierarchy.whole(*variable))
                }
                _ => None,
            };
            if let Some((low, high)) = bounds {
                let limits = self.numeric(low, scope).zip(self.numeric(high, scope));
                part.zip(limits).and_then(|(part, limits)| self.bound(part, limits, low.span.to(high.span)));
            }
            if let Some(expr) = &declarator.definition {
                let value = self.eval(expr, scope);
                part.inspect(|part| {
                    self.define(*part, value, ty.map(|ty| ty.span), declarator.name.span.to(expr.span))
                });
            }
        }
    }

    fn bound(&mut self, part: Part, (low, high): (Value, Value), span: Span) -> Option<()> {
        let declared = &self.hierarchy.variables[part.variable];
        let (name, value) = (declared.name.span, self.value_of(part, span));
        if value.sort() != Sort::Real {
            return self.mismatch(name, "a number", &value);
        }
        let (low, high) = (
            self.conform(&low, span, &Sort::Real, part.shape, name)?,
            self.conform(&high, span, &Sort::Real, part.shape, name)?,
        );
        for (at, slot) in part.slots().enumerate() {
            if high[at].minus(&low[at]).as_constant().is_some_and(|width| width.is_negative()) {
                return self.fail(
                    Diagnostic::new("E0211", span, "these bounds hold no value").help("put the smaller one first"),
                );
            }
            let [value, low, high] = [value.term(at), &low[at], &high[at]].map(|term| Value::from(term.clone()));
            let bounds = self.between(&value, &low, &high, name.to(span));
            self.hierarchy.slots[slot.index()].bounds = bounds.map(|bounds| bounds.all());
        }
        Some(())
    }

    fn define(&mut self, part: Part, value: Option<Value>, ty: Option<Span>, span: Span) {
        let sort = self.hierarchy.variables[part.variable].sort.clone();
        let terms = value.and_then(|value| match ty {
            None if value.shape() != Shape::Scalar || value.sort() != Sort::Real => {
                let error = Diagnostic::new("E0207", span, "an equation that gives no single number needs a type");
                self.fail(error.help("declare it as in `output y: real[2] = ...;` or `output b: bool = ...;`"))
            }
            _ => self.conform(&value, span, &sort, part.shape, ty.unwrap_or(span)),
        });
        for (at, slot) in part.slots().enumerate() {
            let source = terms.as_ref().map_or(Source::Unknown, |terms| Source::Equation(terms[at].clone()));
            self.hierarchy.slots[slot.index()].source = Some((source, span));
        }
    }

    /// The part of an own state variable that an update names.
    pub fn writable(&mut self, target: &Expr, scope: &Scope) -> Option<Part> {
        let part = match self.place(target.unbracketed(), &scope.using(Usage::Behaviour))? {
            Place::Variable(part) => part,
            other => return self.misplaced(target.span, "a variable", &other),
        };
        part.slots().try_for_each(|slot| self.claim(slot, target.span, scope, "assigned"))?;
        Some(part)
    }

    /// Notes that a flow gives the rate of a slot.
    pub fn claim_flow(&mut self, slot: VarId, span: Span, scope: &Scope) -> Option<()> {
        self.claim(slot, span, scope, "given a flow")?;
        let variable = self.hierarchy.declared(slot);
        if variable.sort.is_discrete() {
            let error = Diagnostic::new(
                "E0403",
                span,
                format!("`{}` is constant while time passes, so it has no flow", variable.name.text),
            );
            return self
                .fail(error.related(variable.name.span, "declared here").help("remove the flow, or make it `real`"));
        }
        self.flowing.push((slot, span));
        Some(())
    }

    fn claim(&mut self, slot: VarId, span: Span, scope: &Scope, verb: &str) -> Option<()> {
        let variable = self.hierarchy.declared(slot);
        let (what, help) = match variable.kind {
            _ if Some(variable.instance) != scope.instance => {
                ("belongs to another component", "send it an event, or link `shared` variables with `<->`")
            }
            _ if variable.is_state() => {
                self.hierarchy.slots[slot.index()].written.get_or_insert(span);
                return Some(());
            }
            Some(VariableKind::Input) => {
                ("is an input", "an input follows its source; declare it `shared` to change it from here")
            }
            _ => (
                "is fixed by its equations",
                "declare it `output` or `controlled`, with no equation, to make it a state variable",
            ),
        };
        let error =
            Diagnostic::new("E0402", span, format!("`{}` {what}, so it cannot be {verb} here", variable.name.text));
        self.fail(error.related(variable.name.span, "declared here").help(help))
    }
}
