//! An input as a term in the state, its base, plus a bounded offset.

use super::expression::{Atom, Term};
use super::symbol::Symbol;
use crate::math::lp::Region;
use crate::math::{Linear, Rational};

/// The base that leaves `symbol - base` the narrowest range in `region`, and the two ends of that range.
/// The bases that are tried are 0 and what each of the atoms, solved for the symbol, holds of known
/// symbols. The range is exact whichever is chosen.
pub fn narrowest_offset(
    symbol: Symbol,
    atoms: &[Atom],
    region: &mut Region<Symbol>,
    is_known: &dyn Fn(Symbol) -> bool,
) -> (Term, Option<Rational>, Option<Rational>) {
    let mut bases = Vec::new();
    for limit in atoms.iter().filter_map(|atom| atom.term.solve_for(symbol)) {
        let known = limit.affine_part().terms().iter().filter(|term| is_known(term.0));
        let base = Linear::new(known.cloned().collect(), Rational::ZERO);
        if !base.is_constant() && !bases.contains(&base) {
            bases.push(base);
        }
    }
    let mut offset = |base: Linear<Symbol>| {
        let (low, high) = region.range(&Linear::unit(symbol).plus(&-Rational::ONE, &base));
        (Term::from(base), low, high)
    };
    let width = |(_, low, high): &(Term, Option<Rational>, Option<Rational>)| {
        (
            usize::from(low.is_none()) + usize::from(high.is_none()),
            low.as_ref().zip(high.as_ref()).map(|(low, high)| high - low),
        )
    };
    let plain = offset(Linear::default());
    bases.into_iter().map(offset).fold(plain, |best, other| std::cmp::min_by_key(best, other, width))
}
