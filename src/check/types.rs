//! Written types, and whether a value fits one.

use super::checker::{Checker, MOST_PARTS, Scope, Usage};
use super::names::Place;
use super::value::{Scalar, Shape, Value, describe};
use crate::diagnostic::Diagnostic;
use crate::ir::{Function, Operation, Predicate, Sort, Term, VarId};
use crate::math::Relation;
use crate::source::Span;
use crate::syntax::tree::{Expr, Type};

/// The names of the built-in types.
pub const TYPES: [&str; 5] = ["real", "clock", "discrete", "bool", "int"];

/// `int` with no range.
pub const ANY_INT: Sort = Sort::Int(-i64::MAX, i64::MAX);

impl Checker<'_> {
    pub fn resolve_type(&mut self, ty: &Type, scope: &Scope) -> Option<(Sort, Shape)> {
        let scope = &scope.using(Usage::Constant);
        let sort = match (ty.name.text.as_str(), &ty.range) {
            ("int", Some(range)) => match self.integer(&range.0, scope).zip(self.integer(&range.1, scope))? {
                (low, high) if low <= high => Some(Sort::Int(low, high)),
                (low, high) => self.fail(
                    Diagnostic::new("E0211", ty.span, format!("`{low}..{high}` holds no integer"))
                        .help("put the smaller end first"),
                ),
            },
            (_, Some(_)) => self.fail(
                Diagnostic::new("E0211", ty.span, "only `int` takes a range")
                    .help("bound an input with `in [low, high]`, and other variables with an invariant"),
            ),
            ("int", None) => Some(ANY_INT),
            ("real", None) => Some(Sort::Real),
            ("clock", None) => Some(Sort::Clock),
            ("discrete", None) => Some(Sort::Discrete),
            ("bool", None) => Some(Sort::Bool),
            (name, None) if self.program.modules[scope.module].names.contains_key(name) => {
                match self.lookup(&ty.name.text, ty.name.span, &Scope::top(scope.module))? {
                    Place::Enum(variants) if variants.is_empty() => self.unknown(),
                    Place::Enum(variants) => Some(Sort::Enum(variants)),
                    other => self.misplaced(ty.name.span, "a type", &other),
                }
            }
            (name, None) if self.program.modules[scope.module].may_have_lost(name) => self.unknown(),
            (name, None) => {
                let known =
                    TYPES.into_iter().chain(self.program.modules[scope.module].names.keys().map(|name| name.as_str()));
                let error = Diagnostic::new("E0201", ty.name.span, format!("`{name}` is not a type"));
                self.fail(
                    error
                        .help("the types are `real`, `clock`, `discrete`, `bool`, `int[a..b]` and enums")
                        .suggest(name, known),
                )
            }
        };
        sort.zip(self.shape(&ty.shape, ty.span, scope))
    }

    /// The shape with these sizes.
    pub fn shape(&mut self, sizes: &[Expr], span: Span, scope: &Scope) -> Option<Shape> {
        let mut size = |expr: &Expr| match self.integer(expr, scope)? {
            size if size < 0 => self.fail(Diagnostic::new("E0211", expr.span, format!("a size cannot be {size}"))),
            size => Some(size as usize),
        };
        let shape = match sizes {
            [] => Shape::Scalar,
            [length] => Shape::Vector(size(length)?),
            [rows, columns] => size(rows).zip(size(columns)).map(|(rows, columns)| Shape::Matrix(rows, columns))?,
            _ => {
                return self.fail(
                    Diagnostic::new("E0211", span, "an array has at most two sizes").help("use a vector or a matrix"),
                );
            }
        };
        self.sized(shape, span)
    }

    /// The shape, if an array of it is within the limit.
    pub fn sized(&mut self, shape: Shape, span: Span) -> Option<Shape> {
        if shape.count() > MOST_PARTS || matches!(shape, Shape::Matrix(rows, columns) if rows.max(columns) > MOST_PARTS)
        {
            return self.fail(Diagnostic::new("E0010", span, format!("{shape} has more than {MOST_PARTS} elements")));
        }
        self.spend(shape.count(), span).map(|()| shape)
    }

    /// The terms to store `value` in something of this sort and shape, which is declared at
    /// `declared`. A single value stands for every element.
    pub fn conform(
        &mut self,
        value: &Value,
        span: Span,
        sort: &Sort,
        shape: Shape,
        declared: Span,
    ) -> Option<Vec<Term>> {
        self.spreads(value, shape, span)?;
        let value = &value.stored_in(sort, shape);
        if value.shape() != shape && value.shape() != Shape::Scalar {
            let error = Diagnostic::new("E0209", span, format!("expected {shape}, found {}", value.shape()));
            return self.fail(error.related(declared, "declared here"));
        }
        if !self.fits(value, sort) {
            let found = value.show().filter(|_| value.sort() == Sort::Real).unwrap_or_else(|| describe(&value.sort()));
            let error = Diagnostic::new("E0207", span, format!("expected {}, found {found}", describe(sort)));
            return self.fail(error.related(declared, "declared here"));
        }
        let terms: Vec<_> = (0..shape.count()).map(|at| self.stored_term(value.item(at), span)).collect();
        self.spend(terms.iter().map(|term| term.size() as usize).sum(), span).map(|()| terms)
    }

    /// The term that a variable stores an item as. That of a `bool` variable is the variable itself.
    pub fn stored_term(&self, item: &Scalar, span: Span) -> Term {
        if let Scalar::Bool(Predicate::Atom(atom)) = item
            && atom.relation == Relation::Eq
            && let Some(symbol) = atom.term.minus(&(-1).into()).as_symbol()
            && self.hierarchy.declared(symbol.variable()).sort == Sort::Bool
        {
            return symbol.into();
        }
        item.to_term(span)
    }

    pub fn fits(&self, value: &Value, sort: &Sort) -> bool {
        let whole =
            |item: &Scalar| !matches!((item, sort), (Scalar::Number(term), Sort::Int(..)) if !self.is_integer(term));
        value.items().iter().all(|item| item.fits(sort) && whole(item))
    }

    /// Whether the term's form shows that it is always an integer.
    fn is_integer(&self, term: &Term) -> bool {
        self.is_integer_without(term, &[])
    }

    /// The same, where these slots, which are ascending, are not known to be integers.
    pub fn is_integer_without(&self, term: &Term, doubted: &[VarId]) -> bool {
        let is_integer = |term: &Term| self.is_integer_without(term, doubted);
        let is_whole =
            |slot| doubted.binary_search(&slot).is_err() && self.hierarchy.declared(slot).sort.range().is_some();
        let linear = term.affine_part();
        let whole_node = |operation: &Operation| match operation {
            Operation::Apply(Function::Multiply | Function::Mod, arguments) => arguments.iter().all(is_integer),
            Operation::Apply(..) => false,
            Operation::Choice { then, otherwise, .. } => is_integer(then) && is_integer(otherwise),
        };
        linear.constant.is_integer()
            && linear.terms().iter().all(|(symbol, weight)| weight.is_integer() && is_whole(symbol.variable()))
            && term.nodes().iter().all(|(weight, node)| weight.is_integer() && whole_node(&node.operation))
    }

    /// Whether the term changes only by jumps.
    pub fn is_stepwise(&self, term: &Term) -> bool {
        let steps = |operation: &Operation| match operation {
            Operation::Apply(_, arguments) => arguments.iter().all(|term| self.is_stepwise(term)),
            Operation::Choice { then, otherwise, .. } => self.is_stepwise(then) && self.is_stepwise(otherwise),
        };
        term.affine_part().keys().all(|symbol| self.hierarchy.declared(symbol.variable()).sort.is_discrete())
            && term.nodes().iter().all(|(_, node)| steps(&node.operation))
    }

    pub fn mismatch<T>(&mut self, span: Span, wanted: &str, found: &Value) -> Option<T> {
        let error = match found.shape() {
            Shape::Scalar => {
                Diagnostic::new("E0207", span, format!("expected {wanted}, found {}", describe(&found.sort())))
            }
            shape if found.sort() == Sort::Real => {
                Diagnostic::new("E0207", span, format!("expected {wanted}, found {shape}"))
            }
            shape => Diagnostic::new(
                "E0207",
                span,
                format!("expected {wanted}, found {shape}, each {}", describe(&found.sort())),
            ),
        };
        self.fail(if found.sort() == Sort::Bool && wanted.contains("number") {
            error.help("`if c then 1 else 0` turns a condition into a number")
        } else {
            error
        })
    }

    /// A number, or an array of numbers.
    pub fn numeric(&mut self, expr: &Expr, scope: &Scope) -> Option<Value> {
        let value = self.eval(expr, scope)?;
        if value.sort() == Sort::Real { Some(value) } else { self.mismatch(expr.span, "a number", &value) }
    }

    pub fn number(&mut self, expr: &Expr, scope: &Scope) -> Option<Term> {
        match self.eval(expr, scope)? {
            Value::Scalar(Scalar::Number(term)) => Some(term),
            other => self.mismatch(expr.span, "a number", &other),
        }
    }

    pub fn constant(&mut self, expr: &Expr, scope: &Scope) -> Option<crate::math::Rational> {
        let term = self.number(expr, &scope.using(Usage::Constant))?;
        term.as_constant().cloned().or_else(|| self.fail(super::names::not_constant("this", expr.span)))
    }

    pub fn integer(&mut self, expr: &Expr, scope: &Scope) -> Option<i64> {
        let value = self.constant(expr, scope)?;
        value.to_i64().or_else(|| match value.is_integer() {
            true => self.fail(Diagnostic::new("E0010", expr.span, "this integer does not fit in 64 bits")),
            false => self.fail(Diagnostic::new("E0207", expr.span, format!("expected an integer, found {value}"))),
        })
    }
}
