//! Boxes with exact ends, and interval arithmetic on them.

use crate::ir::{Atom, Symbol, SymbolKind, Term};
use crate::math::{Rational, Relation};

/// The lower and the upper end. `None` is infinite.
pub type Interval = [Option<Rational>; 2];

pub const LOW: usize = 0;
pub const HIGH: usize = 1;

/// Whether one end lies strictly further out than another on the same side.
pub fn is_beyond(end: &Option<Rational>, other: &Option<Rational>, side: usize) -> bool {
    match (end, other) {
        (_, None) => false,
        (None, _) => true,
        (Some(end), Some(other)) => {
            if side == HIGH {
                end > other
            } else {
                end < other
            }
        }
    }
}

/// The least or greatest value of a term over a box, without its part in `skipped`. Rates, next
/// values and nonlinear parts may be anything.
pub fn extreme(term: &Term, values: &[Interval], side: usize, skipped: Option<Symbol>) -> Option<Rational> {
    let linear = term.as_linear()?;
    linear.terms().iter().filter(|(symbol, _)| Some(*symbol) != skipped).try_fold(
        linear.constant.clone(),
        |sum, (symbol, weight)| {
            let end = values[symbol.variable().index()][side ^ usize::from(weight.is_negative())]
                .as_ref()
                .filter(|_| symbol.kind() == SymbolKind::Value)?;
            Some(sum + end * weight)
        },
    )
}

/// Shrinks a box to what an atom allows, and passes each former interval to `undo`. False if the
/// atom holds nowhere in it.
pub fn narrow(values: &mut [Interval], atom: &Atom, undo: &mut impl FnMut(usize, &Interval)) -> bool {
    let sides: &[usize] = if atom.relation == Relation::Eq { &[LOW, HIGH] } else { &[LOW] };
    for &side in sides {
        let is_outside = |value: Rational| {
            if side == LOW {
                value.is_positive() || value.is_zero() && atom.relation == Relation::Lt
            } else {
                value.is_negative()
            }
        };
        if extreme(&atom.term, values, side, None).is_some_and(is_outside) {
            return false;
        }
        let terms = atom.term.affine_part().terms();
        for (symbol, weight) in
            terms.iter().filter(|(symbol, _)| symbol.kind() == SymbolKind::Value && terms.len() <= 16)
        {
            // weight · x <= -(the least of the rest), and for an equation also >= -(the greatest).
            let (at, end) = (symbol.variable().index(), side ^ usize::from(weight.is_positive()));
            let limit = extreme(&atom.term, values, side, Some(*symbol)).map(|rest| -(rest / weight));
            if is_beyond(&values[at][end], &limit, end) {
                undo(at, &values[at]);
                values[at][end] = limit;
            }
        }
    }
    true
}
