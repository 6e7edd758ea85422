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

impl Checker<'_> {
    pub fn negation(&mut self, inner: &Expr, scope: &Scope) -> Option<Value> {
        let value = self.numeric(inner, scope)?;
        self.elementwise(&value, &value, inner.span, |_, term, _| Some(term.negated()))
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
            let mut sum = TermSum::default();
            for (weight, value, span) in &values {
                sum.add(weight, value.term(at));
                self.spend(value.term(at).affine_part().terms().len(), *span)?;
                if sum.constant().is_oversized() {
                    return self.too_large(*span);
                }
            }
            terms.push(sum.finish());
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
        let mut sum = TermSum::default();
        for (a, b) in pairs {
            self.spend(1, span)?;
            match a.as_constant() {
                Some(weight) if weight.is_zero() => {}
                _ => sum.add(&Rational::ONE, &self.apply(Function::Multiply, &[a, b], span)?),
            }
        }
        Some(sum.finish())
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
        match self.common_shape(a.shape(), b.shape(), span)? {
            Shape::Scalar => each(self, a.term(0), b.term(0)).map(Value::from),
            shape => (0..shape.count())
                .map(|at| each(self, a.term(at), b.term(at)))
                .collect::<Option<Vec<_>>>()
                .map(|terms| Value::numbers(shape, terms)),
        }
    }

    /// A function of terms. On constants it must have a value.
    pub fn apply(&mut self, function: Function, arguments: &[&Term], span: Span) -> Option<Term> {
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
        let linear = term.affine_part();
        if linear.constant.is_oversized() || linear.terms().iter().any(|(_, weight)| weight.is_oversized()) {
            return self.too_large(span);
        }
        self.spend(linear.terms().len() + linear.constant.words().pow(2), span)?;
        self.bounded(term, span)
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
        self.fail(Diagnostic::new("E0010", span, format!("this constant has more than {MAX_DIGITS} digits")))
    }
}
