//! Comparisons, connectives and choices.
//!
//! Comparisons and choices of values work element by element. A connective takes an array of conditions
//! as one, and gives a [`Value::Joint`], which is refused wherever it could pass for an array.

use super::checker::{Checker, Scope};
use super::value::{Scalar, Shape, Value};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Predicate, Sort, Term};
use crate::math::Relation;
use crate::source::Span;
use crate::syntax::tree::{Comparison, Expr};

impl Checker<'_> {
    /// One condition. An array of them holds when all do.
    pub fn condition(&mut self, expr: &Expr, scope: &Scope) -> Option<Predicate> {
        self.conditions(expr, scope).map(|value| value.all())
    }

    /// A condition, or an array of them.
    fn conditions(&mut self, expr: &Expr, scope: &Scope) -> Option<Value> {
        let value = self.eval(expr, scope)?;
        if value.is_conditions() { Some(value) } else { self.mismatch(expr.span, "a condition", &value) }
    }

    /// Fails if a condition on a whole array would stand for each element of an array of this shape.
    pub fn spreads(&mut self, value: &Value, shape: Shape, span: Span) -> Option<()> {
        if matches!(value, Value::Joint(_)) && shape != Shape::Scalar { self.fail(whole_array(span)) } else { Some(()) }
    }

    pub fn opposite(&mut self, inner: &Expr, scope: &Scope) -> Option<Value> {
        let operand = self.conditions(inner, scope)?;
        Some(joined(operand.all().negated(), &[operand]))
    }

    /// `and` or `or`. An operand that is the constant `decisive` hides those after it, so that
    /// `i > 1 and x[i - 1] = 0` is no mistake.
    pub fn connective(&mut self, parts: &[Expr], decisive: bool, scope: &Scope) -> Option<Value> {
        let mut operands = Vec::new();
        for part in parts {
            let operand = self.conditions(part, scope);
            let decides = operand.as_ref().and_then(truth) == Some(decisive);
            operands.push(operand);
            if decides {
                break;
            }
        }
        let operands = operands.into_iter().collect::<Option<Vec<_>>>()?;
        let parts = operands.iter().map(Value::all);
        Some(joined(if decisive { Predicate::any(parts) } else { Predicate::all(parts) }, &operands))
    }

    pub fn implication(&mut self, premise: &Expr, conclusion: &Expr, scope: &Scope) -> Option<Value> {
        let premise = self.conditions(premise, scope);
        if premise.as_ref().and_then(truth) == Some(false) {
            return Some(joined(Predicate::TRUE, &[premise?]));
        }
        let conclusion = self.conditions(conclusion, scope);
        let operands = [premise?, conclusion?];
        Some(joined(Predicate::any([operands[0].all().negated(), operands[1].all()]), &operands))
    }

    pub fn chain(&mut self, first: &Expr, rest: &[(Comparison, Expr)], span: Span, scope: &Scope) -> Option<Value> {
        let mut left = (self.eval(first, scope), first.span);
        let mut links = Vec::with_capacity(rest.len());
        for (comparison, expr) in rest {
            let right = (self.eval(expr, scope), expr.span);
            let sides = left.0.as_ref().zip(right.0.as_ref());
            links.push(sides.and_then(|(a, b)| self.compare(a, *comparison, b, left.1.to(right.1))));
            left = right;
        }
        if links.len() == 1 {
            return links.pop()?;
        }
        self.each_of(&links.into_iter().collect::<Option<Vec<_>>>()?, span)
    }

    pub fn between(&mut self, value: &Value, low: &Value, high: &Value, span: Span) -> Option<Value> {
        let above = self.compare(low, Comparison::Le, value, span)?;
        let below = self.compare(value, Comparison::Le, high, span)?;
        self.each_of(&[above, below], span)
    }

    /// That all of the comparisons hold, element by element.
    fn each_of(&mut self, links: &[Value], span: Span) -> Option<Value> {
        let shape = links.iter().try_fold(Shape::Scalar, |shape, link| self.common_shape(shape, link.shape(), span))?;
        let item = |at| Scalar::Bool(Predicate::all(links.iter().map(|link| link.item(at).condition().clone())));
        Some(Value::new(shape, (0..shape.count()).map(item).collect()))
    }

    fn compare(&mut self, a: &Value, comparison: Comparison, b: &Value, span: Span) -> Option<Value> {
        self.same_kind(a, b, span)?;
        if a.sort() != Sort::Real && !matches!(comparison, Comparison::Eq | Comparison::Ne) {
            return self
                .fail(Diagnostic::new("E0207", span, "only numbers have an order").help("compare with `=` or `!=`"));
        }
        if [a, b].iter().any(|side| matches!(side, Value::Joint(_))) {
            return self.fail(whole_array(span));
        }
        let shape = self.common_shape(a.shape(), b.shape(), span)?;
        let is_spread = |side: &Value| side.shape() != shape && side.sort() == Sort::Bool && truth(side).is_none();
        if is_spread(a) || is_spread(b) {
            let error = Diagnostic::new("E0209", span, format!("this compares one condition with {shape}"));
            return self.fail(error.help("write `forall(i in 1..N: ...)` for the whole array, or pick an element"));
        }
        let item = |at| {
            for item in [a.item(at), b.item(at)] {
                match item {
                    Scalar::Bool(condition) => self.spend(4 * weight(condition), span)?,
                    Scalar::Number(term) | Scalar::Enum(_, term) => _ = self.pay(term, span)?,
                }
            }
            let equal = match (a.item(at), b.item(at), comparison) {
                (Scalar::Bool(a), Scalar::Bool(b), _) => a.select(b.clone(), b.negated()),
                (a, b, Comparison::Eq | Comparison::Ne) => Atom::equation(a.term(), b.term(), span).into(),
                (a, b, Comparison::Le) | (b, a, Comparison::Ge) => Atom::at_most(a.term(), b.term(), span).into(),
                (a, b, Comparison::Lt) | (b, a, Comparison::Gt) => {
                    Atom::new(a.term().minus(b.term()), Relation::Lt, span).into()
                }
            };
            Some(Scalar::Bool(if comparison == Comparison::Ne { equal.negated() } else { equal }))
        };
        Some(Value::new(shape, (0..shape.count()).map(item).collect::<Option<_>>()?))
    }

    pub fn conditional(&mut self, [test, then, otherwise]: &[Expr; 3], span: Span, scope: &Scope) -> Option<Value> {
        let condition = self.conditions(test, scope);
        let is_single = matches!(condition, Some(Value::Scalar(_)));
        if let Some(truth) = condition.as_ref().and_then(truth).filter(|_| is_single) {
            return self.eval(if truth { then } else { otherwise }, scope);
        }
        let (then, otherwise) = (self.eval(then, scope), self.eval(otherwise, scope));
        let operands = [condition?, then?, otherwise?];
        let [condition, then, otherwise] = &operands;
        self.same_kind(then, otherwise, span)?;
        let is_whole = !is_single || operands.iter().any(|operand| matches!(operand, Value::Joint(_)));
        if is_whole && [then, otherwise].iter().any(|arm| arm.sort() == Sort::Bool) {
            let all = condition.all();
            self.spend(2 * weight(&all), span)?;
            return Some(Value::Joint(Scalar::Bool(all.select(then.all(), otherwise.all()))));
        }
        if let Value::Joint(_) = condition {
            return self.fail(whole_array(test.span));
        }
        let arms = self.common_shape(then.shape(), otherwise.shape(), span)?;
        let shape = self.common_shape(condition.shape(), arms, span)?;
        let item = |at| {
            let (condition, a, b) = (condition.item(at).condition(), then.item(at), otherwise.item(at));
            self.spend(2 * weight(condition), span)?;
            let term = || Term::choice(condition.clone(), a.term().clone(), b.term().clone(), span);
            Some(match (a, b) {
                (Scalar::Bool(a), Scalar::Bool(b)) => Scalar::Bool(condition.select(a.clone(), b.clone())),
                (Scalar::Enum(variants, _), _) => Scalar::Enum(variants.clone(), term()),
                _ => Scalar::Number(term()),
            })
        };
        Some(Value::new(shape, (0..shape.count()).map(item).collect::<Option<_>>()?))
    }
}

fn whole_array(span: Span) -> Diagnostic {
    Diagnostic::new("E0209", span, "this takes an array of conditions as one, where each element may be meant")
        .note("`not`, `and`, `or` and `implies` do not work element by element")
        .help("write `forall(i in 1..N: ...)` for the whole array; for each element, compare: `b = false`, `0 < x < 1`")
}

/// What a connective gives for these operands.
fn joined(condition: Predicate, operands: &[Value]) -> Value {
    let is_single = operands.iter().all(|operand| matches!(operand, Value::Scalar(_)));
    if is_single { condition.into() } else { Value::Joint(Scalar::Bool(condition)) }
}

/// The truth of conditions that are taken as one, if it is constant.
fn truth(operand: &Value) -> Option<bool> {
    let each = || operand.items().iter().map(|item| item.condition().as_constant());
    if each().any(|truth| truth == Some(false)) { Some(false) } else { each().all(|it| it.is_some()).then_some(true) }
}

/// About how long a condition is when written out.
fn weight(condition: &Predicate) -> usize {
    let mut size = 1;
    condition.for_each_atom(&mut |atom| size += 4 * atom.term.size() as usize);
    size
}
