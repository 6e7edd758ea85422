//! The built-in functions, derivatives and `next`.

use super::checker::{Checker, Scope, Usage};
use super::names::Place;
use super::value::{Scalar, Shape, Value};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Function, Symbol, Term};
use crate::source::Span;
use crate::syntax::tree::{Expr, ExprKind, Name};

/// Each function, with its least and greatest number of arguments.
pub const FUNCTIONS: &[(&str, usize, usize)] = &[
    ("sin", 1, 1),
    ("cos", 1, 1),
    ("tan", 1, 1),
    ("asin", 1, 1),
    ("acos", 1, 1),
    ("atan", 1, 1),
    ("atan2", 2, 2),
    ("exp", 1, 1),
    ("ln", 1, 1),
    ("sqrt", 1, 1),
    ("abs", 1, 1),
    ("min", 1, usize::MAX),
    ("max", 1, usize::MAX),
    ("mod", 2, 2),
    ("dot", 2, 2),
    ("transpose", 1, 1),
    ("identity", 1, 1),
    ("zeros", 1, 2),
    ("rows", 1, 1),
    ("columns", 1, 1),
    ("next", 1, 1),
];

const SMOOTH: [Function; 11] = {
    use Function::*;
    [Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Exp, Ln, Sqrt, Mod]
};

