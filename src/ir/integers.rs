//! Comparisons, made sharper by what is known of integers.

use super::expression::{Atom, Predicate};
use super::id::VarId;
use super::model::Network;
use super::symbol::{Symbol, SymbolKind};
use crate::math::{Rational, Relation};

impl Network {
    /// The negation of a condition, with comparisons of integers made non-strict.
    pub fn negate(&self, condition: &Predicate) -> Predicate {
        condition.negated().map_atoms(&mut |atom| tighten(atom, |variable| self.variable(variable).sort.range()))
    }

    /// Whether a short search shows that a condition has no point with its integers in their ranges.
    pub fn rules_out(&self, condition: Predicate) -> bool {
        let range = |id| self.variable(id).sort.holds(&Symbol::value(id).into(), self.span);
        Predicate::all(condition.variables().into_iter().map(range).chain([condition])).is_empty()
    }
}

/// The same atom, given that each variable with a `range` is an integer in it: `n < 3` becomes
/// `n <= 2`, and a comparison that the ranges decide becomes a constant.
pub fn tighten(atom: &Atom, range: impl Fn(VarId) -> Option<(i64, i64)>) -> Predicate {
    let Some(linear) = atom.term.as_linear() else { return atom.clone().into() };
    let (mut least, mut greatest) = (linear.constant.clone(), linear.constant.clone());
    for (symbol, weight) in linear.terms() {
        let known = range(symbol.variable()).filter(|_| symbol.kind() == SymbolKind::Value && weight.is_integer());
        let Some((low, high)) = known else { return atom.clone().into() };
        let (low, high) = if weight.is_negative() { (high, low) } else { (low, high) };
        least += &(Rational::from(low) * weight);
        greatest += &(Rational::from(high) * weight);
    }
    let constant = &linear.constant;
    let rounded = match atom.relation {
        Relation::Eq => {
            return if constant.is_integer() && !least.is_positive() && !greatest.is_negative() {
                atom.clone().into()
            } else {
                Predicate::FALSE
            };
        }
        relation if relation.admits(greatest.sign()) => return Predicate::TRUE,
        relation if !relation.admits(least.sign()) => return Predicate::FALSE,
        Relation::Le => constant.ceil(),
        Relation::Lt => constant.floor() + Rational::ONE,
    };
    let shift = rounded - constant;
    // Where only the least value is left, say so: `not b` is `b = 0`.
    let relation = if (least + &shift).is_zero() { Relation::Eq } else { Relation::Le };
    Atom::new(atom.term.plus(&shift, &1.into()), relation, atom.span).into()
}
