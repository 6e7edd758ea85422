//! A cfg as the `init`, `assert` and `settings` of a system.

use super::cfg::{Cfg, Entry};
use super::circuit::{Circuit, PortId};
use super::names::{Names, reference};
use super::nodes::{self, statement};
use super::parser::{Place, parse};
use super::report::Report;
use super::usage::Usage;
use crate::diagnostic::Diagnostic;
use crate::math::{MAX_DIGITS, Rational};
use crate::syntax::tree::{Argument, Claim, Expr, ExprKind, Modality, Name, Statement, StatementKind};

/// The statements that close the system's body. Constants that `initially` fixes get their values.
pub fn closing(cfg: &Cfg, circuit: &mut Circuit, usages: &[Vec<Usage>], report: &mut Report) -> Vec<Statement> {
    let names = Names::default();
    let initially = cfg.single("initially", report).map(|entry| parse(&entry.value, Place::Cfg, report));
    let mut initially = initially.unwrap_or_default();
    if circuit.wires.iter().any(|wire| wire.constant) {
        initially.retain(|part| !pin(part, &names, circuit, usages));
    }
    let mut resolver = Resolver { names, circuit, report };
    initially.iter_mut().for_each(|part| resolver.resolve(part));
    let mut statements = Vec::new();
    let (places, values): (Vec<_>, Vec<_>) =
        initially.into_iter().partition(|part| matches!(part.kind, ExprKind::At(..)));
    for condition in [places, values].into_iter().filter_map(nodes::conjunction) {
        statements.push(Statement { doc: None, span: condition.span, kind: StatementKind::Init(condition) });
    }
    statements.extend(cfg.all("forbidden").enumerate().map(|(at, entry)| resolver.assertion(at, entry)));
    let setting =
        |key: &str, entry: &Entry, value| Argument { name: Name { text: key.into(), span: entry.span }, value };
    let stay = cfg
        .single("time-horizon", resolver.report)
        .and_then(|entry| Some(setting("stay", entry, resolver.stay(entry)?)));
    let vars = cfg.all("output-variables").last().and_then(|entry| Some(setting("vars", entry, resolver.vars(entry)?)));
    let (settings, tuning): (Vec<_>, _) = (stay.into_iter().chain(vars).collect(), cfg.tuning());
    if let Some(span) = settings.first().map(|first| first.name.span) {
        let doc = (!tuning.is_empty()).then(|| format!("SpaceEx was tuned with {}.", tuning.join(", ")));
        statements.push(Statement { doc, span, kind: StatementKind::Settings(settings) });
    }
    statements
}

/// Gives a constant its value, if `part` is `constant == number` and no jump assigns it.
fn pin(part: &Expr, names: &Names, circuit: &mut Circuit, usages: &[Vec<Usage>]) -> bool {
    let Some((left, right)) = nodes::sides(part) else { return false };
    let (name, value) = if nodes::as_name(left).is_some() { (left, right) } else { (right, left) };
    let Some(id) = nodes::as_name(name).and_then(|text| names.variable(circuit, text, name.span).ok()) else {
        return false;
    };
    let index = circuit.wire_of(id.node, id.port);
    let wire = &circuit.wires[index];
    let written = |user: &PortId| usages[circuit.nodes[user.node].component][user.port].written;
    let fixed = wire.constant && wire.value.is_none() && !nodes::has_names(value) && !wire.users.iter().any(written);
    if fixed {
        circuit.wires[index].value = Some(value.clone());
    }
    fixed
}

struct Resolver<'a> {
    names: Names,
    circuit: &'a Circuit<'a>,
    report: &'a mut Report,
}

impl Resolver<'_> {
    fn resolve(&mut self, condition: &mut Expr) {
        let circuit = self.circuit;
        nodes::rewrite(condition, &mut |expr| {
            let resolved = match &expr.kind {
                _ if self.report.diagnostics.is_flooded() => return Some(Expr::new(ExprKind::Error, expr.span)),
                ExprKind::Name(name) => {
                    self.names.variable(circuit, name, expr.span).map(|id| reference(circuit, id, expr.span))
                }
                ExprKind::At(Some(instance), location) => {
                    self.names.at(circuit, (nodes::as_name(instance)?, instance.span), location, expr.span)
                }
                _ => return None,
            };
            Some(self.report.ok(resolved).unwrap_or_else(|| Expr::new(ExprKind::Error, expr.span)))
        });
    }

    fn assertion(&mut self, earlier: usize, entry: &Entry) -> Statement {
        let mut text = String::from("forbidden");
        if earlier > 0 {
            self.report.dialect(entry.span, "a second `forbidden`", "read as an assertion of its own");
            text += &format!("_{}", earlier + 1);
        }
        let span = entry.value.trimmed().1;
        let mut condition = nodes::all(parse(&entry.value, Place::Cfg, self.report), span);
        self.resolve(&mut condition);
        let claim = Claim::Temporal { modality: Modality::Never, condition, within: None }.into();
        statement(
            StatementKind::Assert { name: Name { text: text.into(), span: entry.span }, claim },
            entry.span.to(span),
        )
    }

    /// The value of `time-horizon`, unless it means no limit.
    fn stay(&mut self, entry: &Entry) -> Option<Expr> {
        let (text, span) = entry.value.trimmed();
        match Rational::from_decimal(text.trim_start_matches(['-', '+'])) {
            Some(size) if size.is_zero() || text.starts_with('-') => None,
            Some(_) => parse(&entry.value, Place::Cfg, self.report).pop(),
            None => {
                let message = format!("`time-horizon` must be a number, of at most {MAX_DIGITS} digits");
                self.report.ok(Err(Diagnostic::new("E0605", span, message).pasted(text)))
            }
        }
    }

    /// The variables of `output-variables`, without their plot ranges.
    fn vars(&mut self, entry: &Entry) -> Option<Expr> {
        let content = &*entry.value.content;
        let outside = content.split(']').flat_map(|part| part.split('[').next());
        let mut list = Vec::new();
        for name in
            outside.flat_map(|part| part.split(|c: char| c == ',' || c.is_whitespace())).filter(|name| !name.is_empty())
        {
            let start = name.as_ptr().addr() - content.as_ptr().addr();
            let span = entry.value.locate(&mut 0, start, start + name.len());
            match self.names.variable(self.circuit, name, span) {
                Ok(id) if self.circuit.wires[self.circuit.wire_of(id.node, id.port)].value.is_some() => {}
                Ok(id) => list.push(reference(self.circuit, id, span)),
                Err(error) => {
                    self.report.push(Diagnostic::new("W0602", span, format!("{}, so it is not shown", error.message)))
                }
            }
        }
        (!list.is_empty()).then(|| Expr::new(ExprKind::Vector(list), entry.value.trimmed().1))
    }
}
