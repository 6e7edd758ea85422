//! Expressions, with the brackets that their grouping needs.

use super::lines::{Gap, Style};
use super::printer::{Brackets, Printer};
use crate::syntax::token::quote_name;
use crate::syntax::tree::{Expr, ExprKind, Range};

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Conditional,
    Or,
    And,
    Test,
    Sum,
    Product,
    Unary,
    Operand,
}

fn level(expr: &Expr) -> Level {
    use ExprKind::*;
    match &expr.kind {
        If(_) | Implies(..) => Level::Conditional,
        Compare(_, rest) if matches!(rest[..], [(_, Expr { kind: If(_), .. })]) => Level::Conditional,
        Or(_) => Level::Or,
        And(_) => Level::And,
        Not(_) | Compare(..) | Within(_) | At(..) => Level::Test,
        Sum(_) => Level::Sum,
        Product(_) => Level::Product,
        Negate(_) | Power(..) => Level::Unary,
        _ => Level::Operand,
    }
}

pub fn start(expr: &Expr) -> u32 {
    expr.span.start
}

impl Printer<'_> {
    fn operand(&mut self, expr: &Expr, least: Level) {
        let needs_brackets = level(expr) < least;
        self.text(if needs_brackets { "(" } else { "" });
        self.expr(expr);
        self.text(if needs_brackets { ")" } else { "" });
    }

    /// Operands with the operator before each but the first. A line breaks before an operator.
    fn chain<'e>(&mut self, style: Style, least: Level, operands: impl Iterator<Item = (&'static str, &'e Expr)>) {
        self.group(style, |printer| {
            for (at, (operator, operand)) in operands.enumerate() {
                if at > 0 {
                    printer.gap(Gap::SPACE, operand.span.start);
                    printer.text(operator);
                    printer.text(" ");
                }
                printer.operand(operand, least);
            }
        });
    }

    pub fn expr(&mut self, expr: &Expr) {
        use ExprKind::*;
        self.comments_inline(expr.span.start);
        let end = expr.span.end;
        match &expr.kind {
            Number(text) => self.text(text),
            Bool(value) => self.text(if *value { "true" } else { "false" }),
            Any => self.text("any"),
            Name(name) => self.text(&quote_name(name)),
            Field(base, name) => {
                self.operand(base, Level::Operand);
                self.text(".");
                self.name(name);
            }
            Index(base, indices) => {
                self.operand(base, Level::Operand);
                self.indices(indices);
            }
            Rate(base) => {
                self.operand(base, Level::Operand);
                self.text("'");
            }
            Call(function, arguments) => {
                self.name(function);
                self.bracketed(Brackets::round(end), arguments, start, Self::expr);
            }
            Fold(function, ranges, body) => {
                self.name(function);
                self.text("(");
                self.ranges(ranges);
                self.text(": ");
                self.expr(body);
                self.text(")");
            }
            Vector(elements) => {
                let rows = elements.iter().any(|element| matches!(element.kind, Vector(_)));
                let style = if rows { Style::Stacked } else { Style::Filled };
                self.bracketed(Brackets::square(style, end), elements, start, Self::expr);
            }
            Paren(inner) => {
                self.text("(");
                self.expr(inner);
                self.text(")");
            }
            Negate(inner) => {
                self.text("-");
                self.operand(inner, Level::Unary);
            }
            Power(base, exponent) => {
                self.operand(base, Level::Operand);
                self.text("^");
                self.operand(exponent, Level::Unary);
            }
            Product(list) => {
                self.chain(Style::Filled, Level::Unary, list.iter().map(|(by, factor)| (by.word(), factor)))
            }
            Sum(list) => self.chain(Style::Filled, Level::Product, list.iter().map(|(sign, term)| (sign.word(), term))),
            Compare(first, rest) => {
                self.operand(first, Level::Sum);
                for (comparison, operand) in rest {
                    [" ", comparison.word(), " "].into_iter().for_each(|text| self.text(text));
                    self.operand(operand, if level(expr) == Level::Test { Level::Sum } else { Level::Conditional });
                }
            }
            Within(parts) => {
                self.operand(&parts[0], Level::Sum);
                self.interval(&parts[1], &parts[2]);
            }
            At(instance, location) => {
                if let Some(instance) = instance {
                    self.operand(instance, Level::Sum);
                    self.text(" ");
                }
                self.text("at ");
                self.name(location);
            }
            Not(inner) => {
                self.text("not ");
                self.operand(inner, Level::Test);
            }
            And(list) => self.chain(Style::Filled, Level::Test, list.iter().map(|part| ("and", part))),
            Or(list) => self.chain(Style::Stacked, Level::And, list.iter().map(|part| ("or", part))),
            Implies(premise, conclusion) => self.group(Style::Stacked, |printer| {
                printer.operand(premise, Level::Or);
                printer.clause("implies ", conclusion);
            }),
            If(parts) => self.group(Style::Stacked, |printer| {
                printer.text("if ");
                printer.expr(&parts[0]);
                printer.clause("then ", &parts[1]);
                printer.clause("else ", &parts[2]);
            }),
            Error => {}
        }
    }

    /// A keyword and an expression, before which the line may break.
    pub fn clause(&mut self, keyword: &str, expr: &Expr) {
        self.gap(Gap::SPACE, expr.span.start);
        self.text(keyword);
        self.expr(expr);
    }

    pub fn indices(&mut self, indices: &[Expr]) {
        self.text("[");
        self.list(Style::Filled, indices, start, Self::expr);
        self.text("]");
    }

    pub fn interval(&mut self, low: &Expr, high: &Expr) {
        self.text(" in [");
        self.expr(low);
        self.text(", ");
        self.expr(high);
        self.text("]");
    }

    pub fn ranges(&mut self, ranges: &[Range]) {
        self.list(
            Style::Filled,
            ranges,
            |range| range.name.span.start,
            |printer, range| {
                printer.name(&range.name);
                printer.text(" in ");
                printer.operand(&range.low, Level::Sum);
                printer.text("..");
                printer.operand(&range.high, Level::Sum);
            },
        );
    }
}
