//! Expressions to values: references, conditions and choices.

use super::arithmetic::effort;
use super::checker::{Checker, MOST_PARTS, Scope, Usage};
use super::hierarchy::Part;
use super::names::{Place, not_constant};
use super::value::{Scalar, Shape, Value, describe};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, AutomatonId, ModeId, Predicate, Sort, Term};
use crate::math::{MAX_DIGITS, Rational, Relation};
use crate::source::Span;
use crate::syntax::tree::{Comparison, Expr, ExprKind, Name, Range};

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
            ExprKind::Compare(first, rest) => self.chain(first, rest, scope).map(Value::from),
            ExprKind::Within(three) => {
                let [value, low, high] = three.each_ref().map(|part| self.numeric(part, scope));
                self.between(&value?, &low?, &high?, span).map(Value::from)
            }
            ExprKind::At(instance, location) => self.at(instance.as_deref(), location, span, scope).map(Value::from),
            ExprKind::Not(inner) => self.condition(inner, scope).map(|condition| condition.negated().into()),
            ExprKind::And(parts) => {
                self.connective(parts.iter(), false, scope).map(|parts| Predicate::all(parts).into())
            }
            ExprKind::Or(parts) => self.connective(parts.iter(), true, scope).map(|parts| Predicate::any(parts).into()),
            ExprKind::Implies(premise, conclusion) => match self.condition(premise, scope) {
                Some(premise) if premise.as_constant() == Some(false) => Some(Predicate::TRUE.into()),
                premise => premise
                    .zip(self.condition(conclusion, scope))
                    .map(|(premise, conclusion)| Predicate::any([premise.negated(), conclusion]).into()),
            },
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

    /// The operands of `and` or `or`. One that is the constant `decisive` hides those after it, so
    /// that `i > 1 and x[i - 1] = 0` is no mistake.
    fn connective<'e>(
        &mut self,
        parts: impl Iterator<Item = &'e Expr>,
        decisive: bool,
        scope: &Scope,
    ) -> Option<Vec<Predicate>> {
        let mut conditions = Vec::new();
        for part in parts {
            let condition = self.condition(part, scope);
            let decides = condition.as_ref().and_then(Predicate::as_constant) == Some(decisive);
            conditions.push(condition);
            if decides {
                break;
            }
        }
        conditions.into_iter().collect()
    }

    fn chain(&mut self, first: &Expr, rest: &[(Comparison, Expr)], scope: &Scope) -> Option<Predicate> {
        let mut left = (self.eval(first, scope), first.span);
        let mut links = Vec::with_capacity(rest.len());
        for (comparison, expr) in rest {
            let right = (self.eval(expr, scope), expr.span);
            links.push(
                left.0
                    .as_ref()
                    .zip(right.0.as_ref())
                    .and_then(|(a, b)| self.compare(a, *comparison, b, left.1.to(right.1))),
            );
            left = right;
        }
        if links.len() == 1 { links.pop()? } else { links.into_iter().collect::<Option<Vec<_>>>().map(Predicate::all) }
    }

    pub fn between(&mut self, value: &Value, low: &Value, high: &Value, span: Span) -> Option<Predicate> {
        Some(Predicate::all([
            self.compare(low, Comparison::Le, value, span)?,
            self.compare(value, Comparison::Le, high, span)?,
        ]))
    }

    /// The shape of a result that is worked out element by element.
    pub fn common_shape(&mut self, a: Shape, b: Shape, span: Span) -> Option<Shape> {
        match (a, b) {
            (Shape::Scalar, shape) | (shape, Shape::Scalar) => self.spend(shape.count(), span).map(|()| shape),
            _ if a == b => self.spend(a.count(), span).map(|()| a),
            _ => self.fail(Diagnostic::new("E0209", span, format!("the shapes differ: {a} and {b}"))),
        }
    }

    fn same_kind(&mut self, a: &Value, b: &Value, span: Span) -> Option<()> {
        if a.items().first().is_some_and(|item| !b.items().is_empty() && !item.fits(&b.sort())) {
            return self.fail(Diagnostic::new(
                "E0207",
                span,
                format!("the types differ: {} and {}", describe(&a.sort()), describe(&b.sort())),
            ));
        }
        Some(())
    }

    fn compare(&mut self, a: &Value, comparison: Comparison, b: &Value, span: Span) -> Option<Predicate> {
        self.same_kind(a, b, span)?;
        if a.sort() != Sort::Real && !matches!(comparison, Comparison::Eq | Comparison::Ne) {
            return self
                .fail(Diagnostic::new("E0207", span, "only numbers have an order").help("compare with `=` or `!=`"));
        }
        let one = |at: usize| {
            let equal = match (a.item(at), b.item(at), comparison) {
                (Scalar::Bool(a), Scalar::Bool(b), _) => a.select(b.clone(), b.negated()),
                (_, _, Comparison::Eq | Comparison::Ne) => Atom::equation(a.term(at), b.term(at), span).into(),
                (_, _, Comparison::Le) => Atom::at_most(a.term(at), b.term(at), span).into(),
                (_, _, Comparison::Ge) => Atom::at_most(b.term(at), a.term(at), span).into(),
                (_, _, Comparison::Lt) => Atom::new(a.term(at).minus(b.term(at)), Relation::Lt, span).into(),
                (_, _, Comparison::Gt) => Atom::new(b.term(at).minus(a.term(at)), Relation::Lt, span).into(),
            };
            if comparison == Comparison::Ne { equal.negated() } else { equal }
        };
        let shape = self.common_shape(a.shape(), b.shape(), span)?;
        for item in (0..shape.count()).flat_map(|at| [a.item(at), b.item(at)]) {
            match item {
                Scalar::Bool(condition) => self.spend(4 * weight(condition), span)?,
                Scalar::Number(term) | Scalar::Enum(_, term) => _ = self.pay(term, span)?,
            }
        }
        Some(if shape == Shape::Scalar { one(0) } else { Predicate::all((0..shape.count()).map(one)) })
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3], span: Span, scope: &Scope) -> Option<Value> {
        let condition = self.condition(condition, scope);
        if let Some(truth) = condition.as_ref().and_then(Predicate::as_constant) {
            return self.eval(if truth { then } else { otherwise }, scope);
        }
        let (then, otherwise) = (self.eval(then, scope), self.eval(otherwise, scope));
        self.choose(&condition?, &then?, &otherwise?, span)
    }

    fn choose(&mut self, condition: &Predicate, then: &Value, otherwise: &Value, span: Span) -> Option<Value> {
        self.same_kind(then, otherwise, span)?;
        let shape = self.common_shape(then.shape(), otherwise.shape(), span)?;
        self.spend(shape.count().saturating_mul(2 * weight(condition)), span)?;
        let term = |at: usize| Term::choice(condition.clone(), then.term(at).clone(), otherwise.term(at).clone(), span);
        let one = |at: usize| match (then.item(at), otherwise.item(at)) {
            (Scalar::Bool(a), Scalar::Bool(b)) => Scalar::Bool(condition.select(a.clone(), b.clone())),
            (Scalar::Enum(variants, _), _) => Scalar::Enum(variants.clone(), term(at)),
            _ => Scalar::Number(term(at)),
        };
        Some(Value::new(shape, (0..shape.count()).map(one).collect()))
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
        let is_only = self.hierarchy.instances[instance].locations.len() == 1;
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

/// About how long a condition is when written out.
fn weight(condition: &Predicate) -> usize {
    let mut size = 1;
    condition.for_each_atom(&mut |atom| size += 4 * atom.term.size() as usize);
    size
}
