//! Building, comparing and walking the parts of a syntax tree that SpaceEx gives rise to.

use smol_str::SmolStr;

use crate::source::Span;
use crate::syntax::tree::{Comparison, Expr, ExprKind, Name, Statement, StatementKind};

pub fn statement(kind: StatementKind, span: Span) -> Statement {
    Statement { doc: None, span, kind }
}

pub fn variable(name: impl Into<SmolStr>, span: Span) -> Expr {
    Expr::new(ExprKind::Name(name.into()), span)
}

pub fn named(name: &Name) -> Expr {
    variable(name.text.clone(), name.span)
}

pub fn field(base: Expr, name: &SmolStr, span: Span) -> Expr {
    Expr::new(ExprKind::Field(base.into(), Name { text: name.clone(), span }), span)
}

pub fn next(name: Expr) -> Expr {
    let span = name.span;
    Expr::new(ExprKind::Call(Name { text: "next".into(), span }, vec![name]), span)
}

pub fn equation(left: Expr, right: Expr) -> Expr {
    let span = left.span.to(right.span);
    Expr::new(ExprKind::Compare(left.into(), vec![(Comparison::Eq, right)]), span)
}

pub fn all(mut list: Vec<Expr>, span: Span) -> Expr {
    match list.len() {
        0 => Expr::new(ExprKind::Bool(true), span),
        1 => list.swap_remove(0),
        _ => {
            list.shrink_to_fit();
            Expr::new(ExprKind::And(list), span)
        }
    }
}

pub fn any(mut list: Vec<Expr>, span: Span) -> Expr {
    match list.len() {
        0 => Expr::new(ExprKind::Bool(false), span),
        1 => list.swap_remove(0),
        _ => Expr::new(ExprKind::Or(list), span),
    }
}

/// The conjunction of a list, unless it is empty.
pub fn conjunction(list: Vec<Expr>) -> Option<Expr> {
    let span = list.first()?.span.to(list.last()?.span);
    Some(all(list, span))
}

pub fn conjuncts(expr: Expr) -> Vec<Expr> {
    match expr.kind {
        ExprKind::And(list) => list,
        ExprKind::Bool(true) => Vec::new(),
        _ => vec![expr],
    }
}

pub fn as_name(expr: &Expr) -> Option<&SmolStr> {
    match &expr.kind {
        ExprKind::Name(name) => Some(name),
        _ => None,
    }
}

/// The `x` of `x'` or `next(x)`.
pub fn primed_name(expr: &Expr) -> Option<&SmolStr> {
    match &expr.kind {
        ExprKind::Rate(inner) => as_name(inner),
        ExprKind::Call(function, arguments) if function.text == "next" => as_name(&arguments[0]),
        _ => None,
    }
}

/// The sides of `a = b`.
pub fn sides(expr: &Expr) -> Option<(&Expr, &Expr)> {
    match &expr.kind {
        ExprKind::Compare(left, rest) => match &rest[..] {
            [(Comparison::Eq, right)] => Some((left, right)),
            _ => None,
        },
        _ => None,
    }
}

/// Visits each name, with whether it is primed.
pub fn for_each_name<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a SmolStr, bool, Span)) {
    match (as_name(expr), primed_name(expr)) {
        (Some(name), _) => visit(name, false, expr.span),
        (_, Some(name)) => visit(name, true, expr.span),
        _ => expr.for_each_child(|child| for_each_name(child, visit)),
    }
}

pub fn has_names(expr: &Expr) -> bool {
    let mut found = false;
    for_each_name(expr, &mut |_, _, _| found = true);
    found
}

/// Replaces each outermost part for which `replacement` gives an expression.
pub fn rewrite(expr: &mut Expr, replacement: &mut impl FnMut(&Expr) -> Option<Expr>) {
    use ExprKind::*;
    if let Some(new) = replacement(expr) {
        *expr = new;
        return;
    }
    let mut visit = |child: &mut Expr| rewrite(child, replacement);
    match &mut expr.kind {
        Paren(a) | Negate(a) | Not(a) | Rate(a) => visit(a),
        Power(a, b) => [&mut **a, &mut **b].into_iter().for_each(visit),
        Call(_, list) | Vector(list) | And(list) | Or(list) => list.iter_mut().for_each(visit),
        Product(list) => list.iter_mut().for_each(|(_, operand)| visit(operand)),
        Sum(list) => list.iter_mut().for_each(|(_, operand)| visit(operand)),
        Compare(first, rest) => {
            std::iter::once(&mut **first).chain(rest.iter_mut().map(|pair| &mut pair.1)).for_each(visit)
        }
        _ => {}
    }
}

/// Whether two expressions are written alike.
pub fn same(a: &Expr, b: &Expr) -> bool {
    use ExprKind::*;
    fn lists(a: &[Expr], b: &[Expr]) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
    }
    fn chains<T: PartialEq>(a: &[(T, Expr)], b: &[(T, Expr)]) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && same(&a.1, &b.1))
    }
    match (&a.kind, &b.kind) {
        (Number(a), Number(b)) | (Name(a), Name(b)) => a == b,
        (Bool(a), Bool(b)) => a == b,
        (Paren(a), Paren(b)) | (Negate(a), Negate(b)) | (Not(a), Not(b)) | (Rate(a), Rate(b)) => same(a, b),
        (Power(a, c), Power(b, d)) => same(a, b) && same(c, d),
        (Call(f, a), Call(g, b)) => f.text == g.text && lists(a, b),
        (And(a), And(b)) | (Or(a), Or(b)) => lists(a, b),
        (Product(a), Product(b)) => chains(a, b),
        (Sum(a), Sum(b)) => chains(a, b),
        (Compare(a, c), Compare(b, d)) => same(a, b) && chains(c, d),
        _ => false,
    }
}