impl Checker<'_> {
    pub fn call(&mut self, name: &Name, arguments: &[Expr], span: Span, scope: &Scope) -> Option<Value> {
        let Some(&(name, least, most)) = FUNCTIONS.iter().find(|function| function.0 == name.text) else {
            let error = Diagnostic::new("E0201", name.span, format!("there is no function `{}`", name.text));
            return self.fail(match name.text.as_str() {
                "log" => error.help("the natural logarithm is `ln`").fix("Change to `ln`", name.span, "ln"),
                "forall" | "exists" | "sum" => {
                    error.help(format!("it takes ranges, as in `{}(i in 1..N: ...)`", name.text))
                }
                other if let Some(help) = super::advice::for_function(other) => error.help(help),
                other => error.suggest(other, FUNCTIONS.iter().map(|function| function.0)),
            });
        };
        if !(least..=most).contains(&arguments.len()) {
            let count = if least == most {
                least.to_string()
            } else {
                format!("{least} or {}", if most == 2 { "2" } else { "more" })
            };
            let noun = if most == 1 { "argument" } else { "arguments" };
            return self.fail(Diagnostic::new(
                "E0213",
                span,
                format!("`{name}` takes {count} {noun}, not {}", arguments.len()),
            ));
        }
        match name {
            "next" => return self.next(&arguments[0], span, scope),
            "zeros" => {
                return self
                    .shape(arguments, span, scope)
                    .map(|shape| Value::numbers(shape, vec![Term::default(); shape.count()]));
            }
            "identity" => {
                let size = self.shape(arguments, span, scope)?.count();
                let (shape, zero, one) = (self.sized(Shape::Matrix(size, size), span)?, Term::default(), Term::from(1));
                return Some(Value::numbers(
                    shape,
                    (0..shape.count()).map(|at| if at % (size + 1) == 0 { one.clone() } else { zero.clone() }),
                ));
            }
            "rows" | "columns" => {
                let (rows, columns) = match self.place(&arguments[0], scope)? {
                    Place::Variable(part) => sizes(part.shape),
                    other => sizes(self.read(other, span, scope)?.shape()),
                };
                return Some(Term::from(if name == "rows" { rows } else { columns } as i64).into());
            }
            _ => {}
        }
        let values: Vec<_> = arguments.iter().map(|argument| self.numeric(argument, scope)).collect();
        self.numeric_call(name, values.into_iter().collect::<Option<_>>()?, span)
    }

    fn numeric_call(&mut self, name: &str, mut values: Vec<Value>, span: Span) -> Option<Value> {
        let (first, last) = (&values[0], &values[values.len() - 1]);
        if let Some(function) = SMOOTH.into_iter().find(|function| function.name() == name) {
            return self.elementwise(first, last, span, |checker, a, b| {
                checker.apply(function, &[a, b][..values.len()], span)
            });
        }
        let pick = |a: &Term, b: &Term, smaller: bool| {
            let (low, high) = if smaller { (a, b) } else { (b, a) };
            Term::choice(Atom::at_most(low, high, span).into(), a.clone(), b.clone(), span)
        };
        match name {
            "abs" => self.elementwise(first, first, span, |checker, a, _| {
                checker
                    .bounded(Term::choice(Atom::at_most(&0.into(), a, span).into(), a.clone(), a.negated(), span), span)
            }),
            "dot" if first.shape() == last.shape() && sizes(first.shape()).1 == 1 => self
                .scalar_product((0..first.shape().count()).map(|at| (first.term(at), last.term(at))), span)
                .map(Value::from),
            "dot" => self.fail(Diagnostic::new(
                "E0209",
                span,
                format!("`dot` needs two vectors of one length, not {} and {}", first.shape(), last.shape()),
            )),
            "transpose" if first.shape() == Shape::Scalar => values.pop(),
            "transpose" => {
                let (rows, columns) = sizes(first.shape());
                let shape = self.sized(Shape::Matrix(columns, rows), span)?;
                Some(Value::numbers(
                    shape,
                    (0..shape.count()).map(|at| first.term(at % rows * columns + at / rows).clone()),
                ))
            }
            _ => {
                if let [only] = &values[..] {
                    values = only.items().iter().cloned().map(Value::Scalar).collect();
                }
                // Pairing them off keeps the term's size quadratic, where a chain would double it.
                while values.len() > 1 {
                    let pair = |pair: &[Value]| {
                        self.elementwise(&pair[0], &pair[pair.len() - 1], span, |checker, a, b| {
                            checker.bounded(pick(a, b, name == "min"), span)
                        })
                    };
                    values = values.chunks(2).map(pair).collect::<Option<_>>()?;
                }
                values.pop().or_else(|| {
                    self.fail(Diagnostic::new("E0212", span, format!("`{name}` of no elements has no value")))
                })
            }
        }
    }

    /// `inner'`
    pub fn rate(&mut self, inner: &Expr, span: Span, scope: &Scope) -> Option<Value> {
        if matches!(inner.kind, ExprKind::Rate(_)) {
            return self.fail(
                Diagnostic::new("E0403", span, "a flow takes first derivatives only")
                    .help("add a variable, as in `flow x' = v, v' = a;`"),
            );
        }
        if !matches!(scope.usage, Usage::Flow | Usage::Promise) {
            let help = if scope.usage == Usage::Update {
                "the value after the step is `next(x)`, or assign it with `x := ...`"
            } else {
                "write it in a `flow` line"
            };
            return self.fail(Diagnostic::new("E0403", span, "a derivative cannot stand here").help(help));
        }
        let value = self.eval(inner, &scope.using(Usage::Behaviour))?;
        let mut rates = Vec::new();
        for item in value.items() {
            let term = item.to_term(span);
            let mut slots = Vec::new();
            term.for_each_symbol(&mut |symbol| slots.push(symbol.variable()));
            if scope.usage == Usage::Flow {
                slots.iter().try_for_each(|slot| self.claim_flow(*slot, span, scope))?;
            }
            let Some(rate) = term.derivative().filter(|rate| rate.as_constant().is_none()) else {
                return self.fail(Diagnostic::new(
                    "E0403",
                    span,
                    "only a variable, or a linear expression of variables, has a derivative here",
                ));
            };
            rates.push(rate);
        }
        Some(Value::numbers(value.shape(), rates))
    }

    fn next(&mut self, argument: &Expr, span: Span, scope: &Scope) -> Option<Value> {
        if scope.usage != Usage::Update {
            return self.fail(
                Diagnostic::new("E0403", span, "`next` cannot stand here")
                    .help("it belongs in a condition after `do`, as in `do next(x) in [0, 1]`"),
            );
        }
        let part = self.writable(argument, scope)?;
        self.spend(part.shape.count(), span)?;
        self.released.extend(part.slots());
        let sort = &self.hierarchy.variables[part.variable].sort;
        Some(Value::new(
            part.shape,
            part.slots().map(|slot| Scalar::stored(sort, Symbol::next(slot).into(), span)).collect(),
        ))
    }
}

/// Rows and columns, with a vector as a column.
fn sizes(shape: Shape) -> (usize, usize) {
    match shape {
        Shape::Scalar => (1, 1),
        Shape::Vector(length) => (length, 1),
        Shape::Matrix(rows, columns) => (rows, columns),
    }
}
