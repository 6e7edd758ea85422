//! Expressions to values: literals, references, arrays and ranges.

use super::arithmetic::effort;
use super::checker::{Checker, MOST_PARTS, Scope, Usage};
use super::hierarchy::Part;
use super::names::{Place, not_constant};
use super::value::{Scalar, Shape, Value, describe};
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, ModeId, Predicate, Term};
use crate::math::{MAX_DIGITS, Rational};
use crate::source::Span;
use crate::syntax::tree::{Expr, ExprKind, Name, Range};

impl Checker<'_> {
    pub fn eval(&mut self, expr: &Expr, scope: &Scope) -> Option<Value> {
        self.spend(1, expr.span)?;
        self.nested(expr.span, |checker| checker.eval_node(expr, scope))
    }

    fn eval_node(&mut self, expr: &Expr, scope: &Scope) -> Option<Value> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Number(text) => self.literal(text, span).map(Value::from),
            ExprKind::Bool(truth) => Some(Predicate::from(*truth).into()),
            ExprKind::Any => self.fail(
                Diagnostic::new("E0204", span, "`any` is not a value")
                    .help("it stands alone, in `x := any`, `flow x' = any` and `connect any -> u`"),
            ),
            ExprKind::Name(_) | ExprKind::Field(..) | ExprKind::Index(..) => {
                let place = self.place(expr, scope)?;
                self.read(place, span, scope)
            }
            ExprKind::Paren(inner) => self.eval(inner, scope),
            ExprKind::Rate(inner) => self.rate(inner, span, scope),
            ExprKind::Call(name, arguments) => self.call(name, arguments, span, scope),
            ExprKind::Fold(name, ranges, body) => self.fold(name, ranges, body, scope),
            ExprKind::Vector(items) => self.vector(items, span, scope),
            ExprKind::Negate(inner) => self.negation(inner, scope),
            ExprKind::Power(base, exponent) => self.power(base, exponent, span, scope),
            ExprKind::Product(factors) => self.product(factors, scope),
            ExprKind::Sum(terms) => self.sum(terms, scope),
            ExprKind::Compare(first, rest) => self.chain(first, rest, span, scope),
            ExprKind::Within(three) => {
                let [value, low, high] = three.each_ref().map(|part| self.numeric(part, scope));
                self.between(&value?, &low?, &high?, span)
            }
            ExprKind::At(instance, location) => self.at(instance.as_deref(), location, span, scope).map(Value::from),
            ExprKind::Not(inner) => self.opposite(inner, scope),
            ExprKind::And(parts) => self.connective(parts, false, scope),
            ExprKind::Or(parts) => self.connective(parts, true, scope),
            ExprKind::Implies(premise, conclusion) => self.implication(premise, conclusion, scope),
            ExprKind::If(three) => self.conditional(three, span, scope),
            ExprKind::Error => self.unknown(),
        }
    }

    fn literal(&mut self, text: &str, span: Span) -> Option<Term> {
        let Some(value) = Rational::from_decimal(text).filter(|value| !value.is_oversized()) else {
            return self.fail(Diagnostic::new("E0010", span, format!("this number has more than {MAX_DIGITS} digits")));
        };
        self.spend(effort(&value), span).map(|()| value.into())
    }

    /// The value at a place.
    pub fn read(&mut self, place: Place, span: Span, scope: &Scope) -> Option<Value> {
        match place {
            Place::Value(value) => Some(value),
            Place::Variable(part) if scope.usage == Usage::Constant => {
                self.fail(not_constant(&self.hierarchy.variables[part.variable].name.text, span))
            }
            Place::Variable(part) => self.spend(part.shape.count(), span).map(|()| self.value_of(part, span)),
            other => self.misplaced(span, "a value", &other),
        }
    }

    pub fn value_of(&self, part: Part, span: Span) -> Value {
        let sort = &self.hierarchy.variables[part.variable].sort;
        let stored =
            |slot: crate::ir::VarId| Scalar::stored(sort, self.hierarchy.slots[slot.index()].term.clone(), span);
        match part.shape {
            Shape::Scalar => Value::Scalar(stored(part.first)),
            shape => Value::Array(shape, part.slots().map(stored).collect(), 0),
        }
    }

    /// The shape of a result that is worked out element by element.
    pub fn common_shape(&mut self, a: Shape, b: Shape, span: Span) -> Option<Shape> {
        match (a, b) {
            (Shape::Scalar, shape) | (shape, Shape::Scalar) => self.spend(shape.count(), span).map(|()| shape),
            _ if a == b => self.spend(a.count(), span).map(|()| a),
            _ => self.fail(Diagnostic::new("E0209", span, format!("the shapes differ: {a} and {b}"))),
        }
    }

    pub fn same_kind(&mut self, a: &Value, b: &Value, span: Span) -> Option<()> {
        if a.items().first().is_some_and(|item| !b.items().is_empty() && !item.fits(&b.sort())) {
            return self.fail(Diagnostic::new(
                "E0207",
                span,
                format!("the types differ: {} and {}", describe(&a.sort()), describe(&b.sort())),
            ));
        }
        Some(())
    }

    fn vector(&mut self, items: &[Expr], span: Span, scope: &Scope) -> Option<Value> {
        let values: Vec<_> = items.iter().map(|item| self.eval(item, scope)).collect();
        let values = values.into_iter().collect::<Option<Vec<_>>>()?;
        let shape = match values.first().map(Value::shape) {
            None | Some(Shape::Scalar) => Shape::Vector(values.len()),
            Some(Shape::Vector(columns)) => Shape::Matrix(values.len(), columns),
            Some(Shape::Matrix(..)) => {
                return self.fail(Diagnostic::new("E0209", span, "an array has at most two sizes"));
            }
        };
        for (value, item) in values.iter().zip(items) {
            self.same_kind(&values[0], value, item.span)?;
            if value.shape() != values[0].shape() {
                let error = Diagnostic::new(
                    "E0209",
                    item.span,
                    format!("expected {}, found {}", values[0].shape(), value.shape()),
                );
                return self.fail(error.related(items[0].span, "like the first"));
            }
        }
        Some(Value::Array(self.sized(shape, span)?, values.iter().flat_map(Value::items).cloned().collect(), 0))
    }

    fn at(&mut self, instance: Option<&Expr>, location: &Name, span: Span, scope: &Scope) -> Option<Predicate> {
        let Some(own) = scope.instance.filter(|_| scope.observes()) else {
            let error = Diagnostic::new("E0204", span, "only `init` and `assert` can test a location");
            return self
                .fail(error.help("write this inside the location, or have the component output what it is doing"));
        };
        let instance = match instance.map(|expr| (self.place(expr, scope), expr.span)) {
            None => own,
            Some((Some(Place::Instance(instance)), _)) => instance,
            Some((place, span)) => return self.misplaced(span, "an instance", &place?),
        };
        let mode = self.location(instance, location)?;
        // A part of a controller leaves its locations while it is not in control, which its own `init` never sees.
        let hierarchy = &self.hierarchy;
        let is_own_start =
            scope.usage == Usage::Init && hierarchy.instances[own].in_controller && !hierarchy.is_composed(own);
        let stays = !hierarchy.instances[instance].in_controller || is_own_start;
        let is_only = stays && hierarchy.instances[instance].locations.len() == 1;
        Some(if is_only {
            Predicate::TRUE
        } else {
            Predicate::At { automaton: AutomatonId::new(instance), mode, holds: true }
        })
    }

    pub fn location(&mut self, instance: usize, name: &Name) -> Option<ModeId> {
        let owner = &self.hierarchy.instances[instance];
        if let Some(at) = owner.location_names.get(&name.text) {
            return Some(ModeId::new(*at));
        }
        if self.may_have_lost(instance, &name.text) {
            return self.unknown();
        }
        let error = Diagnostic::new(
            "E0201",
            name.span,
            format!("`{}` has no location `{}`", owner.definition.name.text, name.text),
        );
        self.fail(error.suggest(&name.text, owner.location_names.keys().map(|name| name.as_str())))
    }

    /// Visits each combination of the ranges' indices. A range that is not known is visited once,
    /// with an unknown index, and the result is then `None`.
    pub fn for_each_index(
        &mut self,
        ranges: &[Range],
        scope: &Scope,
        visit: &mut dyn FnMut(&mut Self, &Scope),
    ) -> Option<()> {
        let Some((range, rest)) = ranges.split_first() else {
            visit(self, scope);
            return Some(());
        };
        let span = range.low.span.to(range.high.span);
        let Some((low, high)) = self.integer(&range.low, scope).zip(self.integer(&range.high, scope)) else {
            self.nested(span, |checker| checker.for_each_index(rest, &scope.bind(&range.name, None, true), visit));
            return None;
        };
        if i128::from(high) - i128::from(low) >= MOST_PARTS as i128 {
            return self.stop(
                Diagnostic::new("E0010", span, format!("this range has more than {MOST_PARTS} values"))
                    .note("that is the limit on instances and on variables"),
            );
        }
        let mut known = Some(());
        for index in low..=high {
            self.spend(4, span)?;
            let inner = scope.bind(&range.name, Some(Term::from(index).into()), true);
            known = self.nested(span, |checker| checker.for_each_index(rest, &inner, visit)).and(known);
        }
        known
    }

    fn fold(&mut self, name: &Name, ranges: &[Range], body: &Expr, scope: &Scope) -> Option<Value> {
        if name.text == "sum" {
            let mut values = Vec::new();
            self.for_each_index(ranges, scope, &mut |checker, scope| {
                values.push(checker.numeric(body, scope).map(|value| (Rational::ONE, value, body.span)))
            })?;
            return self.add_up(values.into_iter().collect::<Option<_>>()?);
        }
        let mut conditions = Vec::new();
        self.for_each_index(ranges, scope, &mut |checker, scope| conditions.push(checker.condition(body, scope)))?;
        let conditions = conditions.into_iter().collect::<Option<Vec<_>>>()?;
        Some(if name.text == "forall" { Predicate::all(conditions) } else { Predicate::any(conditions) }.into())
    }
}
