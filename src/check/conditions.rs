//! Comparisons, connectives and choices.
//!
//! An array of conditions holds when all of them do. What is built on it is a [`Value::Joint`], which
//! is also worked out element by element, in case an array is wanted.

use super::checker::{Checker, Scope};
use super::value::{Scalar, Shape, Value};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Predicate, Sort, Term};
use crate::math::Relation;
use crate::source::Span;
use crate::syntax::tree::{Comparison, Expr};

impl Checker<'_> {
    /// One condition.
    pub fn condition(&mut self, expr: &Expr, scope: &Scope) -> Option<Predicate> {
        Some(self.operand(expr, &scope.testing(true))?.item(0).condition().clone())
    }

    /// A condition, or an array of them as a single value.
    pub fn operand(&mut self, expr: &Expr, scope: &Scope) -> Option<Value> {
        let value = self.eval(expr, scope)?;
        if value.sort() == Sort::Bool {
            Some(joined(value, scope))
        } else {
            self.mismatch(expr.span, "a condition", &value)
        }
    }

    /// What `each` gives for the operands over a shape. If that is single and they rest on arrays of one
    /// shape, it is done for that shape too.
    fn spread(
        &mut self,
        operands: &[&Value],
        shape: Shape,
        scope: &Scope,
        each: impl Fn(&mut Self, Vec<&Scalar>) -> Option<Scalar>,
    ) -> Option<Value> {
        let mut over = |shape: Shape| {
            let item = |at| each(self, operands.iter().map(|operand| operand.over(shape).item(at)).collect());
            Some(Value::new(shape, (0..shape.count()).map(item).collect::<Option<_>>()?))
        };
        let value = over(shape)?;
        let mut shapes = operands.iter().map(|it| it.elements().shape()).filter(|shape| *shape != Shape::Scalar);
        match (value, shapes.next().filter(|first| !scope.is_test && shapes.all(|other| other == *first))) {
            (Value::Scalar(one), Some(shape)) => Some(Value::Joint(one, over(shape)?.into())),
            (value, _) => Some(value),
        }
    }

    /// Joins single conditions.
    fn combine(
        &mut self,
        operands: &[Value],
        span: Span,
        scope: &Scope,
        join: impl Fn(Vec<Predicate>) -> Predicate,
    ) -> Option<Value> {
        let is_copied = operands.iter().any(|operand| matches!(operand, Value::Joint(..)));
        self.spread(&operands.iter().collect::<Vec<_>>(), Shape::Scalar, scope, |checker, items| {
            let parts: Vec<_> = items.into_iter().map(|item| item.condition().clone()).collect();
            checker.spend(if is_copied { parts.iter().map(weight).sum() } else { 0 }, span)?;
            Some(Scalar::Bool(join(parts)))
        })
    }

    pub fn opposite(&mut self, operand: Value, span: Span, scope: &Scope) -> Option<Value> {
        self.combine(&[operand], span, scope, |parts| parts[0].negated())
    }

    /// `and` or `or`. An operand that is the constant `decisive` hides those after it, so that
    /// `i > 1 and x[i - 1] = 0` is no mistake.
    pub fn connective(&mut self, parts: &[Expr], decisive: bool, span: Span, scope: &Scope) -> Option<Value> {
        let mut operands = Vec::new();
        for part in parts {
            let operand = self.operand(part, scope);
            let decides = operand.as_ref().and_then(truth) == Some(decisive);
            operands.push(operand);
            if decides {
                break;
            }
        }
        let operands = operands.into_iter().collect::<Option<Vec<_>>>()?;
        self.combine(&operands, span, scope, if decisive { Predicate::any } else { Predicate::all })
    }

    pub fn implication(&mut self, premise: &Expr, conclusion: &Expr, span: Span, scope: &Scope) -> Option<Value> {
        let premise = self.operand(premise, scope);
        if premise.as_ref().and_then(truth) == Some(false) {
            return Some(Predicate::TRUE.into());
        }
        let conclusion = self.operand(conclusion, scope);
        let operands = [self.opposite(premise?, span, scope)?, conclusion?];
        self.combine(&operands, span, scope, Predicate::any)
    }

    pub fn chain(&mut self, first: &Expr, rest: &[(Comparison, Expr)], span: Span, scope: &Scope) -> Option<Value> {
        let inner = &scope.testing(false);
        let mut left = (self.eval(first, inner), first.span);
        let mut links = Vec::with_capacity(rest.len());
        for (comparison, expr) in rest {
            let right = (self.eval(expr, inner), expr.span);
            let sides = left.0.as_ref().zip(right.0.as_ref());
            links.push(sides.and_then(|(a, b)| self.compare(a, *comparison, b, left.1.to(right.1), scope)));
            left = right;
        }
        if links.len() == 1 {
            return links.pop()?;
        }
        self.combine(&links.into_iter().collect::<Option<Vec<_>>>()?, span, scope, Predicate::all)
    }

    pub fn between(&mut self, value: &Value, low: &Value, high: &Value, span: Span, scope: &Scope) -> Option<Value> {
        let above = self.compare(low, Comparison::Le, value, span, scope)?;
        let below = self.compare(value, Comparison::Le, high, span, scope)?;
        self.combine(&[above, below], span, scope, Predicate::all)
    }

    fn compare(&mut self, a: &Value, comparison: Comparison, b: &Value, span: Span, scope: &Scope) -> Option<Value> {
        self.same_kind(a, b, span)?;
        if a.sort() != Sort::Real && !matches!(comparison, Comparison::Eq | Comparison::Ne) {
            return self
                .fail(Diagnostic::new("E0207", span, "only numbers have an order").help("compare with `=` or `!=`"));
        }
        let shape = self.common_shape(a.shape(), b.shape(), span)?;
        let value = self.spread(&[a, b], shape, scope, |checker, items| {
            for item in &items {
                match item {
                    Scalar::Bool(condition) => checker.spend(4 * weight(condition), span)?,
                    Scalar::Number(term) | Scalar::Enum(_, term) => _ = checker.pay(term, span)?,
                }
            }
            let equal = match (items[0], items[1], comparison) {
                (Scalar::Bool(a), Scalar::Bool(b), _) => a.select(b.clone(), b.negated()),
                (a, b, Comparison::Eq | Comparison::Ne) => Atom::equation(a.term(), b.term(), span).into(),
                (a, b, Comparison::Le) | (b, a, Comparison::Ge) => Atom::at_most(a.term(), b.term(), span).into(),
                (a, b, Comparison::Lt) | (b, a, Comparison::Gt) => {
                    Atom::new(a.term().minus(b.term()), Relation::Lt, span).into()
                }
            };
            Some(Scalar::Bool(if comparison == Comparison::Ne { equal.negated() } else { equal }))
        })?;
        Some(joined(value, scope))
    }

    pub fn conditional(
        &mut self,
        [condition, then, otherwise]: &[Expr; 3],
        span: Span,
        scope: &Scope,
    ) -> Option<Value> {
        let condition = self.operand(condition, scope);
        if let Some(truth) = condition.as_ref().and_then(truth) {
            return self.eval(if truth { then } else { otherwise }, scope);
        }
        let (then, otherwise) = (self.eval(then, scope), self.eval(otherwise, scope));
        let (condition, then, otherwise) = (condition?, then?, otherwise?);
        self.same_kind(&then, &otherwise, span)?;
        let shape = self.common_shape(then.shape(), otherwise.shape(), span)?;
        self.spread(&[&condition, &then, &otherwise], shape, scope, |checker, items| {
            let condition = items[0].condition();
            checker.spend(2 * weight(condition), span)?;
            let term = || Term::choice(condition.clone(), items[1].term().clone(), items[2].term().clone(), span);
            Some(match (items[1], items[2]) {
                (Scalar::Bool(a), Scalar::Bool(b)) => Scalar::Bool(condition.select(a.clone(), b.clone())),
                (Scalar::Enum(variants, _), _) => Scalar::Enum(variants.clone(), term()),
                _ => Scalar::Number(term()),
            })
        })
    }
}

/// Conditions as a single value, which holds when all do.
fn joined(value: Value, scope: &Scope) -> Value {
    match value {
        Value::Array(..) => {
            let all = Scalar::Bool(Predicate::all(value.items().iter().map(|item| item.condition().clone())));
            if scope.is_test { Value::Scalar(all) } else { Value::Joint(all, value.into()) }
        }
        Value::Joint(all, _) if scope.is_test => Value::Scalar(all),
        single => single,
    }
}

/// The truth of a constant condition, unless some of its elements have another.
fn truth(operand: &Value) -> Option<bool> {
    let whole = operand.item(0).condition().as_constant()?;
    operand.elements().items().iter().all(|item| item.condition().as_constant() == Some(whole)).then_some(whole)
}

/// About how long a condition is when written out.
fn weight(condition: &Predicate) -> usize {
    let mut size = 1;
    condition.for_each_atom(&mut |atom| size += 4 * atom.term.size() as usize);
    size
}
