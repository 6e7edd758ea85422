//! Assertions and settings.

use std::sync::Arc;

use smol_str::SmolStr;

use super::checker::{Checker, Scope, Usage};
use super::names::Place;
use super::program::declared_twice;
use crate::diagnostic::Diagnostic;
use crate::ir::{Assertion, Claim, Directions, Engine};
use crate::math::Rational;
use crate::source::Span;
use crate::syntax::tree::{self, Argument, Expr, ExprKind, Modality, Name};

/// The names that `settings` takes.
pub const SETTINGS: [&str; 10] =
    ["engine", "step", "directions", "horizon", "stay", "timeout", "threads", "max_locations", "max_memory", "vars"];

impl Checker<'_> {
    /// An assertion in an instance is named after its path, and one in a loop after the indices.
    pub fn assertion(&mut self, id: usize, name: &Name, claim: &tree::Claim, span: Span, scope: &Scope) -> Option<()> {
        let indices =
            scope.bindings().filter(|binding| binding.is_index).filter_map(|binding| binding.value.as_ref()?.show());
        let suffix = indices.fold(String::new(), |inner, index| format!("[{index}]{inner}"));
        let full = self.hierarchy.path(id, &format!("{}{suffix}", name.text));
        if let Some(first) = self
            .hierarchy
            .assertion_names
            .insert(full.clone(), name.span)
            .filter(|_| !self.hierarchy.instances[id].undecided)
        {
            self.report(declared_twice(name, first));
        }
        let assertion = self.claim_of(full, claim, span, scope)?;
        self.hierarchy.assertions.push(assertion);
        Some(())
    }

    pub fn claim_of(&mut self, name: SmolStr, claim: &tree::Claim, span: Span, scope: &Scope) -> Option<Assertion> {
        let scope = &scope.using(Usage::Assertion);
        let (claim, within) = match claim {
            tree::Claim::Refines { concrete, specification } => {
                let [concrete, specification] = [concrete, specification].map(|side| self.compared(side, scope));
                (Claim::Refines(Arc::new([concrete?, specification?])), None)
            }
            tree::Claim::Temporal { modality, condition, within } => {
                let (condition, limit) =
                    (self.condition(condition, scope), within.as_ref().map(|limit| self.duration(limit, scope)));
                let claim = match (modality, within) {
                    (Modality::Inductive, Some(within)) => {
                        return self.fail(
                            Diagnostic::new("E0215", within.span, "`inductive` is a claim for all time")
                                .help("remove `within`"),
                        );
                    }
                    (Modality::Eventually, None) => {
                        return self.fail(
                            Diagnostic::new("E0215", span, "`eventually` needs a deadline").help("add `within T`"),
                        );
                    }
                    (Modality::Always, _) => Claim::Avoids(condition?.negated()),
                    (Modality::Never, _) => Claim::Avoids(condition?),
                    (Modality::Reachable, _) => Claim::Reachable(condition?),
                    (Modality::Inductive, _) => Claim::Inductive(condition?),
                    (Modality::Eventually, _) => Claim::Eventually(condition?),
                };
                (claim, limit.map_or(Some(None), |limit| limit.map(Some))?)
            }
        };
        Some(Assertion { name, span, claim, within, implicit: false })
    }

    fn compared(&mut self, side: &Expr, scope: &Scope) -> Option<crate::ir::OpenComponent> {
        match self.place(side, scope)? {
            Place::Instance(instance) => {
                self.hierarchy.instances[instance].compared = true;
                self.nested(side.span, |checker| checker.alone(instance))
            }
            other => self.misplaced(side.span, "an instance", &other),
        }
    }

    /// A constant length of time.
    pub fn duration(&mut self, expr: &Expr, scope: &Scope) -> Option<Rational> {
        let value = self.constant(expr, scope)?;
        if value.is_negative() || !value.to_f64().is_finite() {
            return self.fail(Diagnostic::new(
                "E0215",
                expr.span,
                "a length of time must be at least 0 and below 1e308",
            ));
        }
        Some(value)
    }

    pub fn setting(&mut self, Argument { name, value }: &Argument, scope: &Scope) {
        let word = if let ExprKind::Name(word) = &value.kind { word.as_str() } else { "" };
        let wrong = |wanted: &str| Diagnostic::new("E0215", value.span, format!("`{}` takes {wanted}", name.text));
        let positive = |checker: &mut Self| match checker.duration(value, scope)? {
            number if number.to_f64() > 0.0 => Some(number),
            _ => checker.fail(wrong("a number above 0")),
        };
        let count = |checker: &mut Self| match checker.integer(value, scope)? {
            count if count > 0 => Some(count as usize),
            _ => checker.fail(wrong("a whole number above 0")),
        };
        let mut settings = std::mem::take(&mut self.hierarchy.settings);
        match name.text.replace('-', "_").as_str() {
            "engine" => {
                settings.engine = Engine::from_name(word).or_else(|| self.fail(wrong("`auto`, `exact` or `affine`")))
            }
            "step" => settings.step = positive(self),
            "directions" if matches!(value.kind, ExprKind::Vector(_)) => {
                settings.directions = self.given_directions(value, scope)
            }
            "directions" => {
                settings.directions = Directions::from_name(word)
                    .or_else(|| self.fail(wrong("`box`, `oct`, `uniN` or a vector of linear expressions")))
            }
            "horizon" => settings.horizon = self.duration(value, scope),
            "stay" => settings.stay = self.duration(value, scope),
            "timeout" => settings.timeout = positive(self).map(|seconds| seconds.to_f64()),
            "threads" => settings.threads = count(self),
            "max_locations" => settings.max_locations = count(self),
            "max_memory" => {
                settings.max_memory = positive(self).map(|gigabytes| (gigabytes.to_f64() * f64::from(1 << 30)) as usize)
            }
            "vars" => settings.vars = self.shown_variables(value, scope),
            other => {
                let error = Diagnostic::new("E0215", name.span, format!("there is no setting `{other}`"));
                self.report(error.note(format!("the settings are {}", SETTINGS.join(", "))).suggest(other, SETTINGS));
            }
        }
        self.hierarchy.settings = settings;
    }

    fn given_directions(&mut self, expr: &Expr, scope: &Scope) -> Option<Directions> {
        let value = self.numeric(expr, &scope.using(Usage::Assertion))?;
        let terms: Vec<_> = (0..value.shape().count()).map(|at| value.term(at).clone()).collect();
        match terms.iter().find_map(crate::ir::Term::nonlinear_span) {
            Some(span) => self.fail(Diagnostic::new("E0215", span, "a direction must be linear")),
            None => Some(Directions::Given(terms)),
        }
    }

    fn shown_variables(&mut self, expr: &Expr, scope: &Scope) -> Option<Vec<SmolStr>> {
        let list = if let ExprKind::Vector(list) = &expr.kind { list } else { std::slice::from_ref(expr) };
        let mut names = Vec::new();
        for item in list {
            match self.place(item, &scope.using(Usage::Assertion))? {
                Place::Variable(part) => names.extend(part.slots().map(|slot| self.hierarchy.slot_name(slot))),
                other => return self.misplaced(item.span, "a variable", &other),
            }
        }
        Some(names)
    }
}
