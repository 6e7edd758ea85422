//! Sums, products and powers of numbers, vectors and matrices.

use super::checker::{Checker, Scope};
use super::value::{Shape, Value};
use crate::diagnostic::Diagnostic;
use crate::ir::{Function, Term, TermSum};
use crate::math::{MAX_DIGITS, Rational};
use crate::source::Span;
use crate::syntax::tree::{Expr, Scaling, Sign};

/// The longest that a term with nonlinear parts may be when written out.
pub const LONGEST_TERM: u32 = 1_000_000;

/// What arithmetic on a number costs beyond one step. Reducing a fraction takes quadratic time.
pub fn effort(number: &Rational) -> usize {
    number.words() * (number.words() + 32) / 8
}

/// A sum that is merged and paid for whenever it has grown, so that no coefficient outgrows the limit unseen.
#[derive(Default)]
struct Total {
    sum: TermSum,
    /// What the sum cost when it was last merged, and what has been added since.
    merged: usize,
    added: usize,
}

impl Checker<'_> {
    /// Pays for one pass over a term, and gives the price. Its numbers must be within the limit.
    pub fn pay(&mut self, term: &Term, span: Span) -> Option<usize> {
        let linear = term.affine_part();
        let weights = linear.terms().iter().map(|term| &term.1).chain(term.nodes().iter().map(|node| &node.0));
        let mut price = term.size() as usize;
        for number in weights.chain([&linear.constant]).filter(|number| number.words() > 0) {
            if number.is_oversized() {
                return self.too_large(span);
            }
            price += effort(number);
        }
        self.spend(price, span).map(|()| price)
    }

    fn add_to(&mut self, total: &mut Total, weight: &Rational, term: &Term, span: Span) -> Option<()> {
        total.added += self.pay(term, span)?;
        total.sum.add(weight, term);
        if total.added > 2 * total.merged + 1024 {
            let merged = std::mem::take(&mut total.sum).finish();
            (total.merged, total.added) = (self.pay(&merged, span)?, 0);
            total.sum.add(&Rational::ONE, &merged);
        }
        Some(())
    }

    fn finish_total(&mut self, total: Total, span: Span) -> Option<Term> {
        let term = total.sum.finish();
        self.pay(&term, span).map(|_| term)
    }

    pub fn negation(&mut self, inner: &Expr, scope: &Scope) -> Option<Value> {
        let value = self.numeric(inner, scope)?;
        self.elementwise(&value, &value, inner.span, |checker, term, _| {
            checker.pay(term, inner.span).map(|_| term.negated())
        })
    }

    pub fn sum(&mut self, terms: &[(Sign, Expr)], scope: &Scope) -> Option<Value> {
        let weight = |sign: &Sign| if *sign == Sign::Plus { Rational::ONE } else { -Rational::ONE };
        let values: Vec<_> = terms
            .iter()
            .map(|(sign, expr)| self.numeric(expr, scope).map(|value| (weight(sign), value, expr.span)))
            .collect();
        self.add_up(values.into_iter().collect::<Option<_>>()?)
    }

    pub fn add_up(&mut self, values: Vec<(Rational, Value, Span)>) -> Option<Value> {
        let shape = values
            .iter()
            .try_fold(Shape::Scalar, |shape, (_, value, span)| self.common_shape(shape, value.shape(), *span))?;
        let mut terms = Vec::with_capacity(shape.count());
        for at in 0..shape.count() {
            let mut total = Total::default();
            for (weight, value, span) in &values {
                self.add_to(&mut total, weight, value.term(at), *span)?;
            }
            terms.push(self.finish_total(total, values.last().map(|last| last.2).unwrap_or_default())?);
        }
        Some(Value::numbers(shape, terms))
    }

    pub fn product(&mut self, factors: &[(Scaling, Expr)], scope: &Scope) -> Option<Value> {
        let ((_, first), rest) = factors.split_first()?;
        let mut product = self.numeric(first, scope);
        for (scaling, expr) in rest {
            let (factor, span) = (self.numeric(expr, scope), first.span.to(expr.span));
            product = product.zip(factor).and_then(|(a, b)| match (scaling, b.shape()) {
                (Scaling::Times, _) => self.multiply(&a, &b, span),
                (Scaling::Over, Shape::Scalar) => {
                    self.elementwise(&a, &b, span, |checker, a, b| checker.apply(Function::Divide, &[a, b], span))
                }
                (Scaling::Over, shape) => {
                    self.fail(Diagnostic::new("E0209", expr.span, format!("cannot divide by {shape}")))
                }
            });
        }
        product
    }

    /// Scaling or the matrix product. A vector is a column on the right and a row on the left.
    fn multiply(&mut self, a: &Value, b: &Value, span: Span) -> Option<Value> {
        let (inner, columns, shape) = match (a.shape(), b.shape()) {
            (Shape::Scalar, _) | (_, Shape::Scalar) => {
                return self.elementwise(a, b, span, |checker, a, b| checker.apply(Function::Multiply, &[a, b], span));
            }
            (Shape::Matrix(rows, inner), Shape::Vector(length)) if inner == length => (inner, 1, Shape::Vector(rows)),
            (Shape::Vector(length), Shape::Matrix(inner, columns)) if inner == length => {
                (inner, columns, Shape::Vector(columns))
            }
            (Shape::Vector(rows), Shape::Matrix(1, columns)) => (1, columns, Shape::Matrix(rows, columns)),
            (Shape::Matrix(rows, inner), Shape::Matrix(length, columns)) if inner == length => {
                (inner, columns, Shape::Matrix(rows, columns))
            }
            (left, right) => {
                let error = Diagnostic::new("E0209", span, format!("cannot multiply {left} by {right}"));
                return self.fail(error.help(if matches!(left, Shape::Vector(_)) && left == right {
                    "the scalar product is `dot(a, b)`"
                } else {
                    "the columns on the left must match the rows on the right"
                }));
            }
        };
        let entry =
            |at: usize| (0..inner).map(move |k| (a.term(at / columns * inner + k), b.term(k * columns + at % columns)));
        let terms = (0..self.sized(shape, span)?.count()).map(|at| self.scalar_product(entry(at), span));
        terms.collect::<Option<Vec<_>>>().map(|terms| Value::numbers(shape, terms))
    }

    pub fn scalar_product<'t>(
        &mut self,
        pairs: impl Iterator<Item = (&'t Term, &'t Term)>,
        span: Span,
    ) -> Option<Term> {
        let mut total = Total::default();
        for (a, b) in pairs {
            self.spend(1, span)?;
            if !a.as_constant().is_some_and(Rational::is_zero) {
                let product = self.apply(Function::Multiply, &[a, b], span)?;
                self.add_to(&mut total, &Rational::ONE, &product, span)?;
            }
        }
        self.finish_total(total, span)
    }

    pub fn power(&mut self, base: &Expr, exponent: &Expr, span: Span, scope: &Scope) -> Option<Value> {
        let (base, exponent) = self.number(base, scope).zip(self.number(exponent, scope))?;
        self.apply(Function::Power, &[&base, &exponent], span).map(Value::from)
    }

    pub fn elementwise(
        &mut self,
        a: &Value,
        b: &Value,
        span: Span,
        mut each: impl FnMut(&mut Self, &Term, &Term) -> Option<Term>,
    ) -> Option<Value> {
        let shape = self.common_shape(a.shape(), b.shape(), span)?;
        // Each element of an array is a new term that may be kept.
        self.spend(4 * shape.count().saturating_sub(1), span)?;
        match shape {
            Shape::Scalar => each(self, a.term(0), b.term(0)).map(Value::from),
            shape => (0..shape.count())
                .map(|at| each(self, a.term(at), b.term(at)))
                .collect::<Option<Vec<_>>>()
                .map(|terms| Value::numbers(shape, terms)),
        }
    }

    /// A function of terms. On constants it must have a value.
    pub fn apply(&mut self, function: Function, arguments: &[&Term], span: Span) -> Option<Term> {
        // A root takes many divisions.
        let rounds = if matches!(function, Function::Power | Function::Sqrt) { 16 } else { 1 };
        self.spend(rounds * arguments.iter().filter_map(|term| term.as_constant()).map(effort).sum::<usize>(), span)?;
        let term = match (function, arguments) {
            (Function::Multiply, [a, b]) if let Some(factor) = a.as_constant() => b.scaled(factor),
            (Function::Divide | Function::Mod, [_, b]) if b.as_constant().is_some_and(Rational::is_zero) => {
                return self.fail(
                    Diagnostic::new("E0212", span, "this divides by zero")
                        .help("check the constants and arguments that the divisor comes from"),
                );
            }
            _ => Term::apply(function, arguments.iter().map(|term| (*term).clone()).collect(), span),
        };
        if term.as_constant().is_none() && arguments.iter().all(|argument| argument.as_constant().is_some()) {
            let values: Vec<_> = arguments.iter().filter_map(|argument| argument.as_constant()).collect();
            let estimate = function.apply(values[0].to_f64(), values[values.len() - 1].to_f64());
            if estimate.is_nan() || values[0].is_zero() {
                let values: Vec<_> = values.iter().map(ToString::to_string).collect();
                return self.fail(Diagnostic::new(
                    "E0212",
                    span,
                    format!("`{}` has no value at {}", function.name(), values.join(", ")),
                ));
            }
            return self.too_large(span);
        }
        let term = self.bounded(term, span)?;
        self.pay(&term, span).map(|_| term)
    }

    /// The term, unless later walks over it would take too long or nest too deep.
    pub fn bounded(&mut self, term: Term, span: Span) -> Option<Term> {
        if !term.nodes().is_empty()
            && (term.size() > LONGEST_TERM || term.depth() > 2 * crate::syntax::tree::MAX_NESTING as u32)
        {
            return self.fail(
                Diagnostic::new("E0010", span, "this nonlinear or piecewise expression is too large")
                    .help("name its parts with `output`"),
            );
        }
        Some(term)
    }

    fn too_large<T>(&mut self, span: Span) -> Option<T> {
        self.stop(Diagnostic::new("E0010", span, format!("this constant has more than {MAX_DIGITS} digits")))
    }
}
